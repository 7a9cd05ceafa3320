"""Opens a file or standard input as the kind of book that its first bytes show it to be."""

import csv
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ..messages import BookError, Notes
from ..settings import Settings
from . import delimited
from .book import Book
from .frames import Source, open_frame
from .parquet import open_parquet
from .workbook import open_workbook

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old .xls or a password-protected workbook; save it as plain xlsx or CSV",
    b"\x1f\x8b": "is compressed; pipe it in through zcat",
    b"%PDF": "is a PDF; a book is CSV, TSV, xlsx or Parquet",
}


@contextmanager
def open_book(source: Source, settings: Settings, notes: Notes) -> Iterator[Book]:
    """`source` is a path, - for standard input, or a table in memory."""
    if not isinstance(source, str | os.PathLike):
        yield open_frame(source)
        return
    source = os.fspath(source)
    name = "standard input" if source == "-" else source
    with ExitStack() as stack:
        path = Path(source)
        if source == "-" or not path.is_file():
            # A pipe is copied, because settling an encoding or an ambiguous cell takes a second reading.
            stream = sys.stdin.buffer if source == "-" else stack.enter_context(path.open("rb"))
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "book")
            with path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        with path.open("rb") as file:
            start = file.read(4)
        if not start:
            raise BookError(f"{name} is empty")
        for signature, reason in _UNREADABLE.items():
            if start.startswith(signature):
                raise BookError(f"{name} {reason}")
        if start.startswith(b"PK\x03\x04"):
            _refuse_other_archives(path, name)
            book = stack.enter_context(open_workbook(path, name, settings, notes))
        elif settings.sheet is not None:
            raise BookError(f"--sheet is for workbooks, and {name} is not one")
        elif start.startswith(b"PAR1"):
            book = open_parquet(path, name)
        else:
            stack.callback(csv.field_size_limit, csv.field_size_limit(delimited.LONGEST_LINE))
            book = delimited.open_delimited(path, name, settings, notes)
        yield replace(book, path=path, checkpoint=notes.checkpoint)


def _refuse_other_archives(path: Path, name: str) -> None:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        for member in {"mimetype", "content.xml", "xl/workbook.bin"} & set(archive.namelist()):
            kind = "a binary .xlsb workbook" if member.endswith("bin") else "an OpenDocument file, such as .ods"
            raise BookError(f"{name} is {kind}; save it as xlsx or CSV")

"""Where results go."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from ..._books.files import Book, Dialect
from ..messages import Notes, Unusable
from .binary_formats import ParquetWriter, XlsxWriter, refuse_too_many_rows
from .files import refuse_overwriting, refuse_unwritable, whole_file
from .rows import Heading, Writer, unused_name
from .table import TableWriter
from .text_formats import CsvWriter, JsonWriter, TsvWriter

_FILE_WRITERS = {"csv": CsvWriter, "tsv": TsvWriter, "json": JsonWriter, "xlsx": XlsxWriter, "parquet": ParquetWriter}
_WRITERS = {**_FILE_WRITERS, "table": TableWriter}


@dataclass(frozen=True)
class Destination:
    path: str | None  # None for standard output
    form: str
    same_dialect: bool = False
    guards_formulas: bool = False

    @classmethod
    def choose(
        cls,
        path: str | None,
        form: str | None,
        book: str | None,
        same_dialect: bool = False,
        guards_formulas: bool = False,
    ) -> "Destination":
        path = None if path == "-" else path
        refuse_overwriting(path, book, "the book itself")
        if path is None:
            form = form or ("table" if sys.stdout.isatty() and not same_dialect else "csv")
            if form in ("xlsx", "parquet") and sys.stdout.isatty():
                raise Unusable(f"{form} is not for a terminal; name a file with -o")
        else:
            form = form or _format_by_name(path)
            refuse_unwritable(path)
        if same_dialect and form not in ("csv", "tsv"):
            raise Unusable(f"--same-dialect is for CSV and TSV output, not {form}")
        return cls(path, form, same_dialect, guards_formulas)

    @property
    def streams_to_terminal(self) -> bool:
        return self.path is None and self.form != "table" and sys.stdout.isatty()

    def refuse_if_too_long(self, book: Book) -> None:
        """Counting a book takes seconds, and writing it as a workbook minutes."""
        if self.form == "xlsx" and (book.dialect or book.types):
            for block in book.blocks():
                refuse_too_many_rows(1 + block.rows_before + len(block))

    @contextmanager
    def open(self, book: Book, results: Sequence[str], notes: Notes) -> Iterator[Writer]:
        inputs = _renamed(book.header, [*results, "problem"], notes)
        heading = Heading(inputs, results, book.types, self._dialect(book), self.guards_formulas, book.counts_from_1904)
        with whole_file(self.path) if self.path else nullcontext(sys.stdout.buffer) as file:
            writer = _WRITERS[self.form](file, heading, notes)
            try:
                yield writer
            except BaseException:
                writer.abandon()
                raise
            writer.end()
            file.flush()

    def _dialect(self, book: Book) -> Dialect | None:
        if not self.same_dialect:
            return None
        if book.dialect is None:
            raise Unusable("--same-dialect needs a CSV or TSV book")
        return book.dialect._replace(delimiter="\t") if self.form == "tsv" else book.dialect


def _format_by_name(path: str) -> str:
    if (form := Path(path).suffix.lower()[1:]) not in _FILE_WRITERS:
        endings = ", ".join(f".{ending}" for ending in _FILE_WRITERS)
        raise Unusable(f"cannot tell the format of {path!r}; end its name in one of {endings}, or pass --format")
    return form


def _renamed(header: list[str], added: list[str], notes: Notes) -> list[str]:
    """The added columns keep their names, so that `value` is always this run's."""
    names, taken = list(header), set(header)
    for at, name in enumerate(header):
        if name in added:
            names[at] = unused_name(f"input_{name}", taken)
    if changes := [f"{old} as {new}" for old, new in zip(header, names, strict=True) if old != new]:
        notes.tell(f"the book's own columns are kept: {', '.join(changes[:25])}")
    return names

"""CSV, TSV and their kin. Arrow splits the blocks that are regular, and the csv module the rest."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..messages import BookError, Notes, counted
from ..settings import Settings
from ..spellings import HEADER_SEARCH_ROWS, find_header
from .book import Block, Book, Dialect, columns_of, mention_skipped, no_header, refuse_too_wide, surplus
from .encodings import find_encoding

BLOCK_CHARACTERS = 1 << 21
_DELIMITERS = ",;\t|"
LONGEST_LINE = 2_000_000  # and cell, which also bounds how far a stray quote is followed
_MOST_CELLS = 20_000_000  # of a block, once its short rows are filled out


def open_delimited(path: Path, name: str, settings: Settings, notes: Notes) -> Book:
    encoding = find_encoding(path, name, settings.encoding, notes)
    with path.open(encoding=encoding, newline="") as file:
        top: list[str] = []
        while len(top) < 2 * HEADER_SEARCH_ROWS and sum(map(len, top)) < 2 * LONGEST_LINE and _read_on(file, top, 0):
            pass
    # Each line is tried as the header's start, so that a stray quote in a title cannot hide the header.
    starts = [(line, mark) for line in range(len(top)) for mark in settings.delimiter or _DELIMITERS]
    starts = [(line, mark) for line, mark in starts if line < HEADER_SEARCH_ROWS]
    records = [_first_record(top[line:], mark) for line, mark in starts]
    for (line, _), (cells, _) in zip(starts, records, strict=True):
        refuse_too_wide(len(cells), f"line {line + 1}")
    found = find_header([cells for cells, _ in records], settings)
    if found is None:
        raise no_header(name)
    (first, delimiter), (header, length) = starts[found], records[found]
    above = [_first_record([line], delimiter)[0] for line in top[:first]]
    mention_skipped(above, f"line {first + 1}", notes)
    header += [""] * _spare_cells(top[first + length :], delimiter, len(header))
    reader = _Reader(path, Dialect(delimiter, encoding), header, first + length, notes)
    return Book(name, header, reader.blocks, "line", reader.dialect, above=above)


def _first_record(lines: Iterable[str], delimiter: str, **options: bool) -> tuple[list[str], int]:
    """The cells, and how many lines they took; no cells if the quotes are broken."""
    reader = csv.reader(lines, delimiter=delimiter, **options)  # type: ignore[arg-type]
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 0


def _spare_cells(lines: list[str], delimiter: str, width: int) -> int:
    """How many empty cells trail every row, but not the header."""
    rows = [_first_record([line], delimiter)[0] for line in lines if line.strip()]
    spare = min((len(row) - width for row in rows), default=0)
    return spare if spare > 0 and not any("".join(row[width:]).strip() for row in rows) else 0


@dataclass
class _Reader:
    path: Path
    dialect: Dialect
    header: list[str]
    header_lines: int
    notes: Notes

    def blocks(self) -> Iterator[Block]:
        size = self.path.stat().st_size
        with self.path.open(encoding=self.dialect.encoding, newline="") as file:
            done = len(list(islice(file, self.header_lines)))
            while text := file.read(BLOCK_CHARACTERS) + file.readline(LONGEST_LINE + 1):
                if block := self._split_regular(text.encode(), done):
                    done += len(block)
                else:
                    lines = io.StringIO(text, newline="").readlines()
                    block = self._split_irregular(lines, done, file)
                    done += len(lines)
                block.share_read = os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
                yield block

    def _split_regular(self, text: bytes, done: int) -> Block | None:
        """None unless each line is one row of the header's width."""
        last = _last_line(text)
        if len(last) > LONGEST_LINE or not _first_record([last], self.dialect.delimiter, strict=True)[1]:
            return None
        names = [str(column) for column in range(len(self.header))]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(text) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter=self.dialect.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != _line_count(text):
            return None
        return Block(done + 1 + np.arange(len(table)), table.combine_chunks().to_batches()[0].columns)

    def _split_irregular(self, lines: list[str], done: int, file: TextIO) -> Block:
        """Where a quoted cell runs past the last of `lines`, the lines that it needs are added to them."""

        def lines_from(index: int) -> Iterator[str]:
            while index < len(lines) or _read_on(file, lines, done):
                yield lines[index]
                index += 1

        width, delimiter = len(self.header), self.dialect.delimiter
        for number, line in enumerate(lines, done + 1):
            _refuse_too_long(line, number)
        if len(lines) * width > _MOST_CELLS:
            raise BookError(f"from line {done + 1} on, the rows are far shorter than the header's {width:,} columns")
        rows, numbers, faults, index = [], [], {}, 0
        while index < len(lines):
            number = done + index + 1
            cells, length = _first_record(lines_from(index), delimiter, strict=True)
            if not length or len(cells) != width:
                cells, length, fault = self._mend(lines[index], number, cells, length)
                refuse_too_wide(len(cells), f"line {number}")
                if not any(map(str.strip, cells)) and re.search(r"\w", lines[index]):  # it would pass for empty
                    fault = "the row could not be split into cells"
                if fault:
                    faults[number] = fault
            if (
                length > 1
                and sum(each.count(delimiter) >= max(width - 1, 5) for each in lines[index : index + length]) > 1
            ):
                faults[number] = f"a quoted cell holds what seem to be rows, down to line {number + length - 1}"
            rows.append(cells[:width] + [""] * (width - len(cells)))
            numbers.append(number)
            index += length
        return Block(np.array(numbers), columns_of(rows), faults=faults)

    def _mend(self, line: str, number: int, cells: list[str], length: int) -> tuple[list[str], int, str | None]:
        """The cells, line count and fault of a row that is not strictly CSV of the header's width."""
        width, delimiter = len(self.header), self.dialect.delimiter
        line = line.rstrip("\r\n\x1a")  # \x1a ends a DOS file
        if line.count('"') % 2 == 0:
            spaced = _first_record([line], delimiter, skipinitialspace=True)[0]
            if len(spaced) == width or not "".join(spaced).strip():
                return spaced, 1, None
        if not length:
            return line.split(delimiter, width - 1), 1, 'the row has a quote (") that is not closed'
        if len(cells) > width:
            return cells, length, f"{surplus(cells, width)}; quote any cell that holds {delimiter!r}"
        if any(self.header[len(cells) :]):
            self.notes.tell(
                f"line {number} has {counted(len(cells), 'cell')} and the header {width}; "
                "in such rows the last count as empty",
                "short rows",
            )
        return cells, length, None


def _last_line(text: bytes) -> str:
    end = len(text) - (2 if text.endswith(b"\r\n") else 1)
    start = text.rfind(b"\n", 0, end) + 1
    return text[max(start, text.rfind(b"\r", start, end) + 1) :].decode()


def _line_count(text: bytes) -> int:
    """Without making a string of each line."""
    characters = np.frombuffer(text, np.uint8)
    is_end = characters == ord("\n")
    if b"\r" in text:
        is_end[:-1] |= (characters[:-1] == ord("\r")) & ~is_end[1:]
    return 1 + int(np.count_nonzero(is_end[:-1]))


def _read_on(file: TextIO, lines: list[str], before: int) -> bool:
    if line := file.readline(LONGEST_LINE + 1):
        lines.append(line)
        _refuse_too_long(line, before + len(lines))
    return bool(line)


def _refuse_too_long(line: str, number: int) -> None:
    if len(line) > LONGEST_LINE:
        raise BookError(f"line {number} is too long: the limit for a line or a cell is {LONGEST_LINE:,} characters")

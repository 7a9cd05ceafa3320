"""A small table that is no book, such as a file of quotes, in any format and number style that a book may have."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .arrays import cells_where
from .files import Book, Source, open_book
from .messages import BookError, Notes
from .settings import Settings
from .spellings import split_unit, squeezed
from .trades.cells import point_is_usual
from .trades.dates import Expiries
from .trades.decimal_marks import DecimalMarks, NumberColumn, marks_needed
from .trades.numbers import read_numbers
from .trades.words import is_absent


@dataclass
class Table:
    """Columns are known by their place. A cell that cannot be read raises BookError, which names its line."""

    name: str
    header: list[str]
    places: list[str]  # of each row, as in "quotes.csv, line 3: "
    _columns: list[pa.Array]
    _stored_as_number: list[np.ndarray]
    _book: Book
    _settings: Settings
    _notes: Notes

    def find(self, *names: str) -> int | None:
        """The column with any of these headings, whatever its case, punctuation and unit."""
        wanted = set(map(squeezed, names))
        found = [at for at, name in enumerate(self.header) if {squeezed(name), split_unit(name)[0]} & wanted]
        if len(found) > 1:
            raise BookError(f"{self.name} has both {self.header[found[0]]!r} and {self.header[found[1]]!r}")
        return found[0] if found else None

    def text(self, column: int) -> list[str]:
        return [cell.strip() for cell in self._columns[column].to_pylist()]

    def numbers(self, columns: Sequence[int]) -> dict[int, np.ndarray]:
        """NaN in an empty cell. A % or bp in a cell or heading is applied. The columns share their decimal marks."""
        read = {
            self.header[at]: NumberColumn(
                self._columns[at],
                read_numbers(self._columns[at], self._stored_as_number[at], split_unit(self.header[at])[1]),
            )
            for at in columns
        }
        marks = DecimalMarks(
            self._settings.decimal, lambda: marks_needed([read]), point_is_usual(self._book), self._notes
        )
        problems: dict[int, str] = {}
        numbers = marks.choose(read, self.places.__getitem__, problems)
        for name, (text, _) in read.items():
            for row, cell in cells_where(text, np.isnan(numbers[name])):
                if not is_absent(cell):
                    problems.setdefault(row, f"{name} must be a number, got {cell!r}")
        if problems:
            raise BookError(self.places[min(problems)] + problems[min(problems)])
        return {at: numbers[self.header[at]] for at in columns}

    def date(self, column: int, row: int) -> datetime.date:
        """The order of day and month is settled as in a book, by the whole column."""
        cells = self.text(column)
        try:
            return Expiries(self._settings, "", lambda: cells, self._notes, self._book.counts_from_1904).date(
                cells[row]
            )
        except ValueError as error:
            raise BookError(f"{self.places[row]}{self.header[column]} {cells[row]!r} {error}") from None


def read_table(
    source: Source, headings: Sequence[str], settings: Settings | None = None, notes: Notes | None = None
) -> Table:
    """`headings` are those to look for in finding the header. Empty rows are left out."""
    settings, notes = replace(settings or Settings(), headings=tuple(headings)), notes or Notes()
    with open_book(source, settings, notes) as book:
        blocks = list(book.blocks())
    if not blocks:
        raise BookError(f"{book.name} has a header but no rows")
    for line, fault in (each for block in blocks for each in block.faults.items()):
        raise BookError(f"{book.name}, {book.row_word} {line}: {fault}")
    places = [f"{book.name}, {book.row_word} {line}: " for block in blocks for line in block.lines]
    columns = [pa.concat_arrays([block.text(at) for block in blocks]) for at in range(len(book.header))]
    stored = [np.concatenate([block.stored_as_number(at) for block in blocks]) for at in range(len(book.header))]
    return Table(book.name, book.header, places, columns, stored, book, settings, notes)

"""A book, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import as_text, strings, to_numpy
from ..messages import BookError, Notes, listed

MOST_COLUMNS = 16_384  # as in a worksheet


class Cell(NamedTuple):
    """A workbook's cell. Its type, unlike a Parquet cell's, is its own and not its column's."""

    value: Any = None
    number_format: str = "General"

    @property
    def is_number(self) -> bool:
        return type(self.value) in (int, float)


class Dialect(NamedTuple):
    delimiter: str = ","
    encoding: str = "utf-8"


@dataclass
class Block:
    """Consecutive rows, few enough to hold in memory."""

    lines: np.ndarray
    columns: list[pa.Array]
    share_read: float = 1.0
    faults: dict[int, str] = field(default_factory=dict)  # by line: rows whose cells do not line up with the header
    cells: list[Sequence[Cell]] | None = None  # a workbook's columns, of which `columns` is the text
    share_before: float = 0.0
    rows_before: int = 0

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, column: int) -> pa.Array:
        return as_text(self.columns[column])

    def stored_as_number(self, column: int) -> np.ndarray:
        if self.cells and column < len(self.cells):
            return np.array([cell.is_number for cell in self.cells[column]], bool)
        kind = self.columns[column].type
        return np.full(len(self), pa.types.is_floating(kind) or pa.types.is_decimal(kind))

    def without_empty_rows(self) -> "Block":
        empty = ~np.isin(self.lines, list(self.faults))
        for column in range(len(self.columns)):
            empty &= to_numpy(pc.binary_length(pc.utf8_trim_whitespace(self.text(column)))) == 0
            if not empty.any():
                return self
        kept = np.flatnonzero(~empty)
        cells = self.cells and [[column[row] for row in kept.tolist()] for column in self.cells]
        return Block(self.lines[kept], [c.take(kept) for c in self.columns], self.share_read, self.faults, cells)


@dataclass
class Book:
    name: str
    header: list[str]
    read: Callable[[], Iterator[Block]]  # from the top, each time it is called
    row_word: str = "row"
    dialect: Dialect | None = None
    types: list[pa.DataType] | None = None  # None if every column is text
    above: Sequence[Sequence[str]] = ()  # the rows above the header
    path: Path | None = None
    counts_from_1904: bool = False  # as some workbooks count their dates
    checkpoint: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        refuse_too_wide(len(self.header), f"the header of {self.name}")

    def blocks(self) -> Iterator[Block]:
        share, rows = 0.0, 0
        for block in filter(None, (block.without_empty_rows() for block in self.read())):
            self.checkpoint()
            yield replace(block, share_before=share, rows_before=rows)
            share, rows = block.share_read, rows + len(block)


def columns_of(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    return [strings(column) for column in zip(*rows, strict=True)]


def refuse_too_wide(cells: int, place: str) -> None:
    if cells > MOST_COLUMNS:
        raise BookError(f"{place} has {cells:,} cells, and the limit is {MOST_COLUMNS:,} columns")


def surplus(cells: Sequence[str], width: int) -> str:
    extra = [cell for cell in cells[width:] if cell] or [""]
    return f"the row has {len(cells)} cells and the header {width}; left over: {listed(extra, 3)}"


def no_header(name: str) -> BookError:
    return BookError(
        f"{name} has no header that names terms such as spot, strike, lower, upper, expiry, rate and vol; "
        "add one, or name your own headings with --map COLUMN=TERM"
    )


def mention_skipped(above_header: Sequence[Sequence[str]], place: str, notes: Notes) -> None:
    """A title needs no mention, but something laid out in cells may have been meant to count."""
    if any(sum(bool(cell.strip()) for cell in row) > 1 for row in above_header):
        notes.tell(f"the header is {place}; nothing above it is used, except a valuation date")

"""What every writer is given."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from ..._books.arrays import strings, to_python
from ..._books.files import Block, Cell, Dialect
from ..messages import Notes


class Heading(NamedTuple):
    inputs: list[str]
    results: Sequence[str]
    input_types: list[pa.DataType] | None
    dialect: Dialect | None  # of CSV, if not the standard one
    guards_formulas: bool = False
    counts_from_1904: bool = False

    @property
    def names(self) -> list[str]:
        return [*self.inputs, *self.results, "problem"]

    @property
    def unique_names(self) -> list[str]:
        """For formats that find a column by its name."""
        names = [name or f"column_{position}" for position, name in enumerate(self.names, 1)]
        taken, repeats = set(names), Counter[str]()
        for at, name in enumerate(names):
            repeats[name] += 1
            if repeats[name] > 1:
                names[at] = unused_name(name, taken, repeats[name])
        return names


def unused_name(name: str, taken: set[str], first: int = 1) -> str:
    """The name with the first number that makes it new. It is then taken."""
    candidates = (f"{name}_{number}" if number > 1 else name for number in count(first))
    taken.add(found := next(candidate for candidate in candidates if candidate not in taken))
    return found


@dataclass
class Rows:
    block: Block
    results: dict[str, np.ndarray]
    problems: dict[int, str]
    numbers: dict[int, np.ndarray] = field(default_factory=dict)  # by column, what was read from the terms
    decimal_mark: str = "."

    def added_columns(self) -> list[pa.Array]:
        """The results and the problems, null where a row has none."""
        rows = len(self.block)
        problems = strings(list(map(self.problems.get, range(rows)))) if self.problems else pa.nulls(rows, "string")
        return [
            *(
                pa.array(result, "string" if result.dtype == object else None, from_pandas=True)
                for result in self.results.values()
            ),
            problems,
        ]

    def cells(self) -> list[Sequence[Cell]]:
        """Every column, for formats in which each cell has its own type."""
        inputs = self.block.cells or [self._typed(column) for column in range(len(self.block.columns))]
        return [*inputs, *([Cell(value) for value in column.to_pylist()] for column in self.added_columns())]

    def _typed(self, column: int) -> list[Cell]:
        values = to_python(self.block.columns[column])
        if column in self.numbers:
            values = list(map(_number_if_plain, values, self.numbers[column].tolist()))
        return [Cell(value) for value in values]


def _number_if_plain(cell: Any, number: float) -> Any:
    """A term's text becomes a number only where any program would read it as the same one."""
    if isinstance(cell, str):
        with suppress(ValueError):
            if float(cell) == number and math.isfinite(number):
                return int(cell) if cell.isdecimal() and number < 2**53 else number
    return cell


class Writer:
    def __init__(self, file: BinaryIO, heading: Heading, notes: Notes) -> None:
        self.file, self.heading, self.notes = file, heading, notes
        self.begin()

    def begin(self) -> None:
        """Writes what comes before the rows."""

    def write(self, rows: Rows) -> None:
        raise NotImplementedError

    def end(self) -> None:
        """Writes what comes after the rows."""

    def abandon(self) -> None:
        """Lets go of what `begin` took, when the rows will not be finished."""

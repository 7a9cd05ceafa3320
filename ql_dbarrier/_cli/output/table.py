"""Tables for people to read."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..messages import printable
from .rows import Rows, Writer

TERMINAL_ROWS = 500
_WIDEST_TEXT = 40
_GAP = 2


class _Column(NamedTuple):
    name: str
    cells: list[str]
    is_number: bool
    is_result: bool

    @property
    def width(self) -> int:
        return min(_WIDEST_TEXT, max(map(cell_len, [self.name, *self.cells]))) + _GAP


class TableWriter(Writer):
    """On a terminal the first rows are held until the end, when the progress bar has gone."""

    def begin(self) -> None:
        self._on_terminal = self.file.isatty()
        self._console = Console() if self._on_terminal else Console(width=100_000, color_system=None)
        self._held: list[list[str]] = [[] for _ in self.heading.names[:-1]]
        self._numbers: set[int] = set()
        self._problems: list[str] = []
        self._count = 0

    def write(self, rows: Rows) -> None:
        room = max(0, TERMINAL_ROWS - self._count) if self._on_terminal else len(rows.block)
        self._count += len(rows.block)
        self._numbers |= set(rows.numbers)
        inputs = [rows.block.text(column)[:room].to_pylist() for column in range(len(self.heading.inputs))]
        results = [[shown(name, n) for n in result[:room].tolist()] for name, result in rows.results.items()]
        for held, cells in zip(self._held, inputs + results, strict=True):
            held += map(printable, cells)
        self._problems += list(rows.problems.values())[
            : TERMINAL_ROWS - len(self._problems) if self._on_terminal else None
        ]
        if not self._on_terminal:
            self._print_held()

    def end(self) -> None:
        self._print_held()
        if self._on_terminal and self._count > TERMINAL_ROWS:
            self.notes.tell(f"these are the first {TERMINAL_ROWS} of {self._count:,} rows; write them all with -o")

    def _print_held(self) -> None:
        first_result = len(self.heading.inputs)
        columns = [
            _Column(
                printable(name),
                cells,
                at in self._numbers or (at >= first_result and name != "priced_as"),
                at >= first_result,
            )
            for at, (name, cells) in enumerate(zip(self.heading.names, self._held, strict=False))
            if cells
        ]
        with self._console.capture() as capture:
            for at, part in enumerate(_parts_that_fit(columns, self._console.width)):
                self._console.line(1 if at else 0)
                self._console.print(_table(part))
            self._console.line(1 if self._problems else 0)
            for problem in self._problems:
                self._console.print(Text(printable(problem), "red"), soft_wrap=True)
        self.file.write(capture.get().encode(self._console.encoding if self._on_terminal else "utf-8", "replace"))
        self.file.flush()
        self._held, self._problems = [[] for _ in self._held], []


def shown(name: str, number: float | str | None) -> str:
    if number is None or isinstance(number, str):
        return number or ""
    if math.isnan(number):
        return ""
    digits = {"error": 2, "rows": 15, "difference": 4, "line": 15}.get(name, 10)
    return f"{number:.{digits}g}"


def _parts_that_fit(columns: list[_Column], width: int) -> Iterator[list[_Column]]:
    """A wide table is cut into several, each led by the first column, since a squeezed number is a wrong one."""
    part = columns[:1]
    for column in columns[1:]:
        if len(part) > 1 and sum(each.width for each in [*part, column]) - _GAP > width:
            yield part
            part = columns[:1]
        part = [*part, column]
    if part:
        yield part


def _table(columns: list[_Column]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in columns:
        table.add_column(
            Text(column.name),
            justify="right" if column.is_number else "left",
            style="bold" if column.is_result else "",
            max_width=_WIDEST_TEXT,
            overflow="fold",
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
    return table

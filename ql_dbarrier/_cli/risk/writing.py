"""The tables for a terminal, or as one long table in any format that `price` writes."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.cells import cell_len

from ..._books.arrays import strings
from ..._books.files import Block, Book
from ..messages import Notes, printable
from ..output import Destination, Rows
from .tables import Grid, Section, grid_of

_LABELS = ["pair", "table", "item", "detail", "measure", "unit"]
_GAP = "  "


def write_figures(sections: Sequence[Section], destination: Destination, notes: Notes) -> None:
    """A row for each figure, and then one for each problem."""
    labels, numbers, problems = list[tuple[str, ...]](), list[tuple[float, ...]](), {}
    for section in sections:
        for table in section.tables:
            for line in table.lines:
                for name, figure in line.figures.items():
                    labels.append((section.pair, table.name, line.item, line.detail, name, figure.unit))
                    counts = (np.nan, np.nan) if figure.rows is None else (figure.rows, figure.left_out)
                    numbers.append((figure.value, *counts))
        for problem in section.problems:
            problems[len(labels)] = problem
            labels.append((section.pair, "problems", "", "", "", ""))
            numbers.append((np.nan,) * 3)
    block = Block(np.arange(len(labels)), [strings([row[at] for row in labels]) for at in range(len(_LABELS))])
    results = dict(zip(("value", "rows", "left_out"), np.array(numbers, float).reshape(-1, 3).T, strict=True))
    with destination.open(Book("the risk", _LABELS, lambda: iter([block])), list(results), notes) as writer:
        if labels:
            writer.write(Rows(block, results, problems))


def text_of(sections: Sequence[Section], width: int, most_rows: int | None) -> Iterator[str]:
    """The lines. `most_rows` cuts short the tables that grow with the book."""
    for section in sections:
        yield from (section.title, "=" * min(len(section.title), width), "")
        for table in section.tables:
            yield table.title
            shown = table.lines[: most_rows if table.name == "barriers" else None]
            if shown:
                yield from _aligned(grid_of(table._replace(lines=shown)), width)
            if len(shown) < len(table.lines):
                yield f"These are {len(shown)} of {len(table.lines):,}. Write them all with -o or --report."
            yield from [table.note, ""] if table.note else [""]
        if section.problems:
            yield from ("Problems", *map(printable, section.problems), "")


def _aligned(grid: Grid, width: int) -> Iterator[str]:
    """A wide table is cut into several, each led by the first column."""
    head = [grid.headings, grid.units] if any(grid.units) else [grid.headings]
    rows = [list(map(printable, row)) for row in (*head, *grid.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    rows.insert(len(head), ["-" * each for each in widths])
    parts = [[0]]
    for at in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[each] + len(_GAP) for each in parts[-1]) + widths[at] > width:
            parts.append([0])
        parts[-1].append(at)
    for part in parts:
        yield from [""] * (part is not parts[0])
        for row in rows:
            pads = ((row[at], " " * (widths[at] - cell_len(row[at])), grid.is_number[at]) for at in part)
            yield _GAP.join(pad + cell if is_number else cell + pad for cell, pad, is_number in pads).rstrip()

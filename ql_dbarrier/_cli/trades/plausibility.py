"""Catches what is valid but was probably meant otherwise."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import cells_where, to_numpy
from ..messages import Notes, Unusable
from ..settings import PER_YEAR
from ..spellings import meaning_of
from .decimal_marks import Columns, Locator

_LARGEST_VOL = 3.0
_LARGEST_RATE = 1.0
_LONGEST_EXPIRY = 50.0
_TOTAL = r"(?i)^\s*((grand|sub)[ -]?)?(totals?|totale|sum|summe|gesamt|average)\s*:?\s*$"


def question_totals(first_column: pa.Array, problems: dict[int, str]) -> None:
    """The sums of sound terms are often sound terms."""
    for row, cell in cells_where(first_column, to_numpy(pc.match_substring_regex(first_column, _TOTAL))):
        problems.setdefault(row, f"{cell!r} looks like a row of totals; if it is a trade, pass --as-written")


def question_headings(columns: Columns, locate: Locator) -> None:
    """Below a second header in another order, sound numbers would be read as the wrong terms."""
    unread = [np.isnan(each.point) & np.isnan(each.comma) & ~each.is_empty for _, each in columns.values()]
    for row in np.flatnonzero(np.sum(unread, axis=0) > 1).tolist():
        cells = {keyword: text[row].as_py() for keyword, (text, _) in columns.items()}
        named = {keyword: meaning.keyword for keyword, cell in cells.items() if (meaning := meaning_of(cell))}
        moved = [keyword for keyword, name in named.items() if name != keyword]
        if moved and len(set(named.values())) > 1:  # a row of x marks gaps, though X is also the strike
            raise Unusable(
                f"{locate(row)}this seems to be a second header, with {cells[moved[0]]!r} in the column of {moved[0]}; "
                "split the book there"
            )


def question_units(
    keyword: str, text: pa.Array, bare: np.ndarray, locate: Locator, problems: dict[int, str], notes: Notes
) -> None:
    """`bare` is NaN where the cell states its unit."""
    if keyword == "expiry":
        for row, cell in cells_where(text, bare > _LONGEST_EXPIRY):
            advice = "write days as in 90D and a date as in 2027-03-04, or pass --as-written"
            problems.setdefault(row, f"expiry {cell!r} would be {bare[row]:g} years; {advice}")
    elif keyword in PER_YEAR:

        def doubt(row: int, cell: str) -> str:
            advice = f"if {bare[row]:g}% is meant, write that or pass --percent {keyword}; if not, pass --as-written"
            return f"{keyword} {cell!r} is {100 * bare[row]:g}% a year; {advice}"

        size = np.where(np.isfinite(bare), bare if keyword == "vol" else abs(bare), 0)
        refused = size > _LARGEST_VOL if keyword == "vol" else size >= _LARGEST_RATE
        for row, cell in cells_where(text, refused):
            problems.setdefault(row, doubt(row, cell))
        if (high := (size >= 1) & ~refused).any():
            row = int(high.argmax())
            notes.tell(locate(row) + doubt(row, text[row].as_py()), "high volatility")

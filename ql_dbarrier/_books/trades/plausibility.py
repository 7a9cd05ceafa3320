"""Catches what is valid but was probably meant otherwise."""

import numpy as np

from ..._terms import REQUIRED
from ..arrays import cells_where, matching
from ..files import Block
from ..messages import BookError, Notes
from ..settings import HESTON, PER_YEAR
from ..spellings import meaning_of
from .columns import Plan
from .decimal_marks import Columns, Locator

# Sizes beyond which a number without a unit is mentioned, and beyond which it puts its column in doubt.
_RATE_LIMITS = (0.3, 0.999999)
_LIMITS = {"vol": (0.999999, 3.0), "expiry": (50.0, 50.0), "v0": (1.0, 3.0), "theta": (1.0, 3.0), "sigma": (5.0, 10.0)}
_RATE_AMONG_PERCENTAGES = 0.0999
_RATES = ("rate", "dividend", "carry")
_TOTAL = r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|gesamt|average)"


def rows_of_totals(block: Block, columns: Columns, problems: dict[int, str]) -> list[int]:
    """Rows that say so, and lack terms or sum the spots above. Any other gets a problem: Total is also a company."""
    if not block.columns:
        return []
    always = set(REQUIRED) - {"lower", "upper"}  # A vanilla has neither.
    gaps = sum((each.is_empty for keyword, (_, each) in columns.items() if keyword in always), np.zeros(len(block)))
    is_total = matching(block.text(0), rf"^\s*{_TOTAL}\s*:?\s*$")
    is_plain = gaps > 1
    if is_total.any() and "spot" in columns:
        for spots in columns["spot"].readings[:2]:
            is_plain |= np.isclose(2 * spots, np.nancumsum(spots), rtol=1e-4, atol=0)
    for row, cell in cells_where(block.text(0), is_total & ~is_plain):
        problems.setdefault(row, f"{cell!r} looks like a row of totals; if it is a trade, pass --as-written")
    if (rows := np.flatnonzero(gaps > 2)).size:
        for column in range(len(block.columns)):
            is_total[rows] |= matching(block.text(column).take(rows), rf"\b{_TOTAL}\b")
    return [row for row in np.flatnonzero(is_total & is_plain).tolist() if row not in problems]


def question_headings(columns: Columns, locate: Locator) -> None:
    """Below a second header in another order, sound numbers would be read as the wrong terms."""
    unread = [np.isnan(each.point) & np.isnan(each.comma) & ~each.is_empty for _, each in columns.values()]
    for row in np.flatnonzero(np.sum(unread, axis=0) > 1).tolist():
        cells = {keyword: text[row].as_py() for keyword, (text, _) in columns.items()}
        named = {keyword: meaning.keyword for keyword, cell in cells.items() if (meaning := meaning_of(cell))}
        moved = [keyword for keyword, name in named.items() if name != keyword]
        if moved and len(set(named.values())) > 1:  # a row of x marks gaps, though X is also the strike
            raise BookError(
                f"{locate(row)}this seems to be a second header, with {cells[moved[0]]!r} in the column of {moved[0]}; "
                "split the book there"
            )


def question_units(
    plan: Plan,
    columns: Columns,
    numbers: dict[str, np.ndarray],
    locate: Locator,
    problems: dict[int, str],
    notes: Notes,
) -> None:
    """A column has one unit. If its 4.3 is a percentage then so is its 0.25, and no row of it can be trusted."""
    in_percent = any(columns[keyword].readings.is_percent.any() for keyword in _RATES if keyword in columns)
    doubts, least = {}, {}
    for keyword, (text, readings) in columns.items():
        if keyword not in (*PER_YEAR, *_LIMITS) or plan.units.get(keyword) not in (None, "", "y"):
            continue
        bare = np.where(readings.is_percent | ~np.isfinite(numbers[keyword]), 0, numbers[keyword])
        bare[list(problems)] = 0
        size = bare if keyword in _LIMITS else abs(bare)
        least[keyword] = size[size > 0].min(initial=np.inf)
        high, too_high = _LIMITS.get(keyword, _RATE_LIMITS)
        if keyword in _RATES and not plan.is_flags and (in_percent or "%" in plan.units.values()):
            high = 0 if any(plan.units.get(each) for each in _RATES) else _RATE_AMONG_PERCENTAGES
            too_high = 0.15 if in_percent and least[keyword] > 0.15 else too_high
        elif keyword == "expiry" and "tenor" in plan.header[plan.terms[keyword]].lower():
            high = 2 if (bare % 1 == 0).all() and not plan.units.get(keyword) else high  # 3 and 6 are often months
        if size[row := int(size.argmax())] > high:
            meant = f"{bare[row]:g} years" if keyword == "expiry" else f"{100 * bare[row]:g}%"
            doubt = f"{locate(row)}{keyword} {text[row].as_py()!r} would be {meant}"
            if size[row] > too_high:
                doubts[keyword] = doubt if plan.is_flags else f"{doubt} in {plan.describe(plan.terms[keyword])}"
            elif keyword == "expiry":
                notes.tell(f"{doubt}; if months are meant, head the column 'Tenor (months)'", "tenor")
            else:
                notes.tell(
                    f"{doubt}, and is read so; if {bare[row]:g}% is meant, write it with its %", f"high {keyword}"
                )
    remedies = []
    if rates := [keyword for keyword in doubts if keyword != "expiry"]:
        smallest = min(least[keyword] for keyword in rates)
        remedies.append(
            f"write a percentage as in 20%, or if all are percentages, so that {smallest:g} is {smallest:g}%, "
            f"pass --percent {','.join(map(_typed, rates))}"
        )
    if "expiry" in doubts:
        remedies.append("write days as in 90D, or put the unit in the heading, as in 'Expiry (days)'")
    if doubts:
        notes.stop(
            "; ".join([*doubts.values(), *remedies, "if the numbers are meant as they stand, pass --as-written"])
        )


def _typed(keyword: str) -> str:
    return f"heston_{keyword}" if keyword in HESTON else keyword

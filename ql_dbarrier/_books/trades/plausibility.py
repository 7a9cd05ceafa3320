"""Catches what is valid but was probably meant otherwise."""

from collections import Counter

import numpy as np

from ..._terms import REQUIRED
from ..arrays import cells_where, matching
from ..files import Block
from ..messages import BookError, Notes
from ..settings import PER_YEAR, typed
from ..spellings import meaning_of
from .columns import Plan
from .decimal_marks import Columns, Locator

# Sizes up to which a number without a unit is usual, beyond which it is mentioned, and beyond which it is refused.
_RATE_LIMITS = (0.0999, 0.3, 0.999999)
_LIMITS = {
    "vol": (0.499, 0.999999, 3.0),
    "expiry": (2.5, 50.0, 50.0),
    "sigma": (2.5, 5.0, 10.0),
    **dict.fromkeys(("v0", "theta"), (0.5, 1.0, 3.0)),
}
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


class Units:
    """A column has one unit. If its 4.3 is a percentage then so is its 0.25, and no row of it can be trusted.

    Among numbers that are plainly decimals, an unlikely one is a slip, and costs only its own row.
    """

    def __init__(self, plan: Plan, notes: Notes) -> None:
        self._plan, self._notes = plan, notes
        self._lead = Counter[str]()  # By term, the usual numbers so far less the others.

    def question(
        self, columns: Columns, numbers: dict[str, np.ndarray], locate: Locator, problems: dict[int, str]
    ) -> None:
        plan, set_aside = self._plan, list(problems)
        in_percent = any(columns[keyword].readings.is_percent.any() for keyword in _RATES if keyword in columns)
        doubts, least = {}, {}
        for keyword, (text, readings) in columns.items():
            if keyword not in (*PER_YEAR, *_LIMITS) or plan.units.get(keyword) not in (None, "", "y"):
                continue
            bare = np.where(readings.is_percent | ~np.isfinite(numbers[keyword]), 0, numbers[keyword])
            bare[set_aside] = 0
            size = bare if keyword in _LIMITS else abs(bare)
            least[keyword] = size[size > 0].min(initial=np.inf)
            usual, high, too_high = _LIMITS.get(keyword, _RATE_LIMITS)
            if keyword in _RATES and not plan.is_flags and (in_percent or "%" in plan.units.values()):
                high = 0 if any(plan.units.get(each) for each in _RATES) else usual
                too_high = 0.15 if in_percent and least[keyword] > 0.15 else too_high
            elif keyword == "expiry" and "tenor" in plan.header[plan.terms[keyword]].lower():
                high = 2 if (bare % 1 == 0).all() and not plan.units.get(keyword) else high  # 3 and 6 are often months
            self._lead[keyword] += int(np.count_nonzero(size > 0) - 2 * np.count_nonzero(size > usual))
            if size[row := int(size.argmax())] <= high:
                continue
            doubt, is_odd = f"{locate(row)}{_would_be(keyword, text[row].as_py(), bare[row])}", size > too_high
            if not is_odd.any():
                advice = (
                    "; if months are meant, head the column 'Tenor (months)'"
                    if keyword == "expiry"
                    else f", and is read so; if {bare[row]:g}% is meant, write it with its %"
                )
                self._notes.tell(doubt + advice, f"high {keyword}")
            elif self._are_slips(keyword, np.delete(size, [*set_aside, *np.flatnonzero(is_odd)]), usual):
                for at, cell in cells_where(text, is_odd):
                    problems.setdefault(
                        at, f"{_would_be(keyword, cell, bare[at])}; {_remedy({keyword: least[keyword]})}"
                    )
                self._notes.tell(f"{doubt}, and is taken for a slip; other rows are read as written", f"slip {keyword}")
            else:
                doubts[keyword] = doubt if plan.is_flags else f"{doubt} in {plan.describe(plan.terms[keyword])}"
        if doubts:
            self._notes.stop("; ".join([*doubts.values(), _remedy({keyword: least[keyword] for keyword in doubts})]))

    def _are_slips(self, keyword: str, others: np.ndarray, usual: float) -> bool:
        """Whether the other rows need no unit, or else at least half the column is usual and none is far from it."""
        if others.size and not others.any():
            return True
        least_lead = int("%" in self._plan.units.values())  # Beside a column in percent, half is too few.
        return self._lead[keyword] >= least_lead and bool((others <= 2 * usual).all())


def _would_be(keyword: str, cell: str, number: float) -> str:
    return f"{keyword} {cell!r} would be " + (f"{number:g} years" if keyword == "expiry" else f"{100 * number:g}%")


def _remedy(least: dict[str, float]) -> str:
    """`least` is the smallest number of each column in doubt, which a unit for the whole column would change too."""
    remedies = []
    if rates := [keyword for keyword in least if keyword != "expiry"]:
        smallest = min(least[keyword] for keyword in rates)
        remedies.append(
            f"write a percentage as in 20%, or if all are percentages, so that {smallest:g} is {smallest:g}%, "
            f"pass --percent {','.join(map(typed, rates))}"
        )
    if "expiry" in least:
        remedies.append("write days as in 90D, or put the unit in the heading, as in 'Expiry (days)'")
    return "; ".join([*remedies, "if the numbers are meant as they stand, pass --as-written"])

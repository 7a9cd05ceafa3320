"""Finds out from an index's history whether a barrier has been touched."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import QuantLib as ql

from ..._contract import knocks
from ..._contract.words import Side, complaint
from ..reading.calls import NULL
from ..reading.dates import DAYS_A_YEAR, date_of, evaluation_day, iso, parse_day
from ..term_sheet import TermSheet
from .option import Option, term_sheet_of


class Touch(NamedTuple):
    side: Side
    date: ql.Date
    fixing: float


def first_touch(option: Option, index: ql.Index, start: Any, *, allow_gaps: bool = False) -> Touch | None:
    """The first fixing on or beyond a barrier, from `start` to the evaluation date; None if there is none.

    Its `side` is what `touched` takes. Where it stays live, a knock-out that follows the knock-in is returned instead,
    since it decides the trade. A missing fixing before today raises ValueError, unless `allow_gaps`.

    It reads the fixings of the ql.Index `index`, and follows the curved barriers, steps, monitoring dates and window of
    `option`. The result also has the `date` and the `fixing`. Daily fixings cannot show a touch between two of them.
    """
    if not isinstance(option, Option):
        raise TypeError(
            f"option must be a ql_dbarrier.DoubleBarrierOption or BarrierOption, got {type(option).__name__}"
        )
    if not isinstance(index, ql.Index):
        raise TypeError(f"index must be a ql.Index, got {type(index).__name__}")
    sheet = term_sheet_of(option)
    checks = sheet.terms.monitoring
    if checks and not (checks.per_year and checks.checks >= DAYS_A_YEAR):
        requirement = "does not say on which past dates the barriers were checked: give monitoring_dates instead"
        raise ValueError(complaint("monitoring", requirement, checks.as_given))
    touches = _touches(sheet, index, parse_day("start", start), allow_gaps)
    first = next(touches, None)
    if first is None or not knocks.stays_live(sheet.terms) or not knocks.knocks_in(sheet.terms, first.side):
        return first
    return next((touch for touch in touches if touch.side != first.side), first)


def _touches(sheet: TermSheet, index: ql.Index, start: int, allow_gaps: bool) -> Iterator[Touch]:
    history, today = index.timeSeries(), evaluation_day()
    fixings = {date.serialNumber(): fixing for date, fixing in zip(history.dates(), history.values(), strict=True)}
    for day in filter(sheet.is_watched_on, range(start, min(today, sheet.expiry) + 1)):
        fixing = fixings.get(day, math.nan)
        if math.isnan(fixing) or fixing == NULL:  # which a rejected addFixing leaves behind
            is_due = sheet.monitoring_dates is not None or index.isValidFixingDate(date_of(day))
            if is_due and day < today and not allow_gaps:
                raise ValueError(f"{index.name()} has no fixing for {iso(day)}: add it, or pass allow_gaps=True")
            continue
        if not 0 < fixing < math.inf:
            raise ValueError(complaint(f"the fixing of {index.name()} for {iso(day)}", "must be a price", fixing))
        for side in knocks.breaches(sheet.terms, fixing, *sheet.barriers_on(day)):
            yield Touch(side, ql.Date(day), fixing)

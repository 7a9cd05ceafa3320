"""Each of QuantLib's term structures keeps its own time."""

from typing import Any

import numpy as np
import QuantLib as ql

from ..._market.curves import Floats
from .calls import bound
from .dates import DAYS_A_YEAR, date_of, iso

_EVEN_YEARS = {"Actual/365 (Fixed)": 365.0, "Actual/360": 360.0}


class CurveClock:
    """One curve's own time, by its day counter and from its reference date, against years from today."""

    def __init__(self, curve: Any, today: int, expiry: int) -> None:
        days = np.arange(today, expiry + 1)
        self.today, self.knots = today, (days - today) / DAYS_A_YEAR
        counter, reference = curve.dayCounter(), curve.referenceDate()
        if year := _EVEN_YEARS.get(counter.name()):
            self.own = (days - reference.serialNumber()) / year
        elif counter.name().startswith("Business/252"):  # which counts every day of each span that it is asked
            count, dates = bound(ql.DayCounter.dayCount, counter), [date_of(day).this for day in days.tolist()]
            elapsed = np.cumsum([0, *map(count, dates, dates[1:])])
            self.own = (elapsed - elapsed[-1] + count(reference, dates[-1])) / 252
        else:
            years = bound(ql.DayCounter.yearFraction, counter)
            self.own = np.array([years(reference.this, date_of(day).this) for day in days.tolist()])

    def __call__(self, times: Any) -> Floats:
        return np.interp(times, self.knots, self.own)

    def date_at(self, time: float) -> str:
        """That of the first close at or after this time."""
        return iso(self.today + int(np.searchsorted(self.knots, time)))

"""Spot, expiry and delivery dates by the rules of the FX market (Clark 2011, chapter 1)."""

import calendar
import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._market.curves import Floats
from .holidays import Holidays
from .tenors import Period, Tenor, day_of, days_to_cut

DAYS_A_YEAR = 365.0
_SPARE = 40  # days at the end of the holidays, in which the later spot dates lie


class Dates:
    """A day is a whole number from today. Time runs in days from now, and reaches each day at its cut."""

    def __init__(self, moment: datetime.date, cut: object, holidays: Holidays, lag: int) -> None:
        self.today, self.to_cut = day_of(moment), days_to_cut(moment, cut)
        self.holidays, skipped = holidays, (self.today - holidays.start).days
        self._settling, self._expiring = holidays.settling[skipped:], holidays.expiring[skipped:]
        self.count = max(len(self._settling) - _SPARE - 2 * lag, 0)
        reached = days = np.arange(self.count)
        for is_open in holidays.counted if lag else ():
            passed = is_open[skipped:].cumsum()
            reached = np.maximum(reached, passed.searchsorted(passed[days] + lag))
        self.spot_days = self._following(self._settling, reached)
        """The spot date of each day, which is also the delivery of an option that expires on it."""

    def date(self, day: int) -> datetime.date:
        return self.today + datetime.timedelta(int(day))

    def time(self, day: int) -> float:
        return max(day + self.to_cut, 0.0)

    @cached_property
    def times(self) -> Floats:
        return np.maximum(np.arange(self.count) + self.to_cut, 0.0)

    def expiry_day(self, tenor: Tenor) -> int:
        """Days and weeks count from today to expiry. Months count from spot to delivery, and expiry follows from it."""
        if not isinstance(tenor, Period):
            return (tenor - self.today).days
        if 31 * tenor.months + tenor.days + 20 >= self.count:  # far beyond the last tenor, where no rule matters
            return round(tenor.months * 365.25 / 12) + tenor.days
        day = 0
        if tenor.months:
            delivery = self._months_on(int(self.spot_days[0]), tenor.months)
            day = int(np.flatnonzero((self.spot_days <= delivery) & self._expiring[: self.count]).max(initial=0))
        return int(self._following(self._expiring, np.array(day + tenor.days))) if tenor.days else day

    def _months_on(self, spot: int, months: int) -> int:
        """Modified following, and from the last business day of a month to the last."""
        start = self.date(spot)
        year, month = divmod(12 * start.year + start.month - 1 + months, 12)
        length = calendar.monthrange(year, month + 1)[1]
        end = (datetime.date(year, month + 1, length) - self.today).days
        last = int(np.flatnonzero(self._settling[: end + 1])[-1])
        if self.date(int(self._following(self._settling, np.array(spot + 1)))).month != start.month:
            return last
        return min(int(self._following(self._settling, np.array(end - max(length - start.day, 0)))), last)

    @staticmethod
    def _following(is_open: NDArray[np.bool_], days: NDArray[np.intp]) -> NDArray[np.intp]:
        open_days = np.append(np.flatnonzero(is_open), len(is_open))
        return open_days[open_days.searchsorted(days).clip(max=len(open_days) - 1)]

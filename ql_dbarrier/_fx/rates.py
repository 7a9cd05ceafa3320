"""Both currencies' rates, integrated from today's spot date to that of each later day."""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from .._market.curves import Curves, Floats
from .dates import DAYS_A_YEAR, Dates
from .quotes import Row

_HIGHEST_CARRY = 3.0  # a year, beyond which forward points are taken to be in the wrong unit


def integrated(row: Row, years: float, spot: float, pip: float) -> tuple[float, float]:
    """The rate and the dividend, over the years from the spot date to this tenor's delivery."""
    rate = row.cells["rate"] * years
    if "dividend" in row.cells:
        return rate, row.cells["dividend"] * years
    rise = row.cells["points"] * pip / spot
    if rise <= -1 or abs(math.log1p(rise)) > _HIGHEST_CARRY * max(years, 3 / DAYS_A_YEAR):
        raise ValueError(
            f"{row.name}: points of {row.cells['points']:g} make a forward of {spot * (1 + rise):g}, "
            f"which is too far from spot; is a pip {pip:g}?"
        )
    return rate, rate - math.log1p(rise) * (years > 0)


def _read(knots: Floats, rate: Floats, dividend: Floats, years: Floats) -> Floats:
    return np.array([np.interp(years, knots, rate), np.interp(years, knots, dividend), 0.0 * years])


class Rates:
    """Forward rates are flat from one delivery to the next. The first tenor's also serve before the spot date."""

    def __init__(self, dates: Dates, days: Sequence[int], totals: Sequence[tuple[float, float]]) -> None:
        self._dates, self._last = dates, days[-1]
        deliveries, firsts = np.unique(dates.spot_days[[0, *days]], return_index=True)
        self._deliveries, self._totals = deliveries, np.array([(0.0, 0.0), *totals])[firsts].T

    def to_delivery(self, days: Floats) -> Floats:
        """Two rows, the rate and the dividend, integrated from the spot date to these days."""
        deliveries, totals = self._deliveries, self._totals
        if len(deliveries) == 1:
            return np.zeros((2, *np.shape(days)))
        first, last = (np.diff(totals) / np.diff(deliveries)).T[[0, -1]]
        before, after = np.minimum(days - deliveries[0], 0), np.maximum(days - deliveries[-1], 0)
        return np.array([np.interp(days, deliveries, totals[n]) + first[n] * before + last[n] * after for n in (0, 1)])

    def at(self, times: Floats) -> Floats:
        """The same, to the spot date of each of these times. It moves evenly from one cut to the next."""
        knots, totals = self._daily
        return np.array([np.interp(times, knots, each) for each in totals])

    @cached_property
    def _daily(self) -> tuple[Floats, Floats]:
        days = np.arange(int(self._dates.to_cut <= 0), self._last + 2)
        spot_days = self._dates.spot_days[[0, *days]].astype(float)
        return np.append(0.0, self._dates.times[days]), self.to_delivery(spot_days)

    @property
    def curves(self) -> Curves:
        """In years, with no variance. They discount to today's spot date."""
        knots, totals = self._daily
        return Curves(years := knots / DAYS_A_YEAR, partial(_read, years, *totals))

    @cached_property
    def to_spot_date(self) -> float:
        """The discount from today's spot date back to today."""
        return math.exp(self.to_delivery(np.zeros(1))[0, 0])

"""The variance at the money through time, by which slices and steps are spaced."""

import math
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats

_STEP_GROWTH = 1.3  # of the variance so far, over a step of the coarsest grid
_FIRST_DAY = np.array([1, 3, 6, 10]) / 10  # spot starts from a single point, so the first steps are short
_LAG_DAYS, _LEAST_LAG, _MOST_LAG = 2.5, 0.04, 0.35  # the lag allowed: a weekend's, within these shares of the period


class Clock(NamedTuple):
    """It is linear between its knots, which are in days."""

    knots: Floats
    variances: Floats

    def __call__(self, days: Floats | float) -> Floats:
        return np.asarray(np.interp(days, self.knots, self.variances))

    def day_of(self, variances: Floats | float) -> Floats:
        return np.asarray(np.interp(variances, self.variances, self.knots))

    def even_until(self, start: float, end: float) -> float:
        """The end of a period from `start` in which variance accrues about evenly. So an event day stands alone."""
        inner = self.knots[(self.knots > start) & (self.knots < end)]
        before, after = self(start), self(end)
        if not len(inner) or after == before:
            return end
        lags = np.abs((self(inner) - before) / (after - before) - (inner - start) / (end - start))
        if lags.max() <= min(max(_LAG_DAYS / (end - start), _LEAST_LAG), _MOST_LAG):
            return end
        return self.even_until(start, float(inner[lags.argmax()]))

    def steps(self, start: float, end: float) -> list[float]:
        """The days on which the coarsest grid's steps end, after `start` and up to `end`."""
        days: list[float] = []
        while start < end:
            stop = self.even_until(start, end)
            before, after = float(self(start)), float(self(stop))
            if after > before == 0:
                quiet_until = self.knots[self.variances == 0][-1]
                stop = min(stop, quiet_until + 1)
                days += self.day_of(self(stop) * _FIRST_DAY[:-1]).tolist()
            elif after > before:
                count = math.ceil(math.log(after / before) / math.log(_STEP_GROWTH) - 0.2)
                days += self.day_of(before * (after / before) ** (np.arange(1, count) / count)).tolist()
            days.append(start := stop)
        return days


def subdivided(days: Floats, counts: np.ndarray | int) -> Floats:
    """Each step between these days, in so many equal parts."""
    places = np.append(0, np.cumsum(np.broadcast_to(counts, len(days) - 1)))
    return np.interp(np.arange(places[-1] + 1), places, days)

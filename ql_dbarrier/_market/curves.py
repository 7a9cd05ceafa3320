"""A market whose rates and volatility change with time, and the parallel shifts that its Greeks refer to."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROUNDING = 4e-15
"""The relative noise in a difference of a curve's values."""
_QUIET = 0.02
"""Days whose forward variance is below this share of the usual take no part in a shift of the volatility."""


class Shift(NamedTuple):
    """Added to the Black volatility and to each zero rate, at every maturity, and to the logarithm of spot."""

    vol: float = 0.0
    rate: float = 0.0
    dividend: float = 0.0
    spot: float = 0.0


class Padding(NamedTuple):
    """How curves that do not start today are made to keep their totals. A day that passes takes none of it away."""

    rate: float = 0.0  # added
    dividend: float = 0.0  # added
    variance: float = 1.0  # a factor


class Jump(NamedTuple):
    """Added to the two integrated rates just after `time`. Spot jumps with its forward, by exp(rate - dividend)."""

    time: float
    rate: float
    dividend: float


class Curves(NamedTuple):
    knots: Floats
    """Evenly spaced times from 0, as far as anything changes. The curves are smooth between them, but for `jumps`."""
    read: Callable[[Floats], Floats]
    """Three rows: the rate, the dividend yield and the variance, each integrated from 0 to the given times."""
    padding: Padding = Padding()
    jumps: tuple[Jump, ...] = ()
    """Ascending, from today on. `read` includes each at all later times, but not at its own."""
    accrual: Callable[[Floats], Floats] | None = None
    """Two rows: for how long a shift of each zero rate has counted by the given times, if that is not evenly."""

    @classmethod
    def flat(cls, rate: float, dividend: float, variance: float = 0.0) -> "Curves":
        return cls(np.zeros(1), partial(np.multiply, np.array([[rate], [dividend], [variance]])))

    def up_to(self, time: float) -> "Curves":
        """With their last knot at this time, which is what the methods below take for the end."""
        knots = np.append(self.knots[: max(np.searchsorted(self.knots, time - 1e-13), 1)], time)
        return self._replace(knots=knots, jumps=tuple(jump for jump in self.jumps if jump.time < time))

    def without_jumps(self) -> "Curves":
        if not self.jumps:
            return self
        return self._replace(read=lambda times: self.read(times) - jumps_before(self.jumps, times), jumps=())

    def total_variance(self) -> float:
        return float(self.read(self.knots[-1:])[2, 0])

    def levels_today(self) -> Floats:
        """The instantaneous rate, dividend yield and variance."""
        moment = min(self.knots[1], 1 / 365) / 64
        half, whole = self.read(np.array([moment / 2, moment])).T
        return (4 * half - whole) / moment

    def turns(self) -> tuple[Floats, np.ndarray]:
        """The knots at which some curve is not straight, and for each curve whether its slope may jump there."""
        values = self.read(self.knots)
        bends = np.diff(values, 2)
        bends *= np.abs(bends) > 2 * ROUNDING * np.maximum(np.abs(values[:, 2:]), [[1.0], [1.0], [0.0]])
        # A smooth curve bends by about the mean of its bends at the neighbouring knots.
        padded = np.hstack([bends[:, :1], bends, bends[:, -1:]])
        before, after = padded[:, :-2], padded[:, 2:]
        is_odd = np.abs(2 * bends - before - after) > 0.1 * np.abs([before, bends, after]).max(axis=0)
        is_turn = bends.any(axis=0)
        return self.knots[1:-1][is_turn], (is_odd & (bends != 0))[:, is_turn]

    def shifted(self, shift: Shift) -> "Curves":
        if not (shift.vol or shift.rate or shift.dividend):
            return self
        clock = self._trading_clock()

        def read(times: Floats) -> Floats:
            rate, dividend, variance = self.read(times)
            deviation = np.sqrt(variance) + shift.vol * np.sqrt(np.interp(times, self.knots, clock))
            rate_years, dividend_years = self.accrual(times) if self.accrual else (times, times)
            return np.array([rate + shift.rate * rate_years, dividend + shift.dividend * dividend_years, deviation**2])

        return self._replace(read=read)

    def _trading_clock(self) -> Floats:
        """Time at each knot, stopped on quiet days, where a shift down would make the forward variance negative."""
        times, variance = self.knots, self.read(self.knots)[2]
        usual = np.sqrt(variance[1:] / times[1:] * variance[-1] / times[-1])
        active = np.diff(times) * (np.diff(variance) > _QUIET * usual * np.diff(times))
        if not active.any():
            return times
        return np.concatenate([[0.0], np.cumsum(active)]) * (times[-1] / active.sum())


def jumps_before(jumps: tuple[Jump, ...], times: Floats) -> Floats:
    """What these jumps add to the three rows of `Curves.read`."""
    totals = np.cumsum([(0.0, 0.0, 0.0), *((jump.rate, jump.dividend, 0.0) for jump in jumps)], axis=0)
    return totals[np.searchsorted([jump.time for jump in jumps], times)].T

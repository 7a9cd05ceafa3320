"""A surface of Black volatilities, as the calibration reads it: by day, and by y = ln(strike / forward)."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._market.curves import Floats

_SIDE, _FARTHEST, _BUNCHING = 24, 5.5, 2.2  # readings a side, how many deviations they span, and how they thin out
_STRIDES = np.diff(np.sinh(np.linspace(0, _BUNCHING, _SIDE + 1))) * (_FARTHEST / math.sinh(_BUNCHING))
_LEAST, _MOST = 0.3, 4.0  # a stride follows the deviation underfoot, within these multiples of that at the money
READINGS = 2 * _SIDE + 1

_TRADED, _UNTRADED = 1.3, 1.7  # in deviations: the 10-delta strike is at the first
_STEEPEST_RISE, _STEEPEST_FALL = 0.52, -0.8
"""Of d ln(deviation) / d ln|y|. By Lee's moment formula, no wing rises for long faster than at one half."""
_DOUBT = 40.0  # e-folds of trust lost over one deviation, times the square of the excess steepness


class DeltaType(NamedTuple):
    is_spot: bool
    is_premium_adjusted: bool


class Surface(Protocol):
    """Days are whole, and count from its reference date. The forward is that of a spot without cash dividends."""

    def forward(self, day: float) -> float: ...

    def foreign_discount(self, day: float) -> float: ...

    def years(self, day: float) -> float:
        """The time by which it quotes volatility."""

    def deviation(self, day: float, y: float) -> float:
        """The square root of the Black variance. NaN where it has none."""

    def date(self, day: int) -> str: ...


class Smile(NamedTuple):
    """The readings of one day."""

    y: Floats  # ascending
    deviations: Floats
    trust: Floats
    """From 1 where vanillas trade, to 0 where the surface cannot be read or its wing has left what a market can be."""


def read_smile(deviation_at: Callable[[float], float], at_the_money: float) -> Smile:
    """Walks out from the forward, so that a fat wing is followed as far as a thin one, in its own deviations.

    An interpolation that is extrapolated may reach any volatility. Trust, once lost, is not regained further out, and
    it is lost gradually, so that prices stay smooth in the quotes.
    """
    centre = deviation_at(0.0)
    rows = [(0.0, centre, 1.0) if centre > 0 else (0.0, at_the_money, 0.0)]
    for side in (-1, 1):
        y, underfoot, trust, distance = 0.0, at_the_money, 1.0, 0.0
        last_y, last = 0.0, rows[0][1]
        for stride in _STRIDES.tolist():
            y, distance = y + side * stride * underfoot, distance + stride
            deviation = deviation_at(y) if trust > 1e-12 else math.nan
            if not deviation > 0:
                rows.append((y, underfoot, 0.0))
                continue
            if distance > _TRADED and last_y:
                steepness = math.log(deviation / last) / math.log(y / last_y)
                excess = max(steepness - _STEEPEST_RISE, (_STEEPEST_FALL - steepness) / 4, 0.0)
                trust *= math.exp(-_DOUBT * excess**2 * stride * min((distance - _TRADED) / (_UNTRADED - _TRADED), 1))
            rows.append((y, deviation, trust))
            last_y, last = y, deviation
            underfoot += trust * (min(max(deviation, _LEAST * at_the_money), _MOST * at_the_money) - underfoot)
    return Smile(*np.array(sorted(rows)).T)

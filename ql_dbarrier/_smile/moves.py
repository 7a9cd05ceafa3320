"""How a surface's readings move with the market."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from .._market.curves import Floats, Shift
from .surface import DeltaType, Smile

Sticky = Literal[
    "strike",
    "moneyness",
    "delta",
    "spot_delta",
    "forward_delta",
    "premium_adjusted_spot_delta",
    "premium_adjusted_forward_delta",
]
"""What a volatility stays attached to when the market moves. With "delta" alone, the surface tells which kind."""

_PILLARS = (-0.1, -0.25, 0.25, 0.1)


def forward_shift(shift: Shift, day: float) -> float:
    """What it adds to the logarithm of the forward."""
    return shift.spot + (shift.rate - shift.dividend) * day / 365


def strike_of(delta: float, deviation_at: Callable[[float], float], kind: DeltaType, discount: float) -> float:
    """ln(strike / forward) for a delta, which is negative for a put. NaN if no strike has it."""
    side, target, y = math.copysign(1.0, delta), abs(delta) / (discount if kind.is_spot else 1.0), 0.0
    for _ in range(100):
        deviation = deviation_at(y)
        if kind.is_premium_adjusted:
            y, last = -deviation * (side * ndtri(target * math.exp(-y)) + deviation / 2), y
        else:
            y, last = -deviation * (side * ndtri(target) - deviation / 2), y
        if not abs(y) < 50:
            return math.nan
        if abs(y - last) <= 1e-11 * deviation:
            return float(y)
    return math.nan


def at_fixed_deltas(smile: Smile, kind: DeltaType, discount: float, rise: float, dividend: float) -> Floats:
    """Where each reading goes when deviations `rise` and the integrated foreign rate grows by `dividend`.

    The usual pillars keep their deltas, the straddle stays neutral, and the strikes between them follow smoothly.
    """
    is_read = smile.trust > 0

    def deviation_at(y: float) -> float:
        return float(np.interp(y, smile.y[is_read], smile.deviations[is_read]))

    def moved(delta: float, deviation: float) -> float:
        return strike_of(delta, lambda _: deviation + rise, kind, discount * math.exp(-dividend))

    sign, centre = -1 if kind.is_premium_adjusted else 1, deviation_at(0.0)
    shifts = {sign * centre**2 / 2: sign * rise * (centre + rise / 2)}
    for delta in _PILLARS:
        y = strike_of(delta, deviation_at, kind, discount)
        if math.isfinite(shift := moved(delta, deviation_at(y)) - y):
            shifts[y] = shift
    knots, values = np.array(sorted(shifts.items())).T
    if len(knots) < 2:
        return smile.y + values[0]
    spline, inside = CubicSpline(knots, values, bc_type="natural"), smile.y.clip(knots[0], knots[-1])
    return smile.y + spline(inside) + spline(inside, 1) * (smile.y - inside)

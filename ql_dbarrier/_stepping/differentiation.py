"""Derivatives by moving an input and pricing again."""

import math
from collections.abc import Callable, Collection
from functools import cache
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats, Shift

ANYWHERE = (-math.inf, math.inf)
_ROUGH = 0.01  # An error of this share of a slope suggests that the points straddle a kink.


class Stencil(NamedTuple):
    """How to difference a function whose values ripple by the share `noise` as its input moves."""

    points_a_side: int
    noise: float

    @property
    def span(self) -> float:
        """How far out the last point lies, as a share of the scale on which the function changes.

        With n points a side and a span h, a second derivative is off by about h**(2n) from truncation and by
        noise / h**2 from the ripple. This span makes the two equal, which is where their sum is least.
        """
        return self.noise ** (1 / (2 * self.points_a_side + 2))


class Derivatives(NamedTuple):
    """Each has an entry for each of the function's results."""

    first: Floats
    second: Floats
    error: Floats
    """That of `first`: how far it moves if the last point is left out."""


def differentiate(
    function: Callable[[float], Floats], scale: float, stencil: Stencil, room: tuple[float, float] = ANYWHERE
) -> Derivatives:
    """At zero, from points strictly inside `room`. `scale` is the distance over which the function changes much."""
    count, (low, high) = stencil.points_a_side, room
    step, points = min(stencil.span * scale, (high - low) / 8) / count, range(-count, count + 1)
    if min(-low, high) <= count * step:  # One side alone needs a further point to be as accurate.
        points = range(2 * count + 2) if high > -low else range(0, -2 * count - 2, -1)
    (weights, fewer), centre = _weights(points), function(0.0)

    def with_step(step: float) -> Derivatives:
        rises = np.array([function(point * step) if point else centre for point in points]) - centre
        first = weights[1] @ rises / step
        return Derivatives(first, 2 * weights[2] @ rises / step**2, np.abs(first - fewer[1] @ rises[:-1] / step))

    found = with_step(step)
    if count > 1 and found.error[0] > max(_ROUGH * abs(found.first[0]), 1e4 * stencil.noise * abs(centre[0]) / step):
        return min(found, with_step(step / 4), key=lambda each: each.error[0])
    return found


@cache
def _weights(points: range) -> tuple[Floats, Floats]:
    """Those that give the coefficients of the polynomial through these points, and through all but the last."""
    powers = np.vander(points, increasing=True)
    return np.linalg.inv(powers).astype(float), np.linalg.inv(powers[:-1, :-1]).astype(float)


def bumped_greeks(
    shifted: Callable[[Shift], Floats],
    names: Collection[str],
    spot: float,
    scales: Shift,
    stencil: Stencil,
    room: tuple[float, float] | None = None,
) -> dict[str, float]:
    """The named Greeks, and any that come with them. `shifted` gives the value and then its slope in log spot.

    If `room` says how far log spot may move, the slope is not used: spot is moved instead.
    """
    shifted, found = cache(shifted), dict[str, float]()

    def along(name: str, start: Shift = Shift(), within: tuple[float, float] = ANYWHERE) -> Derivatives:  # noqa: B008
        return differentiate(lambda by: shifted(start._replace(**{name: by})), getattr(scales, name), stencil, within)

    if room and ("delta" in names or "gamma" in names):
        slope, curvature, _ = along("spot", within=room)
        found |= {"delta": slope[0] / spot, "gamma": (curvature[0] - slope[0]) / spot / spot}
    if "vega" in names or "volga" in names or ("vanna" in names and not room):
        slope, curvature, _ = along("vol")
        found |= {"vega": slope[0], "volga": curvature[0]} | ({} if room else {"vanna": slope[1] / spot})
    if room and "vanna" in names:
        cross = differentiate(lambda vol: along("spot", Shift(vol), room).first, scales.vol, stencil)
        found["vanna"] = cross.first[0] / spot
    for name, curve in ("rho", "rate"), ("dividend_rho", "dividend"):
        if name in names:
            found[name] = along(curve).first[0]
    return found

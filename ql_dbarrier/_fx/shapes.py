"""The functions of y that a slice's ln a is a sum of. Each is analytic, and levels off in both wings."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._market.curves import Floats
from .smiles import Smile

_REACH = 2.0  # deviations, beyond which a lean shape levels off
_ROUNDING = 0.3  # deviations, over which it bends at each inner quote
_STEPS = 18
_MARGIN = 0.6  # deviations, by which the steps pass the outermost quotes
_BENDS = np.diff(np.eye(_STEPS + 2))[1:-1]
ROUGHNESS = np.pad(0.5 * np.eye(_STEPS) + _BENDS @ _BENDS.T, (1, 0))
"""Of a supple shape: the quadratic form that adds up its squared slopes and bends."""


class Lean(NamedTuple):
    """One coefficient for each quote: a line with rounded corners, in a coordinate that levels off."""

    centre: float
    scale: float
    corners: tuple[float, ...]

    @classmethod
    def of(cls, smile: Smile) -> "Lean":
        """The corners are at the inner strangle's strikes and between them, which follow from the quotes alone."""
        *inner, (_, _, _, put, call) = smile.wings
        centre, scale = (put + call) / 2, _REACH * smile.money[1]
        corners = (centre, *(strike for wing in inner for strike in wing[3:]))
        return cls(centre, scale, tuple(math.tanh((corner - centre) / scale) for corner in corners))

    def basis(self, y: Floats) -> Floats:
        basis = np.ones((len(y), len(self.corners) + 2))
        basis[:, 1] = level = np.tanh((y - self.centre) / self.scale)
        basis[:, 2:] = np.sqrt(np.subtract.outer(self.corners, level) ** 2 + (_ROUNDING / _REACH) ** 2).T
        return basis


class Supple(NamedTuple):
    """A constant and many smooth steps, for quotes that no lean shape meets."""

    first: float
    last: float

    @classmethod
    def of(cls, smile: Smile) -> "Supple":
        strikes = [*smile.points(smile.likely_butterflies())[0], *(y for wing in smile.wings for y in wing[3:])]
        return cls(np.nanmin(strikes) - _MARGIN * smile.money[1], np.nanmax(strikes) + _MARGIN * smile.money[1])

    def basis(self, y: Floats) -> Floats:
        places = (y - self.first) / (self.last - self.first) * (_STEPS - 1)
        return np.column_stack([np.ones(len(y)), ndtr(np.subtract.outer(places, np.arange(_STEPS)) / 0.8)])

"""The implied volatility of the fitted local volatility, at any time and strike.

Far from the money a price is too small to invert. The implied variance itself stays smooth and of moderate size there,
so it is marched through each slice by its own equation. Near the money each slice is then tied to the fit's prices.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from .._market.curves import Floats
from .._smile.dupire import black
from .._smile.stencils import cubic_weights
from .kernels import march
from .slices import Slice, nodes

_PARTS = 2
_SHARES = (
    np.linspace(0, 1, 97) ** 2.5
)  # of a slice, in short steps at first, where the local volatility has just jumped
_KEPT = 3  # one step in so many
_TRUSTED = 3.5  # deviations, about which the fit's prices give way
_REMEMBERED = 256


class ImpliedVariance:
    """Total variance by the clock τ and y = ln(strike / forward). It is flat beyond a y of about ±20."""

    def __init__(self, slices: Sequence[Slice]) -> None:
        self._y = y = nodes(slices[0].smile.money[1], _PARTS)
        self._ends = np.array([0.0, *(each.clock for each in slices)])
        self._tables: list[Floats] = []
        self._smiles: dict[float, CubicSpline] = {}
        for start, each in zip(self._ends, slices, strict=False):
            variances, clock = np.exp(each.log_variances(y)), start + (each.clock - start) * _SHARES
            w = np.zeros((len(clock), len(y)))
            if self._tables:
                w = np.tile(self._tables[-1][-1], (len(clock) + 1, 1))
                march(y, variances, np.append(start, clock), w)
            else:
                self._at_once = _short_limit(y, variances)
                w[1] = clock[1] * self._at_once
                march(y, variances, clock, w)
            table = w[-len(clock) :: _KEPT]
            self._tables.append(table + np.outer(_SHARES[::_KEPT], _correction(y, table[-1], each.prices)))

    def per_clock(self, clock: float, y: Floats) -> Floats:
        """The total variance over τ, which has a limit as τ vanishes."""
        if (smile := self._smiles.get(clock)) is None:
            if len(self._smiles) >= _REMEMBERED:
                self._smiles = {}
            smile = self._smiles[clock] = CubicSpline(self._y, np.log(self._on_nodes(clock)))
        return np.exp(smile(np.clip(y, self._y[0], self._y[-1])))

    def _on_nodes(self, clock: float) -> Floats:
        at = min(max(int(self._ends.searchsorted(clock)), 1), len(self._tables)) - 1
        start, end = self._ends[at : at + 2]
        if clock <= end * _SHARES[1] and not at:
            return self._at_once
        places, weights = cubic_weights(_SHARES[::_KEPT], np.array([(clock - start) / (end - start)]))
        return weights[0] @ self._tables[at][places[0]] / clock


def _short_limit(y: Floats, variances: Floats) -> Floats:
    """At short times the implied volatility is the harmonic mean of the local one (Berestycki, Busca and Florent)."""
    distances, middle = cumulative_trapezoid(variances**-0.5, y, initial=0), len(y) // 2
    distances -= distances[middle]
    distances[middle] = math.inf
    return np.where(y == 0, variances, (y / distances) ** 2)


def _correction(y: Floats, w: Floats, prices: Floats) -> Floats:
    """What to add to w for it to give these prices, which are on fewer nodes. It fades out in the wings."""
    coarse, deviations = y[::_PARTS], np.sqrt(w[::_PARTS])
    trust = np.exp(-(np.minimum(np.abs(coarse) / deviations / _TRUSTED, 2.0) ** 8))
    found = deviations
    for _ in range(2):
        given, vegas = black(coarse, found)
        found = found + (prices - given) / (vegas + 1e-7)
        found = found.clip(0.9 * deviations, 1.1 * deviations)
    return CubicSpline(coarse, trust * (found**2 - deviations**2))(y)

"""E[v | spot], from the paths themselves as they go: the particle method of Guyon and Henry-Labordère.

Ripples in the leverage make ripples in the paths, which feed them. So the estimate must be stiff, and yet follow the
sharp dip that a large sigma leaves near the money. The local variance has that dip too, and so serves as a regressor.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from ..._market.curves import Floats

BINS = 256
SCALE = 2.0  # Deviations. The bins are nearly even within it, and reach to infinity.
_STIFFNESS, _TENSION = 3e7, 20.0  # Against bends and slopes, in paths: a bin with few leans on its neighbours.
_RIDGE = 10.0  # In paths. It leaves out a local variance that has no detail to lend.
_PASSES = 4
_CENTRES = (np.arange(BINS) + 0.5) * (2 / BINS) - 1
PLACES = _CENTRES / np.sqrt(1 - _CENTRES**2)
"""The middle of each bin, in scales from the centre."""


def _penalty() -> Floats:
    """As the lower bands of a symmetric matrix."""
    first, second = (np.diff(np.eye(BINS), order, axis=0) for order in (1, 2))
    matrix = _STIFFNESS * second.T @ second + _TENSION * first.T @ first
    return np.array([np.pad(np.diagonal(matrix, -band), (0, band)) for band in range(3)])


class Leverage:
    """Holds ln(E[v | spot] / E[v]) by bin, and the broad part of its last change."""

    def __init__(self) -> None:
        self._penalty, self._logarithms, self._change = _penalty(), np.zeros(BINS), np.zeros(BINS)

    def measure(self, counts: Floats, totals: Floats, log_variances: Floats) -> None:
        """From the paths in each bin, the sum of their v / E[v], and the logarithm of the local variance there.

        A penalised gamma regression, whose condition is that v / E[v | spot] has a mean of one near every spot. That is
        just what gives back the local variance.
        """
        bands, logarithms = self._penalty.copy(), self._logarithms
        bands[0] += counts

        def smoothed(weighted: Floats) -> Floats:
            return solveh_banded(bands, weighted, lower=True, check_finite=False)

        detail = log_variances - smoothed(counts * log_variances)
        for _ in range(_PASSES):
            weighted = counts * logarithms + np.minimum(totals * np.exp(-logarithms) - counts, 3 * counts)
            share = float(detail @ weighted / (detail @ (counts * log_variances) + _RIDGE))
            logarithms = smoothed(weighted) + min(max(share, 0.0), 1.0) * detail
        reached = logarithms[counts > 0]
        logarithms = logarithms.clip(reached.min(), reached.max())
        self._logarithms, self._change = logarithms, smoothed(counts * (logarithms - self._logarithms))

    def log_means(self, ahead: float, centre: float, scale: float) -> Callable[[Floats], Floats]:
        """As a function of y, carried on by `ahead` times its last change, to the middle of the coming step."""
        logarithms = self._logarithms + ahead * self._change
        return lambda y: np.interp((y - centre) / np.hypot(scale, y - centre), _CENTRES, logarithms)

"""E[v | spot], from the paths themselves as they go: the particle method of Guyon and Henry-Labordère."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solveh_banded

from ..._market.curves import Floats

BINS = 256
SCALE = 2.0  # Deviations. The bins are nearly even within it, and reach to infinity.
_STIFFNESS, _TENSION = 2e5, 20.0  # Against bends and slopes, in paths: a bin with few leans on its neighbours.
_PASSES = 4
_CENTRES = (np.arange(BINS) + 0.5) * (2 / BINS) - 1


def _penalty() -> Floats:
    """As the lower bands of a symmetric matrix."""
    first, second = (np.diff(np.eye(BINS), order, axis=0) for order in (1, 2))
    matrix = _STIFFNESS * second.T @ second + _TENSION * first.T @ first
    return np.array([np.pad(np.diagonal(matrix, -band), (0, band)) for band in range(3)])


class Leverage:
    """Holds ln(E[v | spot] / E[v]) by bin, for the last two times at which it was measured."""

    def __init__(self) -> None:
        self._penalty, self._now, self._before = _penalty(), np.zeros(BINS), np.zeros(BINS)

    def measure(self, counts: Floats, totals: Floats) -> None:
        """From the paths in each bin, and the sum of their v / E[v].

        A penalised gamma regression, whose condition is that v / E[v | spot] has a mean of one near every spot. That is
        just what gives back the local variance.
        """
        bands, logarithms = self._penalty.copy(), self._now
        bands[0] += counts
        for _ in range(_PASSES):
            excess = np.minimum(totals * np.exp(-logarithms) - counts, 3 * counts)
            logarithms = solveh_banded(bands, counts * logarithms + excess, lower=True, check_finite=False)
        reached = logarithms[counts > 0]
        self._before, self._now = self._now, logarithms.clip(reached.min(), reached.max())

    def log_means(self, ahead: float, centre: float, scale: float) -> Callable[[Floats], Floats]:
        """As a function of y, carried on by `ahead` times its last change, to the middle of the coming step."""
        logarithms = self._now + ahead * (self._now - self._before)
        return lambda y: np.interp((y - centre) / np.hypot(scale, y - centre), _CENTRES, logarithms)

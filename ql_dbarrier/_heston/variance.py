"""The variance: one polynomial in ln(v + offset), known by its values at Gauss's nodes for where v spends its time.

Collocation there is close to Galerkin's method with that weight, which is stable and needs no condition at either end.
Nodes spread over an interval are not: a condition raises a boundary layer, and without one they can blow up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg.lapack import dsterf

from .._market.curves import Floats
from .._market.heston import Heston
from .blocks import recurrence
from .transform import feller, variance_law

_MOMENTS = np.linspace(0.0, 1.0, 9) ** 2  # of the life
_SAFE_COUNT, _SAFE_GROWTH = 30, 10.0  # the second in e-folds over the life
_POINTS, _WEIGHTS = leggauss(240)
_POINTS = (1 + _POINTS) / 2


class VarianceNodes(NamedTuple):
    """A function is held as its values times `unit`, since far out they are large noise that would swamp the rest."""

    nodes: Floats
    first: Floats  # the matrix that differentiates by v
    second: Floats
    offset: float
    barycentric: Floats

    @property
    def unit(self) -> Floats:
        """How the constant 1 is held."""
        return abs(self.barycentric)

    def spacing(self, variance: float) -> float:
        return float(np.interp(variance, (self.nodes[1:] + self.nodes[:-1]) / 2, np.diff(self.nodes)))

    def at(self, variance: float) -> Floats:
        """Three rows: those that interpolate the function, and its first two derivatives.

        On a barrier the value at zero variance need not be the limit of those above, so that node is left out.
        """
        gaps = np.log((variance + self.offset) / (self.nodes + self.offset))
        terms = self.barycentric / np.where(abs(gaps) < 1e-100, 1e-100, gaps)
        row = terms / terms.sum() / self.unit
        # Derivatives are polynomials only in the logarithm.
        by_log, stretch = self.first * (self.nodes + self.offset)[:, None], variance + self.offset
        slope = row @ by_log
        rows = np.array([row, slope / stretch, (slope @ by_log - slope) / stretch**2])
        if self.nodes[0] == 0 and variance > self.nodes[1]:
            signs = np.sign(self.barycentric)  # weights that sum any polynomial of a lower degree to zero
            rows -= np.outer(rows[:, 0] * signs[0], signs)
        return rows

    def operators(self, model: Heston, tilt: float) -> Floats:
        """What multiplies w, w_x and w_xx in the pricing equation of w = exp(−tilt·x)·value, but for the rates."""
        v, mixed = self.nodes, model.rho * model.sigma * self.nodes[:, None] * self.first
        drift, diffusion = model.kappa * (model.theta - v) + tilt * model.rho * model.sigma * v, model.sigma**2 * v / 2
        own = drift[:, None] * self.first + diffusion[:, None] * self.second + np.diag(tilt * (tilt - 1) / 2 * v)
        return np.array([own, mixed + np.diag((tilt - 0.5) * v), np.diag(v / 2)])


def lay_variances(model: Heston, expiry: float, tilt: float, count: int, offset: float) -> VarianceNodes:
    """With fewer nodes than asked, if a narrow band has no use for them and they would let rounding errors grow."""
    while True:
        variances = _lay(model, expiry, tilt, count, offset)
        if count <= _SAFE_COUNT:
            return variances
        growth = np.linalg.eigvals(variances.operators(model, 0.0)[0]).real.max() * expiry
        if growth < _SAFE_GROWTH:
            return variances
        count -= count // 8


def _lay(model: Heston, expiry: float, tilt: float, count: int, offset: float) -> VarianceNodes:
    """If the variance can get near zero, the first node is there."""
    # The weight is a sum of bells in √v, each wide enough to meet the last and to leave room for vega's shift.
    means, spreads = variance_law(model, expiry * _MOMENTS, tilt)
    centres, gaps = np.sqrt(means[1:]), np.diff(np.sqrt(means))
    # Few nodes are best spent short of the tails, but many laid so would have modes that grow out of the rounding.
    narrowing = max(0.55, count / 64)
    widths = np.sqrt(np.maximum(narrowing * spreads[1:], gaps**2 + 2e-4 * means[1:] + 1e-8 * means.max()))
    reach = math.sqrt(2.2 * count) * widths
    low, high = max((centres - reach).min(), 0.0) ** 2, (centres + reach).max() ** 2
    if low:  # a logarithm would stretch the empty tail towards zero, and modes would grow there
        offset = max(offset, float(means.mean()))
    span = math.log1p((high - low) / (low + offset))

    def variances(shares: Floats) -> Floats:
        return low + (low + offset) * np.expm1(span * shares)

    bells = np.exp(-(((np.sqrt(variances(_POINTS))[:, None] - centres) / widths) ** 2))
    weights = _WEIGHTS * (bells @ (np.sqrt(_MOMENTS[1:]) / widths))
    if low:
        shares = _gauss_nodes(weights, count)
    else:  # Radau's
        shares = np.append(0.0, _gauss_nodes(weights * _POINTS ** feller(model), count - 1))
    gaps = shares[:, None] - shares + np.eye(count)
    barycentric = 1 / gaps.prod(axis=1)
    barycentric /= abs(barycentric).max()
    first = np.sign(np.outer(barycentric, barycentric)) / gaps + np.diag((1 / gaps).sum(axis=1) - 2)
    stretch = span * (variances(shares) + offset)[:, None]
    return VarianceNodes(
        variances(shares), first / stretch, (first @ first - span * first) / stretch**2, offset, barycentric
    )


def _gauss_nodes(weights: Floats, count: int) -> Floats:
    """The eigenvalues of the orthogonal polynomials' recurrence."""
    diagonal, beside = recurrence(_POINTS, np.sqrt(weights / weights.sum()), count)
    return dsterf(diagonal, beside[:-1])[0]

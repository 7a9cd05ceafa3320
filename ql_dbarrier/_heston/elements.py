"""Log spot: continuous piecewise polynomials, on elements that narrow where the value is rough."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import eval_legendre

from .._market.curves import Floats
from .blocks import pattern_of

_EXTRA_DEGREE = 4
_WIDENING = 1.2  # away from a fine region, each element is exp(this) times as wide as the last


class FineRegion(NamedTuple):
    """Elements are this wide from `low` to `high`, and widen with the distance from there."""

    low: float
    high: float
    width: float


def lay_edges(fixed: Sequence[float], regions: Sequence[FineRegion]) -> Floats:
    """Ascending edges that include the fixed ones."""
    lows, highs, widths = np.array(regions).T[:, :, None]
    offsets = widths * np.expm1(np.arange(0.0, 32.0, 0.25))
    samples = np.sort(np.concatenate([lows - offsets, highs + offsets], axis=1).ravel())
    edges = [np.array(fixed[:1])]
    for start, end in pairwise(fixed):
        points = np.concatenate([[start], samples[(samples > start) & (samples < end)], [end]])
        middles = (points[1:] + points[:-1]) / 2
        wanted = (widths + _WIDENING * np.maximum(np.maximum(lows - middles, middles - highs), 0.0)).min(axis=0)
        counts = np.concatenate([[0.0], np.cumsum(np.diff(points) / wanted)])
        count = min(int(counts[-1] + 0.8) or 1, 10_000)
        edges += [np.interp(np.arange(1, count) * counts[-1] / count, counts, points), np.array([end])]
    return np.concatenate(edges)


class _Shapes(NamedTuple):
    """On [−1, 1]: P(k) − P(k − 2) for k from the degree down to 2, which vanish at both ends, and then two lines."""

    series: Floats  # Legendre coefficients, a column a shape
    integrals: Floats  # of the products of the shapes: mass, first derivative and second
    nodes: Floats
    weights: Floats


@cache
def _shapes(degree: int) -> _Shapes:
    unit = np.eye(degree + 1)
    bubbles = [unit[k] - unit[k - 2] for k in range(degree, 1, -1)]
    series = np.array([*bubbles, (unit[0] - unit[1]) / 2, (unit[0] + unit[1]) / 2]).T
    nodes, weights = legendre.leggauss(degree + _EXTRA_DEGREE + 1)
    values, slopes = legendre.legval(nodes, series), legendre.legval(nodes, legendre.legder(series))
    integrals = np.array([values * weights @ values.T, values * weights @ slopes.T, -slopes * weights @ slopes.T])
    return _Shapes(series, np.where(abs(integrals) < 1e-12, 0.0, integrals), nodes, weights)


class Mesh:
    """The unknowns are the shapes inside each element, highest first, and then the values at the edges."""

    def __init__(self, edges: Floats, degree: int) -> None:
        self.edges, self._degree, self._shapes = edges, degree, _shapes(degree)
        count, self._halves = len(edges) - 1, np.diff(edges) / 2
        self.size, inside = count * degree + 1, count * (degree - 1)
        self.ends = [inside, self.size - 1]
        lefts = inside + np.arange(count)
        self._unknowns = np.column_stack([np.arange(inside).reshape(count, degree - 1), lefts, lefts + 1])
        self.matrices = np.zeros((3, self.size, self.size))
        """Galerkin's forms of the identity and of the first and second derivatives."""
        rows, columns = self._unknowns[:, :, None], self._unknowns[:, None, :]
        for matrix, integrals, power in zip(self.matrices, self._shapes.integrals, (1, 0, -1), strict=True):
            np.add.at(matrix, (rows, columns), integrals * self._halves[:, None, None] ** power)
        self.is_filled = abs(self.matrices).sum(axis=0) > 0
        self.pattern = pattern_of(self.is_filled)

    def basis(self, points: Floats) -> Floats:
        """A row for each point, of the basis functions there. Beyond the ends, they are level."""
        points = points.clip(self.edges[0], self.edges[-1])
        elements = self.edges[1:-1].searchsorted(points)
        values = _legendres((points - self.edges[elements]) / self._halves[elements] - 1, self._degree)
        rows = np.zeros((len(points), self.size))
        rows[np.arange(len(points))[:, None], self._unknowns[elements]] = values @ self._shapes.series
        return rows

    def derivatives(self, point: float) -> Floats:
        """Three rows: the basis functions at a point, and their first two derivatives.

        Those are worst at an edge, so they come from one polynomial fitted across the elements on both sides.
        """
        first, degree = max(int(self.edges.searchsorted(point)) - 1, 0), self._degree + _EXTRA_DEGREE
        edges = self.edges[first : first + 3]
        (points, weights), half = self._quadrature(edges), (edges[-1] - edges[0]) / 2
        values = _legendres((np.append(points, point) - edges[0]) / half - 1, degree)
        weighted = values[:-1].T * weights
        fit, slope = np.linalg.solve(weighted @ values[:-1], weighted), _differentiation(degree) / half
        basis = self.basis(np.append(points, point))
        return np.vstack([basis[-1], values[-1] @ np.array([slope, slope @ slope]) @ fit @ basis[:-1]])

    def load(self, function: Callable[[Floats], Floats], breaks: Floats) -> Floats:
        """The integrals against the basis of a function that is smooth between the breaks."""
        points, weights = self._quadrature(np.union1d(self.edges, breaks.clip(self.edges[0], self.edges[-1])))
        return self.basis(points).T @ (function(points) * weights[:, None])

    def _quadrature(self, cuts: Floats) -> tuple[Floats, Floats]:
        halves = np.diff(cuts)[:, None] / 2
        return (cuts[:-1, None] + halves * (1 + self._shapes.nodes)).ravel(), (halves * self._shapes.weights).ravel()


def _legendres(points: Floats, degree: int) -> Floats:
    return eval_legendre(np.arange(degree + 1), points[:, None])


@cache
def _differentiation(degree: int) -> Floats:
    """Of a Legendre series."""
    return np.vstack([legendre.legder(np.eye(degree + 1)), np.zeros(degree + 1)])

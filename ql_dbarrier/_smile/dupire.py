"""Local volatility, fitted slice by slice so that Dupire's forward equation gives back the surface's vanillas.

As in Andreasen and Huge (2011), the surface is never differentiated, so noise and kinks make no variance negative.
With y = ln(strike / forward), the option out of the money is worth forward·exp(y/2)·f, undiscounted, where

    ∂f/∂τ = ½ a(y) (f'' − f/4 + δ(y)),

τ is the Black variance at the money, and a is the local variance relative to it. Within a slice a is constant in time.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import ndtr

from .._market.curves import Floats
from .kernels import resolve
from .stencils import cubic_weights, interpolated
from .surface import READINGS, Smile

WIDEST, _CORE = 40.0, 0.5  # Nodes are at core·sinh(n·spacing), with the core in first deviations.
_SPACING, _FINE_SPACING = 0.1, 0.05  # on the coarsest grid: for f, and for the nodes on which ln a is given
_FINEST_LEVEL = 16

_KNOTS = np.r_[0, 0, 0, 0:READINGS:2, READINGS - 1, READINGS - 1, READINGS - 1]
_COUNT = len(_KNOTS) - 4
_BENDS, _SLOPES = np.diff(np.eye(_COUNT), 2, axis=0), np.diff(np.eye(_COUNT), axis=0)
_PENALTY = 3e-3**2 * _BENDS.T @ _BENDS + 3e-4**2 * _SLOPES.T @ _SLOPES + 3e-5**2 * np.eye(_COUNT)
_FLATTENING = 2e-3  # the same for a slope where the surface is not trusted, so that the wings level off there
_SLOPE_READINGS = _KNOTS[2:-3] // 2 + _KNOTS[3:-2] // 2
_USUAL_SHARE = 0.08  # of the variance so far, in one slice
_FAINT = 2e-3  # the normal density at which a vanilla is too cheap for its volatility to count in full
_OUTLIER = 2e-3  # beyond this share of the volatility, a miss counts in proportion and not by its square
_MOST_ROUNDS, _SETTLED, _LONGEST_MOVE = 40, 1e-6, 2.0


def talbot(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Poles and weights that invert a Laplace transform divided by s, at time 1, on Talbot's contour."""
    angle = (np.arange(count) + 0.5) * math.pi / count
    poles = 2 * count * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    slopes = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j
    return poles, -2j * np.exp(poles) * slopes / poles


_POLES, _WEIGHTS = talbot(7)


class Slice(NamedTuple):
    coefficients: Floats  # of ln a
    log_variances: Floats  # ln a, on the fine nodes
    prices: Floats  # f at its end
    misses: Floats  # f at the readings, less the surface's


def black(y: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """f, and its derivative by the deviation."""
    far, half = np.abs(y) / deviations, deviations / 2
    prices = np.exp(-np.abs(y) / 2) * ndtr(half - far) - np.exp(np.abs(y) / 2) * ndtr(-half - far)
    return prices, np.exp(-(far**2 + half**2) / 2) / math.sqrt(2 * math.pi)


def implied(y: Floats, prices: Floats) -> Floats:
    """The deviations that give these f."""
    low, high = np.full(len(y), -20.0), np.full(len(y), 4.0)
    for _ in range(40):
        middle = (low + high) / 2
        is_low = black(y, np.exp(middle))[0] < prices
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.exp(low)


def _sinh_nodes(first_deviation: float, spacing: float) -> Floats:
    """Their spacing grows with |y|, so that they suit every maturity."""
    core = _CORE * first_deviation
    count = math.ceil(math.asinh(WIDEST / core) / spacing)
    return core * np.sinh(spacing * np.arange(-count, count + 1))


def numerov(y: Floats) -> tuple[Floats, Floats]:
    """The mass and stiffness matrices of f'' − f/4 on these nodes, each as three bands."""
    gaps = np.diff(y)
    below, above = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    left, right = (below + above - above**2 / below) / 12, (below + above - below**2 / above) / 12
    mass = np.array([left, (below + above) / 2 - left - right, right])
    return mass, np.array([1 / below, -1 / below - 1 / above, 1 / above]) - mass / 4


class Dupire:
    """Numerov's differences in y, of fourth order, and the exact solution in time."""

    def __init__(self, first_deviation: float, level: int) -> None:
        """Its errors fall with the square of the level, as all the others do, so they are measured with them."""
        self.y = _sinh_nodes(first_deviation, _SPACING / math.sqrt(level))
        self.fine = _sinh_nodes(first_deviation, _FINE_SPACING / min(level, _FINEST_LEVEL))
        self._mass, self._stiffness = numerov(self.y)

    def start(self) -> Slice:
        """Numerov's rule misses the kink at the forward by a twelfth of a cell, so the start allows for that."""
        prices = (self.y == 0) * self.y[len(self.y) // 2 + 1] / 12
        return Slice(np.zeros(_COUNT), np.zeros(len(self.fine)), prices, np.zeros(READINGS))

    def fit(self, earlier: Slice, smile: Smile, variance: float, paid: float, guess: Slice) -> Slice:
        """The slice that follows `earlier`, over which this much variance accrues at the money.

        At its end a dividend takes the share `paid` of the forward, and `smile` is that of what is left.
        """
        if not paid:
            return self._fit(earlier, smile, variance, guess)
        y, factors = _before_dividend(smile.y, paid)
        prices = black(smile.y, smile.deviations)[0] / factors
        fitted = self._fit(earlier, Smile(y, implied(y, prices), smile.trust), variance, guess)
        nodes, scales = _before_dividend(self.y, paid)
        # Spot stops at zero, so a put is worth less by the put struck at the dividend.
        floor = interpolated(self.y, fitted.prices, np.log([paid])) * np.sqrt(paid * np.exp(-nodes)) * (nodes < 0)
        after = interpolated(self.y, fitted.prices + _intrinsic(self.y) * (np.abs(self.y) < 1), nodes)
        is_near = np.abs(nodes) < 4 * self.y[len(self.y) // 2 + 1]
        after = np.where(is_near, after - _intrinsic(nodes), interpolated(self.y, fitted.prices, nodes))
        after = np.where(fitted.prices != 0, (after - floor) * scales, 0.0)
        return fitted._replace(prices=after, misses=fitted.misses * factors)

    def _fit(self, earlier: Slice, smile: Smile, variance: float, guess: Slice) -> Slice:
        knots, span = smile.y[_KNOTS], self._span(earlier, smile)
        y, before = self.y[span], earlier.prices[span]
        spline = BSpline.construct_fast(knots, np.eye(_COUNT), 3)
        basis, stiffness = spline(y.clip(knots[0], knots[-1])), np.ascontiguousarray(self._stiffness[:, span])
        source = (stiffness * _neighbours(before)).sum(axis=0) + (y == 0)
        places, weights = cubic_weights(y, smile.y.clip(y[0], y[-1]))
        reading = np.zeros((READINGS, len(y)))
        np.put_along_axis(reading, places, weights, axis=1)
        # It is the call that is smooth across the forward.
        held = reading @ (before + _intrinsic(y)) - _intrinsic(smile.y)
        held = np.where((y[places[:, 0]] < 0) & (y[places[:, -1]] > 0), held, reading @ before)
        deviations = smile.deviations
        quoted, vegas = black(smile.y, deviations)
        if variance <= 0:
            return earlier._replace(misses=held - quoted)

        units = smile.trust / (deviations * (vegas + _FAINT * np.exp(-(deviations**2) / 8)) + 1e-300)
        units /= 1 + (smile.y / deviations / 2) ** 4
        gap, weighted = units * (held - quoted), units[:, None] * reading

        # A thin slice has little say in the prices. Its penalty shrinks alike, or finer slices would fit worse.
        say = min(variance / deviations[READINGS // 2] ** 2 / _USUAL_SHARE, 1.0)
        penalty = say**2 * (_PENALTY + _FLATTENING**2 * _SLOPES.T * (1 - smile.trust[_SLOPE_READINGS]) @ _SLOPES)

        def attempt(coefficients: Floats) -> tuple[float, Floats, Floats, Floats]:
            mass = self._mass[:, span] * _neighbours(2 / variance * np.exp(-basis @ coefficients))
            growth = np.zeros((len(y), _COUNT + 1))
            resolve(_POLES, _WEIGHTS, mass, stiffness, source, basis, growth)
            table = weighted @ growth
            misses, slopes = gap + table[:, -1], table[:, :-1]
            roots, pull = np.sqrt(1 + (misses / _OUTLIER) ** 2), penalty @ coefficients
            cost = (misses**2 / (roots + 1)).sum() + coefficients @ pull / 2
            return cost, (misses / roots) @ slopes + pull, slopes.T / roots @ slopes + penalty, growth[:, -1]

        coefficients = guess.coefficients
        cost, gradient, curvature, growth = attempt(coefficients)
        damping = 1.0
        for _ in range(_MOST_ROUNDS):
            move = -np.linalg.solve(curvature, gradient)
            if -move @ gradient < (say * _SETTLED) ** 2:
                break
            move *= damping / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
            trial = attempt(coefficients + move)
            if trial[0] < cost:
                coefficients, (cost, gradient, curvature, growth), damping = (
                    coefficients + move,
                    trial,
                    min(2 * damping, 1),
                )
            else:
                damping /= 4

        prices = earlier.prices.copy()
        prices[span] += growth
        logarithms = BSpline.construct_fast(knots, coefficients, 3)(self.fine.clip(knots[0], knots[-1]))
        return Slice(coefficients, logarithms, prices, held + reading @ growth - quoted)

    def _span(self, earlier: Slice, smile: Smile) -> slice:
        """The nodes at which f is more than rounding."""
        low, high = self.y.searchsorted(2.5 * smile.y[[0, -1]])
        held = np.flatnonzero(earlier.prices)
        return slice(max(held.min(initial=low) - 1, 0), held.max(initial=high) + 2)


def _before_dividend(y: Floats, paid: float) -> tuple[Floats, Floats]:
    """Where these strikes were before the drop, and the ratio of f after it to f there."""
    before = np.log1p((1 - paid) * np.expm1(y))
    return before, np.exp((before - y) / 2) / (1 - paid)


def _intrinsic(y: Floats) -> Floats:
    return 2 * np.sinh(np.maximum(-y, 0) / 2)


def _neighbours(values: Floats) -> Floats:
    rows = np.zeros((3, len(values)))
    rows[0, 1:], rows[1], rows[2, :-1] = values[:-1], values, values[1:]
    return rows

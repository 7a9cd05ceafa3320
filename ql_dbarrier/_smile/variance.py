"""Heston's variance, taken relative to its mean m(t), so that w starts at 1 and keeps that mean:

dw = κθ/m (1 − w) dt + σ √(w/m) dW.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .._market.heston import Heston
from .stencils import differences

_SPACING, _CORE = 0.26, 0.2  # on the coarsest grid, w is at core·sinh²(n·spacing)
_SPACING_IN_A_NARROW_BAND = 0.5  # of the root of the length over which the tail falls by e
_EFOLDS = 12.0  # of the tail of w that is left out
_LONGEST_TAIL = 1e3


def calendar_years(days: Floats) -> Floats:
    return days / 365


class StochasticVariance(NamedTuple):
    heston: Heston
    mixings: tuple[float, ...] = (1.0,)
    """Each multiplies sigma for a time."""
    changes: tuple[float, ...] = ()
    """The days on which each but the first takes over."""
    years: Callable[[Floats], Floats] = calendar_years
    """On the model's own clock, from day 0."""

    def mean(self, years: Floats | float) -> Floats:
        model = self.heston
        return np.maximum(
            model.v0 * np.exp(-model.kappa * years) - model.theta * np.expm1(-model.kappa * years), 1e-100
        )

    def paces(self, days: Floats) -> Floats:
        """dt/m over each step between these days."""
        years = self.years(days)
        return (years[1:] - years[:-1]) / self.mean((years[1:] + years[:-1]) / 2)

    def stiffness(self, day: float) -> float:
        """The most variance that w accrues in a day around this one, at w = 1."""
        return (self.heston.sigma * max(self.mixings)) ** 2 / 365 / float(self.mean(day / 365))

    def nodes(self, horizon: float, level: int) -> tuple[Floats, int]:
        """A grid that serves up to this many years, and the place of 1 in it."""
        kappa, sigma = self.heston.kappa, self.heston.sigma * max(self.mixings)
        years = -math.expm1(-kappa * horizon) / kappa if kappa else horizon
        tail = max(sigma**2 / 2 * years / float(self.mean(horizon)), 1e-12)  # over which the density falls by e
        reach = math.sqrt(_EFOLDS * min(tail, _LONGEST_TAIL))
        low, one, top = np.arcsinh(np.array([max(1 - reach, 0), 1, 1 + reach]) / math.sqrt(_CORE))
        start = math.ceil((one - low) / min(_SPACING, _SPACING_IN_A_NARROW_BAND * math.sqrt(tail)))
        spacing = (one - low) / start
        places = np.arange(math.ceil((top - low) / spacing) * level + 1)
        return _CORE * np.sinh(low + places * spacing / level) ** 2, start * level

    def operators(self, w: Floats) -> Floats:
        """For each mixing: w's own operator, per unit of pace, and its part of the mixed one, per root of that."""
        model, (first, second), gaps = self.heston, differences(w), np.diff(w)
        sigmas, drift = model.sigma * np.array(self.mixings)[:, None, None], model.kappa * model.theta * (1 - w)
        # No less diffusion than keeps the weights positive, so at both ends the drift alone leads inward.
        least = np.maximum(drift * np.append(gaps, 0), -drift * np.append(0, gaps))
        own = drift * first + np.maximum(sigmas**2 * w, least) / 2 * second
        own[:, 1:, 0], own[:, :2, -1] = np.outer([drift[0] / gaps[0], drift[-1] / gaps[-1]], [-1, 1])
        return np.stack([own, model.rho * sigmas * w * first], axis=1)


class VarianceGrid(NamedTuple):
    """Without a model it is the one node w = 1."""

    w: Floats = np.ones(1)
    start: int = 0  # the place of 1
    operators: Floats = np.zeros((1, 2, 3, 1))
    model: StochasticVariance | None = None

    def timing(self, days: Floats) -> tuple[Floats | float, np.ndarray | float]:
        """For each step between these days, its pace and the place of its operators."""
        if not self.model:
            return 0.0, 0.0
        return self.model.paces(days), np.searchsorted(self.model.changes, (days[1:] + days[:-1]) / 2)

"""Heston's parameters by least squares on a smile, for stochastic local volatility to start from.

The leverage makes up whatever they miss. What they settle is how much of the smile is put down to a random variance,
so the shape of each smile counts for more than its level. The short tenors, which no Heston model fits, count for less.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from .._heston.transform import log_moment
from .._market.curves import Floats
from .._market.heston import Heston
from .._smile.dupire import black
from .slices import Slice

_KAPPA, _RHO = (0.25, 6.0), 0.85
_WILDNESS = (0.01, 2.5)  # sigma over the root of 2·kappa·theta, which is 1 at Feller's bound
_LEVEL_RANGE = 3.0  # by which the roots of v0 and theta may pass the volatilities at the money
_LEVEL_WEIGHT, _PRIOR_WEIGHT = 0.3, 2e-4
_FULL_WEIGHT_FROM = 0.25  # years
_nodes, _weights = np.polynomial.legendre.leggauss(40)
_FREQUENCIES, _WEIGHTS = 7.5 * (_nodes + 1) ** 2, 15 * (_nodes + 1) * _weights  # over the deviation, up to 30


class HestonFit:
    """Fits at first use. Markets that are moved from one another share it, and so hold the parameters."""

    def __init__(self, slices: Sequence[Slice], years: Sequence[float], given: Heston | None) -> None:
        self._smiles, self._years = [(each.smile, each.butterflies) for each in slices], np.array(years)
        if given is not None:
            self.model = given

    @cached_property
    def model(self) -> Heston:
        points = [smile.points(butterflies) for smile, butterflies in self._smiles]
        tenor = np.concatenate([np.full(len(y), n) for n, (y, _) in enumerate(points)])
        (y, deviations), money = np.hstack(points), np.searchsorted(tenor, tenor)
        levels = np.array([each[1][0] for each in points])
        u = _FREQUENCIES / levels[:, None]
        # Lewis's integral for f, less that of Black's formula at the money, which leaves no pole to integrate past.
        waves = np.exp(-1j * u[tenor] * y[:, None]) * (_WEIGHTS / levels[:, None] / (u * u + 0.25) / math.pi)[tenor]
        control = np.exp(-(u * u + 0.25) * levels[:, None] ** 2 / 2)
        quoted, vegas = black(y, deviations)
        gap, units = black(y, levels[tenor])[0] - quoted, vegas * levels[tenor]
        weights = np.minimum(self._years / min(_FULL_WEIGHT_FROM, self._years[-1]), 1)[tenor]
        variances = np.log(levels**2 / self._years)
        start = np.array([variances[np.argmax(self._years >= 1 / 13)], math.log(1.5), variances[-1], 1.0, 0.0])

        def residuals(x: Floats) -> Floats:
            moments = np.exp(log_moment(_model(x), 0.5 + 1j * u, self._years[:, None]))
            misses = (gap + (waves * (control - moments)[tenor]).sum(axis=1).real) / units
            shapes = np.where(money == np.arange(len(y)), _LEVEL_WEIGHT * misses, misses - misses[money])
            return np.append(weights * shapes, _PRIOR_WEIGHT * (x - start))

        low, high = variances.min() - 2 * math.log(_LEVEL_RANGE), variances.max() + 2 * math.log(_LEVEL_RANGE)
        bounds = np.array([(low, high), np.log(_KAPPA), (low, high), _WILDNESS, (-_RHO, _RHO)]).T
        return _model(least_squares(residuals, start, bounds=bounds, ftol=1e-5, xtol=1e-5, gtol=None, max_nfev=25).x)


def _model(x: Floats) -> Heston:
    v0, kappa, theta = np.exp(x[:3]).tolist()
    return Heston(v0, kappa, theta, float(x[3]) * math.sqrt(2 * kappa * theta), float(x[4]))

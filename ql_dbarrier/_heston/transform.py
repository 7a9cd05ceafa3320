"""The moments of Heston's model, and what they say of where the paths go.

X is the logarithm of spot over its forward. Its moments are E exp(qX) = exp(A + B·v0), where A and B start at zero and
B' = q(q − 1)/2 − (κ − ρσq)B + σ²B²/2, A' = κθB.
"""

import math
from typing import Any

import numpy as np
from scipy.special import log1p

from .._market.curves import Floats
from .._market.heston import Heston

_POWERS = np.geomspace(1e-3, 1e9, 160)


def exponents(model: Heston, q: Any, time: Any) -> tuple[Any, Any]:
    """A and B for complex q, in a form that neither cancels nor divides by zero as σ or κ vanishes."""
    q = np.asarray(q, complex)
    growth, pull, noise = q * (q - 1) / 2, model.kappa - model.rho * model.sigma * q, model.sigma**2
    root = np.sqrt(pull * pull - 2 * noise * growth)
    with np.errstate(all="ignore"):
        # By whichever form of the quadratic's root does not cancel.
        limit = np.where(abs(pull + root) > abs(pull - root), 2 * growth / (pull + root), (pull - root) / noise)
        limit = np.where(np.isfinite(limit) & (growth != 0), limit, 0.0)
        return riccati_solution(growth, root, limit, noise, model.kappa * model.theta, time)


def riccati_solution(growth: Any, root: Any, limit: Any, noise: Any, inflow: Any, time: Any) -> tuple[Any, Any]:
    """A and B, where B' = growth − pull·B + noise·B²/2 and A' = inflow·B.

    root² = pull² − 2·noise·growth, and B settles at limit = (pull − root)/noise.
    """
    span = time * _exprel(-root * time)
    excess = noise * limit * span / 2
    return inflow * limit * (time - span * _logrel(excess)), growth * span / (1 + excess)


def log_moment(model: Heston, q: Any, time: Any) -> Any:
    constant, slope = exponents(model, q, time)
    return constant + slope * model.v0


def explosion_time(model: Heston, q: Any) -> Any:
    """When the moment of real order q becomes infinite."""
    q = np.asarray(q, float)
    growth, pull = q * (q - 1) / 2, model.kappa - model.rho * model.sigma * q
    square = pull * pull - 2 * model.sigma**2 * growth
    root = np.maximum(np.sqrt(abs(square)), 1e-150)
    with np.errstate(all="ignore"):
        time = 2 * np.where(square < 0, np.arctan2(root, -pull), np.arctanh(root / -pull)) / root
    return np.where((growth <= 0) | ((square >= 0) & (pull >= 0)), math.inf, time)


def mean_variance(model: Heston, time: float) -> float:
    """The mean of the variance that has accrued by then."""
    return model.theta * time + (model.v0 - model.theta) * time * float(_exprel(-model.kappa * time))


def feller(model: Heston) -> float:
    """2κθ/σ², or 1 if that is less. Near zero the density of v goes as v^(feller − 1)."""
    inflow = 2 * model.kappa * model.theta
    return inflow / model.sigma**2 if inflow < model.sigma**2 else 1.0


def variance_law(model: Heston, times: Floats, tilt: float = 0.0) -> tuple[Floats, Floats]:
    """The mean of v at these ascending times, and its spread: the density falls about as exp(−(√v − √mean)²/spread).

    Paths are weighted by exp(tilt·X) at the last time.
    """
    slope = float(exponents(model, tilt, times[-1])[1].real) if tilt else 0.0
    pull = model.kappa - model.rho * model.sigma * tilt - model.sigma**2 * max(slope, 0.0)
    span = times * _exprel(-pull * times)
    return model.v0 * np.exp(-pull * times) + model.kappa * model.theta * span, model.sigma**2 * span / 2


def reach(model: Heston, expiry: float, efolds: float, tilt: float = 0.0) -> tuple[float, float]:
    """How far down and up X goes, but for a share exp(−efolds) of the mean of exp(tilt·X), by Doob's inequality."""
    q = tilt + np.array([-_POWERS, _POWERS])
    logs = np.where(explosion_time(model, q) > 1.001 * expiry, log_moment(model, q, expiry).real, math.inf)
    distances = (np.maximum(logs - max(log_moment(model, tilt, expiry).real, 0.0), 0.0) + efolds) / _POWERS
    down, up = np.nan_to_num(distances, nan=math.inf, posinf=math.inf).min(axis=1).tolist()
    return down, up


def last_frequency(model: Heston, time: float, efolds: float) -> float:
    """The frequency beyond which the transform of the density of X is below exp(−efolds); infinite if there is none."""
    decay = np.maximum.accumulate(-log_moment(model, 0.5 + 1j * _POWERS, time).real)
    decay -= decay[0]
    return float(np.interp(efolds, decay, _POWERS, right=math.inf))


def jets(model: Heston, q: Any, time: float, weights: Any) -> Floats:
    """The terms of Re Σ weights·exp(qx + A + Bv) at x = 0 and v = v0, and of its derivatives: x, xx, v, xv and vv.

    A last row has its diffusion: the terms of the pricing equation that do not come from the rates.
    """
    constant, slope = exponents(model, q, time)
    terms = weights * np.exp(constant + slope * model.v0)
    diffusion = model.v0 * (q * (q - 1) / 2 + slope * model.sigma * (model.rho * q + model.sigma / 2 * slope))
    diffusion += model.kappa * (model.theta - model.v0) * slope
    return (np.array([np.ones_like(slope), q, q * q, slope, q * slope, slope * slope, diffusion]) * terms).real


def _exprel(z: Any) -> Any:
    z = np.where(abs(z) < 1e-100, 1e-100, z)
    return np.expm1(z) / z


def _logrel(z: Any) -> Any:
    z = np.where(abs(z) < 1e-100, 1e-100, z)
    return log1p(z) / z

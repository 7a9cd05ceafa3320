"""Lipton's series: Pelsser's, in Heston's model with no correlation and no carry.

The variance v reverts to `mean` at the speed `reversion`, with the volatility `vol_of_vol` × √v.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.polynomial.legendre import leggauss
from sympy import Expr

from . import power_payoffs, prices
from .checker import Checks, equal, holds, proved, resting_on, zero
from .checker.numerics import Number, Point, evaluate
from .problem import between, k, mu, power, sigma, tau, w, x, y
from .sources import pelsser

v, reversion, mean, vol_of_vol, clock, decay, root = sp.symbols("v kappa theta xi V lambda gamma", positive=True)
BY_ROOT = {decay: (root**2 - reversion**2) / (2 * vol_of_vol**2)}
ROOT = {root: sp.sqrt(reversion**2 + 2 * vol_of_vol**2 * decay)}
ON_THE_CLOCK = {mu: -sp.S.Half, sigma: 1, tau: clock}  # time is counted in variance


def mode_rate() -> Expr:
    """Mode k decays at this rate per unit of variance."""
    return pelsser.decay.subs(ON_THE_CLOCK)


def shape(term: Expr) -> Expr:
    """A term of Pelsser's series with no carry, without its decay."""
    return term.subs(ON_THE_CLOCK).subs(clock, 0)


def _variance_equation(f: Expr) -> Expr:
    return -f.diff(tau) + reversion * (mean - v) * f.diff(v) + vol_of_vol**2 * v * f.diff(v, 2) / 2


@cache
def linearised() -> Expr:
    """Riccati's equation for the exponent is u'' + κu' = ξ²λu/2, where u starts at one with no slope."""
    unknown = sp.Dummy()
    first, second = sp.solve((unknown**2 + reversion * unknown - vol_of_vol**2 * decay / 2).subs(BY_ROOT), unknown)
    return (second * sp.exp(first * tau) - first * sp.exp(second * tau)) / (second - first)


def exponent_of(u: Expr) -> Expr:
    return -2 * (reversion * mean * sp.log(u) + v * u.diff(tau) / u) / vol_of_vol**2


def log_transform() -> Expr:
    """ln E exp(-decay × V), for the variance V up to the time tau, in terms of `root`."""
    return exponent_of(linearised())


def _knock_out_mode(point: Point, low: Number, high: Number) -> Number:
    low, high = max(low, 0), min(high, point[w])
    weight = shape(power_payoffs.moment())
    return evaluate(weight, {**point, y: high}) - evaluate(weight, {**point, y: low}) if low < high else 0


def knock_out(model: dict[str, Any], **keywords: Any) -> Number:
    """The series added up, for the keywords of `price` but `vol`, and those of `Heston` in `model`."""
    variance = {v: model["v0"], reversion: model["kappa"], mean: model["theta"], vol_of_vol: model["sigma"]}
    transform = sp.exp(log_transform().subs(ROOT).subs(decay, mode_rate()))

    def survivors(point: Point, low: Number, high: Number) -> Number:
        total, at = mpmath.mpf(0), {**point, **variance, k: 1}
        while (fade := evaluate(transform, at)) > mpmath.eps:
            total, at = total + fade * _knock_out_mode(at, low, high), {**at, k: at[k] + 1}
        return total.real

    terms = prices.terms_of({**keywords, "vol": 1})
    return mpmath.exp(-terms["rate"] * terms["expiry"]) * prices.payoff(terms, prices.point_of(**terms), survivors)


@cache
def _late_touches() -> Callable[..., Any]:
    """For each barrier, term k of the chance that it is touched first, but only after the time tau."""
    fade = sp.exp(log_transform().subs(ROOT).subs(decay, mode_rate()))
    terms = [shape(density) / mode_rate() * fade for density in (pelsser.lower_density, pelsser.upper_density)]
    return sp.lambdify((k, tau, x, w, v, reversion, mean, vol_of_vol), terms, "numpy", cse=True)


def rebates(model: dict[str, Any], **keywords: Any) -> float:
    """The value of a knock-out's rebates, by (23) with each mode's decay replaced by its mean, in double precision."""
    terms = {name: float(term) for name, term in keywords.items() if name not in prices.WORDS}
    spot, lower, upper, expiry, rate = (terms[name] for name in ("spot", "lower", "upper", "expiry", "rate"))
    (nodes, weights), modes = leggauss(64), np.arange(1.0, 3000)[:, None]
    times, frame = expiry * np.append((nodes + 1) / 2, 1), (math.log(spot / lower), math.log(upper / lower))
    with np.errstate(all="ignore"):  # A mode overflows only long after it has died away.
        late = _late_touches()(modes, times, *frame, *(model[name] for name in ("v0", "kappa", "theta", "sigma")))
    ever = np.array([[upper - spot], [spot - lower]]) / (upper - lower)  # as spot is a martingale
    touched = ever - np.where(np.isfinite(late), late, 0).sum(axis=1)
    earned = [terms["rebate_lower"], terms["rebate_upper"]] @ touched * np.exp(-rate * times)
    # By parts, a payment at the touch is one at expiry and the interest on it until then.
    interest = rate * expiry / 2 * weights @ earned[:-1]
    return earned[-1] + (keywords.get("rebate_at", "hit") == "hit") * interest


@proved("With no carry, time and volatility enter term k of (4) and (31) only in the factor exp(−(k²π²/w² + 1/4) V/2).")
def variance_as_a_clock() -> Checks:
    yield equal(mode_rate(), ((k * sp.pi / w) ** 2 + sp.Rational(1, 4)) / 2)
    for term in (pelsser.density, between(power_payoffs.moment(), 0, y)):
        yield equal(term.subs(mu, -(sigma**2) / 2), shape(term) * sp.exp(-mode_rate() * sigma**2 * tau))
        yield holds(shape(term).free_symbols <= {x, y, w, k, power})


@resting_on("the Feynman-Kac formula", "The mean of exp(−λV) is the bond price of Cox, Ingersoll and Ross.")
def mean_decay() -> Checks:
    exponent = log_transform()
    yield zero(_variance_equation(exponent) + vol_of_vol**2 * v * exponent.diff(v) ** 2 / 2 - (decay * v).subs(BY_ROOT))
    yield zero(sp.simplify(exponent.subs(tau, 0)))
    yield equal(decay.subs(BY_ROOT).subs(ROOT), decay)


@resting_on(
    "uniqueness for Heston's equation",
    "With that mean in place of its decay, each term solves Heston's equation and is zero on both barriers.",
)
def heston_equation() -> Checks:
    term, fade = shape(pelsser.density), sp.Function("fade")(tau, v)
    heston = _variance_equation(term * fade) + v * (term.diff(x, 2) - term.diff(x)) * fade / 2
    # What is left is the equation that `mean_decay` shows the mean to solve.
    yield equal(heston, term * (_variance_equation(fade) - mode_rate() * v * fade))
    yield from (zero(term.subs(x, end)) for end in (sp.S.Zero, w))

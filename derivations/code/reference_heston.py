"""Lipton's series in the reference is the derived one, and its tail is bounded."""

import math
from types import SimpleNamespace
from typing import Any

import mpmath
import sympy as sp

from ql_dbarrier import Heston

from .. import greeks, lipton, prices
from ..checker import Checks, agree, at_most, checked, equal, holds, nonnegative, proved, resting_on, zero
from ..lipton import BY_ROOT, decay, mean, reversion, root, v, vol_of_vol
from ..problem import k, tau, w
from .contracts import same
from .heston import MODELS, TRADES
from .loader import other
from .methods import refuses
from .trades import REBATES, Trade

_MODEL = SimpleNamespace(v0=v, kappa=reversion, theta=mean, sigma=vol_of_vol)
_DIGITS = 20


def _code() -> Any:
    return other("reference._lipton")


def _log_mean_decay() -> sp.Expr:
    maths = SimpleNamespace(**vars(sp) | {"sqrt": lambda square: sp.sqrt(sp.expand(square))})
    return _code().log_mean_decay(maths, decay.subs(BY_ROOT), _MODEL, tau)


@proved("`log_mean_decay` and `wave_rate` are the derived ones, and `mean_variance` integrates the variance's mean.")
def mean_decay() -> Checks:
    gap = _log_mean_decay() - lipton.log_transform()
    yield zero(gap.diff(tau))
    yield zero(sp.simplify(gap.subs(tau, 0)))
    yield equal(_code().wave_rate(sp, k, w) + sp.Rational(1, 8), lipton.mode_rate())
    accrued = _code().mean_variance(sp, _MODEL, tau)
    yield equal(accrued.diff(tau), v + reversion * (mean * tau - accrued))
    yield zero(accrued.subs(tau, 0))


@resting_on(
    "the geometric series",
    "`log_decay_tail` bounds the modes left out: the log of mode k's mean decay, over k, falls as k grows.",
)
def tail() -> Checks:
    slope = -_log_mean_decay().diff(v)
    # The rest of the exponent is an integral of this slope over time, so it falls with it.
    yield equal(-_log_mean_decay().subs(v, 0).diff(tau), reversion * mean * slope)
    coth = sp.cosh(root * tau / 2) / sp.sinh(root * tau / 2)
    rising, falling = 1 - (reversion / root) ** 2, reversion / root + coth
    yield equal(slope, 2 * decay.subs(BY_ROOT) / (root * falling))
    yield equal((slope * falling) ** 2 / decay.subs(BY_ROOT), 2 * rising / vol_of_vol**2)
    yield nonnegative(rising.diff(root))
    yield equal(-falling.diff(root), reversion / root**2 + tau / 2 / sp.sinh(root * tau / 2) ** 2)
    from_mode, from_next = (sp.exp(_code().log_decay_tail(sp, n - 1, -decay * n)) for n in (k, k + 1))
    yield equal(from_mode - from_next, sp.exp(-decay * k))
    yield zero(sp.limit(from_mode, k, sp.oo))


@checked("It sums the derived terms, and `enclose` holds that sum however few digits it has.", f"at {_DIGITS} digits")
def knock_outs() -> Checks:
    code = other("reference")
    for model, trade in zip(MODELS * 2, TRADES, strict=True):
        with mpmath.workdps(_DIGITS + 5):
            expected = lipton.knock_out(model, **trade)
        given = {**trade, "model": Heston(**model, rho=0)}
        yield agree(code.price(**given, digits=_DIGITS + 1), expected, _DIGITS).about(trade)
        with code.exclusive():
            valuation = code._valuation(code.read_trade(given, None), "auto", 50)
            balls = [other("reference._balls").enclosure(valuation, depth) for depth in (2, 9, 22)]
        yield from (at_most(abs(expected - centre), radius).about(trade) for centre, radius in balls)


@checked("Where the variance is certain, each knock and rebate has its value at that variance.", f"at {_DIGITS} digits")
def certain_variance() -> Checks:
    later = REBATES | {"rebate_at": "expiry"}
    kinds: list[Trade] = [later, {**REBATES, "rate": 0, "dividend": 0}, {"strike": 130}, {"expiry": 0}]
    kinds += [{**later, "knock": "in", "payoff": "cash"}, {**later, "knock": "koki", "payoff": "asset"}]
    kinds += [{"knock": "in", "payoff": "asset"}]
    for kappa, accrued in ((0, mpmath.mpf(1) / 32), (2, 0.0625 - (1 - mpmath.exp(-1)) / 32)):
        model = Heston(v0=0.0625, kappa=kappa, theta=0.125, sigma=0, rho=0)
        for trade in (TRADES[0] | kind for kind in kinds):
            expected = prices.value(**trade, vol=mpmath.sqrt(2 * accrued))
            miss = abs(other("reference").price(**trade, model=model, digits=_DIGITS + 1) - expected)
            yield at_most(miss, expected / 10**_DIGITS).about(trade)


@checked("Its Greeks are those of the flat market when the variance stays put, live or settled.", "at 15 digits")
def certain_greeks() -> Checks:
    still, later = Heston(v0=0.0625, kappa=2, theta=0.0625, sigma=0, rho=0), REBATES | {"rebate_at": "expiry"}
    for trade in (TRADES[0] | kind for kind in (later, later | {"spot": 130}, {"spot": 130}, {"spot": 80 + 2**-20})):
        result, expected = (
            other("reference").greeks(**trade, model=still, digits=16),
            greeks.by_differences(**trade, vol=0.25),
        )
        for name in (name for name in expected if "rho" not in name):
            yield same(getattr(result, name), mpmath.chop(expected[name], 1e-30), 15).about(f"the {name} of {trade}")


@checked("When it is random, its vega is for a shift of √v0 and √theta alike.", "at 8 digits")
def vega() -> Checks:
    model, trade, step = MODELS[0], TRADES[0], mpmath.mpf("1e-7")
    with mpmath.workdps(20):
        moved = (
            {name: (mpmath.sqrt(model[name]) + change) ** 2 for name in ("v0", "theta")} for change in (step, -step)
        )
        higher, lower = (lipton.knock_out(model | each, **trade) for each in moved)
    result = other("reference").greeks(**trade, model=Heston(**model, rho=0), digits=9)
    yield agree(result.vega, (higher - lower) / (2 * step), 8)


@checked("It refuses what the series does not hold for.", "on examples")
def refusals() -> Checks:
    model = Heston(**MODELS[0], rho=0)
    kinds: list[Trade] = [{"model": Heston(**MODELS[0], rho=0.5)}, {"dividend": 0}, {"lower_growth": 0.1}]
    kinds += [{"upper_growth": 0.1}, {"upper": math.inf}, {"knock": "in"}, {"rebate": 1}, {"monitoring": 2}]
    kinds += [{"knock": "kiko", "out_after_in": True, "payoff": "none", "rebate_upper": 1}]
    for kind in (*kinds, {"method": "images"}):
        yield holds(refuses(other("reference").price, **TRADES[0] | {"model": model} | kind)).about(kind)

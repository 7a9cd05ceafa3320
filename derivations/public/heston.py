"""Under Heston's model, the values are Lipton's, Black and Scholes's or QuantLib's, wherever one of those applies."""

import math
from dataclasses import replace

import mpmath
import QuantLib as ql

import ql_dbarrier as dbl

from .. import dates, greeks, lipton
from ..checker import Checks, checked
from ..code.heston import MODELS, TRADES
from ..code.trades import REBATES, Trade
from .dates import ON_DAYS, differences
from .tools import (
    GREEK_SHARE,
    IN_DAYS,
    IN_UNITS,
    WITH_REBATES,
    by_quantlib,
    greeks_near,
    heston_engine,
    heston_of,
    near,
    of_spot,
    on_today,
    option_of,
)

_SERIES, _GRID, _PEER = 1e-11, 1e-5, 5e-4
SKEWED = dbl.Heston(v0=0.05, kappa=1.5, theta=0.07, sigma=0.5, rho=-0.6)
_STILL = replace(SKEWED, v0=IN_DAYS["vol"] ** 2, theta=IN_DAYS["vol"] ** 2, sigma=1e-9)  # QuantLib refuses zero
_NO_BARRIER: Trade = {"lower": 0, "upper": math.inf}
# From a corridor that needs one mode, to barriers that no path reaches.
_SHAPES: list[Trade] = [{"lower": 100 - reach, "upper": 100 + reach} for reach in (4, 8)]
_SHAPES += [{"lower": 1, "upper": 120}, {"lower": 80, "upper": 1e4, "expiry": 0.125}]


def without_vol(trade: Trade) -> Trade:
    return {name: term for name, term in trade.items() if name != "vol"}


def by_lipton(model: dict[str, float], trade: Trade) -> float:
    with mpmath.workdps(18):
        payoff = float(lipton.knock_out(model, **trade))
    return payoff + ("rebate_lower" in trade and lipton.rebates(model, **trade))


@checked("With no correlation and no carry, `price` gives the sum of the derived terms.", of_spot(_SERIES))
def knock_outs() -> Checks:
    for model in (*MODELS, MODELS[0] | {"sigma": 0.02}):
        for trade in (*TRADES, *(TRADES[0] | shape for shape in _SHAPES)):
            yield near(dbl.price(**trade, model=dbl.Heston(**model, rho=0)), by_lipton(model, trade), _SERIES, trade)


@checked("So it does for a rebate at either barrier, paid at the touch or at expiry.", of_spot(_SERIES))
def rebates() -> Checks:
    kinds: list[Trade] = [REBATES, REBATES | {"rebate_at": "expiry"}, {"rebate_lower": 3, "rebate_upper": 0}]
    kinds += [REBATES | {"rate": -0.03, "dividend": -0.03, "spot": 88}]
    for model in MODELS:
        for trade in (TRADES[0] | kind for kind in kinds):
            yield near(dbl.price(**trade, model=dbl.Heston(**model, rho=0)), by_lipton(model, trade), _SERIES, trade)


@checked("Its delta, gamma and vega there are the derivatives of that sum.", IN_UNITS)
def lipton_greeks() -> Checks:
    model, trade = MODELS[0], TRADES[0] | REBATES

    def shifted(vol: float, rate: float, dividend: float, **terms: float) -> float:
        moved = {name: (math.sqrt(model[name]) + vol) ** 2 for name in ("v0", "theta")}
        return by_lipton(model | moved, trade | terms)

    expected = differences(shifted, trade | {"vol": 0})
    expected = {name: expected[name] for name in ("delta", "gamma", "vega", "vanna", "volga")}
    yield from greeks_near(dbl.greeks(**trade, model=dbl.Heston(**model, rho=0)), expected, GREEK_SHARE, trade)


@checked("With a variance that stays put, the grid gives the derived values, on dates too.", of_spot(_GRID))
def constant_variance() -> Checks:
    with on_today():
        for trade in (WITH_REBATES | {"knock": "kiko"}, *ON_DAYS):
            engine = heston_engine(trade, _STILL)
            yield near(option_of(trade, engine).NPV(), dates.value(**trade), _GRID, trade)


@checked("It gives the derived Greeks there too.", IN_UNITS)
def constant_variance_greeks() -> Checks:
    result = dbl.greeks(**without_vol(WITH_REBATES), model=_STILL)
    yield from greeks_near(result, greeks.by_differences(**WITH_REBATES), GREEK_SHARE, WITH_REBATES)


def vanilla(trade: Trade, model: dbl.Heston) -> float:
    return by_quantlib(trade | _NO_BARRIER, ql.AnalyticHestonEngine(heston_of(trade, model), 1e-12, 100_000))


@checked(
    "With a correlation of either sign, a vanilla is QuantLib's Fourier integral: by ours, and on the grid, as a "
    "knock-out put whose upper barrier is checked at expiry alone.",
    of_spot(_GRID),
)
def vanillas() -> Checks:
    put: Trade = without_vol(IN_DAYS) | {"payoff": "put", "strike": 88, "lower": 0}
    with on_today():
        for model in (SKEWED, replace(SKEWED, rho=0.4)):
            for trade in (put | _NO_BARRIER, put | _NO_BARRIER | {"payoff": "call", "strike": 115}):
                yield near(dbl.price(**trade, model=model), vanilla(trade, model), _SERIES, trade)
            checked_once: Trade = put | {"monitoring": 1}
            yield near(dbl.price(**checked_once, model=model), vanilla(put, model), _GRID, put)
            engine = heston_engine(put, model)
            yield near(option_of(checked_once, engine).NPV(), vanilla(put, model), _GRID, put)


@checked("The grid's Greeks for that put are the derivatives of QuantLib's value, theta too.", IN_UNITS)
def correlated_greeks() -> Checks:
    put: Trade = without_vol(IN_DAYS) | {"payoff": "put", "strike": 88, "lower": 0}

    def shifted(vol: float, **trade: float) -> float:
        moved = {name: (math.sqrt(getattr(SKEWED, name)) + vol) ** 2 for name in ("v0", "theta")}
        return vanilla(trade, replace(SKEWED, **moved))

    with on_today():
        expected = differences(shifted, put | {"vol": 0})
        earlier, later = (vanilla(put | {"expiry": put["expiry"] + days / 365}, SKEWED) for days in (-1, 1))
    result = dbl.greeks(**put, monitoring=1, model=SKEWED)
    yield from greeks_near(result, expected | {"theta": (earlier - later) * 365 / 2}, GREEK_SHARE, put)


def abroad(call: Trade, model: dbl.Heston) -> tuple[Trade, dbl.Heston]:
    """The same knock-out and the same model, in the other currency."""
    product, speed = call["spot"] * call["strike"], model.kappa - model.rho * model.sigma
    put = call | {"payoff": "put", "spot": call["strike"], "strike": call["spot"]}
    put |= {"lower": product / call["upper"], "upper": product / call["lower"]}
    put |= {"rate": call["dividend"], "dividend": call["rate"]}
    return put, replace(model, kappa=speed, theta=model.kappa * model.theta / speed, rho=-model.rho)


@checked(
    "A knock-out call is a put seen from the other currency, where the correlation changes sign and the variance "
    "reverts at the speed κ − ρσ.",
    of_spot(_GRID),
)
def other_currency() -> Checks:
    call = without_vol(IN_DAYS)
    put, model = abroad(call, SKEWED)
    yield near(dbl.price(**call, model=SKEWED), dbl.price(**put, model=model), _GRID, call)


@checked("With correlation and carry, a knock-out is that of QuantLib's finite differences.", of_spot(_PEER))
def quantlib() -> Checks:
    with on_today():
        for trade in (without_vol(IN_DAYS), without_vol(IN_DAYS) | {"payoff": "put", "strike": 105}):
            peer = ql.FdHestonDoubleBarrierEngine(heston_of(trade, SKEWED), 200, 100, 40)
            yield near(dbl.price(**trade, model=SKEWED), by_quantlib(trade, peer), _PEER, trade)

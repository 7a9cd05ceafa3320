"""On a smile, the engines price a displaced diffusion as the proved series do.

If spot plus a constant is lognormal, with no carry, then the vanillas have a skew and the local volatility is known.
A barrier on spot is a barrier on that sum, so the series give its exact value.
"""

import math
from functools import cache

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl

from .. import dates, greeks
from ..checker import Checks, checked
from ..code.contracts import derived
from ..code.trades import Trade
from .dates import ON_DAYS
from .heston import SKEWED
from .tools import (
    BASIS,
    IN_DAYS,
    TODAY,
    WITH_REBATES,
    flat_curve,
    heston_of,
    near,
    of_spot,
    on_today,
    option_of,
    process_of,
    quote,
)

_LOCAL, _STOCHASTIC = 2e-5, 2e-4
_DISPLACEMENT, _VOL = 150, 0.09
NO_CARRY: Trade = {"dividend": IN_DAYS["rate"]}
_KINDS: list[Trade] = [
    IN_DAYS,
    IN_DAYS | {"payoff": "put", "strike": 105},
    IN_DAYS | {"payoff": "cash", "cash": 10},
    WITH_REBATES | {"knock": "kiko"},
    WITH_REBATES | {"knock": "in", "payoff": "put"},
]


def displaced(trade: Trade) -> Trade:
    """The same trade, written on the sum that is lognormal."""
    moved = {name: trade[name] + _DISPLACEMENT for name in ("spot", "strike", "lower", "upper")}
    if steps := trade.get("barrier_steps"):
        moved["barrier_steps"] = tuple((time, low + _DISPLACEMENT, high + _DISPLACEMENT) for time, low, high in steps)
    return trade | NO_CARRY | moved | {"vol": _VOL}


def _implied_vol(strike: float, years: float) -> float:
    spot, deviation = IN_DAYS["spot"], _VOL * math.sqrt(years)
    side = ql.Option.Call if strike > spot else ql.Option.Put
    value = ql.blackFormula(side, strike + _DISPLACEMENT, spot + _DISPLACEMENT, deviation)
    # Where the price is too small to invert, the limit for short times is as good as exact.
    limit = math.log(strike / spot) / math.log((strike + _DISPLACEMENT) / (spot + _DISPLACEMENT)) * deviation
    if value > 1e-7:
        limit = ql.blackFormulaImpliedStdDev(side, strike, spot, value, 1.0, 0.0, limit, 1e-12)
    return limit / math.sqrt(years)


@cache
def displaced_process() -> ql.BlackScholesMertonProcess:
    days, strikes = [1, 2, 4, 7, *range(14, 380, 14)], np.geomspace(30, 260, 80).tolist()
    vols = ql.Matrix([[_implied_vol(strike, day / 365) for day in days] for strike in strikes])
    surface = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), [TODAY + day for day in days], strikes, vols, BASIS)
    surface.setInterpolation("bicubic")
    surface.enableExtrapolation()
    return process_of(IN_DAYS | NO_CARRY, surface)


@checked("`SmileEngine`, given only its Black surface, finds those values, on dates too.", of_spot(_LOCAL))
def local_volatility() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(displaced_process())
        for trade in _KINDS:
            yield near(option_of(trade, engine).NPV(), derived(displaced(trade)), _LOCAL, trade)
        for trade in (each for each in ON_DAYS if "cash_dividends" not in each):
            yield near(option_of(trade, engine).NPV(), dates.value(**displaced(trade)), _LOCAL, trade)


@checked("So does `FiniteDifferenceEngine`, given the local volatility itself, and delta too.", of_spot(_LOCAL))
def given_local_volatility() -> Checks:
    levels = np.geomspace(30, 260, 400)
    table = ql.Matrix([[_VOL * (1 + _DISPLACEMENT / level)] * 2 for level in levels])
    with on_today():
        local = ql.FixedLocalVolSurface(TODAY, [1e-6, 1.0], levels.tolist(), table, BASIS)
        black, curve = displaced_process().blackVolatility(), flat_curve(IN_DAYS["rate"])
        market = quote(IN_DAYS["spot"]), curve, curve, black, ql.LocalVolTermStructureHandle(local)
        engine = dbl.FiniteDifferenceEngine(ql.GeneralizedBlackScholesProcess(*market), 50, 200, localVol=True)
        option, expected = option_of(IN_DAYS, engine), greeks.by_differences(**displaced(IN_DAYS))
        yield near(option.NPV(), expected["value"], _LOCAL, IN_DAYS)
        yield near(option.delta() * IN_DAYS["spot"], expected["delta"] * IN_DAYS["spot"], 5 * _LOCAL, IN_DAYS)


@checked("On a flat surface with carry, `SmileEngine` gives the derived values.", of_spot(_LOCAL))
def flat_surface() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(process_of(IN_DAYS))
        yield from (near(option_of(trade, engine).NPV(), derived(trade), _LOCAL, trade) for trade in _KINDS[::3])


@checked(
    "Stochastic local volatility is local volatility when `mixing` is zero. On Heston's own surface it is Heston's "
    "model, with correlation and carry.",
    of_spot(_STOCHASTIC),
)
def stochastic() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(displaced_process(), heston_of(IN_DAYS | NO_CARRY, SKEWED), mixing=0)
        yield near(option_of(IN_DAYS, engine).NPV(), derived(displaced(IN_DAYS)), _STOCHASTIC, IN_DAYS)
        model = heston_of(IN_DAYS, SKEWED)
        engine = dbl.SmileEngine(process_of(IN_DAYS, ql.HestonBlackVolSurface(ql.HestonModelHandle(model))), model)
        for trade in _KINDS[:3]:
            expected = option_of(trade, dbl.HestonEngine(model)).NPV()
            yield near(option_of(trade, engine).NPV(), expected, _STOCHASTIC, trade)


def _vanna_volga(trade: Trade, put: float, call: float) -> tuple[dbl.VannaVolgaEngine, dict[float, float]]:
    """The engine on these 25-delta volatilities, and the volatility at each of their strikes."""
    years, spot, forward = trade["expiry"], ql.DeltaVolQuote.Spot, ql.DeltaVolQuote.Fwd
    quotes = [ql.DeltaVolQuote(quote(trade["vol"]), forward, years, ql.DeltaVolQuote.AtmDeltaNeutral)]
    curves, by_strike = (flat_curve(trade["rate"]), flat_curve(trade["dividend"])), {}
    for side, vol in ((ql.Option.Put, put), (ql.Option.Call, call)):
        quotes.append(ql.DeltaVolQuote(0.25 * side, quote(vol), years, spot))
        market = trade["spot"], *(curve.discount(years) for curve in curves), vol * math.sqrt(years)
        by_strike[ql.BlackDeltaCalculator(side, spot, *market).strikeFromDelta(0.25 * side)] = vol
    return dbl.VannaVolgaEngine(*map(ql.DeltaVolQuoteHandle, quotes), quote(trade["spot"]), *curves), by_strike


@checked("Vanna-volga gives the derived value on flat quotes, and gives back its 25-delta vanillas.", of_spot(1e-9))
def vanna_volga() -> Checks:
    with on_today():
        flat, _ = _vanna_volga(IN_DAYS, IN_DAYS["vol"], IN_DAYS["vol"])
        yield near(option_of(IN_DAYS, flat).NPV(), derived(IN_DAYS), 1e-9, IN_DAYS)
        engine, by_strike = _vanna_volga(IN_DAYS, 0.28, 0.24)
        for strike, vol in by_strike.items():
            trade = IN_DAYS | {"lower": 0, "upper": math.inf, "strike": strike}
            yield near(option_of(trade, engine).NPV(), derived(trade | {"vol": vol}), 1e-9, trade)

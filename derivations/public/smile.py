"""Under local volatility, the engines price a displaced diffusion as the proved series do.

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
from .tools import (
    BASIS,
    IN_DAYS,
    TODAY,
    WITH_REBATES,
    flat_curve,
    greeks_near,
    near,
    of_spot,
    on_today,
    option_of,
    process_of,
    quote,
)

_LOCAL = 2e-5
_DISPLACEMENT = 150
_SHARE_OF_SUM = IN_DAYS["spot"] / (IN_DAYS["spot"] + _DISPLACEMENT)
KINDS: list[Trade] = [
    IN_DAYS,
    IN_DAYS | {"payoff": "put", "strike": 105},
    IN_DAYS | {"payoff": "cash", "cash": 10},
    WITH_REBATES | {"knock": "kiko"},
    WITH_REBATES | {"knock": "in", "payoff": "put"},
]


def displaced(trade: Trade) -> Trade:
    """The same trade, written on the sum that is lognormal. Its `vol` is the local volatility at today's spot."""
    moved = {name: trade[name] + _DISPLACEMENT for name in ("spot", "strike", "lower", "upper")}
    if steps := trade.get("barrier_steps"):
        moved["barrier_steps"] = tuple((time, low + _DISPLACEMENT, high + _DISPLACEMENT) for time, low, high in steps)
    return trade | moved | {"dividend": trade["rate"], "vol": trade["vol"] * _SHARE_OF_SUM}


def _implied_vol(strike: float, years: float, vol: float) -> float:
    spot, deviation = IN_DAYS["spot"], vol * _SHARE_OF_SUM * math.sqrt(years)
    side = ql.Option.Call if strike > spot else ql.Option.Put
    value = ql.blackFormula(side, strike + _DISPLACEMENT, spot + _DISPLACEMENT, deviation)
    # Where the price cannot be inverted, far from any barrier, the limit for short times stands in.
    limit = math.log(strike / spot) / math.log((strike + _DISPLACEMENT) / (spot + _DISPLACEMENT)) * deviation
    if 1e-7 < value < min(strike, spot) / 2:
        limit = ql.blackFormulaImpliedStdDev(side, strike, spot, value, 1.0, 0.0, limit, 1e-12)
    return limit / math.sqrt(years)


@cache
def displaced_process(rate: float = IN_DAYS["rate"], vol: float = IN_DAYS["vol"]) -> ql.BlackScholesMertonProcess:
    days, strikes = [1, 2, 4, 7, *range(14, 380, 14), *range(400, 1300, 60)], np.geomspace(20, 400, 100).tolist()
    vols = ql.Matrix([[_implied_vol(strike, day / 365, vol) for day in days] for strike in strikes])
    surface = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), [TODAY + day for day in days], strikes, vols, BASIS)
    surface.setInterpolation("bicubic")
    surface.enableExtrapolation()
    return process_of(IN_DAYS | {"rate": rate, "dividend": rate}, surface)


def process_with_local_volatility() -> ql.GeneralizedBlackScholesProcess:
    levels, curve = np.geomspace(30, 260, 400), flat_curve(IN_DAYS["rate"])
    table = ql.Matrix([[displaced(IN_DAYS)["vol"] * (1 + _DISPLACEMENT / level)] * 2 for level in levels])
    local = ql.LocalVolTermStructureHandle(ql.FixedLocalVolSurface(TODAY, [1e-6, 1.0], levels.tolist(), table, BASIS))
    black = displaced_process().blackVolatility()
    return ql.GeneralizedBlackScholesProcess(quote(IN_DAYS["spot"]), curve, curve, black, local)


@checked("`SmileEngine`, given only its Black surface, finds those values, on dates too.", of_spot(_LOCAL))
def local_volatility() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(displaced_process())
        for trade in KINDS:
            yield near(option_of(trade, engine).NPV(), derived(displaced(trade)), _LOCAL, trade)
        for trade in (each for each in ON_DAYS if "cash_dividends" not in each):
            yield near(option_of(trade, engine).NPV(), dates.value(**displaced(trade)), _LOCAL, trade)


@checked("So does `FiniteDifferenceEngine`, given the local volatility itself, and delta too.", of_spot(_LOCAL))
def given_local_volatility() -> Checks:
    with on_today():
        engine = dbl.FiniteDifferenceEngine(process_with_local_volatility(), 100, 200, localVol=True)
        option, expected = option_of(IN_DAYS, engine), greeks.by_differences(**displaced(IN_DAYS))
        yield near(option.NPV(), expected["value"], _LOCAL, IN_DAYS)
        yield near(option.delta() * IN_DAYS["spot"], expected["delta"] * IN_DAYS["spot"], 5 * _LOCAL, IN_DAYS)


@checked("On a flat surface with carry, `SmileEngine` gives the derived values.", of_spot(_LOCAL))
def flat_surface() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(process_of(IN_DAYS))
        yield from (near(option_of(trade, engine).NPV(), derived(trade), _LOCAL, trade) for trade in KINDS[::3])


@checked("It gives the derived Greeks there too, by calibrating again.", "to 1e-2 of each Greek's size and unit")
def flat_greeks() -> Checks:
    with on_today():
        result = option_of(WITH_REBATES, dbl.SmileEngine(process_of(IN_DAYS))).greeks()
    yield from greeks_near(result, greeks.by_differences(**WITH_REBATES), 1e-2, WITH_REBATES)


@checked(
    "On an `FxMarket` with flat quotes, no lag and no holidays, `price` gives the derived values.", of_spot(_LOCAL)
)
def flat_quotes() -> Checks:
    flat = {"rate": IN_DAYS["rate"], "dividend": IN_DAYS["dividend"], "atm": IN_DAYS["vol"], "rr25": 0, "bf25": 0}
    quotes = {"tenor": ["3M", "6M"], **{column: [number] * 2 for column, number in flat.items()}}
    market = dbl.FxMarket("EURJPY", TODAY.ISO(), IN_DAYS["spot"], quotes, settlement_days=0, calendar=ql.NullCalendar())
    for trade in KINDS[:4]:
        terms = {name: term for name, term in trade.items() if name not in ("spot", "rate", "dividend", "vol")}
        yield near(dbl.price(market=market, **terms), derived(trade), _LOCAL, trade)

"""The rule of vanna-volga is exact where it claims to be."""

import math
from typing import Any

import QuantLib as ql

import ql_dbarrier as dbl

from ..checker import Checks, checked
from ..code.contracts import derived
from ..code.trades import Trade
from .tools import IN_DAYS, flat_curve, near, of_spot, on_today, option_of, quote


def vanna_volga_market(trade: Trade, put: float, call: float) -> tuple[tuple[Any, ...], dict[float, float]]:
    """The engine's arguments for these 25-delta volatilities, and the volatility at each of their strikes."""
    years, spot, forward = trade["expiry"], ql.DeltaVolQuote.Spot, ql.DeltaVolQuote.Fwd
    quoted = [ql.DeltaVolQuote(quote(trade["vol"]), forward, years, ql.DeltaVolQuote.AtmDeltaNeutral)]
    curves, by_strike = (flat_curve(trade["rate"]), flat_curve(trade["dividend"])), {}
    for side, vol in ((ql.Option.Put, put), (ql.Option.Call, call)):
        quoted.append(ql.DeltaVolQuote(0.25 * side, quote(vol), years, spot))
        market = trade["spot"], *(curve.discount(years) for curve in curves), vol * math.sqrt(years)
        by_strike[ql.BlackDeltaCalculator(side, spot, *market).strikeFromDelta(0.25 * side)] = vol
    return (*map(ql.DeltaVolQuoteHandle, quoted), quote(trade["spot"]), *curves), by_strike


@checked("It gives the derived value on flat quotes, and gives back its 25-delta vanillas.", of_spot(1e-9))
def quotes() -> Checks:
    with on_today():
        flat, _ = vanna_volga_market(IN_DAYS, IN_DAYS["vol"], IN_DAYS["vol"])
        yield near(option_of(IN_DAYS, dbl.VannaVolgaEngine(*flat)).NPV(), derived(IN_DAYS), 1e-9, IN_DAYS)
        market, by_strike = vanna_volga_market(IN_DAYS, 0.28, 0.24)
        for strike, vol in by_strike.items():
            trade = IN_DAYS | {"lower": 0, "upper": math.inf, "strike": strike}
            yield near(
                option_of(trade, dbl.VannaVolgaEngine(*market)).NPV(), derived(trade | {"vol": vol}), 1e-9, trade
            )

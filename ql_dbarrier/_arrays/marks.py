"""Trades on FX markets, as a book and its risk need them."""

from collections.abc import Mapping
from typing import Any

from .._fx.state import State
from .._fx.trades import FxTrade, parse_fx_trade
from .._routes import Settings
from .batch import Job
from .inputs import Inputs
from .pricers import fx_choices, pricer_of


def _mark(keywords: Mapping[str, Any]) -> tuple[float, float, float]:
    greeks = pricer_of(keywords).greeks("error")
    return greeks.value, greeks.error, pricer_of({**keywords, "method": "black_scholes"}).value()


MARKS = Job("value", ("value", "error", "tv"), _mark)
"""With the Black-Scholes value on the volatility at the money."""


def fx_trade_at(inputs: Inputs, row: int) -> tuple[State, FxTrade, str, Settings]:
    """One trade's market, terms, method and settings, as `price` reads them. Raises ValueError as `price` would."""
    state, method, settings = fx_choices(terms := inputs.keywords(row))
    return state, parse_fx_trade(state, terms), method, settings

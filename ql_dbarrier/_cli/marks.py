"""What a book on FX markets shows beside each value."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays.batch import GREEKS, Job
from .._arrays.pricers import pricer_of
from .._books.trades import Trades
from .._contract.words import Payoff

PREMIUMS = ("pips", "percent_base", "percent_quote")


def _greeks_and_tv(keywords: Mapping[str, Any]) -> tuple[float, ...]:
    return *GREEKS.one(keywords), pricer_of({**keywords, "method": "black_scholes"}).value()


def marking_job(greeks: bool) -> Job:
    from .._arrays.marks import MARKS

    return Job("greeks", (*GREEKS.names, "tv"), _greeks_and_tv) if greeks else MARKS


def premiums(trades: Trades, value: np.ndarray) -> dict[str, np.ndarray]:
    """In pips, and in percent of the notional in each currency. A payout has one currency, and so one percentage."""
    keywords, in_base = trades.keywords, trades.each("pays_base")
    in_quote = trades.each("pays_amount") & ~in_base
    pip = np.array([np.nan if market is None else market.conventions.pip for market in keywords["market"]])
    strike = np.where(np.isin(trades.each("payoff"), (Payoff.CALL, Payoff.PUT)), keywords.get("strike", np.nan), np.nan)
    quote_notional = np.where(in_quote, keywords.get("cash", 1.0), strike)
    shown = (
        np.where(in_quote, np.nan, value / pip),
        np.where(in_quote, np.nan, 100 * value / keywords["spot"]),
        100 * value / np.where(quote_notional == 0, np.nan, quote_notional),
    )
    return dict(zip(PREMIUMS, shown, strict=True))

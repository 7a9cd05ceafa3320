"""Gives each row of a book the FX market of its pair."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from ..messages import BookError, Notes, listed
from ..settings import OF_MARKET, Settings, flag
from .cells import Trades, read_each_once
from .columns import Plan
from .dates import possible_dates
from .words import currencies_of

if TYPE_CHECKING:
    from ..._fx.market import FxMarket


def markets_of(settings: Settings, notes: Notes) -> "Mapping[str, FxMarket]":
    """By pair, and empty without a market. This loads QuantLib, which no other book needs."""
    if (given := settings.market) is None:
        return {}
    from ..._fx.market import FxMarket
    from ..markets import load_markets

    if clashing := [flag(term) for term in settings.terms if term in OF_MARKET]:
        raise BookError(f"{clashing[0]} cannot be given with --market, which takes its place")
    markets: Mapping[str, FxMarket]
    if isinstance(given, FxMarket):
        markets = {given.pair: given}
    elif isinstance(given, Mapping) and all(isinstance(each, FxMarket) for each in given.values()):
        markets = given if hasattr(given, "problems") else {each.pair: each for each in given.values()}
    else:  # The file has its own number style, but a date that could be read two ways needs the order.
        markets = load_markets(given, Settings(date_order=settings.date_order), notes)
    if not markets:
        raise BookError("; ".join(getattr(markets, "problems", {}).values()) or "--market holds no pair")
    for market in markets.values():
        if settings.date and (today := market.state.dates.today) not in possible_dates(settings.date).values():
            raise BookError(f"--date {settings.date} is not that of the market for {market.pair}, {today}")
    return markets


def add_markets(trades: Trades, plan: Plan, markets: "Mapping[str, FxMarket]") -> None:
    """Adds the keyword `market`, and its `spot`, by which levels are told apart."""

    def market_of(cell: str) -> "FxMarket":
        if (pair := "".join(currencies_of(cell.strip()))) not in markets:
            reason = f"pair {listed([cell])} has no market; there are {', '.join(markets)}"
            raise ValueError(getattr(markets, "problems", {}).get(pair, reason))
        return markets[pair]

    terms = ["pair"] if "pair" in plan.terms else ["base_currency", "currency"]
    text = pc.binary_join_element_wise(*(trades.cells.text(plan.terms[term]) for term in terms), "")
    found = trades.keywords["market"] = read_each_once(text, market_of, None, trades.problems)
    trades.keywords["spot"] = np.array([np.nan if market is None else market.spot for market in found])


def spot_rate(markets: "Mapping[str, FxMarket]", held: str, wanted: str) -> float:
    """What one unit of a currency is worth in another, by the shortest chain of spots."""
    worth = {wanted: 1.0}
    for _ in markets:
        known = dict(worth)
        for pair, market in markets.items():
            for one, other, rate in ((pair[:3], pair[3:], market.spot), (pair[3:], pair[:3], 1 / market.spot)):
                if other in known:
                    worth.setdefault(one, rate * known[other])
    if held not in worth:
        raise BookError(f"no spots in the market lead from {held} to {wanted}; its pairs are {', '.join(markets)}")
    return worth[held]

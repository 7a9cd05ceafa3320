"""One trade on an FX market, moved along an axis. Each point has a market of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays.pricers import fx_choices
from .._contract.words import complaint
from .._fx.dates import DAYS_A_YEAR
from .._fx.market import FxMarket
from .._fx.models import averaged
from .._fx.trades import parse_fx_trade
from .curves import OnMarket, Trade

_LONGEST_ROLL = 366
_LOWEST_VOL, _HIGHEST_VOL = 0.75, 1.5  # of that at the money; the smile's quotes are held, and would allow arbitrage


def trade_on_market(keywords: Mapping[str, Any]) -> Trade:
    terms = dict(keywords)
    market, tolerance = terms["market"], terms.get("tolerance")
    state = fx_choices(terms)[0]
    contract, payment = parse_fx_trade(state, terms)
    paid = None if payment is None else state.dates.date(payment)
    return Trade(contract, averaged(state, contract.expiry * DAYS_A_YEAR), None, _Moves(market, paid, tolerance))


class _Moves(OnMarket):
    def __init__(self, market: FxMarket, payment_date: object, tolerance: object) -> None:
        self._market, self._terms = market, {"payment_date": payment_date, "tolerance": tolerance}

    def keywords(self) -> dict[str, Any]:
        return {"market": self._market, **self._terms}

    def describe(self) -> str:
        market = self._market
        return f"{market.pair} on {market.date}, {'stochastic local' if market.mixing else 'local'} volatility"

    def span(self, trade: Trade, against: str) -> tuple[float, float] | None:
        expiry, last = trade.contract.expiry, self._market.years(self._market.tenors[-1])
        spans = {
            "vol": (_LOWEST_VOL * trade.market.vol, _HIGHEST_VOL * trade.market.vol),
            "time": (0.0, min(0.99 * expiry, _LONGEST_ROLL / DAYS_A_YEAR)),
            "expiry": (expiry / 50, min(2 * expiry, last)),
        }
        return spans.get(against)

    def axis(self, against: str, axis: np.ndarray) -> np.ndarray:
        return np.unique(np.floor(axis * DAYS_A_YEAR + 1e-9)) / DAYS_A_YEAR if against == "time" else axis

    def moved(self, trade: Trade, against: str, axis: np.ndarray) -> dict[str, Any]:
        market = self._market
        if against == "expiry":
            if self._terms["payment_date"]:
                raise ValueError(complaint("against", "cannot be expiry for a trade with a payment_date", against))
            return {"expiry": axis}
        if against == "time":
            return {"market": [market.rolled(round(time * DAYS_A_YEAR)) for time in axis.tolist()]}
        if against == "vol":
            rises = (axis - trade.market.vol).tolist()
            return {"market": [market.bumped({(tenor, "atm"): rise for tenor in market.tenors}) for rise in rises]}
        held = market.with_dividends()  # so that every spot has the same smile, and one calibration
        return {"market": [held.bumped({"spot": spot - market.spot}) for spot in axis.tolist()]}

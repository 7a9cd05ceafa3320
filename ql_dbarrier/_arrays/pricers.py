"""The pricer of one trade, from the scalar keywords of `price`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._contract.words import METHODS, Method, complaint, is_missing
from .._results import Pricer
from .._routes import Settings, pricer_for
from .._terms import parse_trade

if TYPE_CHECKING:
    from .._fx.state import State


def state_of(market: object) -> "State":
    """This loads QuantLib, which no other array of trades needs."""
    from .._fx.market import FxMarket

    if not isinstance(market, FxMarket):
        raise ValueError(complaint("market", "must be an FxMarket", market))
    return market.state


def without_market(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a trade that has no `market`, less those that only a market gives a meaning."""
    terms = dict(keywords)
    for name in ("market", "payment_date", "tolerance"):
        if terms.pop(name, None) is not None:
            raise ValueError(f"{name} can be given only with a market")
    return terms


def fx_choices(terms: dict[str, Any]) -> tuple["State", str, Settings]:
    """Takes the market, the method and the tolerance out of a trade's keywords."""
    from .._smile.pricer import check_tolerance

    state, method, tolerance = state_of(terms.pop("market")), terms.pop("method", "auto"), terms.pop("tolerance", None)
    method = "auto" if is_missing(method) else str(method).strip().lower().replace("-", "_")
    return state, method, Settings(None if is_missing(tolerance) else check_tolerance(tolerance))


def pricer_of(keywords: Mapping[str, Any]) -> Pricer:
    if keywords.get("market") is None:
        terms = without_market(keywords)
        method = METHODS.parse(terms.pop("method", Method.AUTO))
        return pricer_for(*parse_trade(terms), str(method))
    from .._fx.models import fx_pricer
    from .._fx.trades import parse_fx_trade

    state, method, settings = fx_choices(terms := dict(keywords))
    return fx_pricer(state, parse_fx_trade(state, terms), method, settings)

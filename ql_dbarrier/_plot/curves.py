"""The numbers in a picture: one trade moved along an axis."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._arrays.batch import evaluate
from .._contract.contract import Contract
from .._contract.words import SAME_SIDE, UNTOUCHED, Knock, Payoff, RebateAt, complaint
from .._market.heston import Heston
from .._market.markets import Flat
from .._terms import packed

_Keywords = dict[str, Any]
_PAST = -1.0  # a check that does not count, so that a list of checks is never empty
_OF_A_FLAT_MARKET = ("spot", "rate", "dividend", "vol")


class OnMarket(Protocol):
    """An FX market, and how it moves along an axis."""

    def keywords(self) -> _Keywords: ...

    def describe(self) -> str: ...

    def span(self, trade: "Trade", against: str) -> tuple[float, float] | None:
        """None if it is as on a flat market."""

    def axis(self, against: str, axis: np.ndarray) -> np.ndarray:
        """The points near these that the market can move to."""

    def moved(self, trade: "Trade", against: str, axis: np.ndarray) -> _Keywords: ...


class Trade(NamedTuple):
    contract: Contract
    market: Flat
    """With an FX market, the flat numbers that it has for the expiry."""
    model: Heston | None
    fx: OnMarket | None = None

    @property
    def levels(self) -> list[float]:
        """Of every barrier, today's first."""
        pairs = [(self.contract.lower, self.contract.upper), *(step[1:] for step in self.contract.barrier_steps or ())]
        return [level for pair in pairs for level in pair if 0 < level < math.inf]

    @property
    def events(self) -> list[float]:
        return [time for time, *_ in (*(self.contract.barrier_steps or ()), *self.market.cash_dividends)]

    @property
    def spaced_checks(self) -> int:
        """A count of checks, but for the one at expiry alone, which stays there as time passes."""
        monitoring = self.contract.monitoring
        return monitoring.checks if monitoring and not monitoring.per_year and monitoring.checks > 1 else 0

    def keywords(self) -> _Keywords:
        contract, market, model, fx = self
        terms, checks = packed(contract, market)._asdict(), contract.monitoring_dates
        if fx:
            terms = {name: term for name, term in terms.items() if name not in _OF_A_FLAT_MARKET} | fx.keywords()
        return {
            **terms,
            "monitoring_dates": None if checks is None else [_PAST, *checks],
            **({} if model is None else {"vol": None, "model": model}),
            "monitoring": contract.monitoring and contract.monitoring.as_given,
            "window": contract.window,
            "barrier_steps": contract.barrier_steps,
            "cash_dividends": market.cash_dividends or None,
        }


class Curves(NamedTuple):
    against: str
    axis: np.ndarray
    results: dict[str, np.ndarray]
    vanilla: dict[str, np.ndarray] | None
    touches: dict[str, np.ndarray]


def curves_along(axis: np.ndarray, against: str, trade: Trade, panels: Sequence[str], method: Any) -> Curves:
    moved = _moved(trade, against, axis)
    needs_greeks = bool(set(panels) - {"value", "touch"})
    results = _results({**moved, "method": method}, needs_greeks, against, axis)
    has_payoff = trade.contract.payoff != Payoff.NONE
    vanilla = _results(_without_barriers(moved), needs_greeks, against, axis) if has_payoff else None
    touches = (
        _touch_probabilities(moved | ({"method": method} if trade.fx else {}), against, axis)
        if "touch" in panels
        else {}
    )
    return Curves(against, axis, results, vanilla, touches)


def axis_for(trade: Trade, against: str, span: Sequence[float] | None, points: int) -> np.ndarray:
    expiry = trade.contract.expiry
    if against in ("time", "expiry") and expiry == 0 and span is None:
        raise ValueError(complaint("expiry", f"must be above zero to plot against {against}", expiry))
    if span is None:
        span = (trade.fx and trade.fx.span(trade, against)) or _usual_span(trade, against)
    low, high = span
    if not 0 <= low < high < math.inf or (against == "spot" and low == 0):
        raise ValueError(complaint("span", f"must be two values of {against}, the smaller first", span))
    if against == "time" and high > expiry:
        raise ValueError(complaint("span", f"must end by expiry ({expiry})", span))
    axis = np.linspace(low, high, points)
    if against == "time" and (checks := trade.spaced_checks):
        if trade.fx:
            raise ValueError(complaint("against", "cannot be time on a market, with a count of checks", against))
        # Only on a day of a check are those that remain equally spaced from today.
        return np.unique(np.minimum(np.round(axis * checks / expiry), checks - 1)) * (expiry / checks)
    # The curves break at a barrier and at an event, so each gets a point on either side.
    breaks = {"spot": [trade.contract.lower, trade.contract.upper], "vol": []}.get(against, trade.events)
    gap = 1e-9 if against == "spot" else 1e-3
    edges = np.outer(breaks, [1 - gap, 1 + gap]).ravel()
    axis = np.union1d(axis, edges[(low < edges) & (edges < high)])
    return trade.fx.axis(against, axis) if trade.fx else axis


def _usual_span(trade: Trade, against: str) -> tuple[float, float]:
    contract, spot = trade.contract, trade.market.spot
    vol = trade.market.vol if trade.model is None else math.sqrt(max(trade.model.v0, trade.model.theta))
    if against == "vol":
        high = max(2.5 * vol, 0.1)
        return high / 50, high
    if against == "time":
        life, closing = contract.expiry, contract.lower_growth - contract.upper_growth
        if closing > 0 and contract.lower > 0:
            life = min(life, math.log(contract.upper / contract.lower) / closing)  # the barriers meet
        return 0.0, 0.99 * life  # Greeks can grow without bound at the end
    if against == "expiry":
        return contract.expiry / 50, 2 * contract.expiry
    reach = math.exp(min(max(2 * vol * math.sqrt(contract.expiry), 0.05), 1.0))
    low, high = min(trade.levels, default=spot), max(trade.levels, default=spot)
    low = low if low < spot or (contract.lower >= spot and contract.knock not in SAME_SIDE) else spot / reach
    high = high if high > spot or (contract.upper <= spot and contract.knock not in SAME_SIDE) else spot * reach
    low, high = min(low, spot), max(high, spot)
    margin = 0.12 * (high - low)
    return max(low - margin, low / 2), high + margin


def _moved(trade: Trade, against: str, axis: np.ndarray) -> _Keywords:
    """The trade at each point of the axis."""
    keywords, contract, points = trade.keywords(), trade.contract, axis.tolist()
    steps, dividends = contract.barrier_steps, trade.market.cash_dividends
    if against == "expiry" and steps:
        keywords["barrier_steps"] = [[step for step in steps if step[0] <= expiry] for expiry in points]
    if (dates := keywords["monitoring_dates"]) and against == "expiry":
        keywords["monitoring_dates"] = [[time for time in dates if time <= expiry] for expiry in points]
    keywords |= trade.fx.moved(trade, against, axis) if trade.fx else {} if against == "time" else {against: axis}
    if against != "time":
        return keywords
    if dates:
        keywords["monitoring_dates"] = [[round(time - now, 15) for time in dates] for now in points]
    if checks := trade.spaced_checks:
        keywords["monitoring"] = np.round(checks * (1 - axis / contract.expiry)).astype(int)
    if steps:
        keywords["barrier_steps"] = [[(time - now, *levels) for time, *levels in steps] for now in points]
    if dividends:
        keywords["cash_dividends"] = [[(time - now, cash) for time, cash in dividends if time >= now] for now in points]
    return {
        **keywords,
        "expiry": contract.expiry - axis,
        "lower": contract.lower * np.exp(contract.lower_growth * axis),
        "upper": contract.upper * np.exp(contract.upper_growth * axis),
    }


def _without_barriers(keywords: _Keywords) -> _Keywords:
    barriers = {"lower": 0.0, "upper": math.inf, "knock": Knock.OUT, "touched": UNTOUCHED}
    return {**keywords, **barriers, "monitoring": None, "monitoring_dates": None, "window": None, "barrier_steps": None}


def _touch_probabilities(keywords: _Keywords, against: str, axis: np.ndarray) -> dict[str, np.ndarray]:
    """Undiscounted values of one unit, so that monitoring dates and an earlier touch count as they do in the price."""
    unit = {
        **keywords,
        **{"payoff": Payoff.NONE, "cash": 1.0, "rebate_at": RebateAt.EXPIRY},
        **({} if "market" in keywords else {"rate": 0.0, "dividend": keywords["dividend"] - keywords["rate"]}),
        **{"rebate": 0.0, "rebate_lower": 0.0, "rebate_upper": 0.0},
    }
    claims: dict[str, _Keywords] = {
        "Lower first": {"knock": Knock.OUT, "rebate_lower": 1.0},
        "Upper first": {"knock": Knock.OUT, "rebate_upper": 1.0},
        "Neither": {"knock": Knock.OUT, "payoff": Payoff.CASH},
    }
    if keywords["knock"] in SAME_SIDE:
        both = {"rebate_lower": 1.0, "rebate_upper": 1.0}
        claims = {"In, not out": {"payoff": Payoff.CASH}, "Out": both, "Neither": {"rebate": 1.0}}
    values = {name: _results({**unit, **claim}, False, against, axis)["value"] for name, claim in claims.items()}
    discount = sum(values.values()) if "market" in keywords else 1.0  # One of the three is sure to be paid.
    return {name: value / discount for name, value in values.items()}


def _results(keywords: _Keywords, greeks: bool, against: str, axis: np.ndarray) -> dict[str, np.ndarray]:
    batch = evaluate(keywords, greeks=greeks)
    if batch.problems:
        first = min(batch.problems)
        raise ValueError(f"at {against} {axis[first]:g}: {batch.problems[first]}")
    return batch.results

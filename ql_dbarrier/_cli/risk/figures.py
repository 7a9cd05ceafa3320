"""The risk of one pair's positions, trade by trade. Nothing here prints, and NaN stands for what has a problem."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.batch import thread_count
from ..._arrays.inputs import Inputs
from ..._arrays.marks import fx_trade_at
from ..._fx.market import FxMarket, Key
from ..._market.curves import Floats
from ..._risk.ladder import rung_at
from ..._risk.portfolio import Holding, Moved, Portfolio
from ..._risk.quotes import by_quote
from ..._risk.scenarios import by_scenario
from ..._vector.threads import mapped
from .barriers import Barrier, barriers_of
from .roll import days_to_next_business_day, rolled_value

Progress = Callable[[str, int, int], object]
"""Takes what is being done, and how many steps of how many are done."""


class Position(NamedTuple):
    place: str  # such as "line 3"
    name: str  # in the book, if it has one
    size: float
    """The signed units held. A value is an amount of the second currency for one unit."""
    terms: Mapping[str, Any]
    """The keywords of `price`, less `market`."""


@dataclass
class PairBook:
    pair: str  # empty for the rows that name none
    market: FxMarket | None
    positions: list[Position] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """The problem of each row that is not among the positions."""


class Request(NamedTuple):
    moves: Sequence[float]
    """The ladder's, as shares of spot. Zero is one of them."""
    roll: int | None = None
    """In calendar days. By default it is to the next business day."""
    threads: int | None = None


class PairRisk:
    """Each array has the positions on its last axis, and is scaled by their sizes. Derivatives are per 1.00."""

    def __init__(
        self,
        book: PairBook,
        request: Request,
        scenarios: Mapping[str, Mapping[Key, float]],
        progress: Progress = lambda activity, done, total: None,
    ) -> None:
        self.book, self.moves, self.roll = book, np.array(request.moves), request.roll
        self._threads, self._progress = thread_count(request.threads), progress
        self._sizes = np.array([position.size for position in book.positions])
        self.value, self.delta, self.gamma, self.theta = np.full((4, len(self._sizes)), math.nan)
        self.ladder = np.full((3, len(self.moves), len(self._sizes)), math.nan)
        """The profit, delta and gamma at each move."""
        self.buckets: dict[tuple[object, str], Floats] = {}
        self.barriers: dict[int, list[Barrier]] = {}
        """For one unit of each position that has no problem with them."""
        self.profits = {name: np.full(len(self._sizes), math.nan) for name in scenarios}
        self.problems = list(book.unread)
        if book.market and book.positions:
            self._find_by_trade(book.market)
            if len(rows := np.flatnonzero(~np.isnan(self.value))):
                terms = _stacked([book.positions[row].terms for row in rows], book.market)
                self._find_buckets(book.market, rows, terms)
                self._find_profits(book.market, rows, terms, scenarios)

    def _find_by_trade(self, market: FxMarket) -> None:
        """One solution of a trade serves its value, its ladder and its barriers, and is then let go."""
        problems, done, today = dict[int, list[str]](), count(1), Moved.of(market, market)
        self.roll = self.roll or days_to_next_business_day(market)
        rolled, rungs = None, []
        with _noting(self.problems, f"{market.pair} has no theta"):
            rolled = market.rolled(self.roll)
        with _noting(self.problems, f"{market.pair} has no ladder"):
            rungs = [rung_at(market, market.spot * (1 + move)) for move in self.moves.tolist()]

        def find(row: int) -> None:
            place, _, size, terms = self.book.positions[row]
            noted = problems[row] = []
            with _noting(noted, place):
                holding = Holding(inputs := Inputs({**terms, "market": market}), 0)
                _, trade, method, settings = fx_trade_at(inputs, 0)
                value, (delta, gamma) = holding.value(today), holding.spot_greeks()
                if not np.isfinite([size * value, size * delta, size * gamma]).all():
                    raise ValueError("its value, delta or gamma is not a finite number")
                self.value[row], self.delta[row], self.gamma[row] = size * value, size * delta, size * gamma
                with _noting(noted, f"{place}: no theta"):
                    if rolled:
                        self.theta[row] = size * (rolled_value(trade, market, rolled, method, settings) - value)
                with _noting(noted, f"{place}: no ladder"):
                    if rungs:
                        ladder = np.array([holding.by_spot(*each) for each in rungs])
                        ladder[self.moves == 0] = value, delta, gamma
                        self.ladder[:, :, row] = size * (ladder - [value, 0.0, 0.0]).T
                with _noting(noted, f"{place}: no barriers"):
                    self.barriers[row] = list(barriers_of(holding, terms, market, method, value))
            self._progress(f"{market.pair} trades", next(done), len(self._sizes))

        self._progress(f"{market.pair} trades", 0, len(self._sizes))
        mapped(find, range(len(self._sizes)), self._threads)
        self.problems += [problem for row in sorted(problems) for problem in problems[row]]

    def _find_buckets(self, market: FxMarket, rows: np.ndarray, terms: dict[str, Any]) -> None:
        """On both rates, since a rho with the forward points held would move the other currency's rate too."""
        self._progress(f"{market.pair} quotes", 0, 0)
        with _noting(self.problems, f"{market.pair} has no risk by quote"):
            portfolio = Portfolio(market.with_dividends(), terms, self._threads, "nan")
            risk = by_quote(portfolio)
            self._note(rows, portfolio.problems, "no risk by quote")
            for key, derivatives in risk.items():
                if not isinstance(key, str):
                    self.buckets[key] = np.full(len(self._sizes), math.nan)
                    self.buckets[key][rows] = self._sizes[rows] * derivatives

    def _find_profits(
        self, market: FxMarket, rows: np.ndarray, terms: dict[str, Any], scenarios: Mapping[str, Mapping[Key, float]]
    ) -> None:
        moving = {name: changes for name, changes in scenarios.items() if any(changes.values())}
        for name in scenarios.keys() - moving.keys():
            self.profits[name][rows] = 0.0
        if not moving:
            return

        def progress(done: int) -> None:
            self._progress(f"{market.pair} scenarios", done, len(moving))

        progress(0)
        portfolio, names = Portfolio(market, terms, self._threads, "nan"), list(moving)
        values, no_market, unpriced = by_scenario(portfolio, list(moving.values()), progress)
        for name, each in zip(names, values, strict=True):
            self.profits[name][rows] = self._sizes[rows] * each - self.value[rows]
        self._note(rows, portfolio.problems, "no scenarios")
        self.problems += [f"scenario {names[at]!r} makes no market: {why}" for at, why in no_market.items()]
        failed: dict[int, list[int]] = {}
        for at, trade in sorted(unpriced):
            failed.setdefault(trade, []).append(at)
        for trade, (first, *others) in sorted(failed.items()):
            lead = f"no value in scenario {names[first]!r}" + f" and {len(others):,} more" * bool(others)
            self._note(rows, {trade: unpriced[first, trade]}, lead)

    def _note(self, rows: np.ndarray, problems: Mapping[int, str], lead: str) -> None:
        """Each is keyed by its trade's place among `rows`."""
        self.problems += [f"{self.book.positions[rows[at]].place}: {lead}: {problems[at]}" for at in sorted(problems)]


@contextmanager
def _noting(problems: list[str], lead: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        problems.append(f"{lead}: {error}")


def _stacked(trades: Sequence[Mapping[str, Any]], market: FxMarket) -> dict[str, Any]:
    """The trades as arrays of keywords, with the defaults of those that only some have."""
    whole = [Inputs({**terms, "market": market}).keywords(0) for terms in trades]
    names = {name for terms in whole for name in terms} - {"market"}
    return {name: np.fromiter((terms.get(name) for terms in whole), object, len(whole)) for name in names}

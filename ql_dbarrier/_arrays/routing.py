"""Sends columns of trades down the routes that take columns. What is left NaN is then priced, or refused, alone."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._contract.contract import SAME_SIDE_RULES, without_unused_nans
from .._contract.same_side import is_same_side, knock_outs
from .._contract.words import Method
from .._results import Greeks, combined, numbers_in
from .._routes import SERIES, Route, netted, route_for
from .._terms import RULES, Dates, Terms

Outputs = Sequence[NDArray[np.float64]]
_GROWTHS = ("lower_growth", "upper_growth")


class Trades(NamedTuple):
    """Each column has a double a trade, or one for all."""

    terms: Terms
    dates: Dates
    method: NDArray[np.float64]

    def taken(self, rows: NDArray[np.intp]) -> "Trades":
        def take(column: NDArray[np.float64]) -> NDArray[np.float64]:
            return column if column.size == 1 else column[rows]

        return Trades(Terms._make(map(take, self.terms)), Dates._make(map(take, self.dates)), take(self.method))

    def on(self, terms: Terms) -> "Trades":
        return self._replace(terms=Terms._make(np.ascontiguousarray(term, float) for term in terms))


def fill(program: str, trades: Trades, outputs: Outputs) -> None:
    dates = trades.dates
    outputs[0][:] = math.nan
    kinds = 4 * trades.method + 2 * np.sign(dates.checks) + ((dates.start != -math.inf) | (dates.end != math.inf))
    for kind in np.unique(kinds[~np.isnan(kinds)]).astype(int).tolist():
        method, needs = Method(kind // 4), ("monitoring",) * (kind & 2 > 0) + ("window",) * (kind & 1)
        try:
            route = route_for(needs, "flat", str(method))
        except ValueError:
            continue
        if route.columns:
            _fill_where(kinds == kind, _Filler(program, route, method).fill, trades, outputs)


def _fill_where(mask: Any, filler: Callable[[Trades, Outputs], None], trades: Trades, outputs: Outputs) -> None:
    if mask.all():
        filler(trades, outputs)
    elif len(rows := np.flatnonzero(mask)):
        parts = np.full((len(outputs), len(rows)), math.nan)
        filler(trades.taken(rows), list(parts))
        for output, part in zip(outputs, parts, strict=True):
            output[rows] = part


def _all_of(masks: list[Any]) -> Any:
    """Those that have one value for all trades come first, since NumPy is slow to broadcast truth values."""
    return reduce(np.logical_and, sorted(masks, key=np.size))


class _Filler(NamedTuple):
    """For trades that all take one route."""

    program: str
    route: Route[Any]
    method: Method

    def fill(self, trades: Trades, outputs: Outputs) -> None:
        if self.route is SERIES and not is_same_side(trades.terms).all():
            self._fill_valid(trades, outputs)  # its kernel checks the rules itself, which is quicker
        _fill_where(np.isnan(outputs[0]), self._check_and_fill, trades, outputs)

    def _check_and_fill(self, trades: Trades, outputs: Outputs) -> None:
        if any(np.isnan(term.max()) for name, term in trades.terms._asdict().items() if name != "strike"):
            trades = trades.on(without_unused_nans(trades.terms, np.where))
        terms, dates = trades.terms, trades.dates
        holds = [rule.holds(terms) for rule in RULES] + [dates.start <= dates.end, dates.start <= terms.expiry]
        holds += [getattr(terms, name) == 0 for name in _GROWTHS if name not in self.route.honours]
        is_split = is_same_side(terms)
        _fill_where(_all_of([*holds, ~is_split]), self._fill_valid, trades, outputs)
        if is_split.any() and self.method != Method.HAUG:
            with np.errstate(all="ignore"):
                holds += [rule.holds(terms) for rule in SAME_SIDE_RULES]
            _fill_where(_all_of([*holds, is_split]), self._fill_same_side, trades, outputs)

    def _fill_valid(self, trades: Trades, outputs: Outputs) -> None:
        assert self.route.columns
        self.route.columns(self.program, trades.terms, trades.dates, self.method, outputs)
        if self.route.is_approximate and self.program == "greeks":
            exact = Greeks(*np.empty((len(outputs), len(outputs[0]))))
            fill(self.program, trades._replace(method=np.array([float(Method.AUTO)])), numbers_in(exact))
            outputs[-1][:] = np.abs(outputs[0] - exact.value) + exact.error
            outputs[0][np.isnan(exact.value)] = math.nan

    def _fill_same_side(self, trades: Trades, outputs: Outputs) -> None:
        parts = []
        for weight, terms in knock_outs(trades.terms, np.where)[: 3 if trades.terms.rebate.any() else 2]:
            parts.append((weight, np.empty((len(outputs), len(outputs[0])))))
            self._fill_valid(trades.on(terms), list(parts[-1][1]))
        if self.program == "greeks":
            totals = numbers_in(combined([(weight, Greeks(*part)) for weight, part in parts]))
            for output, total in zip(outputs, totals, strict=True):
                output[:] = total
        outputs[0][:] = netted([weight * part[0] for weight, part in parts])

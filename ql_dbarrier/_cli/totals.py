"""Sums of positions, kept apart by currency and by any columns asked for."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._books.arrays import kinds_of, strings
from .._books.files import Block, Book
from .._books.messages import counted
from .._books.trades import Trades
from .._books.trades.pairs import spot_rate
from .messages import Notes, say
from .output import Destination, Rows

if TYPE_CHECKING:
    from .._fx.market import FxMarket

_OF_ONE_UNDERLYING = ("position_delta", "position_gamma", "position_vanna")
_LINES_SAID = 40


class Totals:
    def __init__(
        self,
        book: Book,
        by: Sequence[int],
        results: Sequence[str],
        markets: "Mapping[str, FxMarket]",
        currency: str | None,
    ) -> None:
        """With a `currency`, amounts of money are converted to it at the markets' spots."""
        self._markets, self._currency = markets, currency and currency.upper()
        self._by, self._results = by, results
        self._labels = [*(book.header[at] for at in by), "value_currency"]
        self._sums: dict[tuple[str, ...], np.ndarray] = {}  # rows summed, rows left out, then the results
        self._spots: dict[tuple[str, ...], tuple[float, float]] = {}

    def add(self, trades: Trades, currencies: np.ndarray, results: dict[str, np.ndarray]) -> None:
        if self._currency:
            rates = np.ones(len(currencies))
            for code in np.unique(currencies[trades.is_sound]):
                rates[currencies == code] = spot_rate(self._markets, code, self._currency)
            results = {name: results[name] * (1 if name in _OF_ONE_UNDERLYING else rates) for name in self._results}
            currencies = np.full(len(currencies), self._currency)
        rows = np.delete(np.arange(len(trades.block)), trades.totals)
        labels = [text.take(rows) for text in (*map(trades.block.text, self._by), pa.array(currencies))]
        groups, examples = kinds_of(labels)
        is_summed = ~np.isnan(results["position_value"][rows])
        columns = [is_summed, ~is_summed, *(np.where(is_summed, results[name][rows], 0) for name in self._results)]
        sums = np.array([np.bincount(groups, column, len(examples)) for column in columns]).T
        spots = np.broadcast_to(trades.keywords["spot"], len(trades.block))[rows]
        least, most = np.full(len(examples), np.inf), np.full(len(examples), -np.inf)
        np.minimum.at(least, groups[is_summed], spots[is_summed])
        np.maximum.at(most, groups[is_summed], spots[is_summed])
        for at, key in enumerate(zip(*(text.take(examples).to_pylist() for text in labels), strict=True)):
            key = tuple(label.strip() for label in key)
            self._sums[key] = self._sums.get(key, 0) + sums[at]
            low, high = self._spots.get(key, (np.inf, -np.inf))
            self._spots[key] = min(low, least[at]), max(high, most[at])

    def report(self, destination: Destination | None, notes: Notes) -> None:
        """To a file, or else to standard error."""
        keys = sorted(self._sums)
        if not keys:
            return
        names = ["rows", *self._results]
        table = np.array([self._sums[key] for key in keys])
        results = dict(zip(names, np.delete(table, 1, axis=1).T, strict=True))
        is_mixed = np.array([self._spots[key][0] < self._spots[key][1] for key in keys])
        if any(is_mixed[at] and not key[-1] for at, key in enumerate(keys)):
            notes.tell(
                "a total adds rows with different spots and no stated currency, as if all were in one; "
                "name a column with --map COLUMN=currency, or part them with --total-by COLUMN"
            )
        for name in set(_OF_ONE_UNDERLYING) & set(results):
            results[name][is_mixed] = np.nan
        for name in self._results:
            results[name][results["rows"] == 0] = np.nan
        problems = {at: f"leaves out {counted(int(n), 'row')} with a problem" for at, n in enumerate(table[:, 1]) if n}
        if destination:
            block = Block(np.arange(len(keys)), [strings(column) for column in zip(*keys, strict=True)])
            with destination.open(Book("the totals", self._labels, lambda: iter([block])), names, notes) as writer:
                writer.write(Rows(block, results, problems))
            return
        for at, key in enumerate(keys[:_LINES_SAID]):
            scope = "".join(f" for {label} {cell!r}" for label, cell in zip(self._labels, key[:-1], strict=False))
            scope += f" in {key[-1]}" if key[-1] else ""
            sums = [f"{name} {results[name][at]:,.2f}" for name in self._results if not np.isnan(results[name][at])]
            left_out = f"; it {problems[at]}" if at in problems else ""
            say(f"Total of {counted(int(results['rows'][at]), 'row')}{scope}: {', '.join(sums) or 'none'}{left_out}")
        if len(keys) > _LINES_SAID:
            notes.tell(f"these are the first {_LINES_SAID} of {len(keys):,} totals; write them all with --totals FILE")

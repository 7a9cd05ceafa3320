"""Reads a book as the positions of each pair."""

from collections.abc import Mapping

import numpy as np

from ..._books.files import open_book
from ..._books.messages import BookError, Notes
from ..._books.settings import Settings
from ..._books.trades import TradeReader, Trades
from ..._books.trades.words import currencies_of
from ..._fx.market import FxMarket
from .figures import PairBook, Position


def read_positions(source: str, settings: Settings, notes: Notes) -> tuple[list[PairBook], Mapping[str, FxMarket]]:
    """The pairs in the book's order, and all the markets of `settings`."""
    books: dict[str, PairBook] = {}
    with open_book(source, settings, notes) as book:
        reader = TradeReader(book, settings, notes)
        if not reader.positions:
            notes.tell("the book has no sizes, so each row is one unit; name their column with --map COLUMN=notional")
        for trades in reader:
            block, count = trades.block, len(trades.block)
            sizes = reader.sizes(trades) if reader.positions else np.ones(count)
            names = [""] * count if 0 in reader.plan.read else block.text(0).to_pylist()
            problems = reader.placed_problems(trades)
            for row in sorted({*range(count)} - {*trades.totals}):
                place, market = reader.place(block, row).rstrip(": "), trades.keywords["market"][row]
                pair = market.pair if market else _pair_named(trades, reader.plan.terms, row)
                held = books.setdefault(pair, PairBook(pair, reader.markets.get(pair)))
                if row in problems or np.isnan(sizes[row]):
                    held.unread.append(problems.get(row, f"{place}: no position: its size is empty"))
                else:
                    terms = {name: term for name, term in trades.keywords_of(row).items() if name != "market"}
                    held.positions.append(Position(place, names[row].strip(), float(sizes[row]), terms))
    if not books:
        raise BookError(f"{book.name} has a header but no rows")
    return list(books.values()), reader.markets


def _pair_named(trades: Trades, columns: Mapping[str, int], row: int) -> str:
    """That of a row with no market, if it can be read."""
    terms = ["pair"] if "pair" in columns else ["base_currency", "currency"]
    pair = "".join(currencies_of("".join(trades.cells.text(columns[term])[row].as_py().strip() for term in terms)))
    return pair if len(pair) == 6 else ""

"""The public `read_book`."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._contract.words import SAME_SIDE
from .._terms import DEFAULTS, RULES, parse_trade
from .files import Source, open_book
from .layout import settings_of
from .messages import BookError, Notes
from .settings import BOOK_TERMS, KEYWORDS, SCHEDULES, Settings
from .trades import TradeReader, Trades
from .trades.cells import keywords_for_price

if TYPE_CHECKING:
    from .._fx.market import FxMarket


@dataclass(frozen=True)
class BookReading:
    """What `read_book` found. Rows are counted from 0, below the header and without a file's empty ones.

    rows: the rows that hold sound trades. `terms`, `sizes` and `currencies` have one element for each.
    sizes: the signed units held, by which to multiply a value. None if the book has no sizes, NaN if a row has none.
    currencies: that of each value, or "" where the book does not say.
    problems: by row, why it has no trade or no size.
    notes: what was assumed, inferred or left unread.
    """

    rows: np.ndarray
    sizes: np.ndarray | None
    currencies: np.ndarray
    problems: dict[int, str]
    notes: list[str]
    _columns: dict[str, np.ndarray] = field(repr=False)

    @property
    def terms(self) -> dict[str, Any]:
        """Arrays for `price(**terms)`. Raises ValueError if only some trades are under Heston's model; use `trades`."""
        if len(np.unique(self._columns.get("model", []))) > 1:
            raise ValueError("this book mixes two models, which one call cannot price; price each of its trades")
        return keywords_for_price(self._columns)

    @property
    def trades(self) -> list[dict[str, Any]]:
        """The same keywords, for one trade at a time."""
        return [
            keywords_for_price({name: each.item(at) for name, each in self._columns.items()})
            for at in range(len(self.rows))
        ]


def read_book(
    source: Source,
    layout: str | os.PathLike[str] | None = None,
    *,
    market: "Source | FxMarket | Mapping[str, FxMarket] | None" = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] | str = (),
    percent: Iterable[str] | str = (),
    as_written: bool = False,
    date: str | datetime.date | None = None,
    day_count: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    **constants: object,
) -> BookReading:
    """Reads a book as `ql-dbarrier price` does, and prints nothing. Times come back in years, and rates as decimals.

    source: the path of a CSV, TSV, xlsx or Parquet file, a DataFrame, an Arrow table or a mapping of columns.
    layout: the path of a layout, with which nothing is guessed.
    market: a market file, an FxMarket or a mapping of them, in place of spot, the rates and vol. Each trade then has
        its pair's as `market`, and its times stay dates or tenors.
    columns: the term that each of these headings holds. `ignore` names columns that hold none.
    percent: the terms in which 20 means 20%. `as_written` accepts unlikely numbers.
    date: the valuation date, with its `day_count`. `date_order` is dmy, mdy or ymd, and `decimal` is point or comma.
    sheet, delimiter, encoding: those of the file, where they cannot be found.
    constants: a term that the book lacks, for every row, as in `vol="20%"`.

    Raises ValueError if the book or the layout cannot be used at all. A bad row is one of the result's `problems`.
    """
    if unknown := [name for name in constants if name not in (*KEYWORDS, *BOOK_TERMS)]:
        raise TypeError(f"unknown keyword {unknown[0]!r}")
    ignore, percent = ([each] if isinstance(each, str) else each for each in (ignore, percent))
    options = {"date": date, "day_count": day_count, "date_order": date_order, "decimal": decimal, "sheet": sheet}
    options |= {"delimiter": delimiter, "encoding": encoding}
    try:
        constants = {name: term for name, term in constants.items() if term is not None}
        return _read(
            source,
            settings_of(constants, layout, (columns or {}).items(), ignore, percent, as_written, market, **options),
        )
    except BookError as error:
        raise ValueError(_in_keywords(str(error))) from None


def _read(source: Source, settings: Settings) -> BookReading:
    notes, problems, parts = Notes(), dict[int, str](), list[dict[str, np.ndarray]]()
    with open_book(source, settings, notes) as book:
        reader = TradeReader(book, settings, notes)
        for trades in reader:
            _check_rules(trades)
            first, count = trades.block.rows_before, len(trades.block)
            part = {
                name: term if isinstance(term, np.ndarray) else _repeated(term, count)
                for name, term in trades.keywords.items()
            }
            part |= {"rows": first + np.arange(count), "currencies": trades.each("quote")}
            part |= {"sizes": reader.sizes(trades)} if reader.positions else {}
            parts.append({name: column[trades.is_sound] for name, column in part.items()})
            problems |= {first + row: _in_keywords(text) for row, text in reader.placed_problems(trades).items()}
    parts = parts or [
        {name: np.empty(0, int) for name in ("rows", "currencies", "spot", "lower", "expiry", "rate", "vol")}
    ]

    def column(part: dict[str, np.ndarray], name: str) -> np.ndarray:
        """A term that only other blocks needed has its default in this one."""
        name = "rebate" if name not in part and name in ("rebate_lower", "rebate_upper") else name
        return part[name] if name in part else _repeated(DEFAULTS.get(name), len(part["rows"]))

    joined = {
        name: np.concatenate([column(part, name) for part in parts]) for name in {n: 0 for part in parts for n in part}
    }
    told = list(map(_in_keywords, notes.told))
    return BookReading(joined.pop("rows"), joined.pop("sizes", None), joined.pop("currencies"), problems, told, joined)


def _repeated(term: object, count: int) -> np.ndarray:
    column = np.empty(count, object if term is None or isinstance(term, tuple) else np.asarray(term).dtype)
    column.fill(term)
    return column


def _check_rules(trades: Trades) -> None:
    """The command learns of a broken rule by pricing the row. Here the rules are tried on all, and suspects parsed."""
    is_suspect = np.any([trades.has(name) for name in ("market", "model", *SCHEDULES)], axis=0)
    if "market" not in trades.keywords:
        row = SimpleNamespace(**DEFAULTS | {"vol": 0.0, "rebate_lower": 0.0, "rebate_upper": 0.0} | trades.keywords)
        is_suspect |= np.isin(row.knock, list(SAME_SIDE))
        for rule in RULES:
            is_suspect |= np.logical_not(rule.holds(row))
    for at in np.flatnonzero(is_suspect & trades.is_sound).tolist():
        terms = {name: term for name, term in trades.keywords_of(at).items() if name != "method"}
        try:
            if market := terms.pop("market", None):
                from .._fx.trades import parse_fx_trade

                parse_fx_trade(market.state, terms)
            else:
                parse_trade(terms)
        except ValueError as error:
            trades.problems[at] = str(error)


def _in_keywords(text: str) -> str:
    """A message names an option as the command spells it. This spells it as `read_book` does."""
    text = re.sub(r"--map ('?)(.+?)=(\w+)\1", r"columns={'\2': '\3'}", text)
    text = re.sub(
        r"--(ignore|date-order|decimal|percent(?! takes)) (?!must)(?:'(.+?)'|([^\s;)]*[^\s;,)]))", r"--\1='\2\3'", text
    )
    return re.sub(r"(?<![\w'])--(\w[\w-]*)", lambda found: found[1].replace("-", "_").replace("map", "columns"), text)

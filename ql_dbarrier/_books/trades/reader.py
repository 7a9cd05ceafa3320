"""Reads a book's rows, or the flags, as trades."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from ..._contract.words import UNTOUCHED, Knock, Payoff, RebateAt, complaint
from ..._terms import DEFAULTS, REQUIRED
from ..arrays import cells_where, distinct, matching, strings
from ..files import Block, Book
from ..messages import BookError, Notes, listed, shortened
from ..settings import DAY_COUNT, HESTON, SIZES, Settings, flag
from . import derived
from .cells import NUMBERS, CellReader, Trades, complain, number_column, point_is_usual, read_each_once
from .columns import Plan, argument, plan_for, require_terms
from .dates import date_above
from .decimal_marks import MARK_NAMES, Columns, DecimalMarks, Locator, marks_needed
from .positions import Positions
from .products import UNSTATED, Source, read_products
from .unread import Unread
from .words import DEAD, KNOCKED, code_of

_LIVE = r"^\s*(a?live|active|open|new|untouched|not .*)?\s*$"


class TradeReader:
    def __init__(self, book: Book, settings: Settings, notes: Notes, compared: int | None = None) -> None:
        self._flags = _scalars(_flags_as_cells(settings, notes))
        self._book, self._settings, self._notes, self._compared = book, settings, notes, compared
        self._blocks = book.blocks()
        self._first = next(self._blocks, None)
        self.plan = plan_for(book, self._first, settings, notes, reserved=[] if compared is None else [compared])
        self._unread = Unread(book, self.plan, settings, notes)
        require_terms(book, self.plan, settings)
        if settings.day_count and not (settings.date or "date" in self.plan.terms or date_above(book.above)):
            raise BookError("--day-count needs --date")
        self._cells = CellReader(book, self.plan, settings, notes)
        self._price_marks = self._own_marks(self._prices)
        has_sizes = any(size in self.plan.terms for size in SIZES)
        self.positions = Positions(book, self.plan, self._own_marks, notes) if has_sizes else None

    @property
    def decimal_mark(self) -> str:
        return self._cells.marks.mark

    def __iter__(self) -> Iterator[Trades]:
        for block in chain([self._first] if self._first else [], self._blocks):
            locate = partial(self.place, block)
            trades = self._cells.read(block, locate)
            trades.keywords |= self._flags
            _complete(trades, self._book, self.plan, self._settings, self._notes)
            self._question_status(trades)
            self._unread.question(trades, locate)
            self._read_prices(trades, locate)
            for row in trades.totals:
                del trades.problems[row]
                self._notes.tell(f"{locate(row)}rows of totals such as this pass through unpriced", "totals")
            yield trades

    def sizes(self, trades: Trades) -> np.ndarray:
        """Those of a book with positions. They are read apart from the terms, so that another thread can do it."""
        assert self.positions
        locate, problems = partial(self.place, trades.block), dict.fromkeys(trades.totals, "")
        sizes = self.positions.sizes(trades.block, trades.keywords, locate, problems)
        trades.size_problems = {row: problem for row, problem in problems.items() if problem}
        return sizes

    def placed_problems(self, trades: Trades) -> dict[int, str]:
        """The problems in order of row, each led by its line number."""
        problems = {row: f"no position: {problem}" for row, problem in trades.size_problems.items()} | trades.problems
        return {row: self.place(trades.block, row) + shortened(problems[row]) for row in sorted(problems)}

    def numbers(self, trades: Trades) -> dict[int, np.ndarray]:
        """By column, what was read from those that hold numbers."""
        terms = self.plan.terms.items()
        return {at: trades.keywords[name] for name, at in terms if name in NUMBERS and name in trades.keywords}

    def conventions(self) -> dict[str, str]:
        """Every setting that bears on the numbers, with what was used where none was given."""
        settings, book = self._settings, self._book
        today = self._cells.expiries.today
        found = {
            "Columns read": self.plan.summary(book.header),
            "Terms from flags": " ".join(f"{flag(keyword)} {text}" for keyword, text in settings.terms.items()),
            "--map": ", ".join(f"{column}={meaning[0]}" for column, meaning in settings.mapped),
            "--ignore": ", ".join(settings.ignored),
            "--date": today and today.isoformat(),
            "--day-count": settings.day_count or DAY_COUNT,
            "--date-order": settings.date_order,
            "--decimal": MARK_NAMES.get(settings.decimal or ""),
            "--percent": ",".join(settings.percent),
            "--as-written": settings.as_written and "given",
            "--sheet": settings.sheet,
            "--delimiter": book.dialect and repr(book.dialect.delimiter),
            "--encoding": book.dialect and book.dialect.encoding,
        }
        return {name: text or "not given" for name, text in found.items()}

    def place(self, block: Block, row: int) -> str:
        return f"{self._book.row_word} {block.lines[row]}: "

    def _question_status(self, trades: Trades) -> None:
        if (column := self.plan.terms.get("status")) is None:
            return
        text = trades.block.text(column)
        different, index = distinct(text)
        is_dead = matching(different, f"{DEAD}|{KNOCKED}")
        if others := different.filter(~is_dead & ~matching(different, _LIVE))[:100].to_pylist():
            self._notes.tell(
                f"a trade whose {self._book.header[column]} is {listed(others, 8)} is taken as live", "live"
            )
        advice = f"name the barrier under touched, drop the row, or pass --ignore {argument(self._book, column)}"
        for row, cell in cells_where(text, is_dead[index] & (trades.keywords.get("touched", UNTOUCHED) == UNTOUCHED)):
            trades.problems.setdefault(
                row, f"{self._book.header[column]} {cell!r} is not that of an untouched, live trade; {advice}"
            )

    def _own_marks(self, columns: Callable[[Block], Columns]) -> DecimalMarks:
        """Prices and sizes need not be written as the terms are."""

        def evidence() -> set[str]:
            return marks_needed(map(columns, self._book.blocks())) or self._cells.marks.in_whole_book

        return DecimalMarks(self._settings.decimal, evidence, point_is_usual(self._book), self._notes)

    def _read_prices(self, trades: Trades, locate: Locator) -> None:
        if prices := self._prices(trades.block):
            ((name, trades.compared),) = self._price_marks.choose(prices, locate, trades.problems).items()
            text, readings = prices[name]
            for row, cell in cells_where(text, ~np.isfinite(trades.compared) | readings.is_percent):
                trades.problems.setdefault(row, complaint(name, "must be a price", cell))

    def _prices(self, block: Block) -> Columns:
        if self._compared is None:
            return {}
        return {self._book.header[self._compared]: number_column(block, self._compared)}


def _complete(trades: Trades, book: Book, plan: Plan, settings: Settings, notes: Notes) -> None:
    """Works out the terms that take several cells."""
    block, keywords = trades.block, trades.keywords
    sources = [Source(book.header[at], "product", block.text(at)) for at in plan.products]
    for keyword in ("payoff", "knock"):
        if keyword in plan.terms:
            sources.append(Source(keyword, keyword, block.text(plan.terms[keyword])))
        elif keyword in settings.terms:
            sources.append(Source(keyword, keyword, pa.repeat(settings.terms[keyword], len(block))))
    if sources:
        products = read_products(sources, trades.problems)
        is_one_touch = products.pop("is_one_touch")
        for keyword, codes in products.items():
            trades.defaulted[keyword] = codes == UNSTATED
            keywords[keyword] = np.where(codes == UNSTATED, DEFAULTS[keyword], codes)
        if is_one_touch.any():
            _question_one_touches(trades, is_one_touch, plan, settings, notes)
    if plan.has_numbered_barriers:
        derived.order_barriers(keywords)
    derived.fill_rebates(keywords)
    derived.fill_dividend(trades, settings.as_written)
    derived.choose_models(trades)


def _question_one_touches(trades: Trades, rows: np.ndarray, plan: Plan, settings: Settings, notes: Notes) -> None:
    at_touch = f"for one paid at the touch, write the payoff {Payoff.NONE}, the knock {Knock.OUT} and a rebate"
    notes.tell(f"a one-touch is priced as paid at expiry; {at_touch}")
    is_at_hit: Any = code_of("rebate_at", settings.terms.get("rebate_at", "")) == RebateAt.HIT
    if (column := plan.terms.get("rebate_at")) is not None:
        is_at_hit = read_each_once(
            trades.block.text(column), lambda c: code_of("rebate_at", c) == RebateAt.HIT, False, {}
        )
    complain(trades.problems, rows & is_at_hit, f"a one-touch pays at expiry, but rebate_at is hit; {at_touch}")


def read_flags(settings: Settings, notes: Notes) -> dict[str, Any]:
    """One trade's keywords for `price`, from flags that are read as a row of a book would be."""
    trade = trade_of_flags(settings, notes)
    return replace(trade, keywords=_scalars(trade)).keywords_of(0)


def _scalars(trade: Trades) -> dict[str, Any]:
    return {keyword: term.item(0) for keyword, term in trade.keywords.items()}


def trade_of_flags(settings: Settings, notes: Notes) -> Trades:
    has_model = bool(set(HESTON) & set(settings.terms))
    needed = [*(keyword for keyword in REQUIRED if keyword != "vol"), *(HESTON if has_model else ["vol"])]
    if {"lower", "upper"} & set(settings.terms):  # one is enough
        needed = [keyword for keyword in needed if keyword not in ("lower", "upper")]
    if missing := [flag(keyword) for keyword in needed if keyword not in settings.terms]:
        raise BookError(f"a trade needs {', '.join(missing)}")
    if settings.day_count and not settings.date:
        raise BookError("--day-count needs --date")
    trade = _flags_as_cells(settings, notes)
    _complete(trade, book_of_flags(settings), Plan(), settings, notes)
    if trade.problems:
        raise BookError(trade.problems[0])
    return trade


def _flags_as_cells(settings: Settings, notes: Notes) -> Trades:
    if blank := [keyword for keyword, text in settings.terms.items() if not text.strip()]:
        raise BookError(f"{flag(blank[0])} is empty")
    book = book_of_flags(settings)
    plan = Plan({keyword: at for at, keyword in enumerate(book.header)}, dict.fromkeys(settings.percent, "%"))
    # --decimal describes the book, and 0.05 after a flag is plain whatever the book's mark.
    if not any("," in text for keyword, text in settings.terms.items() if keyword in NUMBERS):
        settings = replace(settings, decimal=None)
    trade = CellReader(book, plan, settings, notes).read(next(book.read()), lambda row: "")
    if sources := [Source(k, k, strings([text])) for k, text in settings.terms.items() if k in ("payoff", "knock")]:
        read_products(sources, trade.problems)
    if trade.problems:
        raise BookError(trade.problems[0])
    return trade


def book_of_flags(settings: Settings) -> Book:
    block = Block(np.array([1]), [strings([text]) for text in settings.terms.values()])
    return Book("", list(settings.terms), lambda: iter([block]))

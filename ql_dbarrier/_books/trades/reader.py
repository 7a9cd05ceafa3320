"""Reads a book's rows, or the flags, as trades."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from ..._contract.words import complaint
from ..arrays import cells_where, distinct, strings
from ..files import Block, Book
from ..messages import BookError, Notes, shortened
from ..settings import DAY_COUNT, NUMBERS, SIZES, WORDS, Settings, flag
from ..spellings import folded
from . import derived
from .cells import CellReader, Trades, number_column, point_is_usual
from .columns import Plan, missing_terms, plan_for, require_terms
from .dates import date_above, possible_dates
from .decimal_marks import MARK_NAMES, Columns, DecimalMarks, marks_needed
from .doubts import Doubts
from .pairs import add_markets, markets_of
from .positions import Positions
from .words import facts_of


class TradeReader:
    """Gives a book's trades a block at a time. `compared` holds prices, and neither it nor `reserved` holds a term."""

    def __init__(
        self, book: Book, settings: Settings, notes: Notes, compared: int | None = None, reserved: Collection[int] = ()
    ) -> None:
        self.markets = markets_of(settings, notes)
        self._flags = _scalars(_flags_as_cells(settings, notes))
        self._book, self._settings, self._notes, self._compared = book, settings, notes, compared
        self._blocks = book.blocks()
        self._first = next(self._blocks, None)
        plan = self.plan = plan_for(
            book, self._first, settings, notes, [*reserved, *[compared or 0] * (compared is not None)], self.markets
        )
        self._doubts = Doubts(plan, notes)
        require_terms(book, plan)
        if settings.day_count and not (
            settings.date or settings.layout or "date" in plan.terms or date_above(book.above)
        ):
            raise BookError("--day-count needs --date")
        self._in_our_words = replace(book, read=lambda: map(self._translated, book.read()))
        self._cells = CellReader(self._in_our_words, plan, notes)
        self._read_products = derived.product_reader(plan)
        self._marks_by_column: dict[int, DecimalMarks] = {}
        self.positions = Positions(plan, self._own_marks) if plan.given & {*SIZES} else None

    @property
    def decimal_mark(self) -> str:
        return self._cells.marks.mark

    def evident(self) -> dict[str, str]:
        """The date order and the decimal mark, where only one fits the whole book."""
        fitting = {"date_order": self._cells.expiries.orders_of_book}
        fitting["decimal"] = {MARK_NAMES[mark] for mark in self._cells.marks.in_whole_book}
        return {name: min(each) for name, each in fitting.items() if len(each) == 1}

    def __iter__(self) -> Iterator[Trades]:
        for block in chain([self._first] if self._first else [], self._blocks):
            locate = partial(self.place, block)
            trades = self._cells.read(self._translated(block), locate)
            trades.block = block
            trades.keywords |= self._flags
            if self.markets:
                add_markets(trades, self.plan, self.markets)
            self._read_products(trades)
            derived.complete(trades, self.plan)
            self._doubts.question(trades, locate, self._cells)
            if self._compared is not None:
                trades.compared = self.column_numbers(trades, self._compared, trades.problems, "a price")
            for row in trades.totals:
                del trades.problems[row]
                self._notes.tell(f"{locate(row)}rows of totals such as this pass through unpriced", "totals")
            yield trades
        self._doubts.mention()

    def sizes(self, trades: Trades) -> np.ndarray:
        """Those of a book with positions. They are read apart from the terms, so that another thread can do it."""
        assert self.positions
        problems = dict.fromkeys([*trades.totals, *trades.problems], "")
        sizes = self.positions.sizes(trades, partial(self.place, trades.block), problems)
        trades.size_problems = {row: problem for row, problem in problems.items() if problem}
        return sizes

    def column_numbers(
        self, trades: Trades, column: int, problems: dict[int, str], what: str = "a number"
    ) -> np.ndarray:
        """Those of a column that holds no term. A cell that is no finite number adds to `problems`."""
        name = self._book.header[column]
        marks = self._marks_by_column.setdefault(
            column, self._own_marks(lambda block: {name: number_column(block, column)})
        )
        text, readings = cells = number_column(trades.block, column)
        numbers = marks.choose({name: cells}, partial(self.place, trades.block), problems)[name]
        for row, cell in cells_where(text, ~np.isfinite(numbers) | readings.is_percent):
            problems.setdefault(row, complaint(name, f"must be {what}", cell))
        return numbers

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
        settings, book, today = self._settings, self._book, self._cells.expiries.today
        found = {
            "Columns read": self.plan.summary(),
            "Terms from flags": " ".join(f"{flag(keyword)} {text}" for keyword, text in settings.terms.items()),
            "--layout": settings.layout,
            "--market": "; ".join(map(repr, self.markets.values())),
            "Words of the layout": "; ".join(f"{term} {dict(words)}" for term, words in settings.words.items()),
            "--map": ", ".join(f"{column}={meaning[0]}" for column, meaning in settings.mapped),
            "--ignore": ", ".join(settings.ignored),
            "--date": today and today.isoformat(),
            "--day-count": settings.day_count or DAY_COUNT,
            "--date-order": settings.date_order,
            "--decimal": MARK_NAMES.get(settings.decimal or ""),
            "--percent": ",".join(term for term, unit in settings.units.items() if unit == "%"),
            "--as-written": settings.as_written and "given",
            "--sheet": settings.sheet,
            "--delimiter": book.dialect and repr(book.dialect.delimiter),
            "--encoding": book.dialect and book.dialect.encoding,
        }
        return {name: text or "not given" for name, text in found.items()}

    def place(self, block: Block, row: int) -> str:
        return f"{self._book.row_word} {block.lines[row]}: "

    def _translated(self, block: Block) -> Block:
        """The block with the layout's words replaced by ours, and a column for each constant."""
        columns = [*block.columns, *(pa.repeat(text, len(block)) for text in self.plan.constants)]
        for at, term in self.plan.read.items():
            if (words := self._settings.words.get(term)) and at < len(block.columns):
                different, index = distinct(block.text(at))
                columns[at] = strings([words.get(folded(cell), cell) for cell in different.to_pylist()]).take(index)
        return replace(block, columns=columns)

    def _own_marks(self, columns: Callable[[Block], Columns]) -> DecimalMarks:
        """Prices and sizes need not be written as the terms are."""

        def evidence() -> set[str]:
            return marks_needed(map(columns, self._in_our_words.blocks())) or self._cells.marks.in_whole_book

        return DecimalMarks(self._settings.decimal, evidence, point_is_usual(self._book), self._notes)


def read_flags(settings: Settings, notes: Notes) -> dict[str, Any]:
    """One trade's keywords for `price`, from flags that are read as a row of a book would be."""
    trade = trade_of_flags(settings, notes)
    terms = replace(trade, keywords=_scalars(trade)).keywords_of(0)
    return {name: term for name, term in terms.items() if name not in {"lower", "upper"} - {*settings.terms}}


def _scalars(trade: Trades) -> dict[str, Any]:
    return {keyword: term.item(0) for keyword, term in trade.keywords.items()}


def trade_of_flags(settings: Settings, notes: Notes) -> Trades:
    typed = len(settings.terms)
    if len(markets := markets_of(settings, notes)) == 1:
        settings = replace(settings, terms={**settings.terms, "pair": settings.terms.get("pair", min(markets))})
    plan = _plan_of_flags(settings)
    if missing := missing_terms(plan):
        raise BookError(f"a trade needs {', '.join(map(flag, missing))}")
    if settings.day_count and not settings.date:
        raise BookError("--day-count needs --date")
    trade, doubts = _flags_as_cells(settings, notes), Doubts(plan, notes)
    if markets:
        add_markets(trade, plan, markets)
    derived.product_reader(plan)(trade)
    derived.complete(trade, plan)
    if trade.problems:
        raise BookError(trade.problems[0])
    doubts.question(trade, lambda row: "")
    doubts.mention()
    trade.block = replace(trade.block, columns=trade.block.columns[:typed])
    return trade


def _plan_of_flags(settings: Settings) -> Plan:
    # --decimal describes the book, and 0.05 after a flag is plain whatever the book's mark.
    if not any("," in text for keyword, text in settings.terms.items() if keyword in NUMBERS):
        settings = replace(settings, decimal=None)
    return Plan(list(settings.terms), settings, dict(enumerate(settings.terms)), dict(settings.units), is_flags=True)


def _flags_as_cells(settings: Settings, notes: Notes) -> Trades:
    if "payment_date" in settings.terms and settings.market is None:
        raise BookError("--payment-date needs --market")
    book = book_of_flags(settings)
    trade = CellReader(book, _plan_of_flags(settings), notes).read(next(book.read()), lambda row: "")
    for term, text in settings.terms.items():
        try:
            if not text.strip() or (
                term in WORDS and f"no_{term}" in facts_of(term, text) and term in ("payoff", "knock")
            ):
                raise ValueError(f"{flag(term)} is empty")
        except ValueError as error:
            raise BookError(str(error)) from None
    if trade.problems:
        raise BookError(trade.problems[0])
    return trade


def book_of_flags(settings: Settings) -> Book:
    block = Block(np.array([1]), [strings([text]) for text in settings.terms.values()])
    return Book("", list(settings.terms), lambda: iter([block]))


def check_cell(term: str, text: str) -> None:
    """Raises ValueError for a word, a number, a date or a day count that no book could make good."""
    if term == "date" and text.strip().lower() != "today" and not possible_dates(text):
        raise ValueError("must be a date such as 2027-01-15, or today")
    if term in (*WORDS, "direction") and "unknown" in facts_of(term, text):
        raise ValueError(f"is no {term} that is known")
    if text and (term in (*NUMBERS, "day_count") and term != "expiry"):
        _flags_as_cells(
            Settings(day_count=text) if term == "day_count" else Settings({term: text}, as_written=True), Notes()
        )

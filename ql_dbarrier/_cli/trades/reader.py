"""Reads a book's rows, or the flags, as trades."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from ..._terms import DEFAULTS, REQUIRED
from ..._words import complaint
from ..arrays import cells_where, distinct, strings
from ..books import Block, Book
from ..messages import Notes, Unusable
from ..settings import PER_YEAR, Settings, flag
from ..spellings import meaning_of, squeezed
from .columns import Layout, lay_out
from .dates import Expiries
from .decimal_marks import Columns, DecimalMarks, Locator, NumberColumn, marks_needed
from .numbers import read_numbers
from .plausibility import question_totals, question_units
from .words import WORD_KEYWORDS, read_word

_NOT_APPLICABLE = ("", "na", "nan", "none", "null")


@dataclass
class Trades:
    """A block's rows as keywords: an array for each column, and a scalar for each flag."""

    block: Block
    keywords: dict[str, Any]
    problems: dict[int, str]  # by row of the block
    compared: np.ndarray | None = None  # the prices to verify

    def rows_with(self, keyword: str) -> list[int]:
        """The rows that have a term whose default is None."""
        terms = self.keywords.get(keyword)
        has_it = terms.astype(bool) if isinstance(terms, np.ndarray) else np.full(len(self.block), terms is not None)
        return np.flatnonzero(has_it).tolist()

    def keywords_of(self, rows: np.ndarray | int) -> dict[str, Any]:
        return {name: term[rows] if isinstance(term, np.ndarray) else term for name, term in self.keywords.items()}


class TradeReader:
    def __init__(self, book: Book, settings: Settings, notes: Notes, compared: int | None = None) -> None:
        self._flags = read_flags(settings, notes)
        self._book, self._compared = book, compared
        self._blocks = book.blocks()
        self._first = next(self._blocks, None)
        self.layout = lay_out(book, self._first, settings, notes, reserved=[] if compared is None else [compared])
        self._cells = _CellReader(book, self.layout, settings, notes)
        # Another system's prices need not be written as the terms are.
        self._price_marks = DecimalMarks(settings.decimal, self._evidence_for_prices, _point_is_usual(book), notes)

    @property
    def decimal_mark(self) -> str:
        return self._cells.marks.mark

    def __iter__(self) -> Iterator[Trades]:
        for block in chain([self._first] if self._first else [], self._blocks):
            locate = partial(self.place, block)
            trades = self._cells.read(block, locate)
            trades.keywords |= self._flags
            _fill_rebates(trades.keywords)
            if prices := self._prices(block):
                ((name, trades.compared),) = self._price_marks.choose(prices, locate, trades.problems).items()
                for row, cell in cells_where(prices[name].text, ~np.isfinite(trades.compared)):
                    trades.problems.setdefault(row, complaint(name, "must be a price", cell))
            yield trades

    def placed_problems(self, trades: Trades) -> dict[int, str]:
        """The problems in order of row, each led by its line number."""
        return {row: self.place(trades.block, row) + trades.problems[row] for row in sorted(trades.problems)}

    def numbers(self, trades: Trades) -> dict[int, np.ndarray]:
        """By column, what was read from those that hold numbers."""
        return {at: trades.keywords[name] for name, at in self.layout.terms.items() if name not in WORD_KEYWORDS}

    def place(self, block: Block, row: int) -> str:
        return f"{self._book.row_word} {block.lines[row]}: "

    def _evidence_for_prices(self) -> set[str]:
        return marks_needed(map(self._prices, self._book.blocks())) or self._cells.marks.in_whole_book

    def _prices(self, block: Block) -> Columns:
        if self._compared is None:
            return {}
        return {self._book.header[self._compared]: _number_column(block, self._compared, in_percent=False)}


def read_flags(settings: Settings, notes: Notes, whole_trade: bool = False) -> dict[str, Any]:
    """The terms given by flags, read as a row of a book would be."""
    if whole_trade and (missing := [flag(keyword) for keyword in REQUIRED if keyword not in settings.terms]):
        raise Unusable(f"a trade needs {', '.join(missing)}")
    if blank := [keyword for keyword, text in settings.terms.items() if not text.strip()]:
        raise Unusable(f"{flag(blank[0])} is empty")
    book = book_of_flags(settings)
    layout = Layout({keyword: column for column, keyword in enumerate(book.header)}, set(settings.percent))
    # --decimal describes the book, and 0.05 after a flag is plain whatever the book's mark.
    if not any("," in text for text in settings.terms.values()):
        settings = replace(settings, decimal=None)
    trades = _CellReader(book, layout, settings, notes).read(next(book.read()), lambda row: "")
    if trades.problems:
        raise Unusable(trades.problems[0])
    return {keyword: trades.keywords[keyword].item(0) for keyword in book.header}


def book_of_flags(settings: Settings) -> Book:
    block = Block(np.array([1]), [strings([text]) for text in settings.terms.values()])
    return Book("the flags", list(settings.terms), lambda: iter([block]))


class _CellReader:
    def __init__(self, book: Book, layout: Layout, settings: Settings, notes: Notes) -> None:
        self._book, self._layout, self._settings, self._notes = book, layout, settings, notes
        self._expiries = Expiries(settings, self._all_expiries, notes)
        self.marks = DecimalMarks(
            settings.decimal,
            lambda: marks_needed(map(self._number_columns, book.blocks())),
            _point_is_usual(book),
            notes,
        )

    def read(self, block: Block, locate: Locator) -> Trades:
        problems = {int(np.searchsorted(block.lines, line)): fault for line, fault in block.faults.items()}
        if block.columns and not self._settings.as_written:
            question_totals(block.text(0), problems)
        columns = self._number_columns(block)
        keywords = self.marks.choose(columns, locate, problems)
        for keyword, column in columns.items():
            self._finish_numbers(keyword, column, keywords[keyword], locate, problems)
        for keyword, position in self._layout.terms.items():
            if keyword in WORD_KEYWORDS:
                keywords[keyword] = _read_words(keyword, block.text(position), problems)
        return Trades(block, keywords, problems)

    def _number_columns(self, block: Block) -> Columns:
        return {
            keyword: _number_column(block, column, keyword in self._layout.in_percent)
            for keyword, column in self._layout.terms.items()
            if keyword not in WORD_KEYWORDS
        }

    def _finish_numbers(
        self, keyword: str, column: NumberColumn, numbers: np.ndarray, locate: Locator, problems: dict[int, str]
    ) -> None:
        """Fills in defaults and dates, and finds the problems of every other cell that is not a fit number."""
        text, readings = column
        if keyword not in PER_YEAR:
            for row, cell in cells_where(text, readings.is_percent & ~np.isnan(numbers)):
                problems.setdefault(row, complaint(keyword, "must be an amount, not a percentage", cell))
        if keyword == "expiry":
            numbers[(numbers >= 19000101) & (numbers <= 21991231)] = np.nan  # dates, as in 20270304
        if not self._settings.as_written:
            bare = np.where(readings.is_percent, np.nan, numbers)
            question_units(keyword, text, bare, locate, problems, self._notes)
        unread = np.isnan(numbers) & ~readings.is_empty
        if keyword in REQUIRED:
            for row in np.flatnonzero(readings.is_empty).tolist():
                problems.setdefault(row, f"{keyword} is empty")
        else:
            numbers[readings.is_empty] = DEFAULTS.get(keyword, np.nan)
        if (rows := np.flatnonzero(unread)).size:
            numbers[rows] = _read_each_once(text, rows, partial(self._read_other, keyword), np.nan, problems)

    def _read_other(self, keyword: str, cell: str) -> float:
        if (meaning := meaning_of(cell)) and meaning.keyword != keyword and squeezed(cell) != "x":  # x marks a gap
            raise Unusable(
                f"{self._book.name} seems to have a second header, with {cell!r} in the column of {keyword}; "
                "split the book there"
            )
        if keyword == "expiry":
            return self._expiries.years(cell)
        if keyword == "strike" and squeezed(cell) in _NOT_APPLICABLE:
            return np.nan  # refused later if the payoff needs a strike
        raise ValueError(complaint(keyword, "must be a number", cell))

    def _all_expiries(self) -> Iterator[str]:
        for block in self._book.blocks():
            yield from distinct(block.text(self._layout.terms["expiry"]))[0].to_pylist()


def _number_column(block: Block, column: int, in_percent: bool) -> NumberColumn:
    text = block.text(column)
    return NumberColumn(text, read_numbers(text, block.stored_as_number(column), in_percent))


def _read_words(keyword: str, text: pa.Array, problems: dict[int, str]) -> np.ndarray:
    return _read_each_once(text, np.arange(len(text)), partial(read_word, keyword), read_word(keyword, ""), problems)


def _read_each_once(
    text: pa.Array, rows: np.ndarray, read: Callable[[str], Any], unread: Any, problems: dict[int, str]
) -> np.ndarray:
    """`read` of these rows' cells, called once for each different one. Its ValueError is the row's problem."""
    different, index = distinct(text.take(rows))
    found, complaints = np.full(len(different), unread), {}
    for at, cell in enumerate(different.to_pylist()):
        try:
            found[at] = read(cell)
        except ValueError as error:
            complaints[at] = str(error)
    for at in np.flatnonzero(np.isin(index, list(complaints))).tolist():
        problems.setdefault(int(rows[at]), complaints[index[at]])
    return found[index]


def _fill_rebates(keywords: dict[str, Any]) -> None:
    """An empty cell for one barrier's rebate means the row's `rebate`."""
    for keyword in ("rebate_lower", "rebate_upper"):
        if isinstance(own := keywords.get(keyword), np.ndarray):
            keywords[keyword] = np.where(np.isnan(own), keywords.get("rebate", DEFAULTS["rebate"]), own)


def _point_is_usual(book: Book) -> bool:
    """Whether 1.234 needs no other evidence. Semicolons and tabs are how decimal commas are usually saved."""
    return book.dialect is None or book.dialect.delimiter == ","

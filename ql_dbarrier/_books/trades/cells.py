"""Turns the cells of one block into keywords, and finds each row's problem."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._contract.words import complaint
from ..._market.heston import Heston
from ..._terms import DEFAULTS
from ..arrays import cells_where, distinct, matching
from ..files import Block, Book
from ..messages import Notes
from ..settings import HESTON, LEVELS, NUMBERS, PER_YEAR, SCHEDULES, TIMES, WINDOW
from .columns import Plan
from .dates import NOMINAL_YEARS, SERIALS, Expiries, When, date_above, possible_dates
from .decimal_marks import Columns, DecimalMarks, Locator, NumberColumn, marks_needed
from .numbers import read_numbers
from .plausibility import Units, question_headings, rows_of_totals
from .products import Product
from .schedules import read_schedule, read_time
from .words import is_absent, is_not_applicable

_JOINT = "\x1f"


@dataclass
class Trades:
    """A block's rows as keywords: an array for each column, and a scalar for each flag."""

    block: Block
    cells: Block  # The same in our words, with a column for each constant.
    keywords: dict[str, Any]
    problems: dict[int, str]  # by row of the block
    totals: list[int] = field(default_factory=list)  # rows that are no trades, and pass through
    defaulted: dict[str, Any] = field(default_factory=dict)  # the rows that state no window or no dividend
    compared: np.ndarray | None = None  # the prices to verify
    size_problems: dict[int, str] = field(default_factory=dict)
    products: list[Product] = field(default_factory=list)
    kinds: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # each row's place among the products

    def each(self, name: str) -> np.ndarray:
        """One field of each row's product."""
        return np.array(
            [getattr(each, name) for each in self.products], object if name in ("monitoring", "method") else None
        )[self.kinds]

    def where(self, holds: Callable[[Product], bool]) -> np.ndarray:
        return np.array(list(map(holds, self.products)))[self.kinds]

    @property
    def has_rebate(self) -> np.ndarray:
        return self.has("rebate") | self.has("rebate_lower") | self.has("rebate_upper")

    @property
    def is_sound(self) -> np.ndarray:
        is_sound = np.ones(len(self.block), bool)
        is_sound[[*self.problems, *self.totals]] = False
        return is_sound

    def has(self, keyword: str) -> np.ndarray:
        """Which rows have a term whose default is None or zero."""
        terms = self.keywords.get(keyword)
        return terms.astype(bool) if isinstance(terms, np.ndarray) else np.full(len(self.block), bool(terms))

    def keywords_of(self, rows: np.ndarray | int) -> dict[str, Any]:
        """As `price` takes them. The rows must all be under Heston's model, or none."""
        return keywords_for_price(
            {name: term[rows] if isinstance(term, np.ndarray) else term for name, term in self.keywords.items()}
        )


def keywords_for_price(columns: Mapping[str, Any]) -> dict[str, Any]:
    terms = {name: term for name, term in columns.items() if name not in HESTON}
    if "market" in terms:
        del terms["spot"]
    if np.any(terms.pop("model", False)):
        terms.pop("vol", None)
        terms["model"] = Heston(*(columns[name] for name in HESTON))
    return terms


class CellReader:
    def __init__(self, book: Book, plan: Plan, notes: Notes) -> None:
        settings = self._settings = plan.settings
        self._book, self._plan, self._notes = book, plan, notes
        self.expiries = Expiries(settings, date_above(book.above), self._all_dates, notes, book.counts_from_1904)
        self._units = Units(plan, notes)
        self._required = ("spot", "expiry", "rate", *["vol"] * (not plan.given & set(HESTON)))
        self.marks = DecimalMarks(
            settings.decimal,
            lambda: marks_needed(map(self._number_columns, book.blocks())),
            point_is_usual(book),
            notes,
        )

    def read(self, block: Block, locate: Locator) -> Trades:
        problems = {int(np.searchsorted(block.lines, line)): fault for line, fault in block.faults.items()}
        columns = self._number_columns(block)
        totals = [] if self._settings.as_written else rows_of_totals(block, columns, problems)
        problems |= dict.fromkeys(totals, "")  # so that nothing is inferred from them
        keywords = self.marks.choose(columns, locate, problems)
        question_headings(columns, locate)
        if "expiry" in keywords:
            self._set_dates_aside(keywords["expiry"], columns["expiry"].text, locate)
        if not self._settings.as_written:
            self._units.question(columns, keywords, locate, problems)
        if "expiry" in keywords and self._settings.market is not None:
            keywords["expiry"] = keywords["expiry"].astype(object)
        for keyword, column in columns.items():
            self._finish_numbers(block, keyword, column, keywords[keyword], problems)
        for keyword, position in self._plan.terms.items():
            if keyword in SCHEDULES or (keyword in TIMES and not self._plan.is_flags) or keyword == "payment_date":
                read, text = partial(self._read_times, keyword), self._dated(block, block.text(position))
                keywords[keyword] = read_each_once(
                    text, read, np.nan if keyword in WINDOW and self._settings.market is None else None, problems
                )
        return Trades(block, block, keywords, problems, totals)

    def _number_columns(self, block: Block) -> Columns:
        return {
            keyword: number_column(block, column, self._plan.units.get(keyword, ""))
            for keyword, column in self._plan.terms.items()
            if keyword in NUMBERS
        }

    def _set_dates_aside(self, numbers: np.ndarray, text: pa.Array, locate: Locator) -> None:
        """20270304 is a date, and so is 46450, as a spreadsheet counts its days."""
        is_serial = (numbers >= SERIALS.start) & (numbers < SERIALS.stop) & (not self._plan.units.get("expiry"))
        if is_serial.any() and not self._settings.as_written:
            row = int(is_serial.argmax())
            self._notes.tell(f"{locate(row)}expiry {text[row].as_py()!r} is read as a spreadsheet's date", "serial")
            numbers[is_serial] = np.nan
        numbers[(numbers >= 19000101) & (numbers <= 21991231)] = np.nan

    def _finish_numbers(
        self, block: Block, keyword: str, column: NumberColumn, numbers: np.ndarray, problems: dict[int, str]
    ) -> None:
        """Fills in defaults and dates, and finds the problems of every other cell that is not a fit number."""
        (text, readings), read = column, numbers.astype(float, copy=False)
        if keyword not in (*PER_YEAR, *HESTON):
            for row, cell in cells_where(text, readings.is_percent & ~np.isnan(read)):
                problems.setdefault(row, complaint(keyword, "must be an amount, not a percentage", cell))
        unread = np.isnan(read) & ~readings.is_empty
        if keyword in self._required:
            for row in np.flatnonzero(readings.is_empty).tolist():
                problems.setdefault(row, f"{keyword} is empty")
        elif keyword != "dividend":  # a carry or a forward may yet give that
            numbers[readings.is_empty] = DEFAULTS.get(keyword, np.nan)
        if keyword == "expiry" and (unit := self._plan.units.get(keyword)) in ("d", "w", "m"):
            is_tenor = (read == np.round(read)) & (read >= 0) & (read < 1e5)
            is_tenor &= bool(self._settings.date) or self._settings.market is not None
            counts, index = np.unique(read[is_tenor], return_inverse=True)
            text = pc.replace_with_mask(
                text, pa.array(is_tenor), pa.array([f"{n:.0f}{unit}" for n in counts], "string").take(index)
            )
            numbers[:] = read * NOMINAL_YEARS[unit][0] / NOMINAL_YEARS[unit][1]
            unread |= is_tenor
        if (rows := np.flatnonzero(unread)).size:
            text = self._dated(block, text) if keyword == "expiry" else text
            missing = np.array(np.nan, numbers.dtype)
            numbers[rows] = read_each_once(text, partial(self._read_other, keyword), missing, problems, rows)

    def _read_other(self, keyword: str, cell: str) -> When:
        if keyword == "expiry":
            return self.expiries.expiry(*self._undated(cell))
        may_lack = ("strike", "carry", "forward", *HESTON, *["vol"] * ("vol" not in self._required))
        if (keyword in may_lack and is_not_applicable(cell)) or (
            keyword in LEVELS and is_absent(cell) and not self._plan.is_flags
        ):
            return np.nan  # refused later if the row needs it
        raise ValueError(complaint(keyword, "must be a number", cell))

    def _read_times(self, keyword: str, cell: str) -> Any:
        cell, today = self._undated(cell)
        years = partial(self.expiries.years, keyword, today=today)
        if keyword in TIMES:
            return np.nan if is_absent(cell) else read_time(cell.strip(), years)
        return read_schedule(keyword, cell, years)

    def times_of(self, block: Block, text: pa.Array) -> np.ndarray:
        """The dates in a column that holds no term, as a window's would be read. Any other cell gives NaN."""

        def read(dated: str) -> When:
            cell, today = self._undated(dated)
            cell = cell.split(";")[0].strip()
            return self.expiries.years("", cell, today) if len(cell) > 4 and possible_dates(cell) else np.nan

        missing = np.array(np.nan, float if self._settings.market is None else object)
        if not matching(text, r"^\s*\d{5}|\w[-/., ]+\w+[-/., ]+\d").any():
            return np.full(len(text), missing)
        return read_each_once(self._dated(block, text), read, missing, {})

    def _dated(self, block: Block, text: pa.Array) -> pa.Array:
        """Each cell with its row's valuation date, on which its meaning depends."""
        if "date" not in self._plan.terms:
            return text
        return pc.binary_join_element_wise(text, block.text(self._plan.terms["date"]), _JOINT)

    def _undated(self, cell: str) -> tuple[str, str]:
        return cell.rpartition(_JOINT)[::2] if "date" in self._plan.terms else (cell, "")

    def _all_dates(self) -> Iterator[str]:
        for block in self._book.blocks():
            for keyword in {"expiry", "date", *TIMES} & set(self._plan.terms):
                yield from distinct(block.text(self._plan.terms[keyword]))[0].to_pylist()


def number_column(block: Block, column: int, unit: str = "") -> NumberColumn:
    text = block.text(column)
    return NumberColumn(text, read_numbers(text, block.stored_as_number(column), unit))


def read_each_once(
    text: pa.Array, read: Callable[[str], Any], unread: Any, problems: dict[int, str], rows: np.ndarray | None = None
) -> np.ndarray:
    """`read` of these rows' cells, called once for each different one. Its ValueError is the row's problem."""
    different, index = distinct(text if rows is None else text.take(rows))
    found, complaints = np.full(len(different), unread), {}
    for at, cell in enumerate(different.to_pylist()):
        try:
            found[at] = read(cell)
        except ValueError as error:
            complaints[at] = str(error)
    for at in np.flatnonzero(np.isin(index, list(complaints))).tolist():
        problems.setdefault(at if rows is None else int(rows[at]), complaints[index[at]])
    return found[index]


def complain(problems: dict[int, str], rows: Any, problem: str) -> None:
    for row in np.flatnonzero(rows).tolist():
        problems.setdefault(row, problem)


def point_is_usual(book: Book) -> bool:
    """Whether 1.234 needs no other evidence. Semicolons and tabs are how decimal commas are usually saved."""
    return book.dialect is None or book.dialect.delimiter == ","

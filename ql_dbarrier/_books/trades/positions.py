"""How many units of its trade each row holds, and in which currency they are valued."""

import re
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ..._contract.words import Payoff, complaint
from ..._terms import DEFAULTS
from ..arrays import cells_where, has_letters
from ..files import Block, Book
from ..messages import Notes
from ..settings import SIZES
from ..spellings import CURRENCY, MULTIPLES
from .cells import complain, read_each_once
from .columns import Plan
from .decimal_marks import Columns, DecimalMarks, Locator, NumberColumn
from .numbers import read_numbers
from .words import currencies_of, is_absent, read_word

_PAYS_CASH = (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT, Payoff.NONE)
_MULTIPLE = rf"(?i)\s*({'|'.join(MULTIPLES)})\s*$"


class Positions:
    """A row whose size cannot be read keeps its value: its problem is kept apart from those of its terms."""

    def __init__(self, book: Book, plan: Plan, marks: Callable[..., DecimalMarks], notes: Notes) -> None:
        self._book, self._terms, self._units, self._notes = book, plan.terms, plan.units, notes
        self._marks = marks(self._columns)

    def sizes(self, block: Block, keywords: dict[str, Any], locate: Locator, problems: dict[int, str]) -> np.ndarray:
        """Signed, and NaN where there is a problem."""
        terms, row = self._terms, DEFAULTS | keywords
        pays_cash = np.broadcast_to(np.isin(row["payoff"], _PAYS_CASH), len(block))
        size, held_in = self._stated(block, pays_cash, locate, problems)
        if "direction" in terms:
            signs = read_each_once(block.text(terms["direction"]), partial(read_word, "direction"), 0, problems)
            complain(problems, (signs > 0) & (size < 0), "the position is bought, but its size is negative")
            size = signs * abs(size)
        if (held_in != "").any():
            size = self._in_units(block, size, held_in, pays_cash, row, problems)
        paid = reduce(np.fmax, (row.get(name, 0) for name in ("cash", "rebate", "rebate_lower", "rebate_upper")))
        is_counted_twice = (paid >= 100 * np.maximum(row["spot"], 1)) & (abs(size) >= 1000)
        complain(
            problems, is_counted_twice, "the cash or rebate seems to be the whole position's; give it for one unit"
        )
        size[list(problems)] = np.nan
        self._explain()
        return size

    def _stated(
        self, block: Block, pays_cash: np.ndarray, locate: Locator, problems: dict[int, str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each size and its currency: the payout of a cash payoff if there is one, else notional times quantity."""
        columns = self._columns(block)
        numbers = self._marks.choose(columns, locate, problems)
        for keyword, (text, readings) in columns.items():
            numbers[keyword] = numbers[keyword] * self._multiples(block, keyword)
            is_odd = readings.is_percent | ~(np.isfinite(numbers[keyword]) | readings.is_empty)
            for at, cell in cells_where(text, is_odd & (pays_cash | (keyword != "payout"))):
                if not is_absent(cell):
                    problems.setdefault(at, complaint(keyword, "must be an amount", cell))
        missing = np.full(len(block), np.nan)
        payout = np.where(pays_cash, numbers.get("payout", missing), np.nan)
        notional = numbers.get("notional", missing)
        quantity = numbers.get("quantity", missing)
        size = np.where(np.isnan(notional), quantity, notional * np.nan_to_num(quantity, nan=1.0))
        size = size * numbers.get("multiplier", 1.0)
        complain(problems, (notional < 0) & (quantity < 0), "the notional and the quantity are both negative")
        is_count = (abs(quantity) != 1) & ((abs(quantity) < abs(payout)) | (abs(quantity) > abs(payout)))
        complain(problems, is_count, "the payout may be that of one contract or of all; keep either it or the quantity")
        size = np.where(np.isnan(payout), size, np.where(size < 0, -abs(payout), payout))
        complain(problems, np.isnan(size), f"{' or '.join(columns)} is empty")
        held_in = np.full(len(block), "", "U3")
        for keyword, number in (("quantity", quantity), ("notional", notional), ("payout", payout)):
            if keyword in columns:
                held_in = np.where(np.isnan(number), held_in, self._currency_of(block, keyword))
        return size, held_in

    def _explain(self) -> None:
        named = {keyword: repr(self._book.header[column]) for keyword, column in self._terms.items()}
        by = " and ".join(named[each] for each in (*SIZES, "multiplier", "direction") if each in named)
        text = (
            f"position_value is value times the size from {by}: units of the underlying for a call or a put, "
            "and the amount paid for a no-touch or other cash payoff"
        )
        if "currency" in named and "pair" not in named:
            text += f"; {named['currency']} is taken as the currency of the value"
        self._notes.tell(text)

    def currencies(self, block: Block) -> np.ndarray:
        """That of each row's value; empty where the book does not say."""
        quoted = self._codes(block, "pair", lambda cell: "".join(currencies_of(cell)[1:]))
        return np.where(quoted != "", quoted, self._codes(block, "currency", _whole_code))

    def _in_units(
        self,
        block: Block,
        size: np.ndarray,
        held_in: np.ndarray,
        pays_cash: np.ndarray,
        row: dict[str, Any],
        problems: dict[int, str],
    ) -> np.ndarray:
        """An FX option on an amount of the quote currency is one on that amount over its strike."""
        base, quote = self._codes(block, "pair", lambda cell: "".join(currencies_of(cell)[:1])), self.currencies(block)
        is_known, in_quote = (held_in != "") & (quote != ""), held_in == quote
        by_strike = is_known & in_quote & (base != "") & np.isin(row["payoff"], (Payoff.CALL, Payoff.PUT))
        is_plain = np.where(pays_cash, in_quote, (held_in == base) | ((base == "") & ~in_quote))
        for at in np.flatnonzero(is_known & ~is_plain & ~by_strike).tolist():
            advice = "it must count units of the underlying"
            if pays_cash[at]:
                advice = f"a cash payoff pays {quote[at]}; to pay the underlying, write the payoff asset and the knock"
            problems.setdefault(at, f"the size is in {held_in[at]}, but {advice}")
        complain(problems, by_strike & (row["strike"] == 0), "a size in the quote currency needs a strike above zero")
        return size / np.where(by_strike & (row["strike"] != 0), row["strike"], 1)

    def _columns(self, block: Block) -> Columns:
        columns = {}
        for keyword in (each for each in (*SIZES, "multiplier") if each in self._terms):
            text = bare = block.text(self._terms[keyword])
            if has_letters(text):
                bare = pc.replace_substring_regex(pc.replace_substring_regex(text, CURRENCY, ""), _MULTIPLE, "")
            columns[keyword] = NumberColumn(text, read_numbers(bare, block.stored_as_number(self._terms[keyword])))
        return columns

    def _multiples(self, block: Block, keyword: str) -> Any:
        """A cell's own, as in 5m, or else its heading's."""
        text, usual = block.text(self._terms[keyword]), MULTIPLES.get(self._units[keyword], 1.0)

        def multiple(cell: str) -> float:
            found = re.search(_MULTIPLE, re.sub(CURRENCY, "", cell))
            return MULTIPLES[found[1].lower()] if found else usual

        return read_each_once(text, multiple, usual, {}) if has_letters(text) else usual

    def _currency_of(self, block: Block, keyword: str) -> np.ndarray:
        """From the cell, its own column of currencies or its heading."""
        found = self._codes(block, "notional_currency", _whole_code)
        if has_letters(block.text(self._terms[keyword])):
            found = np.where((own := self._codes(block, keyword, _code_within)) != "", own, found)
        return np.where(found == "", _code_within(self._book.header[self._terms[keyword]].upper()), found)

    def _codes(self, block: Block, keyword: str, read: Callable[[str], str]) -> np.ndarray:
        if keyword not in self._terms:
            return np.full(len(block), "", "U3")
        return read_each_once(block.text(self._terms[keyword]), read, "   ", {})


def _whole_code(cell: str) -> str:
    code = cell.strip()
    return "" if len(code) != 3 else code if code == "GBp" else code.upper()  # GBp is pence


def _code_within(text: str) -> str:
    return found[0] if (found := re.search(f"(?<![A-Z]){CURRENCY}(?![A-Z])", text)) else ""

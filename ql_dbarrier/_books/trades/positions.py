"""How many units of its trade each row holds."""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np
import pyarrow.compute as pc

from ..._contract.words import complaint
from ..._terms import DEFAULTS
from ..arrays import cells_where, has_letters
from ..files import Block
from ..settings import SIZES
from ..spellings import CURRENCY, MULTIPLES
from .cells import Trades, complain, read_each_once
from .columns import Plan
from .decimal_marks import Columns, DecimalMarks, Locator, NumberColumn
from .derived import REBATES
from .numbers import read_numbers
from .words import facts_of, is_absent

_MULTIPLE = rf"(?i)\s*({'|'.join(MULTIPLES)})\s*(\)?)\s*$"


class Positions:
    """A row whose size cannot be read keeps its value: its problem is kept apart from those of its terms."""

    def __init__(self, plan: Plan, marks: Callable[[Callable[[Block], Columns]], DecimalMarks]) -> None:
        self._plan, self._terms, self._marks = plan, plan.terms, marks(self._columns)

    def sizes(self, trades: Trades, locate: Locator, problems: dict[int, str]) -> np.ndarray:
        """Signed, and NaN where there is a problem."""
        row, pays_amount = DEFAULTS | trades.keywords, trades.each("pays_amount")
        size = self._stated(trades.cells, pays_amount, locate, problems)
        if "direction" in self._terms:
            signs = read_each_once(trades.cells.text(self._terms["direction"]), _sign, 0, problems)
            complain(problems, (signs > 0) & (size < 0), "the position is bought, but its size is negative")
            size = signs * abs(size)
        for at in np.flatnonzero(trades.where(lambda product: bool(product.size_problem))).tolist():
            problems.setdefault(at, trades.products[trades.kinds[at]].size_problem)
        # An FX option on an amount of the second currency is one on that amount over its strike.
        by_strike = trades.each("is_sized_by_strike")
        complain(problems, by_strike & (row["strike"] == 0), "a size in the quote currency needs a strike above zero")
        size = size / np.where(by_strike & (row["strike"] != 0), row["strike"], 1)
        # No unit of a currency earns a hundred and half its own price, and no share a hundred and twice its price.
        most_cash = np.maximum(100, row["spot"] * (0.5 if self._plan.is_fx else 100))
        most_rebate = np.where(pays_amount, most_cash, np.minimum(most_cash, np.maximum(100, 2 * row["spot"])))
        rebate = np.where(trades.each("pays_at_hit"), 0, reduce(np.fmax, (row.get(name, 0) for name in REBATES)))
        is_counted_twice = ((row["cash"] >= most_cash) | (rebate >= most_rebate)) & (abs(size) >= 1000)
        complain(
            problems, is_counted_twice, "the cash or rebate seems to be the whole position's; give it for one unit"
        )
        size[list(problems)] = np.nan
        return size

    def _stated(self, block: Block, pays_amount: np.ndarray, locate: Locator, problems: dict[int, str]) -> np.ndarray:
        """The payout of a cash payoff if there is one, and otherwise notional times quantity."""
        columns = self._columns(block)
        numbers = self._marks.choose(columns, locate, problems)
        for term, (text, readings) in columns.items():
            numbers[term] = numbers[term] * self._multiples(block, term)
            is_odd = readings.is_percent | ~(np.isfinite(numbers[term]) | readings.is_empty)
            for at, cell in cells_where(text, is_odd & (pays_amount | (term != "payout"))):
                if not is_absent(cell):
                    problems.setdefault(at, complaint(term, "must be an amount", cell))
        notional, quantity, payout = (numbers.get(term, np.full(len(block), np.nan)) for term in SIZES)
        payout = np.where(pays_amount & ((payout != 0) | np.isnan(notional)), payout, np.nan)
        size = np.where(np.isnan(notional), quantity, notional * np.nan_to_num(quantity, nan=1.0))
        size = size * numbers.get("multiplier", 1.0)
        complain(problems, (notional < 0) & (quantity < 0), "the notional and the quantity are both negative")
        is_count = (abs(quantity) != 1) & ((abs(quantity) < abs(payout)) | (abs(quantity) > abs(payout)))
        complain(problems, is_count, "the payout may be that of one contract or of all; keep either it or the quantity")
        size = np.where(np.isnan(payout), size, np.where(size < 0, -abs(payout), payout))
        # Among our own headings a size is an extra, which a row may lack.
        if not (
            all(map(self._plan.is_own, ("spot", "lower", "vol")))
            and all(self._terms[term] in self._plan.guessed for term in columns)
        ):
            complain(problems, np.isnan(size), f"{' or '.join(columns)} is empty")
        return size

    def _columns(self, block: Block) -> Columns:
        columns = {}
        for term in (each for each in (*SIZES, "multiplier") if each in self._terms):
            text = bare = block.text(self._terms[term])
            if has_letters(text):
                bare = pc.replace_substring_regex(pc.replace_substring_regex(text, CURRENCY, ""), _MULTIPLE, r"\2")
            columns[term] = NumberColumn(text, read_numbers(bare, block.stored_as_number(self._terms[term])))
        return columns

    def _multiples(self, block: Block, term: str) -> np.ndarray | float:
        """A cell's own, as in 5m, or else its heading's."""
        text, usual = block.text(self._terms[term]), MULTIPLES.get(self._plan.units.get(term, ""), 1.0)

        def multiple(cell: str) -> float:
            found = re.search(_MULTIPLE, re.sub(CURRENCY, "", cell))
            return MULTIPLES[found[1].lower()] if found else usual

        return read_each_once(text, multiple, usual, {}) if has_letters(text) else usual


def _sign(cell: str) -> int:
    if not (sign := facts_of("direction", cell).get("direction")):
        raise ValueError(complaint("direction", "must be buy or sell", cell))
    return int(sign)

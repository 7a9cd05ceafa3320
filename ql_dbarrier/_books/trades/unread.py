"""The one rule for columns that are not read: say what was assumed, and stop where they may say otherwise."""

import difflib
import re
from typing import NoReturn

import numpy as np
import pyarrow as pa

from ..._terms import DEFAULTS, REQUIRED
from ..arrays import distinct, has_letters, matching, run_together
from ..files import Book
from ..messages import BookError, Notes, listed
from ..settings import HESTON, KEYWORDS, SIZES, Settings
from ..spellings import CURRENCY, SPELLINGS, likely_meanings, spaced, squeezed
from .cells import Trades
from .columns import Plan, argument, describe
from .decimal_marks import Locator
from .numbers import read_numbers
from .signs import NAMES, SIGNS
from .words import DEAD, KNOCKED, product_named

_ASSUMED = {"payoff": "a call", "knock": "a knock-out", "dividend": "no dividend or foreign rate"}
# Headings: of rates, of numbers that only look like rates, and of terms that are worth a note by themselves.
_RATES = re.compile(rf"\b(rates?|rf|r|yield|yld|depo|interest|ir|ois|{CURRENCY.lower()})\b")
_MEASURES = re.compile(
    r"price|prem|value|\b(n?pv|mtm|mv|p ?n? ?l|bid|ask|mid|fee|id|vol|rr|bf|weight|expected|ref|error|diff)\b|volat"
    r"|prob|delta|gamma|vega|theta|rho|vanna|volga|spread|margin|strike|spot|barrier|notional"
    r"|(fx|exchange) rate|ratio\b|distance|moneyness|haircut|commission|coupon"
)
_HINTS = re.compile(
    r"rebate|growth|curvature|delta[12]|\b(pwr|power|exponent|repo|borrow|fwd|forward|carry|payout|compounding)\b|knock"
    r"|monitor|payment|barrier|window|quanto|day ?count|dividend|notional|quantity"
)
_OPTIONAL = {name: term for name, term in SPELLINGS.items() if term not in (*REQUIRED, *HESTON) and len(name) > 2}


class Unread:
    def __init__(self, book: Book, plan: Plan, settings: Settings, notes: Notes) -> None:
        self._book, self._plan, self._notes = book, plan, notes
        self._given = {*plan.terms, *settings.terms}
        if self._given >= {"rebate_lower", "rebate_upper"}:
            self._given.add("rebate")
        if not self._given & set(SIZES):
            self._given.add("direction")  # nothing is assumed of it
        pairs = [plan.terms["pair"]] if "pair" in plan.terms else []  # a column of names may hold other things too
        self._headings = {column: spaced(book.header[column]) for column in (*plan.unread, *pairs)}
        rate = squeezed(book.header[plan.terms["rate"]]) if "rate" in plan.terms else ""
        self._is_fx = "pair" in plan.terms or bool(re.search(f"dom|^rd|ccy|quote|{CURRENCY.lower()}", rate))
        for column in plan.unread:
            if (term := _misspelt(book.header[column])) and term not in self._given:
                raise BookError(f"{describe(book, column)} looks like the term {term}; {self._remedy(column, term)}")

    def question(self, trades: Trades, locate: Locator) -> None:
        """Every block is looked at, since the one dead trade may be the last."""
        is_sound = trades.is_sound

        def leaving(terms: tuple[str, ...]) -> np.ndarray:
            """The sound rows that leave any of these terms to its default; all if there are none."""
            rows = (trades.defaulted.get(term, term not in self._given) for term in terms)
            return is_sound & (sum(rows, int(not terms)) > 0)

        row, lacks_dividend = DEFAULTS | trades.keywords, leaving(("dividend",))
        among = {sign: leaving((sign.term,) if sign.if_defaulted is None else sign.if_defaulted) for sign in SIGNS}
        signs = [sign for sign in SIGNS if among[sign].any()]
        worded = self._with_words(trades, "|".join(sign.cells for sign in signs if not sign.heading))
        for column, heading in self._headings.items():
            text = trades.block.text(column)
            for sign in (
                each for each in signs if re.search(each.heading, heading) and (each.heading or column in worded)
            ):
                different, index = distinct(text)
                if (found := matching(different, sign.cells)[index] & among[sign] & sign.differs(row)).any():
                    self._stop(column, sign.term, text, found, locate)
            if lacks_dividend.any() and (found := self._like_rates(heading, text, lacks_dividend)).any():
                self._stop(column, "dividend", text, found, locate)
        self._mention(trades, [text for term, text in _ASSUMED.items() if leaving((term,)).any()])

    def _with_words(self, trades: Trades, pattern: str) -> set[int]:
        """The columns in which some cell matches, by one search of them all."""
        texts = {at: trades.block.text(at) for at, heading in self._headings.items() if not NAMES.search(heading)}
        cells = {at: distinct(text)[0] for at, text in texts.items() if pattern and has_letters(text)}
        if not cells:
            return set()
        columns = np.repeat(list(cells), list(map(len, cells.values())))
        return set(columns[matching(pa.concat_arrays(list(cells.values())), pattern)].tolist())

    def _mention(self, trades: Trades, assumed: list[str]) -> None:
        header, plan = self._book.header, self._plan
        unread = [at for at in plan.unread if header[at].strip() or run_together(trades.block.text(at)).size]
        is_in_doubt = (unread and assumed) or any(_HINTS.search(self._headings[at]) for at in unread)
        if is_in_doubt or plan.is_guessed or (plan.products and set(assumed) - {_ASSUMED["dividend"]}):
            parts = [f"read {plan.summary(header) or 'no column'}"]
            parts += [f"did not read {listed([header[at] or f'#{at + 1}' for at in unread], 40)}"] * bool(unread)
            parts += [f"assumed {', '.join(assumed)}"] * bool(assumed)
            advice = "--map COLUMN=TERM reads a column, and --ignore COLUMN only passes it through"
            self._notes.tell(f"{'; '.join(parts)}. {advice}", f"assumed {assumed}")

    def _like_rates(self, heading: str, text: pa.Array, among: np.ndarray) -> np.ndarray:
        is_named = bool(_RATES.search(heading))
        if _MEASURES.search(heading) or not (is_named or self._is_fx or b"%" in run_together(text).to_pybytes()):
            return np.zeros(len(text), bool)
        readings = read_numbers(text, np.zeros(len(text), bool))
        size = np.where(among, np.fmin(abs(readings.point), abs(readings.comma)), np.nan)
        in_points = is_named or self._is_fx or self._plan.units.get("rate") or "%" in heading
        is_rate = (size > 0) & (size < (60 if in_points else 0.6)) & (is_named | (size != np.round(size)))
        return is_rate & (2 * is_rate.sum() > (size > 0).sum())

    def _stop(self, column: int, term: str, text: pa.Array, found: np.ndarray, locate: Locator) -> NoReturn:
        """A --map is suggested only where it would read this very cell rightly."""
        row = int(found.argmax())
        cell, doubt = text[row].as_py(), f"give the {term}"
        remedy = ignore = f"pass it through with --ignore {argument(self._book, column)}"
        if term in ("payoff", "knock") and product_named(cell):
            remedy = self._remedy(column, term if len(cell.strip()) == 1 else "product")
        elif term == "direction":
            remedy = f"write the holder's side as Buy or Sell under Buy/Sell, or {ignore}"
        elif term == "dividend":
            doubt = "give the dividend or foreign rate"
            remedy = (
                "if it is a continuous yield or foreign rate, a cost of carry or an outright forward, pass "
                f"--map COLUMN=TERM with the TERM dividend, carry or forward; if not, {ignore}"
            )
        elif term in KEYWORDS:
            remedy = f"give {term} a column of its own, or {ignore}"
        if term == "touched":
            doubt = "mean that the trade is not live"
            if matching(text[row : row + 1], f"{DEAD}|{KNOCKED}").any():
                remedy = f"set such rows aside with --map {argument(self._book, column, 'status')}, or {ignore}"
        place = locate(row) + describe(self._book, column)
        raise BookError(f"{place} is not read, but its {listed([cell])} may {doubt}; {remedy}")

    def _remedy(self, column: int, term: str) -> str:
        return (
            f"read it as {term} with --map {argument(self._book, column, term)}, "
            f"or pass it through with --ignore {argument(self._book, column)}"
        )


def _misspelt(heading: str) -> str | None:
    """The optional term that a heading nearly names. A required one is missed anyway."""
    name = squeezed(heading[:100])
    if re.search(r"\d|date$|^knocked|^dividends", name) or likely_meanings(heading):
        return None
    alike = [each for each in _OPTIONAL if abs(len(each) - len(name)) <= 2]
    if len(name) < 6:  # short words resemble one another by chance, as owner does power
        alike = [each for each in alike if each[:1] == name[:1] or each[1:] == name]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=0.8)
    shuffled = [each for each in alike if sorted(each) == sorted(name)]
    cut_short = [each for each in map(squeezed, KEYWORDS) if each in _OPTIONAL and name[3:] and each.startswith(name)]
    return next((_OPTIONAL[each] for each in cut_short + close + shuffled), None)

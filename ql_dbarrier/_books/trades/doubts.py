"""Columns that are not read: which of them stop the reading, and the one note that names the rest."""

import datetime
import difflib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._contract.words import UNTOUCHED
from ..._terms import REQUIRED
from ..arrays import distinct, has_letters, matching
from ..messages import Notes, listed
from ..settings import HESTON, KEYWORDS, SIZES
from ..spellings import BARRIER, CURRENCY, SPELLINGS, likely_meanings, spaced, squeezed
from . import hints
from .cells import CellReader, Trades
from .columns import Plan
from .dates import When, nominal_years
from .decimal_marks import Locator
from .words import currency_named, known_facts, names_underlying

if TYPE_CHECKING:
    from ..._fx.market import FxMarket

_NEARLY_ALL = 0.8 - 1e-9
_SPOT_LAG = 6.5 / 365  # A new trade starts on its spot date, some days from now.
_MOST_WORDS = 200  # A column with more different cells than this is free text.
_ASSUMED = {
    "payoff": "a call",
    "knock": "a knock-out",
    "dividend": "no dividend or foreign rate",
    "monitoring": "continuous barriers",
    "exercise": "European exercise",
    "rebate_at": "rebates paid at the hit",
    "option_currency": "calls and puts on the first currency",
    "payout_currency": "payouts in the currency of the value",
}
_OPTIONAL = {name: term for name, term in SPELLINGS.items() if term not in (*REQUIRED, *HESTON) and len(name) > 2}


class Doubts:
    def __init__(self, plan: Plan, notes: Notes) -> None:
        self._plan, self._notes = plan, notes
        self._has_our_headings = all(plan.is_own(term) for term in plan.terms if term in REQUIRED)
        self._defaulted, self._assumed, self._unrecognised = set[str](), set[str](), set[str]()
        for column in plan.unread:
            if (term := _misspelt(plan.header[column])) and term not in plan.given:
                self._stop(column, f"looks like the term {term}", term)

    def question(self, trades: Trades, locate: Locator, cells: CellReader | None = None) -> None:
        """Every block is looked at, since the one odd trade may be the last."""
        plan, is_sound = self._plan, trades.is_sound
        products = [trades.products[kind] for kind in np.flatnonzero(np.bincount(trades.kinds[is_sound]))]
        self._assumed.update(*(each.assumed for each in products))
        self._unrecognised.update(*(each.unrecognised for each in products if len(self._unrecognised) < 100))
        left = self._left_to_default(trades, {term for each in products for term in each.defaulted})
        self._defaulted |= {*left}
        for column in plan.unread:
            text = trades.block.text(column)
            for term, denied in self._denials(trades, column, left, cells) if cells else ():
                if (found := denied & left[term]).any():
                    row = int(found.argmax())
                    doubt = f"is not read, but its {listed([text[row].as_py()])} may give the {term.replace('_', ' ')}"
                    is_understood = term in ("product", "payoff", "knock", "status") and known_facts(
                        term, text[row].as_py()
                    )
                    self._stop(column, doubt, term if is_understood else None, locate(row))
                    break

    def _left_to_default(self, trades: Trades, terms: set[str]) -> dict[str, np.ndarray]:
        """By term, the sound rows that were given its default and on which it bears."""
        plan, is_sound, has_rebate = self._plan, trades.is_sound, trades.has_rebate
        rows: dict[str, np.ndarray | bool] = {"quanto": True, "rebate_currency": has_rebate, **trades.defaulted}
        for term in terms:
            rows[term] = np.array([term in each.defaulted for each in trades.products])[trades.kinds]
        is_domestic = "rate" in plan.terms and "dom" in plan.header[plan.terms["rate"]].lower()
        rows |= {
            "status": trades.each("touched") == UNTOUCHED,
            "rebate": not ("rebate" in plan.given or {"rebate_lower", "rebate_upper"} <= plan.given),
            "rebate_at": has_rebate & rows.get("rebate_at", False),
            "monitoring": ~trades.has("monitoring_dates") & rows.get("monitoring", False),
            "direction": "direction" not in plan.given and bool(plan.given & {*SIZES}),
            "foreign_rate": rows["dividend"] & is_domestic,
            "option_currency": rows.get("option_currency", False) & plan.is_fx,
        }
        return {term: is_sound & each for term, each in rows.items() if (is_sound & each).any()}

    def _denials(
        self, trades: Trades, column: int, left: dict[str, np.ndarray], reader: CellReader
    ) -> list[tuple[str, np.ndarray]]:
        """For each defaulted term that the column speaks of, the rows whose cell does not confirm the default."""
        heading, text = spaced(self._plan.header[column]), trades.block.text(column)
        kind = hints.kind_of(heading, self._has_our_headings)
        is_prose = kind in ("remarks", "labels")
        rules = [each for each in hints.rules_for(heading) if each.term in left and not is_prose]
        dated = [term for term, words in hints.OVER_DATES.items() if re.search(words, heading) and not is_prose]
        if kind == "names" or not (rules or dated or has_letters(text)):
            return []
        different, index = distinct(text)

        def are(pattern: str) -> np.ndarray:
            return matching(different, rf"^\s*({pattern})\s*$")

        is_filled = ~are(hints.EMPTY)
        found = [(each.term, (is_filled & are(each.denying) & ~are(each.confirming))[index]) for each in rules]
        if dated:
            is_within, is_whole = _place_in_life(trades, heading, reader.times_of(trades.cells, text))
            found = [(term, rows & ~is_whole if term in dated else rows) for term, rows in found]
            found += [(term, is_within) for term in dated]
        if len(different) <= _MOST_WORDS:
            found += [(term, are(cell)[index]) for term, cell in hints.CELLS.items() if not is_prose]
            cells, counts = [cell.strip() for cell in different.to_pylist()], np.bincount(index)
            # One remark among empty cells is no column of terms.
            shares = is_filled * counts / max(1, counts[is_filled | (kind == "remarks")].sum())
            found += _other_currencies(trades, heading, cells, shares, index)
            found += [(term, each[index]) for term, each in self._other_words(heading, kind, cells, shares)]
        return [(term, rows) for term, rows in found if term in left]

    def _other_words(
        self, heading: str, kind: str, cells: list[str], shares: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray]]:
        """If nearly every cell is a product, a status or a direction, the cells that go against each default."""
        cells = [re.sub(r"\s[\d.,/]+(?!\S)", "", cell) * (not names_underlying(heading, cell)) for cell in cells]
        for reading in ("product", "status", "direction")[: 1 if kind == "remarks" else 3]:
            facts = [known_facts(reading, cell) or {} for cell in cells]
            if kind == "labels":  # A sentence may mention a forward or an expiry.
                facts = [{} if each.get("unpriced", each.get("dead", "")).count(" ") > 2 else each for each in facts]
            if shares[list(map(bool, facts))].sum() < _NEARLY_ALL:
                continue
            names_products = any("knock" in each for each in facts)
            styles = {each.get("style") for each in facts}
            may_be_barrier_style = self._plan.is_fx and heading == "style" and "european" not in styles
            denied = [_denied(each, heading, names_products, may_be_barrier_style) for each in facts]
            terms = set().union(*denied)
            if kind == "remarks":
                terms &= {"payoff", "knock", *["monitoring"] * names_products}
            elif kind == "aside" and not (
                names_products or any(each.get("monitoring") == "continuous" for each in facts)
            ):
                terms -= {"monitoring", "exercise"}
            for term in sorted(terms, reverse=True):
                yield term, np.array([term in each for each in denied])

    def _stop(self, column: int, doubt: str, term: str | None, place: str = "") -> None:
        """A --map is suggested only where it would read this very cell rightly."""
        plan = self._plan
        remedy = (
            f"read it with --map {plan.argument(column, term)}"
            if term
            else "say what it means in a layout, which `ql-dbarrier layout` drafts"
        )
        self._notes.stop(
            f"{place}{plan.describe(column)} {doubt}; {remedy}, "
            f"or if it has no bearing on the price, pass --ignore {plan.argument(column)}",
            column,
        )

    def mention(self) -> None:
        """Our own headings alone need no note of their defaults, and nor does a layout."""
        plan, parts, unread = self._plan, [], [self._plan.name(at) for at in self._plan.unread]
        if unread == ["id"] and not self._defaulted & {"payoff", "knock", "dividend"}:
            unread = []
        has_desk_terms = not (plan.is_strict or plan.is_flags or {*plan.read.values()} <= {*KEYWORDS})
        is_guess = bool(unread or plan.guessed) or has_desk_terms
        assumed = [text for term, text in _ASSUMED.items() if term in self._defaulted and is_guess]
        assumed += ["all positions bought, unless the size is negative"] * ("direction" in self._defaulted)
        if plan.given & {*SIZES} and not plan.is_strict:
            assumed.append(
                "that a size is units of the underlying for a call or a put, and the amount paid for a cash payoff"
            )
        parts += [f"read {plan.summary() or 'no column'}"] * is_guess
        superseded = listed([plan.name(at) for at in plan.superseded])
        parts += [f"used the market in place of {superseded}"] * bool(superseded)
        parts += [f"did not read {listed(unread, 40)}"] * bool(unread)
        parts += [f"did not recognise some cells: {', '.join(sorted(self._unrecognised)[:12])}"] * bool(
            self._unrecognised
        )
        parts += [f"assumed {', '.join([*assumed, *sorted(self._assumed)])}"] * bool(assumed or self._assumed)
        if parts:
            advice = ". `ql-dbarrier layout BOOK` drafts a layout, with which nothing is guessed"
            self._notes.tell("; ".join(parts) + advice * (not plan.is_strict and not plan.is_flags))


def _place_in_life(trades: Trades, heading: str, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which times fall well within the trade's life, and which leave a window all of it. NaN does neither."""
    expiry, slack = np.broadcast_to(trades.keywords["expiry"], len(times)), np.zeros(len(times))
    if "market" in trades.keywords:
        markets = trades.keywords["market"]
        slack += [_SPOT_LAG * isinstance(each, str) for each in expiry]  # The market's rules move a tenor by some days.
        times, expiry = (np.array(list(map(_years_on, markets, each))) for each in (times, expiry))
    is_start, is_end = (bool(re.search(rf"\b({words})\b", heading)) for words in (hints.START, hints.END))
    is_whole = (is_start & (times <= 0)) | (is_end & (times >= expiry + slack))
    return (times > _SPOT_LAG) & (times < expiry - slack), is_whole


def _years_on(market: "FxMarket | None", when: When) -> float:
    if market is None:
        return np.nan
    if isinstance(when, str):
        return nominal_years(when)
    return (when - market.state.dates.today).days / 365 if isinstance(when, datetime.date) else when


def _other_currencies(
    trades: Trades, heading: str, cells: list[str], shares: np.ndarray, index: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """If nearly every cell is a currency, the rows in which it is not the one that was assumed."""
    takes_words = re.search(hints.OF_CURRENCY, heading)
    codes = [currency_named(cell) if takes_words else cell.upper() for cell in cells]
    is_code = np.array([bool(re.fullmatch(CURRENCY + "|BASE|QUOTE" * bool(takes_words), code)) for code in codes])
    if shares[is_code].sum() >= _NEARLY_ALL:
        named, has_pair = np.array(codes)[index], is_code[index] & (trades.each("base") != "")
        for term, words, which in hints.OVER_CURRENCIES:
            if re.search(words, heading):
                yield term, has_pair & (named != trades.each(which)) & (named != which.upper())


def _denied(facts: dict[str, str], heading: str, names_products: bool, may_be_barrier_style: bool) -> set[str]:
    """The defaults that a cell's words go against. An FX desk calls a continuous barrier American."""
    is_exotic = "touch" in facts or ("pays" in facts and ("strikeless" not in facts or re.search("payo|flag", heading)))
    is_unpriced = "unpriced" in facts and (
        names_products
        or re.search("prod|instrument|structure|class|family|categ|exotic", heading)
        or re.search("(?i)tarf|koda|cumulator", facts["unpriced"])
    )
    is_barriers = bool(re.search(BARRIER, heading))
    denials = {
        "product": is_exotic or is_unpriced,
        "payoff": is_exotic or facts.get("side") == "put" or {"put_currency", "call_currency"} & {*facts},
        "knock": facts.get("knock", "out") != "out",
        "monitoring": facts.get("monitoring", "continuous") != "continuous"
        or {"discrete", "unclear"} & {*facts}
        or (is_barriers and (facts.get("style") == "european" or "at_expiry" in facts)),
        "window": "window" in facts,
        "exercise": (facts.get("style") == "american" and not (may_be_barrier_style or is_barriers))
        or "bermud" in facts.get("unpriced", "").lower(),
        "pay_at": facts.get("paid") == "hit",
        "rebate_at": facts.get("paid") == "expiry" or "at_expiry" in facts,
        "status": "dead" in facts
        and len(facts["dead"]) > 4
        and not re.search(r"\b(before|after|until|always|any)", spaced(facts["dead"]))
        and not re.search("pay|paid|rebate|settle", heading),  # A short word such as IN or KO has other meanings.
        "direction": facts.get("direction") == "-1" and not re.search("size|grade", heading),
    }
    return {term for term, is_denied in denials.items() if is_denied}


def _misspelt(heading: str) -> str | None:
    """The optional term that a heading nearly names. A required one is missed anyway."""
    name = squeezed(heading[:100])
    if re.search(r"\d|date$|amt$|^knocked|^dividends|^barrier$", name) or likely_meanings(heading):
        return None
    alike = [each for each in _OPTIONAL if abs(len(each) - len(name)) <= 2]
    if len(name) < 6:  # short words resemble one another by chance, as owner does power
        alike = [each for each in alike if each[:1] == name[:1] or each[1:] == name]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=0.88)
    shuffled = [each for each in alike if sorted(each) == sorted(name)]
    cut_short = [each for each in map(squeezed, KEYWORDS) if each in _OPTIONAL and name[3:] and each.startswith(name)]
    return next((_OPTIONAL[each] for each in cut_short + close + shuffled), None)

"""Columns that are not read: which of them stop the reading, and the one note that names the rest."""

import difflib
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._contract.words import UNTOUCHED
from ..._terms import REQUIRED
from ..arrays import distinct, has_letters, matching
from ..messages import Notes, listed
from ..settings import HESTON, KEYWORDS, SIZES
from ..spellings import BARRIER, CURRENCY, NAMES, REMARKS, SPELLINGS, likely_meanings, spaced, squeezed
from .cells import Trades
from .columns import Plan
from .decimal_marks import Locator
from .words import known_facts, names_underlying

_NEARLY_ALL = 0.8
_MOST_WORDS = 200  # A column with more different cells than this is free text.
_EMPTY, _YES, _NO = r"n/?a|nan|null|none|-|", r"y|yes|t|true|x|1(\.0)?", r"n|no|f|false|[0.,]+ ?%?"
_NO_MEASURE = (
    r"^(?!.*(date|vol|delta|rho|vega|prem|price|value|pv|mtm|ision|freq|spot|strike|barrier|fx rate|exchange|fee|coupon"
    r"|p ?n? ?l$))"
)


class Heading(NamedTuple):
    """A heading that speaks of a term. Patterns are of its words in lower case, and of a whole cell."""

    term: str
    words: str
    confirming: str = ""
    denying: str = ".*"  # Only such cells can fail to confirm.


_HEADINGS = (
    Heading(
        "window",
        rf"window|({BARRIER}|observ|monitor).*\b(start|begin|end|from|to|until|first|last|period|tenor)\b|barrier date",
        f"{_NO}|full.*|life.*|whole.*",
    ),
    Heading("monitoring", r"continuous", _YES),
    Heading("monitoring", r"^obs\w*$", r"\d+|cont.*|american"),  # Bare numbers there count the rows.
    Heading(
        "monitoring",
        rf"^(?!obs\w*$|.*(source|page|cut|continuous|\b(start|end|by)\b))(.*(monitor|observ|\bobs\b|watch\b|sampling|discrete|fixings"
        rf"|fixing (freq|sched|dates|type))|.*{BARRIER}.* (style|freq|sched|check|fixing)|freq\w*$)",
        f"{_NO}|cont.*|american.*|a|any ?time|intraday",
    ),
    Heading("monitoring", rf"european.*{BARRIER}|{BARRIER}.*(european|at expiry)", _NO),
    Heading(
        "exercise",
        r"^(?!.*(date|price|time|cut|barrier)).*(exercis(e|able)\b|^(is )?american$)",
        f"{_NO}|eu?|euro.*|auto.*|manual|cash|physical|(at )?(expiry|maturity)",
    ),
    Heading("exercise", r"^(ex|exer|a e|e a)\b|amer", "", "a|am|amer.*"),
    Heading("exercise", r"^style$", "", "am|amer"),
    Heading("out_after_in", r"kiko|\b(ko|knock ?out|out) .*(after|before|live|always|any)|barrier order"),
    Heading("pay_at", r"\bpa(y|id).* (expiry|maturity)|deferred", _YES),
    Heading("pay_at", r"\bpa(y|id).* (hit|touch)|instant|immediate", _NO),
    Heading("pay_at", r"\bpa(y|id)|settle", "", r".*(hit|touch|trigger|breach|instant|immediate).*"),
    Heading("rebate_at", r"rebate", "", r".*(expiry|maturity|defer).*"),
    Heading("rebate_at", r"rebate.*(expiry|maturity|defer)", _NO),
    Heading("rebate", r"rebate(?!.*(date|ccy|curr))", _NO, r"\W*([A-Z]{3} ?)?\d.*"),
    Heading("barrier", rf"^(?!.*(date|shift|dist|prob|%)).*({BARRIER}|level|lower|upper)", _NO, r"[\d.,' ]+"),
    Heading("payoff", r"\b(put|digital|binary|dnt|touch)\b", "", _YES),
    Heading("payoff", r"\b(call|phi|omega|cp)\b", "", f"{_NO}|-1"),
    Heading("knock", r"\b(knock ?in|ki|in|io|knock)$", "", _YES),
    Heading("knock", r"^(is )?(knock ?out|ko|out)$", "", _NO),
    Heading(
        "status",
        r"\b(knocked|hit|triggered|breach(ed)?|touched|dead|expired|cancell?ed|terminated"
        r"|(ko|ki|knock ?(in|out)?|touch|trigger) date)\b(?<!at hit)",
        "",
        rf"{_YES}|lower|upper|up|down|.*\d[-/.]\w+[-/.]\d.*",
    ),
    Heading("status", r"\b(a?live|active)\b", "", _NO),
    Heading("quanto", r"quanto", _NO),
    Heading("direction", r"\b(side|direction|sign|buy|bought|long)\b", "", f"{_NO}|-1|.*(sell|sold|short).*"),
    Heading("direction", r"\b(sells?|sold|short)\b", "", _YES),
    Heading(
        "dividend",
        rf"{_NO_MEASURE}.*\b(div|dvd|foreign r|carry|fwd|forward|swap p|repo\b|borrow|yield|yld|depo"
        rf"|{CURRENCY.lower()} (rate|ir|ois))",
        _NO,
        r"\W*\d.*",
    ),
    Heading("foreign_rate", _NO_MEASURE, _NO, r"-?\d?[.,]\d+ ?%?|.*\d ?(%|bps?)"),
)
# Headings over currencies, and which of the pair confirms the default.
_OVER_CURRENCIES = (
    ("option_currency", r"\b(call|opt|bought|buy|underl)", "base"),
    ("option_currency", r"\b(sold|sell)", "quote"),
    (
        "payout_currency",
        r"^(?!.*(prem|pv|value|price|mtm|report|p ?n? ?l\b|base|1|for|underl|collat|fee"
        r"|call|put|opt|bought|sold|rebate))",
        "quote",
    ),
    ("rebate_currency", r"rebate", "quote"),
)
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
        self._defaulted, self._assumed, self._unrecognised = set[str](), set[str](), set[str]()
        for column in plan.unread:
            if (term := _misspelt(plan.header[column])) and term not in plan.given:
                self._stop(column, f"looks like the term {term}", term)

    def question(self, trades: Trades, locate: Locator) -> None:
        """Every block is looked at, since the one odd trade may be the last."""
        plan, is_sound = self._plan, trades.is_sound
        products = [trades.products[kind] for kind in np.flatnonzero(np.bincount(trades.kinds[is_sound]))]
        self._assumed.update(*(each.assumed for each in products))
        self._unrecognised.update(*(each.unrecognised for each in products if len(self._unrecognised) < 100))
        left = self._left_to_default(trades, {term for each in products for term in each.defaulted})
        self._defaulted |= {*left}
        for column in plan.unread:
            text = trades.block.text(column)
            for term, denied in self._denials(trades, spaced(plan.header[column]), text, left):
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
        self, trades: Trades, heading: str, text: pa.Array, left: dict[str, np.ndarray]
    ) -> list[tuple[str, np.ndarray]]:
        """For each defaulted term that the column speaks of, the rows whose cell does not confirm the default."""
        is_remark = bool(REMARKS.search(heading))
        rules = [each for each in _HEADINGS if each.term in left and re.search(each.words, heading) and not is_remark]
        if NAMES.search(heading) or not (rules or has_letters(text)):
            return []
        different, index = distinct(text)
        is_filled = ~matching(different, rf"^\s*({_EMPTY})\s*$")
        found = [
            (
                term,
                (
                    is_filled
                    & matching(different, rf"^\s*({denying})\s*$")
                    & ~matching(different, rf"^\s*({confirming})\s*$")
                )[index],
            )
            for term, _, confirming, denying in rules
        ]
        if len(different) > _MOST_WORDS:
            return found
        cells, counts = [cell.strip() for cell in different.to_pylist()], np.bincount(index)
        enough = (
            _NEARLY_ALL * counts[is_filled | is_remark].sum()
        )  # One remark among empty cells is no column of terms.
        if counts[is_code := matching(different, rf"^\s*{CURRENCY}\s*$")].sum() >= enough:
            codes = np.array([cell.upper() for cell in cells])[index]
            for term, words, which in _OVER_CURRENCIES:
                if re.search(words, heading):
                    found.append((term, is_code[index] & (trades.each("base") != "") & (trades.each(which) != codes)))
        cells = ["" if names_underlying(heading, cell) else cell for cell in cells]
        for reading in ("product", "status", "direction")[: 1 if is_remark else 3]:
            facts = [known_facts(reading, re.sub(r"\s[\d.,/]+(?!\S)", "", cell)) or {} for cell in cells]
            if counts[is_filled & np.array(list(map(bool, facts)))].sum() >= enough:
                names_products = any("knock" in each for each in facts)
                styles = {each.get("style") for each in facts}
                may_be_barrier_style = self._plan.is_fx and heading == "style" and "european" not in styles
                denied = [_denied(each, heading, names_products, may_be_barrier_style) for each in facts]
                terms = set().union(*denied) & (
                    {"payoff", "knock", *["monitoring"] * names_products} if is_remark else {*left}
                )
                found += [(term, np.array([term in each for each in denied])[index]) for term in sorted(terms)[::-1]]
        return [(term, rows) for term, rows in found if term in left]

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


def _denied(facts: dict[str, str], heading: str, names_products: bool, may_be_barrier_style: bool) -> set[str]:
    """The defaults that a cell's words go against. An FX desk calls a continuous barrier American."""
    is_exotic = "touch" in facts or ("pays" in facts and ("strikeless" not in facts or re.search("payo|flag", heading)))
    is_unpriced = "unpriced" in facts and (
        names_products or re.search("product|instrument|structure|class|family|categ|exotic", heading)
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

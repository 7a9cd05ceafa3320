"""The names that people give to terms, and finding the header by them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .._terms import REQUIRED
from .settings import BOOK_TERMS, HESTON, KEYWORDS, PER_YEAR, SIZES, Settings

HEADER_SEARCH_ROWS = 100
CURRENCY = (
    "(?:AED|ARS|AUD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|KWD|KZT|MXN|MYR|NGN"
    "|NOK|NZD|PEN|PHP|PLN|QAR|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|VND|ZAR|XAG|XAU|XPD|XPT|BTC|ETH)"
)
MULTIPLES = {"k": 1e3, "m": 1e6, "mm": 1e6, "mn": 1e6, "mio": 1e6, "bn": 1e9}

_SYNONYMS = {
    "spot": "s, s0, spot price, spot rate, underlying price, stock price",
    "strike": "k, x, strike price, exercise price",
    "lower": "l, lower barrier, barrier lower, low barrier, barrier low, barrier lo, down barrier",
    "upper": "u, upper barrier, barrier upper, high barrier, barrier high, barrier hi, up barrier",
    "expiry": "t, tau, ttm, tenor, maturity, expiration, time to expiry, time to maturity, "
    "expiry date, maturity date, expiration date",
    "rate": "r, rd, interest rate, risk free rate, domestic rate",
    "dividend": "q, div, div yield, dividend yield, dividend rate, foreign rate",
    "vol": "sigma, σ, volatility, iv, implied vol, implied volatility",
    "payoff": "payoff type, call put, put call, cp",
    "knock": "knock type, barrier type, in out",
    "cash": "cash amount",
    "rebate_lower": "lower rebate",
    "rebate_upper": "upper rebate",
}
_LEVEL = "(barrier|barr?|trigger|level|limit|bound|ko)+(price|rate|px|strike)?"
_KNOCK = "(barrier|ko|ki|knock(in|out)?|trigger|touch)"
_WATCH = f"({_KNOCK}|barr|win|window|obs|observation|monitoring)+(period)?"
_RATE = "(ccy|currency|interest|int|riskfree|depo|deposit|zero|rate|ir|r|yield)"
_CCY = "(ccy|curr?|currency)"
_TYPE = "(type|kind|knock|inout)"
# Patterns for headings that give a term only if nothing above does, and if their cells suit it. The first is taken.
_LIKELY = {
    "spot": "(fx|underlying|und|current)spot(price|rate)?|spot(ref|level|fx)|underlyinglevel",
    "strike": "strike(rate|level|px)",
    "lower": f"(lower|low|lo|down|dn){_LEVEL}|{_LEVEL}(lower|low|lo|down|dn|l)|lb",
    "upper": f"(upper|high|hi|up){_LEVEL}|{_LEVEL}(upper|high|hi|up|u|h)|ub",
    "knock_in_barrier": "(barrier)?(r?ki|knockin)(barrier|level|trigger|price|rate)*|instrike",
    "knock_out_barrier": "(barrier)?(r?ko|knockout)(barrier|level|trigger|price|rate)*|outstrike",
    "barrier": f"(single|touch|knock)?{_LEVEL}1?(level)?|(first|1st){_LEVEL}|b1|h1?",
    "barrier_2": f"{_LEVEL}2(level)?|(second|2nd){_LEVEL}|[bh]2",
    "lower_knock": f"(lower|low|down)(barrier)?{_TYPE}|barrier(1{_TYPE}|{_TYPE}(1|lower|low))",
    "upper_knock": f"(upper|high|up)(barrier)?{_TYPE}|barrier(2{_TYPE}|{_TYPE}(2|upper|high))",
    "window_start": f"{_WATCH}(start|begin|from|open|first)(date|dt)?|(first|start)(of)?{_WATCH}(date)?",
    "window_end": f"{_WATCH}(end|stop|to|until|close|expiry|last)(date|dt)?|(last|end)(of)?{_WATCH}(date)?",
    "expiry": "(option|time)?(to)?(expiry|expiration|maturity|exp)(date|dt)?|exercisedate|tte|dte|term|",
    "rate": f"(domestic|dom|ccy2|quote){_RATE}+(?<!cy)|{_RATE}+(domestic|dom|d|ccy2)|riskfree|rfr|(discount|zero)rate",
    "dividend": f"(foreign|for|fgn|ccy1|baseccy|basecurrency){_RATE}+(?<!cy)|{_RATE}+(foreign|for|fgn|f|ccy1)"
    "|(dvd|div|dividend)(yld|yield)",
    "carry": "b|carry(rate|cost)?|costofcarry(rate|b)?",
    "forward": "f|(fx|outright)?(fwd|forward)(price|rate|outright)?|outright",
    "vol": "(atm|impl|imp|bs|black)(vol|volatility)|ivol",
    "rebate_at": "rebate((pay|paid|payment)(at|time|timing|type)?|timing|type|time)",
    "pay_at": "(payout|touch)?(pay|paid|payment)(at|on|when|time|timing|type)?"
    "|(payout|payoff|settle(ment)?)(at|timing|type|time)",
    "monitoring": f"{_KNOCK}?(monitoring|observation|obs)(frequency|freq|type|style)?"
    f"|{_KNOCK}(style|frequency)|fixingfreq(uency)?",
    "exercise": "(option)?exercise(style|type)?|(option|opt|ex)style",
    "out_after_in": "kiko(type|kind|style|mode)|(ko|knockout)after(ki|knockin)",
    "monitoring_dates": "(fixing|obs|observation|barrier)dates",
    "payment_date": "(payment|delivery)(date|dt)|delivery",
    "barrier_steps": "steps|barrierschedule",
    "cash_dividends": "(discrete|cash)?(dividends|divs)|dividendschedule",
    "model": "(pricing)?model",
    "v0": "(heston)?(v0|initialvariance)",
    "kappa": "(heston)?(kappa|κ|meanreversion)",
    "theta": "(heston|input)?(theta|θ)|long(run|term)variance",
    "sigma": "(heston)?(sigma|σ|xi|ξ|volofvol|volvol)",
    "rho": "(heston|input)?(rho|ρ)|correlation|corr",
    "product": f"(product|instrument|option|opt|trade|deal|contract|structure|security|payout|payoff|exotic|{_KNOCK})"
    f"(sub)?(type|name|style|kind|code)?|(sub)?type|kind|style|typology|strategy|call(or)?put(flag|ind)?|put(or)?call|pc"
    f"|{_KNOCK}?(direction|dir|side)|up(or)?down|kiko|koki|inorout",
    "status": "(trade|deal|barrier|option|lifecycle|knock|ko|trigger|touch)?(status|state|stat)(code)?|lifecycle",
    "date": "(valuation|val|pricing|eval|evaluation|asof|cob|business|reporting|report|market)(date|dt)|asof|cob|today",
    "notional": "(trade|base|foreign|ccy1|signed)?(notional|nominal|notl|face)(amount|amt|value|1)?",
    "quantity": "(signed|trade|net)?(quantity|qty)|units|contracts|lots|(numberof|noof|num)(options|contracts)"
    "|position|size|amount",
    "multiplier": "(contract)?multiplier|(contract|lot)size",
    "payout": "payout(amount|amt)?|payoffamount",
    "direction": "(buy|bought)(or)?(sell|sold)|sellbuy|bs|long(or)?short|ls|side|direction|dir|sign|position|way",
    "notional_currency": f"(notional|nominal|notl|face|amount|amt|dealt|traded){_CCY}",
    "payout_currency": f"(payout|payoff|pay|cash){_CCY}|payoutin",
    "option_currency": f"(option|opt|callput|putcall|cp){_CCY}",
    "call_currency": f"call{_CCY}|{_CCY}call",
    "put_currency": f"put{_CCY}|{_CCY}put",
    "base_currency": f"(base|foreign|for){_CCY}|{_CCY}1",
    "currency": f"(npv|pv|value|price|pricing|quote|domestic|dom|trade|term|counter)?{_CCY}|{_CCY}2",
}
BARRIER = r"\b(barr|k[oi]\b|knock|trigger|touch)"
NAMES = re.compile(
    r"counterpart|cpty|client$|customer|trader|sales|broker|owner|user|issuer|country|region|rating|grade|sector|desk"
    r"|portfolio|account|\b(id|ref|reference|ticket|book|folder|by|nr|no)$|^(underlying|ticker|symbol|state)$"
)
REMARKS = re.compile(r"comment|remark|\b(notes?|text|memo|name|label|tags?|reason|instructions?)\b|descr|strateg")
_UNITS = {
    "?": r"(business|trading|working|bus|biz) days?|bd|hours?|quarters?|pips?|pts|points?",
    "%": r"pct|percent|%",
    "bp": r"bps?",
    "d": r"(calendar )?days?|tagen?|jours?|d[ií]as|(?<=. )d$",
    "w": r"weeks?|wochen|semaines|wks?|(?<=. )w$",
    "m": r"months?|monaten?|mois|meses|mths?|mos?|(?<=. )m$|mm|mn|mio|millions?",
    "k": r"thousands?|000s?|(?<=. )k$",
    "bn": r"bn|billions?",
    "y": r"years?|yrs?|(?<=. )y$",
    "": rf"p a|pa|decimal|continuous|annual|{CURRENCY.lower()}",
}
_UNITS_OF = {
    **dict.fromkeys((*PER_YEAR, *HESTON), ("%", "bp")),
    **dict.fromkeys(SIZES, tuple(MULTIPLES)),
    "expiry": ("d", "w", "m", "y"),
}
_UNIT_NAMES = {"d": "days", "w": "weeks", "m": "months", "y": "years", "k": "thousands", "bn": "billions"}
_UNIT = re.compile(r"(.+?)\s*(?:[(\[](?:in )?(.*)[)\]]|(?: in )?(%)|[ _](pct|percent|years))", re.IGNORECASE)
_PERCENT_UNITS = re.compile(r"(%|pct|percent)( ?p\.?a\.?)?", re.IGNORECASE)
_PLAIN_UNITS = re.compile(r"(?i:y|yrs?|years?|p\.?a\.?|date)|[$€£¥]|(?!BPS|DAY|PIP|PTS)[A-Z]{3}")
_LONGEST_HEADING = 200


class Meaning(NamedTuple):
    keyword: str
    unit: str = ""


def squeezed(text: str) -> str:
    """A name or word without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def folded(cell: str) -> str:
    """As a layout's words are matched: letter case and the spaces around do not count."""
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def spaced(heading: str) -> str:
    """Its words in lower case, one space apart, also where they were runTogether."""
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING]))
    return " ".join(re.findall(r"[^\W_]+|%", heading.casefold())).replace("basis points", "bp")


SPELLINGS = {
    squeezed(keyword): keyword for keyword in KEYWORDS if keyword not in (*HESTON, "model", "payment_date")
} | {squeezed(name): keyword for keyword, names in _SYNONYMS.items() for name in names.split(",")}


def meaning_of(heading: str) -> Meaning | None:
    """The term that a heading names beyond doubt."""
    heading = " ".join(heading[:_LONGEST_HEADING].split())
    match = _UNIT.fullmatch(heading)
    name, unit = (match[1], match[match.lastindex or 1]) if match else (heading, "")
    percent = "%" if "%" in heading or _PERCENT_UNITS.fullmatch(unit) else ""
    if keyword := SPELLINGS.get(squeezed(heading)):
        return Meaning(keyword, percent)
    keyword = SPELLINGS.get(squeezed(name))
    if keyword and (percent or _PLAIN_UNITS.fullmatch(unit) or SPELLINGS.get(squeezed(unit)) == keyword):
        return Meaning(keyword, percent)
    return None


def stated_meaning(heading: str) -> Meaning | None:
    """The same, with the names of a book's own terms, which a layout need not list. A bare "date" may be any date."""
    names = {squeezed(term): term for term in (*BOOK_TERMS, "model", "payment_date") if term != "date"}
    term = (names | {"buysell": "direction", "valuationdate": "date"}).get(squeezed(heading))
    return Meaning(term) if term else meaning_of(heading)


def unit_name(term: str, unit: str) -> str:
    return "millions" if unit == "m" and term in SIZES else _UNIT_NAMES.get(unit, unit)


@lru_cache(maxsize=1024)
def likely_meanings(heading: str) -> list[Meaning]:
    name, unit = split_unit(heading)
    keywords = [keyword for keyword, pattern in _LIKELY.items() if re.fullmatch(pattern, name)]
    keywords += [keyword for keyword in BOOK_TERMS if squeezed(keyword) == name != "date"]
    if name in SPELLINGS and unit:  # without one, "USD rate" may be either rate
        keywords.append(SPELLINGS[name])
    return [Meaning(each, unit) for each in dict.fromkeys(keywords) if takes(each, unit) and (name or unit)]


def split_unit(heading: str) -> tuple[str, str]:
    """The squeezed name, and its unit: "?" for one that cannot be converted."""
    words, found = spaced(heading), []
    for unit, pattern in _UNITS.items():
        words, count = re.subn(rf"(?<!\S)(in )?({pattern})(?!\S)", "", words)
        found += [unit] * bool(count)
    return squeezed(words), "d" if squeezed(words) == "dte" else next(iter(found), "")


def takes(keyword: str, unit: str) -> bool:
    return not unit or unit in _UNITS_OF.get(keyword, ())


def term_named(name: str) -> Meaning | None:
    """A term as typed after --map or --percent. `sigma` is the volatility there, and `heston_sigma` Heston's."""
    if name in BOOK_TERMS:
        return Meaning(name)
    return meaning_of(name) or next(iter(likely_meanings(name)), None)


def find_header(rows: Sequence[Sequence[str]], settings: Settings) -> int | None:
    """The first row that is plainly a header, or else the one that names most terms."""
    mapped = set(map(squeezed, [*dict(settings.mapped), *settings.headings])) - {""}
    # A small table of market data above the book has too few terms to be its header.
    enough = max(3, len(set(REQUIRED) - set(settings.terms)) * (settings.market is None))
    scores = []
    for index, row in enumerate(rows):
        cells = [cell for cell in row if 0 < len(cell) <= _LONGEST_HEADING]
        scores.append(sum(squeezed(cell) in mapped or _names_a_term(cell) for cell in cells))
        if scores[index] >= enough and not any(re.match(r"\s*-?\d", cell) for cell in row):
            return index
    if settings.takes_any_header and max(scores, default=0) < 3:
        scores = [sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in row) for row in rows]
    return scores.index(max(scores)) if any(scores) else None


def _names_a_term(cell: str) -> bool:
    if not re.match(r"\W*[^\W\d]", cell):
        return False
    return bool(meaning_of(cell)) or any(each.keyword in (*REQUIRED, "barrier") for each in likely_meanings(cell))

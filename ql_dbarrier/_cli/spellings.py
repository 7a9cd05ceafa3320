"""The names that people give to terms, and finding the header by them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .._terms import REQUIRED
from .settings import KEYWORDS, Settings

HEADER_SEARCH_ROWS = 100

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
_UNIT = re.compile(r"(.+?)\s*(?:[(\[](?:in )?(.*)[)\]]|(?: in )?(%)|[ _](pct|percent|years))", re.IGNORECASE)
_PERCENT_UNITS = re.compile(r"(%|pct|percent)( ?p\.?a\.?)?", re.IGNORECASE)
_PLAIN_UNITS = re.compile(r"(?i:y|yrs?|years?|p\.?a\.?|date)|[$€£¥]|(?!BPS|DAY|PIP|PTS)[A-Z]{3}")


class Meaning(NamedTuple):
    keyword: str
    in_percent: bool = False


def squeezed(text: str) -> str:
    """A name or word without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


SPELLINGS = {squeezed(keyword): keyword for keyword in KEYWORDS} | {
    squeezed(name): keyword for keyword, names in _SYNONYMS.items() for name in names.split(",")
}


def meaning_of(heading: str) -> Meaning | None:
    """The term that a heading names. One with a unit that would change its numbers, such as days, names none."""
    heading = " ".join(heading.split())
    if keyword := SPELLINGS.get(squeezed(heading)):
        return Meaning(keyword, says_percent(heading))
    name, unit = _split_unit(heading)
    keyword = SPELLINGS.get(squeezed(name))
    if keyword and (says_percent(heading) or _PLAIN_UNITS.fullmatch(unit) or SPELLINGS.get(squeezed(unit)) == keyword):
        return Meaning(keyword, says_percent(heading))
    return None


def says_percent(heading: str) -> bool:
    return "%" in heading or bool(_PERCENT_UNITS.fullmatch(_split_unit(heading)[1]))


def _split_unit(heading: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(heading)
    return (match[1], match[match.lastindex or 1]) if match else (heading, "")


def find_header(rows: Sequence[Sequence[str]], settings: Settings) -> int | None:
    """The first row that is plainly a header, or else the one that names most terms."""
    mapped = {squeezed(column) for column, _ in settings.mapped}
    scores = [sum(bool(meaning_of(cell)) or squeezed(cell) in mapped - {""} for cell in row) for row in rows]
    # A small table of market data above the book has too few terms to be its header.
    enough = max(3, len(set(REQUIRED) - set(settings.terms)))
    for index, row in enumerate(rows):
        if scores[index] >= enough and not any(re.match(r"\s*-?\d", cell) for cell in row):
            return index
    return scores.index(max(scores)) if any(scores) else None

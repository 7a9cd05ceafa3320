"""The reference's own tables of words have the meanings that the manual gives."""

from collections.abc import Iterator

from .. import dates
from ..checker import Checks, agree, checked, holds
from .contracts import derived
from .loader import other
from .trades import BASE, REBATES, Trade

CHECKS_A_YEAR = {"monthly": 12, "weekly": 52, "daily": 365, "hourly": 365 * 24}
_PRODUCTS = {
    ("out", "cash"): ("DNT", "double no-touch", "Double No Touch", "no touch", "DNT call", "FX double no-touch option"),
    ("in", "cash"): ("DOT", "double one-touch", "DoubleOneTouch", "one touch", "double touch", "DOT put"),
    ("out", "call"): ("DKO", "double knock-out", "KnockOut", "DKO call", "double barrier knock-out C"),
    ("out", "put"): ("DKO put", "put double knock-out", "DKO P"),
    ("in", "call"): ("DKI", "double knock-in", "KnockIn", "DKI call"),
    ("in", "put"): ("DKI put", "double knock-in put"),
    ("kiko", "call"): ("KIKO C",),
    ("koki", "put"): ("KOKI put",),
    ("out", "cash_call"): ("digital DKO call",),
    ("in", "cash_put"): ("binary DKI put",),
}


def named_frequencies() -> Iterator[tuple[Trade, Trade, float]]:
    """A trade, its word, and its value with those checks: three of them, after a first period of half the length."""
    for word, count in CHECKS_A_YEAR.items():
        # A corridor of about a period's deviation either way makes every check matter.
        reach, checks = 25 / count**0.5, tuple(periods / count for periods in (0.5, 1.5, 2.5))
        trade = BASE | REBATES | {"expiry": checks[-1], "lower": 100 - reach, "upper": 100 + reach}
        yield trade, {"monitoring": word}, dates.value(**trade, monitoring=checks)


def named_products() -> Iterator[tuple[Trade, Trade]]:
    for (knock, payoff), names in _PRODUCTS.items():
        for name in names:
            yield from (({keyword: name}, {"knock": knock, "payoff": payoff}) for keyword in ("payoff", "knock"))
    yield {"knock": "DKI", "payoff": "put"}, {"knock": "in", "payoff": "put"}
    yield {"knock": "DOT", "payoff": "call"}, {"knock": "in", "payoff": "cash"}
    yield {"knock": "DKO", "payoff": "DNT"}, {"knock": "out", "payoff": "cash"}


@checked("Each frequency is its number of checks a year, and each product its knock and payoff.", "at 8 digits")
def meanings() -> Checks:
    price = other("reference").price
    for trade, word, expected in named_frequencies():
        for spelling in (word["monitoring"], word["monitoring"].upper().encode()):
            yield agree(price(**trade, monitoring=spelling, digits=9), expected, 8).about(word)
    for named, meaning in named_products():
        yield agree(price(**BASE | named, digits=9), derived(BASE | meaning), 8).about(named)
    yield holds(other("reference._words").product_named("straddle") == {})

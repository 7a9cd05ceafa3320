"""Each word means what the manual says.

The meanings are written out afresh, and the value of each comes from the derivations.
"""

import QuantLib as ql

import ql_dbarrier as dbl

from .. import dates
from ..checker import Checks, checked, holds
from ..checker.numerics import Number
from ..code.contracts import derived
from ..code.methods import refuses
from ..code.reference_words import CHECKS_A_YEAR, named_frequencies, named_products
from ..code.trades import Trade
from .tools import WITH_REBATES, near, of_spot, on_today, option_of, process_of

_SHARE = 1e-9
_SPELLINGS: dict[tuple[str, object], tuple[object, ...]] = {
    ("payoff", "call"): ("C", "CALL", ql.Option.Call, dbl.Payoff.CALL),
    ("payoff", "put"): ("P", " Put ", ql.Option.Put, dbl.Payoff.PUT),
    ("payoff", "cash_put"): ("cash-put", "CashPut", dbl.Payoff.CASH_PUT),
    ("knock", "in"): ("I", ql.DoubleBarrier.KnockIn, dbl.Knock.IN),
    ("knock", "out"): ("O", ql.DoubleBarrier.KnockOut, dbl.Knock.OUT),
    ("knock", "kiko"): ("KIKO", ql.DoubleBarrier.KIKO, dbl.Knock.KIKO),
    ("knock", "koki"): ("KOKI", ql.DoubleBarrier.KOKI, dbl.Knock.KOKI),
    ("rebate_at", "hit"): ("at_hit", dbl.RebateAt.HIT),
    ("rebate_at", "expiry"): ("at expiry", dbl.RebateAt.EXPIRY),
    ("touched", "lower"): ("Lower", dbl.Side.LOWER),
    ("touched", "upper"): ("UPPER", dbl.Side.UPPER),
    ("touched", None): ("none", ""),
    ("out_after_in", True): ("true", "yes"),
    ("out_after_in", False): ("false", "no"),
}


def _everywhere(trade: Trade, word: Trade, expected: Number) -> Checks:
    """The word as a scalar, as a column, and in the reference."""
    spelled = trade | word
    in_a_column: Trade = {name: [each] * 2 for name, each in word.items()}
    yield near(dbl.price(**spelled), expected, _SHARE, spelled)
    yield near(dbl.price(**trade | in_a_column)[1], expected, _SHARE, spelled)
    yield near(dbl.reference.price(**spelled, digits=10), expected, _SHARE, spelled)


@checked(
    "Monthly, weekly, daily and hourly are 12, 52, 365 and 8,760 checks a year, counted back from expiry, in the fast "
    "path and in the reference. A count of checks divides the life equally.",
    of_spot(_SHARE),
)
def frequencies() -> Checks:
    for trade, word, expected in named_frequencies():
        yield from _everywhere(trade, word, expected)
    for count, spellings in ((1, (1,)), (2, (2, "2", "2.0"))):
        expected = dates.value(**WITH_REBATES, monitoring=count)
        yield from (check for each in spellings for check in _everywhere(WITH_REBATES, {"monitoring": each}, expected))
    yield from _everywhere(WITH_REBATES, {"monitoring": "continuous"}, derived(WITH_REBATES))


@checked(
    "Each product's name, such as DNT, DOT or DKI put, is its knock and its payoff, in the fast path and in the "
    "reference. A name that contradicts the other keyword is refused.",
    of_spot(_SHARE),
)
def products() -> Checks:
    for named, meaning in named_products():
        yield from _everywhere(WITH_REBATES, named, derived(WITH_REBATES | meaning))
    for wrong in ({"payoff": "DOT", "knock": "out"}, {"knock": "DKO put", "payoff": "call"}, {"knock": "digital DKO"}):
        yield from (holds(refuses(price, **WITH_REBATES | wrong)) for price in (dbl.price, dbl.reference.price))


@checked("So is each other spelling of a term, with QuantLib's constants and the enums.", of_spot(_SHARE))
def spellings() -> Checks:
    for (name, meaning), others in _SPELLINGS.items():
        trade = WITH_REBATES | {"knock": "kiko", "rebate_at": "expiry"}
        for spelling in others:
            yield from _everywhere(trade, {name: spelling}, derived(trade | {name: meaning}))


@checked("The QuantLib instrument reads the frequencies and its barrier types alike.", of_spot(_SHARE))
def instrument() -> Checks:
    with on_today():
        engine = dbl.AnalyticEngine(process_of(WITH_REBATES))
        for word, days in (("monthly", 70), ("weekly", 17), ("daily", 3)):
            trade = WITH_REBATES | {"expiry": days / 365, "lower": 98, "upper": 102}
            checks = tuple(trade["expiry"] - back / CHECKS_A_YEAR[word] for back in (2, 1, 0))
            value = option_of(trade | {"monitoring": word}, engine).NPV()
            yield near(value, dates.value(**trade, monitoring=checks), _SHARE, trade)
        for knock in ("in", "out", "kiko", "koki"):
            value = option_of(WITH_REBATES | {"knock": _SPELLINGS["knock", knock][1]}, engine).NPV()
            yield near(value, derived(WITH_REBATES | {"knock": knock}), _SHARE, WITH_REBATES)

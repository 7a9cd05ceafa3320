"""The compiled series give the derived values, for one trade and for arrays."""

import math
from functools import partial
from typing import Any

import mpmath
import numpy as np

import ql_dbarrier as dbl

from .. import greeks, prices
from ..checker import Checks, at_most, checked
from ..checker.numerics import Number
from ..code import trades
from ..code.contracts import IN_DOUBLES, derived, within_error
from ..code.fast_haug import as_printed
from ..code.trades import BASE, CURVES, REBATES, Trade
from .tools import columns, greeks_near, near

_ORDINARY = trades.PAYOFFS + trades.STATES + trades.LIMITS + trades.SHAPES
_EVERY = _ORDINARY + trades.SMALL + trades.CLOSING + trades.NARROW + trades.EXPLODING
_BARE = {name: term for name, term in BASE.items() if name != "cash"}
# Each leaves the default of one term alone, and has whatever makes that term matter.
_ONE_TERM: list[tuple[Trade, str, Any, Any]] = [
    ({}, "rebate", 0, 2),
    ({"knock": "in"}, "rebate", 0, 2),
    ({}, "rebate_lower", 0, 3),
    ({}, "rebate_upper", 0, 5),
    ({"rebate": 2}, "rebate_at", "hit", "expiry"),
    ({}, "lower_growth", 0, -0.04),
    ({}, "upper_growth", 0, 0.07),
    ({"payoff": "cash"}, "cash", 1, 7),
    ({}, "power", 1, 1.01),
    ({"knock": "kiko"}, "out_after_in", False, True),
    ({"knock": "in"}, "touched", None, "upper"),
    ({}, "payoff", "call", "put"),
    ({}, "knock", "out", "koki"),
]


@checked("`price` itself, compiled for this machine, gives the derived value on every trade above.", IN_DOUBLES)
def scalars() -> Checks:
    for trade in _EVERY:
        yield from within_error(trade, dbl.price(**trade), math.inf, derived(trade))


@checked("So it does with all of them in one call, as columns.", IN_DOUBLES)
def arrays() -> Checks:
    for trade, value in zip(_EVERY, dbl.price(**columns(_EVERY)), strict=True):
        yield from within_error(trade, value, math.inf, derived(trade))


@checked("In an array, each optional term counts when it is the only one given, once or as a column.", IN_DOUBLES)
def optional_terms() -> Checks:
    for setting, name, default, given in _ONE_TERM:
        trade = _BARE | setting | {name: given}
        for arrayed in ({"spot": [100, 101]}, {name: [given, default]}, {name: [default, given], "spot": [101, 100]}):
            at = arrayed.get("spot", [100]).index(100)
            yield near(dbl.price(**trade | arrayed)[at], derived(trade), 1e-12, trade)
            yield near(dbl.greeks(**trade | arrayed).value[at], derived(trade), 1e-12, trade)


def _scalar_and_array(trade: Trade, expected: dict[str, Number], **keywords: Any) -> Checks:
    for spot in (trade["spot"], np.full(3, trade["spot"])):
        terms: Trade = trade | keywords | {"spot": spot}
        yield near(np.ravel(dbl.price(**terms))[0], expected["value"], 1e-12, trade)
        yield from greeks_near(dbl.greeks(**terms), expected, 1e-10, trade)


@checked("`greeks` gives the derivatives of the derived value, by each series, for scalars and arrays.", IN_DOUBLES)
def all_greeks() -> Checks:
    for trade, method in (
        (_BARE, "residues"),
        (BASE | REBATES | CURVES, "images"),
        (_BARE | {"knock": "kiko"}, "auto"),
    ):
        yield from _scalar_and_array(trade, greeks.by_differences(**trade), method=method)


def _shifted(root_period: Number, **trade: Any) -> Number:
    share = round(float(-mpmath.zeta(0.5) / mpmath.sqrt(2 * mpmath.pi)), 4)
    factor = mpmath.exp(share * trade["vol"] * root_period)
    return prices.value(**trade | {"lower": trade["lower"] / factor, "upper": trade["upper"] * factor})


_BY_PERIOD = {checks: partial(_shifted, math.sqrt(years)) for checks, years in ((5, 0.1), ("monthly", 1 / 12))}


@checked(
    '`method="shift"` moves each barrier out by −ζ(1/2)/√2π deviations of a period, to four places. Its Greeks '
    "allow for that move, with the period held.",
    IN_DOUBLES,
)
def shift() -> Checks:
    trade = BASE | REBATES
    for checks, value in _BY_PERIOD.items():
        yield from _scalar_and_array(
            trade, greeks.by_differences(value=value, **trade), monitoring=checks, method="shift"
        )
    expiring: Trade = BASE | {"expiry": 0, "spot": 125.1}
    for checks in _BY_PERIOD:
        yield at_most(abs(dbl.price(**expiring, monitoring=checks, method="shift")), 0)


@checked('`method="haug"` gives that portfolio and its delta, for scalars and arrays.', IN_DOUBLES)
def haug() -> Checks:
    trade, step = BASE | {"payoff": "put", "knock": "out", "lower": 90, "upper": 112}, mpmath.mpf("1e-20")
    value = as_printed(trade)
    expected = {"value": value, "delta": (as_printed(trade | {"spot": 100 + step}) - value) / step}
    yield from _scalar_and_array(trade, expected, method="haug")

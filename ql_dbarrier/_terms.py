"""The terms of a trade and its market, and the rules that they must meet."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ._words import UNTOUCHED, WORD_TERMS, Knock, Payoff, RebateAt, Side, complaint


class Terms(NamedTuple):
    """One trade, defaults filled in. Fields are floats, the reference's exact numbers, or one lane a trade."""

    spot: Any
    strike: Any  # NaN if the payoff has none
    lower: Any
    upper: Any
    expiry: Any
    rate: Any
    dividend: Any
    vol: Any
    cash: Any
    power: Any
    rebate: Any  # only the no-touch rebate: knock-out rebates are in the next two
    rebate_lower: Any
    rebate_upper: Any
    lower_growth: Any
    upper_growth: Any
    payoff: Any
    knock: Any
    out_after_in: Any
    rebate_at: Any
    touched: Any  # a Side, or UNTOUCHED


NOT_REAL = (np.complexfloating, np.datetime64, np.timedelta64)  # float() would take these, and lose their meaning
REQUIRED = ("spot", "lower", "upper", "expiry", "rate", "vol")
DEFAULTS: dict[str, Any] = {
    "strike": math.nan,
    "dividend": 0.0,
    "cash": 1.0,
    "power": 1.0,
    "rebate": 0.0,
    "lower_growth": 0.0,
    "upper_growth": 0.0,
    "payoff": Payoff.CALL,
    "knock": Knock.OUT,
    "out_after_in": False,
    "rebate_at": RebateAt.HIT,
    "touched": UNTOUCHED,
}


class Rule(NamedTuple):
    keyword: str
    requirement: str
    holds: Callable[[Terms], Any]  # comparisons, & and | alone, so that the kernel can compile it


def _finite(keyword: str) -> Rule:
    return Rule(keyword, "must be a finite number", lambda t: abs(getattr(t, keyword)) < math.inf)


def _not_negative(keyword: str) -> Rule:
    return Rule(keyword, "must be a finite number, zero or more", lambda t: _in_range(getattr(t, keyword)))


def _in_range(number: Any) -> Any:
    return (number >= 0) & (number < math.inf)


def has_no_strike(terms: Terms) -> Any:
    return (terms.payoff == Payoff.CASH) | (terms.payoff == Payoff.ASSET) | (terms.payoff == Payoff.NONE)


RULES = (
    Rule("spot", "must be a finite number above zero", lambda t: (t.spot > 0) & (t.spot < math.inf)),
    Rule(
        "strike",
        "must be given as a finite number, zero or more",
        lambda t: _in_range(t.strike) | (has_no_strike(t) & (t.strike != t.strike)),
    ),
    _not_negative("lower"),
    Rule("upper", "must be a number above zero", lambda t: t.upper > 0),
    Rule("lower", "must be below upper ({upper})", lambda t: t.lower < t.upper),
    _not_negative("expiry"),
    _not_negative("vol"),
    *map(_finite, ("rate", "dividend", "cash", "power", "rebate", "rebate_lower", "rebate_upper")),
    *map(_finite, ("lower_growth", "upper_growth")),
    Rule(
        "power",
        "must be 1 for a bull or a bear",
        lambda t: (t.power == 1) | ((t.payoff != Payoff.BULL) & (t.payoff != Payoff.BEAR)),
    ),
    Rule(
        "touched",
        "must name a barrier that the trade has",
        lambda t: ((t.touched != Side.LOWER) | (t.lower > 0)) & ((t.touched != Side.UPPER) | (t.upper < math.inf)),
    ),
)


def check(terms: Terms) -> None:
    """Raises ValueError for the first rule that one trade breaks."""
    for rule in RULES:
        if not rule.holds(terms):
            requirement = rule.requirement.format(upper=terms.upper)
            value = getattr(terms, rule.keyword)
            raise ValueError(complaint(rule.keyword, requirement, str(value) if rule.keyword in WORD_TERMS else value))


def with_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Every term by name, in the order of Terms. None means not given for the terms whose default is None."""
    if unknown := [name for name in keywords if name not in Terms._fields]:
        raise TypeError(f"unknown keyword {unknown[0]!r}")
    if missing := [name for name in REQUIRED if name not in keywords]:
        raise TypeError(f"missing required keyword {missing[0]!r}")
    given = {**DEFAULTS, **keywords}
    if given["strike"] is None:
        given["strike"] = DEFAULTS["strike"]
    for name in ("rebate_lower", "rebate_upper"):
        if given.get(name) is None:
            given[name] = given["rebate"]
    return {name: given[name] for name in Terms._fields}


def parse_number(keyword: str, value: Any, number: Callable[[Any], Any] = float) -> Any:
    try:
        if isinstance(value, NOT_REAL):
            raise TypeError
        return number(value)
    except (TypeError, ValueError, ArithmeticError):
        raise ValueError(complaint(keyword, "must be a number", value)) from None


def parse_terms(keywords: Mapping[str, Any], number: Callable[[Any], Any] = float) -> Terms:
    """One checked trade from scalar keywords. `number` converts each numeric term, and must pass inf and NaN."""
    terms = Terms._make(
        WORD_TERMS[name].parse(value) if name in WORD_TERMS else parse_number(name, value, number)
        for name, value in with_defaults(keywords).items()
    )
    check(terms)
    return terms

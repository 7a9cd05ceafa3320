"""Draws awkward trades. Days and levels come from short lists, so that they often coincide."""

import math
import random
from typing import NamedTuple

import QuantLib as ql

from ql_dbarrier import Payoff
from tests.conformance.engines import TODAY, Market

DAYS = 120
_EVENT_DAYS = (0, 0, 40, 40, 80, DAYS)
_LEVELS = (85.0, 90.0, 100.0, 110.0, 115.0)
_KNOCKS = ("out", "out", "out", "in", "in", "kiko", "koki", "up_in_up_out", "down_in_down_out")


class Draw(NamedTuple):
    market: Market
    terms: dict  # of `option_on`
    keywords: dict | None  # of `price` and `reference.price`, if they can say the same


def draw(seed):
    rng = random.Random(seed)
    is_plain = rng.random() < 0.2  # so that the closed forms take part
    terms = _plain_terms(rng)
    dividends = {
        rng.choice(_EVENT_DAYS): rng.choice([2.0, 5.0, 10.0]) for _ in range(rng.choice([0, 1, 2]) * (not is_plain))
    }
    spot = rng.choice([100.0, 100.0, 100.0, 95.0, 105.0, terms["lower"] or 92.0, min(terms["upper"], 115.0) + 5])
    market = Market(spot, rng.choice([0.05, -0.01]), 0.02, 0.2, tuple(dividends.items()))
    keywords = terms | market._asdict() | {"expiry": DAYS / 365}
    keywords["cash_dividends"] = [(day / 365, amount) for day, amount in dividends.items()]
    if not is_plain:
        for name, dated, in_years in (*_timeline(rng), *_steps(rng, terms)):
            terms[name], keywords[name] = dated, in_years
    if rng.random() < 0.25:
        terms["exercise"] = _exercise(rng)
    return Draw(market, terms, None if {"exercise", "monitoring_dates"} & terms.keys() else keywords)


def _plain_terms(rng):
    knock, payoff = rng.choice(_KNOCKS), rng.choice([str(word) for word in Payoff])
    corridors = [(85.0, 115.0), (90.0, 110.0), (90.0, 115.0)] + [(0.0, 110.0), (90.0, math.inf)] * (
        knock in ("in", "out")
    )
    lower, upper = {"up_in_up_out": (110.0, 115.0), "down_in_down_out": (85.0, 90.0)}.get(knock) or rng.choice(
        corridors
    )
    terms = {"knock": knock, "payoff": payoff, "lower": lower, "upper": upper, "strike": rng.choice(_LEVELS)}
    terms |= {"cash": 95.0 if payoff.startswith("gap") else 10.0, "rebate_at": rng.choice(["hit", "expiry"])}
    if payoff == "none" or rng.random() < 0.5:
        unit = 0.02 if payoff in ("bull", "bear") else 1.0
        terms |= (
            {"rebate": unit} if knock == "in" else {"rebate": unit, "rebate_lower": 2 * unit, "rebate_upper": 3 * unit}
        )
    if knock in ("kiko", "koki"):
        terms["out_after_in"] = rng.random() < 0.4
    if rng.random() < 0.15:
        terms["touched"] = rng.choice(["lower"] * (lower > 0) + ["upper"] * (upper < math.inf))
    return terms


def _timeline(rng):
    days = sorted({rng.choice(_EVENT_DAYS) for _ in range(3)})
    window = ("window", (TODAY + days[0], TODAY + days[-1]), (days[0] / 365, days[-1] / 365))
    dates, checks = ("monitoring_dates", [TODAY + day for day in days], None), ("monitoring", 3, 3)
    return rng.choice([[], [], [window], [window], [dates], [checks], [checks, window]])


def _steps(rng, terms):
    if rng.random() < 0.7:
        return []
    lower, upper = terms["lower"], terms["upper"]
    choices = [(lower * 0.95, upper * 1.05), (lower * 1.05, upper * 1.05), (lower, upper * 0.98), (0.0, math.inf)]
    steps = sorted({rng.choice(_EVENT_DAYS): rng.choice(choices) for _ in range(2)}.items())
    dated, in_years = ([(time(day), *levels) for day, levels in steps] for time in (TODAY.__add__, lambda d: d / 365))
    return [("barrier_steps", dated, in_years)]


def _exercise(rng):
    first, last = TODAY + rng.choice([0, 0, 40]), TODAY + DAYS
    bermudan = ql.BermudanExercise([first, TODAY + 80, last])
    return rng.choice([ql.AmericanExercise(first, last), ql.AmericanExercise(first, last, True), bermudan])

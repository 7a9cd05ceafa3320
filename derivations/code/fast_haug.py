"""`method="haug"` is Haug's portfolio. How far that is from the exact value is another matter."""

import math
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from .. import prices
from ..checker import Checks, agree, at_most, checked, equal, holds, proved
from ..checker.numerics import Number, evaluate
from ..sources import chapter
from ..sources.notation import L, U, X
from .batches import run
from .contracts import IN_DOUBLES
from .loader import fast
from .traced import lift, traced
from .trades import BASE, Trade


@proved("`next_leg` gives the ten knock-ins of (15.2.3) and (15.2.4), corrected.")
def portfolio() -> Checks:
    code = fast("haug")
    strike, lower, upper = (traced(sp.log(level), {X: 100, L: 90, U: 120}) for level in (X, L, U))
    for first, other in ((lower, upper), (upper, lower)):
        leg = code.Leg(lift(1), lift(1), strike, first)
        for printed in (each for each in chapter.haug() if each.is_down == (first is lower)):
            yield equal(leg.weight.expr, printed.weight)
            yield equal(leg.side.expr, 1 if printed.is_alike else -1)
            yield equal(sp.exp(leg.strike.expr), printed.strike)
            yield equal(sp.exp(leg.barrier.expr), printed.barrier)
            leg = code.next_leg(leg, first - other)


def as_printed(trade: Trade) -> Number:
    levels = {X: trade["strike"], L: trade["lower"], U: trade["upper"]}
    vanilla, total = prices.value(**trade | {"lower": 0, "upper": math.inf, "knock": "out"}), 0
    for leg in chapter.haug():
        single: dict[str, Any] = {"lower": 0, "upper": math.inf, "knock": "in", "strike": evaluate(leg.strike, levels)}
        single["lower" if leg.is_down else "upper"] = evaluate(leg.barrier, levels)
        single["payoff"] = "call" if leg.is_alike == (trade["payoff"] == "call") else "put"
        total += evaluate(leg.weight, levels) * prices.value(**trade | single)
    knock_in = min(total, vanilla) if trade["lower"] < trade["spot"] < trade["upper"] else vanilla
    return knock_in if trade["knock"] == "in" else vanilla - knock_in


@checked("Its value and delta are that portfolio's, each leg at its derived value, capped at the vanilla.", IN_DOUBLES)
def values() -> Checks:
    call: Trade = BASE | {"payoff": "call", "knock": "in", "lower": 90, "upper": 112}
    changes: list[Trade] = [{}, {"payoff": "put", "knock": "out", "strike": 115}, {"vol": 0.8}, {"spot": 85}]
    changes += [{"spot": 120}]
    chosen: list[Trade] = [call | change for change in changes]
    step = mpmath.mpf("1e-20")
    for trade, (value,) in zip(chosen, run("haug_value", chosen), strict=True):
        yield at_most(abs(value - as_printed(trade)), 1e-12 * trade["spot"]).about(trade)
    delta = (as_printed(call | {"spot": 100 + step}) - as_printed(call)) / step
    yield agree(run("haug_greeks", [call])[0, 1], delta, 11)
    on_the_edge = {"vol": 1e-17, "rate": 0.25, "dividend": 0, "expiry": 1, "upper": 100 * math.exp(0.25)}
    refused = [call | change for change in ({"rebate": 1}, {"payoff": "cash"}, {"rate": -1500}, on_the_edge)]
    for program in ("haug_value", "haug_greeks"):
        yield holds(bool(np.isnan(run(program, refused)).all()))

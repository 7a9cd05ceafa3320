"""The two implementations agree on random trades, and in their Greeks. The densities are the derived ones."""

import math
from functools import cache
from typing import Any

import mpmath

from ql_dbarrier._results import GREEK_NAMES

from .. import events, greeks, images, prices
from ..checker import Checks, agree, at_most, checked
from ..checker.numerics import Number, add_up
from ..problem import n, y
from . import trades
from .batches import run
from .contracts import IN_DOUBLES, same, within_error
from .draws import draws, scale
from .loader import other
from .trades import BASE, CURVES, REBATES, Trade

_GREEKS = GREEK_NAMES[1:-1]
_PER_SPOT = {"delta": 1, "vanna": 1, "gamma": 2}


@cache
def _kept(function: Any, digits: int, terms: tuple) -> Any:
    return function(**dict(terms), digits=digits)


def _by_reference(function: str, digits: int, trade: Trade) -> Any:
    return _kept(getattr(other("reference"), function), digits, tuple(trade.items()))


@checked("On 500 random trades from the supported range, the fast path is within `error` of the reference.", IN_DOUBLES)
def values() -> Checks:
    chosen = draws(500, seed=1)
    for trade, (value, error) in zip(chosen, run("bounded", chosen), strict=True):
        yield from within_error(trade, value, error, _by_reference("price", 20, trade))


def _near(trade: Trade, name: str, value: Number, expected: Any) -> Any:
    unit = scale(trade, expected.value) / trade["spot"] ** _PER_SPOT.get(name, 0)
    wanted = getattr(expected, name)
    return at_most(abs(value - wanted), 1e-9 * (abs(wanted) + unit)).about(f"the {name} of {trade}")


@checked("Their Greeks agree to 1e-9, for each knock type, state and shape of corridor.", IN_DOUBLES)
def all_greeks() -> Checks:
    chosen = [*trades.STATES[::17], *trades.LIMITS[::13], *trades.SHAPES[::7], *trades.SMALL[::12], *trades.CLOSING[:1]]
    chosen += [trades.NARROW[0], trades.EXPLODING[0], trades.EXPLODING[-1]]
    for trade, row in zip(chosen, run("greeks", chosen), strict=True):
        expected = _by_reference("greeks", 10, trade)
        yield from (_near(trade, name, value, expected) for name, value in zip(GREEK_NAMES[:-1], row[:-1], strict=True))


@checked("The reference's Greeks hold beside a barrier, with no volatility, and once settled.", "at 15 digits")
def reference_greeks() -> Checks:
    beside, certain = {**BASE, "lower": 100 - 1e-7, "payoff": "put", "strike": 110}, {**BASE, **REBATES, "vol": 0}
    for trade in (beside, {**certain, "dividend": 0.7}, certain, {**BASE, **REBATES, "spot": 70}):
        result, expected = other("reference").greeks(**trade, digits=17), greeks.by_differences(**trade)
        yield at_most(abs(result.value - expected["value"]), result.error).about(trade)
        for name in _GREEKS:
            wanted = mpmath.chop(expected[name], 1e-40)
            yield same(getattr(result, name), wanted, 15).about(f"the {name} of {trade}")


@checked("Where the barriers move out with the volatility, the Greeks allow for it.", IN_DOUBLES)
def shifted_greeks() -> Checks:
    trade, per_vol, step = BASE | REBATES, 0.0625, mpmath.mpf("1e-20")

    def moved(change: Number) -> Number:
        factor = mpmath.exp(per_vol * change)
        levels = {"lower": trade["lower"] / factor, "upper": trade["upper"] * factor}
        return prices.value(**trade | levels | {"vol": trade["vol"] + change})

    result = dict(zip(GREEK_NAMES, run("shifted_greeks", [trade], shift_per_vol=per_vol)[0], strict=True))
    yield agree(result["vega"], (moved(step) - moved(-step)) / (2 * step), 11)
    yield agree(result["volga"], (moved(step) + moved(-step) - 2 * moved(0)) / step**2, 11)


@checked("The densities of survival and of each first touch are the derived ones.", IN_DOUBLES)
def densities() -> Checks:
    shapes: list[Trade] = [{}, CURVES, {"vol": 0.1}, {"vol": 0.6}, {"lower": 0}, {"upper": math.inf, **CURVES}]
    chosen = [{**BASE, **shape, "strike": level} for shape in shapes for level in (70, 80.01, 97, 120, 140)]
    chosen += [BASE | {name: BASE[name] / 128 for name in ("spot", "strike", "lower", "upper")}]
    for trade, (survival, *touches) in zip(chosen, run("densities", chosen), strict=True):
        terms = prices.with_both_barriers(prices.terms_of(trade))
        point, (low, high) = prices.point_of(**terms), (_at_expiry(terms, side) for side in ("lower", "upper"))
        at = {**point, y: mpmath.log(terms["strike"] / terms["lower"])}
        expected = add_up(images.term(), n, range(-8, 9), at) / terms["strike"] if low < terms["strike"] < high else 0
        yield same(survival, expected, 11).about(trade)
        for touch, frame in zip(touches, (point, events.mirror(point)), strict=True):
            yield same(touch, mpmath.chop(events.lower_density(frame), 1e-300), 11).about(trade)
    outside = [{**BASE, "spot": 70}, {**BASE, "strike": 0, "lower": 0, "upper": math.inf}, {**BASE, "expiry": 0}]
    yield from (at_most(abs(row).sum(), 0) for row in run("densities", outside))


def _at_expiry(terms: Trade, side: str) -> Number:
    return terms[side] * mpmath.exp(terms[f"{side}_growth"] * terms["expiry"])

"""Dates, windows, steps, cash dividends, curves and exercise, by backward induction from one moment to the next.

By the Markov property, a value is the integral of the next moment's value against the density of the paths between.
That density is the free one or, where the barriers are watched, a sum of the derived turns. The integrals are taken in
double precision.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

from . import first_touch, prices
from .checker import Checks, agree, checked
from .checker.numerics import remembered
from .problem import floor, free_density, lower_growth, mu, sigma, tau, upper_growth, w, x, y
from .turns import turn

Array = Any
_FRAME = (x, y, w, tau, sigma, mu, lower_growth, upper_growth, first_touch.pull)
_RUINED = 1e-11  # the price that stands in for zero


class Line(NamedTuple):
    """A barrier in the log price."""

    today: float
    growth: float
    inward: int  # 1 if the untouched paths are above it

    def room(self, time: float, place: Array) -> Array:
        return self.inward * (place - self.today - self.growth * time)


Lines = dict[str, Line]


class Piece(NamedTuple):
    """The forward rates and volatility from `start` until the next piece."""

    start: float
    rate: float
    dividend: float
    vol: float

    @property
    def drift(self) -> float:
        return self.rate - self.dividend - self.vol**2 / 2


class Moment(NamedTuple):
    time: float
    watched: Lines  # without a break since the last moment
    drop: float
    seen: Lines  # now, after the drop and any step


@cache
def _in_doubles(expr: sp.Expr) -> Callable[..., Array]:
    return sp.lambdify(_FRAME, expr, [{"N": ndtr}, "numpy"], docstring_limit=0)


@cache
def _turn(number: int) -> tuple[Callable[..., Array], ...]:
    """Its density beyond the barrier and inside it, and the value of a unit paid on completing it."""
    each = turn(number)
    parts = each.beyond.density, each.inside.density, first_touch.value(each.beyond)
    return tuple(_in_doubles(each.sign * part) for part in parts)


class _Induction:
    """Every value is as of today. A pair of them is for the untouched trade, and for the one that has knocked in."""

    def __init__(self, trade: dict[str, Any], changes: Sequence[Piece], exercise: Sequence[float]) -> None:
        dated = {name: trade.get(name) for name in ("monitoring", "window", "barrier_steps", "cash_dividends")}
        self.terms = terms = prices.terms_of({name: term for name, term in trade.items() if name not in dated})
        self.of = {name: float(term) for name, term in terms.items() if name not in prices.WORDS}
        self.pieces = [Piece(0, self.of["rate"], self.of["dividend"], self.of["vol"]), *changes]
        self.exercise = exercise
        self.gates = prices.KNOCKS_IN[terms["knock"]]
        self.inward = {"up_in_up_out": (-1, -1), "down_in_down_out": (1, 1)}.get(terms["knock"], (1, -1))
        self.stays_live = len(self.gates) == 1 and (terms["out_after_in"] or self.inward != (1, -1))
        self.moments = self._moments(**dated)

    def _moments(self, monitoring: Any, window: Any, barrier_steps: Any, cash_dividends: Any) -> list[Moment]:
        expiry, drops = self.of["expiry"], dict(cash_dividends or ())
        start, end = window or (0, expiry)
        steps = [(-1, self.of["lower"], self.of["upper"]), *(barrier_steps or ())]
        checks = monitoring or ()
        if isinstance(checks, int):
            checks = [expiry * (each + 1) / checks for each in range(checks - 1)] + [expiry]

        def lines(time: float, counts: bool) -> Lines:
            _, *levels = max(step for step in steps if step[0] <= time)
            sides = zip(("lower", "upper"), levels, self.inward, strict=True)
            return {
                s: Line(math.log(at), self.of[f"{s}_growth"], up) for s, at, up in sides if counts and 0 < at < math.inf
            }

        times = {0, expiry, start, end, *checks, *drops, *self.exercise, *(each[0] for each in (*steps, *self.pieces))}
        moments, earlier = [], 0.0
        for time in sorted(each for each in times if 0 <= each <= expiry):
            watched = lines(earlier, not monitoring and start <= earlier and time <= end)
            seen = lines(time, start <= time <= end and (not monitoring or time in checks))
            moments.append(Moment(time, watched, drops.get(time, 0), seen))
            earlier = time
        return moments

    def _after(self, time: float) -> Piece:
        return max(piece for piece in self.pieces if piece.start <= time)

    def _discount(self, time: float) -> float:
        ends = np.minimum([*(piece.start for piece in self.pieces), time], time)
        return math.exp(-np.diff(ends) @ [piece.rate for piece in self.pieces])

    def _frame(self, start: Array, end: Array, time: float, later: float, near: Line, far: Line | None) -> list[Array]:
        """The problem's symbols, with `near` as the lower barrier."""
        far, sign, market = far or near, near.inward, self._after(time)
        width = near.room(time, far.today + far.growth * time)
        rate = market.rate * (self.terms["rebate_at"] == "hit")
        pull = np.emath.sqrt((market.drift - near.growth) ** 2 + 2 * rate * market.vol**2)
        motion = later - time, market.vol, sign * market.drift, sign * near.growth, sign * far.growth
        return [near.room(time, start), near.room(time, end), width, *motion, pull]

    def _free(self, start: Array, end: Array, time: float, later: float) -> Array:
        market = self._after(time)
        return _in_doubles(free_density())(start[:, None], end, 0, later - time, market.vol, market.drift, 0, 0, 0)

    def _first(
        self, start: Array, end: Array, time: float, later: float, side: str, among: Lines
    ) -> tuple[Array, Array]:
        """The density of the paths that touch this barrier first, and the value of its rebate on them."""
        far = next((line for other, line in among.items() if other != side), None)
        frame = self._frame(start[:, None], end, time, later, among[side], far)
        count = 2 + int(8 * self._after(time).vol * math.sqrt(later - time) / frame[2]) if far else 1
        is_beyond, turns = frame[1] < _in_doubles(floor)(*frame), [_turn(each + 1) for each in range(count)]
        density = np.sum([np.where(is_beyond, beyond(*frame), inside(*frame)) for beyond, inside, _ in turns], axis=0)
        rebate = self._rebate(side, time)
        return density, rebate and rebate * np.sum([unit(*frame)[:, 0].real for *_, unit in turns], axis=0)

    def _rebate(self, side: str, time: float) -> float:
        paid = time if self.terms["rebate_at"] == "hit" else self.of["expiry"]
        return 0 if side in self.gates else self.of[f"rebate_{side}"] * self._discount(paid)

    def _over_a_span(self, start: Array, end: Array, time: float, moment: Moment, pair: Array) -> Array:
        """`pair` holds the values at the span's end, times the weights of the nodes."""
        free, lines = self._free(start, end, time, moment.time), moment.watched

        def first(among: Lines) -> dict[str, tuple[Array, Array]]:
            return {side: self._first(start, end, time, moment.time, side, among) for side in among}

        def carried(touches: dict[str, tuple[Array, Array]], values: Array) -> Array:
            return (free - sum(density for density, _ in touches.values())) @ values

        live = first({side: line for side, line in lines.items() if self.stays_live and side not in self.gates})
        knocked_in = carried(live, pair[1]) + sum(rebate for _, rebate in live.values())
        if self.stays_live:  # The far barrier ends both alike, so only the untouched paths differ.
            in_the_way = {side: lines[side] for side in self.gates if side in lines and self.inward != (1, -1)}
            return knocked_in + carried(first(in_the_way or lines), pair[0] - pair[1]), knocked_in
        touches = first(lines)
        touched = sum(
            density @ pair[1] if side in self.gates else rebate for side, (density, rebate) in touches.items()
        )
        return carried(touches, pair[0]) + touched, knocked_in

    def _looked_at(self, place: Array, time: float, lines: Lines, pair: Array) -> Array:
        untouched, knocked_in = pair
        for side in sorted(lines, key=lambda side: side in self.gates):
            is_past = lines[side].room(time, place) <= 0
            if self.stays_live and side not in self.gates:
                knocked_in = np.where(is_past, self._rebate(side, time), knocked_in)
            untouched = np.where(is_past, knocked_in if side in self.gates else self._rebate(side, time), untouched)
        return untouched, knocked_in

    def _nodes(self, start: Array, at: int) -> tuple[Array, Array]:
        """Gauss-Legendre panels that end wherever the value jumps or bends."""
        moment, times = self.moments[at], [each.time for each in self.moments[at - 1 : at + 2]]
        deviations = [self._after(time).vol * math.sqrt(later - time) for time, later in pairwise(times)]
        lines, carried = (*moment.watched.values(), *moment.seen.values()), self._after(times[0]).drift
        levels = [math.exp(line.today + line.growth * moment.time) for line in lines]
        levels += [self.of["strike"] ** (1 / self.of["power"]), _RUINED]
        low, high = np.array([start.min(), start.max()]) + carried * (times[1] - times[0])
        low, high = low - 8 * deviations[0], high + 8 * deviations[0]
        # Where exercise begins, the value bends at a place that is not known beforehand.
        step = min(deviations) * (0.5 if moment.time in self.exercise else 1 if moment.drop else 3)
        cuts = [math.log(level + drop) for level in levels for drop in (0, moment.drop)]
        edges = np.unique(np.clip([*np.arange(low, high + step, step), *cuts], low, high))
        (nodes, weights), halves = leggauss(12), np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()

    def value(self) -> float:
        def dropped(place: Array, moment: Moment) -> Array:
            return np.log(np.maximum(np.exp(place) - moment.drop, _RUINED)) if moment.drop else place

        masses = np.ones(1)
        layers = [(np.log([self.of["spot"]]), masses)]
        for at, (earlier, moment) in enumerate(pairwise(self.moments), 1):
            start = dropped(layers[-1][0], earlier)
            nodes, weights = self._nodes(start, at)
            masses = masses @ self._free(start, nodes, earlier.time, moment.time) * weights
            layers.append((nodes[masses > 1e-16], weights[masses > 1e-16]))
            masses = masses[masses > 1e-16]

        def payoff(place: Array, moment: Moment) -> Array:
            return np.array([float(prices.paid_at(self.terms, price)) for price in np.exp(dropped(place, moment))])

        owed = payoff(layers[-1][0], self.moments[-1])
        pair: Array = np.array([0 * owed + self.of["rebate"] if self.gates else owed, owed])
        pair = pair * self._discount(self.of["expiry"])
        for at in reversed(range(len(layers))):
            moment, (nodes, weights) = self.moments[at], layers[at]
            if moment.time in self.exercise:
                pair = np.maximum(pair, payoff(nodes, moment) * self._discount(moment.time))
            for lines in (moment.seen, moment.watched):
                pair = self._looked_at(dropped(nodes, moment), moment.time, lines, pair)
            if at:
                earlier = self.moments[at - 1]
                start = dropped(layers[at - 1][0], earlier)
                pair = self._over_a_span(start, nodes, earlier.time, moment, np.array(pair) * weights)
        return float(pair[self.terms["touched"] in self.gates][0])


@remembered
def value(changes: tuple[Piece, ...] = (), exercise: tuple[float, ...] = (), **trade: Any) -> float:
    """For the keywords of `price`, with `monitoring` as a count or as times, and a volatility above zero.

    `changes` are the later pieces of the curves, and `exercise` the times at which a knock-out may be exercised early.
    """
    with np.errstate(all="ignore"):  # Images overflow from the starts that a barrier has already ended.
        return _Induction(trade, changes, exercise).value()


@checked("Cutting a trade's life at moments when nothing happens leaves its value as it was.", "in double precision")
def idle_moments() -> Checks:
    market = {"spot": 100, "expiry": 0.5, "rate": 0.05, "dividend": 0.02, "vol": 0.25, "strike": 97}
    terms = {"lower": 88, "upper": 115, "lower_growth": -0.04, "upper_growth": 0.07, **market}
    terms |= {"rebate": 2, "rebate_lower": 3, "rebate_upper": 5}
    kinds: list[dict[str, Any]] = [{"knock": knock} for knock in ("out", "in", "kiko")]
    kinds += [{"knock": "koki", "out_after_in": True, "rebate_at": "expiry"}, {"knock": "up_in_up_out", "lower": 106}]
    for trade in (terms | kind for kind in kinds):
        yield agree(value(**trade, cash_dividends=((0.125, 0), (0.375, 0))), prices.value(**trade), 10).about(trade)


@checked("Curves that only run the clock faster give the flat trade's value on that clock.", "in double precision")
def faster_clock() -> Checks:
    trade = {"spot": 100, "rate": 0.05, "dividend": 0.02, "vol": 0.25, "strike": 97, "lower": 80, "upper": 125}
    for kind in ({"rebate": 2}, {"knock": "kiko", "rebate_upper": 5, "rebate_at": "expiry"}):
        on_curves = value(**trade | kind, expiry=0.375, changes=(Piece(0.25, 0.2, 0.08, 0.5),))
        yield agree(on_curves, prices.value(**trade | kind, expiry=0.75), 10).about(kind)

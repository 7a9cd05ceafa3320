"""Lays out one leg's finite differences: a lattice for each span between instants, wide and fine enough for it."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._contract.legs import Leg
from .._market.curves import Floats
from .._market.markets import LocalVariance
from .._stepping.events import Moments, after_drop
from .._stepping.trade import Trade
from .crank_nicolson import Lattice
from .lattice import count_steps, damped_steps, make_lattice, subdivided

MAX_NODES = 100_000_000
MAX_LOCAL_NODES = 4_000_000
ASIDE = np.array([-1e-3, 1e-3])
"""In the log price: clear of the spike in local volatility at a surface's corner."""
_STRIDES, _STRIDE = 13, 0.5  # the grid reaches this many strides from the forward, each of so many deviations
_WINGS = 4.0  # a stride counts at most this many times the deviation at the spot
_DEPTH = 21.0  # e-folds by which a price must have fallen to stand for zero
_SINKING = 1.0  # e-folds below the paths' reach, beyond which dividends leave only a value that hardly varies


class Span(NamedTuple):
    """From one instant to the next."""

    moments: slice
    lattice: Lattice
    is_damped: np.ndarray  # a step
    is_exercisable: bool
    local_variances: Floats | None  # a row a step


class LatticePlan(NamedTuple):
    """One leg's grid, which stays the same under every shift of the market."""

    moments: Moments
    times: Floats  # a moment
    ages: Floats  # a moment: for how long the nodes have moved
    spans: list[Span]


class LatticeLayout:
    def __init__(self, trade: Trade, local: LocalVariance | None, steps: int, cells: int) -> None:
        contract, claim, timeline, events = trade.contract, trade.claim, trade.timeline, trade.events
        self._trade, self._curves, self._local = trade, trade.smooth_curves, local
        self._expiry, self._claim, self._timeline, self._events = contract.expiry, claim, timeline, events
        self._fixed_times, self._counts = count_steps(self._curves, events.times, steps)
        self._cells, checks = cells, timeline.checks
        self._live = (float(checks[0]), float(checks[-1])) if len(checks) else (0.0, 0.0)
        self._is_american = bool(events.exercisable(self._fixed_times).any())
        self._other_way = "" if contract.early_exercise else ", or use TermStructureEngine"
        self.zero = -_DEPTH / min(abs(claim.power) or 1.0, 1.0)
        check_size(int(self._counts.sum()), cells, local is not None)

    def plan(self, leg: Leg, time_refinement: int = 1, space_refinement: int = 1) -> LatticePlan:
        events, counts = self._events, self._counts * time_refinement
        # The boundary of exercise leaves each event as the square root of time.
        ends = np.isin(self._fixed_times[1:], events.times) & events.exercisable(self._fixed_times)
        times = subdivided(self._fixed_times, counts, crowded=ends)
        moments, is_exercisable = events.moments(times), events.exercisable(times)
        ages, variance = times.clip(*self._live) - self._live[0], self._curves.read(times)[2]
        is_damped = damped_steps(times, variance, events.times, is_exercisable)
        deviation = self._deviation_at(0.0)
        if deviation == 0:
            raise self._refusal("finite differences need a volatility above zero")
        reach, bulk = self._domain(leg, deviation)

        lattices: dict[tuple[float, float], Lattice] = {}
        lowers, uppers = (moments.levels(barrier, 0.0) for barrier in (leg.lower, leg.upper))
        spans = []
        for first, last in pairwise(np.searchsorted(times, np.union1d(events.instants, times[[0, -1]])).tolist()):
            start = int(np.searchsorted(moments.at, first, "right")) - 1
            levels = float(lowers[start]), float(uppers[start])
            if levels not in lattices:
                lattices[levels] = self._lattice(leg, levels, reach, deviation, space_refinement)
            lattice, at = lattices[levels], slice(first, last + 1)
            local = self._local_variances(lattice, times[at], ages[at])
            if local is not None:
                variance[at] = variance[first] + np.append(0, np.cumsum(local[:, np.abs(lattice.nodes).argmin()]))
            own = slice(start, start + last - first + 1)
            spans.append(Span(own, lattice, is_damped[first:last], bool(is_exercisable[first]), local))
        if time_refinement == space_refinement:
            for lattice in lattices.values():
                self._require_resolution(lattice, bulk, times, ages, variance)
        return LatticePlan(moments, times[moments.at], ages[moments.at], spans)

    def _local_variances(self, lattice: Lattice, times: Floats, ages: Floats) -> Floats | None:
        if self._local is None:
            return None
        prices = self._trade.spot * np.exp(lattice.nodes + lattice.growths * (ages[:-1] + ages[1:])[:, None] / 2)
        local = np.array([self._local(*step) for step in zip(times[:-1], times[1:], prices, strict=True)])
        # Each node's median with its neighbours. One that falls on a corner of the surface would trap every path.
        padded = np.pad(local, ((0, 0), (1, 1)), mode="edge")
        below, above = padded[:, :-2], padded[:, 2:]
        return local.clip(np.minimum(below, above), np.maximum(below, above))

    def _is_enclosed(self, leg: Leg) -> bool:
        return self._timeline.period == (0, self._expiry) and not leg.knocks_in

    def _domain(self, leg: Leg, deviation: float) -> tuple[tuple[float, float], float]:
        """How far the paths get, and the level below which only a dividend that nearly wipes them out takes them."""
        rate, dividend, variance = self._trade.curves.read(self._curves.knots)
        drift, tilt = rate - dividend - variance / 2, self._claim.tilt * variance[-1]
        moves = np.array([0.0, leg.lower.growth, leg.upper.growth]) * (self._live[1] - self._live[0])
        walls = (min(leg.lower.levels), max(leg.upper.levels)) if self._is_enclosed(leg) else (-math.inf, math.inf)
        low = sunk = drift.min() + min(tilt, 0) - self._reach(-1, walls[0], deviation)
        high = drift.max() + max(tilt, 0) + self._reach(1, walls[1], deviation)
        if dividends := self._trade.dividends:
            paid = math.log(sum(amount for _, amount in dividends) / self._trade.spot) + np.ptp(drift)
            sunk = min(float(after_drop(low, math.exp(paid), self.zero)), low)
        return (sunk - moves.max(), high - moves.min()), low - _SINKING - moves.max()

    def _lattice(
        self, leg: Leg, levels: tuple[float, float], reach: tuple[float, float], deviation: float, refinement: int
    ) -> Lattice:
        (first, last), (low, high), growths = self._live, reach, (leg.lower.growth, leg.upper.growth)
        lower, upper = np.add(levels, np.multiply(growths, first)) if len(self._timeline.checks) else (low, high)
        if min(upper - lower, upper - lower + (growths[1] - growths[0]) * (last - first)) <= 0:
            raise self._refusal("finite differences cannot follow curved barriers that meet")
        lower, upper = lower if lower > low else -math.inf, upper if upper < high else math.inf
        live = [x for x in (lower, upper) if math.isfinite(x)]
        low, high = min([low, *(x - deviation for x in live)]), max([high, *(x + deviation for x in live)])
        span = (max(low, lower), min(high, upper)) if self._is_enclosed(leg) else (low, high)

        paid = sum(amount for _, amount in self._trade.dividends) / self._trade.spot
        ex_dividend = math.log(max(1 - paid, math.exp(-_SINKING)))
        centres = [0.0, ex_dividend] if ex_dividend < -deviation else [0.0]
        # An American holder stops at the strike of a payoff that jumps there, so it needs a node as a barrier does.
        stops_at_strike = self._is_american and self._claim.jumps_at_edge
        if stops_at_strike and any(growths):
            raise self._refusal(
                "an AmericanExercise of a payoff that jumps at its strike needs barriers without growth"
            )
        strike = self._claim.edge if stops_at_strike else math.inf
        return make_lattice(span, (lower, upper), growths, strike, centres, deviation, self._cells, refinement)

    def _reach(self, direction: int, barrier: float, deviation: float) -> float:
        """How far paths stray, in strides that follow the smile. It is not read beyond an enclosing barrier."""
        distance, stride = 0.0, _STRIDE * deviation
        for _ in range(_STRIDES):
            if self._local and distance < direction * barrier:
                stride = _STRIDE * min(max(self._deviation_at(direction * distance), deviation), _WINGS * deviation)
            distance += stride
        return distance

    def _deviation_at(self, x: float) -> float:
        if not self._local:
            return math.sqrt(self._curves.total_variance())
        times = subdivided(self._fixed_times, -(-self._counts // 16))
        prices = self._trade.spot * np.exp(x + ASIDE)
        return math.sqrt(sum(self._local(*step, prices).mean() for step in pairwise(times)))

    def _require_resolution(self, lattice: Lattice, bulk: float, times: Floats, ages: Floats, variance: Floats) -> None:
        """Refuses a grid so coarse that refining it would not reveal its error."""
        rate, dividend, _ = self._curves.read(times)
        drift, deviation = rate - dividend - variance / 2, math.sqrt(variance[-1])
        gaps = np.maximum(np.diff(lattice.nodes), np.diff(lattice.nodes + lattice.growths * ages[-1]))
        at_barriers = [
            gaps[min(node, len(gaps) - 1)] for node in (lattice.lower, lattice.upper) if 0 <= node <= len(gaps)
        ]
        gaps = gaps[min(np.searchsorted(lattice.nodes[1:], bulk), len(gaps) - 1) :]
        moves = np.abs([np.diff(drift - growth * ages) for growth in lattice.growths[[0, -1]]])
        between = np.diff(np.interp(self._timeline.events(self._expiry), times, variance))
        shortfalls = {
            ("xGrid", "the drift"): moves.sum(axis=1).max() * gaps.max() / variance[-1],
            ("xGrid", "the payoff"): max(gaps.max() * abs(self._claim.tilt), np.median(gaps) / deviation),
            ("xGrid", "checks so close together"): max(at_barriers, default=0)
            / math.sqrt(np.median(between[between > 0])),
            ("tGrid", "the drift"): 4 * moves.max() / deviation,
        }
        for (setting, cause), factor in shortfalls.items():
            if factor > 1:
                raise ValueError(
                    f"{setting} is too small for {cause} at this volatility: "
                    f"make it {math.ceil(1.1 * factor):,} times as large{self._other_way}"
                )

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(cause + (self._other_way and ": use TermStructureEngine"))


def check_size(steps: int, cells: int, is_local: bool) -> None:
    limit = MAX_LOCAL_NODES if is_local else MAX_NODES
    if steps * cells > limit:
        raise ValueError(
            f"time steps times xGrid must be at most {limit:,}{' with localVol' if is_local else ''}, "
            f"got {steps:,} by {cells:,}: reduce tGrid, xGrid or the number of checks, or use TermStructureEngine"
        )

"""What happens in no time, and in which order: cash dividends, steps of the barriers, exercise and jumps of a curve."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.legs import Barrier, Leg
from .._contract.timeline import Timeline
from .._market.curves import Floats, Jump
from .._market.dividends import Dividends

OPEN = (-math.inf, math.inf)
NO_PRICE = -690.0
"""The logarithm that stands for a price of zero."""
_INSTANT = 1e-13  # years; times this close differ only by rounding
_TIE = 1 + 1e-14  # a drop that lands on the lower barrier touches it, however it is rounded
# The moments of one time. Most times have only the fourth.
_ARRIVED, _DROPPED, _HELD_TO_OLD_LEVELS, _SETTLED, _JUMPED = range(5)


class Moments(NamedTuple):
    """A time repeats for each thing that happens at it. Fields have one entry a moment, or one a step between them."""

    at: np.ndarray  # the index of its time
    stage: np.ndarray  # which of that time's moments it is
    looks: np.ndarray  # whether the barriers count
    steps_taken: np.ndarray  # by the barriers
    may_exercise: np.ndarray
    jumps: Floats  # two rows: all that jumps have added so far to the integrated rate and dividend yield
    is_watched: np.ndarray  # a step
    dividends: Floats  # a step: the cash paid, as a share of today's spot

    def levels(self, barrier: Barrier, ages: Floats | float) -> Floats:
        """ln(barrier / spot) at each moment, whether or not it counts then."""
        return np.take(barrier.levels, self.steps_taken, mode="clip") + barrier.growth * ages


class LegEvents(NamedTuple):
    """A leg's events as plain arrays, with a row for each time from today to expiry. Levels are ln(barrier / spot).

    The order within a time is already worked in. A path that arrives at x touches the lower barrier if x is at or
    below the first of `survivors`, and the upper if it is at or above the second. Otherwise, and for what it earns by
    knocking in, it goes on from `after_drop(x, drop) + jump`.
    """

    times: Floats
    drops: Floats  # the cash dividend, as a share of spot
    jumps: Floats  # of log spot, with a jump of the curves
    survivors: Floats  # two columns, for x on arrival
    before_jump: Floats  # the same, for the touches that come before the curves jump
    interest: Floats  # two columns: all that jumps have added to the integrated rate, before this time's and after
    checked: Floats  # two columns: the barriers that are looked at after the dividend, or OPEN
    walls: Floats  # two columns: those that are watched until the next time, or OPEN

    def touches(self, row: int) -> list[tuple[float, float, int, float]]:
        """The bands of x on arrival that end in a touch: (from, to, 0 for lower or 1 for upper, `interest` by then)."""
        (low, high), (first, last) = self.survivors[row].tolist(), self.before_jump[row].tolist()
        early, late = self.interest[row].tolist()
        bands = (first, low, 0, late), (high, last, 1, late), (-math.inf, first, 0, early), (last, math.inf, 1, early)
        return [band for band in bands if band[0] < band[1]]


def after_drop(x: Floats | float, drop: float, zero: float = NO_PRICE) -> Floats:
    """ln(exp(x) − drop), but never below `zero`."""
    if not drop:
        return np.asarray(x)
    left = x + np.log(-np.expm1(np.minimum(math.log(drop) - x, -1e-300)))
    return np.where(x > math.log(drop), np.maximum(left, zero), zero)


def before_drop(x: Floats | float, drop: Floats | float) -> Floats:
    """Its inverse. A barrier that is not there stays so."""
    return np.where(np.isfinite(x) & (drop > 0), np.logaddexp(x, np.log(np.maximum(drop, 1e-300))), x)


class Events:
    """All the times that a grid must have."""

    def __init__(
        self, contract: Contract, timeline: Timeline, spot: float, dividends: Dividends, jumps: tuple[Jump, ...]
    ) -> None:
        self._timeline, self.times = timeline, timeline.events(contract.expiry)
        self.steps = self._added(contract.barrier_steps, 3)[0]
        self._paid_at, amounts = self._added(dividends, 2)
        self._amounts = amounts * (_TIE / spot)
        self._exercise_from, ends = self._added(contract.early_exercise, 2)
        self._exercise_to = self._added([(end,) for end in ends.clip(max=contract.expiry)], 1)[0]
        self._jumps = self._added([jump for jump in jumps if jump.time < contract.expiry], 3)
        exercise = self._exercise_from, self._exercise_to
        self.instants = np.unique(np.concatenate([self.steps, self._paid_at, *exercise, self._jumps[0]]))
        """Those at which the value changes in no time, other than by a check."""

    def _added(self, rows: Sequence[Sequence[float]] | None, width: int) -> Floats:
        """The columns of a table. Its times join the others, or become those that they differ from only by rounding."""
        columns = np.array(rows or (), dtype=float).reshape(-1, width).T
        if rows:
            times = columns[0].clip(0)
            nearest = self.times[np.searchsorted(self.times[:-1], times - _INSTANT)]
            columns[0] = np.where(np.abs(nearest - times) <= _INSTANT, nearest, times)
            self.times = np.union1d(self.times, columns[0])
        return columns

    def today(self) -> tuple[float, float, float]:
        """Today's dividend as a share of spot, and today's jumps of the integrated rate and of log spot."""
        rate, dividend = self._jumps[1:, self._jumps[0] == 0].sum(axis=1).tolist()
        return float(self._amounts[self._paid_at == 0].sum()) / _TIE, rate, rate - dividend

    def of_leg(self, leg: Leg) -> LegEvents:
        moments, count = self.moments(self.times), len(self.times)
        at, last = moments.at, np.searchsorted(moments.at, np.arange(count), "right") - 1
        looks = np.tile(OPEN, (_JUMPED + 1, count, 1))
        levels = np.transpose([moments.levels(barrier, self.times[at]) for barrier in (leg.lower, leg.upper)])
        looks[moments.stage, at] = np.where(moments.looks[:, None], levels, OPEN)
        drops, (rate, dividend) = np.bincount(at[1:], moments.dividends, count).astype(float), moments.jumps[:, last]
        jumps, checked = np.diff(rate - dividend, prepend=0.0), looks[_SETTLED].copy()
        looks[_JUMPED] -= jumps[:, None]
        looks[_DROPPED:] = before_drop(looks[_DROPPED:], drops[:, None])
        for earlier, later in pairwise(looks):  # Each look sees only the paths that the earlier ones left.
            later[:] = later.clip(earlier[:, :1], earlier[:, 1:])
        walls = np.where(np.append(self._timeline.watches(self.times), False)[:, None], checked, OPEN)
        interest = np.transpose([np.append(0.0, rate[:-1]), rate]).copy()
        return LegEvents(self.times, drops, jumps, looks[_JUMPED], looks[_SETTLED], interest, checked, walls)

    def exercisable(self, times: Floats) -> np.ndarray:
        """For each step between these times, whether exercise is allowed throughout."""
        return ((times[:-1, None] >= self._exercise_from) & (times[1:, None] <= self._exercise_to)).any(axis=1)

    def moments(self, times: Floats) -> Moments:
        """`times` ascend, and include all the events."""
        looks, watches, count = self._timeline.looks(times), self._timeline.watches(times), len(times)
        was_watched, stays_watched = np.append(watches[0], watches), np.append(watches, False)

        def spread(event_times: Floats, sizes: Floats | None = None) -> np.ndarray:
            return np.bincount(np.searchsorted(times, event_times), sizes, count)

        cash, steps = spread(self._paid_at, self._amounts), spread(self.steps)
        jumps = np.array([spread(self._jumps[0], sizes) for sizes in self._jumps[1:]])
        pays, moves, never = cash > 0, steps > 0, np.zeros(count, dtype=bool)
        may_exercise = ((times[:, None] >= self._exercise_from) & (times[:, None] <= self._exercise_to)).any(axis=1)
        occurs = [pays | moves, pays, pays & moves & was_watched, ~never, jumps.any(axis=0)]
        at, stage = np.nonzero(np.transpose(occurs))
        return Moments(
            at,
            stage,
            np.array([was_watched, never, was_watched, looks, stays_watched])[stage, at],
            np.cumsum(steps[at] * (stage == _SETTLED)).astype(int),
            may_exercise[at] & (stage == _SETTLED),
            np.cumsum(jumps[:, at] * (stage == _JUMPED), axis=1),
            stays_watched[at[:-1]] & (np.diff(at) > 0),
            (cash[at] * (stage == _DROPPED))[1:],
        )

"""Cuts a trade's life into steps over which the barriers are straight lines.

Straight means against the variance, once the drift is taken out. A piecewise-constant market needs one step a
piece. Where the curves bend, a step is cut in two, and the corner is placed so that the two straight halves enclose
the same area as the arc. That cancels the error of second order.
"""

from typing import NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.timeline import Timeline
from .._contract.words import RebateAt
from .._market.curves import ROUNDING, Curves, Floats
from .._stepping.events import Events, Moments

MAX_STEPS = 200_000
_STRIDE = 16  # knots in one step, at most, where the curves bend
_BEND = 3e-6  # allowed next to an event, in deviations of the log price
_QUIET_ERROR = 4e-9  # of scale, allowed in a step without variance
_SHORTEST = 1e-7  # years


class Path(NamedTuple):
    """The market at the nodes between steps. Rates and variance are integrals from today."""

    times: Floats
    """The nodes' own times, by which the timeline knows them."""
    ages: Floats
    """The times to which curved barriers have grown, which differ at corners."""
    rate: Floats
    dividend: Floats
    variance: Floats

    @property
    def drift(self) -> Floats:
        return self.rate - self.dividend - self.variance / 2


class _Arcs(NamedTuple):
    """Steps as the curves run through them. Rows are the time and the three curves."""

    start: Floats
    middle: Floats
    end: Floats
    share: Floats
    """Of the step's variance, that which has come half way through its time."""
    bend: Floats
    """How far the middle is from the chord."""
    is_quiet: np.ndarray

    @classmethod
    def between(cls, curves: Curves, left: Floats, right: Floats) -> "_Arcs":
        times = np.concatenate([left, (left + right) / 2, right])
        start, middle, end = np.vstack([times, curves.read(times)]).reshape(4, 3, -1).swapaxes(0, 1)
        is_quiet = is_rounding(end[3] - start[3], end[3])
        share = np.where(is_quiet, 0.5, (middle[3] - start[3]) / np.where(is_quiet, 1.0, end[3] - start[3])).clip(0, 1)
        return cls(start, middle, end, share, middle - start - share * (end - start), is_quiet)

    @property
    def are_bent(self) -> np.ndarray:
        return (np.abs(self.bend) / np.maximum(np.abs(self.middle), 1)).max(axis=0) > ROUNDING


def is_rounding(variance: Floats, so_far: Floats) -> np.ndarray:
    """Whether a step's variance is only the noise of a difference."""
    return variance <= ROUNDING * so_far


def plan_times(contract: Contract, scale: float, curves: Curves, timeline: Timeline, events: Events) -> Floats:
    """The ends of the steps, before any is cut at a corner. Where the curves bend, this is only a first try."""
    if timeline.period is None:
        return events.times
    start, end = timeline.period
    turns, is_kink = curves.turns()
    is_kept = is_kink.any(axis=0) | (np.arange(len(turns)) % _STRIDE == 0)
    fixed = events.times[(events.times >= start) & (events.times <= end)]
    times, at_fixed = np.union1d(fixed, turns[is_kept & (turns > start) & (turns < end)]), curves.read(fixed)[2]
    found, left, right = [events.times, times], times[:-1], times[1:]
    while len(left):
        after = np.searchsorted(fixed, right)
        arcs = _Arcs.between(curves, left, right)
        too_bent = _is_too_bent(contract, scale, arcs, at_fixed[after - 1], at_fixed[after])
        too_bent &= right - left > _SHORTEST
        left, right = left[too_bent], right[too_bent]
        middle = (left + right) / 2
        found.append(middle)
        _require_few(sum(map(len, found)))
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return np.unique(np.concatenate(found))


def refined(curves: Curves, timeline: Timeline, times: Floats) -> Floats:
    """The same times, with every step halved that is not exact."""
    if timeline.period is None:
        return times
    _, arcs = _watched_arcs(curves, timeline, times)
    times = np.union1d(times, arcs.middle[0, arcs.are_bent])
    _require_few(len(times))
    return times


def make_path(curves: Curves, timeline: Timeline, events: Events, times: Floats) -> tuple[Path, Moments]:
    """A node a moment. The curves are smooth, and the events have their jumps."""
    nodes = np.vstack([times, times, curves.read(times)])
    if timeline.period:
        watched, arcs = _watched_arcs(curves, timeline, times)
        # A parabola has 1 / (3·share·(1 − share)) times the area of the triangle inscribed at `share`.
        corners = arcs.middle + arcs.bend * (1 / np.maximum(3 * arcs.share * (1 - arcs.share), 0.5) - 1)
        needed = arcs.are_bent & ~arcs.is_quiet
        nodes = np.insert(nodes, watched[needed] + 1, np.vstack([arcs.middle[0], corners])[:, needed], axis=1)
    nodes[4] = np.maximum.accumulate(nodes[4])
    moments = events.moments(nodes[0])
    nodes = nodes[:, moments.at]
    nodes[2:4] += moments.jumps
    return Path(*nodes), moments


def _watched_arcs(curves: Curves, timeline: Timeline, times: Floats) -> tuple[np.ndarray, _Arcs]:
    watched = np.flatnonzero(timeline.watches(times))
    return watched, _Arcs.between(curves, times[watched], times[watched + 1])


def _is_too_bent(contract: Contract, scale: float, arcs: _Arcs, first: Floats, last: Floats) -> np.ndarray:
    """`first` and `last` are the variance at the events on either side of each arc."""
    growths, chord = np.array([[contract.lower_growth], [contract.upper_growth]]), arcs.end - arcs.start
    bend, move = (np.abs(growths * age - rate + dividend) for age, rate, dividend, _ in (arcs.bend, chord))
    at_hit = contract.rebate_at == RebateAt.HIT
    rebate = at_hit * max(abs(contract.rebate_lower), abs(contract.rebate_upper)) / scale
    discounting, before, after = rebate * np.abs(arcs.bend[1]), arcs.start[3], arcs.end[3]

    # Away from the events, the chance and the cost of a touch vary slowly, and a bend's errors cancel.
    variance = np.where(arcs.is_quiet, 1.0, after - before)
    from_ends = np.maximum(np.minimum(before - first, last - after), 0) + variance
    is_too_bent = bend / np.sqrt(before + variance) + discounting > _BEND * (from_ends / variance) ** 2

    # Without variance, a bend matters where a barrier turns back, and to the moment of a touch, on the paths swept.
    turns_back = (8 * bend > move) & (bend > _QUIET_ERROR * np.sqrt(after) + ROUNDING)
    mistiming = discounting * move + rebate * np.abs(chord[1]) * bend
    is_mistimed = mistiming > _QUIET_ERROR * np.maximum(move + bend, np.sqrt(after))
    return np.where(arcs.is_quiet, turns_back | is_mistimed, is_too_bent).any(axis=0)


def _require_few(steps: int) -> None:
    if steps > MAX_STEPS:
        raise ValueError(f"the curves bend too sharply for their volatility: {MAX_STEPS:,} steps do not follow them")

"""Cuts a trade's life into steps over which the barriers are straight lines.

Straight means against the variance, once the drift is taken out. A piecewise-constant market needs one step a
piece. Where the curves bend, a step is cut in two, and the corner is placed so that the two straight halves enclose
the same area as the arc. That cancels the error of second order.
"""

from typing import NamedTuple

import numpy as np

from .._terms import Terms
from .._words import RebateAt
from .market import Curves, Floats
from .schedule import Schedule

MAX_STEPS = 200_000
_BEND = 1e-7  # allowed in one step, in deviations of the distance to the nearer end of the watched period
_RELIEF = 30  # far from the ends the errors of a bend cancel, and this many times more is allowed
_SURE_BEND = 1e-9  # allowed while no variance blurs the moment of a touch
_SHORTEST = 1e-7  # years; a jump in a curve would be halved for ever
_ROUNDING = 4e-15


class Path(NamedTuple):
    """The market at the nodes between steps. Rates and variance are integrals from today."""

    times: Floats
    """The nodes' own times, by which the schedule knows them."""
    ages: Floats
    """The times to which curved barriers have grown, which differ at corners."""
    rate: Floats
    dividend: Floats
    variance: Floats

    @property
    def drift(self) -> Floats:
        return self.rate - self.dividend - self.variance / 2


def plan_times(terms: Terms, curves: Curves, schedule: Schedule) -> Floats:
    """The ends of the steps, before any is cut at a corner."""
    events = schedule.events(terms.expiry)
    if schedule.period is None:
        return events
    start, end = schedule.period
    corners = _corners(curves)
    times = np.union1d([start, end], corners[(corners > start) & (corners < end)])
    first, last = curves.read(np.array([start, end]))[2]
    found, count, left, right = [events, times], len(times), times[:-1], times[1:]
    while len(left):
        too_bent = _is_too_bent(terms, curves, left, right, first, last) & (right - left > _SHORTEST)
        left, right = left[too_bent], right[too_bent]
        middle = (left + right) / 2
        found.append(middle)
        count += len(middle)
        if count > MAX_STEPS:
            raise ValueError(
                f"the curves bend too sharply for their volatility: {MAX_STEPS:,} steps do not follow them"
            )
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    return np.unique(np.concatenate(found))


def halved(times: Floats, schedule: Schedule) -> Floats:
    return np.union1d(times, ((times[:-1] + times[1:]) / 2)[schedule.watches(times)])


def make_path(curves: Curves, schedule: Schedule, times: Floats) -> Path:
    nodes = np.vstack([times, times, curves.read(times)])
    if schedule.period:
        watched = np.flatnonzero(schedule.watches(times))
        middle, bend, share, _ = _bends(curves, times[watched], times[watched + 1])
        is_bent = (np.abs(bend) > _ROUNDING * np.maximum(np.abs(middle), 1)).any(axis=0)
        # A parabola has 1 / (3·share·(1 − share)) times the area of the triangle inscribed at `share`.
        corner = middle + bend * (1 / np.maximum(3 * share * (1 - share), 0.5) - 1)
        nodes = np.insert(nodes, watched[is_bent] + 1, np.vstack([middle[0], corner])[:, is_bent], axis=1)
    nodes[4] = np.maximum.accumulate(nodes[4])
    return Path(*nodes)


def _corners(curves: Curves) -> Floats:
    """The knots at which some curve changes slope."""
    times, values = curves.knots, curves.read(curves.knots)
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    bend = values[:, 1:-1] - values[:, :-2] - share * (values[:, 2:] - values[:, :-2])
    size = np.maximum(np.abs(values[:, 2:]), [[1.0], [1.0], [0.0]])
    return times[1:-1][(np.abs(bend) > _ROUNDING * size).any(axis=0)]


def _bends(curves: Curves, left: Floats, right: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each step: the time and the curves half way, how far they are from the chord, the share of the step's
    variance that has come by then, and the variance at both ends."""
    start, middle, end = (np.vstack([times, curves.read(times)]) for times in (left, (left + right) / 2, right))
    variance = end[3] - start[3]
    is_quiet = is_rounding(variance, end[3])
    share = np.where(is_quiet, 0.5, (middle[3] - start[3]) / np.where(is_quiet, 1.0, variance)).clip(0, 1)
    return middle, middle - start - share * (end - start), share, np.array([start[3], end[3]])


def is_rounding(variance: Floats, so_far: Floats) -> np.ndarray:
    """Whether a step's variance is only the noise of a difference."""
    return variance <= _ROUNDING * so_far


def _is_too_bent(terms: Terms, curves: Curves, left: Floats, right: Floats, first: float, last: float) -> np.ndarray:
    _, (age, rate, dividend, _), _, (before, after) = _bends(curves, left, right)
    bend = np.maximum(*(np.abs(growth * age - rate + dividend) for growth in (terms.lower_growth, terms.upper_growth)))
    is_quiet = is_rounding(after - before, after)
    variance = np.where(is_quiet, 1.0, after - before)
    from_ends = np.maximum(np.minimum(before - first, last - after), 0) + variance
    allowed = _BEND * np.minimum(from_ends / variance, _RELIEF)
    excess = bend / np.sqrt(from_ends)
    if terms.rebate_at == RebateAt.HIT and (terms.rebate_lower or terms.rebate_upper):
        excess, bend = excess + np.abs(rate), bend + np.abs(rate)
    return np.where(is_quiet, (after == 0) & (bend > _SURE_BEND), excess > allowed)

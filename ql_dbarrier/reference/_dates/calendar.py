"""The moments at which something happens to a trade, in exact years."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from typing import Any, NamedTuple

from ..._contract.monitoring import Monitoring
from ..._contract.words import Side, complaint
from ..._terms import Terms
from .._contracts import barrier, sides
from .._levels import Level
from .._series import OutOfReach

_INSTANT = Fraction(1, 10**13)  # Times this close are one time: as floats, 0.4 and 146/365 of a year may differ.
_SLACK = Fraction(1, 10**9)  # Of the interval between checks: one this close to a window is in it, to today is past.
_MOST_CHECKS = 100_000

Levels = dict[Side, Level]


class Schedule(NamedTuple):
    """The keywords that put dates into a trade. Each is None if it was not given."""

    monitoring: Monitoring | None
    window: tuple[Any, Any] | None
    barrier_steps: tuple[tuple[Fraction, Any, Any], ...] | None
    cash_dividends: tuple[tuple[Fraction, Fraction], ...] | None
    monitoring_dates: tuple[Fraction, ...] | None = None  # Empty if all are past


class Moment(NamedTuple):
    """In order: the watch since the last moment ends, spot drops, it is held against `watched`, and then `seen`."""

    time: Fraction
    watched: Levels  # The barriers that have been watched without a break until now, as they stand now
    drop: Fraction
    seen: Levels  # Those that count now, after any step


def _checks(monitoring: Monitoring, expiry: Fraction, start: Any, end: Any) -> list[Fraction]:
    interval = Fraction(1 if monitoring.per_year or not expiry else expiry) / monitoring.checks
    count = max(math.ceil(expiry / interval - _SLACK), 1)
    if count > _MOST_CHECKS:
        raise OutOfReach(f"monitoring comes to more than {_MOST_CHECKS:,} checks")
    times = (expiry - back * interval for back in reversed(range(count)))
    return [time for time in times if start - _SLACK * interval <= time <= end + _SLACK * interval]


def moments_of(terms: Terms, schedule: Schedule) -> list[Moment]:
    """From today to expiry, both included."""
    times = sorted({Fraction(0), terms.expiry})

    def placed(time: Fraction) -> Fraction:
        at = bisect_left(times, time - _INSTANT)
        if at == len(times) or times[at] > time + _INSTANT:
            times.insert(at, time)
        return times[at]

    start, end = schedule.window or (0, terms.expiry)
    if start > terms.expiry + _INSTANT:
        requirement = f"must start no later than expiry ({float(terms.expiry)!r} years)"
        raise ValueError(complaint("window", requirement, (float(start), float(end))))
    checks: set[Fraction] = set()
    if schedule.monitoring or schedule.monitoring_dates is not None:
        regular = _checks(schedule.monitoring, terms.expiry, start, end) if schedule.monitoring else []
        checks = {*regular, *map(placed, schedule.monitoring_dates or ())}
        times, start, end = sorted({*times, *checks}), math.inf, math.inf
    elif end >= -_INSTANT:
        start, end = (placed(Fraction(min(max(time, 0), terms.expiry))) for time in (start, end))
    steps = [(placed(time), lower, upper) for time, lower, upper in schedule.barrier_steps or ()]
    step_times, drops = [step[0] for step in steps], dict.fromkeys(times, Fraction(0))
    for time, amount in schedule.cash_dividends or ():
        drops[placed(time)] = drops.get(placed(time), 0) + amount

    def levels(time: Fraction, taken: int) -> Levels:
        now = terms._replace(lower=steps[taken - 1][1], upper=steps[taken - 1][2]) if taken else terms
        return {side: barrier(now, side, time) for side in sides(now)}

    moments = []
    for time in times:
        is_open = start <= time <= end
        watched = levels(time, bisect_left(step_times, time)) if is_open and (time > start or not time) else {}
        seen = levels(time, bisect_right(step_times, time)) if is_open or time in checks else {}
        if watched or seen or drops.get(time) or time in (0, terms.expiry):
            moments.append(Moment(time, watched, drops.get(time, Fraction(0)), seen))
    return moments

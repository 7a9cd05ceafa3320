"""When the barriers are live."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._monitoring import Monitoring, check_interval
from .._words import complaint
from .market import Floats

MAX_CHECKS = 100_000
_ROUNDING = 1e-9  # of the interval between checks
_INSTANT = 1e-14  # years: a window's end this close to today or to expiry is there


class Schedule(NamedTuple):
    """Times are in years from today, and none is past or after expiry."""

    checks: Floats
    """Ascending moments at which the barriers are looked at. A period's first and last moments are among them."""
    period: tuple[float, float] | None = None
    """When they are watched without a break."""

    @property
    def is_live_now(self) -> bool:
        return len(self.checks) > 0 and self.checks[0] == 0

    def events(self, expiry: float) -> Floats:
        return np.unique(np.concatenate([[0.0], self.checks, [expiry]]))

    def watches(self, times: Floats) -> np.ndarray:
        """For each step between these times, which include the events, whether it lies in the period."""
        start, end = self.period or (math.inf, math.inf)
        return (times[:-1] >= start) & (times[1:] <= end)

    def looks(self, times: Floats) -> np.ndarray:
        """For each of these times, whether the barriers count then."""
        if self.period:
            return (times >= self.period[0]) & (times <= self.period[1])
        return np.isin(times, self.checks)


def make_schedule(expiry: float, monitoring: Monitoring | None, window: tuple[float, float] | None) -> Schedule:
    """A window may begin before today and end after expiry. With `monitoring`, only the checks inside it count."""
    start, end = (0.0, expiry) if window is None else _ends_of(window, expiry)
    if monitoring is not None and expiry > 0:
        interval = check_interval(monitoring, expiry)
        checks, slack = expiry - interval * np.arange(_count(monitoring, expiry))[::-1], _ROUNDING * interval
        return Schedule(checks[(checks >= start - slack) & (checks <= end + slack)])
    start, end = max(start, 0.0), min(end, expiry)
    if start < end:
        return Schedule(np.array([start, end]), (start, end))
    return Schedule(np.array([start] if start == end else []))


def _ends_of(window: Any, expiry: float) -> tuple[float, float]:
    start, end = (expiry if abs(t - expiry) < _INSTANT else 0.0 if abs(t) < _INSTANT else t for t in _parse(window))
    if start > expiry:
        raise ValueError(complaint("window", f"must start no later than expiry ({expiry!r} years)", window))
    return start, end


def _parse(window: Any) -> tuple[float, float]:
    """None leaves that end open."""
    with suppress(TypeError, ValueError, OverflowError):
        start, end = window
        start, end = -math.inf if start is None else float(start), math.inf if end is None else float(end)
        if start <= end and not isinstance(window, str | bytes):
            return start, end
    raise ValueError(complaint("window", "must be (start, end) in years, with start no later than end", window))


def _count(monitoring: Monitoring, expiry: float) -> int:
    count = expiry * monitoring.checks - _ROUNDING if monitoring.per_year else monitoring.checks
    if count > MAX_CHECKS:
        raise ValueError(
            f"monitoring must come to at most {MAX_CHECKS:,} checks, got {count:,.0f}: "
            'so many are close to continuous monitoring, and method="shift" approximates the difference'
        )
    return max(math.ceil(count), 1)

"""The fitted slices on the calendar: the clock, and the local and implied volatility at any time."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from .._market.curves import Floats
from .._market.local_variance import SlicedVariance
from .._smile.calibration import Calibration
from .conventions import Conventions
from .dates import DAYS_A_YEAR, Dates
from .implied import ImpliedVariance
from .slices import Slice, nodes

_PARTS = 3  # cells of the local variance's table, to each of the fit's


def day_weights(dates: Dates, conventions: Conventions, last: int) -> Floats:
    """The weighted time that has passed by the cut of each day up to the last. A day's weight ends at its cut."""
    weights = np.where((dates.today.weekday() + np.arange(last + 1)) % 7 > 4, conventions.weekend_weight, 1.0)
    for date, weight in conventions.event_weights:
        if 0 <= (day := (date - dates.today).days) <= last:
            weights[day] = weight
    return (weights * np.diff(dates.times[: last + 1], prepend=0.0)).cumsum()


class Surface:
    """Times are days from now, and y = ln(strike / forward)."""

    def __init__(self, slices: tuple[Slice, ...], days: Sequence[int], times: Floats, weighted: Floats) -> None:
        """`days` has each slice's last. `times` and `weighted` have an entry for each day up to the last of them."""
        self.slices, self._ends = slices, np.append(0.0, times[list(days)])
        is_later = times > 0
        self._knots = np.append(0.0, times[is_later])
        clocks = [0.0, *(each.clock for each in slices)]
        self._clock = np.append(0.0, np.interp(weighted[is_later], np.append(0.0, weighted[list(days)]), clocks))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("local", "_implied", "calibrations")}

    @cached_property
    def calibrations(self) -> dict[Hashable, Calibration]:
        """What `models` has made of it. All markets that have this surface have the same Heston parameters."""
        return {}

    def clock(self, time: float) -> float:
        return float(np.interp(time, self._knots, self._clock))

    def vol(self, time: float, y: Floats) -> Floats:
        """At a time of zero it is the limit."""
        clock = self.clock(time)
        pace = clock / time if time else self._clock[1] / self._knots[1]
        return np.sqrt(self._implied.per_clock(clock, y) * (pace * DAYS_A_YEAR))

    @cached_property
    def _implied(self) -> ImpliedVariance:
        return ImpliedVariance(self.slices)

    @cached_property
    def local(self) -> SlicedVariance:
        y = nodes(self.slices[0].smile.money[1], _PARTS)
        table = np.array([each.log_variances(y) for each in self.slices])
        # So that the straight lines between nodes have the curve's own mean over each cell.
        table[:, 1:-1] -= np.diff(np.diff(table) / np.diff(y)) * (y[2:] - y[:-2]) / 24
        sliced = SlicedVariance(self._knots, self._clock, self._ends, y, table)
        for array in sliced:
            array.flags.writeable = False
        return sliced

"""A local volatility and any stochastic variance, made ready for each level of grid. Threads may share it."""

import math
from collections.abc import Callable
from functools import wraps
from itertools import pairwise
from threading import RLock
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from .._market.curves import Floats
from .._market.local_variance import SlicedVariance
from .clock import Clock, subdivided
from .fit import Misses
from .leverage import ACCRUAL, CORE, END, MIXING, PACE, PAID, START, Density, advance, cores_for, tabulated
from .local import LocalVolatility, Reading
from .variance import StochasticVariance, VarianceGrid

_SHORTEST_HORIZON = 750  # days; one grid in variance serves all expiries within it, and the next four times as far
_KEPT = 96  # results for whole expiries, which can be put together again from their periods

Periods = tuple[float, ...]
Method = TypeVar("Method", bound=Callable[..., Any])


class Dynamics(NamedTuple):
    """The calibrated model on one level. Spot's variance is the clock's, times w, times that of a table."""

    clock: Clock
    days: Floats  # between which each table holds
    y: Floats
    tables: Floats  # the integral over y of the reciprocal
    grid: VarianceGrid


class _Levered(NamedTuple):
    """One period."""

    ends: Floats  # of its steps
    tables: Floats
    density: Density  # at its end


def _remembered(method: Method) -> Method:
    """Runs under the calibration's lock, and keeps the latest results."""

    @wraps(method)
    def remembering(self: "Calibration", *arguments: Any) -> Any:
        with self.lock:
            key = (method.__name__, *arguments)
            self.results[key] = self.results.pop(key) if key in self.results else method(self, *arguments)
            if len(self.results) > _KEPT:
                del self.results[next(iter(self.results))]
            return self.results[key]

    return cast(Method, remembering)


class Calibration:
    """Without a model, it is local volatility. It works as far ahead as it is asked to, and keeps what it has done.

    One that is made `like` another takes its steps and nodes, so that differences between them are smooth.
    """

    def __init__(
        self, local: LocalVolatility, model: StochasticVariance | None = None, like: "Calibration | None" = None
    ) -> None:
        self.local, self.model = local, model if model and model.heston.sigma * max(model.mixings) else None
        self.base: Calibration = like.base if like else self
        # A moved surface reads its base's, so they take turns. Given ones need not.
        self.lock: Any = like.lock if like and local.is_read_lazily else RLock()
        self.results: dict[tuple[Any, ...], Any] = {}
        self._levered: dict[tuple[Periods, int, int], _Levered] = {}

    @_remembered
    def otherwise(self) -> "Calibration | None":
        """Another that the same quotes allow, if they leave it open."""
        return Calibration(local, self.model, like=self) if (local := self.local.otherwise()) else None

    @_remembered
    def periods(self, expiry: float) -> Periods:
        return self.local.periods(expiry)

    @_remembered
    def clock(self, expiry: float) -> Clock:
        return self.local.clock(expiry)

    @_remembered
    def sliced(self, expiry: float, level: int) -> SlicedVariance:
        return self.local.sliced(expiry, level)

    @_remembered
    def steps(self, periods: Periods) -> list[Floats]:
        """For each period, the days between its steps on the coarsest grid."""
        clock = self.clock(periods[-1])
        return [np.array([start, *clock.steps(start, end)]) for start, end in pairwise(periods)]

    def dynamics(self, expiry: float, level: int) -> Dynamics:
        return self._dynamics(self.periods(expiry), level)

    @_remembered
    def _dynamics(self, periods: Periods, level: int) -> Dynamics:
        clock, (days, y, tables) = self.clock(periods[-1]), self._slices(periods, level)
        if not self.model:
            return Dynamics(clock, days, y, tables, VarianceGrid())
        chain = self._chain(periods, level)
        days, tables = (
            np.concatenate([[0.0], *(each.ends for each in chain)]),
            np.concatenate([e.tables for e in chain]),
        )
        return Dynamics(clock, days, y, tables, self._grid(_horizon(periods), level))

    def readings(self, expiry: float, level: int, doubt: float = 0.0) -> list[Reading]:
        """With the model's misses. The leverage's share is extrapolated from this level and the one below.

        `doubt` times the change between the two is taken off that share, as being the grids' error.
        """
        with self.lock:
            periods = self.periods(expiry)
            readings = self.local.readings(periods[-1], level)
            chains = [self._chain(periods, each) for each in (level // 2, level)] if self.model else []
        for at, levered in enumerate(zip(*chains, strict=True)):
            if reading := readings[at]:
                coarse, fine = (each.density.misses(reading.smile.y) for each in levered)
                misses, noise = fine + (fine - coarse) / 3, doubt * np.abs(fine - coarse).max()
                readings[at] = reading._replace(misses=reading.misses + misses - misses.clip(-noise, noise))
        return [reading for reading in readings if reading]

    def misses(self, expiry: float, level: int) -> Misses:
        """Those that finer grids would not remove."""
        return self._misses(self.periods(expiry), level)

    @_remembered
    def _misses(self, periods: Periods, level: int) -> Misses:
        return Misses.of(self.readings(periods[-1], level, doubt=1.0))

    @_remembered
    def total_variances(self, expiry: float) -> tuple[Floats, Floats]:
        """Nodes in y, and for each cell the local variance summed up to expiry."""
        days, y, tables = self._slices(self.periods(expiry), 1)
        return y, np.diff(self.clock(expiry)(days.clip(max=expiry))) @ (np.diff(y) / np.diff(tables))

    def _slices(self, periods: Periods, level: int) -> tuple[Floats, Floats, Floats]:
        return self._tabulated(periods[-1] if self.local.is_read_lazily else 0.0, level * self.local.is_read_lazily)

    @_remembered
    def _tabulated(self, expiry: float, level: int) -> tuple[Floats, Floats, Floats]:
        sliced = self.local.sliced(expiry, level)
        # Copies, since Numba would compile again for arrays that are read-only or strided.
        days, y, logarithms = (np.array(each, float, order="C") for each in sliced[2:])
        return days, y, tabulated(y, logarithms)

    @_remembered
    def _grid(self, horizon: int, level: int) -> VarianceGrid:
        assert self.model
        w, start = (self.base.model or self.model).nodes(horizon / 365, level)
        return VarianceGrid(w, start, self.model.operators(w), self.model)

    def _chain(self, periods: Periods, level: int) -> list[_Levered]:
        horizon, chain = _horizon(periods), list[_Levered]()
        grid = self._grid(horizon, level)
        for count in range(2, len(periods) + 1):
            if (key := (periods[:count], horizon, level)) not in self._levered:
                density = chain[-1].density if chain else Density.today(level, len(grid.w), grid.start)
                self._levered[key] = self._lever(periods, count - 2, level, grid, density)
            chain.append(self._levered[key])
        return chain

    def _lever(self, periods: Periods, at: int, level: int, grid: VarianceGrid, earlier: Density) -> _Levered:
        planner = self.base if self.base.periods(periods[-1]) == periods else self
        coarsest, (slice_days, fine, slices) = planner.steps(periods)[at], self._slices(periods, level)
        days, steps = subdivided(coarsest, level), np.zeros(((len(coarsest) - 1) * level, 7))
        variances = self.clock(periods[-1])(days)
        steps[:, START], steps[:, END], steps[:, ACCRUAL] = days[:-1], days[1:], variances[1:] - variances[:-1]
        steps[:, PACE], steps[:, MIXING] = grid.timing(days)
        steps[:, CORE] = cores_for(planner.clock(periods[-1])(coarsest[1:])).repeat(level)
        steps[-1, PAID] = self.local.payouts().get(round(days[-1]), 0.0)
        density, tables = Density(*map(np.copy, earlier)), np.empty((len(steps), len(fine)))
        advance(*density, steps, fine, slices, slice_days, grid.w, grid.operators, tables)
        return _Levered(days[1:], tables, density)


def _horizon(periods: Periods) -> int:
    return _SHORTEST_HORIZON * 4 ** max(math.ceil(math.log(periods[-1] / _SHORTEST_HORIZON, 4)), 0)

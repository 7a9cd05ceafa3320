"""A trade's legs on grids of any level, under its own market or one that has moved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .._stepping.trade import Trade
from .adjoint import roll_forward, weighted_variance
from .calibration import Dynamics
from .layout import Nodes, Schedule, reach
from .leverage import ACCRUAL, END, PACE, START
from .market import SmileMarket
from .rollback import CARRY, INTEREST, packed, roll_back, without_repeats

_NO_HISTORY = np.zeros((0, 1, 1, 1))
_STRETCH = 1e-5  # of the first day, for theta


class _Model(NamedTuple):
    """A market, as the kernels read it."""

    spot: float  # ln(its spot / the trade's)
    steps: Floats
    places: np.ndarray
    dynamics: Dynamics
    discount: float


def origin_of(trade: Trade, market: SmileMarket, spot: float) -> float:
    """The log spot that the model is calibrated to. A dividend of today that it does not know is just a lower spot."""
    return spot if trade.ex_dividend == 1 or market.calibration.local.payouts() else trade.origin(spot)


class Grids:
    """They are laid out for this market, and serve others near it."""

    def __init__(self, trade: Trade, market: SmileMarket) -> None:
        self.trade, self.schedule = trade, Schedule(trade, market)
        legs, bounds = (
            list(zip(trade.position.legs, trade.leg_events, strict=True)),
            reach(trade, market, self.schedule),
        )
        self.nodes = [Nodes(trade, leg, events, self.schedule, bounds) for leg, events in legs]
        self._terms = [
            packed(leg, trade.claim, nodes.strike, trade.pays_at_hit, events)
            for (leg, events), nodes in zip(legs, self.nodes, strict=True)
        ]

    def work(self, level: int) -> int:
        """Nodes in spot, times steps."""
        return sum(nodes.count for nodes in self.nodes) * self.schedule.count * level**2

    def values(self, market: SmileMarket, level: int) -> Floats:
        """One for each leg."""
        return self._values(self._model(market, level), level)

    def decay(self, market: SmileMarket, level: int, value: float) -> float:
        """What one more year to run adds to this level's `value` with the model held, but for discounting.

        It lengthens the first day, and solves again. Beside a barrier, differences of the solution itself are noise.
        """
        model, (rate, dividend, _) = self._model(market, level), self.trade.levels_today()
        steps = model.steps.copy()
        first = steps[: max(min(model.places[1], steps[:-1, END].searchsorted(1 + 1e-9)), 1)]
        # A surface that starts before today lends its past to the days ahead, but a day that passes takes none of it.
        years = (first[:, END] - first[:, START]) * (_STRETCH / 365)
        first[:, [ACCRUAL, PACE]] *= 1 + _STRETCH
        first[:, CARRY] += (rate - dividend) * years
        first[:, INTEREST] -= rate * years[::-1].cumsum()[::-1]
        return float((self._values(model._replace(steps=steps), level).sum() - value) / years.sum())

    def linearised(self, market: SmileMarket, level: int) -> Callable[[SmileMarket], float]:
        """The change of the value on another market with the same spot, to first order."""
        model, count = self._model(market, level), self.schedule.count * level
        by_carry, unpaid = np.zeros((2, count))
        by_operators, by_cells, value = np.zeros(model.dynamics.grid.operators.shape), [], 0.0
        for at, leg in enumerate(self.trade.position.legs):
            x, arguments, start = self.nodes[at].at(level, 0.0), self._arguments(at, model), self.trade.start()
            history = np.zeros((count, 1 + leg.knocks_in, len(x), len(model.dynamics.grid.w)))
            value += roll_back(x, start, *arguments, history)
            by_cells.append((x, np.zeros((count, len(x)))))
            roll_forward(x, start, *arguments, history, by_cells[-1][1], by_carry, by_operators, unpaid)
        # A rebate that has been paid is discounted no further.
        by_interest = value - unpaid if self.trade.pays_at_hit else 0 * unpaid

        def linear(moved: _Model) -> float:
            steps, (_, *tables, grid) = moved.steps, moved.dynamics
            total = sum(weighted_variance(x, steps, *tables, weights) for x, weights in by_cells)
            total += by_carry @ steps[:-1, CARRY] + by_interest @ (steps[1:, INTEREST] - steps[:-1, INTEREST])
            return float(total + np.vdot(by_operators, grid.operators) + value * math.log(moved.discount))

        origin = linear(model)
        return lambda moved: (linear(self._model(moved, level)) - origin) * model.discount

    def _model(self, market: SmileMarket, level: int) -> _Model:
        dynamics, spot = (
            market.calibration.dynamics(self.schedule.expiry, level),
            math.log(market.spot / self.trade.spot),
        )
        steps, places = self.schedule.steps(market, level, dynamics.grid, origin_of(self.trade, market, spot))
        jumps = sum(jump.rate for jump in market.curves.jumps if jump.time < self.trade.expiry)
        return _Model(spot, steps, places, dynamics, math.exp(-steps[-1, INTEREST] - jumps))

    def _arguments(self, leg: int, model: _Model) -> tuple[object, ...]:
        _, *tables, grid = model.dynamics
        terms, events = self._terms[leg]
        if self.schedule.quiet:
            events = without_repeats(events, self.schedule.quiet, model.places, model.steps)
        return terms, events, model.places, model.steps, *tables, *grid[:3]

    def _values(self, model: _Model, level: int) -> Floats:
        start, legs = self.trade.start(model.spot), enumerate(self.nodes)
        values = [roll_back(x.at(level, model.spot), start, *self._arguments(at, model), _NO_HISTORY) for at, x in legs]
        return np.array(values) * model.discount

"""One contract under Heston's model: each leg in closed form, or on a grid."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from numbers import Real

import numpy as np

from .._contract.contract import Contract
from .._contract.legs import Leg, scale_of
from .._contract.words import complaint
from .._lazy import cached_property
from .._market.curves import Floats, Shift
from .._market.heston import HestonMarket
from .._stepping.differentiation import Stencil
from .._stepping.events import LegEvents
from .._stepping.solver import DEVIATIONS, Solution, Solver
from .._stepping.trade import Trade
from .closed import JetEstimate, european, lipton
from .refinement import RefinedGrid, refine
from .task import Task
from .transform import explosion_time, mean_variance, reach

TOLERANCE = 1e-5
_EXACT = 1e-10
_MOST_EVENTS = 5000
_HARD = (
    "Grids grow with the number of dates, with a carry that is large beside the volatility, with rho near -1 or 1, "
    "and with a sigma that is large beside v0 and kappa * theta"
)


def check_tolerance(tolerance: object) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real) or not 1e-9 <= float(tolerance) <= 0.01:
        raise ValueError(complaint("tolerance", "must be a share of scale, from 1e-9 to 0.01", tolerance))
    return float(tolerance)


class HestonSolver(Solver):
    """With some variance. The contract may be one of several `parts` of a trade, which share the tolerance."""

    stencil = Stencil(points_a_side=1, noise=1e-13)

    def __init__(self, contract: Contract, market: HestonMarket, tolerance: float, parts: int) -> None:
        super().__init__(trade := Trade(contract, market))
        if trade.position.legs and (count := len(trade.events.times) - 1) > _MOST_EVENTS:
            raise ValueError(
                f"no grid within the limits on size can price this trade: Heston's model takes at most "
                f"{_MOST_EVENTS:,} dates of checks, steps and cash dividends, got {count:,}"
            )
        self._market, self._tolerance, self._parts = market._replace(curves=trade.curves), tolerance, parts
        self._grids = dict[int, RefinedGrid]()
        # A strike far out of reach must not excuse a large error.
        self._scale = min(scale_of(contract, trade.spot), 2 * max(trade.amounts, trade.spot))

    def _solve(self) -> Solution:
        value, slope, curvature = self._estimate.jet[:3].tolist()
        return Solution(value, *self.trade.by_quoted_spot(slope, curvature))

    def _diffusion(self) -> float:
        grids = [self._grid(index) for index, closed in enumerate(self._closed) if not closed]
        return float(self._estimate.jet[-1]) + sum(grid.rollback.diffusion(grid.estimate.jet) for grid in grids)

    def _error(self) -> float:
        return self._estimate.error

    def _variance(self, time: float) -> float:
        return mean_variance(self._market.model, time)

    def _fall(self, time: float) -> float:
        return time and reach(self._market.model, time, DEVIATIONS**2 / 2, self.trade.claim.tilt)[0]

    @cached_property
    def _tasks(self) -> list[Task]:
        pairs = zip(self.trade.position.legs, self.trade.leg_events, strict=True)
        return [task for leg, events in pairs for task in self._tasks_of(leg, events)]

    def _tasks_of(self, leg: Leg, events: LegEvents) -> Iterator[Task]:
        task, claim, market = Task(self.trade, leg, events), self.trade.claim, self._market
        is_bounded = math.isfinite(events.survivors[-1, int(claim.tilt > 0)]) or not leg.claims
        if not claim.tilt or (is_bounded and not leg.knocks_in):
            yield task
            return
        if (time := float(explosion_time(market.model, claim.tilt))) <= self.trade.expiry:
            raise ValueError(
                f"the payoff has no finite mean: the model's moment of order {claim.tilt:g} explodes after {time:.4g} "
                "years, and no barrier bounds it at expiry. Reduce power, sigma or expiry"
            )
        # The claim and the cash are bounded in different units.
        lower, upper = leg.lower, leg.upper
        yield task._replace(
            leg=Leg(lower._replace(rebate=0.0), upper._replace(rebate=0.0), leg.claims), tilt=claim.tilt
        )
        if leg.cash or any(leg.rebates):
            yield task._replace(
                leg=Leg(lower._replace(knocks_in=False), upper._replace(knocks_in=False), 0.0, leg.cash)
            )

    def _closed_form(self, task: Task) -> Callable[[Task, HestonMarket], JetEstimate | None] | None:
        market, barriers = self._market, (task.leg.lower, task.leg.upper)
        if self.trade.dividends or any(barrier.steps for barrier in barriers):
            return None
        if all(math.isinf(barrier.level) for barrier in barriers) or not len(self.trade.timeline.checks):
            return european
        if market.model.rho * market.model.sigma or self.trade.timeline.period != (0.0, self.trade.expiry):
            return None
        rate, dividend, _ = market.curves.read(times := market.curves.knots)
        has_flat_rate = not market.curves.jumps and abs(rate - rate[-1] * times / times[-1]).max() < 1e-14
        has_carry = abs(rate - dividend).max() > 1e-14 or any(j.rate != j.dividend for j in market.curves.jumps)
        if has_carry or task.leg.knocks_in:
            return None
        return lipton if has_flat_rate or not (task.trade.pays_at_hit and any(task.leg.rebates)) else None

    @cached_property
    def _closed(self) -> list[JetEstimate | None]:
        found = [form(task, self._market) if (form := self._closed_form(task)) else None for task in self._tasks]
        return [each if each and each.error <= _EXACT * max(self._scale, abs(each.jet[0])) else None for each in found]

    def _grid(self, index: int) -> RefinedGrid:
        if index not in self._grids:
            tolerance = self._tolerance / self._parts / max(sum(each is None for each in self._closed), 1)
            if not (grid := refine(self._tasks[index], self._market, tolerance, self.trade.amounts)):
                raise ValueError(f"no grid within the limits on size can price this trade. {_HARD}")
            self._grids[index] = grid
        return self._grids[index]

    @cached_property
    def _estimate(self) -> JetEstimate:
        parts = [closed or self._grid(index).estimate for index, closed in enumerate(self._closed)]
        jet, error = np.sum([part.jet for part in parts], axis=0), sum(part.error for part in parts)
        if not np.isfinite(jet).all():
            raise OverflowError
        if not (share := error * self._parts / max(self._scale, abs(jet[0]))) <= self._tolerance:
            raise ValueError(
                f"tolerance {self._tolerance:g} is out of reach: the finest grid has an error of {share:.1e} of scale. "
                f"Give HestonEngine a larger tolerance. {_HARD}"
            )
        return JetEstimate(jet, error)

    def _solve_shifted(self, shift: Shift) -> Floats:
        """By the same method as the value, and on the same grid. The volatility is the root of v0 and of theta."""
        market, model = self._market, self._market.model
        if shift.vol:
            v0, theta = ((math.sqrt(level) + shift.vol) ** 2 for level in (model.v0, model.theta))
            market = market._replace(model=replace(model, v0=v0, theta=theta))
        market, total = market._replace(curves=market.curves.shifted(shift._replace(vol=0.0))), np.zeros(7)
        for index, task in enumerate(self._tasks):
            form = self._closed_form(task) if self._closed[index] else None
            closed = form(task, market) if form and (form is european or not (shift.rate or shift.dividend)) else None
            total += closed.jet if closed else self._grid(index).on(market)
        return np.array([total[0], self.trade.by_quoted_spot(total[1], total[2])[0]])

"""A trade's value on many markets near its own, each for a small share of the cost of the first.

Each is solved on a coarse grid alone. That grid's error changes little with the quotes and smoothly with spot, so it is
measured by a finer grid at a few spots of the trade's own market. Further away, both grids are solved.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .._lazy import cached_property
from .._market.curves import Curves, Floats
from .._stepping.differentiation import Stencil, differentiate
from .._stepping.trade import in_range
from .market import SmileMarket
from .pricer import SmileSolver, extrapolated
from .scheme import fill_lagrange_weights

_SERVED = 1.5  # deviations on either side of the spot for which grids are laid out
_GAP = 0.76  # deviations, at most, between the spots at which the coarse grid's error is measured
_ALLOWED = 5e-4  # of the amounts paid: the change in that error beyond which the finer grid is solved too
_ELASTICITY = 3.0  # the relative change in that error for one in the deviation
_UNSEEN = 0.1  # the share of that error which the knots may miss
_FAR = 0.3  # a relative change in the deviation, or thrice that in deviations of the forward, that needs new grids
_APART = 8e-3  # of the amounts paid
_PLAIN = 3.5  # deviations from every barrier and the strike, beyond which the coarse grid alone is right
_STENCIL = Stencil(points_a_side=1, noise=1e-4)  # The coarse grid's value ripples as its nodes move.
_INSIDE = 1e-9  # of a barrier's level


class Revaluation:
    """Other markets' calibrations must be made `like` the trade's own. Their spots may touch a barrier."""

    def __init__(self, solver: SmileSolver, make: Callable[[SmileMarket], SmileSolver], marks: bool) -> None:
        """`make` gives the same trade's solver on another market.

        If it `marks` the trade, its own market gives exactly its price. If not, the finest grid may be spared.
        """
        self._own, self._make, self._solvers = solver, make, dict[tuple[int, float], SmileSolver]()
        trade, market = solver.trade, solver.market
        self._expiry, self._day = np.array([trade.expiry]), market.days_to(trade.expiry)
        self._deviation, self._carry = self._measures(market)
        with in_range():
            self._marks = bool(trade.position.legs) and (marks or not solver.are_coarse_grids_close(_APART / 2))
            self._levels = solver.greek_levels if self._marks else (1, 2)
        self._barriers = (trade.contract.lower, trade.contract.upper) if trade.timeline.is_live_now else (0.0, math.inf)
        self._errors: dict[float, float] = {}

    def value(self, market: SmileMarket) -> float:
        solver, (deviation, carry) = self._solver_for(market.spot), self._measures(market)
        position = solver.trade.position
        if not position.legs:
            return position.due_now + position.due_at_expiry * math.exp(-market.curves.read(self._expiry)[0, 0])
        if (change := abs(deviation / self._deviation - 1) + abs(carry - self._carry) / self._deviation / 3) > _FAR:
            return self._make(market).value()
        value = self._on(solver, market, 0)
        spot = market.spot
        error = self._error_at(spot, spot, change) if solver is self._own else self._far_error(solver, spot)
        value = self._improved(value, solver, market) if error is None else value - error
        value += position.due_now
        return 0.0 if -_ALLOWED * solver.size < value < 0 and self._own.value() >= 0 else value

    def by_spot(self, market: SmileMarket, curves_at: Callable[[float], Curves]) -> Floats:
        """The value, delta and gamma. `curves_at` gives the curves once log spot has moved by so much."""
        solver, spot, (low, high) = self._solver_for(market.spot), market.spot, self._bounds(market.spot)
        if not solver.trade.position.legs:
            return np.array([self.value(market), 0.0, 0.0])

        is_own, room = solver is self._own, (math.log(low / spot) if low else -math.inf, math.log(high / spot))
        layer, gap = solver.grids.schedule.layer, min(-room[0], room[1])
        # Beside a barrier the first hours decide, so the points lie closer, and they need the finer grid.
        scale, is_beside = layer if gap < 3 * layer else self._deviation, gap <= _STENCIL.span * layer
        needs_finer = is_beside or (is_own and self._error_at(spot, spot) is None)

        @cache
        def moved_by(move: float) -> Floats:
            moved = market._replace(spot=spot * math.exp(move), curves=curves_at(move))
            value = self._on(solver, moved, 0)
            if needs_finer:
                return np.array([extrapolated(value, self._on(solver, moved, 1))])
            error = self._error_at(moved.spot, spot) if is_own else None
            return np.array([value - (error or 0.0)])

        (slope,), (bend,), _ = differentiate(moved_by, scale / (8 if is_beside else 1), _STENCIL, room)
        value = moved_by(0.0)[0]
        if not (is_own or needs_finer) and self._far_error(solver, spot) is None:
            value = self._improved(value, solver, market)
        value = 0.0 if -_ALLOWED * solver.size < value < 0 and self._own.value() >= 0 else value
        return np.array([value, slope / spot, (bend - slope) / spot**2])

    @cached_property
    def change(self) -> Callable[[SmileMarket], float]:
        """That of the value on a market with the same spot, to first order."""
        solver = self._own
        if not solver.trade.position.legs:
            return lambda market: self.value(market) - solver.value()
        with in_range():
            coarse, fine = (solver.grids.linearised(solver.market, level) for level in self._levels)
        return lambda market: extrapolated(coarse(market), fine(market))

    def _on(self, solver: SmileSolver, market: SmileMarket, grid: int) -> float:
        """On the coarse grid, which is 0, or on the finer."""
        with in_range():
            if not math.isfinite(value := float(solver.grids.values(market, self._levels[grid]).sum())):
                raise OverflowError
        return value

    def _improved(self, coarse: float, solver: SmileSolver, market: SmileMarket) -> float:
        """With the finer grid's help or, if the two are far apart, by pricing afresh."""
        if abs((fine := self._on(solver, market, 1)) - coarse) > _APART * solver.size:
            return self._make(market).value() - solver.trade.position.due_now
        return extrapolated(coarse, fine)

    @cached_property
    def _knots(self) -> Floats:
        """Log spots, with the trade's own among them."""
        spot, reach = self._own.trade.spot, _SERVED * self._deviation
        low, high = np.log(np.clip(spot * np.exp([-reach, reach]), *self._bounds(spot)) / spot).tolist()
        gap = min(_GAP * self._deviation, (high - low) / 4)
        sides = [np.linspace(0, end, math.ceil(abs(end) / gap) + 1) for end in (low, high) if abs(end) > gap / 20]
        return np.unique(np.concatenate(sides))

    def _error_at(self, spot: float, near: float, change: float = 0.0) -> float | None:
        """The coarse grid's at a spot, from the four knots around one `near` it, once the market has had a `change`.

        None if the errors are too large or too uneven to be sure of that.
        """
        own, weights = self._own.trade.spot, np.empty(4)
        first = fill_lagrange_weights(self._knots, math.log(near / own), weights)
        knots, x = self._knots[first : first + 4].tolist(), math.log(spot / own)
        errors = [self._measured(knot) for knot in knots]
        terms = (e * math.prod((x - b) / (a - b) for b in knots if b != a) for a, e in zip(knots, errors, strict=True))
        unevenness = max(abs(a - 2 * b + c) for a, b, c in zip(errors, errors[1:], errors[2:], strict=False))
        doubt = (_ELASTICITY * change + _UNSEEN) * max(map(abs, errors)) + unevenness / 8
        return sum(terms) if doubt <= _ALLOWED * self._own.size else None

    def _far_error(self, solver: SmileSolver, spot: float) -> float | None:
        """Zero where the payoff is linear for as far as spot can get, since the grids are exact for that. Else None."""
        trade, (least, most), x = solver.trade, solver.grids.schedule.carry, math.log(spot / solver.trade.spot)
        reach = _PLAIN * self._deviation * (1 + self._deviation)
        marks = [mark for nodes in solver.grids.nodes for mark in (*nodes.levels, nodes.strike)]
        is_linear = trade.claim.power in (0, 1) and not any(least - reach < mark - x < most + reach for mark in marks)
        return 0.0 if is_linear else None

    def _measured(self, knot: float) -> float:
        if knot not in self._errors:
            solver = self._own
            if knot or not self._marks:
                market = solver.market._replace(spot=solver.trade.spot * math.exp(knot))
                coarse, fine = (self._on(solver, market, grid) for grid in (0, 1))
                self._errors[knot] = coarse - extrapolated(coarse, fine)
            else:
                self._errors[knot] = solver.refined.by_level[self._levels[0]] - solver.refined.value
        return self._errors[knot]

    def _measures(self, market: SmileMarket) -> tuple[float, float]:
        rate, dividend, _ = market.curves.read(self._expiry)[:, 0].tolist()
        return math.sqrt(market.calibration.clock(self._day)(self._day)), rate - dividend

    def _bounds(self, spot: float) -> tuple[float, float]:
        """The spots between which the trade is in the same state today as at this one."""
        lower, upper = self._barriers
        return (0.0, lower) if spot <= lower else (upper, math.inf) if spot >= upper else (lower, upper)

    def _solver_for(self, spot: float) -> SmileSolver:
        """Solvers are laid out at fixed spots, so a value does not depend on which were asked for before it."""
        own, stride, (low, high) = self._own.trade.spot, 2 * _SERVED * self._deviation, self._bounds(spot)
        if (key := (round(math.log(spot / own) / stride), high)) == (0, self._bounds(own)[1]):
            return self._own
        if key not in self._solvers:
            centre = min(max(own * math.exp(key[0] * stride), low * (1 + _INSIDE)), high * (1 - _INSIDE))
            self._solvers[key] = self._make(self._own.market._replace(spot=centre))
            if self._own.trade.position.legs and self._solvers[key].trade.position.legs:
                self._solvers[key].grids.schedule.theta = self._own.grids.schedule.theta
        return self._solvers[key]

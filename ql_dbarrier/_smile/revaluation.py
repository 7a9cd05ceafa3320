"""A trade's value on many markets near its own, each for a small share of the cost of the first.

Each is solved on a coarse grid alone. That grid's error changes little with the market, and is measured on the trade's
own market, at each spot, by a finer grid.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._market.curves import Curves, Floats
from .._stepping.differentiation import Stencil, differentiate
from .._stepping.trade import in_range
from .market import SmileMarket
from .pricer import SmileSolver, extrapolated
from .scheme import fill_cubic_weights

_APART = 1.6  # deviations, from one spot for which grids are laid out to the next
_READINGS = 40  # of the coarse grid's error, out to one such stride on either side
_ALLOWED = 3e-4  # of the amounts paid: the change in the coarse grid's error beyond which the finer is solved too
_ELASTICITY = 3.0  # the relative change in that error for one in the deviation
_FAR = 0.3  # a relative change in the deviation, or thrice that in deviations of the forward, that needs new grids
_STENCIL = Stencil(points_a_side=1, noise=1e-4)  # The coarse grid ripples as spot passes its nodes.
_INSIDE = 1e-9  # in log spot


class _Station(NamedTuple):
    """Grids for the spots near one, between which no barrier lies."""

    solver: SmileSolver
    spots: Floats  # ln(spot / the solver's)
    corrections: Floats  # to the coarse grid's value at each
    offset: float = 0.0  # a further one, to any extrapolated value, from the finest grid

    def correction(self, spot: float) -> float:
        weights = np.empty(4)
        first = fill_cubic_weights(self.spots, spot, weights)
        return float(weights @ self.corrections[first : first + 4])


class Revaluation:
    def __init__(self, solver: SmileSolver, make: Callable[[SmileMarket], SmileSolver]) -> None:
        """`make` gives the same trade's solver on another market."""
        self._solver, self._make, self._stations = solver, make, dict[tuple[int, int], _Station]()
        trade, market = solver.trade, solver.market
        self._expiry, self._day = np.array([trade.expiry]), market.days_to(trade.expiry)
        self.deviation, self._carry = self._measures(market)
        self._levels = solver.greek_levels if trade.position.legs else (1, 2)
        self._barriers = (trade.contract.lower, trade.contract.upper) if trade.timeline.is_live_now else (0.0, math.inf)

    def value(self, market: SmileMarket) -> float:
        """Its calibration must be made `like` the trade's own. Spot may have touched a barrier."""
        station = self._station(market.spot)
        solver, trade, (deviation, carry) = station.solver, station.solver.trade, self._measures(market)
        if not trade.position.legs:
            return trade.position.due_now + trade.position.due_at_expiry * math.exp(
                -market.curves.read(self._expiry)[0, 0]
            )
        change = abs(deviation / self.deviation - 1) + abs(carry - self._carry) / self.deviation / 3
        if change > _FAR:
            return self._make(market).value()
        spot = math.log(market.spot / trade.spot)
        with in_range():
            value = solver.grids.profile(market, self._levels[0], [spot])[0]
            if _ELASTICITY * change * np.abs(station.corrections).max() > _ALLOWED * solver.size:
                value = extrapolated(value, solver.grids.profile(market, self._levels[1], [spot])[0]) + station.offset
            else:
                value += station.correction(spot)
            if not math.isfinite(value):
                raise OverflowError
        value += trade.position.due_now
        return 0.0 if -_ALLOWED * solver.size < value < 0 and self._solver.value() >= 0 else float(value)

    def by_spot(self, market: SmileMarket, curves_at: Callable[[float], Curves]) -> Floats:
        """The value, delta and gamma. The smile moves with spot, so each side takes a solution of its own.

        `curves_at` gives the curves once log spot has moved by so much.
        """
        station, (low, high) = self._station(market.spot), self._bounds(market.spot)
        if not station.solver.trade.position.legs:
            return np.array([self.value(market), 0.0, 0.0])
        grids, spot = station.solver.grids, math.log(market.spot / station.solver.trade.spot)

        @cache
        def moved_by(move: float) -> Floats:
            moved = market._replace(spot=market.spot * math.exp(move), curves=curves_at(move)) if move else market
            return grids.profile(moved, self._levels[0], [spot + move]) + station.correction(spot + move)

        room = math.log(low / market.spot) if low else -math.inf, math.log(high / market.spot)
        with in_range():
            (slope,), (bend,), _ = differentiate(moved_by, self.deviation, _STENCIL, room)
        return np.array([moved_by(0.0)[0], slope / market.spot, (bend - slope) / market.spot**2])

    @cached_property
    def change(self) -> Callable[[SmileMarket], float]:
        """That of the value on a market with the same spot, to first order."""
        solver, position = self._solver, self._solver.trade.position
        if not position.legs:
            return lambda market: self.value(market) - solver.value()
        with in_range():
            coarse, fine = (solver.grids.linearised(solver.market, level) for level in self._levels)
        return lambda market: extrapolated(coarse(market), fine(market))

    def _measures(self, market: SmileMarket) -> tuple[float, float]:
        rate, dividend, _ = market.curves.read(self._expiry)[:, 0].tolist()
        return math.sqrt(market.calibration.clock(self._day)(self._day)), rate - dividend

    def _bounds(self, spot: float) -> tuple[float, float]:
        lower, upper = self._barriers
        return (0.0, lower) if spot <= lower else (upper, math.inf) if spot >= upper else (lower, upper)

    def _station(self, spot: float) -> _Station:
        """Stations are at fixed spots, so a value does not depend on which were asked for before it."""
        own, stride, (low, high) = self._solver.trade.spot, _APART * self.deviation, self._bounds(spot)
        key = round(math.log(spot / own) / stride), (spot > self._barriers[0]) + (spot >= self._barriers[1])
        if key not in self._stations:
            wanted = own * math.exp(key[0] * stride)
            centre = min(max(wanted, low * (1 + _INSIDE)), high * (1 - _INSIDE))
            is_own = key[0] == 0 and (low, high) == self._bounds(own)
            solver = self._solver if is_own else self._make(self._solver.market._replace(spot=centre))
            ends = np.clip(wanted * np.exp([-stride, stride]), low, high) / solver.trade.spot
            self._stations[key] = self._laid_out(solver, np.linspace(*np.log(ends), _READINGS), is_own)
        return self._stations[key]

    def _laid_out(self, solver: SmileSolver, spots: Floats, is_own: bool) -> _Station:
        if not solver.trade.position.legs:
            return _Station(solver, spots, 0 * spots)
        with in_range():
            coarse, fine = (solver.grids.profile(solver.market, level, spots.tolist()) for level in self._levels)
        better = fine + (fine - coarse) / 3
        station = _Station(solver, spots, better - coarse)
        offset = (
            solver.refined.value - solver.refined.by_level[self._levels[0]] - station.correction(0.0) if is_own else 0.0
        )
        return _Station(solver, spots, station.corrections + offset, offset)

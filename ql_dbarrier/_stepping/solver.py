"""Turns a method's solution of a trade's legs into the trade's value and Greeks."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._lazy import cached_property
from .._market.curves import Floats, Shift
from .._results import GREEK_NAMES, Greeks
from .differentiation import Stencil, bumped_greeks
from .trade import Trade, in_range

DEVIATIONS = 9.0
"""A normal variable is further below its mean than this with a chance of 1e-19, which counts as never."""


class Solution(NamedTuple):
    """The sum of the legs, with the model held. Derivatives are by the logarithm of the quoted spot."""

    value: float
    slope: float
    curvature: float
    is_exercised: bool = False
    """Whether the holder does best to take the payoff now."""


class Solver(ABC):
    """A method supplies the abstract parts. None of them is called for a trade that has no legs left."""

    stencil = Stencil(points_a_side=3, noise=1e-15)
    moves_spot = False
    """Whether delta, gamma and vanna come from moving spot, as they must if the model moves with it."""

    def __init__(self, trade: Trade) -> None:
        self.trade = trade

    @abstractmethod
    def _solve(self) -> Solution: ...

    @abstractmethod
    def _solve_shifted(self, shift: Shift) -> Floats:
        """The legs' value and its slope, on one grid for all shifts. With `moves_spot` the value alone will do."""

    @abstractmethod
    def _error(self) -> float: ...

    def _own_greeks(self, names: list[str]) -> dict[str, float]:
        """Any of these Greeks of the legs that the method finds better than by bumping."""
        return {}

    def _variance(self, time: float) -> float:
        """That of log spot by this time."""
        return float(self.trade.curves.read(np.array([time]))[2, 0])

    def _diffusion(self) -> float:
        """What the model's randomness adds to the legs' value in a year, from where today's dividend leaves spot."""
        return self._variance_today() / 2 * self.trade.ex_dividend**2 * (self.solution.curvature - self.solution.slope)

    def _variance_today(self) -> float:
        return float(self.trade.levels_today()[2])

    def _fall(self, time: float) -> float:
        """How far below its forward log spot can get by this time. A model with fat tails says further."""
        return DEVIATIONS * math.sqrt(variance := self._variance(time)) + (0.5 - self.trade.claim.tilt) * variance

    def _scales(self) -> Shift:
        """The moves that change the value by much of itself. A high power shortens them."""
        claim, expiry = self.trade.claim, self.trade.expiry
        deviation = math.sqrt(self._variance(expiry))
        growth = max(abs(claim.tilt * (claim.tilt - 1)) * deviation**2 / 4, 1.0)
        spot = min(deviation or 1e-4, 1 / max(abs(claim.power), 1.0))
        return Shift((deviation or 0.01) / growth / math.sqrt(expiry), spot / expiry, spot / expiry, spot)

    @cached_property
    def solution(self) -> Solution:
        """With what is certain at expiry in place of the legs, if there are none."""
        trade = self.trade
        with in_range():
            if not trade.position.legs:
                interest = float(trade.curves.read(np.array([trade.expiry]))[0, 0])
                return Solution(trade.position.due_at_expiry * math.exp(-interest), 0.0, 0.0)
            if trade.claim.tilt < 0 and trade.dividends:
                trade.require_finite_mean(self._fall(trade.dividends[-1][0]))
            solution = self._solve()
            _require_finite(np.array(solution[:3]))
        return solution

    @cached_property
    def error(self) -> float:
        value = self.solution.value
        with in_range():
            return self._error() if self.trade.position.legs else 4e-15 * abs(value)

    def value(self) -> float:
        """One that is below zero by no more than its error cannot be told from zero."""
        value = self.trade.position.due_now + float(self.solution.value)
        return 0.0 if -0.01 * self.trade.amounts < value < 0 and -self.error <= value else value

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        """Delta, gamma and theta come with the value, unless spot is moved. The rest take more solutions."""
        trade, solution = self.trade, self.solution
        found = {"value": self.value()} | ({"error": self.error} if wanted in (None, "error") else {})
        with in_range():
            if wanted in (None, "theta") or not self.moves_spot:
                found["theta"] = self._theta()
            if not self.moves_spot or not trade.position.legs:
                convexity = (solution.curvature - solution.slope) / trade.spot
                found |= {"delta": solution.slope / trade.spot, "gamma": convexity / trade.spot}
            if solution.is_exercised or not trade.position.legs:
                rho = 0.0 if solution.is_exercised else -trade.expiry * solution.value
                found |= {"vega": 0.0, "vanna": 0.0, "volga": 0.0, "rho": rho, "dividend_rho": 0.0}
            if names := [name for name in GREEK_NAMES if wanted in (None, name) and name not in found]:
                own, room = self._own_greeks(names), trade.room if self.moves_spot else None
                names = [name for name in names if name not in own]
                found |= bumped_greeks(self._shifted, names, trade.spot, self._scales(), self.stencil, room) | own
        return Greeks(*(float(found.get(name, math.nan)) + 0.0 for name in GREEK_NAMES))

    def _theta(self) -> float:
        """From the pricing equation, which holds at the spot that today's dividend leaves."""
        trade, (value, slope, _, is_exercised) = self.trade, self.solution
        rate, dividend, _ = trade.levels_today()
        if is_exercised or not trade.position.legs:
            return 0.0 if is_exercised else rate * value
        return rate * value - (rate - dividend) * trade.ex_dividend * slope - self._diffusion()

    def _shifted(self, shift: Shift) -> Floats:
        return _require_finite(self._solve_shifted(shift))


def _require_finite(numbers: Floats) -> Floats:
    if not np.isfinite(numbers).all():
        raise OverflowError
    return numbers

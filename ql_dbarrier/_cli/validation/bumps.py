"""Greeks by simulation, for trades that the reference has none for.

A difference of simulated values is noisy unless its step is wide, and a wide step has an error of its own. The pricer's
values say how large that error is, and it is taken off. So the pricer's Greeks play no part, and its values only that.
"""

import math
from functools import cache
from operator import mul
from typing import NamedTuple

from ..._routes import pricer_for
from .moves import Movable, Move, Pieces

_WIDE = Move(spot=0.4, vol=0.2, rate=0.3, dividend=0.3, time=0.25)  # Shares of each input's own scale
_NARROW = 1 / 8  # Of those


def _slope(name: str) -> dict[Move, float]:
    return {Move(**{name: sign}): sign / 2 for sign in (1, -1)}


def _bend(*names: str, weight: float = 1.0) -> dict[Move, float]:
    return {Move(**dict.fromkeys(names, sign)): weight for sign in (1, -1)}


_STENCILS = {
    "delta": (["spot"], _slope("spot")),
    "vega": (["vol"], _slope("vol")),
    "theta": (["time"], _slope("time")),
    "rho": (["rate"], _slope("rate")),
    "dividend_rho": (["dividend"], _slope("dividend")),
    "gamma": (["spot", "spot"], _bend("spot") | {Move(): -2.0}),
    "volga": (["vol", "vol"], _bend("vol") | {Move(): -2.0}),
    "vanna": (
        ["spot", "vol"],
        _bend("spot", "vol", weight=0.5) | _bend("spot", weight=-0.5) | _bend("vol", weight=-0.5) | {Move(): 1.0},
    ),
}


class Estimate(NamedTuple):
    value: float
    standard_error: float
    grain: float
    """What one more path that pays one unit would add."""
    slack: float
    """For what is left of the step's own error."""


class Bumps:
    """Its moves are counted in wide steps."""

    def __init__(self, trade: Movable, paths: int, seed: int) -> None:
        self._trade, self._paths, self._seed = trade, paths, seed
        self._steps = Move._make(map(mul, _WIDE, trade.scales))
        self._simulated, self._priced = cache(self._simulate), cache(self._price)

    def greek(self, name: str) -> Estimate:
        inputs, stencil = _STENCILS[name]
        if not (span := math.prod(getattr(self._steps, each) for each in inputs)):
            reason = "theta on a smile" if self._steps.spot else f"{name} with no volatility or no time left"
            raise ValueError(f"the simulation cannot check {reason}")
        results = [(weight / span, *self._simulated(move)) for move, weight in stencil.items()]
        wide, narrow = (
            sum(weight * self._priced(Move(*(share * x for x in move))) for move, weight in stencil.items())
            / (span * share ** len(inputs))
            for share in (1.0, _NARROW)
        )
        return Estimate(
            sum(weight * value for weight, value, _ in results) + (narrow - wide) / (1 - _NARROW**2),
            math.hypot(*(weight * error for weight, _, error in results)),
            max(abs(weight) * bool(error) for weight, _, error in results) / self._paths,
            abs(narrow - wide) * _NARROW,
        )

    def _simulate(self, move: Move) -> tuple[float, float]:
        from ...reference._simulation import Sampling, simulate_pieces

        # Each move has random numbers of its own, so that the errors add as independent ones.
        seed = sum(3**place * int(sign + 1) for place, sign in enumerate(move)) + 3 ** len(move) * self._seed
        return simulate_pieces(self._moved(move), Sampling(self._paths, seed))

    def _price(self, move: Move) -> float:
        return sum(weight * pricer_for(contract, market).value() for weight, contract, market in self._moved(move))

    def _moved(self, move: Move) -> Pieces:
        return self._trade.moved(Move._make(map(mul, move, self._steps)))

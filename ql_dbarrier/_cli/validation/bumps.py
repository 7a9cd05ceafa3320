"""Greeks by simulation, for trades that the reference has none for.

A difference of simulated values is noisy unless its step is wide, and a wide step has an error of its own. The pricer's
values say how large that error is, and it is taken off. So the pricer's Greeks play no part, and its values only that.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ..._contract.contract import Contract
from ..._contract.knocks import breaches
from ..._contract.timeline import timeline_of
from ..._contract.words import UNTOUCHED
from ..._market.heston import Heston, HestonMarket
from ..._market.markets import Flat, TermStructure
from ..._routes import pricer_for

_WIDE = {"spot": 0.4, "vol": 0.2, "rate": 0.3, "dividend": 0.3, "time": 0.25}  # Shares of each input's own scale
_NARROW = 1 / 8  # Of those


class _Move(NamedTuple):
    """In steps."""

    spot: float = 0.0
    vol: float = 0.0
    rate: float = 0.0
    dividend: float = 0.0
    time: float = 0.0


def _slope(name: str) -> dict[_Move, float]:
    return {_Move(**{name: sign}): sign / 2 for sign in (1, -1)}


def _bend(*names: str, weight: float = 1.0) -> dict[_Move, float]:
    return {_Move(**dict.fromkeys(names, sign)): weight for sign in (1, -1)}


_STENCILS = {
    "delta": (["spot"], _slope("spot")),
    "vega": (["vol"], _slope("vol")),
    "theta": (["time"], _slope("time")),
    "rho": (["rate"], _slope("rate")),
    "dividend_rho": (["dividend"], _slope("dividend")),
    "gamma": (["spot", "spot"], _bend("spot") | {_Move(): -2.0}),
    "volga": (["vol", "vol"], _bend("vol") | {_Move(): -2.0}),
    "vanna": (
        ["spot", "vol"],
        _bend("spot", "vol", weight=0.5) | _bend("spot", weight=-0.5) | _bend("vol", weight=-0.5) | {_Move(): 1.0},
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
    def __init__(self, contract: Contract, flat: Flat, model: Heston | None, paths: int, seed: int) -> None:
        timeline = timeline_of(contract)
        if timeline.is_live_now and contract.touched == UNTOUCHED:  # No step may undo a touch of today.
            contract = contract._replace(touched=[UNTOUCHED, *breaches(contract, flat.spot, *contract[1:3])][-1])
        if not timeline.period:  # The checks keep their places in the calendar as time passes.
            contract = contract._replace(monitoring=None, window=None, monitoring_dates=tuple(timeline.checks.tolist()))
        self._contract, self._flat, self._model, self._paths, self._seed = contract, flat, model, paths, seed
        self._simulated, self._priced = cache(self._simulate), cache(self._price)

        vols = [math.sqrt(level) for level in (model.v0, model.theta) if level] if model else [flat.vol]
        deviation = min(sum(vols) / max(len(vols), 1) * math.sqrt(contract.expiry), 1.0)
        levels = [level for level in contract[1:3] if level and level != flat.spot] if timeline.is_live_now else []
        events = [*timeline.events(contract.expiry), *(row[0] for row in contract.barrier_steps or ())]
        scales = {
            "spot": min([deviation * flat.spot, *(2 * abs(level - flat.spot) for level in levels)]),
            "vol": min(vols, default=0.0),
            **dict.fromkeys(("rate", "dividend"), deviation / (contract.expiry or 1)),
            "time": min((time for time in (*events, *dict(flat.cash_dividends)) if time > 0), default=0.0),
        }
        self._steps = _Move(**{name: _WIDE[name] * float(scale) for name, scale in scales.items()})

    def greek(self, name: str) -> Estimate:
        if not all(self._steps):
            raise ValueError(
                "with dates or a model, Greeks are checked only if the volatility and expiry are above zero"
            )
        inputs, stencil = _STENCILS[name]
        span = math.prod(getattr(self._steps, each) for each in inputs)
        results = [(weight / span, *self._simulated(move)) for move, weight in stencil.items()]
        wide, narrow = (
            sum(weight * self._priced(_Move(*(share * x for x in move))) for move, weight in stencil.items())
            / (span * share ** len(inputs))
            for share in (1.0, _NARROW)
        )
        return Estimate(
            sum(weight * value for weight, value, _ in results) + (narrow - wide) / (1 - _NARROW**2),
            math.hypot(*(weight * error for weight, _, error in results)),
            max(abs(weight) * bool(error) for weight, _, error in results) / self._paths,
            abs(narrow - wide) * _NARROW,
        )

    def _simulate(self, move: _Move) -> tuple[float, float]:
        from ...reference._simulation import Sampling, simulate_on

        # Each move has random numbers of its own, so that the errors add as independent ones.
        seed = sum(3**place * int(sign + 1) for place, sign in enumerate(move)) + 3 ** len(move) * self._seed
        return simulate_on(*self._moved(move), Sampling(self._paths, seed))

    def _price(self, move: _Move) -> float:
        return pricer_for(*self._moved(move)).value()

    def _moved(self, move: _Move) -> tuple[Contract, TermStructure | HestonMarket]:
        spot, vol, rate, dividend, time = (count * step for count, step in zip(move, self._steps, strict=True))
        contract, flat, model = self._contract, self._flat, self._model

        def later(moment: float) -> float:
            return moment - time if moment > 0 else moment

        contract = contract._replace(
            expiry=later(contract.expiry),
            lower=contract.lower * math.exp(contract.lower_growth * time),
            upper=contract.upper * math.exp(contract.upper_growth * time),
            monitoring_dates=contract.monitoring_dates and tuple(map(later, contract.monitoring_dates)),
            window=contract.window and (later(contract.window[0]), later(contract.window[1])),
            barrier_steps=contract.barrier_steps
            and tuple((later(t), low, up) for t, low, up in contract.barrier_steps),
        )
        paid = tuple((later(moment), amount) for moment, amount in flat.cash_dividends)
        flat = Flat(flat.spot + spot, flat.rate + rate, flat.dividend + dividend, 0 if model else flat.vol + vol, paid)
        if not model:
            return contract, flat.as_curves()
        model = replace(model, v0=(math.sqrt(model.v0) + vol) ** 2, theta=(math.sqrt(model.theta) + vol) ** 2)
        return contract, HestonMarket(flat.spot, model, flat.as_curves().curves, paid)

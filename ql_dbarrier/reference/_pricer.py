"""The reference as one of the routes, rounded to floats."""

import math
from dataclasses import replace

from .._contract.contract import Contract
from .._market.markets import Flat
from .._results import Greeks, numbers_in
from .._terms import packed
from . import greeks, price

_FLOAT_DIGITS = 16  # With dates each digit is dear, and a float holds no more.


class Reference:
    def __init__(self, contract: Contract, market: Flat, digits: int) -> None:
        self._keywords = {**packed(contract, market)._asdict(), "digits": digits}
        schedule = {
            "monitoring": contract.monitoring and contract.monitoring.as_given,
            "window": contract.window,
            "barrier_steps": contract.barrier_steps,
            "cash_dividends": market.cash_dividends,
        }
        if any(schedule.values()):
            self._keywords |= {**schedule, "digits": min(digits, _FLOAT_DIGITS)}

    def value(self) -> float:
        return float(price(**self._keywords))

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        rounded = Greeks(*map(float, numbers_in(greeks(**self._keywords))))
        return replace(rounded, error=rounded.error + math.ulp(rounded.value))

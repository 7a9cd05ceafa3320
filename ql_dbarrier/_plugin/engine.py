"""What all of this package's engines share: the terms they refuse, the trade's life cycle and a late payment."""

import operator
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import QuantLib as ql

from .._results import Greeks, numbers_in
from .contract import Contract
from .dates import has_passed
from .market import Market
from .settlement import NOTHING, at_expiry, deferred, delay_discount
from .watch import Watch

_WHO_HONOURS = {
    "monitoring": "TermStructureEngine or AnalyticEngine(process)",
    "monitoring_dates": "TermStructureEngine",
    "window": "TermStructureEngine",
}


class Engine(ABC):
    """A subclass prices a contract with at least a day left, as if all that is owed at expiry were paid then.

    It keeps no market data, and reads the `market` that it is handed, which need not be that of its own process.
    """

    _honours: frozenset[str] = frozenset()
    """Which of monitoring, monitoring_dates and window it prices."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        self._market = Market(process)
        self._watch = Watch(process)

    @abstractmethod
    def _value(self, contract: Contract, market: Market, today: int) -> float: ...

    @abstractmethod
    def _greeks(self, contract: Contract, market: Market, today: int) -> Greeks[float]:
        """Vega and the rhos are in the curves' own units, and theta is per 365 days."""

    def _accept(self, contract: Contract) -> Contract:
        """The contract as this engine will price it. Raises ValueError for a term that it cannot honour."""
        if contract.unsupported:
            raise ValueError(f"{self!r} cannot price {contract.unsupported}")
        if contract.american_from is not None:
            raise ValueError(
                f"{self!r} cannot price an AmericanExercise: it needs a EuropeanExercise. "
                "BinaryEngine takes one on a KIKO or KOKI that pays cash at the hit"
            )
        for term, engines in _WHO_HONOURS.items():
            if getattr(contract, term) is not None and term not in self._honours:
                raise ValueError(f"{self!r} cannot honour {term}: use {engines}")
        return contract

    def _for_any_volatility(self) -> "Engine":
        """An engine that gives this one's values, and that a search can take to extreme volatilities."""
        return self

    def _present_value(self, contract: Contract, market: Market, today: int) -> float:
        if today >= contract.expiry:
            return self._present_greeks(contract, market, today).value
        value = self._value(contract, market, today)
        if contract.payment == contract.expiry:
            return value
        rebates = contract.rebates_at_hit()
        at_hit = self._value(rebates, market, today) if rebates else 0.0
        return delay_discount(contract, market, today) * (value - at_hit) + at_hit

    def _present_greeks(self, contract: Contract, market: Market, today: int) -> Greeks[float]:
        if has_passed(contract.payment, today):
            return NOTHING
        measure = self._greeks if today < contract.expiry else at_expiry
        whole = measure(contract, market, today)
        if contract.payment == contract.expiry:
            return whole
        rebates = contract.rebates_at_hit()
        at_hit = measure(rebates, market, today) if rebates else NOTHING
        later = deferred(_combine(operator.sub, whole, at_hit), contract, market, today)
        return later if has_passed(contract.expiry, today) else _combine(operator.add, later, at_hit)

    def __repr__(self) -> str:
        return type(self).__name__

    def __getattr__(self, name: str) -> Any:
        # QuantLib asks for `this` just before it rejects the engine, with a TypeError that we cannot reword.
        if name == "this":
            warnings.warn(
                f"{self!r} prices a ql_dbarrier.DoubleBarrierOption. "
                "To use it on a ql.DoubleBarrierOption, call ql_dbarrier.register() before making the option",
                stacklevel=3,
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def _combine(operation: Callable[[float, float], float], one: Greeks[float], other: Greeks[float]) -> Greeks[float]:
    return replace(Greeks(*map(operation, numbers_in(one), numbers_in(other))), error=one.error + other.error)

"""Joins one trade to one engine, be it ours, QuantLib's or none. Results go by the names of QuantLib's methods."""

import warnings
from abc import ABC, abstractmethod

import QuantLib as ql

from .arguments import Positional, extra_terms
from .contract import Contract
from .dates import has_passed
from .engine import Engine
from .watch import Watch

GREEK_OF_METHOD = {
    "delta": "delta",
    "gamma": "gamma",
    "vega": "vega",
    "theta": "theta",
    "rho": "rho",
    "dividendRho": "dividend_rho",
    "vanna": "vanna",
    "volga": "volga",
    "errorEstimate": "error",
}
QUANTLIB_ONLY = ("deltaForward", "elasticity", "strikeSensitivity", "itmCashProbability")
RESULTS = ("NPV", "thetaPerDay", *GREEK_OF_METHOD, *QUANTLIB_ONLY)

_BLIND_TO_REBATES = (
    ql.AnalyticDoubleBarrierEngine,
    ql.AnalyticDoubleBarrierBinaryEngine,
    ql.SuoWangDoubleBarrierEngine,
    ql.VannaVolgaIKDoubleBarrierEngine,
    ql.VannaVolgaWODoubleBarrierEngine,
)


class Pricer(ABC):
    watch: Watch

    def forget(self) -> None:  # noqa: B027
        """Drops any results that it keeps."""

    @abstractmethod
    def calculate(self, result: str, today: int) -> dict[str, float]:
        """That result, and any others that come with it."""


class OwnPricer(Pricer):
    def __init__(self, engine: Engine, contract: Contract) -> None:
        self._engine = engine
        self._contract = engine._accept(contract)
        self.watch = engine._watch

    def calculate(self, result: str, today: int) -> dict[str, float]:
        engine = self._engine
        if result == "NPV":
            return {result: engine._present_value(self._contract, engine._market, today)}
        if result in QUANTLIB_ONLY:
            raise RuntimeError(f"{result} not provided by {engine!r}")
        greeks = engine._present_greeks(self._contract, engine._market, today)
        results = {method: getattr(greeks, greek) for method, greek in GREEK_OF_METHOD.items()}
        return {**results, "thetaPerDay": greeks.theta / 365}


class _PlainOption(ql.DoubleBarrierOption):
    """A subclass, which register() leaves as it is."""


class QuantLibPricer(Pricer):
    def __init__(self, engine: ql.PricingEngine, contract: Contract, given: Positional) -> None:
        self._name, terms = f"ql.{type(engine).__name__}", contract.terms
        if ignored := extra_terms(contract, given):
            raise ValueError(f"{self._name} would ignore {', '.join(ignored)}: use one of ql_dbarrier's engines")
        self._option = _PlainOption(
            int(terms.knock), terms.lower, terms.upper, terms.rebate, given.payoff, given.exercise
        )
        self._engine = engine
        self._option.setPricingEngine(engine)
        self.watch = Watch(self._option)
        if terms.rebate and isinstance(engine, _BLIND_TO_REBATES):
            message = f"{self._name} ignores the rebate of {terms.rebate}; ql_dbarrier's engines price it"
            warnings.warn(message, stacklevel=3)

    def forget(self) -> None:
        self._option.setPricingEngine(self._engine)

    def calculate(self, result: str, today: int) -> dict[str, float]:
        if not hasattr(self._option, result):
            raise RuntimeError(f"{result} not provided by {self._name}")
        return {result: getattr(self._option, result)()}


class NoPricer(Pricer):
    watch = Watch()

    def __init__(self, contract: Contract) -> None:
        self._payment = contract.payment

    def calculate(self, result: str, today: int) -> dict[str, float]:
        if not has_passed(self._payment, today):
            raise RuntimeError("null pricing engine: call setPricingEngine first")
        return {result: 0.0}

"""Joins one trade to one engine, be it ours, QuantLib's or none. Results go by the names of QuantLib's methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import QuantLib as ql

from ..._contract.cautions import warn_user
from ..engines.engine import Valuer
from ..engines.settlement import present_greeks, repricer
from ..reading.dates import has_passed
from ..reading.watch import Watch
from ..term_sheet import TermSheet
from .arguments import Positional, extra_terms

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
QUANTO = ("qvega", "qrho", "qlambda")
RESULTS = ("NPV", "thetaPerDay", *GREEK_OF_METHOD, *QUANTLIB_ONLY, *QUANTO)

_BLIND_TO_REBATES = (
    ql.AnalyticDoubleBarrierEngine,
    ql.AnalyticDoubleBarrierBinaryEngine,
    ql.AnalyticBinaryBarrierEngine,
    ql.SuoWangDoubleBarrierEngine,
    ql.VannaVolgaIKDoubleBarrierEngine,
    ql.VannaVolgaWODoubleBarrierEngine,
)


class Link(ABC):
    watch: Watch

    def forget(self) -> None:  # noqa: B027
        """Drops any results that it keeps."""

    def reread(self) -> None:  # noqa: B027
        """Drops what its engine keeps of the market."""

    @abstractmethod
    def calculate(self, result: str, today: int) -> dict[str, float]:
        """That result, and any others that come with it."""


class OwnLink(Link):
    def __init__(self, valuer: Valuer, sheet: TermSheet) -> None:
        self._valuer, self._sheet, self.watch = valuer, valuer.accept(sheet), valuer.watch
        self._repricer: tuple[int, Callable[[], float]] | None = None  # and its day

    def reread(self) -> None:
        self._valuer.forget()

    def calculate(self, result: str, today: int) -> dict[str, float]:
        if self._sheet.exercise is not None:  # it had expired when the engine was set, but the date may have gone back
            self._repricer, self._sheet = None, self._valuer.accept(self._sheet)
        if result == "NPV":
            if (kept := self._repricer) is None or kept[0] != today:
                kept = self._repricer = today, repricer(self._valuer, self._sheet, today)
            return {result: kept[1]()}
        if result in self._valuer.further_results:
            rho = self.calculate("dividendRho", today)["dividendRho"]
            valuer = self._valuer.on_spot_dates(self._sheet, today)
            return {result: rho and rho * valuer.per_dividend_rho(self._sheet, today)[result]}
        if result in QUANTLIB_ONLY or result in QUANTO:
            raise RuntimeError(f"{result} not provided by {self._valuer.name}")
        greeks = present_greeks(self._valuer, self._sheet, today, GREEK_OF_METHOD.get(result, "theta"))
        results = {method: float(getattr(greeks, greek)) for method, greek in GREEK_OF_METHOD.items()}
        results["thetaPerDay"] = results["theta"] / 365
        return {method: number for method, number in results.items() if number == number}  # NaN is not yet known


class QuantLibLink(Link):
    def __init__(self, engine: ql.PricingEngine, sheet: TermSheet, given: Positional, plain: Callable[[], Any]) -> None:
        """`plain` makes QuantLib's own option of the positional arguments."""
        self._name, terms = f"ql.{type(engine).__name__}", sheet.terms
        if ignored := extra_terms(sheet, given):
            raise ValueError(f"{self._name} would ignore {', '.join(ignored)}: use one of ql_dbarrier's engines")
        self._option = plain()
        self._engine = engine
        self._option.setPricingEngine(engine)
        self.watch = Watch(self._option)
        if terms.rebate and isinstance(engine, _BLIND_TO_REBATES):
            warn_user(f"{self._name} ignores the rebate of {terms.rebate}; ql_dbarrier's engines price it")

    def forget(self) -> None:
        self._option.setPricingEngine(self._engine)

    def calculate(self, result: str, today: int) -> dict[str, float]:
        if not hasattr(self._option, result):
            raise RuntimeError(f"{result} not provided by {self._name}")
        return {result: getattr(self._option, result)()}


class NoLink(Link):
    watch = Watch()

    def __init__(self, sheet: TermSheet) -> None:
        self._payment = sheet.payment

    def calculate(self, result: str, today: int) -> dict[str, float]:
        if not has_passed(self._payment, today):
            raise RuntimeError("null pricing engine: call setPricingEngine first")
        return {result: 0.0}

"""The engines that price in closed form, on curves flattened to expiry."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import QuantLib as ql

from .._results import Greeks, numbers_in
from .._single import greeks_of, value_of
from .._terms import Terms
from .._words import METHODS, Method
from .contract import Contract
from .engine import Engine
from .market import Market


class FlatEngine(Engine):
    """Takes the discount factors and the Black variance at expiry, and spreads each evenly over the time left."""

    @abstractmethod
    def _flat_greeks(self, terms: Terms, contract: Contract) -> Greeks[float]: ...

    def _greeks(self, contract: Contract, market: Market, today: int) -> Greeks[float]:
        terms = market.flattened(contract, today)
        greeks = self._flat_greeks(terms, contract)
        # A curve whose reference date is not today holds more or fewer days than the option has left,
        # so a day takes another share of it than the flat theta assumes.
        days, theta = contract.expiry - today, greeks.theta
        for curve, exposure in (
            (market.rates, greeks.rho * terms.rate),
            (market.dividends, greeks.dividend_rho * terms.dividend),
            (market.vols, greeks.vega * terms.vol / 2),
        ):
            if curve_days := contract.expiry - curve.referenceDate().serialNumber():
                theta += exposure / terms.expiry * (1 - days / curve_days)
        return market.in_curve_units(replace(greeks, theta=theta), contract.expiry, today)


class AnalyticEngine(FlatEngine):
    """The series. `method` is as in `price`: auto, images, residues, or the approximations haug and shift."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess, method: Any = "auto") -> None:
        self._method = METHODS.parse(method)
        if self._method in (Method.AUTO, Method.SHIFT):
            self._honours = frozenset({"monitoring"})
        super().__init__(process)

    def _accept(self, contract: Contract) -> Contract:
        accepted = super()._accept(contract)
        if self._method == Method.SHIFT and contract.monitoring is None:
            raise ValueError(f"{self!r} needs an option with monitoring, such as monitoring='daily'")
        return accepted

    def _for_any_volatility(self) -> Engine:
        return AnalyticEngine(self._market.process) if self._method in (Method.IMAGES, Method.RESIDUES) else self

    def _value(self, contract: Contract, market: Market, today: int) -> float:
        return value_of(market.flattened(contract, today), self._method, contract.monitoring)

    def _flat_greeks(self, terms: Terms, contract: Contract) -> Greeks[float]:
        return greeks_of(terms, self._method, contract.monitoring)

    def __repr__(self) -> str:
        if type(self) is AnalyticEngine and self._method != Method.AUTO:
            return f"AnalyticEngine(method='{self._method}')"
        return super().__repr__()


class KunitomoIkedaEngine(AnalyticEngine):
    """The image series, or an error where it cannot reach full accuracy."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.IMAGES)


class PelsserEngine(AnalyticEngine):
    """The residue series, or an error where it cannot reach full accuracy."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.RESIDUES)


class HaugEngine(AnalyticEngine):
    """Haug's approximation by single barriers. It is not exact: see errorEstimate()."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.HAUG)


class ReferenceEngine(FlatEngine):
    """The arbitrary-precision reference, to `digits` significant digits and then rounded to a float."""

    def __init__(self, process: ql.GeneralizedBlackScholesProcess, digits: int = 30) -> None:
        from .. import reference  # Only this engine needs mpmath, which is slow to import.
        from ..reference._inputs import read_bits

        read_bits(digits)
        self._price = partial(reference.price, digits=digits)
        self._price_with_greeks = partial(reference.greeks, digits=digits)
        super().__init__(process)

    def _value(self, contract: Contract, market: Market, today: int) -> float:
        return float(self._price(**market.flattened(contract, today)._asdict()))

    def _flat_greeks(self, terms: Terms, contract: Contract) -> Greeks[float]:
        greeks = Greeks(*map(float, numbers_in(self._price_with_greeks(**terms._asdict()))))
        return replace(greeks, error=greeks.error + math.ulp(greeks.value))

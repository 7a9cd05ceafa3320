"""The two textbook approximations, for one trade and for columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._contract.contract import Contract
from .._contract.rules import enforce
from .._contract.words import Method
from .._market.markets import Flat
from .._results import Greeks
from .._terms import RULES, Dates, Terms, packed
from . import haug
from .exact import out_of_reach, series_greeks, series_value
from .kernel import run_columns, scalar_kernel

BARRIER_SHIFT = 0.5826  # -zeta(1/2) / sqrt(2 pi), rounded as it is quoted


def _shifted(terms: Terms, checks: Any, per_year: Any) -> tuple[Terms, Any]:
    """The moved terms, and how far a barrier moves for a unit of volatility. With no time left, it does not."""
    per_vol = BARRIER_SHIFT * np.sqrt(np.where(per_year, terms.expiry > 0, terms.expiry) / checks)
    with np.errstate(over="ignore"):
        factor = np.exp(np.minimum(per_vol * terms.vol, 700.0))
        return terms._replace(lower=terms.lower / factor, upper=terms.upper * factor), per_vol


class ShiftedBarriers:
    """Broadie, Glasserman and Kou (1997): continuous barriers, moved out, stand in for equally spaced checks."""

    def __init__(self, contract: Contract, market: Flat, method: str) -> None:
        assert contract.monitoring
        enforce(RULES, terms := packed(contract, market))
        moved, per_vol = _shifted(terms, *contract.monitoring)
        self._moved, self._per_vol = moved._replace(lower=float(moved.lower), upper=float(moved.upper)), float(per_vol)

    def value(self) -> float:
        return series_value(self._moved)

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        return series_greeks(self._moved, shift_per_vol=self._per_vol)


class Haug:
    """Haug's portfolio of single barriers (1999)."""

    def __init__(self, contract: Contract, market: Flat, method: str) -> None:
        self._terms = packed(contract, market)
        enforce((*RULES, *haug.RULES), self._terms)

    def value(self) -> float:
        return self._run("haug_value")[0]

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        return Greeks(*self._run("haug_greeks"))

    def _run(self, program: str) -> tuple[float, ...]:
        results = scalar_kernel(program)((*self._terms, Method.HAUG, 0.0))
        if results[0] != results[0]:
            raise out_of_reach(self._terms)
        return results


def fill(program: str, terms: Terms, dates: Dates, method: Method, outputs: Sequence[NDArray[np.float64]]) -> None:
    """The columns of both routes, as in `exact.fill`."""
    per_vol = np.zeros(1)
    if method == Method.HAUG:
        program = f"haug_{program}"
    else:
        terms, per_vol = _shifted(terms, dates.checks, dates.per_year)
        program = "shifted_greeks" if program == "greeks" else program
    run_columns(program, [*terms, np.array([float(Method.AUTO)]), per_vol], outputs)

"""What one trade's value and Greeks should be: by the reference where there is one, and otherwise by simulation."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np

from ... import reference
from ..._books.settings import DATED
from ..._contract.words import Payoff
from .bumps import Bumps
from .findings import REFERENCE, SIMULATION
from .moves import movable

DIGITS, DIGITS_WITH_DATES = 20, 14
_GREEK_DIGITS, _GREEK_DIGITS_WITH_DATES = 13, 7
# What the manual states for trades with these terms, as a share of scale.
_ACCURACIES = dict.fromkeys(("model", *DATED), 1e-10) | {"barrier_steps": 1e-8, "cash_dividends": 1e-8}
_GRID_ACCURACIES = {"model": 1e-5, "market": 5e-4}  # Of the amounts paid, where there is no series
_GREEK_ACCURACY, _GREEK_ACCURACIES = 1e-8, {"model": 1e-4, "market": 1e-3, **dict.fromkeys(DATED, 1e-5)}
_GREEKS_SHARE = 4  # A Greek takes several simulations, each with so many times fewer paths.


class Benchmark(NamedTuple):
    """The fields after the first are those of a Finding."""

    value: Any  # An mpf or a float
    against: str
    scale: float
    accuracy: float
    noise: float = 0.0
    grain: float = 0.0
    slack: float = 0.0


class Benchmarks:
    """Each raises ValueError or ArithmeticError where neither the reference nor the simulation can give it."""

    def __init__(self, terms: Mapping[str, Any], paths: int, seed: int) -> None:
        # An approximation is held against the exact value.
        self._terms = {name: term for name, term in terms.items() if name != "method"}
        self._paths, self._seed, self._has_dates = paths, seed, any(map(terms.get, DATED))
        self.spot = float(terms["market"].spot if terms.get("market") else terms["spot"])

    @cached_property
    def value(self) -> Benchmark:
        terms = self._terms
        accuracy = max([1e-12, *(each for name, each in _ACCURACIES.items() if terms.get(name))])
        with suppress(ValueError):  # If the terms are at fault, the simulation says so too.
            exact = reference.price(**terms, digits=DIGITS_WITH_DATES if self._has_dates else DIGITS)
            return Benchmark(exact, REFERENCE, self._scale(exact), accuracy)
        value, error = reference.simulate(self._paths, self._seed, **terms)
        scale, amount = self._scale(value), self._amount
        # Were every path to pay one amount or nothing, this would be that amount.
        payment = min((self._paths * error**2 + value**2) / abs(value), amount) if value else amount
        accuracy = max(
            [accuracy, *(each * amount / scale for name, each in _GRID_ACCURACIES.items() if terms.get(name))]
        )
        return Benchmark(value, SIMULATION, scale, accuracy, error, payment / self._paths if error else 0.0)

    def greek(self, name: str) -> Benchmark:
        accuracy = max([_GREEK_ACCURACY, *(each for term, each in _GREEK_ACCURACIES.items() if self._terms.get(term))])
        if (exact := getattr(self._exact_greeks, name, None)) is not None:
            return Benchmark(exact, REFERENCE, abs(float(exact)) + self._unit(name), accuracy)
        value, error, grain, slack = self._bumps.greek(name)
        return Benchmark(value, SIMULATION, abs(value) + self._unit(name), accuracy, error, grain * self._amount, slack)

    @cached_property
    def _exact_greeks(self) -> object:
        with suppress(ValueError):
            if self.value.against == REFERENCE:
                digits = _GREEK_DIGITS_WITH_DATES if self._has_dates else _GREEK_DIGITS
                return reference.greeks(**self._terms, digits=digits)
        return None

    @cached_property
    def _bumps(self) -> Bumps:
        return Bumps(movable(self._terms), max(self._paths // _GREEKS_SHARE, 2), self._seed)

    @cached_property
    def _amount(self) -> float:
        """The largest that may be paid, where spot and strike may understate or overstate it."""
        terms, payoff = self._terms, self._terms.get("payoff", Payoff.CALL)
        amounts = [terms.get(name, 0.0) for name in ("rebate", "rebate_lower", "rebate_upper")]
        if payoff in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT, Payoff.GAP_CALL, Payoff.GAP_PUT):
            amounts.append(terms.get("cash", 1.0))
        if payoff in (Payoff.BULL, Payoff.BEAR):
            amounts.append(1.0)
        elif payoff not in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT, Payoff.NONE):
            amounts.append(float(mpmath.power(self.spot, terms.get("power", 1))))
        return float(np.nanmax([0.0, *map(abs, amounts)]))

    def _scale(self, value: Any) -> float:
        scale = float(np.nanmax([self.spot, self._terms.get("strike", 0.0), abs(float(value)), self._amount]))
        if not scale < math.inf:
            raise ValueError("the payoff or the value is too large for a float")
        return scale

    def _unit(self, name: str) -> float:
        """The Greek of a value that changes by the amounts paid as spot doubles, or any other input moves by 1."""
        order = {"delta": 1, "vanna": 1, "gamma": 2}.get(name, 0)
        return max(self._amount, abs(float(self.value.value))) / self.spot**order

"""The named results."""

from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Greeks(Generic[T]):
    """A value and its derivatives, each per unit: vega is for a move of 1.00 in volatility, not of one point."""

    value: T
    delta: T
    gamma: T
    vega: T
    theta: T
    """Per year of calendar time, with curved barriers moving on."""
    rho: T
    dividend_rho: T
    vanna: T
    volga: T
    error: T
    """A bound on the error of `value`."""


@dataclass(frozen=True, slots=True)
class TouchProbabilities(Generic[T]):
    """Which barrier is touched first by expiry, if either. They sum to one."""

    lower: T
    upper: T
    neither: T


GREEK_NAMES = tuple(field.name for field in fields(Greeks))
numbers_in = attrgetter(*GREEK_NAMES)

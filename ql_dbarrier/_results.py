"""The named results, and what gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from ._extras import import_extra

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Greeks(Generic[T]):
    """A value and its derivatives, each per unit: vega is for a move of 1.00 in volatility, not of one point.

    value: what `price` gives.
    delta, gamma: the first and second derivatives by spot.
    vega, volga: the first and second derivatives by volatility.
    vanna: the derivative of vega by spot.
    rho, dividend_rho: the derivatives by the rate and by the dividend yield, per 1.00.
    """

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
    """The error of `value`: a bound for the closed forms, and an estimate with dates, on a grid or under a model.

    For an approximation it includes the distance to the exact value.
    """

    def to_frame(self) -> Any:
        """A pandas DataFrame with a column a field and a row a trade, on the index of the inputs if they had one."""
        pandas = import_extra("pandas", "pandas")
        shape = getattr(self.value, "shape", ())
        index = (
            pandas.MultiIndex.from_product(map(range, shape)) if len(shape) > 1 else getattr(self.value, "index", None)
        )
        return pandas.DataFrame({name: np.ravel(getattr(self, name)) for name in GREEK_NAMES}, index)


@dataclass(frozen=True, slots=True)
class TouchProbabilities(Generic[T]):
    """Which barrier is touched first by expiry, if either. They sum to one.

    `lower` and `upper` are the chances that that barrier is the first, and `neither` is the chance of no touch.
    """

    lower: T
    upper: T
    neither: T


GREEK_NAMES = tuple(field.name for field in fields(Greeks))
numbers_in = attrgetter(*GREEK_NAMES)


def combined(parts: Sequence[tuple[float, Greeks[float]]]) -> Greeks[float]:
    """Those of a portfolio, from (weight, Greeks)."""
    totals = [sum(weight * getattr(part, name) for weight, part in parts) for name in GREEK_NAMES]
    return replace(Greeks(*totals), error=sum(abs(weight) * part.error for weight, part in parts))


class Pricer(Protocol):
    """One contract on one market. Either method raises ValueError where it cannot reach its accuracy."""

    def value(self) -> float: ...

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        """If only one field is `wanted`, those that would cost more work may be left NaN."""

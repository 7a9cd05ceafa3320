"""Prices to any number of digits, sharing no numerical code with the fast path."""

from typing import Any

from mpmath import mpf

from ._inputs import read_bits, read_method, read_terms
from ._maths import exclusive, exported
from ._series import OutOfReach
from ._valuation import Valuation

__all__ = ["price"]


def price(*, digits: int = 50, method: Any = "auto", **terms: Any) -> mpf:
    """The value of one trade, to `digits` significant digits."""
    with exclusive():
        valuation = Valuation(read_terms(terms), read_method(method), read_bits(digits))
        try:
            return exported(valuation.value()[0].value, valuation.bits + 4)
        except OutOfReach as reason:
            raise ValueError(f"method {valuation.method!r} cannot give {digits} digits here: {reason}") from None

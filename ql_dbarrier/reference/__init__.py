"""Prices to any number of digits, sharing no numerical code with the fast path.

Each function takes the keywords of `ql_dbarrier.price`, for one trade under continuous monitoring. A float means its
exact binary value; `str`, `Decimal`, `Fraction` and `mpf` are exact. mpmath's global precision is neither read nor
changed, so show a result with `mpmath.nstr(value, digits)`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from mpmath import mpf

from .._results import Greeks
from ._greeks import differentiate
from ._inputs import read_bits, read_method, read_terms
from ._maths import exclusive, exported, mp
from ._series import OutOfReach
from ._valuation import Valuation

__all__ = ["enclose", "greeks", "price"]

_KEPT_BITS = 8  # Beyond those asked for, so that the final rounding adds next to no error


@contextmanager
def _prepared(terms: Mapping[str, Any], method: object, digits: int) -> Iterator[Valuation]:
    checked, name, bits = read_terms(terms), read_method(method), read_bits(digits)
    with exclusive():
        try:
            yield Valuation(checked, name, bits)
        except OutOfReach as reason:
            advice = "" if name == "auto" else "; use method='auto'"
            raise ValueError(f"method {name!r} cannot give digits={digits} for this trade: {reason}{advice}") from None


def price(*, digits: int = 50, method: Any = "auto", **terms: Any) -> mpf:
    """The value of one trade to `digits` significant digits, however small it is.

    `method` is "auto", "images", "residues" or "laplace". One that does not apply, or would take too long, raises
    ValueError.
    """
    with _prepared(terms, method, digits) as valuation:
        return exported(valuation.value()[0].value, valuation.bits + _KEPT_BITS)


def greeks(*, digits: int = 30, method: Any = "auto", **terms: Any) -> Greeks[mpf]:
    """The value and its Greeks, each to `digits` significant digits.

    A Greek that is some 100 orders of magnitude below the value may be given as zero.
    """
    with _prepared(terms, method, digits) as valuation:
        (value, error), depth = valuation.value()
        bits = valuation.bits + _KEPT_BITS
        results = {"value": value, "error": error + mp.ldexp(abs(value), -bits), **differentiate(valuation, depth)}
        return Greeks(**{name: exported(result, bits) for name, result in results.items()})


def enclose(*, digits: int = 50, method: Any = "auto", **terms: Any) -> tuple[mpf, mpf]:
    """(low, high), proved to contain the value, and equal to `digits` significant digits. Needs python-flint."""
    from ._balls import enclosure

    with _prepared(terms, method, digits) as valuation:
        if valuation.method == "laplace":
            raise OutOfReach("its error is estimated, not proved")
        (centre, radius), _ = valuation.resolve(partial(enclosure, valuation))
        bits = valuation.bits + _KEPT_BITS
        low, high = mp.fsub(centre, radius, prec=bits, rounding="f"), mp.fadd(centre, radius, prec=bits, rounding="c")
        return exported(low, bits), exported(high, bits)

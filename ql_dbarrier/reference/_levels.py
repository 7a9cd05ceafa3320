"""Price levels held exactly, so that no rounding decides which side of a barrier or a strike something is on."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ._maths import FLOATS, Floats, Number, mp


class Level(NamedTuple):
    """The price base**exponent * exp(growth)."""

    base: Fraction
    exponent: Fraction = Fraction(1)
    growth: Fraction = Fraction(0)

    def log(self, maths: Floats) -> Number:
        return _log(self, maths, mp.prec)


@lru_cache(maxsize=64)
def _log(level: Level, maths: Floats, _precision: int) -> Number:
    return maths.number(level.exponent) * maths.log(maths.number(level.base)) + maths.number(level.growth)


def _length(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _equal(first: Level, second: Level) -> bool:
    # The exponential of a rational number other than zero is transcendental.
    if first.growth != second.growth:
        return False
    if first.base == 1 or second.base == 1:
        return first.base == second.base
    # With m and n coprime, a**m = b**n needs a = c**n and b = c**m, which limits m and n.
    m, n = (first.exponent / second.exponent).as_integer_ratio()
    return n <= _length(first.base) and abs(m) <= _length(second.base) and first.base**m == second.base**n


@lru_cache(maxsize=64)
def gap(first: Level, second: Level) -> Number:
    """ln(first / second) to some nine digits, however close they are. It is zero only if they are equal."""
    if _equal(first, second):
        return mp.zero
    precision = 96
    while True:
        with mp.workprec(precision):
            difference = first.log(FLOATS) - second.log(FLOATS)
            size = sum(
                FLOATS.number(abs(level.exponent) * _length(level.base) + abs(level.growth))
                for level in (first, second)
            )
            if abs(difference) > mp.ldexp(size, 34 - precision):
                return difference
        precision *= 2

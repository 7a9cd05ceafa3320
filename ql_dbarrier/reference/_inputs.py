"""Reads the reference's keywords, keeping every number exact."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.words import Method, Vocabulary, complaint
from .._market.heston import Heston
from .._market.markets import Flat
from .._terms import Terms, packed, parse_parts
from ._dates import Schedule
from ._maths import as_fraction
from ._words import own_checks, spelt_out

MAX_DIGITS = 10_000
_MAX_EXPONENT = 20_000  # As a fraction, "1e-999999999" would fill the memory.
_METHODS = Vocabulary(
    "method", {"auto": Method.AUTO, "images": Method.IMAGES, "residues": Method.RESIDUES, "laplace": 0}
)


class _Given(Fraction):
    """An exact number that error messages show as the caller wrote it."""

    source: Any

    def __repr__(self) -> str:
        return repr(self.source)

    def __format__(self, spec: str, /) -> str:
        return str(self.source)


def _is_extreme(value: Any) -> bool:
    if hasattr(value, "_mpf_"):
        _, mantissa, exponent, length = value._mpf_
        return bool(mantissa) and abs(exponent + length) > _MAX_EXPONENT * math.log2(10)
    try:
        return isinstance(value, str | Decimal) and abs(Decimal(value).adjusted()) > _MAX_EXPONENT
    except ArithmeticError:
        return False


def _is_irrational(value: Any) -> bool:
    """Whether it is one of sympy's real numbers that no fraction is known to equal, such as sqrt(2)."""
    return hasattr(value, "evalf") and bool(value.is_number and value.is_real and not value.is_Number)


def _ratio(value: Any) -> Fraction | float:
    """A float only for infinity and NaN."""
    if isinstance(value, str):
        value = Fraction(value) if "/" in value else Decimal(value)
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if hasattr(value, "_mpf_"):
        return as_fraction(value) if value._mpf_[1] else _ratio(float(value))
    if not hasattr(value, "as_integer_ratio"):
        raise TypeError
    if value != value or value in (math.inf, -math.inf):
        return float(value)
    return Fraction(*map(int, value.as_integer_ratio()))


def _exact(value: Any, irrational_bits: int | None) -> Fraction | float:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if _is_extreme(value):
        raise ValueError
    ratio = _ratio(value.evalf(irrational_bits // 3) if irrational_bits and _is_irrational(value) else value)
    if isinstance(ratio, float):
        return ratio
    number = _Given(ratio)
    number.source = value
    return number


def _plain(term: Any) -> Any:
    """With ordinary fractions throughout."""
    if type(term) is tuple:
        return tuple(map(_plain, term))
    return Fraction(term) if isinstance(term, _Given | float) and -math.inf < term < math.inf else term


class Trade(NamedTuple):
    """Checked terms whose numbers are Fractions, but for infinite ones and a missing `strike`."""

    terms: Terms
    schedule: Schedule
    model: Heston | None

    @property
    def dated_by(self) -> list[str]:
        return [name for name, given in self.schedule._asdict().items() if given is not None]


def read_trade(keywords: Mapping[str, Any], bits: int | None) -> Trade:
    """sympy's irrational numbers are taken to far more than `bits`, or refused if that is None."""
    given = spelt_out(keywords)
    given.pop("threads", None)  # It says how to spread an array over the cores, and cannot change a value.
    if given.pop("market", None) is not None:
        raise ValueError("market must be None for the reference, which has no formula on a smile: use simulate")
    for keyword, value in given.items():
        if _is_extreme(value):
            raise ValueError(complaint(keyword, f"must have an exponent within ±{_MAX_EXPONENT:,}", value))
        if bits is None and _is_irrational(value):
            raise ValueError(complaint(keyword, "must be rational for a proof", value))
    contract, market, model = parse_parts(given, partial(_exact, irrational_bits=bits and 2 * bits + 300))
    monitoring = own_checks(contract.monitoring, given.get("monitoring"))
    return trade_of(contract._replace(monitoring=monitoring), market, model)


def trade_of(contract: Contract, market: Flat, model: Heston | None) -> Trade:
    """From checked parts, whose floats are taken exactly."""
    terms, window = Terms._make(map(_plain, packed(contract, market))), _plain(contract.window)
    if window and window[0] <= 0 and window[1] >= terms.expiry:
        window = None
    schedule = Schedule(
        contract.monitoring,
        window,
        _plain(contract.barrier_steps),
        _plain(market.cash_dividends) or None,
        _plain(contract.monitoring_dates),
    )
    return Trade(terms, schedule, model and Heston(*map(_plain, vars(model).values())))


def read_method(method: object) -> str:
    code = _METHODS.parse(method)
    return next(name for name, known in _METHODS.spellings.items() if known == code)


def read_bits(digits: Any) -> int:
    """The relative accuracy, in bits, that leaves an error below a tenth of the last digit asked for."""
    if isinstance(digits, bool) or not isinstance(digits, int | np.integer) or not 1 <= digits <= MAX_DIGITS:
        raise ValueError(complaint("digits", f"must be a whole number from 1 to {MAX_DIGITS:,}", digits))
    return math.ceil((int(digits) + 1) * math.log2(10)) + 1

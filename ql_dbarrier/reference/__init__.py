"""Prices to any number of digits, sharing no numerical code with the fast path.

Each function takes the keywords of `ql_dbarrier.price`, for one trade. A float means its exact binary value; `str`,
`Decimal`, `Fraction`, `mpf` and sympy's numbers are exact. mpmath's global precision is neither read nor changed, so
show a result with `mpmath.nstr(value, digits)`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from mpmath import mpf

from .._contract.words import complaint
from .._results import GREEK_NAMES, Greeks
from ._dates import greeks_on_dates, value_on_dates
from ._greeks import differentiate
from ._inputs import Trade, read_bits, read_method, read_trade
from ._lipton import HestonValuation
from ._lipton_greeks import lipton_greeks
from ._maths import exclusive, exported, mp
from ._series import OutOfReach
from ._valuation import Valuation
from ._words import spelt_out

__all__ = ["enclose", "greeks", "price", "simulate"]

_FLOAT_BITS = 53
_KEPT_BITS = 8  # Beyond those asked for, so that the final rounding adds next to no error


@contextmanager
def _explained(method: str, digits: int) -> Iterator[None]:
    with exclusive():
        try:
            yield
        except OutOfReach as reason:
            advice = "" if method == "auto" else "; use method='auto'"
            raise ValueError(
                f"method {method!r} cannot give digits={digits} for this trade: {reason}{advice}"
            ) from None


def _refuse(keywords: list[str], function: str, reason: str) -> None:
    if keywords:
        raise ValueError(f"{keywords[0]} must be None for reference.{function}: {reason}")


def _valuation(trade: Trade, method: str, bits: int) -> Valuation:
    if trade.model is None:
        return Valuation(trade.terms, method, bits)
    _refuse(trade.dated_by, "price with a model", "Lipton's series is for barriers that are always watched")
    return HestonValuation(trade.terms, trade.model, method, bits)


def _is_walked(trade: Trade, method: str) -> bool:
    """Whether it is priced by walking through its dates."""
    if trade.dated_by and method != "auto":
        raise OutOfReach(f"it takes no {trade.dated_by[0]}")
    return bool(trade.dated_by) and trade.model is None


def price(*, digits: int = 50, method: Any = "auto", **terms: Any) -> mpf:
    """The value of one trade to `digits` significant digits, however small it is.

    `method` is "auto", "images", "residues" or "laplace". One that does not apply, or would take too long, raises
    ValueError. With `monitoring`, `window`, `barrier_steps` or `cash_dividends` the error is estimated, and the digits
    of a value below 1e-10 of the trade's amounts are counted from there.

    `terms` are the keywords of `dbl.price`, as scalars, and the result is an mpmath.mpf.
    """
    name, bits = read_method(method), read_bits(digits)
    trade = read_trade(terms, bits)
    with _explained(name, digits):
        if _is_walked(trade, name):
            value = value_on_dates(trade.terms, trade.schedule, bits)
        else:
            value = _valuation(trade, name, bits).value()[0].value
        return exported(value, bits + _KEPT_BITS)


def greeks(*, digits: int = 30, method: Any = "auto", **terms: Any) -> Greeks[mpf]:
    """The value and its Greeks, each to `digits` significant digits.

    A Greek that is some 100 orders of magnitude below the value may be given as zero. With dates, the digits of a
    Greek are counted from the change that would be as large as the value over one deviation of the first period.
    With a `model`, `rho` and `dividend_rho` are None: Lipton's series does not hold once either rate moves alone.

    `method` and `terms` are as in `price`, and so is a ValueError. The units are those of `Greeks`, in mpmath.mpf.
    """
    name, bits = read_method(method), read_bits(digits)
    trade = read_trade(terms, bits)
    with _explained(name, digits):
        if _is_walked(trade, name):
            (value, error), derivatives = greeks_on_dates(trade.terms, trade.schedule, bits)
        else:
            valuation = _valuation(trade, name, bits)
            (value, error), depth = valuation.value()
            if isinstance(valuation, HestonValuation):
                derivatives = lipton_greeks(valuation, depth)
            else:
                derivatives = differentiate(valuation, depth)
        bits += _KEPT_BITS
        results = {"value": value, "error": error + mp.ldexp(abs(value), -bits), **derivatives}
        return Greeks(**dict.fromkeys(GREEK_NAMES) | {name: exported(each, bits) for name, each in results.items()})


def enclose(*, digits: int = 50, method: Any = "auto", **terms: Any) -> tuple[mpf, mpf]:
    """(low, high), proved to contain the value, and equal to `digits` significant digits. Needs python-flint.

    `method` and `terms` are as in `price`. Raises ValueError for a trade with dates, for the method "laplace", and for
    inputs too extreme for ball arithmetic.
    """
    trade = read_trade(terms, None)
    _refuse(trade.dated_by, "enclose", "with dates the error is estimated, not proved")
    return enclosure_of(trade, read_method(method), digits)[:2]


def simulate(
    paths: int = 200_000, seed: int = 0, *, market: Any = None, threads: int | None = None, **terms: Any
) -> tuple[float, float]:
    """(value, standard error) of one trade by Monte Carlo, in money today.

    It takes every contract of `price`, with `vol`, a Heston `model` or an FxMarket as `market`. The same `paths` and
    `seed` give the same result on any number of `threads`. Raises ValueError for bad terms, or an infinite payoff.
    """
    from ._simulation import Sampling, simulate_pieces, simulate_trade

    sampling = Sampling(paths, seed, threads)
    if market is None:
        return simulate_trade(read_trade(terms, _FLOAT_BITS), sampling)
    if not hasattr(market, "state"):
        raise ValueError(complaint("market", "must be an FxMarket", market))
    return simulate_pieces(market.state.pieces(spelt_out(terms)), sampling)


def enclosure_of(trade: Trade, method: str, digits: int) -> tuple[mpf, mpf, Valuation, int]:
    """For certificates: the two ends, and the valuation and depth that gave them."""
    bits = read_bits(digits)
    from ._balls import enclosure

    with _explained(method, digits):
        if method == "laplace":
            raise OutOfReach("its error is estimated, not proved")
        valuation = _valuation(trade, method, bits)
        (centre, radius), depth = valuation.resolve(partial(enclosure, valuation))
        bits += _KEPT_BITS
        low, high = mp.fsub(centre, radius, prec=bits, rounding="f"), mp.fadd(centre, radius, prec=bits, rounding="c")
        return exported(low, bits), exported(high, bits), valuation, depth

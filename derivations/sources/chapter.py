"""Chapter 15, "Double Barrier Options", of a textbook: Kunitomo and Ikeda's series and Haug's approximation."""

from typing import NamedTuple

import sympy as sp
from sympy import Expr

from ..checker.algebra import N
from ..problem import carry, lower_growth, n, rate, sigma, tau, upper_growth
from .notation import L, Misprint, S, U, X


def _asset_less_strike(levels: tuple[Expr, Expr, Expr, Expr]) -> Expr:
    """Term n of (15.1.1), given the level in each of d1 to d4."""
    deviation, widening = sigma * sp.sqrt(tau), upper_growth - lower_growth
    mu1 = 2 * (carry - lower_growth - n * widening) / sigma**2 + 1
    mu2 = 2 * n * widening / sigma**2
    mu3 = 2 * (carry - lower_growth + n * widening) / sigma**2 + 1
    tops = [S * U ** (2 * n) / L ** (2 * n)] * 2 + [L ** (2 * n + 2) / (S * U ** (2 * n))] * 2
    d = [(sp.log(a / b) + (carry + sigma**2 / 2) * tau) / deviation for a, b in zip(tops, levels, strict=True)]

    def braces(less: int, shift: Expr) -> Expr:
        cdf = [N(each - shift) for each in d]
        first = (U**n / L**n) ** (mu1 - less) * (L / S) ** mu2 * (cdf[0] - cdf[1])
        return first - (L ** (n + 1) / (U**n * S)) ** (mu3 - less) * (cdf[2] - cdf[3])

    return S * sp.exp((carry - rate) * tau) * braces(0, 0) - X * sp.exp(-rate * tau) * braces(2, deviation)


def call(misprint: Misprint | None = None) -> Expr:
    """Term n of (15.1.1)."""
    top = U * sp.exp(upper_growth * tau)
    return _asset_less_strike((X, top, X, X if misprint == Misprint.D4_LEVEL else top))


def put(misprint: Misprint | None = None) -> Expr:
    """Term n of (15.1.2)."""
    bottom = L * sp.exp((upper_growth if misprint == Misprint.PUT_LIMIT else lower_growth) * tau)
    return -_asset_less_strike((bottom, X, X if misprint == Misprint.SECOND_Y3 else bottom, X))


class KnockIn(NamedTuple):
    """A holding of single-barrier knock-ins."""

    weight: Expr
    is_alike: bool  # a call in the formula for calls, or a put in the formula for puts
    is_down: bool
    strike: Expr
    barrier: Expr


def haug(misprint: Misprint | None = None) -> list[KnockIn]:
    """The ten terms of (15.2.3) and of (15.2.4), which differ only in swapping calls and puts."""
    eighth_sign = 1 if misprint == Misprint.HAUG_EIGHTH_SIGN else -1
    eighth_strike = L**4 * (X if misprint == Misprint.HAUG_EIGHTH_STRIKE else 1) / (U**2 * X)
    ninth_factor = U ** (3 if misprint == Misprint.HAUG_NINTH_FACTOR else 2) / L**2
    legs = [
        KnockIn(sp.S.One, True, True, X, L),
        KnockIn(sp.S.One, True, False, X, U),
        KnockIn(-X / U, False, False, U**2 / X, U**2 / L),
        KnockIn(-X / L, False, True, L**2 / X, L**2 / U),
        KnockIn(U / L, True, True, L**2 * X / U**2, L**3 / U**2),
        KnockIn(L / U, True, False, U**2 * X / L**2, U**3 / L**2),
        KnockIn(-L * X / U**2, False, False, U**4 / (L**2 * X), U**4 / L**3),
        KnockIn(eighth_sign * U * X / L**2, False, True, eighth_strike, L**4 / U**3),
        KnockIn(ninth_factor, True, True, L**4 * X / U**4, L**5 / U**4),
        KnockIn(L**2 / U**2, True, False, U**4 * X / L**4, U**5 / L**4),
    ]
    if misprint == Misprint.HAUG_LISTED_PUT:
        # Listing 15.2 keeps the call's variable names, so from the third term on each weight meets another option.
        options = [legs[index] for index in (0, 1, 5, 4, 3, 2, 9, 8, 7, 6)]
        return [option._replace(weight=leg.weight) for leg, option in zip(legs, options, strict=True)]
    return legs

"""Haug's approximation: the first five turns of each barrier when the carry is zero, and not otherwise."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from .checker import Checks, equal, proved
from .images import Source, reflect
from .problem import FLAT, MIRROR, carry, mu, sigma, w, x, y
from .sources import chapter
from .sources.notation import IN_LOGS, L, Misprint, X, log_strike
from .turns import turn


def _in_logs(level: Expr) -> Expr:
    return sp.expand_log(sp.log(level.xreplace(IN_LOGS) / L))


def _legs_and_turns(misprint: Misprint | None) -> Iterator[tuple[Expr, Expr, Expr]]:
    """For each leg and each side of its barrier: the leg's integrand, its turn's, and the leg's log price less y.

    The integrands are a call's. A put's are their negatives, on the other side of the strike.
    """
    for index, leg in enumerate(chapter.haug(misprint)):
        strike, barrier, direction = _in_logs(leg.strike), _in_logs(leg.barrier), 1 if leg.is_alike else -1
        own_price = strike + direction * (y - log_strike)  # in the money exactly when y is
        payoff = leg.weight * direction * (L * sp.exp(own_price) - leg.strike)
        ends_on_lower = leg.is_down == leg.is_alike
        yield own_price.subs(y, 0 if ends_on_lower else w), barrier, sp.S.Zero
        this = turn(index // 2 + 1)
        for own, true in ((Source(x), this.beyond), (reflect(Source(x), barrier), this.inside)):
            density = true.density.xreplace({} if ends_on_lower else MIRROR).subs(FLAT)
            exact = this.sign * (L * sp.exp(y) - X) * density
            yield (payoff * own.density.subs(y, own_price)).xreplace(IN_LOGS), exact.xreplace(IN_LOGS), own_price - y


@proved("With zero carry, the ten terms of (15.2.3) and (15.2.4), corrected, are turns 1 to 5 of each barrier.")
def truncation(misprint: Misprint | None = None) -> Checks:
    for leg, exact, _ in _legs_and_turns(misprint):
        yield equal(*(side.subs(mu, -(sigma**2) / 2) for side in (leg, exact)))


@proved("With the carry b, each term weighs a path by (its own final price / S_T)^(b/σ²), so only two stay exact.")
def with_carry() -> Checks:
    for leg, exact, displacement in _legs_and_turns(None):
        yield equal(leg, exact * sp.exp(carry * displacement / sigma**2))

"""When a barrier is first touched, and the value of a unit paid then, from the images."""

from functools import cache

import sympy as sp
from sympy import Expr

from . import images
from .checker import Checks, equal, holds, proved
from .checker.algebra import N, exponential_terms
from .images import Source
from .problem import backward, floor, lower_growth, mu, n, rate, sigma, tau, variance, x, y
from .turns import Turn, laps, odd_and_even

pull = sp.Symbol("nu", positive=True)  # Pelsser's mu', in the frame of the lower barrier
BY_PULL = {rate: (pull**2 - (mu - lower_growth) ** 2) / (2 * sigma**2)}


def flux(density: Expr) -> Expr:
    """The rate at which paths leave through the lower barrier, for a density that is zero on it."""
    return (sigma**2 * density.diff(y) / 2).subs(y, floor)


def density(turn: Turn) -> Expr:
    """Of the time at which the turn is completed."""
    return flux(turn.beyond.density - turn.inside.density)


@cache
def _lone_value() -> Expr:
    """The discounted density of a lone barrier, integrated by undetermined coefficients."""
    integrand = (sp.exp(-rate * tau) * flux(images.term().subs(n, 0))).subs(BY_PULL)
    unknowns, total, remainder = sp.symbols("a b", cls=sp.Dummy), sp.S.Zero, sp.S.Zero
    ((target, exponent),) = exponential_terms(integrand)
    for unknown, sign in zip(unknowns, (1, -1), strict=True):
        tail = N((sign * pull * tau - x) / sp.sqrt(variance))
        ((slope, own_exponent),) = exponential_terms(tail.diff(tau))
        total += unknown * sp.exp(sp.factor(exponent - own_exponent)) * tail
        remainder += unknown * slope
    conditions = sp.Poly(sp.expand((remainder - target) * tau ** sp.Rational(3, 2)), tau).coeffs()
    return total.subs(sp.solve(conditions, unknowns))


@cache
def value(start: Source) -> Expr:
    """Of one unit, paid when the turn with this source is completed, if that is by the time tau."""
    return sp.exp(start.log_weight) * _lone_value().subs(x, start.position)


@proved("The flux of the images through the lower barrier is the alternating sum of the turns' densities.")
def flux_by_turns() -> Checks:
    for turn, index in zip(odd_and_even(), (laps, -laps - 1), strict=True):
        yield equal(flux(images.term().subs(n, index)), turn.sign * density(turn))


@proved("Each turn's discounted density integrates in closed form, flat or curved, and the integral starts at zero.")
def rebate_by_images() -> Checks:
    for turn in odd_and_even():
        yield equal(value(turn.beyond).diff(tau), (sp.exp(-rate * tau) * density(turn)).subs(BY_PULL))
    for tail in _lone_value().atoms(N):
        yield holds(sp.limit(tail.args[0], tau, 0) == -sp.oo)


@proved("That value is even in μ′, so it stays real when a negative rate makes μ′ imaginary.")
def even_in_the_root() -> Checks:
    yield equal(_lone_value().subs(pull, -pull), _lone_value())


@proved("Each turn's value solves the pricing equation.")
def pricing_equation() -> Checks:
    for turn in odd_and_even():
        yield equal(backward(value(turn.beyond)), BY_PULL[rate] * value(turn.beyond))

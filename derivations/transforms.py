"""The Laplace transforms in time of the two first-touch densities: Pelsser's (10), solved."""

from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from .checker import Checks, equal, proved, zero
from .problem import generator, mu, sigma, w, x
from .sources import pelsser
from .sources.pelsser import theta

# The transform's variable v, in terms of the half distance between the roots of the characteristic equation.
variable = (sigma**4 * theta**2 - mu**2) / (2 * sigma**2)


class Transform(NamedTuple):
    """A ratio of two entire functions of theta."""

    top: Expr
    bottom: Expr

    @property
    def ratio(self) -> Expr:
        return self.top / self.bottom


def equation(f: Expr) -> Expr:
    """The left side of (10)."""
    return generator(f) - variable * f


@cache
def solutions() -> list[Expr]:
    root = sp.Dummy()
    characteristic = sp.expand(equation(sp.exp(root * x)) * sp.exp(-root * x))
    return [sp.exp(each * x) for each in sp.solve(characteristic, root)]


def _with_boundary_values(at_lower: int, at_upper: int) -> Transform:
    system = sp.Matrix([[solution.subs(x, end) for solution in solutions()] for end in (0, w)])
    weights = system.adjugate() * sp.Matrix([at_lower, at_upper])
    return Transform(weights.dot(solutions()), system.det(method="berkowitz"))


@cache
def upper() -> Transform:
    return _with_boundary_values(0, 1)


@cache
def lower() -> Transform:
    return _with_boundary_values(1, 0)


@proved("Both transforms solve (10), and are one on their own barrier and zero on the other.")
def boundary_value_problem() -> Checks:
    for transform, own in ((upper(), w), (lower(), 0)):
        yield zero(equation(transform.ratio))
        yield equal(transform.ratio.subs(x, own), 1)
        yield zero(transform.ratio.subs(x, w - own))


@proved("They are (12) and (19).")
def as_published() -> Checks:
    v = sp.Dummy()
    yield equal(variable.subs(theta, pelsser.theta_at(v)), v)
    yield equal(upper().ratio, pelsser.upper_transform)
    yield equal(lower().ratio, pelsser.lower_transform)


@proved("They are even in θ, so the square root in θ(v) leaves no branch cut.")
def single_valued() -> Checks:
    for transform in (upper(), lower()):
        yield equal(transform.ratio.subs(theta, -theta), transform.ratio)

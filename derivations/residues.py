"""The first-touch densities as sums of residues: Pelsser's (16), (18) and (20)."""

from functools import cache

import mpmath
import sympy as sp
from sympy import Expr

from . import transforms
from .checker import Checks, agree, checked, equal, holds, positive, proved, resting_on, zero
from .checker.numerics import add_up, evaluate
from .problem import EXAMPLE, k, mu, sigma, tau, w, x
from .sources import pelsser
from .sources.pelsser import theta
from .transforms import Transform, variable


@cache
def root() -> Expr:
    """Every theta at which the boundary conditions are singular: there the two solutions agree on both barriers."""
    first, second = (solution.subs(x, w).exp for solution in transforms.solutions())
    phase = sp.Dummy()
    phases = sp.solveset(sp.exp(phase) - 1, phase)
    (found,) = sp.solve(second - first - phases.lamda(k), theta)
    return found


def pole() -> Expr:
    return variable.subs(theta, root())


def residue(transform: Transform) -> Expr:
    """Of exp(v tau) times the transform, at pole k."""
    slope = transform.bottom.diff(theta) / variable.diff(theta)
    return (sp.exp(variable * tau) * transform.top / slope).subs(theta, root())


@proved("The denominator vanishes at the points (16), and for k ≥ 1 its zeros are simple.")
def poles() -> Checks:
    bottom = transforms.upper().bottom
    yield equal(bottom, transforms.lower().bottom)
    yield zero(bottom.subs(theta, root()))
    yield equal(pole(), -pelsser.decay)
    slope = (bottom.diff(theta) / variable.diff(theta)).subs(theta, root())
    yield equal(slope**2, -((2 * w**2 * sp.exp(-mu * w / sigma**2) / (sigma**2 * k * sp.pi)) ** 2))


@proved("k = 0 is no pole: the numerator vanishes there too, and the transform has a finite limit.")
def no_pole_at_zero() -> Checks:
    yield holds(root().subs(k, 0) == 0)
    for (top, bottom), published in ((transforms.upper(), x), (transforms.lower(), w - x)):
        yield zero(top.subs(theta, 0))
        yield positive(bottom.diff(theta).subs(theta, 0) ** 2)
        yield equal((top.diff(theta) / bottom.diff(theta)).subs({theta: 0, mu: 0}), published / w)


@resting_on(
    "Bromwich's integral, Jordan's lemma and the residue theorem",
    "The residues are the terms of (18) and (20), so those series are the first-touch densities.",
)
def densities() -> Checks:
    yield equal(residue(transforms.upper()), pelsser.upper_density)
    yield equal(residue(transforms.lower()), pelsser.lower_density)


@checked("The sum of the residues equals the inverse transform by Talbot's contour, so the arc adds nothing.")
def inversion() -> Checks:
    v = sp.Dummy()
    for transform in (transforms.upper(), transforms.lower()):
        in_v = transform.ratio.subs(theta, pelsser.theta_at(v))
        inverse = mpmath.invertlaplace(lambda at, f=in_v: evaluate(f, {**EXAMPLE, v: at}), mpmath.mpf(EXAMPLE[tau]))
        yield agree(add_up(residue(transform), k, range(1, 12), EXAMPLE), inverse)

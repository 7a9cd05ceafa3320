"""The density of the surviving paths as a sum of residues: Pelsser's (4) and (7)."""

import sympy as sp
from sympy import Expr

from . import transforms
from .checker import Checks, equal, proved, resting_on, zero
from .problem import FLAT, backward, between, forward, primitive, sigma, tau, w, x, y
from .residues import residue
from .sources import pelsser
from .transforms import Transform


def green() -> tuple[Transform, Transform]:
    """The density's Laplace transform, for x below y and for x above it, by variation of parameters."""
    rising, falling = transforms.upper().top, transforms.lower().top
    wronskian = sigma**2 * (rising.diff(x) * falling - rising * falling.diff(x)).subs(x, y) / 2
    return Transform(rising * falling.subs(x, y), wronskian), Transform(falling * rising.subs(x, y), wronskian)


def mode() -> Expr:
    """Term k of the density."""
    return residue(green()[0])


@proved("Green's function solves (10) on each side of y, is zero on the barriers, and has a unit source at y.")
def greens_function() -> Checks:
    below, above = green()
    for part, end in ((below, 0), (above, w)):
        yield zero(transforms.equation(part.top))
        yield zero(part.top.subs(x, end))
    yield zero((below.top - above.top).subs(x, y))
    yield equal(sigma**2 * (below.top - above.top).diff(x).subs(x, y) / 2, below.bottom)


@resting_on("the residue theorem", "On both sides of y its residues are the terms of (4).")
def density() -> Checks:
    for part in green():
        yield equal(residue(part), pelsser.density)


@proved("Each term of (4) solves (2) and (3), and is zero on both barriers.")
def equations() -> Checks:
    yield zero(forward(pelsser.density))
    yield zero(backward(pelsser.density).subs(FLAT))
    for place in (x, y):
        yield from (zero(pelsser.density.subs(place, end)) for end in (sp.S.Zero, w))


@proved("Term by term, the rate at which survivors are lost is (7), the sum of (18) and (20).")
def lost_mass() -> Checks:
    antiderivative = primitive(pelsser.density, y)
    yield equal(antiderivative.diff(y), pelsser.density)
    yield equal(-between(antiderivative, 0, w).diff(tau), pelsser.upper_density + pelsser.lower_density)

"""The image series and the sine series are one function."""

from functools import cache

import sympy as sp
from sympy import Expr

from . import first_touch, images, transforms
from .checker import Checks, agree, checked, equal, resting_on, zero
from .checker.algebra import exponential_terms, tidy
from .checker.numerics import add_up
from .images import BY_END_WIDTH, end_width
from .problem import EXAMPLE, FLAT, MIRROR, k, lower_growth, n, w
from .residues import residue
from .sources import pelsser


@cache
def _gaussian_transform() -> sp.Lambda:
    """The integral of exp(-a t² + b t) over the line. It is entire in b, so real b settles it."""
    a, b, t = sp.Dummy(positive=True), sp.Dummy(real=True), sp.Dummy(real=True)
    return sp.Lambda((a, b), sp.exp(b**2 / (4 * a)) * sp.integrate(sp.exp(-a * t**2), (t, -sp.oo, sp.oo)))


@cache
def _fourier_transform() -> Expr:
    """Of term n of the images, as a function of a real n, at the frequency k."""
    total = sp.S.Zero
    for coefficient, exponent in exponential_terms(images.term().subs(BY_END_WIDTH)):
        square, linear, constant = sp.Poly(exponent, n).all_coeffs()
        transform = _gaussian_transform()(tidy(-square), linear - 2 * sp.pi * sp.I * k)
        total += coefficient * sp.exp(constant) * transform
    return total


def mode() -> Expr:
    """Term k of the sine series, for curved barriers too."""
    return _fourier_transform() + _fourier_transform().subs(k, -k)


@resting_on("Poisson summation", "The Fourier transforms of the images at ±k add up to term k of (4); k = 0 adds none.")
def one_function() -> Checks:
    yield zero(_fourier_transform().subs(k, 0))
    yield equal(mode().subs({end_width: w, lower_growth: 0}), pelsser.density)


@checked("The two series give the same survival density, flat and curved, and the same first-touch densities.")
def same_sums() -> Checks:
    terms, modes, flat = range(-9, 10), range(1, 12), images.term().subs(FLAT)
    yield agree(add_up(flat, n, terms, EXAMPLE), add_up(pelsser.density, k, modes, EXAMPLE))
    curved = {**EXAMPLE, lower_growth: "0.04", end_width: "0.31"}
    yield agree(add_up(images.term().subs(BY_END_WIDTH), n, terms, curved), add_up(mode(), k, modes, curved))
    lower = first_touch.flux(images.term())
    for by_images, transform in ((lower, transforms.lower()), (lower.xreplace(MIRROR), transforms.upper())):
        by_residues = add_up(residue(transform), k, modes, EXAMPLE)
        yield agree(add_up(by_images.subs(FLAT), n, terms, EXAMPLE), by_residues)

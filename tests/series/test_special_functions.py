import math
from functools import cache
from pathlib import Path

import mpmath as mp
import numba
import numpy as np
import pytest
from numba.extending import intrinsic

from ql_dbarrier._vector import coefficients, special
from ql_dbarrier._vector.lanes import Emitter, Lanes
from scripts import generate_coefficients

RNG = np.random.default_rng(7)
COUNT = 1500


@cache
def compiled(formula):
    @intrinsic
    def evaluate(typing_context, x, y):
        def write(context, builder, signature, arguments):
            emitter = Emitter(builder, 1)
            return formula(*(Lanes(emitter, argument) for argument in arguments)).ir

        return numba.float64(x, y), write

    return numba.njit(lambda x, y: evaluate(x, y))


def magnitudes(low, high):
    return 10 ** RNG.uniform(low, high, COUNT)


def exp(x, _):
    return special.exp(x)


def mills(z):
    return mp.ncdf(-z) / mp.npdf(z)


LEVELS = magnitudes(-300, 300)
CASES = {
    "exp": (exp, lambda x, _: mp.exp(x), RNG.uniform(-708, 709, COUNT), 0.0, 1.5),
    "exp near zero": (exp, lambda x, _: mp.exp(x), -magnitudes(-18, 0), 0.0, 1.5),
    "expm1": (lambda x, _: special.expm1(x), lambda x, _: mp.expm1(x), -magnitudes(-30, 3), 0.0, 2),
    "log": (special.log_ratio, lambda x, y: mp.log(x / y), LEVELS, magnitudes(-300, 300), 2),
    "log near one": (special.log_ratio, lambda x, y: mp.log(x / y), LEVELS * (1 + magnitudes(-15, 0.5)), LEVELS, 3),
    "sin": (lambda x, _: special.sincos_pi(x)[0], lambda x, _: mp.sinpi(x), magnitudes(-12, 2), 0.0, 3),
    "cos": (lambda x, _: special.sincos_pi(x)[1], lambda x, _: mp.cospi(x), RNG.uniform(-3, 3, COUNT), 0.0, 3),
    "mills": (lambda z, _: special.mills(z), lambda z, _: mills(z), RNG.uniform(0, 12, COUNT), 0.0, 6),
    "mills far out": (lambda z, _: special.mills(z), lambda z, _: mills(z), magnitudes(-8, 8), 0.0, 6),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_error_in_ulps(name):
    formula, exact, xs, ys, limit = CASES[name]
    function = compiled(formula)
    with mp.workdps(50):
        pairs = [(function(x, y), exact(mp.mpf(x), mp.mpf(y))) for x, y in np.broadcast(xs, ys)]
        assert max(abs(got - expected) / math.ulp(float(expected)) for got, expected in pairs) <= limit


def test_exp_beyond_its_range():
    function = compiled(exp)
    assert [function(x, 0.0) for x in (-math.inf, -1e300, -709.0, 710.0, math.inf)] == [0, 0, 0, math.inf, math.inf]
    assert math.isnan(function(math.nan, 0.0))


@pytest.mark.slow
def test_the_coefficients_are_the_generators():
    assert Path(coefficients.__file__).read_text() == generate_coefficients.source()

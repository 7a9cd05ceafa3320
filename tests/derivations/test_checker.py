"""The checker says yes only to what it has shown."""

import random

import mpmath
import pytest
import sympy as sp

from derivations.checker import agree, at_most, checked, differ, holds, nonnegative, positive, proved, resting_on, zero
from derivations.checker.algebra import N, is_zero

a, b = sp.symbols("a b", real=True)
p = sp.Symbol("p", positive=True)
k = sp.Symbol("k", integer=True)


@pytest.mark.parametrize(
    "expr",
    [
        sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1,
        sp.sinh(2 * a) / sp.sinh(a) - 2 * sp.cosh(a),
        N(a) + N(-a) - 1,
        sp.exp(a / (p + 1)) * sp.exp(a * p / (p + 1)) - sp.exp(a),
        p**a - sp.exp(a * sp.log(p)),
        sp.sin(k * sp.pi * (1 - a)) + sp.cos(k * sp.pi) * sp.sin(k * sp.pi * a),
    ],
    ids=str,
)
def test_identities_are_proved(expr):
    assert is_zero(expr)


@pytest.mark.parametrize(
    "expr",
    [
        sp.sqrt(a**2) - a,
        sp.cos(k * sp.pi * (1 + a)) - sp.cos(k * sp.pi * a),  # true for even k alone
        sp.exp(2 * sp.pi * sp.I * a) - 1,  # true for whole numbers alone
        sp.log(a * b) - sp.log(a) - sp.log(b),
        (a**2) ** b - a ** (2 * b),
        N(a) - N(-a),
        N(a) ** 2 - N(a),
        sp.exp(-(10**6) - a**2),
        sp.exp(a) - sp.exp(a + sp.Rational(1, 10**80)),
        0.5 * sp.sin(a) ** 2 + 0.5 * sp.cos(a) ** 2 - 0.5,  # true, but floats are rounded
        sp.nan,
        sp.oo * a,
    ],
    ids=str,
)
def test_near_identities_are_not(expr):
    assert not is_zero(expr)


def random_expression(rng, depth):
    if depth == 0:
        inner = rng.choice([a, -a, a + b, 2 * a, a - b, b / p])
        return rng.choice([sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, N, sp.erfc, sp.Id])(inner)
    left, right = (random_expression(rng, depth - 1) for _ in range(2))
    return rng.choice([left + right, left - 2 * right, left * right, left / (right + 3)])


def test_random_expressions_equal_their_rewriting_and_not_each_other():
    rng = random.Random(0)
    for _ in range(12):
        one, other = (random_expression(rng, 2) for _ in range(2))
        assert is_zero(one - sp.together(one.rewrite(sp.sin, sp.exp).rewrite(sp.cosh, sp.exp)))
        assert not is_zero(one - other)


def verdict(label, *checks):
    def body():
        yield from (check() for check in checks)

    return label(body).verdict()


def test_a_true_identity_that_cannot_be_decided_is_a_failure():
    machin = 4 * sp.atan(sp.Rational(1, 5)) - sp.atan(sp.Rational(1, 239)) - sp.pi / 4
    assert abs(machin.evalf(30, chop=True)) == 0
    assert not verdict(proved(""), lambda: zero(machin)).passed


def test_a_denominator_that_is_identically_zero_is_a_failure():
    nothing = sp.cosh(a) ** 2 - sp.sinh(a) ** 2 - 1
    assert "ZeroDivisionError" in verdict(proved(""), lambda: zero((N(a) + N(-a) - 1) / nothing)).reason


def test_undecided_signs_and_conditions_are_failures():
    assert nonnegative((a - b) ** 2).passed and positive(p + a**2).passed
    assert not any(
        check.passed for check in (nonnegative(a), nonnegative(1 - p), positive(a**2), holds(a > 0), holds(1))
    )


def test_a_claim_that_checks_nothing_fails():
    assert verdict(proved("")) == (False, "it checks nothing")


@pytest.mark.parametrize("label", [proved(""), resting_on("a theorem", "")])
def test_numerical_evidence_needs_the_numerical_label(label):
    assert verdict(checked(""), lambda: agree(mpmath.pi, mpmath.pi)).passed
    assert "is numerical" in verdict(label, lambda: agree(mpmath.pi, mpmath.pi)).reason


def test_agreement_means_fifty_significant_digits():
    with mpmath.workdps(75):
        small = mpmath.mpf("1e-200")
        assert agree(small * (1 + mpmath.mpf("1e-51")), small).passed
        assert not agree(small * (1 + mpmath.mpf("2e-50")), small).passed
        assert not agree(mpmath.mpf(0), mpmath.mpf(0)).passed


@pytest.mark.parametrize("compare", [agree, differ, at_most])
@pytest.mark.parametrize("broken", [mpmath.nan, mpmath.inf])
def test_nan_and_infinity_pass_no_comparison(compare, broken):
    assert not compare(broken, mpmath.mpf(1)).passed
    assert not compare(mpmath.mpf(1), broken).passed


def test_checking_leaves_the_global_precision_alone():
    before = mpmath.mp.prec
    verdict(checked(""), lambda: 1 / 0)
    assert mpmath.mp.prec == before

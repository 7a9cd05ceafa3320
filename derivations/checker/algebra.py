"""An exact zero test for sums of exponentials, sines and error functions with algebraic coefficients.

Terms with the same exponent and the same error functions are collected, and every coefficient must then cancel.
Each step is an identity, so "zero" is a proof. Anything else means only that no proof was found.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

import sympy as sp
from sympy import Expr

Term = tuple[Expr, Expr, Expr]  # a coefficient, an exponent, and a product of error functions
Terms = list[Term]

_ZERO, _ONE = sp.S.Zero, sp.S.One
_UNIT: Terms = [(_ONE, _ZERO, _ONE)]
_CIRCULAR = {sp.sinh: (1, -1, 2), sp.cosh: (1, 1, 2), sp.sin: (sp.I, -1, 2 * sp.I), sp.cos: (sp.I, 1, 2)}


class N(sp.Function):
    """The normal distribution function."""

    @classmethod
    def eval(cls, z: Expr) -> Expr | None:
        return {sp.oo: _ONE, -sp.oo: _ZERO}.get(z)

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.exp(-(self.args[0] ** 2) / 2) / sp.sqrt(2 * sp.pi)


def tidy(expr: Expr) -> Expr:
    """One form for equal rational functions."""
    expanded = sp.expand(expr, power_exp=False)
    has_fraction = any(power.exp.is_negative and power.base.is_Add for power in expanded.atoms(sp.Pow))
    return sp.expand(sp.cancel(expanded)) if has_fraction else expanded


def _collected(terms: Iterable[Term]) -> Terms:
    alike = defaultdict(list)
    for coefficient, *kind in terms:
        alike[tuple(kind)].append(coefficient)
    return [(sp.Add(*coefficients), *kind) for kind, coefficients in alike.items()]


def _times(left: Terms, right: Terms) -> Terms:
    return _collected((a * b, e + f, g * h) for (a, e, g), (b, f, h) in product(left, right))


def _exponential(exponent: Expr, coefficient: Expr = _ONE) -> Term:
    """Parts of the exponent such as iπ or log(w)/2 go into the coefficient."""
    kept = []
    for part in sp.Add.make_args(tidy(exponent)):
        if part.has(sp.log, sp.I) and not (factor := sp.exp(part)).has(sp.exp, sp.E):
            coefficient *= factor
        else:
            kept.append(part)
    return coefficient, sp.Add(*kept), _ONE


def _fraction(expr: Expr) -> tuple[Terms, Terms]:
    if expr.is_Pow and not expr.exp.is_number and expr.base.is_positive:
        return [_exponential(expr.exp * sp.log(expr.base))], _UNIT
    if expr.func == sp.exp:
        return [_exponential(expr.args[0])], _UNIT
    if expr.func in _CIRCULAR:
        turn, sign, divisor = _CIRCULAR[expr.func]
        angle = turn * expr.args[0]
        return [_exponential(angle, _ONE / divisor), _exponential(-angle, _ONE * sign / divisor)], _UNIT
    if expr.func == N:
        return _fraction(sp.erfc(-expr.args[0] / sp.sqrt(2)) / 2)
    if expr.func == sp.erfc:
        argument = tidy(expr.args[0])
        sign = -1 if argument.could_extract_minus_sign() else 1
        return [*_UNIT, (-sign * _ONE, _ZERO, sp.erf(sign * argument))], _UNIT
    if expr.is_Add or expr.is_Mul:
        return _combined(expr.is_Add, [_fraction(part) for part in expr.args])
    if expr.is_Pow and expr.exp.is_Integer:
        return _raised(*_fraction(expr.base), int(expr.exp))
    return [(expr, _ZERO, _ONE)], _UNIT


def _combined(adding: bool, fractions: list[tuple[Terms, Terms]]) -> tuple[Terms, Terms]:
    top, bottom = fractions[0]
    for above, below in fractions[1:]:
        if not adding:
            top, bottom = _times(top, above), _times(bottom, below)
        elif below == bottom:
            top = _collected(top + above)
        else:
            top, bottom = _collected(_times(top, below) + _times(above, bottom)), _times(bottom, below)
    return top, bottom


def _raised(top: Terms, bottom: Terms, power: int) -> tuple[Terms, Terms]:
    if power < 0 and _cancels(top):
        raise ZeroDivisionError("a denominator is identically zero")
    if len(top) == 1 and bottom == _UNIT:
        coefficient, exponent, special = top[0]
        return [(coefficient**power, sp.expand(power * exponent), special**power)], _UNIT
    return _combined(False, [(top, bottom) if power > 0 else (bottom, top)] * abs(power))


def _cancels(terms: Terms) -> bool:
    regrouped = _collected((*_exponential(exponent, coefficient)[:2], rest) for coefficient, exponent, rest in terms)
    return all(sp.expand(sp.numer(sp.together(coefficient))) == 0 for coefficient, _, _ in regrouped)


def _cases(expr: Expr) -> Iterator[Expr]:
    """The expression for each parity of its integers, where a phase such as (-1)**k could depend on them."""
    integers = [symbol for symbol in expr.free_symbols if symbol.is_integer] if expr.has(sp.I, sp.sin, sp.cos) else []
    for parities in product((0, 1), repeat=len(integers)):
        yield expr.xreplace(
            {old: 2 * sp.Dummy(integer=True) + parity for old, parity in zip(integers, parities, strict=True)}
        )


def is_zero(expr: Expr) -> bool:
    expr = sp.sympify(expr)
    if expr.has(sp.Float, sp.nan, sp.zoo, sp.oo, -sp.oo):
        return False
    return all(_cancels(_fraction(case)[0]) for case in _cases(expr))


def exponential_terms(expr: Expr) -> list[tuple[Expr, Expr]]:
    """The pairs (coefficient, exponent) whose sum of coefficient * exp(exponent) is the expression."""
    top, bottom = _fraction(expr)
    if bottom != _UNIT:
        raise ValueError(f"not a sum of exponentials: {expr}")
    return [(coefficient * special, tidy(exponent)) for coefficient, exponent, special in top]


def forms(expr: Expr) -> Iterator[Expr]:
    """Rewritings from which sympy may be able to read the sign."""
    yield expr
    yield sp.expand(expr)
    top, bottom = sp.fraction(sp.together(expr))
    yield sp.expand(top) / sp.factor(bottom)
    yield sp.factor(expr)

"""Numbers from expressions. Ball arithmetic notices the cancellation that these series are prone to."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from numbers import Integral
from typing import Any

import sympy as sp
from mpmath import mpf
from sympy import Expr

from .._contract.words import complaint
from ..reference._balls import BALLS, acb, arb
from ..reference._inputs import read_bits
from ..reference._maths import exclusive, exported, mp
from ._symbols import ALWAYS_SYMBOLS, NO_BARRIER, exact, rate, symbols

_MOST_TERMS = 3000
_EXTRA_BITS = (32, 128, 512, 2048, 8192)
_ZERO_BITS = 1100  # What is this far below 1, and has not been told from zero, is zero.
_QUIET_TERMS = 8  # A sine may vanish at a few indices in a row, but not at so many.
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(sp, name): operator.methodcaller(name) for name in ("exp", "log", "sin", "cos", "sinh", "cosh", "erfc")},
    sp.Add: lambda *parts: sum(parts),
    sp.Mul: lambda *parts: reduce(operator.mul, parts),
    sp.Pow: operator.pow,
    sp.Max: lambda *parts: acb(reduce(arb.max, (part.real for part in parts))),
    sp.Min: lambda *parts: acb(reduce(arb.min, (part.real for part in parts))),
    sp.Heaviside: lambda x, at_zero: acb(1) if x.real > 0 else acb(0) if x.real < 0 else at_zero,
    sp.DiracDelta: lambda x, *order: acb("nan") if x.contains(0) else acb(0),
    sp.And: lambda *parts: all(parts),
}


class InfiniteSum(sp.Sum):
    """An infinite sum whose `evalf` adds up its terms. sympy's own would extrapolate them."""

    def _eval_evalf(self, prec: int) -> Expr | None:
        return None if self.free_symbols else sp.Float(_resolved(self, {}, prec + 8), precision=prec)


class Piecewise(sp.Piecewise):
    """A value where its condition holds, and else NaN. Code printers need that said, and know the class by its name."""

    def _eval_derivative(self, symbol: sp.Symbol) -> Expr:
        # To sympy the derivative of NaN is 0, which would pass for a Greek.
        return self.func(*((piece if piece is sp.nan else piece.diff(symbol), where) for piece, where in self.args))


def _ball(node: Any, known: dict[Any, Any]) -> Any:
    """`known` starts with the values of the symbols, and remembers those of the parts."""
    if node not in known:
        known[node] = _computed(node, known)
    return known[node]


def _computed(node: Any, known: dict[Any, Any]) -> Any:
    if node.is_Rational or node.is_Float:
        return acb(BALLS.number(sp.Rational(node)))
    if node in (sp.pi, sp.E, sp.I, sp.true):
        return {sp.pi: acb.pi(), sp.E: acb(1).exp(), sp.I: BALLS.I, sp.true: True}[node]
    if isinstance(node, InfiniteSum):
        return _sum(node, known)
    if isinstance(node, sp.Piecewise):
        for piece, condition in node.args:
            if piece is not sp.nan and _ball(condition, known):
                return _ball(piece, known)
        raise ValueError(f"the formula holds only where {node.args[0][1]}")
    if node.is_Relational and node.rel_op in _ORDERS:
        return _ORDERS[node.rel_op](*(_ball(side, known).real for side in node.args))
    if node.func not in _FUNCTIONS:
        raise ValueError(f"evaluate does not know {node.func.__name__}; use truncate, and then sympy's evalf")
    return _FUNCTIONS[node.func](*(_ball(part, known) for part in node.args))


def _sum(series: InfiniteSum, known: dict[Any, Any]) -> Any:
    ((index, start, _),) = series.limits
    total, largest, quiet = acb(0), arb(0), 0
    fixed = {node: ball for node, ball in known.items() if node.is_Symbol}
    for steps in range(_MOST_TERMS):
        at = int(start) + steps if start.is_finite else (steps + 1) // 2 * (-1) ** steps
        seen = {**fixed, index: acb(at)}
        term = _ball(series.function, seen)
        if not steps:
            fixed = {node: ball for node, ball in seen.items() if not node.has(index)}
        total, largest = total + term, largest.max(term.abs_upper())
        quiet = 0 if term.abs_upper() > 4 * total.rad() + largest * arb(2) ** -mp.prec else quiet + 1
        if quiet == _QUIET_TERMS:
            return total
    raise ValueError(f"this series needs more than {_MOST_TERMS:,} terms here; use the other method")


def _resolved(expression: Expr, values: Mapping[sp.Symbol, Expr], bits: int) -> mpf:
    with exclusive():
        for extra in _EXTRA_BITS:
            with mp.workprec(bits + extra), BALLS.extra_bits(0):
                known = {symbol: _ball(value, {}) for symbol, value in values.items()}
                ball = _ball(expression, dict(known))
                if not ball.is_finite() and rate in known:  # Some formulas are 0/0 at one rate: take the limit.
                    ball = _ball(expression, known | {rate: known[rate] + arb(2) ** (-2 * bits - 64)})
                if not ball.is_finite():
                    continue
                if ball.real.rel_accuracy_bits() >= bits:
                    return exported(BALLS.rough(ball.real), bits)
                if ball.real.contains(0) and ball.real.rad() < arb(2) ** -_ZERO_BITS:
                    return exported(mp.zero, bits)
    raise ValueError("the expression is not finite here, or its terms cancel too far; try the other method")


def evaluate(expression: Expr, /, *, digits: int = 30, **values: Any) -> mpf:
    """A formula, or a derivative of one, to `digits` significant digits.

    Give each symbol's value by its keyword, or if the symbol is your own by its name. Numbers are read exactly, as the
    reference reads them. A sum stops once its terms no longer count, so its error is estimated.

    The result is an mpmath.mpf. Raises ValueError where the condition of the formula `expression` does not hold.
    """
    names = {symbol: name for name, symbol in symbols.items()}
    wanted = {names.get(symbol, symbol.name): symbol for symbol in expression.free_symbols}
    numbers = {name: exact(name, value) for name, value in {"dividend": 0, **values}.items()}
    if missing := sorted(set(wanted) - set(numbers)):
        raise TypeError(f"missing required keyword {missing[0]!r}")
    for name, number in numbers.items():
        # A barrier that the formula lacks must be absent, and any other term that it lacks would be ignored.
        if name not in wanted and (name not in ALWAYS_SYMBOLS or number != NO_BARRIER.get(name, number)):
            raise ValueError(f"{name} is no symbol of this expression: give it to formula")
        if name in wanted and not (number.is_real and (number.is_positive or not wanted[name].is_positive)):
            requirement = "must be a finite number" + " above zero" * bool(wanted[name].is_positive)
            raise ValueError(complaint(name, requirement, values[name]))
    return _resolved(expression, {symbol: numbers[name] for name, symbol in wanted.items()}, read_bits(digits))


def truncate(expression: Expr, terms: int) -> Expr:
    """The `expression` with each sum written out, as far as the index `terms` on either side of zero.

    The result suits `sympy.lambdify` and `sympy.ccode`. Raises ValueError unless `terms` is a whole number, 0 or more.
    """
    if isinstance(terms, bool) or not isinstance(terms, Integral) or terms < 0:
        raise ValueError(complaint("terms", "must be a whole number, zero or more", terms))

    def written_out(term: Expr, limits: Any) -> Expr:
        index, start, _ = limits
        return sp.Add(*(term.xreplace({index: sp.Integer(at)}) for at in range(max(start, -terms), terms + 1)))

    return expression.replace(InfiniteSum, written_out)

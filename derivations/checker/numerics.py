"""Evaluates derived expressions in mpmath."""

from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any, TypeVar

import mpmath
import sympy as sp

DIGITS = 50
WORKING_DIGITS = 75

T = TypeVar("T")
Number = Any  # a real or complex number of mpmath's
Point = Mapping[sp.Symbol, Any]


def _normal_cdf(z: Number) -> Number:
    return mpmath.erfc(-z / mpmath.sqrt(2)) / 2


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Caches a function of keywords, for each precision."""
    at_precision = cache(lambda _, keywords: function(**dict(keywords)))
    return wraps(function)(lambda **keywords: at_precision(mpmath.mp.prec, frozenset(keywords.items())))


@cache
def _function(expr: sp.Expr) -> tuple[tuple[sp.Symbol, ...], Callable[..., Number]]:
    symbols = tuple(sorted(expr.free_symbols, key=str))
    return symbols, sp.lambdify(symbols, expr, [{"N": _normal_cdf}, "mpmath"], cse=True, docstring_limit=0)


def evaluate(expr: sp.Expr, point: Point) -> Number:
    """At mpmath's current precision. A string is an exact decimal."""
    symbols, function = _function(expr)
    return function(*(mpmath.mpmathify(point[symbol]) for symbol in symbols))


def add_up(term: sp.Expr, index: sp.Symbol, indices: range, point: Point) -> Number:
    return mpmath.fsum(evaluate(term, {**point, index: each}) for each in indices)

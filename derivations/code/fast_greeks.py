"""The fast path's Greeks are the derivatives of the derived prices."""

from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from .. import greeks
from ..checker import Checks, agree, checked, equal, proved
from .loader import fast
from .traced import Traced
from .whole_prices import GREEK_TRADES, fast_greeks

_VARIABLES = dict(zip("xsbrt", sp.symbols("x s b r t", cls=sp.Dummy), strict=True))
_ORIGIN = dict.fromkeys(_VARIABLES.values(), 0)


def _any_function() -> sp.Expr:
    """Up to second order, every smooth function is such a polynomial."""
    pairs = combinations_with_replacement([1, *_VARIABLES.values()], 2)
    return sp.Add(*(sp.Dummy() * first * second for first, second in pairs))


def _derivative(function: sp.Expr, name: str) -> sp.Expr:
    for letter in name:
        function = function.diff(_VARIABLES[letter])
    return function.xreplace(_ORIGIN)


def _held(expr: sp.Expr) -> Traced:
    return Traced(1, lambda: expr)


def _jet(function: sp.Expr) -> Any:
    jets = fast("jets")
    parts = {name: _held(_derivative(function, name)) for name in jets.FIRST_ORDER + jets.SECOND_ORDER}
    return jets.Jet(_held(_derivative(function, "")), parts)


def _carries(jet: Any, function: sp.Expr) -> Checks:
    yield equal(jet.value.expr, _derivative(function, ""))
    for name, part in _jet(function).parts.items():
        yield equal(jet.parts[name].expr, part.expr)


@proved("Sums, products and quotients of jets carry the exact first and second derivatives of any functions.")
def arithmetic() -> Checks:
    f, g, c = _any_function(), _any_function(), sp.Dummy()
    for rule in (lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / b):
        yield from _carries(rule(_jet(f), _jet(g)), rule(f, g))
        yield from _carries(rule(_jet(f), _held(c)), rule(f, c))
        yield from _carries(rule(_held(c), _jet(g)), rule(c, g))


@proved("`chain` is the chain rule to second order, and `with_angle` applies it to a sine and a cosine.")
def chain_rule() -> Checks:
    f, (value, slope, curvature) = _any_function(), sp.symbols("F:3", cls=sp.Dummy)
    start = _derivative(f, "")
    composed = value + slope * (f - start) + curvature * (f - start) ** 2 / 2
    yield from _carries(fast("jets").chain(_jet(f), *map(_held, (value, slope, curvature))), composed)
    sine, cosine = fast("special").with_angle(_jet(f), _held(sp.sin(start)), _held(sp.cos(start)))
    yield from _carries(sine, sp.sin(f))
    yield from _carries(cosine, sp.cos(f))


@checked("The whole program gives all eight Greeks, by images and by residues, with rebates and curved barriers.")
def whole_program() -> Checks:
    for trade, method in GREEK_TRADES:
        result = fast_greeks(trade, method)
        for name, expected in greeks.by_differences(**trade).items():
            yield agree(result[name], expected)

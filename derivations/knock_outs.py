"""Knock-out calls and puts, by integrating the images: Vector Risk's formula, (15.1.1) and (15.1.2)."""

from functools import cache

import sympy as sp
from sympy import Expr

from . import images
from .checker import Checks, equal, proved
from .problem import FLAT, between, ceiling, floor, power, primitive, rate, tau, y
from .sources import chapter, vector_risk
from .sources.notation import IN_LOGS, L, Misprint, log_strike


@cache
def moment() -> Expr:
    """A primitive in y of (S_T / L)**power times term n of the density."""
    return primitive(sp.exp(power * y) * images.term(), y)


def asset_less_strike(antiderivative: Expr, low: Expr, high: Expr) -> Expr:
    """The value of S_T - X, paid if y ends between the limits, from a primitive such as `moment`."""
    asset, cash = (between(antiderivative.subs(power, each), low, high) for each in (1, 0))
    return sp.exp(-rate * tau) * L * (asset - sp.exp(log_strike) * cash)


def call() -> Expr:
    """Term n, for a strike inside the corridor at expiry."""
    return asset_less_strike(moment(), log_strike, ceiling)


def put() -> Expr:
    return -asset_less_strike(moment(), floor, log_strike)


@proved("Any power of the final price integrates against each image in closed form.")
def integral() -> Checks:
    yield equal(moment().diff(y), sp.exp(power * y) * images.term())


@proved("With flat barriers and any limits, so for any strike, this is Vector Risk's formula term by term.")
def vector_risk_formula(misprint: Misprint | None = None) -> Checks:
    low, high = sp.symbols("low high", real=True)
    for phi in (1, -1):
        printed = vector_risk.knock_out(phi, L * sp.exp(low), L * sp.exp(high), misprint)
        yield equal(printed.xreplace(IN_LOGS), phi * asset_less_strike(moment().subs(FLAT), low, high))


@proved("The curved call is (15.1.1), with F in d4.")
def chapter_call(misprint: Misprint | None = None) -> Checks:
    yield equal(chapter.call(misprint).xreplace(IN_LOGS), call())


@proved("The curved put is (15.1.2), with E = L exp(δ2 T).")
def chapter_put(misprint: Misprint | None = None) -> Checks:
    yield equal(chapter.put(misprint).xreplace(IN_LOGS), put())

"""Knock-outs on any power of the final price, from the sine series: Pelsser's (31), (32) and (34)."""

from functools import cache

import sympy as sp
from sympy import Expr

from .checker import Checks, equal, proved
from .knock_outs import asset_less_strike
from .problem import power, primitive, w, y
from .sources import pelsser
from .sources.notation import IN_LOGS, log_strike


@cache
def moment() -> Expr:
    """A primitive in y of (S_T / L)**power times term k of (4)."""
    return primitive(sp.exp(power * y) * pelsser.density, y)


@proved("Any power of the final price integrates against each term of (4) to give (31).")
def integral() -> Checks:
    yield equal(moment().diff(y), sp.exp(power * y) * pelsser.density)
    yield equal(moment(), pelsser.q())


@proved("The call and the put are (32) and (34).")
def call_and_put() -> Checks:
    yield equal(asset_less_strike(moment(), log_strike, w), pelsser.call.xreplace(IN_LOGS))
    yield equal(-asset_less_strike(moment(), 0, log_strike), pelsser.put.xreplace(IN_LOGS))

"""The sources' price levels, and their misprints."""

from enum import Enum, auto

import sympy as sp

from ..problem import w, x

S, X, L, U = sp.symbols("S X L U", positive=True)
log_strike = sp.Symbol("d", real=True)  # ln(X / L)
IN_LOGS = {S: L * sp.exp(x), U: L * sp.exp(w), X: L * sp.exp(log_strike)}
IN_LEVELS = {x: sp.log(S) - sp.log(L), w: sp.log(U) - sp.log(L), log_strike: sp.log(X) - sp.log(L)}


class Misprint(Enum):
    """A formula given one of these is as printed in that one place, and corrected everywhere else."""

    VECTOR_RISK_A7 = auto()
    VECTOR_RISK_MU = auto()
    D4_LEVEL = auto()
    SECOND_Y3 = auto()
    PUT_LIMIT = auto()
    HAUG_EIGHTH_SIGN = auto()
    HAUG_EIGHTH_STRIKE = auto()
    HAUG_NINTH_FACTOR = auto()
    HAUG_LISTED_PUT = auto()

"""The put-call transformations: a call is a put with the spot and the strike swapped, in the other currency."""

import sympy as sp
from sympy import Expr

from . import images, knock_outs
from .checker import Checks, equal, proved
from .images import Source
from .problem import MIRROR, carry, ceiling, floor, mu, n, rate, sigma, tau, w, y
from .sources.notation import IN_LEVELS, IN_LOGS, L, S, U, X, log_strike

# Spot X, strike S, barriers SX/U and SX/L, rate r - b and carry -b. The final price is SX/S_T.
SWAPPED = {**MIRROR, log_strike: w - log_strike, L: (S * X / U).xreplace(IN_LOGS)}
SWAPPED |= {mu: -carry - sigma**2 / 2, rate: rate - carry}


def _call_integrand(source: Source) -> Expr:
    return sp.exp(-rate * tau) * L * (sp.exp(y) - sp.exp(log_strike)) * source.density


@proved("Image by image, C(S, X, L, U, r, b) = P(X, S, SX/U, SX/L, r − b, −b), with the growths swapped and negated.")
def double_barrier() -> Checks:
    direct, mirrored = images.direct(), images.mirrored()
    for source, partner in ((direct, direct.at(-n)), (mirrored, mirrored.at(-n - 1))):
        yield equal(_call_integrand(source), -_call_integrand(partner).xreplace(SWAPPED))
    for put_limit, call_limit in ((floor, ceiling), (ceiling, floor), (log_strike, log_strike)):
        yield equal(w - put_limit.xreplace(SWAPPED), call_limit)


@proved("So the vanilla call is a put, and a down-and-in call is an up-and-in put and the reverse: (15.2.2).")
def single_barrier() -> Checks:
    spot = images.direct().at(0)
    yield equal(_call_integrand(spot), -_call_integrand(spot).xreplace(SWAPPED))
    for own, other in ((floor, ceiling), (ceiling, floor)):
        call, put = _call_integrand(images.reflect(spot, own)), -_call_integrand(images.reflect(spot, other))
        yield equal(call, put.xreplace(SWAPPED))


@proved("Scaling every level scales the value, which gives the second form, X/S P(S, S²/X, S²/H).")
def scaling() -> Checks:
    put = knock_outs.put().xreplace(IN_LEVELS)
    yield equal(put, X / S * put.xreplace({level: level * S / X for level in (S, X, L, U)}))

"""Knock-ins that depend on which barrier is touched first: Pelsser's (35) in closed form."""

from functools import cache

import mpmath
import sympy as sp
from sympy import Expr

from . import first_touch, images
from .checker import Checks, agree, checked, equal, proved, resting_on, zero
from .checker.numerics import add_up, evaluate
from .images import Source
from .problem import (
    EXAMPLE,
    FLAT,
    MIRROR,
    between,
    floor,
    forward,
    free_density,
    mu,
    n,
    power,
    primitive,
    tau,
    w,
    x,
    y,
)
from .sources.notation import log_strike
from .turns import laps, odd_and_even


@cache
def moment(source: Source) -> Expr:
    """A primitive in y of (S_T / L)**power times the density of one side of a turn."""
    return primitive(sp.exp(power * y) * source.density, y)


@resting_on(
    "Duhamel's principle",
    "A turn's density is that of free paths set off from the barrier at the rate of its touches: the integral in (35).",
)
def restarted_paths() -> Checks:
    for turn, index in zip(odd_and_even(), (laps, -laps - 1), strict=True):
        yield zero(forward(turn.inside.density))
        yield zero(forward(turn.beyond.density))
        kink = turn.beyond.density - turn.inside.density
        yield zero(kink.subs(y, floor))
        yield equal(turn.sign * first_touch.flux(kink), first_touch.flux(images.term().subs(n, index)))


@proved("With flat barriers and no drift, that density is the sum of sign(x + 2nw) φ(|x + 2nw| + |y|).")
def without_drift() -> Checks:
    for turn, distance in zip(odd_and_even(), (x + 2 * laps * w, 2 * (laps + 1) * w - x), strict=True):
        for source, size in ((turn.inside, y), (turn.beyond, -y)):
            normal = free_density(sp.S.Zero).subs(y, distance + size)
            yield zero((source.density.subs(FLAT) - normal).subs(mu, 0))


@proved("Any power of the final price integrates against it in closed form.")
def integral() -> Checks:
    for turn in odd_and_even():
        for source in (turn.inside, turn.beyond):
            yield equal(moment(source).diff(y), sp.exp(power * y) * source.density)


@checked("Pelsser's call-if-upper, put-if-lower option in closed form equals (35) by quadrature.")
def against_quadrature() -> Checks:
    point = {**EXAMPLE, w: "0.8", x: "0.35", log_strike: "0.4"}
    expiry, elapsed = mpmath.mpf(point[tau]), sp.Dummy(positive=True)

    def payoff(source: Source, low: Expr, high: Expr, sign: int) -> Expr:
        # Seen from the upper barrier, the price is exp(w - y) and the call is paid below its strike.
        asset, cash = (between(moment(source).subs(power, each), low, high).subs(FLAT) for each in (sign, 0))
        return sign * (sp.exp(log_strike) * cash - (1 if sign > 0 else sp.exp(w)) * asset)

    for sign, strike, frame in ((1, log_strike, {}), (-1, w - log_strike, MIRROR)):
        vanilla = payoff(Source(sp.S.Zero), -sp.oo, strike, sign).xreplace(frame)
        touches = first_touch.flux(images.term()).subs(FLAT).subs(tau, elapsed).xreplace(frame)

        def integrand(time: mpmath.mpf, vanilla: Expr = vanilla, touches: Expr = touches) -> mpmath.mpf:
            density = add_up(touches, n, range(-3, 3), {**point, elapsed: time})
            return density * evaluate(vanilla, {**point, tau: expiry - time}) if time < expiry else 0

        closed_form: Expr = sum(
            turn.sign * (payoff(turn.beyond, -sp.oo, 0, sign) + payoff(turn.inside, 0, strike, sign))
            for turn in odd_and_even()
        )
        with mpmath.workdps(55):
            quadrature = mpmath.quad(integrand, [0, expiry], maxdegree=7)
        yield agree(add_up(closed_form.xreplace(frame), laps, range(4), point), quadrature)

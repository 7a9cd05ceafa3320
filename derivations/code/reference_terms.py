"""The terms and transforms that the reference sums are the derived ones. Its formulas take sympy as it is."""

from itertools import product
from typing import Any

import mpmath
import sympy as sp

from .. import first_touch, knock_ins, poisson, rebates, sine_series, transforms
from ..checker import Checks, agree, checked, equal, proved, zero
from ..checker.algebra import N
from ..first_touch import BY_PULL, pull
from ..images import Source, end_width
from ..problem import (
    MIRROR,
    between,
    ceiling,
    floor,
    k,
    lower_growth,
    mu,
    power,
    primitive,
    rate,
    sigma,
    tau,
    variance,
    w,
    x,
    y,
)
from ..sources.pelsser import theta
from ..turns import odd_and_even
from .loader import other

low, high, offset, slope = sp.symbols("low high offset slope", real=True)
_TILT, _ROOT = (mu - lower_growth) / sigma**2, 1 / sp.sqrt(2 * variance)
_STILL = {mu: 0, lower_growth: 0}


def formulas() -> Any:
    return other("reference._formulas")


def corridor(final_width: sp.Expr = ceiling - floor) -> Any:
    return formulas().Corridor(x, w, final_width, variance, (final_width - w) / (w * variance))


def _image(number: sp.Expr, leg: Any, mirror: bool = False) -> sp.Expr:
    code = formulas()
    weighted = code.image_leg(code.image_distance(number - 1, corridor()), corridor(), leg)
    return code.gaussian_integral(sp, weighted, _ROOT, mirror)


@proved("Each of its images is a discounted power's integral against a turn, on both sides of the barrier.")
def turn_claims() -> Checks:
    leg = formulas().claim_leg(1, x, variance, _TILT, rate * tau, power, floor)
    for turn in odd_and_even():
        for source, side in ((turn.inside, 1), (turn.beyond, -1)):
            for ends in ((low, high), (low, None), (None, high)):
                limits = (
                    floor + side * (side_end if end is None else end)
                    for end, side_end in zip(ends, (-sp.oo, sp.oo), strict=True)
                )
                derived = side * sp.exp(-rate * tau) * between(knock_ins.moment(source), *limits)
                half = leg._replace(slope=side * leg.slope, low=ends[0], high=ends[1])
                yield equal(_image(turn.number, half, mirror=side < 0), derived)


@proved("From the upper barrier, its payoff is the mirror image of the one from the lower.")
def upper_frame() -> Checks:
    upper = formulas().claim_leg(-1, w - x, variance, _TILT.xreplace(MIRROR), rate * tau, power, ceiling)
    lower = formulas().claim_leg(1, x, variance, _TILT, rate * tau, -power, floor)
    yield equal(upper.offset, lower.offset.xreplace(MIRROR) + power * w)
    yield equal(upper.slope, lower.slope.xreplace(MIRROR))


@proved("Its payment at the hit is each turn's discounted value, and for a certain touch that value's limit.")
def turn_rebates() -> Checks:
    leg = formulas().hit_leg(x, variance, _TILT, pull / sigma**2)
    for turn in odd_and_even():
        halves = (leg._replace(slope=side * leg.slope, low=0) for side in (1, -1))
        yield equal(sum(_image(turn.number, half) for half in halves), first_touch.value(turn.beyond))
    certain = formulas().certain_hit(sp, x, lower_growth - mu, BY_PULL[rate], sigma)
    certain = certain.replace(lambda part: part.is_Pow, lambda part: sp.expand(part.base) ** part.exp)
    lone = first_touch.value(Source(x))
    yield equal(sp.exp(certain), lone.xreplace({tail: N(sp.limit(tail.args[0], tau, sp.oo)) for tail in lone.atoms(N)}))


@proved("Its sine series is the Fourier transform of the images, for curved barriers too.")
def survival_modes() -> Checks:
    code, curved = formulas(), corridor(end_width)
    mode = code.mode_leg(sp, k, curved, code.Leg(offset, slope, low, high))
    wave = sp.im(sp.expand_complex(sp.exp(mode.offset + mode.slope * y)))
    density = code.survival_coefficient(sp, k, curved) * sp.exp(-code.survival_curvature(curved) * y**2) * wave
    yield equal(density, sp.exp(offset + slope * y) * poisson.mode().subs(_STILL))


@proved("`exponential_integral` is the integral of a leg.")
def leg_integral() -> Checks:
    code, falling = formulas(), -sp.Dummy(positive=True)
    for leg, end in ((code.Leg(offset, slope, low, high), high), (code.Leg(offset, falling, low, None), sp.oo)):
        antiderivative = primitive(sp.exp(leg.offset + leg.slope * y), y)
        yield equal(code.exponential_integral(sp, leg), between(antiderivative, low, end))


@proved("Its first-touch transform and residues are (19) and the terms of (28).")
def touch_modes() -> Checks:
    code, flat = formulas(), corridor(w)
    yield equal(code.touch_transform(sp, theta, flat), transforms.lower().ratio.subs(mu, 0))
    later = rebates.later(transforms.lower()).subs({mu: 0, rate: sigma**2 * theta**2 / 2})
    yield equal(code.touch_residue(sp, k, theta**2, flat), later)


@proved("The transforms that it inverts are a leg's integrals against Green's function, with barriers and without.")
def price_transforms() -> Checks:
    code, gap, more = formulas(), sp.Dummy(positive=True), sp.Dummy(positive=True)
    payoff, unit = sp.exp(offset + slope * y), {mu: 0, sigma: 1}
    above, below = (primitive((part.top * payoff).subs(unit), y) for part in sine_series.green())
    wronskian = sine_series.green()[0].bottom.subs(unit)
    yield zero(wronskian.diff(y))
    for start, middle, end in (
        (x - gap, x, x + more),
        (x + gap, x + gap, x + gap + more),
        (x - gap - more, x - gap, x - gap),
    ):
        derived = (between(below, start, middle) + between(above, middle, end)) / wronskian.subs(y, 0)
        yield equal(code.survival_transform(sp, theta, corridor(w), code.Leg(offset, slope, start, end)), derived)
    # With no barriers, it is the solution that falls away from a unit source.
    (falling,) = (
        each.subs(unit).subs(x, y) for each in transforms.solutions() if each.subs(unit).has(sp.exp(-theta * x))
    )
    free = falling / -falling.diff(y).subs(y, 0)
    restart = code.restart_transform(sp, theta, code.Leg(offset, slope, low, high))
    yield equal(restart, between(primitive(free * payoff, y), low, high))


@checked("Far out in either tail, a leg's integral is taken from the side that keeps its digits.", "at 25 digits")
def far_tails() -> Checks:
    maths, root = other("reference._maths"), mpmath.mpf(3)
    for gradient, start in product((-60, 0, 60), (-14, -5, -0.5, 4, 13)):
        with maths.exclusive(), maths.mp.workdps(30):
            leg = formulas().Leg(*map(maths.mp.mpf, (0, gradient, start, start + 1)))
            value = other("reference._series").stable_integral(maths.FLOATS, leg, maths.mp.mpf(root))
        with mpmath.workdps(2500):  # enough for the nearer tail to cancel in
            ends = [mpmath.erf(root * end - gradient / (2 * root)) for end in (start, start + 1)]
            expected = mpmath.exp((gradient / (2 * root)) ** 2) * (ends[1] - ends[0]) / 2
        yield agree(value, expected, 25).about((gradient, start))

"""The density of the surviving paths by the method of images, for flat and curved barriers."""

from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from .checker import Checks, equal, holds, positive, proved, resting_on, zero
from .checker.algebra import tidy
from .problem import (
    FLAT,
    backward,
    ceiling,
    floor,
    forward,
    free_density,
    log_kernel,
    lower_growth,
    mu,
    n,
    tau,
    upper_growth,
    variance,
    w,
    x,
    y,
)

end_width = sp.Symbol("w_T", positive=True)
height = sp.Symbol("h", real=True)  # above the lower barrier at expiry
BY_END_WIDTH = {upper_growth: lower_growth + (end_width - w) / tau}


class Source(NamedTuple):
    """A weighted copy of the free density that starts somewhere else."""

    position: Expr
    log_weight: Expr = sp.S.Zero

    @property
    def density(self) -> Expr:
        return free_density(*self)

    def at(self, index: Expr) -> "Source":
        return Source(*(part.subs(n, index) for part in self))


@cache
def _reflection(line: Expr) -> tuple[Source, Source]:
    """Solves for the one other source that equals a given source all along the line."""
    given, other = (Source(*sp.symbols("position log_weight", cls=sp.Dummy)) for _ in range(2))
    gap = given.log_weight + log_kernel(given.position) - other.log_weight - log_kernel(other.position)
    conditions = sp.Poly(tidy(gap.subs(y, line) * tau), tau).coeffs()
    (position,) = set(sp.solve(conditions[-1], other.position)) - {given.position}
    (log_weight,) = sp.solve(conditions[0].subs(other.position, position), other.log_weight)
    return given, Source(position, log_weight)


def reflect(source: Source, line: Expr) -> Source:
    given, image = _reflection(line)
    return Source(*(tidy(part.xreplace(dict(zip(given, source, strict=True)))) for part in image))


@cache
def direct() -> Source:
    """The spot after n pairs of reflections, in the lower barrier and then the upper."""
    position, lap = sp.Dummy(), sp.Dummy(integer=True)
    step = reflect(reflect(Source(position), floor), ceiling)
    stride = step.position - position
    log_weight = sp.summation(sp.expand(step.log_weight.subs(position, x + lap * stride)), (lap, 0, n - 1))
    return Source(x + n * stride, sp.factor(log_weight))


@cache
def mirrored() -> Source:
    return reflect(direct(), floor)


def term() -> Expr:
    """The density is the sum of this over all integers n."""
    return direct().density - mirrored().density


def bridge_exponent(source: Source) -> Expr:
    """The log of a source over the free density, by the end point's height above the lower barrier."""
    exponent = source.log_weight + log_kernel(source.position) - log_kernel(x)
    return sp.factor(exponent.subs(y, floor + height).subs(BY_END_WIDTH))


@proved("Each image solves the forward and the backward equation, with the barriers moving.")
def equations() -> Checks:
    for source in (direct(), mirrored()):
        yield zero(forward(source.density))
        yield zero(backward(source.density))


@proved("The images cancel in pairs where a path ends on either barrier, flat or curved.")
def cancel_at_the_end() -> Checks:
    for growths in (FLAT, {}):
        yield zero(term().subs(y, floor).subs(growths))
        yield zero((direct().at(n + 1).density - mirrored().density).subs(y, ceiling).subs(growths))


@proved("The images cancel in pairs where a path starts on either barrier.")
def cancel_at_the_start() -> Checks:
    yield zero((direct().at(-n).density - mirrored().density).subs(x, 0))
    yield zero((direct().at(-n - 1).density - mirrored().density).subs(x, w))


@resting_on(
    "the maximum principle",
    "The only source inside the corridor is the spot, with weight one, so the sum of the images is the density.",
)
def initial_condition() -> Checks:
    far, laps = sp.Dummy(positive=True), sp.Dummy(integer=True, nonnegative=True)
    yield holds(direct().at(0) == Source(x))
    for above in (direct().at(laps + 1), mirrored().at(-laps - 1)):
        yield positive((above.position - w).subs(w, x + far))
    for below in (direct().at(-laps - 1), mirrored().at(laps)):
        yield positive(-below.position.subs(w, x + far))


@proved("Given where it ends, a path survives with a probability that is free of the drift.")
def bridge() -> Checks:
    exponents = bridge_exponent(direct().at(-n)), bridge_exponent(mirrored())
    yield holds(not any(exponent.has(mu, lower_growth) for exponent in exponents))
    yield equal(exponents[0], -2 * n * (n * w * end_width + w * height - end_width * x) / variance)
    yield equal(exponents[1], -2 * (x + n * w) * (height + n * end_width) / variance)

"""Bounds on what each series leaves out.

The squared width ρ is w × w_T / (σ² T).
"""

from functools import cache

import sympy as sp
from sympy import Expr

from . import images, poisson, rebates, transforms
from .checker import Checks, equal, holds, nonnegative, positive, proved, resting_on
from .images import end_width, height
from .problem import floor, free_density, k, mu, rate, sigma, tau, variance, w, x, y
from .turns import Turn, odd_and_even

width2, decay = sp.symbols("rho kappa", positive=True)
count = sp.Symbol("M", integer=True, nonnegative=True)
square = sp.Symbol("s", real=True)  # (mu' w / sigma²)²
BY_WIDTH2 = {end_width: width2 * variance / w}


def likeliest(turn: Turn) -> Expr:
    """The log probability of a turn at its largest: for a path that starts on a barrier and ends on the lower."""
    return images.bridge_exponent(turn.inside).subs({height: 0, x: 0 if turn.sign > 0 else w}).subs(BY_WIDTH2)


def on_the_barrier(turn: Turn) -> Expr:
    """The log probability of a turn for a path from the spot that ends on the lower barrier."""
    return images.bridge_exponent(turn.inside).subs(height, 0)


def image_tail(terms: Expr) -> Expr:
    """Bounds the probability of the first turn left out, after this many."""
    return sp.exp(-sp.floor(sp.expand(terms**2 / 2)) * width2)


@cache
def mode_tail() -> Expr:
    """Bounds the sum of exp(-decay k²) over k > count: its first term, and an integral under the tangent there."""
    beyond, first = sp.Dummy(positive=True), count + 1
    return sp.exp(-decay * first**2) * (1 + sp.integrate(sp.exp(-2 * decay * first * beyond), (beyond, 0, sp.oo)))


def survival_weight() -> Expr:
    """Bounds (2/w) ∫ f(y) sin(kπy/w) dy, for an exponential f, over the sum of |f| at the two limits."""
    return 2 / (k * sp.pi)


def touch_weight() -> Expr:
    """Term k of `rebates.later`, without its exponentials and its sine."""
    term = rebates.later(transforms.lower()).subs(rate, (square * sigma**4 / w**2 - mu**2) / (2 * sigma**2))
    return sp.simplify(term.subs({tau: 0, mu: 0}) / sp.sin(k * sp.pi * x / w))


def first_mode() -> Expr:
    """Bounds the first sine term of the probability that a bridge survives."""
    return 2 * sp.sqrt(2 * sp.pi / width2) * sp.exp(width2 / 2 - sp.pi**2 / (2 * width2))


@proved("Wherever a path starts and ends, turn N + 1 has a probability of at most exp(−⌊N²/2⌋ ρ).")
def images_left_out() -> Checks:
    far, gap = sp.symbols("far gap", cls=sp.Dummy, nonnegative=True)
    for turn in odd_and_even():
        yield equal(sp.exp(likeliest(turn)), image_tail(turn.number - 1))
        for source, end in ((turn.inside, gap), (turn.beyond, -gap)):
            slack = likeliest(turn) - images.bridge_exponent(source).subs(height, end).subs(BY_WIDTH2)
            yield nonnegative(slack.subs(w, x + far))


@proved("From a given spot, a turn is likeliest for a path that ends on its last barrier.")
def images_left_out_from_a_spot() -> Checks:
    far, gap = sp.symbols("far gap", cls=sp.Dummy, nonnegative=True)
    for turn in odd_and_even():
        for source, end in ((turn.inside, gap), (turn.beyond, -gap)):
            slack = on_the_barrier(turn) - images.bridge_exponent(source).subs(height, end)
            yield nonnegative(slack.subs(BY_WIDTH2).subs(w, x + far))


@resting_on("the integral test", "The sum of exp(−κk²) over k > N is at most exp(−κ(N+1)²) (1 + 1/(2κ(N+1))).")
def modes_left_out() -> Checks:
    beyond, first = sp.Dummy(positive=True), count + 1
    yield nonnegative((first + beyond) ** 2 - (first**2 + 2 * first * beyond))
    yield equal(mode_tail(), sp.exp(-decay * first**2) * (1 + 1 / (2 * decay * first)))


@proved("Each exponential leg of a payoff weighs mode k by at most 2/(kπ) times its size at the two limits.")
def survival_weights() -> Checks:
    slope, wave = sp.Dummy(real=True), k * sp.pi / w
    ripple = (slope * sp.sin(wave * y) - wave * sp.cos(wave * y)) / (slope**2 + wave**2)
    yield equal((sp.exp(slope * y) * ripple).diff(y), sp.exp(slope * y) * sp.sin(wave * y))
    # The primitive's square falls short of the bound's by a sum of squares.
    rest = (ripple.diff(y) / wave) ** 2 + slope**2 / (wave**2 * (slope**2 + wave**2))
    yield equal((survival_weight() * w / 2) ** 2 - ripple**2, rest)


@proved("A touch weighs mode k by at most 4/(kπ) once k²π² ≥ −2 (μ′w/σ²)², whatever the sign of the rate.")
def touch_weights() -> Checks:
    spare = sp.Dummy(nonnegative=True)
    weight = touch_weight().subs(square, spare - (k * sp.pi) ** 2 / 2)
    yield positive(weight)
    yield nonnegative(4 / (k * sp.pi) - weight)


@proved("When ρ is at most 1, no bridge survives with over 1.000001 × 2 √(2π/ρ) exp(ρ/2 − π²/2ρ).")
def closed_corridor() -> Checks:
    start, end = x / w, (y - floor) / end_width
    sines = sp.sin(k * sp.pi * start) * sp.sin(k * sp.pi * end)
    # Both shares are in (0, 1), so the exponent below is negative, and the sines are at most one.
    rest = sp.exp(width2 * ((start - end) ** 2 - 1) / 2 - (k**2 - 1) * sp.pi**2 / (2 * width2))
    yield equal((poisson.mode() / free_density()).subs(BY_WIDTH2), (first_mode() * sines * rest).subs(BY_WIDTH2))
    later = sp.simplify(mode_tail().subs(count, 1) * sp.exp(decay))
    yield positive(-later.diff(decay))
    yield holds(later.subs(decay, sp.pi**2 / 2) < sp.Rational(1, 10**6))

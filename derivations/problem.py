"""The problem that everything is derived from.

The log price, measured from today's lower barrier, starts at x and moves with the drift mu and the volatility sigma.
It is killed on the lines lower_growth * t and w + upper_growth * t. After the time tau it is at y.
"""

import sympy as sp
from sympy import Expr

from .checker import Checks, equal, proved, zero
from .checker.algebra import N, exponential_terms, tidy

x, w, tau, sigma = sp.symbols("x w tau sigma", positive=True)
y, mu, rate, power = sp.symbols("y mu r alpha", real=True)
upper_growth, lower_growth = sp.symbols("delta_1 delta_2", real=True)
n = sp.Symbol("n", integer=True)
k = sp.Symbol("k", integer=True, positive=True)

variance = sigma**2 * tau
carry = mu + sigma**2 / 2
floor, ceiling = lower_growth * tau, w + upper_growth * tau  # the barriers after the time tau

FLAT = {upper_growth: 0, lower_growth: 0}
MIRROR = {x: w - x, y: w - y, mu: -mu, upper_growth: -lower_growth, lower_growth: -upper_growth}
EXAMPLE = {x: "0.17", y: "0.26", w: "0.4", tau: "0.75", sigma: "0.3", mu: "0.02", rate: "0.05"}


def generator(f: Expr) -> Expr:
    return mu * f.diff(x) + sigma**2 * f.diff(x, 2) / 2


def forward(density: Expr) -> Expr:
    """The left side of the forward equation, Pelsser's (3)."""
    return -density.diff(tau) - mu * density.diff(y) + sigma**2 * density.diff(y, 2) / 2


def ageing(f: Expr) -> Expr:
    """The derivative in calendar time. The barriers move on, and with them the origin of x and y."""
    origin = -lower_growth * (f.diff(x) + f.diff(y))
    return origin + (upper_growth - lower_growth) * f.diff(w) - f.diff(tau)


def backward(f: Expr) -> Expr:
    """The left side of the backward equation, Pelsser's (2)."""
    return ageing(f) + generator(f)


def log_kernel(start: Expr) -> Expr:
    return -((y - start - mu * tau) ** 2) / (2 * variance)


def free_density(start: Expr = x, log_weight: Expr = sp.S.Zero) -> Expr:
    """With no barriers."""
    return sp.exp(log_weight + log_kernel(start)) / sp.sqrt(2 * sp.pi * variance)


def primitive(integrand: Expr, variable: sp.Symbol) -> Expr:
    """Of a sum of exponentials whose exponents are linear or quadratic. Claims differentiate each result back."""
    total = sp.S.Zero
    for coefficient, exponent in exponential_terms(integrand):
        slope, bend = tidy(exponent.diff(variable)), tidy(-exponent.diff(variable, 2))
        if bend == 0:
            total += coefficient * sp.exp(exponent) / slope
        else:
            centre = tidy(variable + slope / bend)
            mass = sp.exp(tidy(exponent.subs(variable, centre))) * sp.sqrt(2 * sp.pi / bend)
            total += coefficient * mass * N(sp.sqrt(bend) * (variable - centre))
    return total


def between(antiderivative: Expr, low: Expr, high: Expr) -> Expr:
    return antiderivative.xreplace({y: sp.sympify(high)}) - antiderivative.xreplace({y: sp.sympify(low)})


@proved("With no barriers, the normal density solves both equations, has mass one, and gives the forward price.")
def free_motion() -> Checks:
    yield zero(forward(free_density()))
    yield zero(backward(free_density()))
    for payoff, expectation in ((1, 1), (sp.exp(y), sp.exp(x + carry * tau))):
        antiderivative = primitive(payoff * free_density(), y)
        yield equal(antiderivative.diff(y), payoff * free_density())
        yield equal(between(antiderivative, -sp.oo, sp.oo), expectation)

"""The Greeks, by differentiating the series term by term."""

from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import sympy as sp
from sympy import Expr

from . import knock_outs, power_payoffs, prices
from .checker import Checks, agree, checked, equal, proved, zero
from .checker.numerics import DIGITS, Number, add_up, remembered
from .problem import FLAT, lower_growth, mu, n, power, rate, sigma, tau, upper_growth, w, y
from .sources.notation import IN_LEVELS, L, S, U, X, log_strike

dividend = sp.Symbol("q", real=True)
KEYWORDS = {
    S: "spot",
    X: "strike",
    L: "lower",
    U: "upper",
    tau: "expiry",
    rate: "rate",
    dividend: "dividend",
    sigma: "vol",
    lower_growth: "lower_growth",
    upper_growth: "upper_growth",
}
VARIABLES = {
    "delta": (S,),
    "gamma": (S, S),
    "vega": (sigma,),
    "rho": (rate,),
    "dividend_rho": (dividend,),
    "vanna": (S, sigma),
    "volga": (sigma, sigma),
}
CURVED_CALL = {"spot": 100, "strike": 97, "lower": 70, "upper": 140, "expiry": "0.5", "rate": "0.05", "vol": "0.25"}
CURVED_CALL |= {"dividend": "0.02", "lower_growth": "0.06", "upper_growth": "-0.03"}


def in_levels(term: Expr) -> Expr:
    return term.xreplace({**IN_LEVELS, mu: rate - dividend - sigma**2 / 2})


def greek(name: str, value: Expr) -> Expr:
    if name == "theta":
        return lower_growth * L * value.diff(L) + upper_growth * U * value.diff(U) - value.diff(tau)
    for variable in VARIABLES[name]:
        value = value.diff(variable)
    return value


@remembered
@remembered
def by_differences(value: Callable[..., Number] = prices.value, **keywords: Any) -> dict[str, Number]:
    """The Greeks of a function like `prices.value`, by central differences that are good to 50 digits."""
    with mpmath.workdps(2 * DIGITS + 30):
        terms, step = prices.terms_of(keywords), mpmath.mpf(10) ** (-DIGITS // 2 - 3)

        @cache
        def moved(sign: int, *variables: sp.Symbol) -> Number:
            changes = {KEYWORDS[each]: terms[KEYWORDS[each]] + sign * step for each in variables}
            return value(**terms | changes)

        def aged(time: Number) -> Number:
            levels = {side: terms[side] * mpmath.exp(terms[f"{side}_growth"] * time) for side in ("lower", "upper")}
            return value(**terms | levels | {"expiry": terms["expiry"] - time})

        def bend(*variables: sp.Symbol) -> Number:
            return (moved(1, *variables) + moved(-1, *variables) - 2 * moved(0)) / step**2

        def derivative(first: sp.Symbol, second: sp.Symbol | None = None) -> Number:
            if second is None:
                return (moved(1, first) - moved(-1, first)) / (2 * step)
            return bend(first) if first == second else (bend(first, second) - bend(first) - bend(second)) / 2

        results = {name: derivative(*variables) for name, variables in VARIABLES.items()}
        return {"value": moved(0), "theta": (aged(step) - aged(-step)) / (2 * step), **results}


def _black_scholes(value: Expr) -> Expr:
    diffusion = sigma**2 * S**2 * greek("gamma", value) / 2
    return greek("theta", value) + (rate - dividend) * S * greek("delta", value) + diffusion - rate * value


@proved("Theta, delta and gamma of each term satisfy the pricing equation, in both series, with the barriers moving.")
def pricing_equation() -> Checks:
    # A price is a sum of such primitives, each at a price level that is fixed today: a strike, or a barrier at expiry.
    unit = sp.exp(-rate * tau) * L**power
    yield zero(_black_scholes(in_levels(unit * knock_outs.moment().subs(y, log_strike))))
    mode = power_payoffs.moment().subs({y: log_strike, w: sp.Dummy(positive=True)})
    yield zero(_black_scholes(in_levels(unit * mode)).subs(FLAT))


@proved("The Greeks follow from derivatives in log spot, volatility, carry and the rate at a fixed carry.")
def change_of_variables() -> Checks:
    log_spot, carry = sp.symbols("x b", cls=sp.Dummy)
    # An exponential stands for any smooth function, as the rules are linear with derivatives of any size.
    weights = sp.symbols("a:4", cls=sp.Dummy)
    inner = sp.exp(sp.Matrix(weights).dot([log_spot, sigma, carry, rate]))
    back = {log_spot: sp.log(S), carry: rate - dividend}
    rules = {
        "delta": inner.diff(log_spot) / S,
        "gamma": (inner.diff(log_spot, 2) - inner.diff(log_spot)) / S**2,
        "vanna": inner.diff(log_spot, sigma) / S,
        "rho": inner.diff(rate) + inner.diff(carry),
        "dividend_rho": -inner.diff(carry),
    }
    for name, rule in rules.items():
        yield equal(greek(name, inner.subs(back)), rule.subs(back))


@checked("Summing the differentiated terms gives the derivatives of the sum, for all eight Greeks of a curved call.")
def term_by_term() -> Checks:
    expected, term = by_differences(**CURVED_CALL), in_levels(knock_outs.call())
    point = {symbol: CURVED_CALL[name] for symbol, name in KEYWORDS.items()}
    for name in ("theta", *VARIABLES):
        yield agree(add_up(greek(name, term), n, range(-3, 4), point), expected[name])

"""Pelsser (1997), "Pricing Double Barrier Options: An Analytical Approach". His l is w, and each series is term k."""

import sympy as sp
from sympy import Expr, cos, exp, pi, sin, sinh

from ..problem import k, mu, power, rate, sigma, tau, w, x, y
from .notation import L, X, log_strike

theta = sp.Symbol("theta")
tilt = mu / sigma**2
decay = (mu**2 / sigma**2 + k**2 * pi**2 * sigma**2 / w**2) / 2  # lambda_k

density = exp(tilt * (y - x)) * 2 / w * exp(-decay * tau) * sin(k * pi * x / w) * sin(k * pi * y / w)  # (4)


def theta_at(v: Expr) -> Expr:
    return sp.sqrt(mu**2 + 2 * sigma**2 * v) / sigma**2


upper_transform = exp(tilt * (w - x)) * sinh(theta * x) / sinh(theta * w)  # (12)
lower_transform = exp(-tilt * x) * sinh(theta * (w - x)) / sinh(theta * w)  # (19)

_upper_wave = exp(tilt * (w - x)) * sigma**2 / w**2 * k * pi * sin(k * pi * (w - x) / w)
_lower_wave = exp(-tilt * x) * sigma**2 / w**2 * k * pi * sin(k * pi * x / w)
upper_density, lower_density = _upper_wave * exp(-decay * tau), _lower_wave * exp(-decay * tau)  # (18), (20)


def rebates(drift: Expr) -> tuple[tuple[Expr, Expr], tuple[Expr, Expr]]:
    """(27) and (28) for mu' = drift, or (23) for mu itself: the closed part, and term k of what is subtracted."""
    decay_prime, root = decay.subs(mu, drift), {theta: drift / sigma**2}
    later = exp(-decay_prime * tau) / decay_prime
    return (upper_transform.subs(root), _upper_wave * later), (lower_transform.subs(root), _lower_wave * later)


mu_prime = sp.sqrt(mu**2 + 2 * sigma**2 * rate)  # (26)


def q(alpha: Expr = power, end: Expr = y) -> Expr:
    """(31)."""
    slope, wave = tilt + alpha, k * pi / w
    bracket = (slope * sin(wave * end) - wave * cos(wave * end)) / (slope**2 + wave**2)
    return 2 / w * exp(tilt * (end - x) + alpha * end - decay * tau) * sin(wave * x) * bracket


call = exp(-rate * tau) * (L * (q(1, w) - q(1, log_strike)) - X * (q(0, w) - q(0, log_strike)))  # (32)
put = exp(-rate * tau) * (X * (q(0, log_strike) - q(0, 0)) - L * (q(1, log_strike) - q(1, 0)))  # (34)


def radicand(epsilon: Expr) -> Expr:
    """The square of the number of terms, by (36)."""
    return (-2 * sp.log(epsilon) / tau - mu**2 / sigma**2) / (pi**2 * sigma**2 / w**2)

"""Vector Risk (2017), "Double Barrier Option", section 2."""

import sympy as sp
from sympy import Expr

from ..checker.algebra import N
from ..problem import carry, n, rate, sigma, tau
from .notation import L, Misprint, S, U, X


def knock_out(phi: int, alpha: Expr, beta: Expr, misprint: Misprint | None = None) -> Expr:
    """Term n. A call has phi = 1 and the limits max(X, L), U; a put has phi = -1 and the limits L, min(X, U)."""
    deviation = sigma * sp.sqrt(tau)
    mu = (carry - (sigma**2 if misprint == Misprint.VECTOR_RISK_MU else sigma**2 / 2)) / sigma**2
    ratios = [S * U ** (2 * n) / (limit * L ** (2 * n)) for limit in (alpha, beta)]
    ratios += [L ** (2 * n + 2) / (limit * S * U ** (2 * n)) for limit in (alpha, beta)]
    if misprint == Misprint.VECTOR_RISK_A7:
        ratios[3] = L ** (2 * n + 1) / (beta * S * U**2)
    odd = [(sp.log(ratio) + (carry + sigma**2 / 2) * tau) / deviation for ratio in ratios]

    def braces(exponent: Expr, arguments: list[Expr]) -> Expr:
        first, second, third, fourth = map(N, arguments)
        return (U**n / L**n) ** exponent * (first - second) - (L ** (n + 1) / (S * U**n)) ** exponent * (third - fourth)

    asset = S * sp.exp((carry - rate) * tau) * braces(2 * (mu + 1), odd)
    return phi * (asset - X * sp.exp(-rate * tau) * braces(2 * mu, [a - deviation for a in odd]))

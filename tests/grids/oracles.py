"""Slow, plain methods that share no code with the grids. All price on a spot of 100."""

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp
from scipy.special import ndtr


def dense_quadrature(checks, rate, dividend, vol, strike, lower, upper, rebate_lower, rebate_upper):
    """A knock-out call that expires at the last of `checks`, with rebates at the hit, by one Gauss-Legendre rule."""
    nodes, weights = legendre.leggauss(300)
    low, high = np.log(lower / 100), np.log(upper / 100)

    def rule(start):
        return start + (high - start) * (nodes + 1) / 2, (high - start) * weights / 2

    y, w = rule(max(low, np.log(strike / 100)))
    values, steps = 100 * np.exp(y) - strike, np.diff(checks, prepend=0)
    for index in range(len(steps) - 1, -1, -1):
        x, next_w = rule(low) if index else (np.zeros(1), None)
        mean, deviation = x + (rate - dividend - vol**2 / 2) * steps[index], vol * np.sqrt(steps[index])
        density = np.exp(-(((y - mean[:, None]) / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
        rebates = rebate_lower * ndtr((low - mean) / deviation) + rebate_upper * ndtr((mean - high) / deviation)
        values, y, w = np.exp(-rate * steps[index]) * (density @ (w * values) + rebates), x, next_w
    return values[0]


def galerkin(levels, pillars, strike, lower, upper, degree=48):
    """A knock-out call on curves that are smooth between `pillars`, by a Legendre expansion of the density and a
    stiff ODE solver. `levels(t)` is the instantaneous (rate, dividend, variance)."""
    low, half = np.log(lower / 100), np.log(upper / lower) / 2
    basis = np.eye(degree + 2, degree) - np.eye(degree + 2, degree, -2)  # each vanishes on both barriers
    nodes, weights = legendre.leggauss(degree + 20)
    shapes, slopes = legendre.legval(nodes, basis), legendre.legval(nodes, legendre.legder(basis)) / half
    mass = shapes * weights @ shapes.T
    transport, spread = (np.linalg.solve(mass, slopes * weights @ other.T) for other in (shapes, slopes))

    def generator(time, _=None):
        rate, dividend, variance = levels(time)
        return (rate - dividend - variance / 2) * transport - variance / 2 * spread - rate * np.eye(degree)

    density = np.linalg.solve(mass, legendre.legval(-low / half - 1, basis))
    for span in zip([0, *pillars], pillars, strict=False):
        solution = solve_ivp(
            lambda t, c: generator(t) @ c, span, density, "Radau", jac=generator, rtol=1e-9, atol=1e-11
        )
        density = solution.y[:, -1]
    edge = (np.log(strike / 100) - low) / half - 1
    points = edge + (1 - edge) * (nodes + 1) / 2
    payoff = 100 * np.exp(low + half * (points + 1)) - strike
    return density @ legendre.legval(points, basis) @ (payoff * weights * (1 - edge) / 2)

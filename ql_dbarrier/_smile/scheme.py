"""One time step in log spot x and relative variance w, backward or forward, compiled.

A step's operator, times its length, is A = in_x[0]·w + in_x[1] + in_w[0] + in_x[2]·in_w[1], each part tridiagonal and
held as three bands. It acts on arrays with a row for each x and a column for each w. X is the first two parts, and W
the third.
"""

import numpy as np

from .._market.curves import Floats
from .kernels import compiled

ACCURATE, CAUTIOUS = 1 - 0.5**0.5, 0.5 + 3**0.5 / 6
"""Two choices of θ. The first is the least that is stable with a mixed derivative, and damps a payoff's jump. The
second is stable too where the carry crosses many cells in a step with little variance (in 't Hout and Foulon 2010)."""


@compiled
def fill_stencils(x: Floats, stencils: Floats, edges: Floats) -> None:
    """S ∂/∂S and ½ S² ∂²/∂S², which are exact for cash and for the asset, and the edges of the nodes' cells."""
    size = len(x)
    edges[0], edges[size] = x[0], x[size - 1]
    for i in range(1, size):
        edges[i] = (x[i - 1] + x[i]) / 2
    for i in range(1, size - 1):
        below, above = -np.expm1(x[i - 1] - x[i]), np.expm1(x[i + 1] - x[i])
        # Without a weight on the node itself, which beside a tiny cell would be unstable where the variance is zero.
        slope = 1 / (below + above)
        stencils[0, 0, i], stencils[0, 1, i], stencils[0, 2, i] = -slope, 0.0, slope
        stencils[1, 0, i], stencils[1, 2, i] = slope / below, slope / above
        stencils[1, 1, i] = -slope / below - slope / above


@compiled
def fill_operators(
    stencils: Floats, variances: Floats, carry: float, pace: float, of_w: Floats, in_x: Floats, in_w: Floats
) -> None:
    """`variances` accrue over the step at w = 1. `of_w` is w's own operator and its part of the mixed one."""
    for i in range(len(variances)):
        root = np.sqrt(variances[i])
        for k in range(3):
            in_x[0, k, i] = variances[i] * stencils[1, k, i]
            in_x[1, k, i], in_x[2, k, i] = carry * stencils[0, k, i], root * stencils[0, k, i]
    root = np.sqrt(pace)
    for k in range(3):
        for j in range(of_w.shape[2]):
            in_w[0, k, j], in_w[1, k, j] = pace * of_w[0, k, j], root * of_w[1, k, j]


@compiled
def transpose(bands: Floats) -> None:
    """Of each tridiagonal matrix, in place."""
    for part in range(len(bands)):
        for i in range(bands.shape[2] - 1):
            bands[part, 2, i], bands[part, 0, i + 1] = bands[part, 0, i + 1], bands[part, 2, i]


@compiled
def add_product(in_x: Floats, in_w: Floats, w: Floats, share: float, u: Floats, out: Floats) -> None:
    """Adds share·A u to the inner rows."""
    size, count = u.shape
    level, slope = np.zeros(count + 2), np.zeros(count + 2)
    for i in range(1, size - 1):
        d0, d1, d2 = in_x[0, 0, i], in_x[0, 1, i], in_x[0, 2, i]
        a0, a1, a2 = in_x[1, 0, i], in_x[1, 1, i], in_x[1, 2, i]
        m0, m1, m2 = in_x[2, 0, i], in_x[2, 1, i], in_x[2, 2, i]
        for j in range(count):
            p, q, r = u[i - 1, j], u[i, j], u[i + 1, j]
            out[i, j] += share * ((d0 * p + d1 * q + d2 * r) * w[j] + a0 * p + a1 * q + a2 * r)
            level[j + 1], slope[j + 1] = q, m0 * p + m1 * q + m2 * r
        for j in range(count if count > 1 else 0):
            own = in_w[0, 0, j] * level[j] + in_w[0, 1, j] * level[j + 1] + in_w[0, 2, j] * level[j + 2]
            mixed = in_w[1, 0, j] * slope[j] + in_w[1, 1, j] * slope[j + 1] + in_w[1, 2, j] * slope[j + 2]
            out[i, j] += share * (own + mixed)


@compiled
def _factor(theta: float, in_x: Floats, w: Floats, pivots: Floats, upper: Floats) -> None:
    """1 − θX, for `_solve_in_x`."""
    size, count = pivots.shape
    for j in range(count):
        upper[0, j] = 0.0
    for i in range(1, size - 1):
        d0, d1, d2 = in_x[0, 0, i], in_x[0, 1, i], in_x[0, 2, i]
        a0, a1, a2 = in_x[1, 0, i], in_x[1, 1, i], in_x[1, 2, i]
        for j in range(count):
            pivot = 1 / (1 - theta * (d1 * w[j] + a1 + (d0 * w[j] + a0) * upper[i - 1, j]))
            pivots[i, j], upper[i, j] = pivot, theta * (d2 * w[j] + a2) * pivot


@compiled
def _solve_in_x(theta: float, in_x: Floats, w: Floats, pivots: Floats, upper: Floats, u: Floats) -> None:
    """Divides by 1 − θX, which leaves the first and last rows as they are."""
    size, count = u.shape
    for i in range(1, size - 1):
        d0, a0 = theta * in_x[0, 0, i], theta * in_x[1, 0, i]
        for j in range(count):
            u[i, j] = (u[i, j] + (d0 * w[j] + a0) * u[i - 1, j]) * pivots[i, j]
    for i in range(size - 2, 0, -1):
        for j in range(count):
            u[i, j] += upper[i, j] * u[i + 1, j]


@compiled
def _solve_in_w(theta: float, in_w: Floats, u: Floats) -> None:
    """Divides by 1 − θW."""
    size, count = u.shape
    upper = np.zeros(count + 1)
    for j in range(count):
        back, before = theta * in_w[0, 0, j], max(j - 1, 0)
        pivot = 1 / (1 - theta * in_w[0, 1, j] - back * upper[j])
        upper[j + 1] = theta * in_w[0, 2, j] * pivot
        for i in range(size):
            u[i, j] = (u[i, j] + back * u[i, before]) * pivot
    for j in range(count - 2, -1, -1):
        back = upper[j + 1]
        for i in range(size):
            u[i, j] += back * u[i, j + 1]


@compiled
def step_back(theta: float, u: Floats, in_x: Floats, in_w: Floats, w: Floats, ends: Floats, work: Floats) -> None:
    """Hundsdorfer and Verwer's scheme, in place. The first and last rows become `ends`. `work` is four times `u`.

    With P = (1 − θX)(1 − θW), it adds k = P⁻¹ A u, and then P⁻¹ (A u + ½ A k − k).
    """
    size, count = u.shape
    pivots, upper, rate, change = work[0], work[1], work[2], work[3]
    flat_change, flat_rate, flat_u = change.ravel(), rate.ravel(), u.ravel()
    _factor(theta, in_x, w, pivots, upper)
    for n in range(size * count):
        flat_rate[n], flat_change[n] = 0.0, 0.0
    for stage in range(2):
        add_product(in_x, in_w, w, 0.5 if stage else 1.0, change if stage else u, rate)
        for n in range(size * count):
            flat_change[n] = flat_rate[n] - flat_change[n]
        for side in range(2):
            i = side * (size - 1)
            for j in range(count):
                change[i, j] = ends[side, j] - u[i, j]
                for k in range(max(1 - j, 0), min(count + 1 - j, 3)):
                    change[i, j] -= theta * in_w[0, k, j] * (ends[side, j + k - 1] - u[i, j + k - 1])
        _solve_in_x(theta, in_x, w, pivots, upper, change)
        _solve_in_w(theta, in_w, change)
        for n in range(size * count):
            flat_u[n] += flat_change[n]


@compiled
def half_step_forward(
    theta: float, density: Floats, in_x: Floats, in_w: Floats, w: Floats, middle: Floats, work: Floats
) -> None:
    """Makes `middle` the density half way through a step, such that the step adds A times it.

    The operators come transposed. This is the transpose of the step back, and so as stable. The same scheme on the
    transposed operators is not.
    """
    size, count = density.shape
    pivots, upper, first = work[0], work[1], work[2]
    _factor(theta, in_x, w, pivots, upper)
    for i in range(size):
        for j in range(count):
            first[i, j] = density[i, j] if 0 < i < size - 1 else 0.0
    _solve_in_w(theta, in_w, first)
    _solve_in_x(theta, in_x, w, pivots, upper, first)
    for i in range(size):
        for j in range(count):
            middle[i, j] = 2 * density[i, j] - first[i, j] if 0 < i < size - 1 else 0.0
    add_product(in_x, in_w, w, 0.5, first, middle)
    _solve_in_w(theta, in_w, middle)
    _solve_in_x(theta, in_x, w, pivots, upper, middle)


@compiled
def finish_step_forward(density: Floats, in_x: Floats, in_w: Floats, w: Floats, middle: Floats) -> None:
    """What leaves the inner rows stays in the first and the last."""
    size, count = density.shape
    add_product(in_x, in_w, w, 1.0, middle, density)
    for side in range(2):
        i, inner, k = side * (size - 1), 1 + side * (size - 3), 2 - 2 * side
        for j in range(count):
            density[i, j] += (in_x[0, k, i] * w[j] + in_x[1, k, i]) * middle[inner, j]
            for n in range(max(1 - j, 0), min(count + 1 - j, 3)):
                density[i, j] += in_x[2, k, i] * in_w[1, n, j] * middle[inner, j + n - 1]


@compiled
def _add_cell_variances(y: Floats, table: Floats, edges: Floats, offset: float, weight: float, out: Floats) -> None:
    """The harmonic mean over each cell, which stays right where the variance varies faster than the cells."""
    at, before = 0, 0.0
    for i in range(len(edges)):
        point, stride = edges[i] - offset, 16 if i else 256
        while stride:
            while at + stride < len(y) - 1 and y[at + stride] < point:
                at += stride
            stride //= 4
        # A monotone cubic: with straight lines, gamma would ripple as the edges pass the nodes.
        left, right, width = max(at - 1, 0), min(at + 2, len(y) - 1), y[at + 1] - y[at]
        rise, share = table[at + 1] - table[at], min(max((point - y[at]) / width, 0.0), 1.0)
        first = min((table[at + 1] - table[left]) * width / (y[at + 1] - y[left]), 2 * rise) - rise
        last = min((table[right] - table[at]) * width / (y[right] - y[at]), 2 * rise) - rise
        total = table[at] + rise * (point - y[at]) / width + share * (1 - share) * (first - share * (first + last))
        if i:
            out[i - 1] += weight * (edges[i] - edges[i - 1]) / (total - before)
        before = total


@compiled
def fill_variances(
    y: Floats,
    tables: Floats,
    table_days: Floats,
    start: float,
    end: float,
    edges: Floats,
    offset: float,
    accrual: float,
    out: Floats,
) -> None:
    """What each cell accrues from one day to another, over which the clock accrues `accrual`.

    A table is the integral of the reciprocal of the relative variance, on the nodes `y`, and holds from one of
    `table_days` to the next. The cells' edges are at y = `edges - offset`.
    """
    for i in range(len(out)):
        out[i] = 0.0
    row, beyond = 0, len(tables)
    while beyond - row > 1:
        middle = (row + beyond) // 2
        row, beyond = (middle, beyond) if table_days[middle] <= start + 1e-9 * (end - start) else (row, middle)
    day = start
    while day < end:
        is_last = row == len(tables) - 1 or table_days[row + 1] >= end - 1e-9 * (end - start)
        until = end if is_last else table_days[row + 1]
        _add_cell_variances(y, tables[row], edges, offset, accrual * (until - day) / (end - start), out)
        day, row = until, row + 1


@compiled
def fill_lagrange_weights(nodes: Floats, point: float, weights: Floats) -> int:
    """On so many nodes around a point, or on all if there are fewer. Returns the place of the first."""
    count, below, above = min(len(weights), len(nodes)), 0, len(nodes)
    point = min(max(point, nodes[0]), nodes[-1])
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if nodes[middle] < point else (below, middle)
    first = min(max(below + 1 - count // 2, 0), len(nodes) - count)
    for k in range(len(weights)):
        weights[k] = 1.0 if k < count else 0.0
        for other in range(count if k < count else 0):
            if other != k:
                weights[k] *= (point - nodes[first + other]) / (nodes[first + k] - nodes[first + other])
    return first

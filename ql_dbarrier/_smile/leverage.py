"""Stochastic local volatility: the leverage that keeps the vanillas of a local volatility under a random variance.

Spot's variance is a(y)·w / E[w | y], and the expectation comes from stepping the joint density forward (Ren, Madan and
Qian 2007). The forward step is the transpose of the backward one, and summed over w is that of the local volatility.
"""

import math
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .dupire import WIDEST
from .kernels import compiled
from .scheme import (
    ACCURATE,
    fill_lagrange_weights,
    fill_operators,
    fill_stencils,
    fill_variances,
    finish_step_forward,
    half_step_forward,
    transpose,
)
from .stencils import interpolated

_CELLS_A_SIDE, _REACH = 26, 4.8  # on the coarsest grid, y is at core·sinh(u), with u evenly spaced out to the reach
_CORE = 0.6  # deviations
_SMOOTHING = 1e-7  # where less probability than this is on a node, E[w | y] follows that of its neighbours
_LEAST_MEAN = 2e-3
START, END, ACCRUAL, PACE, MIXING, CORE, PAID = range(7)
"""The columns of a table of steps. `PAID` is the share of the forward that a dividend takes at the step's end."""


class Density(NamedTuple):
    """The probability of each node."""

    y: Floats
    joint: Floats  # by y and by w
    local: Floats
    """A column for the local volatility alone, on the same steps. It tells what the leverage fails to undo."""

    @classmethod
    def today(cls, level: int, count: int, start: int) -> "Density":
        size = 2 * _CELLS_A_SIDE * level + 1
        density = cls(np.zeros(size), np.zeros((size, count)), np.zeros((size, 1)))
        density.joint[size // 2, start] = density.local[size // 2, 0] = 1.0
        return density

    def misses(self, readings: Floats) -> Floats:
        """The vanillas less those of the local volatility, in the units of `dupire`."""
        excess, gaps = self.joint.sum(axis=1) - self.local[:, 0], np.diff(np.exp(self.y))
        puts = np.append(0.0, (excess.cumsum()[:-1] * gaps).cumsum())
        calls = np.append((excess[:0:-1].cumsum() * gaps[::-1]).cumsum()[::-1], 0.0)
        put, call = interpolated(self.y, np.column_stack([puts, calls]), readings).T
        return np.where(readings < 0, put, call) * np.exp(-readings / 2)


def cores_for(variances: Floats) -> Floats:
    """The nodes spread out at each fourfold variance. Those fit for the first day would make later steps unstable."""
    return _CORE * 2 ** np.floor(np.log2(np.maximum(variances, 1e-16)) / 2)


def tabulated(y: Floats, log_variances: Floats) -> Floats:
    """For each row, the integral of the reciprocal of the variance from y = 0."""
    tables = np.empty(log_variances.shape)
    _integrate_rows(y, np.exp((log_variances[:, 1:] + log_variances[:, :-1]) / -2), tables)
    return tables


@compiled
def _integrate_rows(y: Floats, rows: Floats, out: Floats) -> None:
    for row in range(len(rows)):
        _integrate(y, rows[row], out[row])


@compiled
def _integrate(y: Floats, cells: Floats, out: Floats) -> None:
    """Outward from the middle, where most digits are needed."""
    middle = 0
    while y[middle] < 0:
        middle += 1
    out[middle] = 0.0
    for i in range(middle, len(y) - 1):
        out[i + 1] = out[i] + cells[i] * (y[i + 1] - y[i])
    for i in range(middle, 0, -1):
        out[i - 1] = out[i] - cells[i - 1] * (y[i] - y[i - 1])


@compiled
def advance(
    y: Floats,
    joint: Floats,
    local: Floats,
    steps: Floats,
    fine: Floats,
    slices: Floats,
    slice_days: Floats,
    w: Floats,
    operators: Floats,
    tables: Floats,
) -> None:
    """Takes a `Density` through the steps in place, and fills a table for each: the integral of E[w | y] / a."""
    size, count = joint.shape
    stencils, edges, cells = np.zeros((2, 3, size)), np.zeros(size + 1), np.zeros(size)
    levered, means, reciprocals = np.zeros(size), np.zeros(size), np.zeros(len(fine) - 1)
    in_x, in_w, work = np.zeros((3, 3, size)), np.zeros((2, 3, count)), np.zeros((4, size, count))
    one, still, local_work = np.ones(1), np.zeros((2, 3, 1)), np.zeros((4, size, 1))
    middle, local_middle, core = joint.copy(), local.copy(), 0.0
    for n in range(len(steps)):
        step = steps[n]
        if step[CORE] != core:
            core = step[CORE]
            _regrid(y, joint, local, core, 0.0)
            fill_stencils(y, stencils, edges)
            middle = joint.copy()
        fill_variances(fine, slices, slice_days, step[START], step[END], edges, 0.0, step[ACCRUAL], cells)
        for _ in range(2):  # It predicts the density half way, and then corrects.
            _fill_conditional_means(middle, w, means)
            for i in range(size):
                levered[i] = cells[i] / means[i]
            fill_operators(stencils, levered, 0.0, step[PACE], operators[int(step[MIXING])], in_x, in_w)
            transpose(in_x)
            transpose(in_w)
            half_step_forward(ACCURATE, joint, in_x, in_w, w, middle, work)
        finish_step_forward(joint, in_x, in_w, w, middle)

        fill_operators(stencils, cells, 0.0, 0.0, still, in_x, still)
        transpose(in_x)
        half_step_forward(ACCURATE, local, in_x, still, one, local_middle, local_work)
        finish_step_forward(local, in_x, still, one, local_middle)

        _fill_reciprocals(fine, slices, slice_days, step[START], step[END], y, means, reciprocals)
        _integrate(fine, reciprocals, tables[n])
        if step[PAID]:
            _regrid(y, joint, local, core, step[PAID])


@compiled
def _fill_reciprocals(
    fine: Floats, slices: Floats, slice_days: Floats, start: float, end: float, y: Floats, means: Floats, out: Floats
) -> None:
    """E[w | y] / a in each fine cell, with a averaged from one day to another."""
    for i in range(len(out)):
        out[i] = 0.0
    for row in range(len(slices)):
        share = (min(end, slice_days[row + 1]) - max(start, slice_days[row])) / (end - start)
        for i in range(len(out) if share > 0 else 0):
            out[i] += share * (fine[i + 1] - fine[i]) / (slices[row, i + 1] - slices[row, i])
    at = 0
    for i in range(len(out)):
        point = (fine[i] + fine[i + 1]) / 2
        while at < len(y) - 2 and y[at + 1] < point:
            at += 1
        share = min(max((point - y[at]) / (y[at + 1] - y[at]), 0.0), 1.0)
        out[i] = (means[at] + share * (means[at + 1] - means[at])) / out[i]


@compiled
def _regrid(y: Floats, joint: Floats, local: Floats, core: float, paid: float) -> None:
    """Moves the probabilities to the nodes for this core, through any dividend, by way of their running sums."""
    size, count = joint.shape
    half, reach = size // 2, min(_REACH, math.asinh(WIDEST / core))
    if y[-1] == core * math.sinh(reach) and not paid:
        return
    edges, sums, weights = np.zeros(size + 1), np.zeros((size + 1, count + 1)), np.zeros(4)
    is_a_point = local[half, 0] == 1
    for i in range(size):
        edges[i + 1] = (y[i] + y[min(i + 1, size - 1)]) / 2
        for j in range(count + 1):
            sums[i + 1, j] = sums[i, j] + (joint[i, j] if j < count else local[i, 0])
    edges[0] = y[0]
    for i in range(size):
        y[i] = core * math.sinh(reach * ((i - half) / half))
    if is_a_point:
        return
    below = np.zeros(count + 1)
    for i in range(size):
        edge = math.log1p((1 - paid) * math.expm1((y[i] + y[i + 1]) / 2)) if i < size - 1 else math.inf
        first = fill_lagrange_weights(edges, edge, weights)
        for j in range(count + 1):
            total = 0.0
            for k in range(4):
                total += weights[k] * sums[first + k, j]
            if j < count:
                joint[i, j] = total - below[j]
            else:
                local[i, 0] = total - below[j]
            below[j] = total


@compiled
def _fill_conditional_means(density: Floats, w: Floats, out: Floats) -> None:
    """E[w | y]. Differences leave some probabilities below zero, and a node with many counts for less."""
    size, count = density.shape
    upper = np.zeros(size)
    for i in range(size):
        total, moment, gross, gross_moment = 0.0, 0.0, 1e-100, 1e-100
        for j in range(count):
            total, moment = total + density[i, j], moment + density[i, j] * w[j]
            gross, gross_moment = gross + abs(density[i, j]), gross_moment + abs(density[i, j]) * w[j]
        total, moment = max(total, 1e-100), max(moment, 1e-100)
        trust = total * (total / gross * moment / gross_moment) ** 2
        pivot = trust + _SMOOTHING * ((i < size - 1) + (1 - upper[i - 1] if i else 0.0))
        logarithm = math.log(min(max(moment / total, _LEAST_MEAN), w[-1]))
        upper[i], out[i] = _SMOOTHING / pivot, (trust * logarithm + (_SMOOTHING * out[i - 1] if i else 0.0)) / pivot
    for i in range(size - 2, -1, -1):
        out[i] += upper[i] * out[i + 1]
    for i in range(size):
        out[i] = math.exp(out[i])

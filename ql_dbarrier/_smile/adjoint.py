"""How a leg's value depends on each number of the model, from one pass forward beside the pass back.

A small change δA of a step's operator changes the value by p·δA·u, where u is the value half way through the step and
p is the probability of reaching each node alive. So one forward solution serves every quote.
"""

import math

import numpy as np

from .._market.curves import Floats
from .._stepping.events import NO_PRICE
from .kernels import compiled
from .leverage import ACCRUAL, END, MIXING, PACE, START
from .rollback import (
    CARRY,
    DROP,
    FORWARD,
    JUMP,
    KNOCKS_IN,
    READ_FROM,
    SURVIVORS,
    THETA,
    WALLS,
    fit_to_walls,
    moved_by,
    share_between,
)
from .scheme import (
    fill_lagrange_weights,
    fill_operators,
    fill_stencils,
    fill_variances,
    finish_step_forward,
    half_step_forward,
    transpose,
)


@compiled
def roll_forward(
    nodes: Floats,
    start: float,
    terms: Floats,
    events: Floats,
    places: np.ndarray,
    steps: Floats,
    table_days: Floats,
    y: Floats,
    tables: Floats,
    w: Floats,
    w_start: int,
    operators: Floats,
    history: Floats,
    by_variance: Floats,
    by_carry: Floats,
    by_operators: Floats,
    unpaid: Floats,
) -> None:
    """Takes the arguments of `roll_back`, with its history, and adds to the last four.

    They are the derivatives by each cell's variance in each step, by each step's carry and by `operators`; and the
    value of all that is still to be paid half way through each step.
    """
    _, layers, size, count = history.shape
    p, weights = np.zeros((layers, size, count)), np.zeros(READ_FROM)
    x, stencils, edges, cells = np.zeros(size), np.zeros((2, 3, size)), np.zeros(size + 1), np.zeros(size)
    low, high = fit_to_walls(nodes, events[0], x, stencils, edges)
    first = low + fill_lagrange_weights(x[low : high + 1], start, weights)
    for k in range(min(READ_FROM, high + 1 - low)):
        p[0, first + k, w_start] = weights[k]

    for row in range(len(events) - 1):
        event = events[row]
        if row:
            low, high = fit_to_walls(nodes, event, x, stencils, edges)
            _cross(p, x, edges, low, high, terms, event)
        for n in range(places[row], places[row + 1]):
            step = steps[n]
            of_w, by_w = operators[int(step[MIXING])], by_operators[int(step[MIXING])]
            fill_variances(y, tables, table_days, step[START], step[END], edges, step[FORWARD], step[ACCRUAL], cells)
            for layer in range(layers):
                a, b = (0, size) if layer else (low, high + 1)
                inner = np.ascontiguousarray(stencils[:, :, a:b])
                if b - a > 2:
                    middle = _advanced(p[layer, a:b], inner, cells[a:b], step, of_w, w)
                    values, by_cell = history[n, layer, a:b], by_variance[n, a:b]
                    carried, held = _add_derivatives(middle, values, inner, cells[a:b], step, of_w, w, by_cell, by_w)
                    by_carry[n], unpaid[n] = by_carry[n] + carried, unpaid[n] + held
                # What knocks in during a step joins the other layer half before its step, and half after.
                for side in range(2):
                    at, share = high if side else low, 1.0 if layer else 0.5
                    if nodes[0] <= event[WALLS + side] <= nodes[-1]:
                        share = share if terms[KNOCKS_IN + side] else 1.0
                        for j in range(count):
                            p[-1, at, j] += terms[KNOCKS_IN + side] * share * p[0, at, j]
                            p[0, at, j] *= 1 - share


@compiled
def _advanced(p: Floats, stencils: Floats, cells: Floats, step: Floats, of_w: Floats, w: Floats) -> Floats:
    """Takes the probabilities through a step, and returns those half way."""
    size, count = p.shape
    in_x, in_w, middle = np.zeros((3, 3, size)), np.zeros((2, 3, count)), np.zeros((size, count))
    fill_operators(stencils, cells, step[CARRY], step[PACE], of_w, in_x, in_w)
    for part in range(3):
        for k in range(3):
            in_x[part, k, 0] = in_x[part, k, size - 1] = 0.0
    transpose(in_x)
    transpose(in_w)
    half_step_forward(step[THETA], p, in_x, in_w, w, middle, np.empty((3, size, count)))
    finish_step_forward(p, in_x, in_w, w, middle)
    return middle


@compiled
def _add_derivatives(
    p: Floats,
    u: Floats,
    stencils: Floats,
    cells: Floats,
    step: Floats,
    of_w: Floats,
    w: Floats,
    by_cell: Floats,
    by_w: Floats,
) -> tuple[float, float]:
    """Returns the derivative by the carry, and p·u."""
    size, count = p.shape
    level, slope, by_carry, held = np.zeros(count + 2), np.zeros(count + 2), 0.0, 0.0
    for i in range(1, size - 1):
        bend, mixed, root = 0.0, 0.0, math.sqrt(cells[i] * step[PACE])
        for j in range(count):
            level[j + 1], slope[j + 1] = u[i, j], stencils[0, 2, i] * (u[i + 1, j] - u[i - 1, j])
            second = stencils[1, 0, i] * u[i - 1, j] + stencils[1, 1, i] * u[i, j] + stencils[1, 2, i] * u[i + 1, j]
            bend += p[i, j] * w[j] * second
            by_carry, held = by_carry + p[i, j] * slope[j + 1], held + p[i, j] * u[i, j]
        for k in range(3 if count > 1 else 0):
            for j in range(count):
                by_w[0, k, j] += step[PACE] * p[i, j] * level[j + k]
                by_w[1, k, j] += root * p[i, j] * slope[j + k]
                mixed += of_w[1, k, j] * p[i, j] * slope[j + k]
        by_cell[i] += bend + (mixed * root / (2 * cells[i]) if root else 0.0)
    return by_carry, held


@compiled
def _cross(p: Floats, x: Floats, edges: Floats, low: int, high: int, terms: Floats, event: Floats) -> None:
    """Takes the probabilities through an event, after which the leg lives from node `low` to node `high`."""
    layers, size, count = p.shape
    for i in range(size):
        kept = share_between(edges, i, event[SURVIVORS], event[SURVIVORS + 1])
        earned = terms[KNOCKS_IN] * share_between(edges, i, -math.inf, event[SURVIVORS])
        earned += terms[KNOCKS_IN + 1] * share_between(edges, i, event[SURVIVORS + 1], math.inf)
        for j in range(count if kept < 1 else 0):
            p[-1, i, j] += earned * p[0, i, j]
            p[0, i, j] *= kept
    if event[DROP] or event[JUMP]:
        before, weights = p.copy(), np.zeros(4)
        p.fill(0.0)
        for layer in range(layers):
            a, b = (0, size) if layer else (low, high + 1)
            for i in range(size):
                first = a + fill_lagrange_weights(x[a:b], moved_by(event, x[i], NO_PRICE), weights)
                for k in range(min(4, b - a)):
                    for j in range(count):
                        p[layer, first + k, j] += weights[k] * before[layer, i, j]


@compiled
def weighted_variance(
    nodes: Floats, steps: Floats, table_days: Floats, y: Floats, tables: Floats, weights: Floats
) -> float:
    """The sum of each cell's variance in each step, times its weight."""
    size = len(nodes)
    edges, cells, total = np.zeros(size + 1), np.zeros(size), 0.0
    fill_stencils(nodes, np.zeros((2, 3, size)), edges)
    for n in range(len(weights)):
        step = steps[n]
        fill_variances(y, tables, table_days, step[START], step[END], edges, step[FORWARD], step[ACCRUAL], cells)
        for i in range(size):
            total += weights[n, i] * cells[i]
    return total

"""Rolls one leg back from expiry to today, on a grid in log spot and variance, in money of the day of expiry.

The values have one layer for the leg itself and, if a barrier knocks in, a second for the claim without barriers.
"""

import math

import numpy as np

from .._contract.legs import Claim, Leg
from .._market.curves import Floats
from .._stepping.events import NO_PRICE, OPEN, LegEvents
from .kernels import compiled
from .leverage import ACCRUAL, END, MIXING, PACE, START
from .scheme import fill_lagrange_weights, fill_operators, fill_stencils, fill_variances, step_back

CARRY, FORWARD, INTEREST, THETA, STEP_COLUMNS = range(5, 10)
"""After those of `leverage`: the carry, the log forward half way, the integrated rate at the start, and θ."""
DROP, JUMP, SURVIVORS, BEFORE_JUMP, JUMPED_INTEREST, WALLS = 0, 1, 2, 4, 6, 8
"""The columns of a table of events, as in `LegEvents`. All but the first two come in pairs."""
_ASSET, _LEVEL, _POWER, _CASH, _STRIKE, _SIDE, _IS_DIGITAL, _TILT, _CLAIMS, _OWED, PAYS_AT_HIT = range(11)
_REBATES, KNOCKS_IN = 11, 13
READ_FROM = 6
"""The nodes around spot that give its value. With four, gamma would ripple as spot passes them."""


def packed(leg: Leg, claim: Claim, strike: float, pays_at_hit: bool, events: LegEvents) -> tuple[Floats, Floats]:
    """The leg's terms and its events, as the kernels read them. `strike` is in x before expiry's dividend."""
    terms = (*claim[:4], strike, claim.side, claim.jumps_at_edge, claim.tilt, leg.claims, leg.cash, pays_at_hit)
    columns = events.drops, events.jumps, events.survivors, events.before_jump, events.interest, events.walls
    return np.array([*terms, *leg.rebates, *leg.sides_knock_in], float), np.column_stack(columns)


def without_repeats(events: Floats, quiet: list[int], places: np.ndarray, steps: Floats) -> Floats:
    """Each check that follows a quiet span moves to its start, at the level that the carry leads from.

    With no variance between two checks, the cell on a barrier would otherwise lose its share twice.
    """
    events = events.copy()
    for row in reversed(quiet):
        later = events[row + 1, SURVIVORS : SURVIVORS + 2] - steps[places[row] : places[row + 1], CARRY].sum()
        events[row, SURVIVORS:JUMPED_INTEREST] = np.tile(later.clip(*events[row, SURVIVORS : SURVIVORS + 2]), 2)
        events[row + 1, SURVIVORS:JUMPED_INTEREST] = OPEN * 2
    return events


@compiled
def share_between(edges: Floats, i: int, low: float, high: float) -> float:
    """Of a cell. A node on a jump so takes the mean of its two sides, which keeps the error smooth."""
    return max(min(high, edges[i + 1]) - max(low, edges[i]), 0.0) / (edges[i + 1] - edges[i])


@compiled
def moved_by(event: Floats, x: float, zero: float) -> float:
    """Where an event's dividend and jump take log spot."""
    if event[DROP]:
        left = math.exp(x) - event[DROP]
        x = max(math.log(left), zero) if left > 0 else zero
    return x + event[JUMP]


@compiled
def _claim_between(terms: Floats, event: Floats, x: Floats, edges: Floats, i: int, low: float, high: float) -> float:
    """The payoff on the part of a cell that lies between two levels, times that part's share."""
    strike, side = terms[_STRIKE], terms[_SIDE]
    if terms[_IS_DIGITAL]:
        low, high = max(low, strike if side > 0 else -math.inf), min(high, math.inf if side > 0 else strike)
    elif side * (x[i] - strike) <= 0:
        return 0.0
    share = share_between(edges, i, low, high)
    if share == 0:
        return 0.0
    final = moved_by(event, x[i], x[0] if terms[_TILT] < 0 else NO_PRICE)
    return share * (terms[_ASSET] * math.exp(terms[_LEVEL] + terms[_POWER] * final) + terms[_CASH])


@compiled
def fit_to_walls(nodes: Floats, event: Floats, x: Floats, stencils: Floats, edges: Floats) -> tuple[int, int]:
    """The first and last nodes between the walls that follow an event. A wall without a node takes the nearest."""
    low, high, size = 0, 0, len(x)
    for i in range(1, size):
        middle = (nodes[i - 1] + nodes[i]) / 2
        low, high = low + (middle < event[WALLS]), high + (middle < event[WALLS + 1])
    has_moved = False
    for i in range(size):
        wall = event[WALLS + (i == high)]
        point = wall if (i == low) != (i == high) and nodes[0] <= wall <= nodes[-1] else nodes[i]
        has_moved, x[i] = has_moved or x[i] != point, point
    if has_moved:
        fill_stencils(x, stencils, edges)
    return low, high


@compiled
def _interpolate(values: Floats, x: Floats, low: int, high: int, event: Floats) -> None:
    """From just after an event's move of spot to just before it. The values hold from node `low` to node `high`."""
    after, weights = values.copy(), np.zeros(4)
    for i in range(len(x)):
        first = low + fill_lagrange_weights(x[low : high + 1], moved_by(event, x[i], NO_PRICE), weights)
        for j in range(values.shape[1]):
            values[i, j] = 0.0
            for k in range(min(4, high + 1 - low)):
                values[i, j] += weights[k] * after[first + k, j]


@compiled
def _touch(u: Floats, x: Floats, edges: Floats, terms: Floats, event: Floats, to_run: float, is_last: bool) -> None:
    """Puts in what is owed on the paths that touch a barrier at this event. `to_run` is the interest left to expiry."""
    low, high = event[SURVIVORS], event[SURVIVORS + 1]
    bounds = (-math.inf, event[BEFORE_JUMP], low, high, event[BEFORE_JUMP + 1], math.inf)
    for i in range(len(x)):
        kept, owed, earned = share_between(edges, i, low, high), 0.0, 0.0
        if is_last:
            owed = kept * terms[_OWED]
            owed += terms[_CLAIMS] * _claim_between(terms, event, x, edges, i, low, high) if terms[_CLAIMS] else 0.0
        elif kept == 1:
            continue
        for band in (0, 1, 3, 4):
            side, start, end = band // 3, bounds[band], bounds[band + 1]
            share = share_between(edges, i, start, end)
            if share == 0:
                continue
            if not terms[KNOCKS_IN + side]:
                interest = to_run - event[JUMPED_INTEREST + (band % 2)]
                owed += share * terms[_REBATES + side] * math.exp(interest * terms[PAYS_AT_HIT])
            elif is_last:
                owed += _claim_between(terms, event, x, edges, i, start, end)
            else:
                earned += share
        for j in range(u.shape[2]):
            u[0, i, j] = kept * u[0, i, j] + earned * u[-1, i, j] + owed


@compiled
def roll_back(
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
) -> float:
    """The value at log spot `start`. If `history` has room, it gets the values half way through each step."""
    size, count, layers = len(nodes), len(w), 2 if terms[KNOCKS_IN] or terms[KNOCKS_IN + 1] else 1
    u, ends, weights = np.zeros((layers, size, count)), np.zeros((2, count)), np.zeros(READ_FROM)
    x, stencils, edges, cells = np.zeros(size), np.zeros((2, 3, size)), np.zeros(size + 1), np.zeros(size)
    in_w, all_interest = np.zeros((2, 3, count)), steps[-1, INTEREST] + events[-1, JUMPED_INTEREST + 1]
    whole_x, whole_work = np.zeros((3, 3, size)), np.zeros((4, size, count))
    in_x, work = whole_x, whole_work
    low, high = fit_to_walls(nodes, events[-1], x, stencils, edges)
    for i in range(size if layers > 1 else 0):
        earned = _claim_between(terms, events[-1], x, edges, i, -math.inf, math.inf)
        for j in range(count):
            u[1, i, j] = earned

    for row in range(len(events) - 1, 0, -1):
        event, is_last = events[row], row == len(events) - 1
        for layer in range(layers if (event[DROP] or event[JUMP]) and not is_last else 0):
            _interpolate(u[layer], x, 0 if layer else low, size - 1 if layer else high, event)
        _touch(u, x, edges, terms, event, all_interest - steps[places[row], INTEREST], is_last)

        event = events[row - 1]
        low, high = fit_to_walls(nodes, event, x, stencils, edges)
        if high - low + 1 != in_x.shape[2]:
            in_x, work = np.zeros((3, 3, high - low + 1)), np.zeros((4, high - low + 1, count))
        inner = np.ascontiguousarray(stencils[:, :, low : high + 1])
        for n in range(places[row] - 1, places[row - 1] - 1, -1):
            step, of_w = steps[n], operators[int(steps[n, MIXING])]
            fill_variances(y, tables, table_days, step[START], step[END], edges, step[FORWARD], step[ACCRUAL], cells)
            _set_walls(
                u[0, low], u[0, high], u[-1], low, high, nodes, terms, event, all_interest - steps[n + 1, INTEREST]
            )
            _remember(u, history, n)
            if layers > 1:
                fill_operators(stencils, cells, step[CARRY], step[PACE], of_w, whole_x, in_w)
                _copy_ends(u[1], ends)
                step_back(step[THETA], u[1], whole_x, in_w, w, ends, whole_work)
            if high > low:
                fill_operators(inner, cells[low : high + 1], step[CARRY], step[PACE], of_w, in_x, in_w)
                _copy_ends(u[0, low : high + 1], ends)
                _set_walls(ends[0], ends[1], u[-1], low, high, nodes, terms, event, all_interest - step[INTEREST])
                step_back(step[THETA], u[0, low : high + 1], in_x, in_w, w, ends, work)
            _remember(u, history, n)

    first, value = low + fill_lagrange_weights(x[low : high + 1], start, weights), 0.0
    for k in range(min(READ_FROM, high + 1 - low)):
        value += weights[k] * u[0, first + k, w_start]
    return value


@compiled
def _copy_ends(values: Floats, ends: Floats) -> None:
    """An end that is no barrier is too far to matter, and keeps its value."""
    for j in range(values.shape[1]):
        ends[0, j], ends[1, j] = values[0, j], values[-1, j]


@compiled
def _set_walls(
    lower: Floats,
    upper: Floats,
    earned: Floats,
    low: int,
    high: int,
    nodes: Floats,
    terms: Floats,
    event: Floats,
    to_run: float,
) -> None:
    """Gives each wall on the grid what a touch of it is worth."""
    for side in range(2):
        if nodes[0] <= event[WALLS + side] <= nodes[-1]:
            rebate = terms[_REBATES + side] * math.exp((to_run - event[JUMPED_INTEREST + 1]) * terms[PAYS_AT_HIT])
            values, at = (upper, high) if side else (lower, low)
            for j in range(len(values)):
                values[j] = earned[at, j] if terms[KNOCKS_IN + side] else rebate


@compiled
def _remember(u: Floats, history: Floats, n: int) -> None:
    if len(history):
        values, kept = u.ravel(), history[n].ravel()
        for i in range(len(values)):
            kept[i] += values[i] / 2

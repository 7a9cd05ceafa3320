"""Rolls one leg back through one time grid.

The state is the log price less its drift, and values are in today's money. So the state is a driftless Brownian
motion, a value is a plain expectation, and all that the rates and their jumps do is to move the barriers.
"""

import math
from typing import NamedTuple

import numpy as np

from .._contract.legs import Claim
from .._market.curves import Floats
from .._vector.cache import cached_jit
from .gaussian import claim_value, count_images, first_touch, normal_cdf
from .panels import ORDER, age_layers, lay_panels, nodes_of
from .time_grids import FATAL, TimeGrid, after_dividend, reach
from .transition import REACH, Step, carry_over, integrate

_EFOLDS = 4.0  # of a growing claim, in one panel

Sides = tuple[bool, bool] | None
"""Whether each barrier knocks in. With None, for neither, a third of the code is left uncompiled."""


class Payments(NamedTuple):
    """What a leg pays: claims and cash if untouched, and for the lower barrier and the upper the rebate of a touch."""

    claims: float
    cash: float
    rebates: tuple[float, float]


class Panels(NamedTuple):
    """A leg's value at one node: its panels, its values at their nodes, and the layers that each barrier has left."""

    edges: Floats
    values: Floats
    lower_layers: Floats
    upper_layers: Floats


class Vanilla(NamedTuple):
    """The claim without barriers at the end of a time grid. Before a dividend it has no closed form, but panels."""

    claim: Claim
    tilt: float
    layers: Floats
    edges: Floats
    values: Floats


@cached_jit
def roll_back(
    grid: TimeGrid, later: Panels, vanilla: Vanilla, payments: Payments, knocks_in: Sides, coarseness: float
) -> Panels:
    """The solution at the first node. `later` is that after the grid's dividend, and has no edges if nothing follows.

    Its layers must already have been moved to before the dividend.
    """
    last, tilt = len(grid.variances), vanilla.tilt
    widest = _EFOLDS * coarseness / abs(tilt) if tilt else math.inf
    lowest, highest = math.inf, -math.inf  # one layer at each stands for all those further out
    for node in range(last + 1):
        lowest, highest = min(lowest, grid.low[node]), max(highest, grid.high[node])
    lower_layers, lower_count = _aged(later.lower_layers, 0.0, last + 1), len(later.lower_layers)
    upper_layers, upper_count = _aged(later.upper_layers, 0.0, last + 1), len(later.upper_layers)

    edges, values = later.edges, later.values
    for node in range(last, -1, -1):
        boundary = math.inf
        if node < last:
            variance = grid.variances[node]
            lower_count = age_layers(lower_layers, lower_count, min(grid.low[node + 1], highest), variance)
            upper_count = age_layers(upper_layers, upper_count, max(grid.high[node + 1], lowest), variance)
            boundary = _boundary_layer(_step(grid, node, tilt))
        if node > 0:
            boundary = min(boundary, _boundary_layer(_step(grid, node - 1, tilt)))
        later_edges, later_values = edges, values
        sizing = coarseness if node else coarseness / 2  # today's panels are differentiated
        claim_layers = _aged(vanilla.layers, grid.variance_left[node], np.int64(0))
        layers = lower_layers[:lower_count], upper_layers[:upper_count], claim_layers
        edges = lay_panels(grid.low[node], grid.high[node], layers, boundary, widest, sizing)
        nodes = nodes_of(edges)
        values = np.zeros(len(nodes))
        if node == last:
            if len(later_edges):
                _drop(grid, edges, later_edges, nodes)
                carry_over(later_edges, later_values, nodes, values)
            for i in range(0 if len(later_edges) else len(nodes)):
                claims = payments.claims * claim_value(vanilla.claim, nodes[i], 0.0) if payments.claims else 0.0
                values[i] = payments.cash + claims
            continue
        step = _step(grid, node, tilt)
        if step.variance == 0:
            carry_over(later_edges, later_values, nodes, values)
        else:
            integrate(step, later_edges, later_values, (1.0, -1.0, -1.0), nodes, values, coarseness)
        for side in range(2):
            if len(nodes) == 0 or math.isinf(step.upper_end if side else step.lower_end):
                continue
            if payments.rebates[side]:
                rebate = payments.rebates[side] * math.exp(-grid.interest[node])
                _add_rebate(step, side, rebate, grid.interest[node + 1] - grid.interest[node], nodes, values)
            if knocks_in is None:
                continue
            if knocks_in[side]:
                _add_claim(step, side, vanilla, grid.variance_left[node + 1], nodes, values, widest, coarseness)
    return Panels(edges, values, lower_layers[:lower_count], upper_layers[:upper_count])


@cached_jit
def _aged(layers: Floats, variance: float, spare: int) -> Floats:
    """A copy that is smoothed by this variance, with spare rows."""
    aged = np.empty((len(layers) + spare, 3))
    for i in range(len(layers)):
        aged[i, 0], aged[i, 1], aged[i, 2] = layers[i, 0], layers[i, 1], layers[i, 2] + variance
    return aged


@cached_jit
def _drop(grid: TimeGrid, edges: Floats, later_edges: Floats, nodes: Floats) -> None:
    """Moves the nodes by the grid's dividend. Rounding must not take one across a jump at the edge of its panel."""
    low, high = later_edges[0], np.nextafter(later_edges[-1], -math.inf)
    for i in range(len(nodes)):
        left, right = edges[i // ORDER], edges[i // ORDER + 1]
        inset = min(2e-15 * (1 + abs(nodes[i]) + abs(grid.dividend)), (right - left) / 2)
        x = after_dividend(min(max(nodes[i], left + inset), right - inset), grid.dividend, grid.zero)
        nodes[i] = low = min(max(x, low), high)


@cached_jit
def _step(grid: TimeGrid, node: int, tilt: float) -> Step:
    variance, lower_end, upper_end = grid.variances[node], grid.lower[node + 1], grid.upper[node + 1]
    lower, upper = (grid.lower[node], grid.upper[node]) if grid.is_watched[node] else (-math.inf, math.inf)
    end_width = max(upper_end - lower_end, variance / (FATAL * (upper - lower)))  # rounding must not close it
    behind, ahead = reach(variance, tilt)
    return Step(variance, lower, lower_end, upper, upper_end, upper - lower, end_width, behind, ahead)


@cached_jit
def _boundary_layer(step: Step) -> float:
    """The width, as a deviation, of the layer that a watched barrier raises by moving."""
    if step.variance == 0 or (math.isinf(step.lower_start) and math.isinf(step.upper_start)):
        return math.inf
    deviation = math.sqrt(step.variance)
    move = 0.0
    for start, end in ((step.lower_start, step.lower_end), (step.upper_start, step.upper_end)):
        if not math.isinf(start):
            move = max(move, abs(end - start))
    move *= 1 + count_images(step.start_width / deviation, step.end_width / deviation)
    return max(step.variance / max(move, deviation), 1e-15 * move)


@cached_jit
def _add_rebate(step: Step, side: int, rebate: float, interest: float, nodes: Floats, values: Floats) -> None:
    sign, deviation = 1.0 - 2 * side, math.sqrt(step.variance)
    start, end = (step.upper_start, step.upper_end) if side else (step.lower_start, step.lower_end)
    at_end = rebate * math.exp(-interest)
    for i in range(len(nodes)):
        before, after = sign * (nodes[i] - start), sign * (nodes[i] - end)
        if min(before, after) > REACH * deviation:
            continue
        if math.isinf(start):
            values[i] += at_end * (normal_cdf(-after / deviation) if deviation else 1.0)
        elif deviation == 0:
            values[i] += rebate * math.exp(-interest * before / (before - after)) if after <= 0 < before else 0.0
        else:
            widths = step.start_width / deviation, step.end_width / deviation
            drift = sign * (start - end) / deviation
            values[i] += rebate * first_touch(before / deviation, drift, widths[0], widths[1], interest)


@cached_jit
def _add_claim(
    step: Step,
    side: int,
    vanilla: Vanilla,
    variance_left: float,
    nodes: Floats,
    values: Floats,
    widest: float,
    coarseness: float,
) -> None:
    """Adds the claim on the paths that touch this barrier first during the step."""
    start, end = (step.upper_start, step.upper_end) if side else (step.lower_start, step.lower_end)
    if step.variance == 0:
        claims = _vanilla_values(vanilla, variance_left, nodes, coarseness)
        for i in range(len(nodes)):
            if nodes[i] >= end if side else nodes[i] <= end:
                values[i] += claims[i]
        return
    layers = _aged(vanilla.layers, variance_left, np.int64(0))
    for is_beyond in (True, False):
        low, high = nodes[0] - step.behind, nodes[-1] + step.ahead
        if is_beyond:
            # A path that ends beyond the barrier has touched it first, unless it touched the other first.
            low, high = (max(low, end), high) if side else (low, min(high, end))
            shares = (1.0, -1.0, 0.0) if side else (1.0, 0.0, -1.0)
        elif math.isinf(start):
            break
        elif side:
            low, high, shares = max(low, min(start, end) - step.behind), min(high, end), (0.0, 0.0, 1.0)
        else:
            low, high, shares = max(low, end), min(high, max(start, end) + step.ahead), (0.0, 1.0, 0.0)
        boundary = _boundary_layer(step)
        if boundary * boundary > 0.99 * step.variance:  # no sharper than the density, which the integral follows anyway
            boundary = math.inf
        edges = lay_panels(low, high, (layers, layers[:0], layers[:0]), boundary, widest, coarseness)
        claims = _vanilla_values(vanilla, variance_left, nodes_of(edges), coarseness)
        integrate(step, edges, claims, shares, nodes, values, coarseness)


@cached_jit
def _vanilla_values(vanilla: Vanilla, variance: float, nodes: Floats, coarseness: float) -> Floats:
    """With this much variance left until the end of the time grid."""
    values = np.zeros(len(nodes))
    if len(vanilla.edges) == 0:
        for i in range(len(nodes)):
            values[i] = claim_value(vanilla.claim, nodes[i], variance)
    elif variance == 0:
        carry_over(vanilla.edges, vanilla.values, nodes, values)
    else:
        behind, ahead = reach(variance, vanilla.tilt)
        free = Step(variance, -math.inf, -math.inf, math.inf, math.inf, math.inf, math.inf, behind, ahead)
        integrate(free, vanilla.edges, vanilla.values, (1.0, 0.0, 0.0), nodes, values, coarseness)
    return values

"""The compiled time loop of the finite-difference method. Values are in today's money."""

from typing import NamedTuple

import numpy as np

from .._contract.legs import Claim
from .._market.curves import Floats
from .._vector.cache import cached_jit
from .gaussian import claim_value

_TIE = 1e-13  # a node on the strike is in the money, and smaller gains do not change the choice to exercise


class TimeSteps(NamedTuple):
    """Fields have one entry a moment, or one a step between moments."""

    ages: Floats  # for how long the nodes have moved
    carry: Floats  # the rate less the dividend yield, integrated
    discounts: Floats
    rebate_discounts: Floats
    looks: np.ndarray
    is_watched: np.ndarray  # a step
    is_damped: np.ndarray  # a step
    is_exercisable: bool  # throughout


class Lattice(NamedTuple):
    """Nodes in ln(S / spot). They move with curved barriers, so that each barrier keeps its node."""

    nodes: Floats
    growths: Floats
    lower: int  # -1 if there is none
    upper: int  # len(nodes) if there is none
    strike: int  # -1 unless it needs a node


@cached_jit
def march(
    lattice: Lattice,
    steps: TimeSteps,
    variances: Floats,
    values: Floats,
    payoff: Claim,
    rebates: tuple[float, float],
    knocks_in: tuple[bool, bool],
) -> None:
    """Takes the rows of `values`, the untouched leg and the bare claim, back from the last moment to the first.

    `variances` has a row a step, of one number or of one a node. `payoff` is what exercise gives, undiscounted. If a
    barrier knocks in, only the bare claim can be exercised.
    """
    alive, claims, count, lower, upper = values[0], values[1], values.shape[1], lattice.lower, lattice.upper
    below, above, scratch = np.zeros(count), np.zeros(count), np.empty((3, count))
    floor, is_taken = np.empty(count if steps.is_exercisable else 0), np.zeros(count, dtype=np.bool_)
    is_in = knocks_in[0] or knocks_in[1]
    own_floor, own_taken = (floor[:0], np.zeros(count, dtype=np.bool_)) if is_in else (floor, is_taken)
    ends = np.int64(0), count - 1  # a literal zero would be compiled apart
    _set_floor(lattice, payoff, steps.ages[-1], steps.discounts[-1], floor)
    for step in range(len(variances) - 1, -1, -1):
        is_watched, is_damped = steps.is_watched[step], steps.is_damped[step]
        if steps.looks[step + 1]:
            for node in range(count):
                side = 0 if node <= lower else 1
                if lower < node < upper:
                    continue
                touched = claims[node] if knocks_in[side] else rebates[side] * steps.rebate_discounts[step + 1]
                touched = max(touched, floor[node]) if len(own_floor) else touched  # the holder acts just before
                is_jump = not is_watched and (node == lower or node == upper)  # noqa: SIM109
                inside = _share_inside(lattice, node, steps.ages[step + 1]) if is_jump else 0.0
                alive[node] = touched + inside * (alive[node] - touched)

        _set_couplings(lattice, steps, step, variances[step], below, above)
        first, last = (max(lower, 0), min(upper, count - 1)) if is_watched else (0, count - 1)
        # Two implicit half steps damp a jump.
        for half in range(1 if is_damped else 0, -1, -1):
            age = (steps.ages[step] + steps.ages[step + half]) / 2
            _set_floor(lattice, payoff, age, (steps.discounts[step] + steps.discounts[step + half]) / 2, floor)
            if is_in:
                far = (max(claims[0], floor[0]), max(claims[-1], floor[-1])) if len(floor) else (claims[0], claims[-1])
                _advance(claims, *ends, *far, below, above, is_damped, floor, is_taken, scratch)
            bottom, top = alive[first], alive[last]  # far edges keep their values
            discount = (steps.rebate_discounts[step] + steps.rebate_discounts[step + half]) / 2
            if is_watched and first == lower:
                bottom = claims[first] if knocks_in[0] else rebates[0] * discount
            if is_watched and last == upper:
                top = claims[last] if knocks_in[1] else rebates[1] * discount
            if len(own_floor):
                bottom, top = max(bottom, floor[first]), max(top, floor[last])
            _advance(alive, first, last, bottom, top, below, above, is_damped, own_floor, own_taken, scratch)


@cached_jit
def _set_floor(lattice: Lattice, payoff: Claim, age: float, discount: float, floor: Floats) -> None:
    for i in range(len(floor)):
        x = lattice.nodes[i] + lattice.growths[i] * age
        floor[i] = discount * claim_value(payoff, x + payoff.side * _TIE * (i == lattice.strike), 0.0)


@cached_jit
def _share_inside(lattice: Lattice, node: int, age: float) -> float:
    """At a single check the jump falls on the barrier's node, which weighs each side by the width of its cell."""
    if not 0 < node < len(lattice.nodes) - 1:
        return 0.5
    down, up = _gaps(lattice, node, age)
    return (up if node == lattice.lower else down) / (down + up)


@cached_jit
def _gaps(lattice: Lattice, i: int, age: float) -> tuple[float, float]:
    nodes, growths = lattice.nodes, lattice.growths
    down = nodes[i] - nodes[i - 1] + (growths[i] - growths[i - 1]) * age
    return down, nodes[i + 1] - nodes[i] + (growths[i + 1] - growths[i]) * age


@cached_jit
def _set_couplings(
    lattice: Lattice, steps: TimeSteps, step: int, variances: Floats, below: Floats, above: Floats
) -> None:
    """Half of the step's operator, as each node's weights on the differences to its two neighbours."""
    age, ageing = (steps.ages[step] + steps.ages[step + 1]) / 2, steps.ages[step + 1] - steps.ages[step]
    carry = steps.carry[step + 1] - steps.carry[step]
    for i in range(1, len(lattice.nodes) - 1):
        down, up = _gaps(lattice, i, age)
        variance = variances[i if len(variances) > 1 else 0]
        drift = carry - variance / 2 - lattice.growths[i] * ageing
        below[i] = (variance - drift * up) / (2 * down * (down + up))
        above[i] = (variance + drift * down) / (2 * up * (down + up))


@cached_jit
def _advance(
    values: Floats,
    first: int,
    last: int,
    bottom: float,
    top: float,
    below: Floats,
    above: Floats,
    is_implicit: bool,
    floor: Floats,
    is_taken: np.ndarray,
    scratch: Floats,
) -> None:
    """One Crank-Nicolson step to the given end values, or an implicit half step.

    With a `floor`, Howard's policy iteration finds the nodes at which it is taken, starting from those of last time.
    """
    ratios, partial, known = scratch[0], scratch[1], scratch[2]
    for i in range(first + 1, last):
        known[i] = values[i]
        if not is_implicit:
            known[i] += below[i] * (values[i - 1] - values[i]) + above[i] * (values[i + 1] - values[i])
    ratios[first], partial[first], values[last] = 0.0, bottom, top
    for _ in range(first, last):
        for i in range(first + 1, last):
            pivot = 1 / (1 + below[i] + above[i] - below[i] * ratios[i - 1])
            ratios[i], partial[i] = above[i] * pivot, (known[i] + below[i] * partial[i - 1]) * pivot
            if is_taken[i]:
                ratios[i], partial[i] = 0.0, floor[i]
        for i in range(last - 1, first - 1, -1):
            values[i] = partial[i] + ratios[i] * values[i + 1]
        gain, size = 0.0, 0.0
        for i in range(first + 1, last if len(floor) else 0):
            held = (known[i] + below[i] * values[i - 1] + above[i] * values[i + 1]) / (1 + below[i] + above[i])
            if is_taken[i] != (floor[i] > held):
                is_taken[i], gain = floor[i] > held, max(gain, abs(floor[i] - held))
            size = max(size, abs(floor[i]))
        if gain <= _TIE * size:
            break

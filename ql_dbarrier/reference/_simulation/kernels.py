"""The compiled loops over paths.

A path is y, the logarithm of spot over its forward, and Heston's variance v. A step is taken in z = ∫ dy / σ(y), where
σ is the local volatility: z has no local volatility, only a drift, so a Brownian bridge finds the touches within it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._market.curves import Floats
from ..._vector.cache import cached_jit

UNTOUCHED, IN, OUT = range(3)
Pair = tuple[float, float]  # For the lower barrier, then the upper

_OUT_OF_REACH = 25.0  # A touch whose chance is below the exponential of minus this is not drawn.
_CORRIDOR = 5.0  # Deviations of a step, at least, so that a path next to never touches both barriers in one
_SHORTEST = 1e-9  # Of a step, which ends the halving as barriers meet
_NEAR, _NEAR_SHARE = 2.5, 1 / 4  # Within so many deviations of a barrier, an inexact step is cut to this share.
_LONGEST = 4.0  # Times the mean variance of a step, for a path whose own variance is high on a smile
_F = TypeVar("_F", bound=Callable[..., object])


def _compiled(function: _F) -> _F:
    return cached_jit(function, fastmath={"contract", "arcp"})


def _inlined(function: _F) -> _F:
    return cached_jit(function, fastmath={"contract", "arcp"}, forceinline=True)


class Knocks(NamedTuple):
    inward: Pair
    """1 for a barrier that is touched from above, and -1 for one that is touched from below."""
    knocks_in: tuple[bool, bool]
    stays_live: tuple[bool, bool]
    """Whether it still counts once the trade has knocked in."""
    rebates: Pair


class Paths(NamedTuple):
    y: Floats
    v: Floats
    states: NDArray[np.int8]
    paid: Floats
    """Today's value of each path's knock-out rebate."""
    unpaying: Floats
    """The y that each would have without cash dividends. It is empty unless the leverage needs it."""


class Table(NamedTuple):
    """y and the drift of z per unit of variance, at z = 0, spacing, 2 spacing and so on. If it is empty, z is y."""

    y: Floats
    drifts: Floats
    spacing: float
    guide: NDArray[np.int32]
    """The cell that holds each of some evenly spaced y, from the first node on."""
    guide_density: float


class Variance(NamedTuple):
    """Over one step, z accrues the variance scale · ∫ v dt. Without a model v is 1, and the step one year long."""

    is_random: bool
    scale: float
    years: float
    kappa: float
    theta: float
    sigma: float
    rho: float


class Step(NamedTuple):
    start: Pair
    """The watched barriers in y, as the step begins. One that is not watched is infinitely far away."""
    end: Pair
    interest: Pair
    """That to the payment of a rebate for a touch as the step begins, and as it ends."""
    mean_variance: float
    moves_all: bool
    """Whether paths that have knocked out move on, for the leverage."""


@_inlined
def _to_z(table: Table, y: float) -> float:
    nodes, last = table.y, len(table.y) - 2
    if last < 0:
        return y
    cell = table.guide[int(min(max((y - nodes[0]) * table.guide_density, 0.0), len(table.guide) - 1.0))]
    while cell < last and nodes[cell + 1] < y:
        cell += 1
    return (cell + (y - nodes[cell]) / (nodes[cell + 1] - nodes[cell])) * table.spacing


@_inlined
def _to_y(table: Table, z: float) -> float:
    if len(table.y) == 0:
        return z
    place = z / table.spacing
    cell = int(min(max(place, 0.0), len(table.y) - 2.0))
    return table.y[cell] + (place - cell) * (table.y[cell + 1] - table.y[cell])


@_inlined
def _moved(table: Table, z: float, shock: float, variance: float) -> float:
    """By Heun's rule, which is of the second order here since the noise in z is additive."""
    if len(table.y) == 0:
        return z + shock - variance / 2
    top = len(table.y) - 1.0
    before = table.drifts[int(min(max(z / table.spacing + 0.5, 0.0), top))]
    after = table.drifts[int(min(max((z + shock + before * variance) / table.spacing + 0.5, 0.0), top))]
    return z + shock + (before + after) / 2 * variance


@_inlined
def _reversion(kappa: float, years: float) -> tuple[float, float, float]:
    """The share of v that is forgotten, that over kappa, and the weight of each end in the integral of v."""
    forgotten = -math.expm1(-kappa * years)
    memory = forgotten / kappa if kappa * years > 1e-12 else years
    return forgotten, memory, memory / (2 - forgotten)


@_inlined
def _next_variance(
    random: np.random.Generator, model: Variance, v: float, forgotten: float, memory: float
) -> tuple[float, float]:
    """Andersen's quadratic-exponential draw (2008), and its excess over its mean divided by sigma."""
    kept, gained = v * (1 - forgotten), model.theta * forgotten
    mean = kept + gained
    if mean < 1e-150:
        return 0.0, 0.0
    spread = memory * (kept + gained / 2) / (mean * mean)
    psi = model.sigma * model.sigma * spread
    if psi > 1.5:
        chance, uniform = 2 / (psi + 1), 1 - random.random()
        later = mean / chance * math.log(chance / uniform) if uniform < chance else 0.0
        return later, (later - mean) / model.sigma
    fixed, normal = math.sqrt(1 - psi / 2), random.standard_normal()
    root, loose = math.sqrt(fixed), math.sqrt(spread / (2 + 2 * fixed))
    excess = mean * loose * (2 * root * normal + model.sigma * loose * (normal * normal - 1))
    return max(mean + model.sigma * excess, 0.0), excess


@_inlined
def _is_live(knocks: Knocks, state: int, side: int) -> bool:
    return state == UNTOUCHED or (state == IN and knocks.stays_live[side])


@_compiled
def _touch_time(random: np.random.Generator, before: float, after: float, variance: float) -> float:
    """The share of its step at which a bridge that touches does so: t / (1 − t) is inverse Gaussian."""
    if before <= 0:
        return 0.0
    after, noise = abs(after), variance * random.standard_normal() ** 2 / (2 * before)
    far = after + noise + math.sqrt(noise * (noise + 2 * after))
    if random.random() * (far + after) > far:
        far = after * after / far
    return before / (before + far)


@_compiled
def _first_touches(
    random: np.random.Generator, knocks: Knocks, before: Pair, after: Pair, variances: Pair
) -> tuple[float, float]:
    """When a bridge with this room at its ends touches each barrier, or infinity."""
    first = random.standard_exponential()
    # Barriers on one side of spot are both held against the same extreme.
    second = first if knocks.inward[0] == knocks.inward[1] else random.standard_exponential()
    lower = upper = math.inf
    if before[0] <= 0 or 2 * before[0] * after[0] <= variances[0] * first:
        lower = _touch_time(random, before[0], after[0], variances[0])
    if before[1] <= 0 or 2 * before[1] * after[1] <= variances[1] * second:
        upper = _touch_time(random, before[1], after[1], variances[1])
    return lower, upper


@_inlined
def _room(knocks: Knocks, state: int, z: float, starts: Pair, moves: Pair, share: float) -> Pair:
    lower = knocks.inward[0] * (z - starts[0] - moves[0] * share) if _is_live(knocks, state, 0) else math.inf
    upper = knocks.inward[1] * (z - starts[1] - moves[1] * share) if _is_live(knocks, state, 1) else math.inf
    return lower, upper


@_inlined
def _bridge_variance(variance: float, tilt: float, before: float, after: float) -> float:
    """With correlation, a path that goes to the barrier and back has another variance than its ends show."""
    return variance + max(tilt * (before + after), -0.75 * variance) if before < math.inf else 0.0


@_compiled
def advance(
    random: np.random.Generator, paths: Paths, knocks: Knocks, step: Step, table: Table, model: Variance
) -> int:
    """Takes one step, in parts where a path needs them. Returns how many paths have not knocked out."""
    starts = _to_z(table, step.start[0]), _to_z(table, step.start[1])
    moves = (
        _to_z(table, step.end[0]) - starts[0] if abs(starts[0]) < math.inf else 0.0,
        _to_z(table, step.end[1]) - starts[1] if abs(starts[1]) < math.inf else 0.0,
    )
    closing = max(moves[0] - moves[1], 0.0)
    is_corridor, has_table = knocks.inward[0] != knocks.inward[1], len(table.y) > 0
    whole, root_scale = _reversion(model.kappa, model.years), math.sqrt(model.scale)
    short = _reversion(model.kappa, model.years * _NEAR_SHARE)
    reach = _NEAR * model.sigma * root_scale * model.years  # How far z can go on the variance that it may yet gain
    has_twin, alive = len(paths.unpaying) > 0, 0

    for path in range(len(paths.y)):
        state = paths.states[path]
        if state == OUT and not step.moves_all:
            continue
        z, v, done = _to_z(table, paths.y[path]), paths.v[path], 0.0
        twin = _to_z(table, paths.unpaying[path]) if has_twin else 0.0
        while done < 1:
            share = 1 - done
            # A spot that a dividend has taken to zero stays there, and touches nothing more.
            before = _room(knocks, state if z > -math.inf else OUT, z, starts, moves, done)
            usual = model.scale * (v * whole[1] + model.theta * (model.years - whole[1]))
            if model.is_random or has_table:
                nearest = min(before[0], before[1]) - reach
                if nearest < 0 or nearest * nearest < _NEAR**2 * usual:
                    share = min(share, _NEAR_SHARE)
                if has_table and usual * share > _LONGEST * step.mean_variance:
                    share = min(share, max(_LONGEST * step.mean_variance / usual, 1 / 32))
            width = before[0] + before[1]
            if is_corridor and width < math.inf and (width * width < _CORRIDOR**2 * usual or width < 2 * closing):
                limit = width * width / (_CORRIDOR**2 * usual) if usual else 1.0
                share = min(share, max(min(limit, width / (2 * closing) if closing and usual else 1.0), _SHORTEST))

            years = model.years * share
            if model.is_random:
                forgotten, memory, weight = (
                    whole if share == 1 else short if share == _NEAR_SHARE else _reversion(model.kappa, years)
                )
                later, excess = _next_variance(random, model, v, forgotten, memory)
                accrued = max(weight * (v + later) + model.theta * (years - 2 * weight), 0.0)
                # The ends of v show all of its noise but for a part that reversion has wiped out.
                unseen = 1 - model.rho**2 * 2 * weight / years if years else 1.0
                own = math.sqrt(max(unseen, 0.0) * accrued) * random.standard_normal()
                shock = root_scale * (model.rho * (1 + model.kappa * weight) * excess + own)
                variance, v = model.scale * accrued, later
            else:
                variance = model.scale * share
                shock = (root_scale if share == 1 else math.sqrt(variance)) * random.standard_normal()
            z = _moved(table, z, shock, variance)
            if has_twin:
                twin = _moved(table, twin, shock, variance)

            after = _room(knocks, state if z > -math.inf else OUT, z, starts, moves, done + share)
            tilt = model.rho * model.sigma * root_scale * years / 4
            variances = (
                _bridge_variance(variance, -knocks.inward[0] * tilt, before[0], after[0]),
                _bridge_variance(variance, -knocks.inward[1] * tilt, before[1], after[1]),
            )
            if (
                2 * before[0] * after[0] <= _OUT_OF_REACH * variances[0]
                or 2 * before[1] * after[1] <= _OUT_OF_REACH * variances[1]
                or min(before[0], before[1]) <= 0
            ):
                times = _first_touches(random, knocks, before, after, variances)
                first = 0 if times[0] <= times[1] else 1
                for side in (first, 1 - first):
                    if times[side] < math.inf and _is_live(knocks, state, side):
                        state = IN if knocks.knocks_in[side] else OUT
                        if state == OUT:
                            moment = done + share * times[side]
                            interest = step.interest[0] + (step.interest[1] - step.interest[0]) * moment
                            paths.paid[path] = knocks.rebates[side] * math.exp(-interest)
                paths.states[path] = state
                if state == OUT and not step.moves_all:
                    break
            done = 1.0 if share == 1 - done else done + share
        paths.y[path], paths.v[path] = _to_y(table, z), v
        if has_twin:
            paths.unpaying[path] = _to_y(table, twin)
        alive += state != OUT
    return alive


@_compiled
def look(paths: Paths, knocks: Knocks, levels: Pair, discount: float) -> None:
    """A price beyond both barriers has first touched the one that it is further beyond."""
    for path in range(len(paths.y)):
        # A spot of zero has no room, or NaN against a barrier that is not there.
        room = knocks.inward[0] * (paths.y[path] - levels[0]), knocks.inward[1] * (paths.y[path] - levels[1])
        if room[0] <= 0 or room[1] <= 0:
            first = 1 if room[1] < room[0] else 0
            for side in (first, 1 - first):
                if room[side] <= 0 and _is_live(knocks, paths.states[path], side):
                    paths.states[path] = IN if knocks.knocks_in[side] else OUT
                    paths.paid[path] = 0.0 if knocks.knocks_in[side] else knocks.rebates[side] * discount


@_compiled
def tally(y: Floats, v: Floats, centre: float, scale: float, totals: Floats) -> None:
    """Counts paths and adds up their variances, in even bins of s / √(1 + s²), where s = (y − centre) / scale."""
    bins = totals.shape[1]
    for path in range(len(y)):
        s = max((y[path] - centre) / scale, -1e6)
        place = min(int((1 + s / math.sqrt(1 + s * s)) * (bins / 2)), bins - 1)
        totals[0, place] += 1
        totals[1, place] += v[path]

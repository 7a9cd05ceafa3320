"""What one leg meets on its way, in the coordinates of the quadrature: the log price less its drift."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from .._contract.legs import Claim, Leg
from .._market.curves import Floats
from .._stepping.events import Moments
from .steps import Path, is_rounding
from .transition import REACH

FATAL = 10.0
"""No path survives a step whose variance is this many times the product of the corridor's two widths."""
TIE = 1e-100
"""Settles ties on a path without variance: on a barrier is a touch, on the strike is out of the money."""
_FEW_JUMPS = 64  # kept near the spot while no variance has come
_DEPTH = 32.0  # e-folds by which a price must have fallen to stand for zero


class TimeGrid(NamedTuple):
    """The nodes from one cash dividend to the next. Fields have one entry a node, or one a step between nodes."""

    variances: Floats  # a step
    is_watched: np.ndarray  # a step
    variance_left: Floats  # until the next dividend, or expiry
    lower: Floats  # infinite where not looked at
    upper: Floats
    interest: Floats  # ln(1 / discount) for the rebate of a touch at this node
    low: Floats  # from here to `high` are the untouched paths that matter
    high: Floats
    dividend: float = -math.inf  # where the price equals the dividend that follows the last node
    zero: float = -math.inf  # where that dividend leaves the prices that it wipes out

    def last_node(self) -> "TimeGrid":
        steps = self.variances[:0], self.is_watched[:0]
        return TimeGrid._make([*steps, *(field[-1:] for field in self[2:-2]), self.dividend, self.zero])


@register_jitable
def reach(variance: Floats | float, tilt: float) -> tuple:
    """How far down and up the paths that matter can go."""
    spread = REACH * np.sqrt(variance)
    return spread - min(tilt, 0.0) * variance, spread + max(tilt, 0.0) * variance


@register_jitable
def after_dividend(x: float, dividend: float, zero: float) -> float:
    return max(x + math.log(-math.expm1(dividend - x)), zero) if x > dividend else zero


def make_time_grids(leg: Leg, claim: Claim, path: Path, moments: Moments, at_hit: bool) -> tuple[list[TimeGrid], bool]:
    """Also says whether any path gets to expiry untouched. If none does, the grids end early."""
    drift, pays = path.drift, moments.dividends > 0
    lower = np.where(moments.looks, moments.levels(leg.lower, path.ages) - drift + TIE, -np.inf)
    upper = np.where(moments.looks, moments.levels(leg.upper, path.ages) - drift - TIE, np.inf)
    interest = path.rate if at_hit else np.full(len(drift), path.rate[-1])
    nodes = np.array([path.variance, lower, upper, interest, np.append(0, np.cumsum(pays))])
    is_needed = np.isfinite(lower) | np.isfinite(upper) | np.append(True, pays) | np.append(pays, True)
    is_watched = moments.is_watched[is_needed[:-1]]
    nodes, has_survivors = _until_all_have_touched(nodes[:, is_needed], is_watched)

    variance, lower, upper, interest, paid = np.ascontiguousarray(nodes)
    variances = np.diff(variance)
    variances[is_rounding(variances, variance[1:]) | (variances < (1e-13 * np.abs(drift).max()) ** 2)] = 0
    dividends, zeros = dividend_levels(claim, path, moments)
    centres = [0.0]
    for dividend, zero in zip(dividends[:-1], zeros, strict=False):
        centres.append(after_dividend(centres[-1], dividend, zero))
    so_far, centre = np.append(0, np.cumsum(variances)), np.array(centres)[paid.astype(int)]
    margins = _margins(so_far, float(path.variance[-1]), lower - centre, upper - centre)
    behind, ahead = reach(so_far, claim.tilt)

    grids, sunk = [], (0.0, 0.0)
    ends = np.append(path.variance[:-1][pays], path.variance[-1])
    starts = np.searchsorted(paid, np.arange(paid[-1] + 2))
    for first, stop, end, dividend, zero in zip(starts, starts[1:], ends, dividends, zeros, strict=False):
        at, steps = slice(first, stop), slice(first, stop - 1)
        left = np.cumsum(np.append(variances[steps], end - variance[stop - 1])[::-1])[::-1].copy()
        low = np.maximum(lower[at], sunk[0] - behind[at] - margins[at])
        high = np.minimum(upper[at], sunk[1] + ahead[at] + margins[at])
        barriers = lower[at], upper[at], interest[at]
        grids.append(TimeGrid(variances[steps], is_watched[steps], left, *barriers, low, high, dividend, zero))
        sunk = _sunk(sunk, grids[-1])
    return grids, has_survivors


def dividend_levels(claim: Claim, path: Path, moments: Moments) -> tuple[list[float], list[float]]:
    """The `dividend` and the `zero` of each grid."""
    pays = np.flatnonzero(moments.dividends)
    drift = path.drift[pays]
    dividends = np.log(moments.dividends[pays]) - drift
    zeros = np.minimum(dividends, -drift) - _DEPTH / min(abs(claim.power) or 1.0, 1.0)
    return [*dividends.tolist(), -math.inf], [*zeros.tolist(), -math.inf]


def _sunk(so_far: tuple[float, float], grid: TimeGrid) -> tuple[float, float]:
    """How far dividends have moved the lowest and the highest of the paths, once the one after this grid is paid."""
    edges, zero = (float(grid.low[-1]), float(grid.high[-1])), grid.zero
    if edges[0] >= edges[1]:
        return so_far
    low, high = (after_dividend(x, grid.dividend, zero) for x in edges)
    lowest = zero if low == zero else so_far[0] + low - edges[0]
    return lowest, zero if high == zero else max(so_far[1] + high - edges[1], zero)


def _margins(so_far: Floats, total: float, *barriers: Floats) -> Floats:
    """Kept beyond the paths' reach, so that today's function has derivatives.

    Until some variance has come, each step leaves a jump that nothing smooths. Only a few of them are kept.
    """
    margins, is_certain = np.full(len(so_far), math.sqrt(total) / 2 or 0.01), total + so_far == total
    for levels in barriers:
        levels = levels[is_certain & (np.abs(levels) < margins)]
        if len(levels) > _FEW_JUMPS and len(np.unique(levels)) > _FEW_JUMPS:
            margins[is_certain] = max(np.sort(np.abs(levels))[_FEW_JUMPS], 1e-9)
    return margins


def _until_all_have_touched(nodes: Floats, is_watched: np.ndarray) -> tuple[Floats, bool]:
    """Ends the nodes where the corridor closes, or becomes too narrow to survive. Also says if it never does."""
    variances, widths = np.diff(nodes[0]), nodes[2] - nodes[1]
    is_last = (widths[1:] <= 0) | (is_watched & (variances / FATAL > widths[:-1] * widths[1:].clip(1e-300)))
    if not is_last.any():
        return nodes, True
    step = int(is_last.argmax())
    nodes, (width, next_width) = nodes[:, : step + 2].copy(), widths[step : step + 2]
    if is_watched[step]:
        share = FATAL * width**2 / (variances[step] + FATAL * width * (width - next_width))
        nodes[:, -1] = nodes[:, -2] + share * (nodes[:, -1] - nodes[:, -2])
    if nodes[1, -1] >= nodes[2, -1]:
        # A price beyond both of two crossed barriers has touched the one that it is further beyond.
        nodes[1:3, -1] = nodes[1:3, -1].mean()
    return nodes, False

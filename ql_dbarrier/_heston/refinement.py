"""Solves a leg on finer and finer grids, until two agree."""

import math
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .._market.heston import HestonMarket
from .closed import JetEstimate
from .galerkin import Unsettled
from .layout import LADDER, HestonLayout, TooLarge
from .rollback import HestonRollback
from .scales import Scales
from .task import Task

_COMMON = 0.1  # of the tolerance: for the far ends of the domain and the iteration, which no grid improves on
_BEST_GAIN = 25  # by which a rung is trusted to shrink the change. More than that may be luck
_LEAST_GAIN = 2  # the same, where the density has a sharp front that coarse grids all miss alike
_UNTRIED = 6.25  # of the tolerance: stands for the change before the first two grids
_SLOPE_ERROR, _NO_SLOPE = 0.01, 1e-7  # of the slope, and of the amounts paid
_FEW_STEPS = 15  # Beyond these a finer grid takes seconds, which is too much to spend unasked.
_FIRST_DOUBT = 2  # the second grid may be further from the value than from the first


class RefinedGrid(NamedTuple):
    estimate: JetEstimate
    layout: HestonLayout
    size: float
    rollback: HestonRollback

    def on(self, market: HestonMarket) -> Floats:
        """The same grid under a slightly different market."""
        return HestonRollback(self.layout, market, 1e-12 * self.size).jet()


def refine(task: Task, market: HestonMarket, tolerance: float, size: float) -> RefinedGrid | None:
    """The first grid within `tolerance` of `size` or of the value, or else the finest. None if no two could be had."""
    scales = Scales(task, market, math.log(100 / tolerance))
    gain = max(_BEST_GAIN * scales.smoothness, _LEAST_GAIN)
    last, change, finest = None, _UNTRIED * tolerance * size, None
    is_within = False
    for fineness in LADDER:
        try:
            layout = HestonLayout(scales, fineness)
            jet = (rollback := HestonRollback(layout, market, tolerance * size / 100)).jet()
        except TooLarge:
            break
        except Unsettled:
            continue
        if last is not None:
            allowed = tolerance * max(size, abs(jet[0]))
            least, change = change / gain, float(np.linalg.norm(_neighbourhood(layout) * (jet - last)))
            error = max(change * (1 if finest else _FIRST_DOUBT), least) + _COMMON * allowed
            if error <= allowed or not is_within:
                finest, is_within = RefinedGrid(JetEstimate(jet, error), layout, size, rollback), error <= allowed
            if is_within and not _wants_a_better_slope(layout, jet[1], last[1], size):
                break
        last = jet
    return finest


def _wants_a_better_slope(layout: HestonLayout, slope: float, earlier: float, size: float) -> bool:
    """Beside a barrier the whole value can be below the tolerance, which then says nothing of delta, even its sign."""
    if not layout.scales.is_beside_wall or layout.steps.sum() > _FEW_STEPS:
        return False
    return abs(slope - earlier) > max(_SLOPE_ERROR * abs(slope), _NO_SLOPE * size)


def _neighbourhood(layout: HestonLayout) -> Floats:
    """Two values may agree by chance, but not with their derivatives. Each counts as in Taylor's series nearby."""
    scales = layout.scales
    x, v = min(0.06 * scales.barrier_detail, scales.gap), 0.7 * layout.variances.spacing(scales.market.model.v0)
    return np.array([1.0, x, x * x / 2, v, x * v, v * v / 2, 0.0])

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
_FIRST_DOUBT = 2  # the second grid may be further from the value than from the first


class Refined(NamedTuple):
    estimate: JetEstimate
    layout: HestonLayout
    size: float

    def on(self, market: HestonMarket) -> Floats:
        """The same grid under a slightly different market."""
        return HestonRollback(self.layout, market, 1e-12 * self.size).jet()


def refine(task: Task, market: HestonMarket, tolerance: float, size: float) -> Refined | None:
    """The first grid within `tolerance` of `size` or of the value, or else the finest. None if no two could be had."""
    scales = Scales(task, market, math.log(100 / tolerance))
    gain = max(_BEST_GAIN * scales.smoothness, _LEAST_GAIN)
    last, change, finest = None, _UNTRIED * tolerance * size, None
    for fineness in LADDER:
        try:
            layout = HestonLayout(scales, fineness)
            jet = HestonRollback(layout, market, tolerance * size / 100).jet()
        except TooLarge:
            break
        except Unsettled:
            continue
        if last is not None:
            allowed = tolerance * max(size, abs(jet[0]))
            least, change = change / gain, float(np.linalg.norm(_neighbourhood(layout) * (jet - last)))
            error = max(change * (1 if finest else _FIRST_DOUBT), least) + _COMMON * allowed
            finest = Refined(JetEstimate(jet, error), layout, size)
            if error <= allowed:
                break
        last = jet
    return finest


def _neighbourhood(layout: HestonLayout) -> Floats:
    """Two values may agree by chance, but not with their derivatives. Each counts as in Taylor's series nearby."""
    scales = layout.scales
    x, v = min(0.06 * scales.barrier_detail, scales.gap), 0.7 * layout.variances.spacing(scales.market.model.v0)
    return np.array([1.0, x, x * x / 2, v, x * v, v * v / 2])

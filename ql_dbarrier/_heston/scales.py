"""The scales on which a leg's value varies, in log spot and in the variance. They are the same for every grid."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._market.heston import HestonMarket
from .._stepping.events import OPEN, after_drop
from .task import Levels, Task
from .transform import feller, last_frequency, mean_variance, reach, variance_law

MANY_EVENTS = 40
_BESIDE = 0.25  # deviations


class Roughness(NamedTuple):
    """Where the value or the density of paths is rough between two events. The error is the product of the two's."""

    levels: tuple[float, ...]  # of the barriers now, when last looked at, and when next
    peaks: tuple[tuple[float, float], ...]  # (log spot, width as a share of `Scales.detail`)


class Scales:
    """Paths leave its `domain` with a chance of about exp(−efolds)."""

    def __init__(self, task: Task, market: HestonMarket, efolds: float) -> None:
        self.task, self.market, events = task, market, task.events
        model, expiry, times = market.model, task.trade.expiry, events.times
        rate, dividend, _ = market.curves.read(np.concatenate([times, np.linspace(0.0, expiry, 33)]))
        carry, variance = rate - dividend, mean_variance(model, expiry)
        down, up = reach(model, expiry, efolds, task.tilt)
        if math.isinf(down + up):
            raise OverflowError
        low, bulk_low = carry.min() - down, carry.min()
        if paid := events.drops.sum() * math.exp(np.ptp(carry)):
            # Below the floor, spot is as good as zero.
            floor = min(low, -efolds / min(abs(task.trade.claim.power) or 1.0, 1.0))
            low, bulk_low = float(after_drop(low, paid, floor)), float(after_drop(bulk_low, paid, bulk_low - 3))
        high = carry.max() + up
        if len(times) > MANY_EVENTS and not (paid or task.leg.knocks_in or events.jumps.any()):
            # Between checks, paths get only a little way beyond the barriers, even when the variance is high.
            means, spreads = variance_law(model, np.linspace(0.0, expiry, 9), task.tilt)
            highest = replace(model, v0=float((np.sqrt(means) + np.sqrt(efolds / 2 * spreads)).max() ** 2))
            down, up = np.add(reach(highest, np.diff(times).max(), efolds), np.abs(np.diff(carry[: len(times)])).max())
            low = max(low, min(events.survivors[1:, 0].min(), 0.0) - down)
            high = min(high, max(events.survivors[1:, 1].max(), 0.0) + up)
        self.domain = (float(low), float(high))
        self.start = max(task.trade.start(), self.domain[0])
        """Log spot, once today's dividend and jump are past."""

        # Paths whose variance dies stop at one log spot, and make the sharpest part of the density.
        stop = -model.rho * (model.v0 + model.kappa * model.theta * expiry) / max(model.sigma, 1e-100)
        ends = [stop * math.exp(-(stop**2) / (4 * variance)), (task.tilt - 0.5) * variance, 0.0]
        self.detail = self._detail(expiry)
        self.smoothness = self.detail / math.sqrt(variance)  # 1 for a normal density
        self.bulk = (float(bulk_low + min(ends)) - self.detail, float(carry.max() + max(ends)) + self.detail)

        # The value is singular where a barrier meets zero variance, and today's point may be close to that corner.
        self.gap = gap = float(np.abs(np.append(events.walls[0], events.checked[1]) - self.start).min())
        self.is_beside_wall = bool(np.abs(events.walls[0] - self.start).min() < _BESIDE * math.sqrt(variance))
        pace = max(model.sigma, math.sqrt(model.kappa * model.theta), 1e-100)  # of v, against log spot
        corner = 10 * max(model.v0 / pace, gap, 1e-6 * self.detail)
        self._mean_variance = variance / expiry
        # Beside a barrier, the value turns at a variance of about gap·pace. That counts if paths linger so low.
        turn = min(gap * pace / self._mean_variance, 1.0) ** 1.5
        self.offset = min(self._mean_variance * max(turn, 0.003 ** (1 - feller(model))), corner * pace)
        shortest = max(np.diff(times).min(), 1e-4 * expiry)
        self.barrier_detail = min(self._detail(shortest) if shortest < expiry else self.detail, corner)
        self.roughness = self._roughness()

    def _roughness(self) -> list[Roughness]:
        events, strike = self.task.events, self.task.trade.claim.edge

        def latest(last: Levels, levels: Levels) -> Levels:
            return last if levels == OPEN else levels

        checked = [(low, high) for low, high in events.checked.tolist()]
        behind, ahead = list(accumulate(checked, latest)), list(accumulate(reversed(checked), latest))[::-1]
        found, centre, share = [], 0.0, 0.0
        for span, (time, later) in enumerate(pairwise(events.times.tolist())):
            levels = {*behind[span], *events.walls[span].tolist(), *ahead[span + 1]}
            centre, peaks = float(after_drop(centre, events.drops[span]) + events.jumps[span]), []
            # Soon after today the paths are still bunched. Widths are rounded, so that spans share a mesh.
            if len(checked) > MANY_EVENTS and span > 1:  # One mesh for all of them saves more than it costs.
                peaks += [(centre, share / 2)]
            elif len(checked) > 2 and share < 0.5:
                share = 2.0 ** math.floor(math.log2(self._detail(max(time or later, 1e-8)) / self.detail))
                peaks += [(centre, share / 2)]
            if not span and self.market.model.v0 < 0.1 * self._mean_variance:  # too little to damp ripples
                peaks += [(centre, 0.1)]
            if self.domain[0] < strike < self.domain[1]:
                peaks += [(strike, 0.5 if len(checked) == 2 else 0.2)]
            found.append(Roughness(tuple(sorted(levels)), tuple(peaks)))
        return found

    def _detail(self, time: float) -> float:
        """The finest detail of the density of log spot. If that is normal, it is the deviation."""
        deviation = math.sqrt(mean_variance(self.market.model, time))
        return min(max(2.5 / last_frequency(self.market.model, time, 2.5**2 / 2), 0.01 * deviation), deviation)

"""Where a leg's grid has its nodes: in time, in log spot and in the variance."""

from typing import NamedTuple

import numpy as np

from .elements import FineRegion, Mesh, lay_edges
from .scales import MANY_EVENTS, Roughness, Scales
from .task import Levels
from .variance import lay_variances

MAX_ENTRIES = 1_500_000
"""Unknowns in log spot times the square of those in the variance. Each takes about 200 bytes."""
_MAX_UNKNOWNS = 1500  # in log spot
_MAX_WORK = 3e9  # entries times steps, at about 10 ns each


class Fineness(NamedTuple):
    degree: int
    variances: int
    steps: int  # over the whole life
    extra_steps: int  # between two events, beyond those of the coarsest grid
    bulk: float  # the width of an element where the paths go, in units of the finest detail of their density
    corner: float  # that at a barrier
    offset: float  # added to the variance before its logarithm is taken, as a share of `Scales.offset`


LADDER = (
    Fineness(5, 12, 3, 0, 2.5, 0.4, 0.55),
    Fineness(6, 16, 4, 1, 2.5, 0.22, 0.4),
    Fineness(7, 22, 5, 2, 2.4, 0.1, 0.27),
    Fineness(8, 29, 7, 3, 2.3, 0.04, 0.17),
    Fineness(9, 38, 9, 4, 2.2, 0.016, 0.09),
    Fineness(10, 50, 12, 6, 2.1, 0.006, 0.04),
    Fineness(11, 64, 16, 8, 2.0, 0.002, 0.015),
    Fineness(12, 82, 22, 11, 1.9, 7e-4, 0.005),
)
"""Each refines the last in every respect, so that no error can be common to both."""


class TooLarge(Exception):
    """The grid would take more memory or time than is allowed."""


class HestonLayout:
    def __init__(self, scales: Scales, fineness: Fineness) -> None:
        self.scales, self.fineness = scales, fineness
        model, task, events = scales.market.model, scales.task, scales.task.events
        offset = fineness.offset * scales.offset
        self.variances = lay_variances(model, task.trade.expiry, task.tilt, fineness.variances, offset)
        shares = np.diff(events.times) / task.trade.expiry
        coarsest, steps = np.ceil(np.outer((LADDER[0].steps, fineness.steps), np.sqrt(shares))).astype(int)
        self.steps = np.maximum(steps, np.maximum(coarsest, 2) + fineness.extra_steps)
        if len(shares) > MANY_EVENTS:  # Then the errors of a span's steps fade before they can add up.
            self.steps = np.maximum(steps, 1 + fineness.extra_steps)
        self.steps[0] = fineness.steps
        self._meshes: dict[tuple[Levels, Roughness], Mesh] = {}
        meshes = [self.mesh(span, (low, high)) for span, (low, high) in enumerate(events.walls[:-1].tolist())]
        factorisations = len(set(zip(meshes, (shares / self.steps).round(11), strict=True)))
        self.repeats = [0] * len(meshes)
        """For each span, how many just before it have its mesh and length, and end in the same check and no more."""
        is_plain = (events.drops == 0) & (events.jumps == 0) & (events.interest[:, 0] == events.interest[:, 1])
        is_plain &= np.isinf(events.walls).all(axis=1)
        for span in range(2, len(meshes)):
            is_same = meshes[span] is meshes[span - 1] and abs(shares[span] - shares[span - 1]) < 1e-13
            is_same &= bool((events.survivors[span] == events.survivors[span - 1]).all())
            if is_same and is_plain[span - 1 : span + 1].all():
                self.repeats[span] = self.repeats[span - 1] + 1
        entries = max(mesh.size if mesh else 0 for mesh in meshes) * fineness.variances**2
        if entries * (self.steps.sum() + factorisations * fineness.variances / 2) > _MAX_WORK:
            raise TooLarge

    def mesh(self, span: int, walls: Levels) -> Mesh | None:
        """Between these walls, from one event to the next. None if no path gets between them."""
        scales, fineness = self.scales, self.fineness
        low, high = max(walls[0], scales.domain[0]), min(walls[1], scales.domain[1])
        if low >= high:
            return None
        if (key := (walls, rough := scales.roughness[span])) not in self._meshes:
            corner = fineness.corner * min(scales.barrier_detail, (high - low) / 3)
            width = fineness.bulk * min(scales.detail, (high - low) / 3)
            levels = [level for level in rough.levels if low <= level <= high]
            regions = [FineRegion(*scales.bulk, width), *(FineRegion(level, level, corner) for level in levels)]
            regions += [FineRegion(x, x, share * fineness.bulk * scales.detail) for x, share in rough.peaks]
            # The solution is most accurate at the edges of elements.
            fixed = [low, high]
            for point in (*levels, scales.start):
                if low < point < high and min(abs(point - other) for other in fixed) > 0.1 * corner:
                    fixed.append(point)
            edges = lay_edges(sorted(fixed), regions)
            if len(edges) * fineness.degree > min(_MAX_UNKNOWNS, MAX_ENTRIES / fineness.variances**2):
                raise TooLarge
            self._meshes[key] = Mesh(edges, fineness.degree)
        return self._meshes[key]

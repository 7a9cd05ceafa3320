"""Integrals against the normal density: in closed form, and by Gauss-Legendre rules."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss
from numpy.typing import NDArray

from ..._series.images import NORMAL_PEAK
from ..._vector.flow import accumulate, larger, smaller, when, where
from ..._vector.jets import Real, plain, with_value
from ..._vector.lanes import Lanes, Mask
from ..._vector.special import ceil, exp, mills, sqrt
from .arrays import constants
from .loops import WIDTH, across, total

REACH = 8.2
"""In deviations. Two normal tails beyond it hold 2.4e-16."""
NODES_A_DEVIATION, _SPARE_NODES = 1.35, 7  # integrate a normal density to 2e-14, wherever its peak is
_LARGEST_ORDER = 128
_NARROW = 0.4  # of the deviation: a feature wider than this is not worth panels of its own


def exponential_mean(offset: Real, slope: Real, low: Real, high: Real) -> Real:
    """The mean of exp(offset + slope Z) over low < Z < high, for a standard normal Z. No term exceeds the integrand."""

    def above(z: Real) -> tuple[Real, Lanes]:
        """The tail beyond z, less the whole integral if the peak is in that tail; and whether it is."""
        has_peak = where(plain(z) < plain(slope), 1.0, 0.0)
        sign = 1 - 2 * has_peak
        return (sign * NORMAL_PEAK) * exp(offset + z * (slope - 0.5 * z)) * mills(sign * (z - slope)), has_peak

    (first, starts_below), (second, ends_below) = above(low), above(larger(low, high))
    return first - second + when(starts_below > ends_below, lambda: exp(offset + 0.5 * slope * slope))


def probability(low: Real, high: Real) -> Real:
    zero = plain(low).emitter.lanes(0.0)
    return exponential_mean(zero, zero, low, high)


def spread_gauss_rule(order: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Gauss-Legendre nodes and weights on (0, 1), spread more evenly by Kosloff and Tal-Ezer's arcsine map.

    It saves a third of the nodes. The map's own singularity leaves an error of about exp(-34).
    """
    nodes, stretch = leggauss(order)[0], 1 / np.cosh(17 / order)
    weights = 2 / ((1 - nodes**2) * Legendre.basis(order).deriv()(nodes) ** 2)  # NumPy's own lose two more digits
    weights /= np.sqrt(1 - (stretch * nodes) ** 2)
    return 0.5 + 0.5 * np.arcsin(stretch * nodes) / np.arcsin(stretch), weights / weights.sum()


@cache
def _rules() -> list[list[float]]:
    """The nodes, and then the weights, of each order that is a multiple of WIDTH, end to end."""
    return np.hstack([spread_gauss_rule(order) for order in range(WIDTH, _LARGEST_ORDER + 1, WIDTH)]).tolist()


class PanelRule(NamedTuple):
    """Equal panels on (0, 1)."""

    panels: Lanes
    blocks: Lanes  # of WIDTH nodes, in each panel

    def block(self, panel: Lanes, index: Lanes) -> tuple[Lanes, Lanes]:
        """Ascending nodes, and their weights."""
        at, share = 0.5 * self.blocks * (self.blocks - 1) + index, 1 / self.panels
        nodes, weights = (constants(at.emitter, f"rules_{row}", table)[at] for row, table in enumerate(_rules()))
        return (panel + nodes) * share, weights * share

    def integral(self, function: Callable[[Lanes], Real]) -> Real:
        """Lane by lane: the lanes are still to be summed."""

        def weighted(nodes: Lanes, weights: Lanes) -> Real:
            return weights * function(nodes)

        return total(self.panels, lambda panel: total(self.blocks, lambda index: weighted(*self.block(panel, index))))


def rule_for(deviations: Lanes) -> PanelRule:
    """For a function that is as smooth as a normal density, over this many of its deviations."""
    nodes = NODES_A_DEVIATION * larger(deviations, 0.0)
    panels = ceil(nodes / (_LARGEST_ORDER - _SPARE_NODES))
    return PanelRule(panels, smaller(ceil((nodes / panels + _SPARE_NODES) / WIDTH), _LARGEST_ORDER / WIDTH))


class Law(NamedTuple):
    """A normal law, under which something is to be averaged that grows no faster than exp(power y)."""

    mean: Real
    deviation: Real
    power: Lanes

    def standard(self, level: Real) -> Real:
        return (level - self.mean) / self.deviation

    def probability(self, low: Real, high: Real) -> Real:
        return probability(self.standard(low), self.standard(high))

    @property
    def sharpness2(self) -> Lanes:
        """One over the squared length on which the density, or the growth where a barrier cuts it off, turns."""
        return 1 / (plain(self.deviation) * plain(self.deviation)) + self.power * self.power

    @property
    def standard_reach(self) -> tuple[Lanes, Lanes]:
        tilt = self.power * plain(self.deviation)
        return smaller(tilt, 0.0) - REACH, larger(tilt, 0.0) + REACH

    @property
    def reach(self) -> tuple[Lanes, Lanes]:
        low, high = (plain(self.mean) + z * plain(self.deviation) for z in self.standard_reach)
        return low, high


class Feature(NamedTuple):
    """A place where a function turns as sharply as a normal density of this deviation. With none, it may jump."""

    position: Lanes
    deviation: Lanes
    reach: float = REACH  # in its deviations


class _Zone(NamedTuple):
    """What a feature reaches, and its deviation, in those of the law."""

    low: Lanes
    high: Lanes
    deviation: Lanes


def expectation(
    law: Law,
    low: Lanes,
    high: Lanes,
    function: Callable[[Real], Real],
    features: Sequence[Feature] = (),
    finest: Real = math.inf,
) -> Real:
    """The mean of a function over low < y < high. Away from its features it turns on the scale `finest`, if at all.

    The range is cut into pieces at the ends of narrow features, and each piece gets the nodes that it needs.
    """
    mean, deviation, (lowest, highest) = plain(law.mean), plain(law.deviation), law.standard_reach
    first, last = larger((low - mean) / deviation, lowest), smaller((high - mean) / deviation, highest)
    scaled = [((position - mean) / deviation, width / deviation, reach) for position, width, reach in features]
    zones = [_Zone(centre - reach * width, centre + reach * width, width) for centre, width, reach in scaled]

    def end_of_piece(start: Lanes) -> Lanes:
        end = last
        for zone in zones:
            for z in (zone.low, zone.high):
                end = where((zone.deviation < _NARROW) & (z > start), smaller(z, end), end)
        return end

    def sharpness(start: Lanes, end: Lanes) -> Lanes:
        """One over the integrand's deviation. In a product of normal densities, its squares add."""
        square = (law.sharpness2 + 1 / (finest * finest)) * deviation * deviation
        for zone in zones:
            overlaps = (zone.low < end) & (zone.high > start) & (zone.low < zone.high)
            square += where(overlaps, 1 / (zone.deviation * zone.deviation), 0.0)
        return sqrt(square)

    def edge(z: Lanes) -> Real:
        # Edges stay on the function's jumps, but those in the tails move with the law. So a narrow density, whose
        # derivatives are huge, is differentiated only where a jump cuts it.
        pinned = with_value((z * deviation + (mean - law.mean)) / law.deviation, z)
        return where((z > lowest) & (z < highest), pinned, z)

    def piece(_: Lanes, start: Lanes) -> tuple[Real, Lanes, Mask]:
        end, origin = end_of_piece(start), edge(start)
        length = edge(end) - origin

        def integrand(node: Lanes) -> Real:
            z = origin + length * node
            return exp(-0.5 * z * z) * function(law.mean + law.deviation * z)

        return length * rule_for((end - start) * sharpness(start, end)).integral(integrand), end, end < last

    return NORMAL_PEAK * across(accumulate(first < last, piece, first))

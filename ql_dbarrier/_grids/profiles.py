"""A leg's value as a function of x = ln(S / spot), taken back through what happens in no time.

Finite differences step between such instants. At each, the function is read off one lattice and put on the next.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._contract.legs import Claim
from .._market.curves import Floats
from .._stepping.events import after_drop

STENCIL = 6
"""The nodes through which a polynomial is laid."""
INDIFFERENT = 1e-10
"""The share of the payoff within which holding on is worth no more than exercising."""
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_AROUND_SPOT = (np.arange(STENCIL) + 0.5) / STENCIL
_IS_SELF = np.eye(STENCIL, dtype=bool)[:, :, None]


class Profile(NamedTuple):
    at: Callable[[Floats], Floats]
    """Two rows, in today's money: the leg while untouched, and the claim without barriers."""
    breaks: Floats
    """Where either jumps or has a kink."""

    @classmethod
    def paying(cls, claim: Claim, claims: float = 1.0, cash: float = 0.0) -> "Profile":
        def at(x: Floats) -> Floats:
            is_paid = claim.side * (x - claim.edge) > 0
            paid = is_paid * (claim.asset * np.exp(is_paid * (claim.level + claim.power * x)) + claim.cash)
            return np.array([claims * paid + cash, paid])

        return cls(at, np.array([claim.edge]))

    @classmethod
    def through(cls, nodes: Floats, values: Floats, kinks: Sequence[int]) -> "Profile":
        """Lagrange interpolation, which does not cross the nodes numbered in `kinks`. It is flat beyond the ends."""
        ends = np.unique([0, *kinks, len(nodes) - 1])

        def at(x: Floats) -> Floats:
            x = x.clip(nodes[0], nodes[-1])
            piece = np.searchsorted(nodes[ends[1:-1]], x)
            first = (np.searchsorted(nodes, x) - STENCIL // 2).clip(ends[piece], ends[piece + 1] + 1 - STENCIL)
            near = first.clip(0) + np.arange(STENCIL)[:, None]
            ratios = (x - nodes[near]) / (nodes[near][:, None] - nodes[near] + _IS_SELF)
            return (np.where(_IS_SELF, 1.0, ratios).prod(axis=1) * values[:, near]).sum(axis=1)

        return cls(at, nodes[ends[1:-1]])

    @classmethod
    def through_american(cls, nodes: Floats, values: Floats, kinks: Sequence[int], payoff: "Profile") -> "Profile":
        """The payoff itself in the cells where it is taken. Gamma jumps at their edge, which no polynomial crosses."""
        paid = payoff.at(nodes)[0]
        is_taken = (paid > 0) & (values[0] <= paid * (1 + INDIFFERENT))
        is_taken = is_taken[:-1] & is_taken[1:]
        held = cls.through(nodes, values, [*kinks, *np.flatnonzero(np.diff(is_taken)) + 1])

        def at(x: Floats) -> Floats:
            return np.where(is_taken[np.searchsorted(nodes[1:-1], x)], payoff.at(x), held.at(x))

        return cls(at, held.breaks)

    def before_jump(self, size: float) -> "Profile":
        return Profile(lambda x: self.at(x + size), self.breaks - size)

    def before_dividend(self, share_of_spot: float, zero: float) -> "Profile":
        """`zero` is the x that stands for a price of zero."""
        dividend = math.log(share_of_spot)
        breaks = np.append(np.logaddexp(self.breaks, dividend), dividend)
        return Profile(lambda x: self.at(after_drop(x, share_of_spot, zero)), breaks)

    def before_check(self, levels: Floats, rebates: Floats, knocks_in: tuple[bool, bool]) -> "Profile":
        def at(x: Floats) -> Floats:
            alive, claims = self.at(x)
            for is_beyond, rebate, is_in in zip((x <= levels[0], x >= levels[1]), rebates, knocks_in, strict=True):
                alive = np.where(is_beyond, claims if is_in else rebate, alive)
            return np.array([alive, claims])

        return Profile(at, np.append(self.breaks, levels))

    def before_exercise(self, payoff: "Profile", once_in: bool) -> "Profile":
        """With `once_in`, the holder must wait for a knock-in, so only the bare claim gains."""
        floors = np.array([[-math.inf if once_in else 0.0], [0.0]])
        return Profile(lambda x: np.maximum(self.at(x), payoff.at(x) + floors), np.append(self.breaks, payoff.breaks))

    def on(self, nodes: Floats) -> Floats:
        """Beside a break, the mean under the node's hat, so that the error does not depend on where the break falls."""
        values, count = self.at(nodes), len(nodes)
        breaks = self.breaks[(self.breaks > nodes[0]) & (self.breaks < nodes[-1])]
        is_beside = np.zeros(count, dtype=bool)
        is_beside[np.searchsorted(nodes, breaks)] = is_beside[np.searchsorted(nodes, breaks, "right") - 1] = True
        is_beside[[0, -1]] = False
        cuts = np.union1d(nodes, breaks)
        cells = np.searchsorted(nodes, cuts[:-1], "right") - 1
        is_needed = is_beside[cells] | is_beside[cells + 1]
        cells, starts, widths = cells[is_needed], cuts[:-1][is_needed], np.diff(cuts)[is_needed]
        points, gaps = starts + widths * (_GAUSS_POINTS[:, None] + 1) / 2, np.diff(nodes)
        masses = self.at(points.ravel()).reshape(2, *points.shape) * widths * _GAUSS_WEIGHTS[:, None] / 2
        to_right = (masses * (points - nodes[cells]) / gaps[cells]).sum(axis=1)
        for row, left, right in zip(values, masses.sum(axis=1) - to_right, to_right, strict=True):
            totals = np.bincount(cells, left, count) + np.bincount(cells + 1, right, count)
            row[is_beside] = (totals / np.convolve(gaps, [0.5, 0.5]))[is_beside]
        return values

    def at_spot(self, gap: float) -> Floats:
        """The leg's value and its two derivatives at 0, from points about `gap` apart on that side of any break."""
        low = self.breaks[self.breaks <= 0].max(initial=-math.inf)
        high = self.breaks[self.breaks > 0].min(initial=math.inf)
        width = min(STENCIL * gap, high - low)
        points = min(max(-width / 2, low), high - width) / width + _AROUND_SPOT
        coefficients = np.linalg.solve(np.vander(points, increasing=True), self.at(width * points)[0])
        return coefficients[:3] * [1, 1 / width, 2 / width**2]

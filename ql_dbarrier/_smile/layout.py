"""Where one leg's nodes and time steps go. Each level divides those of the coarsest grid into that many parts."""

import math
from itertools import pairwise

import numpy as np

from .._contract.legs import Leg
from .._market.curves import Floats
from .._stepping.events import LegEvents, after_drop, before_drop
from .._stepping.trade import Trade
from .leverage import step_shares
from .market import SmileMarket

_EFOLDS = 20.0  # of the chance of leaving the grid
_CELL = 0.15  # on the coarsest grid, in the integral of the density of nodes
_STEPS_BETWEEN_EVENTS = 3
_MOVES_WITH_NODES = 4  # the first few dividends leave kinks that are still sharp today
_NEAR = 0.2  # cells, within which two levels share a node: a tiny cell makes steps unstable under strong correlation


class SmileLayout:
    """It serves a market that has been moved a little too, so that differences are smooth. x is ln(S / spot)."""

    def __init__(self, trade: Trade, leg: Leg, events: LegEvents, market: SmileMarket) -> None:
        self.trade, self.leg, self.events, self._market = trade, leg, events, market
        self._day = market.days_to(trade.expiry)
        self.days_a_year = self._day / trade.expiry
        times, clock = events.times, market.calibration.clock
        self._deviation = math.sqrt(clock(self._day))
        rate, dividend, _ = market.curves.read(np.concatenate([times, np.linspace(0.0, trade.expiry, 33)]))
        carry = rate - dividend
        low, high = self._domain(carry)
        levels = np.unique(events.checked)
        levels = levels[(low <= levels) & (levels <= high)]
        moves = 1 + np.flatnonzero((events.drops + np.abs(events.jumps))[1:])[:_MOVES_WITH_NODES]
        kinks = [level for level in events.survivors[moves].ravel() if math.isfinite(level)]
        self.strike = float(before_drop(trade.claim.edge, events.drops[-1]))
        strike = self.strike if self._has_claim else low
        self._peaks = self._peaks_at(levels, carry, np.diff(clock(times * self.days_a_year)), low, high)
        self._breaks = self._distinct(np.array([low, high, *levels, strike, *kinks]).clip(low, high))
        self._cells = np.ceil(np.diff(self._counted(self._breaks, 0.0)[0]) / _CELL).astype(int)
        self._pieces = self._pieces_between(times * self.days_a_year)

    @property
    def _has_claim(self) -> bool:
        return bool(self.leg.claims or self.leg.knocks_in)

    def _domain(self, carry: Floats) -> tuple[float, float]:
        """Far enough for the wings' own volatility, and for a claim that grows there."""
        market, leg, claim = self._market, self.leg, self.trade.claim
        y, variances = market.calibration.total_variances(self._day)
        distances = np.append(0.0, np.cumsum(np.diff(y) / np.sqrt(variances)))
        costs = (distances - distances[len(y) // 2]) ** 2 / 2 + y / 2
        ends = []
        for tilt in (0.0, claim.tilt * self._has_claim):
            excess = costs - tilt * y
            least = int(excess.argmin())
            excess -= excess[least]
            for side in (slice(least, None, -1), slice(least, None)):
                ends.append(np.interp(_EFOLDS, np.maximum.accumulate(excess[side]), y[side]))
        low, high = min(ends) + carry.min(), max(ends) + carry.max()
        if paid := self.events.drops.sum() * math.exp(np.ptp(carry)):
            low = max(float(after_drop(low, paid)), min(low, -12.0))  # below which spot is as good as zero
        lowest, highest = self.events.walls[:-1, 0].min(), self.events.walls[:-1, 1].max()
        if leg.knocks_in or not max(low, lowest) < min(high, highest):
            return low, high
        return max(low, lowest), min(high, highest)

    def _distinct(self, levels: Floats) -> Floats:
        """Of those that nearly meet, the first is kept."""
        counted, kept = self._counted(levels, 0.0)[0].tolist(), [0, 1]
        for at in range(2, len(levels)):
            if min(abs(counted[at] - counted[other]) for other in kept) > _NEAR * _CELL:
                kept.append(at)
        return np.sort(levels[kept])

    def _peaks_at(self, levels: Floats, carry: Floats, accruals: Floats, low: float, high: float) -> Floats:
        """Rows of centres, widths and weights. The density of nodes is Σ weight / √(width² + (x − centre)²)."""
        deviation, drift = min(self._deviation, (high - low) / 2), float(np.ptp(carry))
        paid = float(after_drop(0.0, min(self.events.drops.sum(), 0.9)))
        path = np.array([carry.min() + paid, carry.max()])
        shortest = math.sqrt(accruals[accruals > 1e-6 * accruals.max()].min())
        layer = max(min(deviation / 4, 0.7 * shortest, self._deviation**2 / max(drift, 1e-300)), deviation / 200)
        start = max(self.trade.start(), low)
        gap = np.abs(levels - start).min(initial=math.inf)
        peaks = [
            (start, min(0.15 * deviation, max(gap, 0.03 * deviation)), 0.5),
            (path.mean(), deviation + np.ptp(path) / 2, 1 + min(np.ptp(path) / self._deviation, 40.0)),
        ]
        marks = [(level, layer, 0.5 / max(len(levels) / 4, 1)) for level in levels]
        if self._has_claim and low < self.trade.claim.edge < high:
            marks.append((self.trade.claim.edge, 0.3 * deviation, 0.3))
        for level, scale, weight in marks:
            away = abs(level - np.clip(level, *path)) / self._deviation
            peaks.append((level, scale, weight / (1 + (away / 4) ** 2)))
        return np.array(peaks).T

    def _counted(self, x: Floats, spot: float) -> tuple[Floats, Floats]:
        """How many nodes lie below each x, up to a constant and a factor, and the derivative of that by x."""
        centres, widths, weights = self._peaks
        offsets = x[:, None] - centres
        offsets[:, :2] -= spot
        return np.arcsinh(offsets / widths) @ weights, (1 / np.hypot(offsets, widths)) @ weights

    def nodes(self, level: int, spot: float) -> Floats:
        """The barriers and the strike are among them, but for one that nearly meets another."""
        at_breaks, places = self._counted(self._breaks, spot)[0], np.append(0, self._cells.cumsum()) * level
        targets = np.interp(np.arange(places[-1] + 1), places, at_breaks)
        probes = np.sort((self._peaks[0] + self._peaks[1] * np.sinh(np.linspace(-6, 6, 37))[:, None]).ravel())
        low, high = self._breaks[[0, -1]]
        probes = np.union1d(probes.clip(low, high), np.linspace(low, high, 65))
        x = np.interp(targets, self._counted(probes, spot)[0], probes)
        for _ in range(3):
            counted, density = self._counted(x, spot)
            x -= (counted - targets) / density
        x[places] = self._breaks
        return x

    def _pieces_between(self, events: Floats) -> list[list[tuple[float, float, int, bool]]]:
        """For each span between events, its parts in each slice: (start, end, steps, whether they are graded)."""
        calibration = self._market.calibration
        spans: list[list[tuple[float, float, int, bool]]] = []
        slices = np.array([0, *(each.day for each in calibration.local(self._day))], float)
        is_first = (calibration.clock(slices) == 0).tolist()
        usual = [len(step_shares(first, 1)) - 1 for first in (False, True)]
        for start, end in pairwise(events.tolist()):
            at = min(int(slices.searchsorted(start + 1e-7)), len(slices) - 1) - 1
            inner = slices[(slices > start + 1e-7) & (slices < end - 1e-7)].tolist()
            spans.append([])
            for k, (a, b) in enumerate(pairwise([start, *inner, end]), max(at, 0)):
                own, least = usual[is_first[k]] / (slices[k + 1] - slices[k]), _STEPS_BETWEEN_EVENTS / (end - start)
                spans[-1].append(
                    (a, b, max(math.ceil((b - a) * max(own, least) - 1e-6), 1), is_first[k] and a == slices[k])
                )
        return spans

    def days(self, level: int) -> tuple[Floats, list[int]]:
        """Those of the surface, at which the steps begin and end, and the places of the events among them."""
        starts, ends, counts, graded = np.array([piece for span in self._pieces for piece in span]).T
        places = np.append(0, counts.cumsum() * level)
        piece = np.repeat(np.arange(len(counts)), (counts * level).astype(int))
        shares = ((np.arange(len(piece)) - places[piece]) / (counts * level)[piece]) ** (1 + graded[piece])
        days = np.append(starts[piece] + (ends - starts)[piece] * shares, self._day)
        return days, places[np.cumsum([0, *map(len, self._pieces)])].astype(int).tolist()

    def size(self, level: int) -> int:
        """Nodes in spot, times steps."""
        return int(self._cells.sum() * sum(piece[2] for span in self._pieces for piece in span) * level**2)

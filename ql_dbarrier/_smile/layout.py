"""Where a trade's time steps and each leg's nodes go. A level divides those of the coarsest grid into so many parts."""

import math

import numpy as np

from .._contract.legs import Leg
from .._market.curves import Floats
from .._stepping.events import LegEvents, after_drop, before_drop
from .._stepping.trade import Trade
from .clock import subdivided
from .kernels import compiled
from .leverage import ACCRUAL, END, MIXING, PACE, START
from .market import SmileMarket
from .rollback import CARRY, FORWARD, INTEREST, STEP_COLUMNS, THETA
from .scheme import ACCURATE
from .variance import VarianceGrid

_STEPS = 12  # at least, over the trade's variance
_STEPS_BETWEEN_EVENTS = 12  # at least, shared among the spans, of which each has from one to three
_DRIFT_A_STEP = 0.25  # in deviations at expiry
_WEEKEND_DRIFT = 0.004  # in the same: beyond this much carry in a day without variance, such days get their own steps
_STIFF, _MOST_HALVINGS, _CORNERS = 0.3, 7, 6  # the variance of w over a step that needs no halving; and two limits
_QUIET = 1e-6  # of the largest variance between two events
_EFOLDS = 16.0  # of the chance of leaving the grid
_CELL = 0.28  # in the integral of the density of nodes
_MOVES_WITH_NODES = 4  # The first few dividends leave kinks that are still sharp today.
_NEAR = 0.15  # cells, within which two levels share a node: a tiny cell makes steps unstable under strong correlation


class Schedule:
    """The steps, in the calibration's days. They serve a market that has moved too, so that differences are smooth."""

    def __init__(self, trade: Trade, market: SmileMarket) -> None:
        self.expiry, calibration = market.days_to(trade.expiry), market.calibration
        self.days_a_year, clock = self.expiry / trade.expiry, calibration.clock(self.expiry)
        self._events = events = trade.leg_events[0]
        self.deviation = math.sqrt(clock(self.expiry))
        if not self.deviation:
            raise ValueError(f"no variance accrues by {market.quotes.date(self.expiry)}, so there is no smile to use")
        marks = np.append(events.times[:-1] * self.days_a_year, self.expiry)
        self.span_variances = np.diff(clock(marks))
        is_plain = (events.drops == 0) & (events.jumps == 0) & np.isinf(events.walls).all(axis=1)
        is_quiet = (self.span_variances <= _QUIET * self.span_variances.max()) & is_plain[1:] & is_plain[:-1]
        self.quiet = (np.flatnonzero(is_quiet[1:]) + 1).tolist()
        """The spans after the first in which spot only follows its forward, from one check to another."""

        days = np.concatenate(calibration.steps(calibration.periods(self.expiry)))
        rate, dividend, _ = trade.curves.read(np.append(events.times, np.linspace(0.0, trade.expiry, 33)))
        self.carry = (rate - dividend).min(), (rate - dividend).max()
        drift = (self.carry[1] - self.carry[0]) / self.deviation
        self.layer = self.deviation / max(drift, 1)
        """The distance from a barrier over which the value changes. A carry that outruns the volatility shortens it."""
        if drift / self.expiry > _WEEKEND_DRIFT * self.expiry**0.25:
            rates = np.diff(clock.variances) / np.diff(clock.knots)
            days = np.append(days, clock.knots[1:-1][np.abs(np.diff(rates)) > 0.3 * (rates[1:] + rates[:-1])])
        days = np.append(days, self._after_corners(market, marks))
        days = days[(days >= 0) & (days < self.expiry)]
        after = marks.searchsorted(days).clip(1)
        is_apart = np.minimum(marks[after] - days, days - marks[after - 1]) > 1e-3 * np.minimum(days, 1)
        self._days = days = np.union1d(days[is_apart], marks)

        self._marks, accruals = days.searchsorted(marks), np.diff(clock(days))
        rate, dividend, _ = trade.smooth_curves.read(days / self.days_a_year)
        spans = np.repeat(self.span_variances, np.diff(self._marks)).clip(1e-300)
        needs = (
            accruals * (_STEPS / self.deviation**2),
            accruals / spans * min(max(_STEPS_BETWEEN_EVENTS / math.sqrt(len(marks)), 1), 3),
            np.abs(np.diff(rate - dividend)) * (math.sqrt(max(drift, 1)) / _DRIFT_A_STEP / self.deviation),
        )
        self._counts = np.ceil(np.max(needs, axis=0) - 0.1).clip(1, 1e6).astype(int)
        self.count, self.theta = int(self._counts.sum()), ACCURATE
        self._levels: dict[int, tuple[Floats, np.ndarray, Floats]] = {}

    def _after_corners(self, market: SmileMarket, marks: Floats) -> Floats:
        """Steps that halve towards each event that ends a watch.

        There the value jumps along a barrier, and long steps leave that undamped where they are stiff in variance too.
        """
        model, is_watched = market.calibration.model, np.isfinite(self._events.walls[:-1]).any(axis=1)
        if not model or not is_watched.any():
            return np.empty(0)
        lengths = np.minimum(np.diff(marks), self.expiry / _STEPS)[is_watched][-_CORNERS:]
        stiffness = model.stiffness(self.expiry) * lengths.max()
        halvings = min(math.ceil(math.log2(max(stiffness / _STIFF, 1))), _MOST_HALVINGS)
        return (marks[1:][is_watched][-_CORNERS:, None] - np.outer(lengths, 0.5 ** np.arange(1, halvings + 1))).ravel()

    def steps(self, market: SmileMarket, level: int, grid: VarianceGrid, spot: float) -> tuple[Floats, np.ndarray]:
        """A row for each, and a last one for expiry itself; and the places of the events among them."""
        if level not in self._levels:
            places = np.append(0, self._counts.cumsum())[self._marks] * level
            jumps = np.repeat(np.cumsum(self._events.jumps[:-1]), np.diff(places))
            self._levels[level] = subdivided(self._days, self._counts * level), places, jumps
        (days, places, jumps), calibration = self._levels[level], market.calibration
        interest, dividend, _ = market.curves.without_jumps().read(days / self.days_a_year)
        carry, variances = interest - dividend, np.interp(days, *calibration.clock(self.expiry))
        table = np.zeros((len(days), STEP_COLUMNS))
        table[:, START], table[:, INTEREST], table[:, THETA], steps = days, interest, self.theta, table[:-1]
        steps[:, END], steps[:, ACCRUAL] = days[1:], variances[1:] - variances[:-1]
        steps[:, CARRY], steps[:, FORWARD] = carry[1:] - carry[:-1], (carry[1:] + carry[:-1]) / 2 + (jumps + spot)
        steps[:, PACE], steps[:, MIXING] = grid.timing(days)
        for day, share in calibration.local.payouts().items():
            steps[days[1:] > day + 1e-9, FORWARD] += math.log1p(-share)
        return table, places


def reach(trade: Trade, market: SmileMarket, schedule: Schedule) -> tuple[float, float]:
    """How far log spot can get from where it starts: enough for the wings' own volatility, and for a growing claim."""
    y, variances = market.calibration.total_variances(schedule.expiry)
    distances = np.append(0.0, np.cumsum(np.diff(y) / np.sqrt(variances)))
    costs, ends = (distances - distances[y.searchsorted(0.0)]) ** 2 / 2 + y / 2, []
    for tilt in {0.0, trade.claim.tilt}:
        excess = costs - tilt * y
        least = int(excess.argmin())
        excess -= excess[least]
        for side in (slice(least, None, -1), slice(least, None)):
            ends.append(np.interp(_EFOLDS, np.maximum.accumulate(excess[side]), y[side]))
    return min(ends) + schedule.carry[0], max(ends) + schedule.carry[1]


class Nodes:
    """One leg's, in x = ln(S / spot). Those near spot follow it as it moves."""

    def __init__(
        self, trade: Trade, leg: Leg, events: LegEvents, schedule: Schedule, reach: tuple[float, float]
    ) -> None:
        self._trade, self._schedule, self._held = trade, schedule, dict[int, Floats]()
        self._paid = float(events.drops.sum())
        low, high = self._domain(leg, events, reach)
        levels = np.unique(events.checked)
        self.levels = levels = levels[(low <= levels) & (levels <= high)]
        moves = np.flatnonzero((events.drops != 0) | (events.jumps != 0))
        kinks = events.survivors[moves[moves > 0][:_MOVES_WITH_NODES]].ravel()
        has_claim = leg.claims or leg.knocks_in
        self.strike = float(before_drop(trade.claim.edge, events.drops[-1])) if has_claim else math.inf
        self._peaks = self._peaks_between(low, high)
        self._breaks, self._cells = self._distinct(np.array([low, high, *levels, self.strike, *kinks]).clip(low, high))
        self.count = int(self._cells.sum())

    def _domain(self, leg: Leg, events: LegEvents, reach: tuple[float, float]) -> tuple[float, float]:
        low, high = reach
        if paid := self._paid * math.exp(self._schedule.carry[1] - self._schedule.carry[0]):
            low = max(float(after_drop(low, paid)), min(low, -12.0))  # Below that, spot is as good as zero.
        # Beyond a barrier that is checked at every event, a path matters only if it can be back by the next.
        share = math.sqrt(self._schedule.span_variances.max()) / self._schedule.deviation
        lowest = min(events.survivors[1:, 0].min(), self._trade.start()) - share * (high - low) / 2
        highest = max(events.survivors[1:, 1].max(), self._trade.start()) + share * (high - low) / 2
        lowest, highest = max(lowest, events.walls[:-1, 0].min()), min(highest, events.walls[:-1, 1].max())
        if leg.knocks_in or not max(low, lowest) < min(high, highest):
            return low, high
        return max(low, lowest), min(high, highest)

    def _peaks_between(self, low: float, high: float) -> Floats:
        """Rows of centres, widths and weights. The density of nodes is Σ weight / √(width² + (x − centre)²).

        The first two peaks, at spot and along its forward, follow spot.
        """
        schedule, levels = self._schedule, self.levels
        whole, (least, most), variances = schedule.deviation, schedule.carry, schedule.span_variances
        deviation = min(whole, (high - low) / 2)
        first, last = least + math.log1p(-min(self._paid, 0.9)), most
        shortest = math.sqrt(variances[variances > _QUIET * variances.max()].min())
        layer = max(min(deviation / 4, 0.7 * shortest, schedule.layer), deviation / 200)
        start = max(self._trade.start(), low)
        peaks = [
            (start, 0.15 * deviation, 0.5),
            ((first + last) / 2, deviation + (last - first) / 2, 1 + min((last - first) / whole, 40.0)),
        ]
        marks = [(level, layer, 0.5 / max(len(levels) / 4, 1)) for level in levels.tolist()]
        marks += [(self.strike, 0.3 * deviation, 0.3)] if low < self.strike < high else []
        for level, width, weight in marks:
            away = max(first - level, level - last, 0.0) / whole
            peaks.append((level, width, weight / (1 + (away / 4) ** 2)))
        return np.array(peaks)

    def _distinct(self, levels: Floats) -> tuple[Floats, np.ndarray]:
        """In order, and the cells from each to the next. Of those that nearly meet, the first is kept."""
        centres, widths, weights = self._peaks.T
        counted, kept = (np.arcsinh((levels[:, None] - centres) / widths) @ weights / _CELL).tolist(), [0, 1]
        for at in range(2, len(levels)):
            if min(abs(counted[at] - counted[other]) for other in kept) > _NEAR:
                kept.append(at)
        kept.sort(key=counted.__getitem__)
        cells = np.ceil(np.diff([counted[at] for at in kept])).astype(int)
        return levels[kept], cells * math.ceil(4 / cells.sum())

    def at(self, level: int, spot: float) -> Floats:
        """The barriers and the strike are among them, but for one that nearly meets another."""
        if not spot and level in self._held:
            return self._held[level]
        x = np.empty(self.count * level + 1)
        _place_nodes(self._peaks, spot, self._breaks, self._cells * level, x)
        return x if spot else self._held.setdefault(level, x)


@compiled
def _nodes_below(peaks: Floats, moved: float, x: float) -> tuple[float, float]:
    """The integral of the density of nodes up to x, and the density there."""
    total, density = 0.0, 0.0
    for k in range(len(peaks)):
        offset, width, weight = x - peaks[k, 0] - (moved if k < 2 else 0.0), peaks[k, 1], peaks[k, 2]
        root = math.sqrt(offset * offset + width * width)
        total += weight * math.copysign(math.log((abs(offset) + root) / width), offset)
        density += weight / root
    return total, density


@compiled
def _place_nodes(peaks: Floats, moved: float, breaks: Floats, cells: np.ndarray, x: Floats) -> None:
    """Evenly in that integral between each break and the next, by Newton's method within a bracket."""
    at, x[0] = 0, breaks[0]
    for part in range(len(cells)):
        first, density = _nodes_below(peaks, moved, breaks[part])
        stride = (_nodes_below(peaks, moved, breaks[part + 1])[0] - first) / cells[part]
        for k in range(1, cells[part]):
            low, high, point = x[at], breaks[part + 1], x[at] + stride / density
            for _ in range(60):
                point = point if low < point < high else (low + high) / 2
                total, density = _nodes_below(peaks, moved, point)
                excess = total - first - k * stride
                low, high = (low, point) if excess > 0 else (point, high)
                point -= excess / density
                if abs(excess) < 1e-6 * stride:
                    break
            at += 1
            x[at] = point
        at += 1
        x[at] = breaks[part + 1]

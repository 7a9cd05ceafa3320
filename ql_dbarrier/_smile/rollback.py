"""Rolls one leg back from expiry to today, on a grid in log spot and variance, in money of the day of expiry."""

import math

import numpy as np

from .._market.curves import Floats
from .._stepping.events import NO_PRICE, OPEN, after_drop
from .calibration import Dynamics
from .kernels import roll
from .layout import SmileLayout
from .market import SmileMarket
from .stencils import cell_edges, cubic_weights, interpolated, spot_differences

_ASIDE = 1e-4  # of a cell, for a slope


class SmileRollback:
    """The market may be a little moved from the layout's, with its spot at this logarithm of that one's."""

    def __init__(self, layout: SmileLayout, level: int, market: SmileMarket, dynamics: Dynamics, spot: float) -> None:
        self._layout, self._market, self._spot = layout, market, spot
        self._trade, self._events, self._barriers = layout.trade, layout.events, (layout.leg.lower, layout.leg.upper)
        self._dynamics = dynamics
        self._x = layout.nodes(level, spot)
        self._ends = self._x[[0, -1]].tolist()
        self._edges, self._stencils = cell_edges(self._x), spot_differences(self._x)

        days, self._places = layout.days(level)
        self._times, middles = days / layout.days_a_year, (days[1:] + days[:-1]) / 2
        self._interest, dividend, _ = market.curves.without_jumps().read(self._times)
        self._all_interest = self._interest[-1] + layout.events.interest[-1, 1]
        carry = self._interest - dividend
        jumps = np.repeat(np.cumsum(layout.events.jumps[:-1]), np.diff(self._places))
        forwards, accruals = (
            self._trade.origin(spot) + jumps + (carry[1:] + carry[:-1]) / 2,
            np.diff(market.calibration.clock(days)),
        )
        self._steps = np.column_stack([accruals, np.diff(carry), forwards, dynamics.variance.paces(days)])
        self._rows = (dynamics.days.searchsorted(middles) - 1).clip(0, len(dynamics.tables) - 1)

    def results(self) -> Floats:
        """Today's value, its slope where today's dividend leaves spot, and the diffusion, with the model held."""
        leg, whole, last = self._layout.leg, slice(0, len(self._x)), len(self._events.times) - 1
        alive, inside = self._at_expiry(leg.claims, leg.cash, *self._events.survivors[-1]), whole
        # What a knock-in earns is rolled back alongside, without barriers.
        earned = self._at_expiry(1.0, 0.0, *OPEN) if leg.knocks_in else None
        start, traces, free = self._trade.start(self._spot), np.empty(0), np.empty(0)
        for span in reversed(range(last)):
            alive, earned = self._before(span + 1, alive, inside, earned)
            inside = self._fitted_to(walls := self._events.walls[span])
            near = self._near(start, inside)[0] if span == 0 else np.empty(0, np.intp)
            if earned is not None:
                for side, wall in enumerate((inside.start, inside.stop - 1)):
                    if self._barriers[side].knocks_in and self._is_on_grid(walls[side]):
                        alive[wall] = earned[wall]
                free = self._roll(earned, span, whole, np.array([inside.start, inside.stop - 1]), None)
            if inside.stop - inside.start > 1:
                traces = self._roll(alive, span, inside, near, free)
        return self._today(traces, inside) if inside.stop - inside.start > 1 else np.zeros(3)

    def _fitted_to(self, walls: Floats) -> slice:
        """The nodes from one wall to the other. If a wall has none of its own, the nearest is moved there."""
        low, high = self._edges[1:-1].searchsorted(walls).tolist()
        for at, wall in zip((low, high), walls, strict=True):
            if self._is_on_grid(wall) and self._x[at] != wall and low < high:
                self._x[at] = wall
                self._edges, self._stencils = cell_edges(self._x), spot_differences(self._x)
        return slice(low, high + 1)

    def _is_on_grid(self, level: float) -> bool:
        return self._ends[0] <= level <= self._ends[1]

    def _near(self, start: float, inside: slice) -> tuple[np.ndarray, Floats]:
        """The nodes around today's spot, and their weights for the value and for its slope."""
        x = self._x[inside]
        places, weights = cubic_weights(x, np.array([start]).clip(x[0], x[-1]))
        aside = _ASIDE * (np.ptp(x[places]) or 1.0)
        below, above = cubic_weights(x[places[0]], np.array([start - aside, start + aside]))[1]
        return places[0] + inside.start, np.array([weights[0], (above - below) / (2 * aside)])

    def _today(self, traces: Floats, inside: slice) -> Floats:
        weights = self._near(self._trade.start(self._spot), inside)[1]
        (later, now), (_, slope) = weights @ traces[-2:, :, self._dynamics.variance.start].T
        # A surface that starts before today lends its past to the days ahead, but a day that passes takes none of it.
        diffusion = (now - later - self._steps[0, 1] * slope) / self._times[1] * 365 / self._layout.days_a_year
        return np.array([now, slope, diffusion]) * math.exp(-self._all_interest)

    def _at_expiry(self, claims: float, cash: float, low: float, high: float) -> Floats:
        """The payoff once any dividend of that day is paid, as a mean over the part of each cell between two levels."""
        values = np.full(len(self._x), float(cash))
        if claims:
            claim, edge, drop = self._trade.claim, self._layout.strike, self._events.drops[-1]
            share = 1.0 * (claim.side * (self._x - edge) > 0)
            if claim.jumps_at_edge:
                paid = (max(low, edge), high) if claim.side > 0 else (low, min(high, edge))
                share = self._share_between(*paid) / self._share_between(low, high).clip(1e-300)
            x = np.where(share > 0, after_drop(self._x, drop, self._x[0] if claim.tilt < 0 else NO_PRICE), 0.0)
            values += claims * share * (claim.asset * np.exp(claim.level + claim.power * x) + claim.cash)
        return np.outer(values, np.ones(len(self._dynamics.variance.w)))

    def _share_between(self, low: float, high: float) -> Floats:
        """Of each cell. A node on a jump so takes the mean of its two sides, which keeps the error smooth."""
        return np.diff(self._edges.clip(low, max(low, high))) / np.diff(self._edges) if low < high else 0 * self._x

    def _before(self, row: int, alive: Floats, inside: slice, earned: Floats | None) -> tuple[Floats, Floats | None]:
        """From just after an event to just before it. `alive` holds only for the nodes `inside`."""
        events, is_last = self._events, row == len(self._places) - 1
        if (events.drops[row] or events.jumps[row]) and not is_last:
            moved = after_drop(self._x, events.drops[row]) + events.jumps[row]
            alive = interpolated(self._x[inside], alive[inside], moved)
            earned = None if earned is None else interpolated(self._x, earned, moved)
        if touches := events.touches(row):
            alive *= self._share_between(*events.survivors[row])[:, None]
        for low, high, side, jumps in touches:
            owed = self._barriers[side].rebate * self._rebate_growth(self._interest[self._places[row]] + jumps)
            if earned is not None and self._barriers[side].knocks_in:
                owed = self._at_expiry(1.0, 0.0, low, high) if is_last else earned
            alive += self._share_between(low, high)[:, None] * owed
        return alive, earned

    def _rebate_growth(self, interest: Floats | float) -> Floats:
        return np.exp((self._all_interest - interest) * self._trade.pays_at_hit)

    def _roll(self, values: Floats, span: int, inside: slice, traced: np.ndarray, free: Floats | None) -> Floats:
        """In place. `free` has the traces of what a knock-in earns, or is None if these are that."""
        first, last = self._places[span : span + 2]
        dynamics, events, values = self._dynamics, self._events, values[inside]
        # An end that is no barrier is too far to matter, and keeps its value.
        ends = np.tile(values[[0, -1]], (last - first, 1, 1))
        for side, barrier in enumerate(self._barriers):
            if free is not None and self._is_on_grid(events.walls[span, side]):
                if barrier.knocks_in:
                    ends[:, side] = free[:, side]
                else:
                    interest = self._interest[first:last][::-1, None] + events.interest[span, 1]
                    ends[:, side] = barrier.rebate * self._rebate_growth(interest)
                    values[-side] = ends[0, side]
        traces = np.zeros((last - first, len(traced), values.shape[1]))
        roll(
            values,
            self._stencils[..., inside].copy(),
            self._edges[inside.start : inside.stop + 1],
            dynamics.y,
            dynamics.tables,
            self._rows[first:last][::-1].copy(),
            self._steps[first:last][::-1].copy(),
            dynamics.variance.w,
            dynamics.variance.operators,
            ends,
            traced - inside.start,
            traces,
        )
        return traces

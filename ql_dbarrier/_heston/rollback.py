"""Rolls one leg back from expiry to today, on a grid in log spot and variance.

The unknown is w, where value = exp(tilt·(x + the carry still to come))·w in money of the day of expiry. The tilt is
the power at which the claim grows on a side without a barrier, so w is bounded however fat the tails are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .._market.heston import HestonMarket
from .._stepping.events import NO_PRICE, OPEN, after_drop, before_drop
from .elements import Mesh
from .galerkin import SAMPLES, Stepper, at_end, cubic_through, rate_at_end
from .layout import MAX_ENTRIES, HestonLayout
from .powers import apply_repeatedly
from .task import Levels

_KEPT_STEPPERS = 8
_FEWEST_REPEATS = 4
_DEEPEST_DROP = 6.0
"""In e-folds. Paths that a dividend takes lower are out of reach or bound to be knocked out, if the tilt is negative,
and to follow them would magnify the noise in w."""


class _Values(NamedTuple):
    """w at one time."""

    at: Callable[[Floats], Floats]  # a row for each x, and a column for each variance
    breaks: Floats  # between which it is smooth


class _Span(NamedTuple):
    """w from one event to the next."""

    mesh: Mesh
    cubics: list[Floats]  # one a step, latest first

    @property
    def at_start(self) -> _Values:
        return _values_of(self.mesh, at_end(self.cubics[-1]))


def _values_of(mesh: Mesh, coefficients: Floats) -> _Values:
    return _Values(lambda x: mesh.basis(x) @ coefficients, mesh.edges)


class HestonRollback:
    """The market may be a little shifted from the one that the layout was made for."""

    def __init__(self, layout: HestonLayout, market: HestonMarket, accuracy: float) -> None:
        self._layout, self._scales, self._market, self._accuracy = layout, layout.scales, market, accuracy
        self._task = task = layout.scales.task
        self._barriers = (task.leg.lower, task.leg.upper)
        self._unit = layout.variances.unit
        self._operators = layout.variances.operators(market.model, task.tilt)
        self._first_span: _Span | None = None
        self._steppers: dict[tuple[Mesh, str], Stepper] = {}
        self._smooth, expiry = market.curves.without_jumps(), np.array([task.trade.expiry])
        self._interest, self._yield, _ = market.curves.read(expiry)[:, 0]
        self._mean_carry = np.subtract(*self._smooth.read(expiry)[:2, 0]) / task.trade.expiry

    def jet(self) -> Floats:
        """What `transform.jets` lists, once today's dividend and jump are past. The diffusion is left at zero."""
        events, leg = self._task.events, self._task.leg
        alive = self._at_expiry(leg.claims, leg.cash)
        # What a knock-in earns is rolled back alongside, without barriers.
        earned = self._at_expiry(1.0, 0.0) if leg.knocks_in else None
        path, span = None, len(events.times) - 1
        while span:
            span -= 1
            earned = earned and self._moved(earned, span + 1)
            alive = self._looked_at(self._moved(alive, span + 1), earned, span + 1)
            free = self._roll(earned, span, OPEN, None) if earned else None
            path = self._roll(alive, span, tuple(events.walls[span].tolist()), free)
            alive, earned = path.at_start if path else self._at_expiry(0.0, 0.0), free.at_start if free else None
            if path and not earned and (count := self._repeats_before(span)) >= _FEWEST_REPEATS:
                alive, span = self._repeated(path, span, count), span - count
        self._first_span = path
        self._steppers.clear()
        return self._jet_of(path) if path else np.zeros(7)

    def _repeats_before(self, span: int) -> int:
        """How many spans just before this one are the same as it in every way, as those between daily checks are."""
        if not (count := self._layout.repeats[span]):
            return 0
        start, end = self._task.events.times[[span - count, span + 1]]
        knots = self._smooth.knots
        times = np.concatenate([np.linspace(start, end, 9), knots[(knots > start) & (knots < end)]])
        interest, dividend, _ = self._smooth.read(times) - self._smooth.read(times[:1])
        bends = (
            interest - dividend - self._mean_carry * (times - start),
            interest - interest[8] * (times - start) / (end - start),
        )
        return count if np.abs(bends).max() < 1e-13 else 0

    def _repeated(self, path: _Span, span: int, count: int) -> _Values:
        """Back through `count` such spans. A check and a span together map w, and what a rebate grows to, linearly."""
        events, mesh, steps = self._task.events, path.mesh, self._layout.steps[span]
        stepper = self._stepper(mesh, (events.times[span + 1] - events.times[span]) / steps)
        (low, high), rebates, shape = events.survivors[span], self._task.leg.rebates, (mesh.size, len(self._unit))
        interest = self._smooth.read(events.times[span - 1 : span + 1])[0] + events.interest[span, 1]
        next_growth, growth = self._rebate_growth(interest)
        size = max(map(abs, rebates))

        def outcomes(x: Floats) -> Floats:
            """Columns: the share of each basis function that survives the check, and then the rebate."""
            paid = (rebates[0] * (x <= low) + rebates[1] * (x >= high)) / (size or 1.0)
            return np.column_stack([mesh.basis(x) * ((low < x) & (x < high))[:, None], paid])

        # The rebate is a further row of w, which no step changes.
        loads, at_ends = mesh.load(outcomes, np.array([low, high])), outcomes(mesh.edges[[0, -1]])

        def span_before(state: Floats) -> Floats:
            rows, ends = state.reshape(shape[0] + 1, shape[1]), np.zeros((4, 2, shape[1]))
            load, ends[0] = loads @ rows, at_ends @ rows
            for _ in range(steps):
                load = mesh.matrices[0] @ (w := at_end(stepper.step(load, ends, None)))
            return np.append(w, rows[-1] * (next_growth / growth))

        # If these spans reach back almost to today, w matters only around today's spot and variance.
        near = mesh.basis(self._scales.start + self._scales.barrier_detail * np.linspace(-3, 3, 7))
        by_v = self._layout.variances.at(self._market.model.v0)[0]

        def errors(change: Floats) -> Floats:
            w = change[: -shape[1]].reshape(shape)
            return (near @ w @ by_v if span - count <= 1 else w) / self._accuracy

        state = np.append(at_end(path.cubics[-1]), size * growth * self._unit)
        state = apply_repeatedly(span_before, state, count, errors)
        return _values_of(mesh, state[: -shape[1]].reshape(shape))

    def _at_expiry(self, claims: float, cash: float) -> _Values:
        claim, tilt = self._task.trade.claim, self._task.tilt

        def at(x: Floats) -> Floats:
            values, is_paid = np.full(len(x), cash), claim.side * (x - claim.edge) > 0
            if claims:
                x = x[is_paid]
                values[is_paid] += claims * claim.asset * np.exp(claim.level + (claim.power - tilt) * x)
                values[is_paid] += claims * claim.cash * np.exp(-tilt * x) if claim.cash else 0.0
            return np.outer(values, self._unit)

        return _Values(at, np.array([claim.edge]))

    def _looked_at(self, alive: _Values, earned: _Values | None, row: int) -> _Values:
        """On arrival at an event, given the values of the paths that no barrier stops there."""
        events = self._task.events
        if not (touches := events.touches(row)):
            return alive
        interest = self._smooth.read(events.times[row : row + 1])[0, 0]

        def at(x: Floats) -> Floats:
            values = alive.at(x)
            for low, high, side, jumps in touches:
                is_touch, barrier = (low <= x) & (x <= high), self._barriers[side]
                rebate = barrier.rebate * self._rebate_growth(interest + jumps) * self._unit
                values[is_touch] = earned.at(x[is_touch]) if earned and barrier.knocks_in else rebate
            return values

        levels = events.survivors[row], events.before_jump[row]
        return _Values(at, np.concatenate([alive.breaks, earned.breaks if earned else [], *levels]))

    def _moved(self, after: _Values, row: int) -> _Values:
        """Before an event's dividend and jump."""
        drop, jump, tilt = self._task.events.drops[row], self._task.events.jumps[row], self._task.tilt
        if not (drop or jump):
            return after

        def at(x: Floats) -> Floats:
            later = after_drop(x, drop)
            later = np.maximum(later, x - _DEEPEST_DROP) if tilt < 0 else later
            return after.at(later + jump) * np.exp(tilt * (later - x))[:, None]

        # The logarithm of what is left is singular where the dividend takes all.
        singular = np.append(math.log(drop) - np.arange(16.0), NO_PRICE) if drop else np.empty(0)
        return _Values(at, before_drop(np.append(after.breaks - jump, singular), drop))

    def _rebate_growth(self, interest: Floats | float) -> Floats:
        return np.exp((self._interest - interest) * self._task.trade.pays_at_hit)

    def _roll(self, later: _Values, span: int, walls: Levels, free: _Span | None) -> _Span | None:
        if not (mesh := self._layout.mesh(span, walls)):
            return None
        (start, end), steps = self._task.events.times[span : span + 2], self._layout.steps[span]
        length = (end - start) / steps
        stepper = self._stepper(mesh, length)
        interest, dividend, _ = self._smooth.read(np.linspace(end, start, steps * SAMPLES + 1))
        growth = self._rebate_growth(interest + self._task.events.interest[span, 1])
        carries = np.diff(dividend - interest).reshape(steps, SAMPLES)
        is_steady = abs(carries - self._mean_carry * length / SAMPLES).max() < 1e-14
        load, edges, cubics = mesh.load(*later), mesh.edges[[0, -1]], []
        # An end that is no barrier is too far to matter, and keeps its value.
        ends = np.zeros((4, 2, load.shape[1]))
        ends[0] = later.at(edges)
        for step in range(steps):
            for side, barrier in enumerate(self._barriers):
                if edges[side] == walls[side] and free and barrier.knocks_in:
                    ends[:, side] = free.mesh.basis(edges)[side] @ free.cubics[step]
                elif edges[side] == walls[side]:
                    samples = growth[step * SAMPLES : (step + 1) * SAMPLES + 1]
                    ends[:, side] = barrier.rebate * np.outer(cubic_through(samples), self._unit)
            cubics.append(stepper.step(load, ends, None if is_steady else carries[step]))
            load = mesh.matrices[0] @ at_end(cubics[-1])
        return _Span(mesh, cubics)

    def _stepper(self, mesh: Mesh, length: float) -> Stepper:
        key = mesh, f"{length:.9e}"
        if not (stepper := self._steppers.pop(key, None)):
            room = min(_KEPT_STEPPERS, MAX_ENTRIES // (mesh.size * self._operators[0].size))
            while len(self._steppers) > room:
                del self._steppers[next(iter(self._steppers))]  # the longest unused
            stepper = Stepper(mesh, self._operators, length, self._mean_carry, self._accuracy)
        self._steppers[key] = stepper
        return stepper

    def _jet_of(self, span: _Span) -> Floats:
        tilt, by_v = self._task.tilt, self._layout.variances.at(self._market.model.v0)
        by_x = np.array([[1, 0, 0], [tilt, 1, 0], [tilt**2, 2 * tilt, 1]]) @ span.mesh.derivatives(self._scales.start)
        table = by_x @ at_end(span.cubics[-1]) @ by_v.T
        return np.append(table[[0, 1, 2, 0, 1, 0], [0, 0, 0, 1, 1, 2]], 0.0) * self._value_of_w()

    def diffusion(self, jet: Floats) -> float:
        """From the grid's own rate of change, which is right on a barrier, where second derivatives are poor."""
        if not (span := self._first_span):
            return 0.0
        by_v, mesh, w = self._layout.variances.at(self._market.model.v0)[0], span.mesh, at_end(span.cubics[-1])
        carry, inner = float(np.subtract(*self._smooth.levels_today()[:2])), np.delete(np.arange(mesh.size), mesh.ends)
        pull = sum(in_x @ (w @ (by_v @ in_v)) for in_x, in_v in zip(mesh.matrices, self._operators, strict=True))
        change, length = np.zeros(mesh.size), self._task.events.times[1] / len(span.cubics)
        change[mesh.ends] = rate_at_end(span.cubics[-1])[mesh.ends] @ by_v / length
        pull += carry * mesh.matrices[1] @ (w @ by_v) - mesh.matrices[0] @ change
        change[inner] = np.linalg.solve(mesh.matrices[0][np.ix_(inner, inner)], pull[inner])
        at_start = mesh.basis(np.array([self._scales.start]))[0] @ change * self._value_of_w()
        return at_start - carry * (jet[1] - self._task.tilt * jet[0])

    def _value_of_w(self) -> float:
        growth = self._scales.start - self._task.events.jumps[0] + self._interest - self._yield
        return math.exp(self._task.tilt * growth - self._interest)

"""Paths that move in step. They are kept in blocks with random numbers of their own, so threads change no result."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..._market.curves import Floats
from ..._vector.threads import mapped
from .kernels import Pair, Paths, Step, Table, Variance, advance, look, tally
from .leverage import BINS, PLACES, SCALE, Leverage
from .market import Market
from .payments import Event, Payments
from .steps import Steps
from .tables import NO_TABLE, Profile, table_of

_BLOCK = 1 << 14
_FURTHEST = 30.0  # Deviations from the forward. A table does not stretch to paths that dividends take further.
_T = TypeVar("_T")


class _Block(NamedTuple):
    random: np.random.Generator
    paths: Paths


class Population:
    def __init__(
        self, market: Market, payments: Payments, steps: Steps, size: int, seed: np.random.SeedSequence, threads: int
    ) -> None:
        self._market, self._payments, self._steps, self._threads = market, payments, steps, threads
        self._leverage = Leverage() if market.has_leverage else None
        has_twins = self._leverage and market.cash_dividends and market.smile and not market.smile.is_of_paying_stock
        state, paid = payments.start(math.exp(-steps.interest[-1]))
        self._paths = Paths(
            y=np.zeros(size),
            v=np.full(size, market.model.parameters.v0 if market.model else 1.0),
            states=np.full(size, state, np.int8),
            paid=np.full(size, paid),
            unpaying=np.zeros(size if has_twins else 0),
        )
        starts = range(0, size, _BLOCK)
        self._blocks = [
            _Block(np.random.Generator(np.random.SFC64(own)), Paths._make(a[at : at + _BLOCK] for a in self._paths))
            for at, own in zip(starts, seed.spawn(len(starts)), strict=True)
        ]
        self._centre = 0.0  # The y of the smile's own forward
        self.is_certain = False
        """Whether every path had to be paid the same. It is known once `values` has run."""

    def values(self) -> Floats:
        """Today's value of what each path is paid."""
        steps, paths, (today, *later) = self._steps, self._paths, self._payments.events
        self._look(today.watched, 0)
        self._pass(today, 0)
        self.is_certain = not steps.variance[-1] or self._payments.is_settled(paths.states[0])
        at = 0
        for event in later:
            while steps.times[at] < event.time:
                if not self._advance(event, at):
                    return paths.paid
                at += 1
            self._pass(event, at)
        owed = self._payments.at_expiry(paths.states, paths.y + steps.carry[-1])
        return paths.paid + owed * math.exp(-steps.interest[-1])

    def _each(self, work: Callable[[_Block], _T]) -> list[_T]:
        return mapped(work, self._blocks, self._threads)

    def _interest_on_rebates(self, at: int) -> float:
        return float(self._steps.interest[at if self._payments.is_paid_at_hit else -1])

    def _pass(self, event: Event, at: int) -> None:
        if event.drop:
            forward, y = self._market.spot * math.exp(self._steps.carry[at]), self._paths.y
            with np.errstate(divide="ignore"):
                y[:] = np.log(np.maximum(forward * np.exp(y) - event.drop, 0.0) / forward)
            # Every smile is of the spot that is left after today's dividend.
            if self._market.smile and (self._market.smile.is_of_paying_stock or not at):
                self._centre = math.log(max(math.exp(self._centre) - event.drop / forward, 1e-12))
                self._paths.unpaying[:] = self._centre
            self._look(event.watched, at)
        self._look(event.seen, at)

    def _look(self, levels: Pair, at: int) -> None:
        if np.isfinite(levels).any():
            carry, discount = float(self._steps.carry[at]), math.exp(-self._interest_on_rebates(at))
            in_y = levels[0] - carry, levels[1] - carry
            self._each(lambda block: look(block.paths, self._payments.knocks, in_y, discount))

    def _advance(self, event: Event, at: int) -> bool:
        """Takes the step that starts at this place, on the way to an event. False if every path has knocked out."""
        steps, growths = self._steps, self._payments.growths

        def barriers(place: int) -> Pair:
            early, carry = event.time - float(steps.times[place]), float(steps.carry[place])
            return event.watched[0] - growths[0] * early - carry, event.watched[1] - growths[1] * early - carry

        interest = self._interest_on_rebates(at), self._interest_on_rebates(at + 1)
        variance = float(steps.variance[at + 1] - steps.variance[at])
        step = Step(barriers(at), barriers(at + 1), interest, variance, self._leverage is not None)
        table, model, knocks = self._table(at, variance), self._variance(at, variance), self._payments.knocks
        return any(self._each(lambda block: advance(block.random, block.paths, knocks, step, table, model)))

    def _variance(self, at: int, variance: float) -> Variance:
        if not (model := self._market.model):
            return Variance(False, variance, 1.0, 0.0, 0.0, 0.0, 0.0)
        years, heston, scale = self._steps.years[at : at + 2], model.parameters, 1.0
        length, sigma = float(years[1] - years[0]), float(self._steps.sigmas[at])
        if self._leverage:
            # Variance may come while the model's time stands still, and is then in proportion to v.
            length = max(length, 1e-9)
            scale = variance / max(float(np.diff(model.accrued(years[0] + np.array([0.0, length])))[0]), 1e-300)
        return Variance(True, scale, length, heston.kappa, heston.theta, sigma, heston.rho)

    def _table(self, at: int, variance: float) -> Table:
        if not (smile := self._market.smile):
            return NO_TABLE
        middle = float(self._steps.times[at : at + 2].mean())

        def local(y: Floats) -> Floats:
            return smile.log_deviations(middle, y - self._centre)

        log_means = self._log_means(at, local)
        if not variance:
            return NO_TABLE
        y, unpaying = self._paths.y, self._paths.unpaying
        furthest = _FURTHEST * math.sqrt(self._steps.variance[at + 1]) + 1
        low, high = max(y.min(), self._centre - furthest), max(y.max(), unpaying.max(initial=self._centre))
        return table_of(lambda y: local(y) - log_means(y) / 2, low, high, variance)

    def _log_means(self, at: int, local: Profile) -> Profile:
        """ln(E[v | y] / E[v]) in the middle of the step that starts at this place."""
        steps, model = self._steps, self._market.model
        if not (self._leverage and model and steps.variance[at]):
            return np.zeros_like
        heston, (centre, scale) = model.parameters, self._bins(steps.variance[at])

        def tallied(block: _Block) -> Floats:
            totals, paths = np.zeros((2, BINS)), block.paths
            tally(paths.unpaying if len(paths.unpaying) else paths.y, paths.v, centre, scale, totals)
            return totals

        counts, totals = np.sum(self._each(tallied), axis=0)
        mean = heston.v0 - (heston.theta - heston.v0) * math.expm1(-heston.kappa * steps.years[at])
        centre, scale = self._bins(steps.variance[at : at + 2].mean())
        self._leverage.measure(counts, totals / mean if mean else counts, 2 * local(centre + scale * PLACES))
        lengths = np.diff([steps.variance[at - 1 : at + 2], steps.years[at - 1 : at + 2]])
        ahead = min(2.0, *(coming / last if last else 0.0 for last, coming in lengths)) / 2
        return self._leverage.log_means(ahead, centre, scale)

    def _bins(self, variance: float) -> Pair:
        """Their centre and scale, which follow the paths as this variance accrues."""
        return float(self._centre - variance / 2), SCALE * math.sqrt(variance)

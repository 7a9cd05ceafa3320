"""Prices by Crank-Nicolson finite differences with Rannacher's damping, on the Black variance or a local volatility."""

import numpy as np

from .._contract.contract import Contract
from .._contract.legs import Leg
from .._lazy import cached_property
from .._market.curves import Floats, Shift
from .._market.markets import LocalVariance, TermStructure
from .._stepping.differentiation import Stencil
from .._stepping.solver import Solution, Solver
from .._stepping.trade import Trade, in_range
from .crank_nicolson import TimeSteps, march
from .layout import ASIDE, LatticeLayout, LatticePlan, Span
from .profiles import INDIFFERENT, Profile
from .steps import is_rounding

_TRUNCATION = 1e-9  # of scale: what the far edges and rounding can cost


class Differences(Solver):
    def __init__(self, contract: Contract, market: TermStructure, steps: int, cells: int) -> None:
        super().__init__(trade := Trade(contract, market))
        self._local, self._layout = market.local, LatticeLayout(trade, market.local, steps, cells)
        if contract.early_exercise:  # The value ripples as the boundary of exercise passes each node.
            self.stencil = Stencil(points_a_side=3, noise=4e-9)
        with in_range():
            self._plans = [self._layout.plan(leg) for leg in trade.position.legs]

    @cached_property
    def _today(self) -> Floats:
        return self._legs(self._plans, Shift())

    def _solve(self) -> Solution:
        value, slope, curvature, is_exercised = self._today.sum(axis=0).tolist()
        # With early exercise, a touch by today's dividend is still in the leg. Its rebate may be due now too.
        (low, high), leg = self.trade.room, self.trade.position.legs[0]
        is_out = not (low < 0 or leg.lower.knocks_in) or not (high > 0 or leg.upper.knocks_in)
        is_out &= self.trade.pays_at_hit and self.trade.contract.early_exercise is not None
        return Solution(value, slope, curvature, is_exercised=bool(is_exercised or is_out))

    def _solve_shifted(self, shift: Shift) -> Floats:
        return (self._legs(self._plans, shift) if any(shift) else self._today).sum(axis=0)[:2]

    def _legs(self, plans: list[LatticePlan], shift: Shift) -> Floats:
        """A row for each leg, as `_LatticeRollback.today` gives it."""
        trade, zero = self.trade, self._layout.zero
        pairs = zip(trade.position.legs, plans, strict=True)
        return np.array([_LatticeRollback(trade, self._local, leg, plan, shift, zero).today() for leg, plan in pairs])

    def _error(self) -> float:
        """Time and space are refined apart, so that their errors cannot hide each other."""
        trade, curves = self.trade, self.trade.smooth_curves
        values, finer, changes = self._today[:, 0], [(2, 1), (1, 2)], 0.0
        variance = curves.read(curves.knots)[2]
        is_plain = trade.timeline.period == (0, trade.expiry) and not len(trade.events.instants)
        if trade.contract.early_exercise or (not is_plain and is_rounding(np.diff(variance), variance[1:]).any()):
            finer.append((1, 3))  # a boundary of exercise, or a jump that drifts over quiet days, converges unevenly
        for refinements in finer:
            plans = [self._layout.plan(leg, *refinements) for leg in trade.position.legs]
            changes += np.abs(self._legs(plans, Shift())[:, 0] - values).sum()
        return 3 * changes + _TRUNCATION * max(trade.amounts, np.abs(values).sum())

    def _variance_today(self) -> float:
        if not self._local:
            return super()._variance_today()
        trade, moment = self.trade, self.trade.curves.knots[1] / 64
        variance = self._local(0.0, moment, trade.ex_dividend * trade.spot * np.exp(ASIDE)).mean() / moment
        return variance / (trade.curves.padding.variance or 1.0)


class _LatticeRollback:
    """One leg on one plan, under one shift of the market. Arrays have one entry a moment."""

    def __init__(
        self, trade: Trade, local: LocalVariance | None, leg: Leg, plan: LatticePlan, shift: Shift, zero: float
    ) -> None:
        self._leg, self._plan, self._claim, self._zero = leg, plan, trade.claim, zero
        rate, dividend, variance = trade.smooth_curves.shifted(shift).read(plan.times)
        self._rate, self._variance = rate + plan.moments.jumps[0], np.maximum.accumulate(variance)
        self._carry, self._discounts = self._rate - dividend - plan.moments.jumps[1], np.exp(-self._rate)
        self._rebate_discounts = self._discounts if trade.pays_at_hit else np.full(len(rate), self._discounts[-1])
        self._levels = np.transpose([plan.moments.levels(barrier, plan.times) for barrier in (leg.lower, leg.upper)])
        self._local_shifts = np.zeros(len(rate) - 1)
        if shift.vol and local:
            spans = np.diff(local.clock(plan.times)).clip(0)
            self._local_shifts = shift.vol * np.sqrt(spans * (trade.expiry / spans.sum()))

    def today(self) -> Floats:
        """The value, its two derivatives by the logarithm of spot, and whether it is that of exercising now."""
        leg, moments, moment = self._leg, self._plan.moments, len(self._rate) - 1
        claim = self._claim.seen_from_today(0.0, self._rate[-1])
        profile = Profile.paying(claim, leg.claims, leg.cash * self._discounts[-1])
        for span in reversed(self._plan.spans):
            profile = self._before_instant(profile, span.moments.stop - 1, moment)
            profile, moment = self._before_span(profile, span), span.moments.start

        nodes = span.lattice.nodes
        gap = float(np.diff(nodes)[np.searchsorted(nodes[1:-1], 0.0)])
        held = self._before_instant(profile, 0, moment).at_spot(gap)
        for chance in np.flatnonzero(moments.may_exercise[: moment + 1] & (not leg.knocks_in)).tolist():
            # An American holder need not wait for today's dividend.
            payoff = self._payoff(0) if span.is_exercisable else self._before_instant(self._payoff(0), 0, chance)
            if (taken := payoff.at_spot(gap))[0] * (1 + INDIFFERENT) > held[0]:
                return np.append(taken, True)
        return np.append(held, False)

    def _payoff(self, moment: int) -> Profile:
        return Profile.paying(self._claim.seen_from_today(0.0, self._rate[moment]))

    def _before_instant(self, profile: Profile, first: int, last: int) -> Profile:
        """Back through these moments, which share one time. The caller decides on exercising a knock-out today."""
        moments = self._plan.moments
        for moment in range(last, first - 1, -1):
            if moments.may_exercise[moment] and (first or self._leg.knocks_in):
                profile = profile.before_exercise(self._payoff(moment), self._leg.knocks_in)
            if moments.looks[moment]:
                rebates = np.multiply(self._leg.rebates, self._rebate_discounts[moment])
                profile = profile.before_check(self._levels[moment], rebates, self._leg.sides_knock_in)
            if moment > first and (jump := self._carry[moment] - self._carry[moment - 1]):
                profile = profile.before_jump(jump)
            if moment > first and (dividend := moments.dividends[moment - 1]):
                profile = profile.before_dividend(dividend, self._zero)
        return profile

    def _before_span(self, profile: Profile, span: Span) -> Profile:
        at, between = span.moments, slice(span.moments.start, span.moments.stop - 1)
        lattice, ages, is_watched = span.lattice, self._plan.ages[at], self._plan.moments.is_watched[between]
        if span.is_exercisable:
            profile = profile.before_exercise(self._payoff(between.stop), self._leg.knocks_in)
        if (local := span.local_variances) is None:
            variances = np.diff(self._variance[at])[:, None]
        else:
            variances = (np.sqrt(local) + self._local_shifts[between, None] * (local > 0)) ** 2
        looks = np.append(self._plan.moments.looks[between], is_watched[-1])  # the profile has had the last check
        discounts = self._discounts[at], self._rebate_discounts[at]
        steps = TimeSteps(ages, self._carry[at], *discounts, looks, is_watched, span.is_damped, span.is_exercisable)
        values = np.ascontiguousarray(profile.on(lattice.nodes + lattice.growths * ages[-1]))
        march(lattice, steps, variances, values, self._claim, self._leg.rebates, self._leg.sides_knock_in)
        kinks = [lattice.lower, lattice.upper] * bool(is_watched[0]) + [lattice.strike] * span.is_exercisable
        nodes = lattice.nodes + lattice.growths * ages[0]
        kinks = [node for node in kinks if 0 <= node < len(nodes)]
        if span.is_exercisable and not self._leg.knocks_in:
            return Profile.through_american(nodes, values, kinks, self._payoff(at.start))
        return Profile.through(nodes, values, kinks)

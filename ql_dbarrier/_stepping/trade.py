"""A contract as it stands on a market today, before any method is applied to it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._contract.contract import Contract, after_todays_step
from .._contract.knocks import after_touches
from .._contract.legs import Look, amounts_of, knocked_in_with_steps, make_claim, make_position
from .._contract.timeline import timeline_of
from .._contract.words import Payoff, RebateAt, complaint
from .._lazy import cached_property
from .._market.curves import Floats
from .._market.dividends import due_by
from .._market.markets import CurveMarket, Flat
from .events import Events, LegEvents, after_drop


class Trade:
    """It has time left to run. Throughout, x is ln(S / spot), where spot is as quoted: before today's dividend."""

    def __init__(self, contract: Contract, market: CurveMarket) -> None:
        self.contract, self.spot, self.expiry = contract, market.spot, contract.expiry
        self.curves, self.dividends = market.curves.up_to(self.expiry), due_by(market.cash_dividends, self.expiry)
        self.smooth_curves, self.pays_at_hit = self.curves.without_jumps(), contract.rebate_at == RebateAt.HIT
        self.timeline = timeline_of(contract)
        self.events = Events(contract, self.timeline, self.spot, self.dividends, self.curves.jumps)
        self._drop, self._rate_jump, self._jump = self.events.today()
        self.ex_dividend = max(1 - self._drop, 0.0)
        """The share of spot that today's dividend leaves."""
        with in_range():
            self.position = make_position(contract, self.spot, self._looks_today())
            self.claim, self.amounts = make_claim(contract, self.spot), amounts_of(contract, self.spot)

    def _looks_today(self) -> list[Look]:
        if not self.timeline.is_live_now:
            return []
        left, stepped = max(self.spot * self.ex_dividend, math.ulp(0.0)), after_todays_step(self.contract)
        # A drop that lands on a barrier touches it.
        for level in self.contract.lower, self.contract.upper, stepped.lower, stepped.upper:
            left = level if self._drop and level and abs(left - level) < 2e-14 * self.spot else left
        jumped = Look(left * math.exp(self._jump), follows_step=True, discount=math.exp(-self._rate_jump))
        quoted, dropped, checked = Look(self.spot), Look(left), Look(left, follows_step=True)
        is_watched = self.timeline.period is not None
        if self.contract.early_exercise and (self._drop or self._jump):
            return [quoted] * is_watched  # The holder may act between the looks, so the solver must take the others.
        return [quoted, dropped, checked, jumped] if is_watched else [checked]

    @cached_property
    def leg_events(self) -> list[LegEvents]:
        """For each of the position's legs. They hold for any market with the same dividends and jumps."""
        return [self.events.of_leg(leg) for leg in self.position.legs]

    @cached_property
    def room(self) -> tuple[float, float]:
        """How far x can move before today's events would end in a touch, and so in another position."""
        lows, highs = zip(*(events.survivors[0].tolist() for events in self.leg_events), strict=True)
        return max(lows), min(highs)

    def origin(self, x: float) -> float:
        """The x from which a model's forward grows: today's dividend is just a lower spot, unless it takes all."""
        return float(after_drop(x, self._drop)) if self.ex_dividend else x

    def start(self, x: float = 0.0) -> float:
        """Where today's dividend and jump leave a spot that is quoted at x."""
        return float(after_drop(x, self._drop)) + self._jump

    def by_quoted_spot(self, slope: float, curvature: float) -> tuple[float, float]:
        """Two derivatives by x, from those at `start`."""
        stretch = 1 / self.ex_dividend if self.ex_dividend else 0.0
        return stretch * slope, stretch * (stretch * curvature + (1 - stretch) * slope)

    def levels_today(self) -> Floats:
        """The instantaneous rate, dividend yield and variance, by which a day that passes counts."""
        padding = self.curves.padding
        levels = self.smooth_curves.levels_today() - (padding.rate, padding.dividend, 0.0)
        return levels / (1.0, 1.0, padding.variance or 1.0)

    def require_finite_mean(self, fall: float) -> None:
        """Refuses a claim that is infinite at a spot of zero, if the dividends can take spot there unseen.

        By the last dividend, x can fall this far below its forward.
        """
        last, paid = self.dividends[-1][0], sum(amount for _, amount in self.dividends)
        rate, dividend, _ = self.curves.read(np.linspace(0.0, last, 9))
        if math.log(paid / self.spot) < -fall - np.ptp(rate - dividend):
            return
        for leg, events in zip(self.position.legs, self.leg_events, strict=True):
            is_seen = np.isfinite(events.survivors[np.flatnonzero(events.drops)[-1] :, 0]).any()
            if self.contract.early_exercise:  # The holder would not wait for a later look.
                is_seen = np.isfinite(events.checked[events.drops > 0, 0]).all()
            if leg.knocks_in or (leg.claims and not is_seen):
                raise ValueError(
                    "the payoff has no finite mean: cash_dividends can take spot to zero, where this payoff is "
                    "infinite. It needs a lower barrier that knocks out, on or after the last dividend"
                )


def at_expiry(contract: Contract, market: Flat) -> tuple[Contract, Flat]:
    """A trade with no time left, as one with no events. A check follows any dividend; a watch also precedes it."""
    spot = market.spot - sum(amount for _, amount in market.cash_dividends)
    if spot <= 0:
        raise ValueError(complaint("cash_dividends", "must be below spot if expiry is now", market.cash_dividends))
    if not timeline_of(contract).is_live_now:
        lower, upper = min(contract.lower, spot / 2), max(contract.upper, 2 * spot)
        return contract._replace(lower=lower, upper=upper), market._replace(spot=spot)
    if market.cash_dividends and contract.monitoring is contract.monitoring_dates is None:
        for price in market.spot, spot:  # Both are held against the levels from before any step.
            left, _ = after_touches(contract, price)
            if (left.payoff, left.lower, left.upper) == (Payoff.CASH, 0, math.inf):  # This look settles it.
                return contract, market._replace(spot=price)
            contract = contract if left is contract else knocked_in_with_steps(contract)
    return after_todays_step(contract), market._replace(spot=spot)


@contextmanager
def in_range() -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
            yield
    except ArithmeticError:
        raise ValueError(
            "the payoff or the discounting spans more than a grid of floating-point numbers can hold: "
            "reduce power, vol, the rates or expiry"
        ) from None

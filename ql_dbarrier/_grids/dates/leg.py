"""A leg is a corridor, and what paths earn below it, within it and above it. A trade is one leg or two.

Positions are the series' coordinate u: the log of spot over today's, with its sign changed for a put, so that the claim
is paid above its strike. They are measured in a frame that moves with the floor, where parallel barriers stand still.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._contract import knocks
from ..._contract.words import Side
from ..._series.geometry import Market, cutoff_of, normal_of
from ..._series.payoffs import SMALLEST_LEVEL, Claim
from ..._terms import Terms
from ..._vector.flow import clip, larger, smaller, when, where
from ..._vector.jets import Real, plain
from ..._vector.lanes import Lanes, Mask
from ..._vector.special import exp, log_ratio, sqrt
from .integrals import Law, exponential_mean
from .loops import total

Corridor = tuple[Lanes, Lanes]


class Stake(NamedTuple):
    """What a path earns: so many of the claim at expiry, and cash. A rebate's cash is discounted from the touch."""

    claims: Real
    cash: Real


class Region(NamedTuple):
    low: Lanes
    high: Lanes
    stake: Stake
    is_inside: Mask


class LaneLeg(NamedTuple):
    market: Market  # its drift is net of the floor's, and its rate discounts a rebate from the touch
    expiry: Lanes
    claim: Claim  # its strike is in the frame
    travel: Lanes  # of the frame, by expiry
    floor: Lanes
    ceiling: Lanes  # today
    widening: Lanes  # per year
    far: Lanes  # stands in for infinity
    below: Stake
    untouched: Stake
    above: Stake

    def law(self, start: Real, time: Real) -> Law:
        """Of the position, this long after it was at `start`."""
        return Law(start + self.market.drift * time, sqrt(self.market.variance(time)), self.claim.power)

    def discount(self, time: Real) -> Real:
        return exp(-self.market.rate * time)

    def corridor(self, time: Lanes) -> Corridor:
        """Crossed barriers share the paths at their middle."""
        ceiling = self.ceiling + self.widening * time
        middle = 0.5 * (self.floor + ceiling)
        return smaller(self.floor, middle), larger(ceiling, middle)

    @property
    def knocks_in(self) -> Mask:
        return self.below.claims + self.above.claims > 0

    def region(self, index: Lanes, corridor: Corridor) -> Region:
        """Below the corridor (0), within it (1) or above it (2)."""
        floor, ceiling = corridor
        outside = where(index == 0, (-self.far, floor, self.below), (ceiling, self.far, self.above))
        low, high, stake = where(index == 1, (floor, ceiling, self.untouched), outside)
        return Region(low, high, stake, index == 1)

    def over_regions(self, corridor: Corridor, term: Callable[[Region], Real]) -> Real:
        """The sum over the three. As a loop, the term is compiled only once."""
        return total(self.far.emitter.lanes(3.0), lambda index: term(self.region(index, corridor)))

    def over_sides(self, term: Callable[[Mask, Stake], Real]) -> Real:
        """The sum of `term(is_floor, stake)` over the two barriers."""
        return total(self.far.emitter.lanes(2.0), lambda n: term(n == 0, where(n == 0, self.below, self.above)))

    def rebates_at_a_check(self, law: Law, corridor: Corridor) -> Real:
        """What a check is expected to pay, if the position then has this law."""

        def side(is_floor: Mask, stake: Stake) -> Real:
            low, high = where(is_floor, (-self.far, corridor[0]), (corridor[1], self.far))
            return when(stake.cash != 0, lambda: stake.cash * law.probability(low, high))

        return self.over_sides(side)

    def reach(self, time: Lanes) -> tuple[Lanes, Lanes]:
        """Where paths can be at any moment up to this time."""
        law = self.law(0.0, time)
        (low, high), mean = law.reach, plain(law.mean)
        return low - larger(mean, 0.0), high - smaller(mean, 0.0)

    def can_be_touched(self, time: Lanes) -> Mask:
        low, high = self.reach(time)
        return (self.floor > low) | (smaller(self.ceiling, self.ceiling + self.widening * time) < high)

    def claim_within(self, start: Real, time: Lanes, low: Lanes, high: Lanes) -> Real:
        """The claim's value with this time left, on the paths that end between two levels."""
        claim, law = self.claim, self.law(start, time)
        ends = law.standard(larger(low, claim.strike)), law.standard(high)
        ends = where(time > 0, ends, tuple(map(plain, ends)))  # at expiry the jump is an edge of the caller's panels

        def part(amount: Lanes, power: Real) -> Real:
            offset, slope = power * (law.mean + self.travel), power * law.deviation
            return when(amount != 0, lambda: amount * exponential_mean(offset, slope, *ends))

        return self.discount(time) * (part(claim.constant, time.emitter.lanes(0.0)) + part(claim.amount, claim.power))

    def vanilla(self, start: Real, time: Lanes) -> Real:
        return self.claim_within(start, time, -self.far, self.far)


def leg_of(terms: Terms, claim: Claim, market: Market, untouched: Stake, pays_at_a_touch: Mask) -> LaneLeg:
    """The terms' barriers, each with its rebate or knock-in if the leg `pays_at_a_touch`."""
    is_upright, cutoff = claim.orientation > 0, cutoff_of(normal_of(market), claim.power)
    rebates = knocks.knock_out_rebates(terms, where)

    def barrier(side: Side, exists: Mask, level: Lanes, growth: Lanes) -> tuple[Real, ...]:
        stake = Stake(where(knocks.knocks_in(terms, side), 1.0, 0.0), rebates[side == Side.UPPER])
        place = claim.orientation * log_ratio(level, terms.spot), claim.orientation * growth
        return where(exists, (1.0, *place, where(pays_at_a_touch, stake, 0.0)), 0.0)

    lower = barrier(Side.LOWER, terms.lower >= SMALLEST_LEVEL, terms.lower, terms.lower_growth)
    upper = barrier(Side.UPPER, terms.upper < math.inf, terms.upper, terms.upper_growth)
    (has_floor, floor, floor_growth, below), (has_ceiling, ceiling, ceiling_growth, above) = where(
        is_upright, (lower, upper), (upper, lower)
    )
    # A missing barrier is parallel to the other, and out of reach of both it and spot.
    growth = where(has_floor > 0, floor_growth, ceiling_growth)
    widening = where(has_ceiling > 0, ceiling_growth - growth, 0.0)
    floor = where(has_floor > 0, floor, smaller(ceiling, 0.0) - cutoff)
    ceiling = where(has_ceiling > 0, ceiling, larger(floor, 0.0) + cutoff)
    travel, far = growth * terms.expiry, 2 * (cutoff + abs(floor) + abs(ceiling))
    claim = claim._replace(strike=clip(claim.strike - travel, -far, far))
    market = market._replace(drift=market.drift - growth)
    return LaneLeg(market, terms.expiry, claim, travel, floor, ceiling, widening, far, below, untouched, above)

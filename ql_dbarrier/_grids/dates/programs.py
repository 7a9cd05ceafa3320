"""What the kernels compute for one valid trade: its legs, its Greeks and its error. NaN hands the trade on."""

import math
from collections.abc import Sequence
from functools import cache, reduce
from operator import and_

from ..._contract import knocks
from ..._contract.words import Knock, RebateAt
from ..._series.geometry import market_of
from ..._series.payoffs import claim_of
from ..._terms import Dates, Terms
from ..._vector.estimate import EPSILON
from ..._vector.flow import larger, smaller, when, where
from ..._vector.jets import Real, parts_of, plain
from ..._vector.lanes import Lanes, Mask
from ..._vector.special import exp, sqrt
from .arrays import Scratch
from .checks import Checks
from .kernel import RowKernel
from .leg import LaneLeg, Stake, leg_of
from .loops import Variable, total
from .windows import Window

_ACCURACY = 1e-10  # of scale
_ERROR, _ERROR_A_STEP = 2e-12, 4e-16  # of the amounts at stake: about three times the worst seen on wide draws
_SMALLEST_DEVIATION = 1e-7

Schedule = Checks | Window


def _bound(leg: LaneLeg, schedule: Schedule) -> Lanes:
    """Of all that the leg can pay, in today's money but for a discount that is common to the legs."""
    claim, law = leg.claim, leg.law(0.0, leg.expiry)
    mean, deviation = plain(law.mean), plain(law.deviation)
    floor, ceiling = leg.corridor(leg.expiry)
    is_capped = ~schedule.is_empty & (schedule.end == leg.expiry) & ~leg.knocks_in
    low, high = where(is_capped, (larger(floor, claim.strike), ceiling), (claim.strike, math.inf))
    largest = claim.power * where(claim.power > 0, high, low)
    growth = smaller(largest, claim.power * (mean + 0.5 * claim.power * deviation * deviation))
    amount = abs(claim.amount) * exp(growth + claim.power * leg.travel)
    discount = plain(leg.discount(leg.expiry))
    rebate = larger(abs(leg.below.cash), abs(leg.above.cash)) * larger(discount, 1.0)
    return (abs(claim.constant) + amount + abs(leg.untouched.cash)) * discount + rebate


def _price(terms: Terms, schedule: Schedule, scratch: Scratch, with_greeks: bool) -> tuple[Real, Lanes, Lanes, Mask]:
    """What is still to come, what is due now, the error, and whether to trust them."""
    terms, due_now = knocks.after_touches(terms, where(schedule.is_live_now, terms.spot, math.nan), where)
    claim = claim_of(terms)
    market = market_of(terms, claim.orientation, with_greeks)
    # With rebates paid at expiry, all is discounted once, at the end.
    rate, later = where(terms.rebate_at == RebateAt.HIT, (market.rate, 0.0), (0.0, market.rate))
    market, discount = market._replace(rate=rate), exp(-later * terms.expiry)
    is_out = terms.knock == Knock.OUT
    has_two_legs = ~is_out & (~knocks.is_one_sided(terms) | knocks.stays_live(terms))
    bounds = Variable(scratch.emitter)

    def leg_value(index: Lanes) -> Real:
        # Two legs are what a knock-in gives, less the same on the paths that touch neither barrier.
        is_knocked_in = has_two_legs & (index == 0)
        untouched = where(is_out | is_knocked_in, Stake(1.0, 0.0), Stake(where(has_two_legs, -1.0, 0.0), terms.rebate))
        own = where(is_knocked_in, knocks.knocked_in(terms, where), terms)
        leg = leg_of(own, claim, market, untouched, pays_at_a_touch=index == 0)
        bounds.set(bounds.get() + _bound(leg, schedule))

        def unwatched() -> Real:
            return untouched.claims * leg.vanilla(market.start, leg.expiry) + untouched.cash * leg.discount(leg.expiry)

        is_watched = ~schedule.is_empty & leg.can_be_touched(schedule.end)
        return when(is_watched, lambda: schedule.value(leg, scratch), when(~is_watched, unwatched))

    life = terms.vol * sqrt(terms.expiry)
    deviation = where(schedule.is_empty, life, terms.vol * sqrt(schedule.shortest))
    # Positions are rounded, which matters as they grow large beside the deviation of a step.
    rounding = 4 * EPSILON * ((market.drift_size * terms.expiry + life) / deviation + claim.strike_noise / life)
    # Within these limits every loop is short.
    is_sane = schedule.is_valid & (deviation > _SMALLEST_DEVIATION) & (rounding < _ACCURACY) & (terms.spot > 1e-300)
    is_sane &= (life * larger(abs(claim.power), 1.0) < 30) & (abs(terms.rate * terms.expiry) < 100)
    value = discount * total(where(is_sane, where(has_two_legs, 2.0, 1.0), 0.0), leg_value)

    share = _ERROR + _ERROR_A_STEP * schedule.steps + rounding
    error = share * bounds.get() * plain(discount) + EPSILON * abs(due_now)
    amounts = (claim.constant, claim.amount, terms.rebate, terms.rebate_lower, terms.rebate_upper, plain(value))
    scale = reduce(larger, map(abs, amounts), terms.spot)
    return value, due_now, error, is_sane & scratch.has_sufficed & (error < _ACCURACY * scale)


def _results(terms: Terms, schedule: Schedule, scratch: Scratch, with_greeks: bool) -> Sequence[Lanes]:
    """The value, or the fields of Greeks."""
    jet, due_now, error, is_trusted = _price(terms, schedule, scratch, with_greeks)
    value = plain(jet) + due_now
    # A value that is below zero by less than its error cannot be told from zero.
    row: tuple[Lanes, ...] = (where((value <= 0) & (value > -error), 0.0, value),)
    if with_greeks:
        part, per_spot = parts_of(jet), 1 / terms.spot
        bend = part["xx"] - part["x"]
        theta = terms.rate * plain(jet) - (terms.rate - terms.dividend) * part["x"] - 0.5 * terms.vol * terms.vol * bend
        row += (part["x"] * per_spot, bend * per_spot * per_spot, part["s"], theta, part["r"] + part["b"], -part["b"])
        row += (part["xs"] * per_spot, part["ss"], error + abs(row[0] - value))
    row = tuple(number + 0.0 for number in row)  # no negative zeros
    return where(reduce(and_, (abs(number) < math.inf for number in row), is_trusted), row, math.nan)


@cache
def kernel(kind: type[Schedule], program: str) -> RowKernel:
    """`program` is "value" or "greeks". The inputs are the terms and then the dates."""
    count = len(Terms._fields)

    def run(inputs: list[Lanes], scratch: Scratch) -> Sequence[Lanes]:
        terms, dates = Terms._make(inputs[:count]), Dates._make(inputs[count:])
        return _results(terms, kind.of(terms.expiry, dates), scratch, program == "greeks")

    return RowKernel(run, count + len(Dates._fields), f"{kind.__name__}_{program}")

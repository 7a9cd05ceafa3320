"""Every contract as a sum of legs, each of which is one backward pass over a grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from . import knocks
from .contract import Contract, after_todays_step
from .payoffs import ABOVE, ANYWHERE, PAYS
from .words import Knock, Payoff, Side

_AS_IF_UNBOUNDED = 15.0  # the logarithm of what a power grows by before its strike cuts it off


class Claim(NamedTuple):
    """Pays asset·exp(level + power·x) + cash where side·(x − edge) > 0. As built, x is ln(S / spot) at expiry."""

    asset: float
    level: float
    power: float
    cash: float
    edge: float
    side: float

    def seen_from_today(self, drift: float, interest: float) -> "Claim":
        """In today's money, and with x measured from `drift`."""
        return self._replace(
            level=self.level + self.power * drift - interest,
            cash=self.cash * math.exp(-interest),
            edge=self.edge - drift,
        )

    @property
    def tilt(self) -> float:
        """The power at which the claim grows without bound, and which draws weight into a tail; else 0."""
        is_open = self.power * self.side > 0 or math.isinf(self.edge) or self.power * self.edge > _AS_IF_UNBOUNDED
        return self.power if self.asset and is_open else 0.0

    @property
    def jumps_at_edge(self) -> bool:
        if math.isinf(self.edge):
            return False
        return not math.isclose(self.asset * math.exp(self.level + self.power * self.edge), -self.cash)


class Barrier(NamedTuple):
    level: float
    """ln(barrier / spot) today; infinite if there is none."""
    growth: float
    rebate: float = 0.0
    knocks_in: bool = False
    """Whether a touch earns the claim."""
    steps: tuple[tuple[float, float], ...] = ()
    """(time, level), ascending. From each time on the barrier is at that level, or suspended if that is infinite."""

    @property
    def levels(self) -> tuple[float, ...]:
        """By the number of steps taken."""
        return self.level, *(level for _, level in self.steps)


class Leg(NamedTuple):
    lower: Barrier
    upper: Barrier
    claims: float
    """How many of the claim are owed if neither barrier is touched."""
    cash: float = 0.0
    """Owed at expiry if neither is touched."""

    @property
    def rebates(self) -> tuple[float, float]:
        return float(self.lower.rebate), float(self.upper.rebate)

    @property
    def sides_knock_in(self) -> tuple[bool, bool]:
        return self.lower.knocks_in, self.upper.knocks_in

    @property
    def knocks_in(self) -> bool:
        return self.lower.knocks_in or self.upper.knocks_in


class Position(NamedTuple):
    """What is left of a contract, given what has been touched up to and including now."""

    legs: tuple[Leg, ...] = ()
    due_now: float = 0.0
    due_at_expiry: float = 0.0


class Look(NamedTuple):
    """A price that is held against the barriers today."""

    price: float
    follows_step: bool = False
    discount: float = 1.0
    """On a rebate that is paid then."""


def make_position(contract: Contract, spot: float, looks: Sequence[Look]) -> Position:
    """For any knock but those of `same_side`. Today's looks are in order."""
    terms = contract
    for price, follows_step, discount in looks or [Look(math.nan)]:
        before = after_todays_step(terms) if follows_step else terms
        after, due_now = knocks.after_touches(before, price)
        if after is before:
            continue
        if terms.knock == Knock.OUT or after != knocks.knocked_in(before):
            return Position((), due_now * discount, after.cash)
        terms = knocked_in_with_steps(terms)
    if terms.knock == Knock.OUT:
        is_certain = terms.payoff == Payoff.CASH and terms.lower == 0 and terms.upper == math.inf
        is_certain &= terms.barrier_steps is None and terms.early_exercise is None
        return Position((), 0.0, terms.cash) if is_certain else Position((Leg(*_barriers(terms, spot), 1.0),))
    lower, upper = _barriers(terms, spot)
    if (knocks.is_one_sided(terms) or terms.early_exercise) and not knocks.stays_live(terms):
        return Position((Leg(lower, upper, 0.0, terms.rebate),))
    # What a knock-in gives, less the same on the paths that touch neither barrier.
    untouched = Leg(lower._replace(rebate=0.0, knocks_in=False), upper._replace(rebate=0.0, knocks_in=False), -1.0)
    return Position((Leg(*_barriers(knocked_in_with_steps(terms), spot), 1.0), untouched._replace(cash=terms.rebate)))


def knocked_in_with_steps(contract: Contract) -> Contract:
    steps = [
        (time, live.lower, live.upper)
        for time, lower, upper in contract.barrier_steps or ()
        if (live := knocks.knocked_in(contract._replace(lower=lower, upper=upper)))
    ]
    return knocks.knocked_in(contract)._replace(
        barrier_steps=tuple(steps) if knocks.stays_live(contract) and steps else None
    )


def _barriers(terms: Contract, spot: float) -> tuple[Barrier, Barrier]:
    def barrier(side: Side, at: int, level: float, growth: float, rebate: float) -> Barrier:
        steps = tuple((step[0], _log_ratio(step[at], spot)) for step in terms.barrier_steps or ())
        growth = growth if 0 < level < math.inf else 0.0
        return Barrier(_log_ratio(level, spot), growth, rebate, knocks.knocks_in(terms, side), steps)

    lower, upper = knocks.knock_out_rebates(terms)
    return (
        barrier(Side.LOWER, 1, terms.lower, terms.lower_growth, lower),
        barrier(Side.UPPER, 2, terms.upper, terms.upper_growth, upper),
    )


def make_claim(contract: Contract, spot: float) -> Claim:
    strike, power, row = contract.strike, contract.power, PAYS[contract.payoff]
    (cash, asset), side = row.amounts(strike, contract.cash), float(row.side or ABOVE)
    if row.side == ANYWHERE:
        edge = -math.inf
    elif power == 0:
        edge = -side * math.inf if side * (1 - strike) > 0 else side * math.inf
    else:
        edge, side = _log_ratio(strike, spot**power) / power, side * math.copysign(1.0, power)
    if edge == side * math.inf:
        return Claim(0.0, 0.0, 0.0, 0.0, -math.inf, 1.0)
    power = row.exponent * power if asset else 0.0
    return Claim(*map(float, (asset, power * math.log(spot), power, cash, edge, side)))


def amounts_of(terms: Contract, spot: float) -> float:
    """The size of what a contract can pay, at which tolerances aim. A no-touch's strike and spot do not count."""
    claim = make_claim(terms, spot)
    amounts = (claim.asset * math.exp(claim.level), claim.cash, terms.rebate, terms.rebate_lower, terms.rebate_upper)
    return max(map(abs, amounts)) or spot


def scale_of(terms: Contract, spot: float) -> float:
    """The size against which errors are stated."""
    return max(spot, 0.0 if math.isnan(terms.strike) else terms.strike, amounts_of(terms, spot))


def _log_ratio(level: float, base: float) -> float:
    if 0.5 * base < level < 2 * base:
        return math.log1p((level - base) / base)
    return math.log(level) - math.log(base) if level else -math.inf

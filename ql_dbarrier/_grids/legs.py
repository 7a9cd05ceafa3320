"""Every contract as a sum of legs, each of which is one backward pass over a grid."""

import math
from typing import NamedTuple

from .._terms import Terms, has_no_strike
from .._words import UNTOUCHED, Knock, Payoff, RebateAt, Side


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
        is_open = self.power * self.side > 0 or math.isinf(self.edge)
        return self.power if self.asset and is_open else 0.0


class Barrier(NamedTuple):
    level: float
    """ln(barrier / spot) today; infinite if there is none."""
    growth: float
    rebate: float = 0.0
    knocks_in: bool = False
    """Whether a touch earns the claim."""


class Leg(NamedTuple):
    lower: Barrier
    upper: Barrier
    claims: float
    """How many of the claim are owed if neither barrier is touched."""
    cash: float = 0.0
    """Owed at expiry if neither is touched."""


class Position(NamedTuple):
    """What is left of a contract, given what has been touched up to and including now."""

    legs: tuple[Leg, ...] = ()
    due_now: float = 0.0
    due_at_expiry: float = 0.0


NO_LOWER, NO_UPPER = Barrier(-math.inf, 0.0), Barrier(math.inf, 0.0)
_VANILLA = Leg(NO_LOWER, NO_UPPER, 1.0)
_KNOCKS_IN = {Knock.OUT: (), Knock.IN: tuple(Side), Knock.KIKO: (Side.LOWER,), Knock.KOKI: (Side.UPPER,)}


def make_position(terms: Terms, is_live_now: bool) -> Position:
    lower = Barrier(_log_ratio(terms.lower, terms.spot), terms.lower_growth)
    upper = Barrier(_log_ratio(terms.upper, terms.spot), terms.upper_growth)
    paying_lower, paying_upper = lower._replace(rebate=terms.rebate_lower), upper._replace(rebate=terms.rebate_upper)
    knocks_in = _KNOCKS_IN[terms.knock]
    stays_live = terms.out_after_in and len(knocks_in) == 1
    knocked_in = _VANILLA
    if stays_live:
        knocked_in = Leg(NO_LOWER, paying_upper, 1.0) if terms.knock == Knock.KIKO else Leg(paying_lower, NO_UPPER, 1.0)

    breach = Side.LOWER if terms.spot <= terms.lower else Side.UPPER if terms.spot >= terms.upper else UNTOUCHED
    now = breach if is_live_now else UNTOUCHED
    first = now if terms.touched == UNTOUCHED else terms.touched
    if first in knocks_in:
        if stays_live and now not in (first, UNTOUCHED):
            return _knocked_out(terms, now, is_fresh=True)
        return Position((knocked_in,))
    if first != UNTOUCHED:
        return _knocked_out(terms, first, is_fresh=terms.touched == UNTOUCHED)

    if terms.knock == Knock.OUT:
        return Position((Leg(paying_lower, paying_upper, 1.0),))
    if terms.knock == Knock.IN or stays_live:
        return Position((knocked_in, Leg(lower, upper, -1.0, terms.rebate)))
    if terms.knock == Knock.KIKO:
        return Position((Leg(lower._replace(knocks_in=True), paying_upper, 0.0, terms.rebate),))
    return Position((Leg(paying_lower, upper._replace(knocks_in=True), 0.0, terms.rebate),))


def _knocked_out(terms: Terms, side: int, is_fresh: bool) -> Position:
    rebate = terms.rebate_lower if side == Side.LOWER else terms.rebate_upper
    if terms.rebate_at == RebateAt.EXPIRY:
        return Position(due_at_expiry=rebate)
    return Position(due_now=rebate if is_fresh else 0.0)


def make_claim(terms: Terms) -> Claim:
    strike, power = terms.strike, terms.power
    asset, cash, side = {
        Payoff.CALL: (1.0, -strike, 1.0),
        Payoff.PUT: (-1.0, strike, -1.0),
        Payoff.CASH: (0.0, terms.cash, 1.0),
        Payoff.ASSET: (1.0, 0.0, 1.0),
        Payoff.CASH_CALL: (0.0, terms.cash, 1.0),
        Payoff.CASH_PUT: (0.0, terms.cash, -1.0),
        Payoff.ASSET_CALL: (1.0, 0.0, 1.0),
        Payoff.ASSET_PUT: (1.0, 0.0, -1.0),
        Payoff.BULL: (-strike, 1.0, 1.0),
        Payoff.BEAR: (strike, -1.0, -1.0),
        Payoff.GAP_CALL: (1.0, -terms.cash, 1.0),
        Payoff.GAP_PUT: (-1.0, terms.cash, -1.0),
        Payoff.NONE: (0.0, 0.0, 1.0),
    }[terms.payoff]
    if has_no_strike(terms):
        edge = -math.inf
    elif power == 0:
        edge = -side * math.inf if side * (1 - strike) > 0 else side * math.inf
    else:
        edge, side = _log_ratio(strike, terms.spot**power) / power, side * math.copysign(1.0, power)
    if edge == side * math.inf:
        return Claim(0.0, 0.0, 0.0, 0.0, -math.inf, 1.0)
    power = 0.0 if not asset else -1.0 if terms.payoff in (Payoff.BULL, Payoff.BEAR) else power
    return Claim(*map(float, (asset, power * math.log(terms.spot), power, cash, edge, side)))


def scale_of(terms: Terms) -> float:
    """The size of the amounts that a contract deals in, against which errors are measured."""
    claim = make_claim(terms)
    amounts = (claim.asset * math.exp(claim.level), claim.cash, terms.rebate, terms.rebate_lower, terms.rebate_upper)
    return max(terms.spot, 0.0 if math.isnan(terms.strike) else terms.strike, *map(abs, amounts))


def _log_ratio(level: float, base: float) -> float:
    if 0.5 * base < level < 2 * base:
        return math.log1p((level - base) / base)
    return math.log(level) - math.log(base) if level else -math.inf

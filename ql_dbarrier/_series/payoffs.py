"""Every payoff as one claim: a constant plus a power of spot, paid on a half line."""

import math
from functools import reduce
from typing import NamedTuple

from .._terms import Terms, has_no_strike
from .._words import Payoff
from .flow import when, where
from .jets import Real
from .lanes import Lanes, Mask
from .special import log_ratio, raised

SMALLEST_LEVEL = 2.3e-308  # a level below the normal doubles counts as zero


class Claim(NamedTuple):
    """Pays `constant + amount * exp(power * u)` at expiry if u > strike, where u = orientation * ln(S_T / S).

    A put has orientation -1: it is a call in a mirrored market, with the barriers swapped.
    """

    constant: Real
    amount: Real
    power: Real
    strike: Real
    orientation: Real
    strike_noise: Real  # the error that rounding a power of spot puts into `strike`, in epsilons


def _rows(terms: Terms, asset: Real) -> dict[Payoff, tuple[Real, Real, float]]:
    """(constant, amount, side). Side is 1 where the asset must end above the strike, and -1 below."""
    strike, cash = terms.strike, terms.cash
    return {
        Payoff.CALL: (-strike, asset, 1),
        Payoff.PUT: (strike, -asset, -1),
        Payoff.CASH: (cash, 0.0, 1),
        Payoff.ASSET: (0.0, asset, 1),
        Payoff.CASH_CALL: (cash, 0.0, 1),
        Payoff.CASH_PUT: (cash, 0.0, -1),
        Payoff.ASSET_CALL: (0.0, asset, 1),
        Payoff.ASSET_PUT: (0.0, asset, -1),
        Payoff.BULL: (1.0, -strike / asset, 1),
        Payoff.BEAR: (-1.0, strike / asset, -1),
        Payoff.GAP_CALL: (-cash, asset, 1),
        Payoff.GAP_PUT: (cash, -asset, -1),
        Payoff.NONE: (0.0, 0.0, 1),
    }


def is_inverse(terms: Terms) -> Mask:
    return (terms.payoff == Payoff.BULL) | (terms.payoff == Payoff.BEAR)


def has_kink(terms: Terms) -> Mask:
    """Whether the payoff is zero at its strike."""
    return (terms.payoff == Payoff.CALL) | (terms.payoff == Payoff.PUT) | is_inverse(terms)


def claim_of(terms: Terms) -> Claim:
    """The strike is infinite where the payoff is always or never owed."""
    power = terms.power
    asset = when(power != 1, lambda: raised(terms.spot, power), terms.spot)
    rows = _rows(terms, asset)

    def look_up() -> tuple[Real, Real, Real]:
        return reduce(lambda row, payoff: where(terms.payoff == payoff, rows[payoff], row), rows, rows[Payoff.NONE])

    # Calls and puts, which most books hold, skip the search.
    is_call, is_put = terms.payoff == Payoff.CALL, terms.payoff == Payoff.PUT
    constant, amount, side = when(~(is_call | is_put), look_up, where(is_call, rows[Payoff.CALL], rows[Payoff.PUT]))

    moneyness = side * where(terms.strike < SMALLEST_LEVEL, -math.inf, log_ratio(terms.strike, asset))

    def rooted() -> tuple[Lanes, Lanes]:
        always_or_never = where(moneyness < 0, -math.inf, math.inf)
        return where(power == 0, (always_or_never, 0.0), (moneyness / abs(power), 1 / abs(power)))

    strike, strike_noise = when(power != 1, rooted, (moneyness, 0.0))
    orientation = where(power < 0, -side, side)
    exponent = where(amount == 0, 0.0, where(is_inverse(terms), -1.0, power))
    strike = where(has_no_strike(terms), -math.inf, strike)
    # A power of spot beyond the doubles cannot be compared with the strike. An infinite claim is refused.
    constant = where((asset < SMALLEST_LEVEL) | (asset == math.inf), math.inf, constant)
    return Claim(constant, amount, orientation * exponent, strike, orientation, strike_noise)

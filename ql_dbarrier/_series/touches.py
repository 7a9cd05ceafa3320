"""What a touch does to a trade."""

import math

from .._terms import Terms
from .._words import UNTOUCHED, Knock, Payoff, RebateAt, Side
from .flow import where
from .jets import Real
from .lanes import Lanes, Mask


def knocks_in(terms: Terms, at_lower: Mask) -> Mask:
    return is_in_or(terms, where(at_lower, Knock.KIKO, Knock.KOKI))


def is_in_or(terms: Terms, knock: Real) -> Mask:
    return (terms.knock == Knock.IN) | (terms.knock == knock)


def is_one_sided(terms: Terms) -> Mask:
    return (terms.knock == Knock.KIKO) | (terms.knock == Knock.KOKI)


def without_knock_in(terms: Terms) -> Terms:
    """What a trade becomes once it has knocked in: a knock-out on the barrier that stays live, if one does."""
    stays = terms.out_after_in != 0
    keeps_lower, keeps_upper = stays & (terms.knock == Knock.KOKI), stays & (terms.knock == Knock.KIKO)
    lower, rebate_lower = where(keeps_lower, (terms.lower, terms.rebate_lower), 0.0)
    upper, rebate_upper = where(keeps_upper, (terms.upper, terms.rebate_upper), (math.inf, 0.0))
    return terms._replace(
        lower=lower,
        upper=upper,
        rebate_lower=rebate_lower,
        rebate_upper=rebate_upper,
        knock=Knock.OUT,
        touched=UNTOUCHED,
    )


def first_touch(terms: Terms) -> tuple[Mask, Mask]:
    """Whether a barrier is touched, now or earlier, and whether it is the lower."""
    now = terms.touched == UNTOUCHED
    at_lower = (terms.touched == Side.LOWER) | (now & (terms.spot <= terms.lower))
    return at_lower | (terms.touched == Side.UPPER) | (terms.spot >= terms.upper), at_lower


def after_touches(terms: Terms) -> tuple[Terms, Lanes]:
    """An untouched trade, and cash due now, that are together worth the same."""
    touched, at_lower = first_touch(terms)
    terms = where(touched & knocks_in(terms, at_lower), without_knock_in(terms), terms)
    dead, at_lower = first_touch(terms)
    rebate, deferred = where(at_lower, terms.rebate_lower, terms.rebate_upper), terms.rebate_at == RebateAt.EXPIRY
    owed = terms._replace(lower=0.0, upper=math.inf, rebate_lower=0.0, rebate_upper=0.0, power=1.0, knock=Knock.OUT)
    owed = owed._replace(payoff=Payoff.CASH, cash=where(deferred, rebate, 0.0))
    return where(dead, owed, terms), where(dead & ~deferred & (terms.touched == UNTOUCHED), rebate, 0.0)

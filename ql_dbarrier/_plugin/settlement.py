"""What is left to value once there is no time left: the day of expiry, and the wait for a later payment."""

import math
from dataclasses import replace

from .._results import GREEK_NAMES, Greeks, numbers_in
from .._single import greeks_of
from .._terms import Terms
from .._words import UNTOUCHED, Knock, Payoff, Side
from .contract import Contract
from .dates import DAYS_A_YEAR, date_of, iso
from .market import Market

NOTHING = Greeks(*(0.0 for _ in GREEK_NAMES))

_PAYS_AFTER = {
    Knock.OUT: (UNTOUCHED,),
    Knock.IN: (Side.LOWER, Side.UPPER),
    Knock.KIKO: (Side.LOWER,),
    Knock.KOKI: (Side.UPPER,),
}


def at_expiry(contract: Contract, market: Market, today: int) -> Greeks[float]:
    """The undiscounted amount owed, on or after the day of expiry. On the day, spot stands in for the fixing."""
    if contract.expiry_fixing is not None:
        return _fixed(contract, contract.expiry_fixing, contract.is_watched_on(contract.expiry))
    if today == contract.expiry:
        return greeks_of(_final_terms(contract, market.spot(), contract.is_watched_on(today)))
    terms = contract.terms
    if terms.touched in _PAYS_AFTER[terms.knock] and terms.payoff not in (Payoff.CASH, Payoff.NONE):
        raise ValueError(
            f"expiry_fixing must be given: the option expired on {iso(contract.expiry)}, "
            f"and what it pays on {iso(contract.payment)} depends on the spot at expiry"
        )
    return _fixed(contract, spot=1.0, watched=False)


def deferred(owed: Greeks[float], contract: Contract, market: Market, today: int) -> Greeks[float]:
    """Moves the payment of `owed` from expiry, or from today once expiry has come, to the payment date."""
    discount = delay_discount(contract, market, today)
    delay = market.rates.timeFromReference(date_of(contract.payment))
    accrual = 0.0
    if today < contract.expiry:
        delay -= market.rates.timeFromReference(date_of(contract.expiry))
    elif days := contract.payment - market.rates.referenceDate().serialNumber():
        accrual = -math.log(discount) * DAYS_A_YEAR / days
    moved = Greeks(*(discount * number for number in numbers_in(owed)))
    return replace(moved, rho=moved.rho - delay * moved.value, theta=moved.theta + accrual * moved.value)


def delay_discount(contract: Contract, market: Market, today: int) -> float:
    discount = market.discount(contract.payment)
    return discount / market.discount(contract.expiry) if today < contract.expiry else discount


def _fixed(contract: Contract, spot: float, watched: bool) -> Greeks[float]:
    amount = greeks_of(_final_terms(contract, spot, watched))
    return replace(NOTHING, value=amount.value, error=amount.error)


def _final_terms(contract: Contract, spot: float, watched: bool) -> Terms:
    if not watched:
        touched = contract.terms.touched
        contract = contract.with_terms(
            lower=spot if touched == Side.LOWER else 0.0,
            upper=spot if touched == Side.UPPER else math.inf,
            lower_growth=0.0,
            upper_growth=0.0,
        )
    return contract.terms_on(contract.expiry, spot)

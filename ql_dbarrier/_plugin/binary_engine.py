"""The replacement for QuantLib's binary engine, which reads a contract in its own way."""

import warnings
from dataclasses import replace

import QuantLib as ql

from .._results import Greeks
from .._words import Knock, Payoff, RebateAt
from .contract import Contract
from .dates import iso
from .market import Market
from .series_engines import AnalyticEngine


class BinaryEngine(AnalyticEngine):
    """Pays the cash of a CashOrNothingPayoff whatever its strike and type, as QuantLib's binary engine does.

    A KIKO or KOKI with American exercise pays at the hit.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process)

    def _accept(self, contract: Contract) -> Contract:
        terms = contract.terms
        if not contract.unsupported and terms.payoff not in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT):
            raise ValueError(f"BinaryEngine needs a CashOrNothingPayoff, got a {terms.payoff}: use AnalyticEngine")
        if contract.american_from is None or terms.knock not in (Knock.KIKO, Knock.KOKI):
            return super()._accept(contract.with_terms(payoff=Payoff.CASH))
        super()._accept(replace(contract, american_from=None))
        if contract.american_defers:
            message = "BinaryEngine pays at the hit despite payoffAtExpiry, as QuantLib's does: use a EuropeanExercise"
            warnings.warn(message, stacklevel=4)
        return _paid_at_hit(contract)

    def _value(self, contract: Contract, market: Market, today: int) -> float:
        return super()._value(_exercisable(contract, today), market, today)

    def _greeks(self, contract: Contract, market: Market, today: int) -> Greeks[float]:
        return super()._greeks(_exercisable(contract, today), market, today)


def _paid_at_hit(contract: Contract) -> Contract:
    """The same cash flows as a knock-out: the cash is one barrier's rebate, and the no-touch rebate is the payoff."""
    terms = contract.terms
    paying, other = ("rebate_lower", "rebate_upper") if terms.knock == Knock.KIKO else ("rebate_upper", "rebate_lower")
    if terms.out_after_in:
        raise ValueError("BinaryEngine cannot honour out_after_in with an AmericanExercise, which pays at the knock-in")
    if terms.rebate_at == RebateAt.EXPIRY and getattr(terms, other):
        raise ValueError(
            "BinaryEngine cannot honour rebate_at='expiry' with an AmericanExercise, which pays at the hit"
        )
    return contract.with_terms(
        knock=Knock.OUT, payoff=Payoff.CASH, cash=terms.rebate, rebate_at=RebateAt.HIT, **{paying: terms.cash}
    )


def _exercisable(contract: Contract, today: int) -> Contract:
    if contract.american_from is not None and contract.american_from > today:
        raise ValueError(
            f"BinaryEngine cannot price an AmericanExercise that opens later, on {iso(contract.american_from)}"
        )
    return contract

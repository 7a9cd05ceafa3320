"""The replacement for QuantLib's binary engine, which reads a contract in its own way."""

from dataclasses import replace

import QuantLib as ql

from ..._contract import knocks
from ..._contract.cautions import warn_user
from ..._contract.words import Payoff
from ..exercise import pays_at_expiry
from ..term_sheet import TermSheet
from .engine import Engine
from .series import AnalyticEngine, Averaging


class BinaryEngine(AnalyticEngine):
    """Pays the cash of a CashOrNothingPayoff whatever its strike and type, as QuantLib's binary engine does.

    A KIKO or KOKI with American exercise pays at the hit, even with payoffAtExpiry.

    process: any QuantLib Black-Scholes process, whose curves are flattened to the option's expiry.

    `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        Engine.__init__(self, _Binary(type(self).__name__, process))


class _Binary(Averaging):
    def accept(self, sheet: TermSheet) -> TermSheet:
        terms = sheet.terms
        if not sheet.unsupported and terms.payoff not in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT):
            raise ValueError(f"BinaryEngine needs a CashOrNothingPayoff, got a {terms.payoff}: use AnalyticEngine")
        exercise = sheet.exercise
        is_american = exercise is not None and exercise.type() == ql.Exercise.American
        if is_american and knocks.is_one_sided(terms) and pays_at_expiry(exercise):
            warn_user("BinaryEngine pays at the hit despite payoffAtExpiry, as QuantLib's does: use a EuropeanExercise")
            sheet = replace(sheet, exercise=ql.AmericanExercise(exercise.date(0), exercise.lastDate()))
        return super().accept(sheet.with_terms(payoff=Payoff.CASH))

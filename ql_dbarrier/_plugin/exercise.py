"""What an exercise that is not European means: the right to exercise early, or QuantLib's idiom for a touch."""

import math
from dataclasses import replace

import QuantLib as ql

from .._contract import knocks
from .._contract.payoffs import ABOVE, ANYWHERE, PAYS, is_digital
from .._contract.words import SAME_SIDE, Knock, Payoff, RebateAt, Side
from .term_sheet import TermSheet


def interpreted(sheet: TermSheet) -> TermSheet:
    """The same trade without `exercise`. It is returned as it is if that cannot be told, which is so after expiry."""
    exercise, terms = sheet.exercise, sheet.terms
    if exercise is None:
        return sheet
    days = [date.serialNumber() for date in exercise.dates()]
    if exercise.type() == ql.Exercise.Bermudan:
        return _exercisable(sheet, tuple((day, day) for day in days))
    if (defers := pays_at_expiry(exercise)) is None:
        return sheet
    touch = replace(sheet, exercise=None, touches_from=days[0])
    if not is_digital(terms):
        if defers:
            raise ValueError(f"an AmericanExercise with payoffAtExpiry needs a digital payoff, got a {terms.payoff}")
    elif defers or (terms.knock == Knock.OUT and not sheet.strike_bears):
        return touch
    elif terms.knock != Knock.OUT:
        return _paid_at_hit(touch)
    return _exercisable(sheet, ((days[0], days[-1]),))


def _exercisable(sheet: TermSheet, periods: tuple[tuple[int, int], ...]) -> TermSheet:
    if periods == ((sheet.expiry, sheet.expiry),):
        return replace(sheet, exercise=None)
    if knocks.stays_live(terms := sheet.terms):
        term = f"knock {terms.knock}" if terms.knock in SAME_SIDE else "out_after_in"
        raise ValueError(f"cannot honour {term} with an AmericanExercise or a BermudanExercise")
    if sheet.payment != sheet.spot_date(sheet.expiry):
        raise ValueError("payment_date cannot be given with early exercise, which pays at once")
    return replace(sheet, exercise=None, early_exercise=periods)


def _paid_at_hit(sheet: TermSheet) -> TermSheet:
    """The same cash flows as a knock-out: the amount is a barrier's rebate, and the no-touch rebate is the payoff."""
    terms, sides = sheet.terms, knocks.KNOCKS_IN[sheet.terms.knock]
    if knocks.stays_live(terms):
        term = f"knock {terms.knock}" if terms.knock in SAME_SIDE else "out_after_in"
        raise ValueError(f"cannot honour {term} with an AmericanExercise, which pays at the knock-in")
    if terms.rebate_at == RebateAt.EXPIRY and any(knocks.knock_out_rebates(terms)):
        raise ValueError("cannot honour rebate_at='expiry' with an AmericanExercise, which pays at the hit")
    amounts = {f"rebate_{side}": _amount_at_hit(sheet, side) for side in sides}
    touch = sheet.with_terms(
        knock=Knock.OUT, payoff=Payoff.CASH, cash=terms.rebate, power=1.0, rebate_at=RebateAt.HIT, **amounts
    )
    return replace(touch, pays_asset_at_hit=PAYS[terms.payoff].amounts(1, 1)[1] != 0)


def _amount_at_hit(sheet: TermSheet, side: Side) -> float:
    terms, row = sheet.terms, PAYS[sheet.terms.payoff]
    level, (cash, assets) = getattr(terms, str(side)), row.amounts(terms.strike, terms.cash)
    is_moving = sheet.barrier_steps or terms.lower_growth or terms.upper_growth
    if level in (0, math.inf) and not sheet.barrier_steps:
        return 0.0
    is_at_level = not (is_moving or terms.monitoring or sheet.monitoring_dates or sheet.window)
    if assets and not is_at_level:
        raise ValueError("an AmericanExercise can pay the asset at the hit only of a flat barrier that is always live")
    if row.side != ANYWHERE and not (row.side == ABOVE and terms.strike == 0):
        is_paid = row.side * (level**terms.power - terms.strike) >= 0
        is_paid_beyond = row.side * terms.power * (1 if side == Side.UPPER else -1) > 0 and not is_moving
        if not (is_paid and (is_at_level or is_paid_beyond)):
            raise ValueError(
                f"an AmericanExercise pays at the hit, but the {terms.payoff} at {terms.strike:g} may be out of the "
                f"money at the {side} barrier: give the payoff 'cash', or use BinaryEngine, which ignores the strike"
            )
    return cash + (assets * level**terms.power if assets else 0.0)


def pays_at_expiry(american: ql.Exercise) -> bool | None:
    """payoffAtExpiry has no getter, but it decides whether a one-touch that is already hit gets discounted."""
    start, basis = max(american.date(0), american.lastDate() - 1), ql.Actual365Fixed()
    if start == american.lastDate():
        return False
    rates = ql.YieldTermStructureHandle(ql.FlatForward(start, 1.0, basis))
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(start, ql.NullCalendar(), 1.0, basis))
    process = ql.BlackProcess(ql.QuoteHandle(ql.SimpleQuote(2.0)), rates, vols)
    one_touch = ql.VanillaOption(ql.CashOrNothingPayoff(ql.Option.Call, 1.0, 1.0), american)
    one_touch.setPricingEngine(ql.AnalyticDigitalAmericanEngine(process))
    return None if one_touch.isExpired() else one_touch.NPV() < 0.999

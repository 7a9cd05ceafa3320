"""A trade's life cycle: before expiry, on the day, and in the wait for a later payment."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..._contract.contract import Contract
from ..._contract.knocks import KNOCKS_IN
from ..._contract.monitoring import parse_monitoring
from ..._contract.words import UNTOUCHED, Knock, Payoff, Side
from ..._market.dividends import Dividends
from ..._market.markets import Flat
from ..._results import GREEK_NAMES, Greeks, combined
from ..._routes import pricer_for, shortcut_for
from ..reading.dates import DAYS_A_YEAR, date_of, has_passed, iso
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Valuer

NOTHING = Greeks(*(0.0 for _ in GREEK_NAMES))
_ACROSS = {Knock.UP_IN_UP_OUT: Knock.KIKO, Knock.DOWN_IN_DOWN_OUT: Knock.KOKI}  # the same once no barrier is live


def present_value(valuer: Valuer, sheet: TermSheet, today: int) -> float:
    if dated := valuer.dated_pricer(sheet, today):
        return dated.value()
    if today >= sheet.expiry:
        return present_greeks(valuer, sheet, today, "value").value
    lagged, discount = valuer.on_spot_dates(sheet, today), _spot_discount(sheet, valuer.process, today)
    value = discount * lagged.value(sheet, today)
    if sheet.payment == sheet.spot_date(sheet.expiry):
        return value
    rebates = sheet.rebates_at_hit()
    at_hit = discount * lagged.value(rebates, today) if rebates else 0.0
    return delay_discount(sheet, valuer.process, today) * (value - at_hit) + at_hit


def repricer(valuer: Valuer, sheet: TermSheet, today: int) -> Callable[[], float]:
    """`present_value` on whatever the market is, all through one day."""
    is_plain = (
        not (sheet.settlement or sheet.pays_asset_at_hit) and sheet.touches_from <= today and not valuer.dividends
    )
    if is_plain and today < sheet.expiry == sheet.payment:
        with suppress(ValueError):  # which `present_value` raises again, in the engine's words
            if shortcut := shortcut_for(sheet.contract_on(today), valuer.kind, valuer.method):
                return lambda: shortcut(valuer.market(sheet, today))
    return partial(present_value, valuer, sheet, today)


def present_greeks(valuer: Valuer, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
    def measure(part: TermSheet) -> Greeks[float]:
        if today >= sheet.expiry:
            return at_expiry(part, valuer, today)
        greeks = valuer.on_spot_dates(sheet, today).greeks(part, today, wanted)
        if not sheet.settlement:
            return greeks
        greeks = combined([(_spot_discount(sheet, valuer.process, today), greeks)])
        lag = valuer.process.rates.timeFromReference(date_of(sheet.spot_date(today)))
        return replace(greeks, rho=greeks.rho - lag * greeks.value)

    if dated := valuer.dated_pricer(sheet, today):
        return dated.greeks(wanted)
    if has_passed(sheet.payment, today):
        return NOTHING
    if sheet.exercise is not None:
        raise ValueError(
            "QuantLib cannot say if an AmericanExercise that has expired pays at the hit: make it European"
        )
    whole = measure(sheet)
    if sheet.payment == (sheet.spot_date(sheet.expiry) if today < sheet.expiry else sheet.expiry):
        return whole
    rebates = sheet.rebates_at_hit()
    at_hit = measure(rebates) if rebates else NOTHING
    later = deferred(combined([(1, whole), (-1, at_hit)]), sheet, valuer.process, today)
    return later if has_passed(sheet.expiry, today) else combined([(1, later), (1, at_hit)])


def at_expiry(sheet: TermSheet, valuer: Valuer, today: int) -> Greeks[float]:
    """The undiscounted amount owed, on or after the day of expiry. On the day, spot stands in for the fixing."""
    if sheet.expiry_fixing is not None:
        return _fixed(sheet, sheet.expiry_fixing, sheet.is_watched_on(sheet.expiry))
    if today == sheet.expiry:
        return _final_greeks(
            sheet, valuer.process.spot(), sheet.is_watched_on(today), valuer.dividends.between(today, today)
        )
    terms = sheet.terms
    if terms.touched in (KNOCKS_IN[terms.knock] or (UNTOUCHED,)) and terms.payoff not in (Payoff.CASH, Payoff.NONE):
        raise ValueError(
            f"expiry_fixing must be given: the option expired on {iso(sheet.expiry)}, "
            f"and what it pays on {iso(sheet.payment)} depends on the spot at expiry"
        )
    return _fixed(sheet, spot=1.0, watched=False)


def deferred(owed: Greeks[float], sheet: TermSheet, process: Process, today: int) -> Greeks[float]:
    """Moves the payment of `owed` from expiry, or from today once expiry has come, to the payment date."""
    discount = delay_discount(sheet, process, today)
    delay = process.rates.timeFromReference(date_of(sheet.payment))
    accrual = 0.0
    if today < sheet.expiry:
        delay -= process.rates.timeFromReference(date_of(sheet.spot_date(sheet.expiry)))
    elif days := sheet.payment - process.rates.referenceDate().serialNumber():
        accrual = -math.log(discount) * DAYS_A_YEAR / days
    moved = combined([(discount, owed)])
    return replace(moved, rho=moved.rho - delay * moved.value, theta=moved.theta + accrual * moved.value)


def _spot_discount(sheet: TermSheet, process: Process, today: int) -> float:
    """With FX settlement each payment is made on its day's spot date, so a valuer's result is as of today's."""
    return process.discount(sheet.spot_date(today)) if sheet.settlement else 1.0


def delay_discount(sheet: TermSheet, process: Process, today: int) -> float:
    discount = process.discount(sheet.payment)
    return discount / process.discount(sheet.spot_date(sheet.expiry)) if today < sheet.expiry else discount


def _fixed(sheet: TermSheet, spot: float, watched: bool) -> Greeks[float]:
    amount = _final_greeks(sheet, spot, watched)
    return replace(NOTHING, value=amount.value, error=amount.error)


def _final_greeks(sheet: TermSheet, spot: float, watched: bool, dividends: Dividends = ()) -> Greeks[float]:
    if not watched:
        touched = sheet.terms.touched
        sheet = replace(sheet, barrier_steps=None).with_terms(
            knock=_ACROSS.get(sheet.terms.knock, sheet.terms.knock),
            lower=spot if touched == Side.LOWER else 0.0,
            upper=spot if touched == Side.UPPER else math.inf,
            lower_growth=0.0,
            upper_growth=0.0,
        )
    last = sheet.contract_on(sheet.expiry, dividends)
    last = last._replace(**Contract._field_defaults)._replace(barrier_steps=last.barrier_steps)
    if dividends and (sheet.terms.monitoring or sheet.monitoring_dates):  # the check comes after the drop
        last = last._replace(monitoring=parse_monitoring(1))
    return pricer_for(last, Flat(spot, 0.0, 0.0, 0.0, dividends)).greeks()

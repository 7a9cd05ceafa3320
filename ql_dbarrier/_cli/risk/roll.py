"""A trade's value some days later, if spot and each tenor's quotes stay as they are."""

import numpy as np

from ..._contract import knocks
from ..._contract.contract import Contract, with_steps
from ..._contract.schedules import INSTANT
from ..._contract.timeline import timeline_of
from ..._contract.words import UNTOUCHED, RebateAt, Side
from ..._fx.dates import DAYS_A_YEAR
from ..._fx.market import FxMarket
from ..._fx.models import fx_pricer
from ..._fx.tenors import Period
from ..._fx.trades import FxTrade
from ..._routes import Settings


def days_to_next_business_day(market: FxMarket) -> int:
    """That is the overnight expiry, so a Friday rolls to Monday."""
    return market.state.dates.expiry_day(Period(0, 1))


def live_sides(contract: Contract) -> list[Side]:
    """The barriers whose touch would still change the trade, wherever they may be."""
    if contract.touched == UNTOUCHED:
        return list(Side)
    is_still_watched = knocks.knocks_in(contract, Side(contract.touched)) and knocks.stays_live(contract)
    return [side for side in Side if is_still_watched and side != contract.touched]


def levels_at(contract: Contract, time: float) -> tuple[float, float]:
    steps = [step[1:] for step in contract.barrier_steps or () if step[0] <= time + INSTANT]
    lower, upper = steps[-1] if steps else (contract.lower, contract.upper)
    return lower * float(np.exp(contract.lower_growth * time)), upper * float(np.exp(contract.upper_growth * time))


def looks(contract: Contract) -> list[float]:
    """The times at which the barriers are checked, or start or stop being watched, or step while they are."""
    timeline, steps = timeline_of(contract), np.array([step[0] for step in contract.barrier_steps or ()])
    return sorted({*timeline.checks.tolist(), *steps[timeline.looks(steps)].tolist()})


def rebate_due(contract: Contract, side: Side) -> float:
    """What a touch of this barrier pays at once."""
    return knocks.knock_out_rebates(contract)[side == Side.UPPER] if contract.rebate_at == RebateAt.HIT else 0.0


def after_resting(contract: Contract, spot: float, years: float) -> tuple[Contract, float]:
    """The contract with the touches of a spot that stays put for so long, and the rebate that they have paid."""
    times, paid = [time for time in looks(contract) if time <= years + INSTANT], 0.0
    is_watched_at_end = timeline_of(contract).looks(np.array([years]))[0]
    for time in [*times, years] if is_watched_at_end else times:
        for side in knocks.breaches(contract, spot, *levels_at(contract, time)):
            if side in live_sides(contract):
                contract, paid = contract._replace(touched=side), paid + rebate_due(contract, side)
    return contract, paid


def rolled_value(trade: FxTrade, market: FxMarket, rolled: FxMarket, method: str, settings: Settings) -> float:
    """With all that the trade pays meanwhile, so an expiry or a touch is no loss in itself. Its dates stay fixed."""
    days, dates, day = (rolled.date - market.date).days, market.state.dates, trade.contract.expiry * DAYS_A_YEAR
    contract, paid = after_resting(trade.contract, market.spot, days / DAYS_A_YEAR)
    contract, payment = _later(contract, days), trade.payment
    if payment is None and not contract.expiry:
        payment = round(float(np.interp(day, dates.times, dates.spot_days)))
    later = FxTrade(contract, None if payment is None else payment - days)
    return paid + fx_pricer(rolled.state, later, method, settings).value()


def _later(contract: Contract, days: int) -> Contract:
    """With its times counted from so many days later. The checks until then have been made."""

    def shifted(time: float) -> float:
        return round(time * DAYS_A_YEAR - days, 9) / DAYS_A_YEAR

    expiry, checks = max(shifted(contract.expiry), 0.0), timeline_of(contract).checks.tolist()
    steps = tuple((shifted(time), lower, upper) for time, lower, upper in contract.barrier_steps or ())
    lower, upper = levels_at(contract._replace(barrier_steps=None), days / DAYS_A_YEAR)
    later = contract._replace(expiry=expiry, lower=lower, upper=upper)
    later = with_steps(later, steps) if steps else later
    if not (expiry and checks and shifted(checks[-1]) > 0):
        # With no look left, a window in the past says that the barriers have lapsed.
        return later._replace(monitoring=None, monitoring_dates=None, window=(-2.0, -1.0), barrier_steps=None)
    if contract.monitoring_dates is not None or (contract.monitoring and not contract.monitoring.per_year):
        left = tuple(time for time in map(shifted, checks) if time > 0)
        return later._replace(monitoring=None, monitoring_dates=left, window=None)
    return later._replace(window=contract.window and (shifted(contract.window[0]), shifted(contract.window[1])))

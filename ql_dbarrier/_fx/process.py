"""A market as a QuantLib process. Nothing here reads or sets QuantLib's evaluation date."""

from collections.abc import Sequence

import numpy as np
import QuantLib as ql

from .._market.curves import Floats
from .dates import DAYS_A_YEAR, Dates
from .rates import Rates
from .surface import Surface

_DAILY_UNTIL, _LATER_STEP = 740, 7  # days
_SPACING, _REACH = 0.04, 12.0  # of the strikes, which reach so many deviations of the last tenor past its forward


def process_of(
    spot: float, dates: Dates, days: Sequence[int], rates: Rates, surface: Surface
) -> ql.GeneralizedBlackScholesProcess:
    """By expiry date: its forward is that for the date's delivery, and its discount is from that delivery to today."""
    today, counter, every = _today(dates), ql.Actual365Fixed(), np.arange(days[-1] + 1)
    totals = rates.to_delivery(dates.spot_days[every].astype(float))
    read = every[(every > 0) & ((every <= _DAILY_UNTIL) | (every % _LATER_STEP == 0) | np.isin(every, days))]
    carries, times = (totals[0] - totals[1])[read], dates.times[read]
    x = _log_strikes(surface, times, carries)
    strikes, local = (spot * np.exp(x)).tolist(), surface.local
    vols = [surface.vol(time, x - carry) for time, carry in zip(times, carries, strict=True)]
    # QuantLib counts whole days, so a time of day goes into the volatility.
    vols = np.transpose(vols) * np.sqrt(times / read)
    read_dates = [today + day for day in read.tolist()]
    black = ql.BlackVarianceSurface(today, ql.NullCalendar(), read_dates, strikes, ql.Matrix(vols.tolist()), counter)
    black.setInterpolation("bicubic")

    # Each period's local volatility stands at both its ends, since QuantLib's is linear in time between them.
    edges, rows = np.append(0, read) / DAYS_A_YEAR, local.days.searchsorted(times) - 1
    paces = np.diff(np.interp(times, local.knots, local.clock), prepend=0.0) / np.diff(edges)
    ends = np.column_stack([edges[:-1] + 1e-9, edges[1:]]).ravel()
    columns = [
        np.sqrt(pace * np.exp(np.interp(x - carry, local.y, local.log_variances[row])))
        for pace, row, both in zip(paces, rows, zip(np.append(0.0, carries), carries, strict=False), strict=True)
        for carry in both
    ]
    dupire = ql.FixedLocalVolSurface(today, ends.tolist(), strikes, ql.Matrix(np.transpose(columns).tolist()), counter)
    dupire.enableExtrapolation()
    discounts = np.exp(-totals) * np.where(every > 0, rates.to_spot_date, 1.0)
    return ql.GeneralizedBlackScholesProcess(
        *_spot_and_curves(spot, dates, discounts),
        ql.BlackVolTermStructureHandle(black),
        ql.LocalVolTermStructureHandle(dupire),
    )


def rates_process_of(spot: float, dates: Dates, last: int, rates: Rates) -> ql.BlackScholesMertonProcess:
    """With plain discounts to each date and no volatility, for the payments of a trade that has expired."""
    totals = rates.to_delivery(np.arange(last + 1.0))
    none = ql.BlackConstantVol(_today(dates), ql.NullCalendar(), 0.0, ql.Actual365Fixed())
    curves = _spot_and_curves(spot, dates, np.exp(totals[:, :1] - totals))
    return ql.BlackScholesMertonProcess(*curves, ql.BlackVolTermStructureHandle(none))


def _today(dates: Dates) -> ql.Date:
    return ql.Date(dates.today.day, dates.today.month, dates.today.year)


def _spot_and_curves(
    spot: float, dates: Dates, discounts: Floats
) -> tuple[ql.QuoteHandle, ql.YieldTermStructureHandle, ql.YieldTermStructureHandle]:
    """The first currency's curve comes first, as a process takes them. `discounts` has a column for each day."""
    today = _today(dates)
    every = [today + day for day in range(discounts.shape[1])]
    domestic, foreign = (ql.DiscountCurve(every, each.tolist(), ql.Actual365Fixed()) for each in discounts)
    domestic.enableExtrapolation()
    foreign.enableExtrapolation()
    return ql.QuoteHandle(ql.SimpleQuote(spot)), *map(ql.YieldTermStructureHandle, (foreign, domestic))


def _log_strikes(surface: Surface, times: Floats, carries: Floats) -> Floats:
    """Over spot. They are closest together there, where the short tenors' smiles are."""
    core, reach = (surface.slices[at].smile.money[1] * size for at, size in ((0, 1.0), (-1, _REACH)))
    low, high = np.arcsinh(np.array([min(carries.min(), 0) - reach, max(carries.max(), 0) + reach]) / core)
    # Where the forward runs ahead of the smile's width, the strikes must be closer.
    deviations = np.sqrt([max(surface.clock(time), core**2) for time in times])
    spacing = _SPACING * max((deviations / (deviations + np.abs(carries))).min(), 0.2)
    return core * np.sinh(np.arange(low, high + spacing, spacing))

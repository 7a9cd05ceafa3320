"""Reads a Black-Scholes process. Each curve is asked by date, so each uses its own day counter and reference date."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

import QuantLib as ql

from ..._contract.words import complaint
from ..._market.markets import Flat
from ..._results import Greeks
from .calls import NULL, bound, not_null
from .dates import DAYS_A_YEAR, date_of, iso

_ABSURD_VOL = 1e15  # interpolation scales the null, so it cannot be matched exactly


class Process:
    """Holds handles and no numbers, so nothing read from it can be out of date."""

    spot_date: Callable[[int], int] | None = None
    """With FX settlement, when each day's spot is delivered. The discounts are then those between such days."""

    def __init__(self, process: Any, rates_name: str = "risk-free curve", vols_name: str = "volatility") -> None:
        if not isinstance(process, ql.GeneralizedBlackScholesProcess):
            raise TypeError(f"process must be a QuantLib Black-Scholes process, got {type(process).__name__}")
        self.quantlib, self._rates_name, self._vols_name = process, rates_name, vols_name
        self.rates = process.riskFreeRate()
        self.dividends = process.dividendYield()
        self.vols = process.blackVolatility()
        self._spot = bound(ql.StochasticProcess1D.x0, process)
        self._discount = bound(ql.YieldTermStructureHandle.discount, self.rates)
        self._dividend_discount = bound(ql.YieldTermStructureHandle.discount, self.dividends)
        self._variance = bound(ql.BlackVolTermStructureHandle.blackVariance, self.vols)
        self._vol = bound(ql.BlackVolTermStructureHandle.blackVol, self.vols)

    def on_spot_dates(self, spot_date: Callable[[int], int], today: int) -> "Process":
        def lagged(read: Callable[[int], float]) -> Callable[[int], float]:
            return lambda day: read(spot_date(day)) / read(spot_date(today))

        process = copy(self)
        vars(process).update(discount=lagged(self.discount), dividend_discount=lagged(self.dividend_discount))
        process.spot_date = spot_date
        return process

    def rate_years(self, today: int, expiry: int) -> tuple[float, float]:
        """For how long a shift of each zero rate counts, on that curve's own day counter: risk-free, then dividend."""

        def years(curve: Any) -> float:
            if not self.spot_date:
                return curve.timeFromReference(date_of(expiry))
            first, last = (curve.timeFromReference(date_of(self.spot_date(day))) for day in (today, expiry))
            return last - first

        return years(self.rates), years(self.dividends)

    def spot(self) -> float:
        try:
            spot = self._spot()
        except RuntimeError as error:
            raise RuntimeError(f"cannot read the spot: {error}") from None
        return spot if spot < NULL else not_null("spot", spot)

    def discount(self, day: int) -> float:
        try:
            return self._discount(date_of(day).this)
        except RuntimeError as error:
            raise _unreadable(self._rates_name, day, error) from None

    def dividend_discount(self, day: int) -> float:
        try:
            return self._dividend_discount(date_of(day).this)
        except RuntimeError as error:
            raise _unreadable("dividend curve", day, error) from None

    def variance(self, day: int, strike: float) -> float:
        date = date_of(day).this
        try:
            variance, vol = self._variance(date, strike), self._vol(date, strike)
        except RuntimeError as error:
            raise _unreadable(self._vols_name, day, error) from None
        if vol < 0:  # which its square would hide
            raise ValueError(complaint("vol", f"for {iso(day)} must be zero or more", vol))
        if vol > _ABSURD_VOL:
            raise ValueError(
                f"the {self._vols_name} for {iso(day)} is {vol:.2g}: a quote is missing, and holds QuantLib's null"
            )
        return variance

    def is_flat(self, day: int, spot: float, lower: float, upper: float) -> bool:
        """Whether the volatility at spot is that at each barrier. A quick test, since each repricing may make it."""
        date, read = date_of(day).this, self._vol
        try:
            vol = read(date, spot, True)
            return (not lower or read(date, lower, True) == vol) and (upper > NULL or read(date, upper, True) == vol)
        except RuntimeError:
            return False

    def vol_range(self, day: int, strikes: Sequence[float]) -> float:
        """How far apart the volatilities at these strikes are, as a share of the lowest. It skips any that fail."""
        date, vols = date_of(day).this, []
        for strike in strikes:
            with suppress(RuntimeError):
                vols.append(self._vol(date, strike, True))
        vols = [vol for vol in vols if vol > 0]
        return max(vols) / min(vols) - 1 if vols else 0.0

    def averaged(self, today: int, expiry: int, strike: float | None, spot: float | None = None) -> Flat:
        """The constant rates and volatility that give the curves' discounts and variance at expiry."""
        spot = spot or self.spot()
        years = (expiry - today) / DAYS_A_YEAR
        discount, dividend_discount = self.discount(expiry), self.dividend_discount(expiry)
        variance = self.variance(expiry, spot if strike is None else strike)
        if not (discount > 0 and dividend_discount > 0 and variance >= 0):
            raise ValueError(
                f"the curves give no price for {iso(expiry)}: the risk-free discount is {discount}, "
                f"the dividend discount {dividend_discount} and the variance {variance}"
            )
        rate, dividend = -math.log(discount) / years, -math.log(dividend_discount) / years
        return tuple.__new__(Flat, (spot, rate, dividend, math.sqrt(variance / years), (), "averaged"))

    def in_curve_units(self, greeks: Greeks[float], expiry: int, today: int) -> Greeks[float]:
        """From rates and a volatility on Actual/365 from today, to those that each curve quotes for the expiry."""
        years = (expiry - today) / DAYS_A_YEAR
        rate, dividend = (own / years for own in self.rate_years(today, expiry))
        variance = self.vols.timeFromReference(date_of(expiry)) / years
        return replace(
            greeks,
            rho=greeks.rho * rate,
            dividend_rho=greeks.dividend_rho * dividend,
            vega=greeks.vega * math.sqrt(variance),
            vanna=greeks.vanna * math.sqrt(variance),
            volga=greeks.volga * variance,
        )

    def with_flat_vol(self, vol: ql.Quote) -> "Process":
        """The same market under one volatility, on the day counter and reference date of the present one."""
        flat = ql.BlackConstantVol(
            self.vols.referenceDate(), ql.NullCalendar(), ql.QuoteHandle(vol), self.vols.dayCounter()
        )
        spot = self.quantlib.stateVariable()
        return Process(
            ql.BlackScholesMertonProcess(spot, self.dividends, self.rates, ql.BlackVolTermStructureHandle(flat))
        )


def _unreadable(curve: str, day: int, error: RuntimeError) -> RuntimeError:
    return RuntimeError(f"cannot read the {curve} on {iso(day)}: {error}")

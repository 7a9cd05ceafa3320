"""An asset in one currency, paid at a fixed rate in another. Only its drift changes, and the sensitivities with it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import QuantLib as ql

from ..._contract.cautions import warn_user
from ..._contract.rules import parse_number
from ..._contract.words import complaint
from ..._market.curves import Floats
from ..._market.markets import Flat
from ..._results import Greeks, numbers_in
from ..._routes import pricer_for
from ..._stepping.differentiation import Stencil, differentiate
from ..reading.calls import handle_of
from ..reading.dates import DAYS_A_YEAR, date_of
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Engine
from .series import Averaging, Exposures

_STENCIL = Stencil(points_a_side=2, noise=1e-16)


class QuantoEngine(Engine):
    """AnalyticEngine with the quanto drift. Vega, vanna, volga, rho and implied volatilities move that drift too.

    The arguments are those of ql.QuantoBarrierEngine. The option also gives `qvega`, `qrho` and `qlambda`.

    process: the asset's, discounting in the currency that is paid. Its curves are flattened.
    foreignRiskFreeRate: the curve of the asset's own currency.
    exchangeRateVolatility, correlation: handles to that volatility, and to its correlation with the asset.
    exchangeRateATMlevel: where that volatility is read. By default it is 1.0, with a warning if there is a smile.

    `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(
        self,
        process: ql.GeneralizedBlackScholesProcess,
        foreignRiskFreeRate: ql.YieldTermStructureHandle,
        exchangeRateVolatility: ql.BlackVolTermStructureHandle,
        correlation: ql.QuoteHandle,
        exchangeRateATMlevel: float | None = None,
    ) -> None:
        level = None if exchangeRateATMlevel is None else parse_number("exchangeRateATMlevel", exchangeRateATMlevel)
        if level is not None and not 0 < level < math.inf:
            raise ValueError(complaint("exchangeRateATMlevel", "must be a finite number above zero", level))
        rates = handle_of("foreignRiskFreeRate", foreignRiskFreeRate, ql.YieldTermStructureHandle)
        vols = handle_of("exchangeRateVolatility", exchangeRateVolatility, ql.BlackVolTermStructureHandle)
        correlation = handle_of("correlation", correlation, ql.QuoteHandle)
        super().__init__(_Quanto(type(self).__name__, process, rates, vols, correlation, level))


class _Quanto(Averaging):
    further_results = ("qvega", "qrho", "qlambda")

    def __init__(self, name: str, process: Any, rates: Any, vols: Any, correlation: Any, level: float | None) -> None:
        super().__init__(name, process)
        self._exchange = Process(
            ql.BlackProcess(correlation, rates, vols), "foreign curve", "exchange rate's volatility"
        )
        self._correlation, self._level = correlation, level
        self.watch.add(rates, vols, correlation)

    def on_spot_dates(self, sheet: TermSheet, today: int) -> "_Quanto":
        lagged = super().on_spot_dates(sheet, today)
        if sheet.settlement:
            lagged._exchange = self._exchange.on_spot_dates(sheet.spot_date, today)  # noqa: SLF001
        return lagged

    def market(self, sheet: TermSheet, today: int) -> Flat:
        market, (rate, vol, correlation) = super().market(sheet, today), self._foreign(sheet, today)
        return market._replace(dividend=market.dividend + market.rate - rate + correlation * vol * market.vol)

    def flat_greeks(self, sheet: TermSheet, today: int) -> tuple[Greeks[float], Exposures]:
        contract, market, plain = sheet.contract_on(today), self.market(sheet, today), super().market(sheet, today)
        rate, vol, correlation = self._foreign(sheet, today)
        held, pull = self.pricer(sheet, today).greeks(), correlation * vol

        def with_yield(more: float) -> Floats:
            moved = market._replace(dividend=market.dividend + more)
            return np.array(numbers_in(pricer_for(contract, moved).greeks() if more else held))

        scale = max(market.vol / math.sqrt(contract.expiry), 1e-4)
        by_yield = Greeks(*differentiate(with_yield, scale, _STENCIL).first.tolist())
        whole = replace(
            held,
            vega=held.vega + pull * held.dividend_rho,
            rho=held.rho + held.dividend_rho,
            vanna=held.vanna + pull * by_yield.delta,
            volga=held.volga + pull * (2 * by_yield.vega + pull * by_yield.dividend_rho),
        )
        foreign = [(self._exchange.rates, -rate), (self._exchange.vols, pull * market.vol / 2)]
        return whole, self.exposures(whole, plain) + [(curve, share * held.dividend_rho) for curve, share in foreign]

    def per_dividend_rho(self, sheet: TermSheet, today: int) -> dict[str, float]:
        _, vol, correlation = self._foreign(sheet, today)
        own, years = super().market(sheet, today).vol, (sheet.expiry - today) / DAYS_A_YEAR
        dividend = self.process.rate_years(today, sheet.expiry)[1] / years
        rate = self._exchange.rate_years(today, sheet.expiry)[0] / years
        variance = self._exchange.vols.timeFromReference(date_of(sheet.expiry)) / years
        shares = correlation * own * math.sqrt(variance), -rate, own * vol
        return {name: share / dividend for name, share in zip(self.further_results, shares, strict=True)}

    def _foreign(self, sheet: TermSheet, today: int) -> tuple[float, float, float]:
        """The foreign rate, the exchange rate's volatility and the correlation."""
        correlation = self._correlation.value()
        if not abs(correlation) <= 1:
            raise ValueError(complaint("correlation", "must be from -1 to 1", correlation))
        if self._level is None and self._exchange.vol_range(sheet.expiry, [0.01, 0.9, 1.0, 1.1, 100.0]) > 1e-9:
            message = "the exchange rate's volatility has a smile, and is read at 1.0: give exchangeRateATMlevel"
            warn_user(message)
        flat = self._exchange.averaged(today, sheet.expiry, self._level or 1.0, spot=1.0)
        return flat.rate, flat.vol, correlation

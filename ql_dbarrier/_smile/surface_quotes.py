"""A Black surface as the quotes of a market, with what the engine gives for them."""

import math
from collections.abc import Callable

import numpy as np

from .._contract.contract import parse_contract
from .._market.curves import Shift
from .calibration import Calibration
from .dupire import black
from .fit import Fit, Vanillas, fit_of
from .local import Fitted, Reading
from .market import SmileMarket
from .pricer import SmileSolver
from .surface import Smile
from .variance import StochasticVariance

_REPORTED_LEVEL = 4
_REPRICED = np.linspace(-1.2, 1.2, 5)  # deviations from the forward


class SurfaceQuotes:
    def __init__(self, local: Fitted, model: StochasticVariance | None) -> None:
        self._local, self._surface, self.calibration = local, local.surface, Calibration(local, model)
        self._moved: dict[Shift, Calibration] = {}

    def date(self, day: float) -> str:
        return self._surface.date(round(day))

    def years(self, day: float) -> float:
        return self._surface.years(round(day))

    def shifted(self, market: SmileMarket, shift: Shift) -> SmileMarket:
        with (base := self.calibration).lock:
            if shift not in self._moved:
                local = self._local.moved(shift)
                self._moved[shift] = base if local is self._local else Calibration(local, base.model, like=base)
        curves = market.curves.shifted(shift._replace(vol=0.0))
        return market._replace(curves=curves, calibration=self._moved[shift])

    def fit(self, expiry: int, market_until: Callable[[int], SmileMarket]) -> Fit:
        """Cash dividends that come on top of the calibration move its vanillas, so those are priced as trades are."""
        dates, last = [], market_until(expiry)
        first_due = last.cash_dividends[0][0] * 365 if last.cash_dividends and not self._local.yields else math.inf
        for reading in self.calibration.readings(expiry, _REPORTED_LEVEL):
            day = int(reading.day)
            forward = self._surface.forward(day) * math.exp(self._local.log_kept(day))
            if day - last.surface_age > max(first_due - 1e-6, 0):
                forward, reading = self._repriced(market_until(day), reading)
            dates.append(Vanillas(self.date(day), forward, self.years(day), reading))
        return fit_of(dates)

    def _repriced(self, market: SmileMarket, reading: Reading) -> tuple[float, Reading]:
        """The paying stock's forward, and vanillas around it."""
        day, (times, amounts) = int(reading.day), np.transpose(market.cash_dividends)
        expiry = (day - market.surface_age) / 365
        rate, dividend, _ = market.curves.read(np.append(times, expiry))
        growth = np.exp(rate - dividend)
        if (forward := growth[-1] * (market.spot - amounts @ (1 / growth[:-1]))) <= 0:
            raise ValueError(f"the dividends up to {self.date(day)} are worth more than the stock")
        y = _REPRICED * math.sqrt(self.calibration.clock(day)(day))
        offset = math.log(forward / self._surface.forward(day))
        deviations, values = np.array([self._surface.deviation(day, each + offset) for each in y]), []
        for strike in forward * np.exp(y):
            terms = {"strike": strike, "payoff": "call" if strike > forward else "put", "lower": 0.0, "upper": math.inf}
            values.append(SmileSolver(parse_contract(terms | {"expiry": expiry}), market, 0.01).value())
        misses = np.array(values) * np.exp(rate[-1] - y / 2) / forward - black(y, deviations)[0]
        return forward, Reading(day, Smile(y, deviations, np.where(deviations > 0, 1.0, 0.0)), misses)

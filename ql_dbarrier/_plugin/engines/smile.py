"""The engine that calibrates itself to a Black surface."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple, get_args

import QuantLib as ql

from ..._contract.rules import parse_number
from ..._contract.words import complaint
from ..._market.curves import Curves
from ..._results import Greeks
from ..._routes import Settings
from ..._smile.calibration import Calibration
from ..._smile.fit import Fit
from ..._smile.leverage import Model
from ..._smile.market import SmileMarket
from ..._smile.pricer import TOLERANCE, check_tolerance
from ..._smile.surface import Sticky
from ..reading.curves import read_rates
from ..reading.dates import date_of, evaluation_day, iso, parse_day
from ..reading.dividends import DividendSchedule
from ..reading.surface import BlackSurface
from ..term_sheet import TermSheet
from .engine import Engine
from .grids import Following
from .heston import check_model, read_heston

_KEPT_EXPIRIES = 64


class SmileEngine(Engine):
    """Prices on a model that gives back the vanillas of the process's Black surface.

    Without `model` that is local volatility. With a ql.HestonModel it is stochastic local volatility, whose `sigma` is
    the model's times `mixing`; spot and the curves are still the process's. The calibration is lazy, follows the
    quotes, and is shared by all options on the engine.

    `dividends` is a ql.DividendSchedule of cash amounts, which come on top of the calibrated model. `tolerance` bounds
    the error of the grids, as a share of the amounts paid. For the Greeks, `sticky` says what a volatility stays
    attached to as the market moves: "strike", "moneyness" or "delta". By default it is what the surface itself does.
    """

    def __init__(
        self,
        process: ql.GeneralizedBlackScholesProcess,
        model: ql.HestonModel | None = None,
        mixing: float = 1.0,
        dividends: Any = None,
        tolerance: float = TOLERANCE,
        sticky: Sticky | None = None,
    ) -> None:
        if not 0 <= (mixing := parse_number("mixing", mixing)) < math.inf:
            raise ValueError(complaint("mixing", "must be a finite number, zero or more", mixing))
        if model is None and mixing not in (0, 1):
            raise ValueError(complaint("mixing", "needs a model, whose sigma it multiplies", mixing))
        if sticky not in (None, *get_args(Sticky)):
            raise ValueError(complaint("sticky", "must be one of " + ", ".join(get_args(Sticky)), sticky))
        self._smile = _Smile(type(self).__name__, process, settings=Settings(check_tolerance(tolerance)))
        self._smile.mixing, self._smile.sticky, self._smile.dividends = mixing, sticky, DividendSchedule(dividends)
        if model is not None:
            self._smile.model = check_model(model)
            self._smile.watch.add(model)
        super().__init__(self._smile)

    def fit(self, expiry: Any) -> Fit:
        """How well the calibration for this expiry gives back the vanillas from 10-delta put to 10-delta call."""
        if (day := parse_day("expiry", expiry)) <= (today := evaluation_day()):
            raise ValueError(complaint("expiry", f"must be after today, {iso(today)}", iso(day)))
        kept = self._smile.current()
        return kept.calibration.fit(kept.surface.days_to(day))


class _Kept(NamedTuple):
    """What has been read and calibrated since the last change."""

    changes: float  # how many came before it
    surface: BlackSurface
    calibration: Calibration
    rates: Callable[[int, int], Curves]


class _Smile(Following):
    kind = "smile"
    model: ql.HestonModel | None = None
    mixing = 1.0
    sticky: Sticky | None = None
    _kept: _Kept | None = None
    _lagged: tuple[tuple[tuple[int, ...], "_Smile"], ...] = ()

    def forget(self) -> None:
        self._kept, self._lagged = None, ()

    def on_spot_dates(self, sheet: TermSheet, today: int) -> "_Smile":
        """The forward depends on the spot dates, so only trades that agree on those can share a calibration."""
        if not sheet.settlement:
            return self
        days = range(today, sheet.expiry + 1)
        wanted = (today, *map(sheet.spot_date, days))
        for known, lagged in self._lagged:
            if known[: len(wanted)] == wanted:
                return lagged
        spot_date = cache(sheet.spot_date)
        known = (today, *map(spot_date, range(today, today + max(2 * len(days), 1100))))
        lagged = self.on(self.process.on_spot_dates(spot_date, today))
        self._lagged = ((known, lagged), *self._lagged[:3])
        return lagged

    def current(self) -> _Kept:
        count, kept = self.watch.signal.listen(), self._kept
        if not kept or kept.changes != count:
            surface = BlackSurface(self.process)
            calibration = Calibration(surface, self.sticky or surface.stickiness(), self._timed_model(surface.origin))
            rates = lru_cache(_KEPT_EXPIRIES)(partial(read_rates, self.process))
            kept = self._kept = _Kept(count, surface, calibration, rates)
        return kept

    def _timed_model(self, origin: int) -> Model | None:
        """As in QuantLib, the model's time is that of the risk-free curve's day counter."""
        if self.model is None or not (model := read_heston(self.model)).sigma * self.mixing:
            return None
        if model.v0 == 0 == model.kappa * model.theta:
            raise ValueError(
                "model must have some variance for a leverage to act on: v0 and kappa * theta are both zero"
            )
        years = partial(self.process.rates.dayCounter().yearFraction, date_of(origin))
        return Model(replace(model, sigma=model.sigma * self.mixing), lambda day: years(date_of(origin + day)))

    def market(self, sheet: TermSheet, today: int) -> Any:
        kept, dividends = self.current(), self.dividends.between(today, sheet.expiry)
        curves, days = kept.rates(today, sheet.expiry), kept.surface.days_to(sheet.expiry)
        return SmileMarket(self.process.spot(), curves, kept.calibration, days - (sheet.expiry - today), dividends)

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        """The surface is moved in its own units already."""
        greeks = self.pricer(sheet, today).greeks(wanted)
        converted = self.process.in_curve_units(greeks, sheet.expiry, today)
        return replace(greeks, rho=converted.rho, dividend_rho=converted.dividend_rho)

"""The engine that calibrates itself to a Black surface."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np
import QuantLib as ql

from ..._contract.rules import parse_number
from ..._contract.words import complaint
from ..._market.curves import Curves, Floats
from ..._results import Greeks
from ..._routes import Settings
from ..._smile.fit import Fit
from ..._smile.local import Fitted, Stickiness
from ..._smile.market import SmileMarket
from ..._smile.moves import Sticky
from ..._smile.pricer import TOLERANCE, check_tolerance
from ..._smile.surface import DeltaType
from ..._smile.surface_quotes import SurfaceQuotes
from ..._smile.variance import StochasticVariance
from ..reading.curves import read_rates
from ..reading.dates import date_of, evaluation_day, iso, parse_day
from ..reading.dividends import DividendSchedule
from ..reading.surface import BlackSurface
from ..term_sheet import TermSheet
from .engine import Engine, is_fx_market
from .grids import Following
from .heston import check_model, read_heston

if TYPE_CHECKING:
    from ..._fx.market import FxMarket

_KEPT_EXPIRIES = 64
_RENEWING = Lock()


class SmileEngine(Engine):
    """Prices on a model that gives back the vanillas of the process's Black surface.

    Without `model` that is local volatility. With a ql.HestonModel it is stochastic local volatility, whose `sigma` is
    the model's times `mixing`; spot and the curves are still the process's. The calibration is lazy, follows the
    quotes, and is shared by all options on the engine.

    `dividends` is a ql.DividendSchedule of cash amounts. They come on top of the calibrated model, unless
    `dividends_in_surface` says that the surface is that of the paying stock. `tolerance` bounds the error of the grids,
    as a share of the amounts paid. For the Greeks, `sticky` says what a volatility stays attached to as the market
    moves: "strike", "moneyness" or "delta", or one kind of delta, such as "premium_adjusted_spot_delta". By default it
    is what the surface itself does.

    `process` may be an FxMarket instead, which holds the model too. Then `tolerance` is the only other argument, and
    trades are paid on the market's spot dates.

    A result raises ValueError if no grid reaches the tolerance, or if the calibration misses a vanilla by enough to
    spoil that option's value.
    """

    def __init__(
        self,
        process: "ql.GeneralizedBlackScholesProcess | FxMarket",
        model: ql.HestonModel | None = None,
        mixing: float = 1.0,
        dividends: Any = None,
        tolerance: float = TOLERANCE,
        sticky: Sticky | None = None,
        dividends_in_surface: bool = False,
    ) -> None:
        if is_fx_market(process):
            from .fx import OnFxMarket, refuse_beside_a_market

            name, weight = type(self).__name__, None if mixing == 1 else mixing
            others = {"dividends": dividends, "sticky": sticky, "dividends_in_surface": dividends_in_surface or None}
            refuse_beside_a_market(name, model=model, mixing=weight, **others)
            super().__init__(OnFxMarket(name, process, "auto", Settings(check_tolerance(tolerance))))
            return
        if not 0 <= (mixing := parse_number("mixing", mixing)) < math.inf:
            raise ValueError(complaint("mixing", "must be a finite number, zero or more", mixing))
        if model is None and mixing not in (0, 1):
            raise ValueError(complaint("mixing", "needs a model, whose sigma it multiplies", mixing))
        if sticky not in (None, *get_args(Sticky)):
            raise ValueError(complaint("sticky", "must be one of " + ", ".join(get_args(Sticky)), sticky))
        self._smile = _Smile(type(self).__name__, process, settings=Settings(check_tolerance(tolerance)))
        self._smile.mixing, self._smile.sticky, self._smile.dividends = mixing, sticky, DividendSchedule(dividends)
        self._smile.dividends_in_surface = dividends_in_surface
        if model is not None:
            self._smile.model = check_model(model)
            self._smile.watch.add(model)
        super().__init__(self._smile)

    def fit(self, expiry: Any) -> Fit:
        """How well the calibration for this expiry gives back the vanillas from 10-delta put to 10-delta call."""
        if not isinstance(self._valuer, _Smile):
            raise ValueError("fit is for a process's surface: an FxMarket's is that of its own local volatility")
        if (day := parse_day("expiry", expiry)) <= (today := evaluation_day()):
            raise ValueError(complaint("expiry", f"must be after today, {iso(today)}", iso(day)))
        smile, kept = self._smile, self._smile.current()
        return kept.quotes.fit(kept.surface.days_to(day), lambda end: smile.until(today, kept.surface.origin + end))


class _Kept(NamedTuple):
    """What has been read and calibrated since the last change."""

    changes: float  # how many came before it
    surface: BlackSurface
    quotes: SurfaceQuotes
    rates: Callable[[int, int], Curves]


class _Smile(Following):
    kind = "smile"
    model: ql.HestonModel | None = None
    mixing = 1.0
    sticky: Sticky | None = None
    dividends_in_surface = False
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
        with _RENEWING:
            count, kept = self.watch.signal.listen(), self._kept
            if not kept or kept.changes != count:
                surface = BlackSurface(self.process)
                sticky, today = self._stickiness(surface), evaluation_day()
                if sticky == "strike" and not self.dividends_in_surface:
                    surface.drop(sum(amount for _, amount in self.dividends.between(today, today)))
                local = Fitted(surface, self._dividends_in(surface), sticky)
                quotes = SurfaceQuotes(local, self._variance(surface.origin))
                rates = lru_cache(_KEPT_EXPIRIES)(partial(read_rates, self.process))
                kept = self._kept = _Kept(count, surface, quotes, rates)
            return kept

    def _dividends_in(self, surface: BlackSurface) -> dict[float, float]:
        if not self.dividends_in_surface:
            return {}
        if surface.origin != (today := evaluation_day()):
            raise ValueError(
                f"dividends_in_surface needs a surface that starts today, {iso(today)}, got {iso(surface.origin)}"
            )
        curves = self.process.rates, self.process.dividends
        last = min((ql.Date if each.allowsExtrapolation() else each).maxDate().serialNumber() for each in curves)
        return {round(time * 365): amount for time, amount in self.dividends.between(today, last)}

    def _stickiness(self, surface: BlackSurface) -> Stickiness:
        own = surface.stickiness()
        if (sticky := self.sticky or own) == "strike" or sticky == "moneyness":
            return sticky
        if sticky == "delta" == own:
            return lambda day: surface.delta_type(day) or DeltaType(is_spot=True, is_premium_adjusted=False)
        return lambda day: DeltaType("spot" in sticky, "premium" in sticky)

    def _variance(self, origin: int) -> StochasticVariance | None:
        """As in QuantLib, the model's time is that of the risk-free curve's day counter."""
        if self.model is None or not (model := read_heston(self.model)).sigma * self.mixing:
            return None
        if model.v0 == 0 == model.kappa * model.theta:
            raise ValueError(
                "model must have some variance for a leverage to act on: v0 and kappa * theta are both zero"
            )
        between = partial(self.process.rates.dayCounter().yearFraction, date_of(origin))

        @cache
        def closes(count: int) -> Floats:
            return np.array([between(date_of(origin + day)) for day in range(count)])

        def years(days: Floats) -> Floats:
            table = closes(2 ** math.ceil(days[-1] + 1).bit_length())
            return np.interp(days, np.arange(len(table)), table)

        return StochasticVariance(model, (self.mixing,), years=years)

    def market(self, sheet: TermSheet, today: int) -> SmileMarket:
        return self.until(today, sheet.expiry)

    def until(self, today: int, expiry: int) -> SmileMarket:
        kept, dividends = self.current(), self.dividends.between(today, expiry)
        curves, age = kept.rates(today, expiry), kept.surface.days_to(expiry) - (expiry - today)
        return SmileMarket(self.process.spot(), curves, kept.quotes.calibration, kept.quotes, age, dividends)

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        """The surface is moved in its own units already."""
        greeks = self.pricer(sheet, today).greeks(wanted)
        converted = self.process.in_curve_units(greeks, sheet.expiry, today)
        return replace(greeks, rho=converted.rho, dividend_rho=converted.dividend_rho)

"""An engine is a user's handle on a valuer, which reads a market and hands it to the table of routes."""

import math
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, TypeGuard, TypeVar

import QuantLib as ql

from ..._contract.cautions import warn_user
from ..._contract.contract import Contract
from ..._contract.payoffs import ignores_strike
from ..._contract.words import UNTOUCHED
from ..._market.markets import checked_spot
from ..._results import Greeks, Pricer
from ..._routes import DEFAULTS, Market, Settings, Unrouted, needs_of, pricer_for, route_for
from ..exercise import interpreted
from ..reading.dates import evaluation_day, iso
from ..reading.dividends import DividendSchedule
from ..reading.process import Process
from ..reading.watch import Watch
from ..term_sheet import TermSheet

if TYPE_CHECKING:
    from ..._fx.market import FxMarket

_FAR, _ABSURDLY_FAR = 0.5, 6.0  # from spot, in logarithms
_OUT_OF_REACH = 6.0  # deviations
_SMILE_MATTERS = 0.02
_Same = TypeVar("_Same", bound="Valuer")


class Valuer(ABC):
    """Prices a term sheet with at least a day left, as if all that is owed at expiry were paid then.

    Whatever it keeps of the market, `forget` drops. `kind`, `method` and `settings` are those of the table of routes.
    """

    kind: str
    dividends = DividendSchedule()
    further_results: tuple[str, ...] = ()
    """Sensitivities beyond Greeks, each a multiple of the dividend rho."""

    def __init__(self, name: str, process: Any, method: str = "auto", settings: Settings = DEFAULTS) -> None:
        self.name, self.method, self.settings = name, method, settings
        self.process, self.watch = Process(process), Watch(process)
        self._warned: set[str] = set()  # shared with its copies

    @abstractmethod
    def market(self, sheet: TermSheet, today: int) -> Market: ...

    def trade(self, sheet: TermSheet, today: int) -> tuple[Contract, Market]:
        """The contract and the market in the model's own time, or a ValueError if no engine could price them."""
        if sheet.touches_from > today:
            raise ValueError(
                f"{self.name} cannot price an AmericanExercise that opens later, on {iso(sheet.touches_from)}"
            )
        contract = sheet.contract_on(today, self.dividends.between(today, today) if self.dividends else ())
        market = self.market(sheet, today)
        if sheet.pays_asset_at_hit and contract.touched == UNTOUCHED:  # noqa: SIM102
            if market.cash_dividends or not contract.lower <= market.spot <= contract.upper:
                raise ValueError("the asset is paid at the hit, but spot is beyond the barrier or can jump past it")
        return contract, market

    def dated_pricer(self, sheet: TermSheet, today: int) -> Pricer | None:
        """For a market with its own cut and spot dates: today's value of a live trade, with every delay in it."""
        return None

    def dated_pieces(self, sheet: TermSheet, today: int) -> Sequence[tuple[float, Contract, Market]] | None:
        """The same as a weighted sum of contracts on markets."""
        return None

    def forget(self) -> None:  # noqa: B027
        """Drops all that it has read or calibrated, in case the market has changed without a notification."""

    def on(self: _Same, process: Process) -> _Same:
        """A copy that reads another process."""
        other = copy(self)
        other.process = process
        other.forget()
        return other

    def on_spot_dates(self: _Same, sheet: TermSheet, today: int) -> _Same:
        """One that reads both curves as they stand at each day's spot date, if the trade has `settlement_days`."""
        return self.on(self.process.on_spot_dates(sheet.spot_date, today)) if sheet.settlement else self

    def accept(self, sheet: TermSheet) -> TermSheet:
        """The term sheet as it will be priced. Raises ValueError for a term that cannot be honoured."""
        if sheet.unsupported:
            raise ValueError(f"{self.name} cannot price {sheet.unsupported}")
        sheet = interpreted(sheet)
        try:
            route_for(needs_of(sheet.timed_from(min(evaluation_day(), sheet.expiry))), self.kind, self.method)
        except Unrouted as refusal:
            raise self._reworded(refusal) from None
        return sheet

    def _reworded(self, refusal: Unrouted) -> ValueError:
        terms = refusal.terms.replace("early_exercise", "an AmericanExercise or a BermudanExercise")
        advice = f": use {' or '.join(refusal.engines)}" if refusal.engines else ""
        return ValueError(f"{self.name} cannot honour {terms}{advice}")

    def pricer(self, sheet: TermSheet, today: int) -> Pricer:
        try:
            return pricer_for(*self.trade(sheet, today), self.method, self.settings)
        except Unrouted as refusal:
            raise self._reworded(refusal) from None

    def smile_strike(self, sheet: TermSheet, spot: float) -> float:
        """Where to read a smile, for a valuer that reads it at one strike."""
        strike = sheet.smile_strike
        if strike is None:
            return spot
        if not 0 < spot < math.inf:
            checked_spot(spot)
        # A strike far out of reach is the usual way to write that a payoff has none.
        distance = abs(math.log(strike / spot))
        if distance > _FAR and (distance > _ABSURDLY_FAR or ignores_strike(sheet.terms)):
            return spot if distance**2 > _OUT_OF_REACH**2 * self.process.variance(sheet.expiry, spot) else strike
        return strike

    def warn_of_smile(self, sheet: TermSheet, today: int, spot: float) -> None:
        """Warns, once, if the volatility differs much between the places that decide the trade."""
        contract = sheet.contract_on(today)
        if "smile" in self._warned or self.process.is_flat(sheet.expiry, spot, contract.lower, contract.upper):
            return
        levels = [level for level in (contract.lower, contract.upper) if 0 < level < math.inf]
        if not self.process.vol_range(sheet.expiry, [spot, *levels]):
            return
        reach = math.exp(min(3 * math.sqrt(self.process.variance(sheet.expiry, spot)), 5.0))
        levels = [min(max(level, spot / reach), spot * reach) for level in levels]
        if (spread := self.process.vol_range(sheet.expiry, [spot, *levels])) > _SMILE_MATTERS:
            self._warned.add("smile")
            warn_user(
                f"{self.name} reads the volatility at one strike, but it varies by {spread:.0%} of itself across the "
                "corridor, which errorEstimate() does not cover: SmileEngine prices on the whole smile"
            )

    def per_dividend_rho(self, sheet: TermSheet, today: int) -> dict[str, float]:
        """Each of `further_results`."""
        return {}

    def value(self, sheet: TermSheet, today: int) -> float:
        return self.pricer(sheet, today).value()

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        """Vega and the rhos are in the curves' own units, and theta is per 365 days."""
        return self.process.in_curve_units(self.pricer(sheet, today).greeks(wanted), sheet.expiry, today)

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> "Valuer":
        """One that gives the same values under one volatility, and that a search can take to extremes of it."""
        return self.on(process.with_flat_vol(vol))


class Engine:
    def __init__(self, valuer: Valuer) -> None:
        self._valuer = valuer

    def __repr__(self) -> str:
        return self._valuer.name

    def __getattr__(self, name: str) -> Any:
        # QuantLib asks for `this` just before it rejects the engine, with a TypeError that we cannot reword.
        if name == "this":
            warnings.warn(
                f"{self!r} prices a ql_dbarrier.DoubleBarrierOption or BarrierOption. To use it on QuantLib's own "
                "barrier options or their quantos, call ql_dbarrier.register() before making the option",
                stacklevel=3,
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def is_fx_market(given: object) -> "TypeGuard[FxMarket]":
    """Without loading the FX package, which anyone who has a market has done."""
    module = sys.modules.get(f"{__name__.partition('.')[0]}._fx.market")
    return module is not None and isinstance(given, module.FxMarket)


def valuer_of(engine: Engine) -> Valuer:
    return engine._valuer  # noqa: SLF001

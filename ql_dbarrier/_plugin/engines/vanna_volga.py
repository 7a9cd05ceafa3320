"""The engine that corrects a Black-Scholes value by three quotes of an FX smile."""

import math
from typing import TYPE_CHECKING, Any

import QuantLib as ql

from ..._contract.cautions import warn_user
from ..._contract.rules import parse_number
from ..._contract.words import complaint
from ..._market.markets import Flat
from ..._market.quotes import ThreeQuotes
from ..reading.calls import handle_of, not_null
from ..reading.dates import DAYS_A_YEAR, date_of, iso
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Engine, Valuer, is_fx_market
from .series import Averaging

if TYPE_CHECKING:
    from ..._fx.market import FxMarket

_NAMES = ("atmVol", "vol25Put", "vol25Call")
_MISMATCH = 0.02, 3 / DAYS_A_YEAR  # between the quotes' maturity and the option's: a share, plus years


class VannaVolgaEngine(Engine):
    """A rule of thumb: the Black-Scholes value, plus the cost of hedging its vega, vanna and volga while it lives.

    The arguments are those of QuantLib's vanna-volga engines. The quotes are ql.DeltaVolQuote, for the option's expiry
    on the day counter of `domesticTS`. Or the only argument is an FxMarket, which has the quotes for any expiry.

    atmVol, vol25Put, vol25Call: handles to the three quotes.
    spotFX, domesticTS, foreignTS: handles to spot and the two rate curves.
    adaptVanDelta, bsPriceWithSmile: with the first, the second is the market's price of the vanilla. Its excess over
        the rule's own price is weighted as the hedge is.

    `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(
        self,
        atmVol: "ql.DeltaVolQuoteHandle | FxMarket",
        vol25Put: ql.DeltaVolQuoteHandle | None = None,
        vol25Call: ql.DeltaVolQuoteHandle | None = None,
        spotFX: ql.QuoteHandle | None = None,
        domesticTS: ql.YieldTermStructureHandle | None = None,
        foreignTS: ql.YieldTermStructureHandle | None = None,
        adaptVanDelta: bool = False,
        bsPriceWithSmile: float = 0.0,
    ) -> None:
        others = {"vol25Put": vol25Put, "vol25Call": vol25Call, "spotFX": spotFX}
        others |= {"domesticTS": domesticTS, "foreignTS": foreignTS}
        if is_fx_market(atmVol):
            from .fx import OnFxMarket, refuse_beside_a_market

            adapted = {"adaptVanDelta": adaptVanDelta or None, "bsPriceWithSmile": bsPriceWithSmile or None}
            refuse_beside_a_market(type(self).__name__, **others, **adapted)
            super().__init__(OnFxMarket(type(self).__name__, atmVol, "vanna_volga"))
            return
        if missing := [name for name, value in others.items() if value is None]:
            raise TypeError(f"{type(self).__name__} needs {missing[0]}, or else an FxMarket as its only argument")
        given = zip(_NAMES, (atmVol, vol25Put, vol25Call), strict=True)
        quotes = [handle_of(name, quote, ql.DeltaVolQuoteHandle) for name, quote in given]
        vanilla = parse_number("bsPriceWithSmile", bsPriceWithSmile)
        if not (0 < vanilla < math.inf if adaptVanDelta else vanilla == 0):
            requirement = "must be the vanilla's price with adaptVanDelta, and 0 without"
            if adaptVanDelta:
                raise ValueError(complaint("bsPriceWithSmile", requirement, vanilla))
            warn_user("bsPriceWithSmile has no effect without adaptVanDelta")
        process = ql.BlackScholesMertonProcess(
            handle_of("spotFX", spotFX, ql.QuoteHandle),
            handle_of("foreignTS", foreignTS, ql.YieldTermStructureHandle),
            handle_of("domesticTS", domesticTS, ql.YieldTermStructureHandle),
            ql.BlackVolTermStructureHandle(ql.BlackConstantVol(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())),
        )
        super().__init__(_VannaVolga(type(self).__name__, process, quotes, vanilla if adaptVanDelta else None))


class _VannaVolga(Valuer):
    kind = "quotes"

    def __init__(self, name: str, process: Any, quotes: list[Any], vanilla: float | None) -> None:
        super().__init__(name, process)
        self._quotes, self._vanilla = quotes, vanilla
        self.watch.add(*quotes)
        self.process.vols = self.process.rates  # whose clock the quotes run on, as in QuantLib's engines

    def market(self, sheet: TermSheet, today: int) -> ThreeQuotes:
        atm, put, call = (not_null(name, quote.value()) for name, quote in zip(_NAMES, self._quotes, strict=True))
        for name, vol in zip(_NAMES, (atm, put, call), strict=True):
            if not 0 < vol < math.inf:
                raise ValueError(complaint(name, "must be a finite number above zero", vol))
        if self._quotes[0].atmType() == ql.DeltaVolQuote.AtmNull:
            raise ValueError("atmVol must be a DeltaVolQuote with an at-the-money type, not a delta")
        deltas = [quote.delta() for quote in self._quotes[1:]]
        if (
            any(quote.atmType() != ql.DeltaVolQuote.AtmNull for quote in self._quotes[1:])
            or not deltas[0] < 0 < deltas[1]
        ):
            raise ValueError("vol25Put must be quoted at a delta below zero, and vol25Call at one above")
        maturities, years = {quote.maturity() for quote in self._quotes}, self._years_to(sheet.expiry)
        if len(maturities) > 1 or not min(maturities) > 0:
            raise ValueError(f"the three quotes must have one maturity above zero, got {sorted(maturities)}")
        if abs((maturity := maturities.pop()) - years) > _MISMATCH[0] * years + _MISMATCH[1]:
            warn_user(f"the quotes are for {maturity:.3g} years, but the option has {years:.3g} left")
        pace = years * DAYS_A_YEAR / (sheet.expiry - today)
        atm, put, call = (vol * math.sqrt(pace) for vol in (atm, put, call))
        flat = self.process.averaged(today, sheet.expiry, None)._replace(vol=atm)
        return ThreeQuotes(flat, maturity / pace, (put - atm, call - atm), self._strikes, self._vanilla)

    def _years_to(self, day: int) -> float:
        self.process.discount(day)  # which names a curve that cannot be read
        if not (years := self.process.rates.timeFromReference(date_of(day))) > 0:
            raise ValueError(f"the day counter of domesticTS gives no time until {iso(day)}")
        return years

    def _strikes(self, flat: Flat, maturity: float, vols: tuple[float, ...]) -> list[float]:
        discounts = math.exp(-flat.rate * maturity), math.exp(-flat.dividend * maturity)
        atm, put, call = (
            ql.BlackDeltaCalculator(side, quote.deltaType(), flat.spot, *discounts, vol * math.sqrt(maturity))
            for side, quote, vol in zip(
                (ql.Option.Call, ql.Option.Put, ql.Option.Call), self._quotes, vols, strict=True
            )
        )
        _, put_delta, call_delta = (quote.delta() for quote in self._quotes)
        return [
            atm.atmStrike(self._quotes[0].atmType()),
            put.strikeFromDelta(put_delta),
            call.strikeFromDelta(call_delta),
        ]

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> Valuer:
        return Averaging(self.name, process.with_flat_vol(vol).quantlib)

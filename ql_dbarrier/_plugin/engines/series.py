"""The engines that price in closed form, on curves flattened to expiry."""

from dataclasses import replace
from typing import Any

import QuantLib as ql

from ..._contract.cautions import warn_user
from ..._contract.words import METHODS, Method
from ..._market.markets import Flat
from ..._results import Greeks
from ..._routes import Settings
from ..reading.curves import read_curves
from ..reading.dates import DAYS_A_YEAR
from ..reading.dividends import DividendSchedule
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Engine, Valuer

_FLAT = 1e-12  # Integrated curves that are this near a straight line differ from it only by rounding.
Exposures = list[tuple[Any, float]]
"""Each curve, and the change of the value per unit of the logarithm of its total to expiry."""


class Averaging(Valuer):
    """Takes the discount factors and the Black variance at expiry, and spreads each evenly over the time left."""

    kind = "averaged"
    _checked_for_smile: tuple[TermSheet, float] | None = None

    def forget(self) -> None:
        self._checked_for_smile = None

    def market(self, sheet: TermSheet, today: int) -> Flat:
        spot = self.process.spot()
        market = self.process.averaged(today, sheet.expiry, self.smile_strike(sheet, spot), spot)
        if (
            self._checked_for_smile is None
            or self._checked_for_smile[0] is not sheet
            or self._checked_for_smile[1] != market.vol
        ):
            self._checked_for_smile = sheet, market.vol  # so that a move of spot or rates does not pay for it
            self.warn_of_smile(sheet, today, spot)
        return market

    def flat_greeks(self, sheet: TermSheet, today: int) -> tuple[Greeks[float], Exposures]:
        greeks = self.pricer(sheet, today).greeks()
        return greeks, self.exposures(greeks, self.market(sheet, today))

    def exposures(self, greeks: Greeks[float], market: Flat) -> Exposures:
        return [
            (self.process.rates, greeks.rho * market.rate),
            (self.process.dividends, greeks.dividend_rho * market.dividend),
            (self.process.vols, greeks.vega * market.vol / 2),
        ]

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        greeks, exposures = self.flat_greeks(sheet, today)
        # A curve whose reference date is not today holds more or fewer days than the option has left,
        # so a day takes another share of it than the flat theta assumes.
        days, theta = sheet.expiry - today, greeks.theta
        for curve, exposure in exposures:
            starts_today = self.process.spot_date and not isinstance(curve, type(self.process.vols))
            if not starts_today and (curve_days := sheet.expiry - curve.referenceDate().serialNumber()):
                theta += exposure * DAYS_A_YEAR * (1 / days - 1 / curve_days)
        return self.process.in_curve_units(replace(greeks, theta=theta), sheet.expiry, today)

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> Valuer:
        flat = super().on_flat_vol(process, vol)
        if self.method in ("images", "residues"):
            flat.method = "auto"
        return flat


class AnalyticEngine(Engine):
    """The closed forms, for every payoff and barrier type, and for equally spaced checks.

    process: any QuantLib Black-Scholes process, whose curves are flattened to the option's expiry.
    method: as in `price`. "auto", "images" and "residues" are exact, and "haug" and "shift" are approximations.

    Raises ValueError for an unknown method. A result raises it if that method cannot reach its accuracy.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess, method: Any = "auto") -> None:
        method, name = METHODS.parse(method), type(self).__name__
        shown = f"{name}(method='{method}')" if type(self) is AnalyticEngine and method != Method.AUTO else name
        super().__init__(Averaging(shown, process, str(method)))


class KunitomoIkedaEngine(AnalyticEngine):
    """The image series, or an error where it cannot reach full accuracy.

    process: any QuantLib Black-Scholes process, whose curves are flattened to the option's expiry.

    It takes no `monitoring`. `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.IMAGES)


class PelsserEngine(AnalyticEngine):
    """The residue series, or an error where it cannot reach full accuracy.

    process: any QuantLib Black-Scholes process, whose curves are flattened to the option's expiry.

    It takes no `monitoring`. `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.RESIDUES)


class HaugEngine(AnalyticEngine):
    """Haug's approximation by single barriers. It is not exact: see errorEstimate().

    process: any QuantLib Black-Scholes process, whose curves are flattened to the option's expiry.

    `setPricingEngine` raises ValueError for a term that this engine cannot honour.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess) -> None:
        super().__init__(process, Method.HAUG)


class ReferenceEngine(Engine):
    """The arbitrary-precision reference, to `digits` significant digits and then rounded to a float.

    It also takes a `window`, `barrier_steps`, and `dividends` as in TermStructureEngine. It flattens the curves to
    expiry even then, and warns if they were not flat.

    `process` is any QuantLib Black-Scholes process. With `monitoring` it works to 16 digits. A result raises
    ValueError for a trade that would take too long.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess, digits: int = 30, dividends: Any = None) -> None:
        from ...reference._inputs import read_bits  # Only this engine needs mpmath, which is slow to import.

        read_bits(digits)
        valuer = _Reference(type(self).__name__, process, "reference", Settings(digits=digits))
        valuer.dividends = DividendSchedule(dividends)
        super().__init__(valuer)


class _Reference(Averaging):
    def market(self, sheet: TermSheet, today: int) -> Flat:
        market = super().market(sheet, today)._replace(cash_dividends=self.dividends.between(today, sheet.expiry))
        if market.cash_dividends or sheet.window or sheet.barrier_steps:
            curves = read_curves(self.process, today, sheet.expiry, self.smile_strike(sheet, market.spot))
            if abs(curves.read(curves.knots) - market.as_curves().curves.read(curves.knots)).max() > _FLAT:
                warn_user(
                    f"{self.name} flattens the curves to expiry, but this trade depends on them at earlier dates, "
                    "which errorEstimate() does not cover: TermStructureEngine follows them"
                )
        return market

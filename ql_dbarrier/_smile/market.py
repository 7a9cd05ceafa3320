"""A market whose model is calibrated to vanillas."""

from typing import NamedTuple, Protocol

from .._market.curves import Curves, Shift
from .._market.dividends import Dividends
from .calibration import Calibration


class Quotes(Protocol):
    """What the calibration was made from. Days are the calibration's."""

    def date(self, day: float) -> str: ...

    def years(self, day: float) -> float:
        """The time by which volatility is quoted."""

    def shifted(self, market: "SmileMarket", shift: Shift) -> "SmileMarket":
        """With its curves, and a calibration made `like` this one's. Trades ask for the same few, so it keeps them."""


class SmileMarket(NamedTuple):
    spot: float
    curves: Curves  # the rates alone: their variance is zero
    calibration: Calibration
    quotes: Quotes
    surface_age: int = 0
    """Days since the surface's reference date. They are spread over the days that a trade has left."""
    cash_dividends: Dividends = ()
    kind: str = "smile"

    def days_to(self, time: float) -> float:
        """The calibration's day for a time in years from today."""
        days = time * 365
        return self.surface_age + (round(days) if abs(days - round(days)) < 1e-9 * days else days)

"""A market whose model is calibrated to a surface."""

from typing import NamedTuple

from .._market.curves import Curves
from .._market.dividends import Dividends
from .calibration import Calibration


class SmileMarket(NamedTuple):
    spot: float
    curves: Curves  # the rates alone: their variance is zero
    calibration: Calibration
    surface_age: int = 0
    """Days since the surface's reference date. They are spread over the days that a trade has left."""
    cash_dividends: Dividends = ()
    kind: str = "smile"

    def days_to(self, time: float) -> int:
        """The surface's day for a time in years from today."""
        return self.surface_age + round(time * 365)

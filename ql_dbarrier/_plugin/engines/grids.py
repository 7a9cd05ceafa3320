"""The engines that step through time, and so follow the curves, the monitoring dates and the window."""

import math
from copy import copy
from numbers import Integral, Real
from typing import Any

import numpy as np
import QuantLib as ql

from ..._contract.cautions import warn_user
from ..._contract.words import complaint
from ..._grids.layout import check_size
from ..._market.markets import TermStructure, checked_spot
from ..._results import Greeks
from ..._routes import Market, Settings
from ..reading.curves import read_curves
from ..reading.dividends import DividendSchedule
from ..reading.local_volatility import read_local_market
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Engine, Valuer
from .repricing import vanilla_miss

_GRID_SIZES = range(10, 100_001)


class Following(Valuer):
    """Follows the curves through time, the Black variance at the strike."""

    kind = "curves"

    def market(self, sheet: TermSheet, today: int) -> Market:
        spot = checked_spot(self.process.spot())
        curves = read_curves(self.process, today, sheet.expiry, self.smile_strike(sheet, spot))
        self.warn_of_smile(sheet, today, spot)
        return TermStructure(spot, curves, self.dividends.between(today, sheet.expiry))

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> Valuer:
        """By quadrature, which copes with any volatility, unless early exercise needs the grid."""
        flat = Following(self.name, process.with_flat_vol(vol).quantlib, "either", self.settings)
        flat.dividends = self.dividends
        return flat


class _Local(Following):
    kind = "local"
    overwrite: float | None = None
    _checked: tuple[object, str | None] = (None, None)  # so that each Greek does not reprice the vanillas

    def forget(self) -> None:
        self._checked = None, None

    def market(self, sheet: TermSheet, today: int) -> TermStructure:
        spot, dividends = checked_spot(self.process.spot()), self.dividends.between(today, sheet.expiry)
        market = read_local_market(self.process, spot, dividends, today, sheet.expiry, self.overwrite)
        terms = sheet.expiry, sheet.smile_strike, sheet.terms.payoff, sheet.barriers_on(today)
        if (state := (self.watch.signal.count(), today, terms)) != self._checked[0]:
            self._checked = state, vanilla_miss(self.process, sheet, today, market)
        if miss := self._checked[1]:
            warn_user(miss)
        return market

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        """Vega is per unit of the local volatility, on that surface's clock."""
        process = copy(self.process)
        process.vols = process.quantlib.localVolatility()
        return process.in_curve_units(self.pricer(sheet, today).greeks(wanted), sheet.expiry, today)


class TermStructureEngine(Engine):
    """Follows the process's rate, dividend and Black variance curves through time, the last at the strike.

    It is accurate to 1e-8 of scale under continuous monitoring, and to 1e-10 on monitoring dates. `dividends` is a
    ql.DividendSchedule of cash amounts, by which spot drops.

    `process` is any QuantLib Black-Scholes process. A result raises ValueError, which names the dates, for a negative
    forward variance.
    """

    def __init__(self, process: ql.GeneralizedBlackScholesProcess, dividends: Any = None) -> None:
        valuer = Following(type(self).__name__, process)
        valuer.dividends = DividendSchedule(dividends)
        super().__init__(valuer)


class FiniteDifferenceEngine(Engine):
    """Crank-Nicolson on about `tGrid` time steps and `xGrid` cells. The error falls with the square of both.

    With `localVol` it prices on the process's local volatility, so the smile counts. Where a surface has none, it
    raises an error, or uses the volatility `illegalLocalVolOverwrite` if that is given. `dividends` is as in
    TermStructureEngine. It also prices an AmericanExercise or a BermudanExercise.

    `process` is any QuantLib Black-Scholes process. Raises ValueError unless `tGrid` and `xGrid` are from 10 to
    100,000. A result raises it for a grid that is too coarse, and says by what factor to enlarge it.
    """

    def __init__(
        self,
        process: ql.GeneralizedBlackScholesProcess,
        tGrid: int = 200,
        xGrid: int = 400,
        localVol: bool = False,
        illegalLocalVolOverwrite: float | None = None,
        dividends: Any = None,
    ) -> None:
        steps, cells = _grid_size("tGrid", tGrid), _grid_size("xGrid", xGrid)
        if not isinstance(localVol, bool | np.bool_):
            raise ValueError(complaint("localVol", "must be True or False", localVol))
        overwrite = illegalLocalVolOverwrite
        if overwrite is not None and not (isinstance(overwrite, Real) and 0 <= overwrite < math.inf):
            raise ValueError(complaint("illegalLocalVolOverwrite", "must be a finite number, zero or more", overwrite))
        check_size(steps, cells, bool(localVol))
        reading = _Local if localVol else Following
        valuer = reading(type(self).__name__, process, "differences", Settings(steps=steps, cells=cells))
        valuer.dividends = DividendSchedule(dividends)
        if isinstance(valuer, _Local):
            valuer.overwrite = overwrite
        super().__init__(valuer)


def _grid_size(keyword: str, size: object) -> int:
    if not isinstance(size, Integral) or int(size) not in _GRID_SIZES:
        requirement = f"must be a whole number from {_GRID_SIZES[0]} to {_GRID_SIZES[-1]:,}"
        raise ValueError(complaint(keyword, requirement, size))
    return int(size)

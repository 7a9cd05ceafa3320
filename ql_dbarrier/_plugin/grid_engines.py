"""The engines that step through time, and so follow the curves, the monitoring dates and the window."""

import math
from abc import abstractmethod
from numbers import Integral, Real

import numpy as np
import QuantLib as ql

from .._grids.differences import Differences, check_size
from .._grids.market import Curves
from .._grids.quadrature import Quadrature
from .._grids.schedule import Schedule, make_schedule
from .._grids.solver import Solver
from .._monitoring import parse_monitoring
from .._results import Greeks
from .._terms import Terms, check
from .._words import complaint
from .contract import Contract
from .curves import LocalVariance, read_curves
from .dates import DAYS_A_YEAR
from .engine import Engine
from .market import Market

_GRID_SIZES = range(10, 100_001)


class _GridEngine(Engine):
    _honours = frozenset({"monitoring", "monitoring_dates", "window"})

    @abstractmethod
    def _solver(self, contract: Contract, market: Market, today: int) -> Solver: ...

    def _value(self, contract: Contract, market: Market, today: int) -> float:
        return self._solver(contract, market, today).value()

    def _greeks(self, contract: Contract, market: Market, today: int) -> Greeks[float]:
        return market.in_curve_units(self._solver(contract, market, today).greeks(), contract.expiry, today)


class TermStructureEngine(_GridEngine):
    """Follows the process's rate, dividend and Black variance curves through time, the last at the strike.

    It is accurate to 1e-8 of scale under continuous monitoring, and to 1e-10 on monitoring dates.
    """

    def _solver(self, contract: Contract, market: Market, today: int) -> Solver:
        return Quadrature(*_problem(contract, market, today, contract.smile_strike))


class FiniteDifferenceEngine(_GridEngine):
    """Crank-Nicolson on about `tGrid` time steps and `xGrid` cells. The error falls with the square of both.

    With `localVol` it prices on the process's local volatility, so the smile counts. Where a surface has none, it
    raises an error, or uses the volatility `illegalLocalVolOverwrite` if that is given.
    """

    def __init__(
        self,
        process: ql.GeneralizedBlackScholesProcess,
        tGrid: int = 200,
        xGrid: int = 400,
        localVol: bool = False,
        illegalLocalVolOverwrite: float | None = None,
    ) -> None:
        self._steps, self._cells = _grid_size("tGrid", tGrid), _grid_size("xGrid", xGrid)
        if not isinstance(localVol, bool | np.bool_):
            raise ValueError(complaint("localVol", "must be True or False", localVol))
        overwrite = illegalLocalVolOverwrite
        if overwrite is not None and not (isinstance(overwrite, Real) and 0 <= overwrite < math.inf):
            raise ValueError(complaint("illegalLocalVolOverwrite", "must be a finite number, zero or more", overwrite))
        self._is_local, self._overwrite = bool(localVol), overwrite
        check_size(self._steps, self._cells, self._is_local)
        super().__init__(process)

    def _solver(self, contract: Contract, market: Market, today: int) -> Solver:
        terms, curves, schedule = _problem(contract, market, today, None if self._is_local else contract.smile_strike)
        local = None
        if self._is_local:
            local = LocalVariance(market, today, contract.expiry, curves.padding.variance, self._overwrite)
        return Differences(terms, curves, schedule, self._steps, self._cells, local)

    def _for_any_volatility(self) -> Engine:
        return TermStructureEngine(self._market.process)


def _grid_size(keyword: str, size: object) -> int:
    if not isinstance(size, Integral) or int(size) not in _GRID_SIZES:
        requirement = f"must be a whole number from {_GRID_SIZES[0]} to {_GRID_SIZES[-1]:,}"
        raise ValueError(complaint(keyword, requirement, size))
    return int(size)


def _problem(contract: Contract, market: Market, today: int, strike: float | None) -> tuple[Terms, Curves, Schedule]:
    terms = contract.terms_on(today, market.spot())
    check(terms._replace(lower=contract.terms.lower, upper=contract.terms.upper))  # today's may cross, if not live
    if contract.monitoring_dates is not None:
        schedule = Schedule(
            np.array([(day - today) / DAYS_A_YEAR for day in contract.monitoring_dates if day >= today])
        )
    else:
        days = contract.window or (today, contract.expiry)
        window = (days[0] - today) / DAYS_A_YEAR, (days[1] - today) / DAYS_A_YEAR
        schedule = make_schedule(terms.expiry, parse_monitoring(contract.monitoring), window)
    return terms, read_curves(market, today, contract.expiry, terms.spot if strike is None else strike), schedule

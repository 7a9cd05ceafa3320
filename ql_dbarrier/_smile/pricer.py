"""One contract on a calibrated smile: its legs, and the grids that they need."""

import math
from functools import cache, cached_property, partial
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.words import complaint
from .._market.curves import Floats, Shift
from .._stepping.differentiation import Stencil
from .._stepping.solver import DEVIATIONS, Solution, Solver
from .._stepping.trade import Trade
from .layout import SmileLayout
from .market import SmileMarket
from .rollback import SmileRollback
from .surface import Move

TOLERANCE = 5e-4
_MOST_WORK = 4e8  # nodes times steps
_FINEST, _FINEST_STOCHASTIC = 32, 8
_ALLOWANCE = 3e-4
"""Of the amounts paid, for what two grids cannot show: the slices' width, and errors that cancel between them."""


def check_tolerance(tolerance: object) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real) or not 1e-6 <= float(tolerance) <= 0.1:
        raise ValueError(complaint("tolerance", "must be a share of the amounts paid, from 1e-6 to 0.1", tolerance))
    return float(tolerance)


class _Refined(NamedTuple):
    results: Floats  # as `SmileRollback.results` gives them
    error: float
    level: int  # the finer of the two that they are extrapolated from


class SmileSolver(Solver):
    """But for theta, the Greeks come from moving the market and calibrating again."""

    stencil = Stencil(points_a_side=1, noise=1e-8)
    moves_spot = True

    def __init__(self, contract: Contract, market: SmileMarket, tolerance: float) -> None:
        super().__init__(Trade(contract, market))
        self._market, self._tolerance = market._replace(curves=self.trade.curves), tolerance
        if 0 < self.trade.ex_dividend < 1:  # The first slices say little of a spot so far from their own.
            market = self._market = self._moved(Shift(), self.trade.origin(0.0))
        self._day = market.days_to(contract.expiry)
        if self.trade.position.legs:
            market.calibration.mind_fit(self._day)

    def _solve(self) -> Solution:
        value, slope, _ = self._refined.results.tolist()
        return Solution(value, self.trade.by_quoted_spot(slope, 0.0)[0], 0.0)

    def _diffusion(self) -> float:
        return self._refined.results[2]

    def _error(self) -> float:
        return self._refined.error

    def _variance(self, time: float) -> float:
        return float(self._market.calibration.clock(np.array(time / self.trade.expiry * self._day)))

    def _fall(self, time: float) -> float:
        """As if the local variance were everywhere its largest within reach."""
        y, variances = self._market.calibration.total_variances(self._day)
        whole = self._variance(self.trade.expiry)
        wing = variances[np.abs(y[1:]) < DEVIATIONS * math.sqrt(whole)].max(initial=whole)
        return super()._fall(time) * math.sqrt(wing / whole)

    @cached_property
    def _layouts(self) -> list[SmileLayout]:
        pairs = zip(self.trade.position.legs, self.trade.leg_events, strict=True)
        return [SmileLayout(self.trade, leg, events, self._market) for leg, events in pairs]

    @cached_property
    def _size(self) -> float:
        """The amounts paid. For a call or a put that is its payoff two deviations out, and not its strike."""
        contract, claim, amounts = self.trade.contract, self.trade.claim, self.trade.amounts
        if claim.jumps_at_edge or math.isinf(claim.edge):
            return amounts
        rebates = map(abs, (contract.rebate, contract.rebate_lower, contract.rebate_upper))
        return max(amounts * min(2 * math.sqrt(self._variance(contract.expiry)) * abs(claim.power), 1.0), *rebates)

    @cached_property
    def _refined(self) -> _Refined:
        """The error of the finer grid stands for that of the extrapolation, which is smaller."""
        on, share, level = cache(partial(self._on, self._market)), math.inf, 2
        finest, columns = (_FINEST_STOCHASTIC, 20) if self._market.calibration.is_stochastic else (_FINEST, 0)
        while level <= finest:
            if sum(layout.size(level) for layout in self._layouts) * (4 + columns * level) > _MOST_WORK:
                break
            coarse, fine = on(level // 2), on(level)
            results = _extrapolated(coarse, fine)
            size = max(self._size, abs(results[0]))
            if (share := float(np.abs(fine - coarse)[:, 0].sum()) / 3 / size) <= self._tolerance:
                return _Refined(results, (share + _ALLOWANCE) * size, level)
            level *= 2
        reached = f"the finest has an error of {share:.1e}" if share < math.inf else "none is within the limits"
        raise ValueError(
            f"no grid prices this trade within {self._tolerance:g} of the amounts paid: {reached}. Give SmileEngine a "
            "larger tolerance. Grids grow with the number of dates, with a carry that is large beside the volatility, "
            "and with the model's sigma times mixing"
        )

    def _on(self, market: SmileMarket, level: int, spot: float = 0.0) -> Floats:
        """A row for each leg."""
        dynamics = market.calibration.dynamics(self._day, level)
        return np.array([SmileRollback(layout, level, market, dynamics, spot).results() for layout in self._layouts])

    def _scales(self) -> Shift:
        """Those of a round maturity, so that options share their moved calibrations."""
        calibration, day = self._market.calibration, 4 ** ((self._day.bit_length() - 1) // 2)
        day = day if calibration.clock(day) > 0 else self._day
        deviation, years = math.sqrt(calibration.clock(day)), calibration.surface.years(day)
        spot = min(deviation, 0.5)
        return Shift(deviation / math.sqrt(years) / 2, spot * 365 / day / 2, spot * 365 / day / 2, 2 * spot)

    def _moved(self, shift: Shift, spot: float) -> SmileMarket:
        calibration = self._market.calibration.moved(Move(shift.vol, spot, (shift.rate - shift.dividend) / 365))
        return self._market._replace(calibration=calibration, curves=self.trade.curves.shifted(shift._replace(vol=0.0)))

    def _solve_shifted(self, shift: Shift) -> Floats:
        if not any(shift):
            return self._refined.results[:1]
        market = self._moved(shift, self.trade.origin(shift.spot) - self.trade.origin(0.0))
        level = self._refined.level
        return _extrapolated(self._on(market, level // 2, shift.spot), self._on(market, level, shift.spot))[:1]


def _extrapolated(coarse: Floats, fine: Floats) -> Floats:
    return (fine + (fine - coarse) / 3).sum(axis=0)

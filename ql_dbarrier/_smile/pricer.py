"""One contract on a calibrated smile: how fine a grid it needs, and how far its value can be trusted."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.words import complaint
from .._lazy import cached_property
from .._market.curves import Floats, Shift
from .._stepping.differentiation import Stencil
from .._stepping.solver import DEVIATIONS, Solution, Solver
from .._stepping.trade import Trade
from .exposure import share_from_misses
from .grid import Grids, origin_of
from .market import SmileMarket
from .scheme import CAUTIOUS

TOLERANCE = 5e-4
_MOST_WORK = 2e9  # nodes times steps
_FINEST, _FINEST_STOCHASTIC = 64, 16
_ONE_SIDED = 1e-3  # of its scale: a step so short needs no second side, as the value is smooth in the rates to 1e-7
_WIDER = 6  # gamma's step, in those of delta
_CORNER = 0.2  # deviations from a barrier, within which a random variance leaves the coarser grids no guide to theta
_BESIDE = 0.1  # deviations
_UNSTABLE = 0.02  # of the amounts paid: grids that differ by more are solved again by the more stable scheme


def check_tolerance(tolerance: object) -> float:
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real) or not 1e-6 <= float(tolerance) <= 0.1:
        raise ValueError(complaint("tolerance", "must be a share of the amounts paid, from 1e-6 to 0.1", tolerance))
    return float(tolerance)


def extrapolated(coarse: float, fine: float) -> float:
    """From two levels, one twice the other."""
    return fine + (fine - coarse) / 3


class Refined(NamedTuple):
    value: float
    error: float
    level: int  # the finest that was needed
    by_level: dict[int, float]


class SmileSolver(Solver):
    """But for theta, the Greeks come from moving the market and calibrating again."""

    stencil = Stencil(points_a_side=1, noise=1e-8)
    moves_spot = True

    def __init__(self, contract: Contract, market: SmileMarket, tolerance: float) -> None:
        super().__init__(Trade(contract, market))
        self.market, self._tolerance = market._replace(curves=self.trade.curves), tolerance
        self._day, self._changes = market.days_to(contract.expiry), dict[Shift, Floats]()

    def _moved(self, shift: Shift) -> SmileMarket:
        before, after = (origin_of(self.trade, self.market, spot) for spot in (0.0, shift.spot))
        market = self.market.quotes.shifted(self.market, shift._replace(spot=after - before))
        return market._replace(spot=self.trade.spot * math.exp(shift.spot))

    @cached_property
    def grids(self) -> Grids:
        return Grids(self.trade, self.market)

    @cached_property
    def size(self) -> float:
        """The amounts paid. For a call or a put that is its payoff two deviations out, and not its strike."""
        contract, claim, amounts = self.trade.contract, self.trade.claim, self.trade.amounts
        if claim.jumps_at_edge or math.isinf(claim.edge):
            return amounts
        rebates = map(abs, (contract.rebate, contract.rebate_lower, contract.rebate_upper))
        return max(amounts * min(2 * math.sqrt(self._variance(contract.expiry)) * abs(claim.power), 1.0), *rebates)

    @cached_property
    def refined(self) -> Refined:
        """Each level halves the cells, the steps and the calibration's slices, so their errors are measured alike.

        The value is extrapolated from the last two levels. Its error is taken as the finest level's own, plus the last
        change in the extrapolation, which shows if two levels agree by chance or close in more slowly than they should.
        """
        is_stochastic, legs, share = self.market.calibration.model is not None, dict[int, Floats](), math.inf
        level = 4
        while level <= (_FINEST_STOCHASTIC if is_stochastic else _FINEST):
            if self.grids.work(level) * (6 + 14 * level * is_stochastic) > _MOST_WORK:
                break
            for each in {level // 4, level // 2, level} - legs.keys():
                legs[each] = self.grids.values(self.market, each)
            earlier, change = legs[level // 2] - legs[level // 4], legs[level] - legs[level // 2]
            value = float((legs[level] + change / 3).sum())
            size = max(self.size, abs(value))
            share = float((np.abs(change) + np.abs(4 * change - earlier)).sum()) / 3 / size
            # No grid mends a miss of the vanillas, so under one that is warned of, its error need only be the smaller.
            is_close = share <= self._tolerance
            if is_close or (share < _UNSTABLE and max(share, TOLERANCE) < self._share_from_misses(level, warns=False)):
                error = (share + self._share_from_misses(level)) * size + self._left_open(legs[2])
                return Refined(value, error, level, {each: float(values.sum()) for each, values in legs.items()})
            if not share < _UNSTABLE and is_stochastic and self.grids.schedule.theta != CAUTIOUS:
                self.grids.schedule.theta, legs, level = CAUTIOUS, {}, 2
            level *= 2
        if legs:
            self._share_from_misses(max(legs), warns=False)
        reached = f"the finest has an error of {share:.1e}" if share < math.inf else "none is within the limits"
        raise ValueError(
            f"no grid prices this trade within {self._tolerance:g} of the amounts paid: {reached}. Give a "
            "larger tolerance. Grids grow with the number of dates, with power, with a carry that is large beside the "
            "volatility, and with the model's sigma times mixing"
        )

    def _left_open(self, legs: Floats) -> float:
        """What the smile's course within each day could do, since a surface is read only at the closes.

        It is measured on half days, and they show half of it, since the first hours converge at first order.
        """
        if not (other := self.market.calibration.otherwise()):
            return 0.0
        return 2 * abs(float((self.grids.values(self.market._replace(calibration=other), 2) - legs).sum()))

    def _share_from_misses(self, level: int, warns: bool = True) -> float:
        """Raises ValueError if they spoil the value."""
        return share_from_misses(self.grids, self.market, level, self.size, max(self._tolerance, TOLERANCE), warns)

    def _solve(self) -> Solution:
        return Solution(self.refined.value, 0.0, 0.0)

    def _error(self) -> float:
        return self.refined.error

    def _diffusion(self) -> float:
        """With the carry's part too, since the solution gives no slope."""
        (low, high), by_level = self.trade.room, self.refined.by_level

        def on(level: int) -> float:
            return self.grids.decay(self.market, level, by_level[level])

        if self.market.calibration.model and min(-low, high) < _CORNER * self.grids.schedule.deviation:
            return on(self.refined.level)
        return extrapolated(*map(on, self.greek_levels))

    def are_coarse_grids_close(self, share: float) -> bool:
        """Whether the two coarsest agree within this share of the amounts paid. It raises if misses spoil the value."""
        coarse, fine = (self.grids.values(self.market, level) for level in (1, 2))
        if is_close := np.abs(fine - coarse).sum() <= share * self.size:
            self._share_from_misses(2, warns=False)
        return bool(is_close)

    @property
    def greek_levels(self) -> tuple[int, int]:
        """One coarser than the value's, at an eighth of the cost."""
        return self.refined.level // 4, self.refined.level // 2

    def _own_greeks(self, names: list[str]) -> dict[str, float]:
        (low, high), scales, found = self.trade.room, self._scales(), {}
        vol, spot = self.stencil.span * scales.vol, self.stencil.span * scales.spot
        gap, deviation = min(-low, high), self.grids.schedule.deviation
        if "vanna" in names and gap >= _BESIDE * deviation:
            found["vanna"] = self._cross_derivative(vol, spot) / self.trade.spot
        if "gamma" in names and gap >= deviation / 2:
            # A rough local variance makes the value ripple as spot passes the nodes, so the points lie further apart.
            down, up = (self._shifted(Shift(spot=side * _WIDER * spot))[0] for side in (-1, 1))
            bend, slope = (up + down) / (_WIDER * spot) ** 2, (up - down) / (2 * _WIDER * spot)
            found["gamma"] = (bend - slope) / self.trade.spot**2
        for name, curve in ("rho", "rate"), ("dividend_rho", "dividend"):
            if name in names:
                step = _ONE_SIDED * getattr(scales, curve)
                found[name] = self._shifted(Shift(**{curve: step}))[0] / step
        return found

    def _cross_derivative(self, vol: float, spot: float) -> float:
        """Since gamma and volga are found too, it needs only the two corners on one diagonal."""
        sides = [
            self._shifted(Shift(side * vol, spot=side * spot))
            - self._shifted(Shift(side * vol))
            - self._shifted(Shift(spot=side * spot))
            for side in (-1, 1)
        ]
        return float(np.sum(sides)) / (2 * vol * spot)

    def _solve_shifted(self, shift: Shift) -> Floats:
        if shift not in self._changes:
            self._changes[shift] = self._change(shift)
        return self._changes[shift]

    def _change(self, shift: Shift) -> Floats:
        """The change of the value. Beside a barrier it is small, so there spot is moved on the finest grids."""
        (low, high), levels = self.trade.room, self.greek_levels
        if not any(shift):
            return np.zeros(1)
        if shift == Shift(spot=shift.spot) and min(-low, high) < _BESIDE * self.grids.schedule.deviation:
            levels = levels[1], self.refined.level
        market, before = self._moved(shift), self.refined.by_level
        return np.array([extrapolated(*(self.grids.values(market, each).sum() - before[each] for each in levels))])

    def _variance(self, time: float) -> float:
        return float(self.market.calibration.clock(self._day)(time / self.trade.expiry * self._day))

    def _fall(self, time: float) -> float:
        """As if the local variance were everywhere its largest within reach."""
        y, variances = self.market.calibration.total_variances(self._day)
        whole = self._variance(self.trade.expiry)
        wing = variances[np.abs(y[1:]) < DEVIATIONS * math.sqrt(whole)].max(initial=whole)
        return super()._fall(time) * math.sqrt(wing / whole)

    def _scales(self) -> Shift:
        """Those of a round maturity, so that options share their moved calibrations."""
        clock, day = self.market.calibration.clock(self._day), 4.0 ** math.floor(math.log(self._day, 4) + 1e-9)
        day = day if clock(day) > 0 else self._day
        deviation, years = math.sqrt(clock(day)), self.market.quotes.years(day)
        spot = min(deviation, 0.5)
        return Shift(deviation / math.sqrt(years) / 2, spot * 365 / day / 2, spot * 365 / day / 2, 2 * spot)

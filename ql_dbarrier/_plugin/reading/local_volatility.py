"""Reads a process's local volatility: Dupire's, from its Black surface, or a surface that it was given."""

import math
from copy import copy
from itertools import pairwise, repeat
from typing import Any
from weakref import WeakSet

import numpy as np
import QuantLib as ql

from ..._market.curves import Floats
from ..._market.dividends import Dividends
from ..._market.markets import TermStructure
from .calls import bound
from .clock import CurveClock
from .curves import Daily, read_curves, read_each, read_rates, with_variance
from .process import Process

_OUT_OF_REACH, _FATTEST = 3.5, 1.5  # deviations at the wing's volatility, which counts up to this many times the usual
_FIRST_MOMENTS = 1 / 365 / 60
_SIDES = (0.999, 1.001)  # of a price: clear of a corner there
_PROBES = np.linspace(-2, 2, 9)  # deviations from the spot, at which a given surface is followed through time
_MIDPOINT_ERROR = 1e-7  # of the whole variance, allowed between two breaks
_HALVINGS, _MOST_HALVED = 14, 256  # the second bounds the work on a noisy surface
_FROM_BLACK: WeakSet[ql.GeneralizedBlackScholesProcess] = WeakSet()
"""Those known to derive their local volatility. Theirs goes stale if a notification is lost, so it is derived anew."""


class SurfaceVolatility:
    """The variance that a local-volatility surface gives to a step, on the surface's own clock."""

    def __init__(self, handle: Any, clock: CurveClock, market: TermStructure, overwrite: float | None) -> None:
        self._local_vol, self.clock = bound(ql.LocalVolTermStructureHandle.localVol, handle), clock
        self._market, self._overwrite = market, overwrite
        self.breaks = np.empty(0)
        """Times between which the volatility at the middle stands for the mean. Steps are cut at them."""
        self._is_forgiving = False

    def forgiving(self) -> "SurfaceVolatility":
        """One that takes any missing volatility from its neighbours, and not only one that is out of reach."""
        twin = copy(self)
        twin._is_forgiving = True  # noqa: SLF001
        return twin

    def __call__(self, start: float, end: float, prices: Floats) -> Floats:
        times = [start, *self.breaks[(self.breaks > start) & (self.breaks < end)], end]
        variances = np.zeros(len(prices))
        for (earlier, later), own in zip(pairwise(times), pairwise(self.clock(times).tolist()), strict=True):
            if own[1] > own[0]:
                variances += self._vols(earlier, later, abs(sum(own)) / 2, prices) ** 2 * (own[1] - own[0])
        return variances * self._market.curves.padding.variance

    def _vols(self, start: float, end: float, own_time: float, prices: Floats) -> Floats:
        vols = read_each(self._local_vol, repeat(own_time), prices.tolist())
        if (is_missing := np.isnan(vols)).any():
            vols[is_missing] = self._second_try(start, end, prices[is_missing])
        if not (is_missing := np.isnan(vols)).any():
            return vols
        # Far from the forward a surface can be too faint to read, and no path goes there.
        rate, dividend, variance = self._market.curves.read(np.array([end]))[:, 0]
        usual, known = math.sqrt(variance / (self.clock(end) - self.clock(0.0))), ~is_missing
        vols = np.interp(prices, prices[known], vols[known]) if known.any() else np.full(len(prices), usual)
        reach = np.exp(_OUT_OF_REACH * math.sqrt(variance) * (vols / (usual or 1.0)).clip(1, _FATTEST))
        forward = self._market.spot * math.exp(rate - dividend)
        paid = sum(amount for time, amount in self._market.cash_dividends if time < end)
        is_needed = is_missing & (prices < forward * reach) & (prices > forward / reach - paid)
        if is_needed.any() and not self._is_forgiving:
            raise self._refusal(own_time, end, float(prices[is_needed][0]))
        return vols

    def _second_try(self, start: float, end: float, prices: Floats) -> Floats | float:
        return math.nan if self._overwrite is None else self._overwrite

    def _refusal(self, own_time: float, time: float, price: float) -> ValueError:
        try:
            reading = self._local_vol(own_time, price, True)
        except RuntimeError as error:
            reading = error
        return ValueError(
            f"there is no local volatility at {price:g} on {self.clock.date_at(time)} ({reading}): "
            "smooth the surface, or give illegalLocalVolOverwrite"
        )


class _Smileless(SurfaceVolatility):
    """Of a curve QuantLib gives the mean over the next day: half a day early, and NaN if that rounds below zero."""

    def __call__(self, start: float, end: float, prices: Floats) -> Floats:
        earlier, later = self._market.curves.read(np.array([start, end]))[2]
        return np.full(len(prices), max(later - earlier, 0.0))


class DerivedVolatility(_Smileless):
    """The local volatility that QuantLib derives from the process's own Black surface."""

    def __init__(self, vols: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._variance = bound(ql.BlackVolTermStructureHandle.blackVariance, vols)

    def __call__(self, start: float, end: float, prices: Floats) -> Floats:
        # In the first moments it is the Black volatility at the money, and a surface may hold only noise.
        return (_Smileless if end < _FIRST_MOMENTS else SurfaceVolatility).__call__(self, start, end, prices)

    def _second_try(self, start: float, end: float, prices: Floats) -> Floats | float:
        """Dupire's formula on wider differences than QuantLib's, which noise of 1e-12 in the variance can defeat."""
        if self._overwrite is not None:
            return self._overwrite
        times = np.array([start, (start + end) / 2, end])
        own, (rate, dividend, variance) = np.abs(self.clock(times)), self._market.curves.read(times)
        growth, gap = np.exp(rate - dividend), math.sqrt(variance[1]) / 4

        def variances(at: int, aside: float = 0.0) -> Floats:
            strikes = prices * (growth[at] / growth[1] * math.exp(aside))
            return read_each(self._variance, repeat(own[at]), strikes.tolist()) if own[at] else np.zeros(len(prices))

        below, w, above = (variances(1, aside) for aside in (-gap, 0.0, gap))
        y = np.log(prices / (self._market.spot * growth[1]))
        with np.errstate(all="ignore"):
            slope, curvature = (above - below) / (2 * gap), (above - 2 * w + below) / gap**2
            density = (1 - y * slope / (2 * w)) ** 2 - slope**2 / 4 * (1 / w + 1 / 4) + curvature / 2
            vols = np.sqrt((variances(2) - variances(0)) / (own[2] - own[0])) / np.sqrt(density)
        # A barrier often lies on a quoted strike, and so on a corner. What a corner costs is measured on a vanilla.
        at_corner = ~np.isfinite(vols)
        sides = [read_each(self._local_vol, repeat(own[1]), (prices[at_corner] * side).tolist()) for side in _SIDES]
        vols[at_corner] = np.mean(sides, axis=0)
        return vols


def read_local_market(
    process: Process, spot: float, dividends: Dividends, today: int, expiry: int, overwrite: float | None
) -> TermStructure:
    """The variance of its curves shows the grid when the local variance comes."""
    handle = process.quantlib.localVolatility()
    clock = CurveClock(handle, today, expiry)
    handles = process.quantlib.stateVariable(), process.dividends, process.rates, process.vols
    plain = ql.BlackScholesMertonProcess(*handles)
    if process.quantlib in _FROM_BLACK or _is_from_black(plain, handle, clock, spot):
        _FROM_BLACK.add(process.quantlib)
        handle = plain.localVolatility()
        market = TermStructure(spot, read_curves(process, today, expiry, spot), dividends)
        if _has_smile(process, clock, spot):
            return market._replace(local=DerivedVolatility(process.vols, handle, clock, market, overwrite))
        return market._replace(local=_Smileless(handle, clock, market, overwrite))
    rates = read_rates(process, today, expiry)
    closes, breaks = _follow(handle, clock, spot, overwrite or 0.0)
    market = TermStructure(spot, with_variance(rates, Daily.straight(closes), today), dividends)
    local = SurfaceVolatility(handle, clock, market, overwrite)
    local.breaks = breaks
    return market._replace(local=local)


def _table(function: Any, own_times: Floats, prices: Floats) -> Floats:
    """A row of readings a time."""
    times = np.abs(own_times).repeat(len(prices))
    return read_each(function, times.tolist(), prices.tolist() * len(own_times)).reshape(-1, len(prices))


def _sampled(function: Any, clock: CurveClock, spot: float) -> Floats:
    return _table(
        function, clock(clock.knots[-1] * np.linspace(0.03, 0.99, 7)), spot * np.array([0.7, 0.95, 1.04, 1.4])
    )


def _is_from_black(plain: ql.BlackScholesMertonProcess, handle: Any, clock: CurveClock, spot: float) -> bool:
    """Python cannot ask a process, so this compares it with one that was given no local volatility."""
    try:
        derived = plain.localVolatility()
        traits = "referenceDate", "dayCounter", "maxDate", "minStrike", "maxStrike"
        if any(getattr(derived, name)() != getattr(handle, name)() for name in traits):
            return False
    except RuntimeError:  # there is no Black surface
        return False
    expected, found = (_sampled(each.localVol, clock, spot) for each in (derived, handle))
    return bool(((found == expected) | np.isnan(expected)).all())


def _has_smile(process: Process, clock: CurveClock, spot: float) -> bool:
    variances = _sampled(process.vols.blackVariance, clock, spot)
    return bool((variances != variances[:, :1]).any())


def _follow(handle: Any, clock: CurveClock, spot: float, missing: float) -> tuple[Floats, Floats]:
    """The variance up to each close, averaged over prices around the spot, and the breaks that a surface needs."""
    local_vol, knots, past = bound(ql.LocalVolTermStructureHandle.localVol, handle), clock.knots, clock.own[0]
    prices = np.array([spot])

    def squares(own_times: Floats) -> Floats:
        return (np.nan_to_num(_table(local_vol, own_times, prices), nan=missing) ** 2).mean(axis=1)

    shares = (np.arange(32) + 0.5) / 32
    usual = squares(clock(shares * knots[-1])).mean() * (clock.own[-1] - past)
    prices = spot * np.exp(math.sqrt(usual) * _PROBES)
    at_closes = squares(clock.own)
    # Simpson's rule, on pieces that are halved where it differs from the midpoint rule.
    left, right, at_left, at_right = knots[:-1], knots[1:], at_closes[:-1], at_closes[1:]
    daily, breaks = np.zeros(len(left)), [np.empty(0)]
    for halvings_left in range(_HALVINGS, -1, -1):
        middle, spans = (left + right) / 2, clock(right) - clock(left)
        at_middle = squares(clock(middle))
        excess = (at_left + at_right - 2 * at_middle) / 6 * spans
        worst = np.argsort(-np.abs(excess))[: _MOST_HALVED if halvings_left else 0]
        rough = worst[np.abs(excess[worst]) > _MIDPOINT_ERROR * usual]
        np.add.at(
            daily, np.searchsorted(knots, np.delete(middle, rough)) - 1, np.delete(at_middle * spans + excess, rough)
        )
        if not len(rough):
            break
        breaks += [left[rough], middle[rough], right[rough]]
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
        at_left, at_right = np.append(at_left[rough], at_middle[rough]), np.append(at_middle[rough], at_right[rough])
    before = squares(shares * past).mean() * past if past else 0.0
    return np.cumsum([before, *daily]), np.unique(np.concatenate(breaks))

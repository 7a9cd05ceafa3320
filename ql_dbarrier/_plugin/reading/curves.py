"""Follows QuantLib's curves through time. Their nodes fall on whole dates, so a cubic holds each of them for a day."""

import math
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql

from ..._market.curves import ROUNDING, Curves, Floats, Jump, Padding, jumps_before
from .calls import bound
from .clock import CurveClock
from .dates import DAYS_A_YEAR, iso
from .process import Process

MAX_DAYS = 36_600
_QUARTERS = np.linspace(0, 1, 5)
_SMALLEST_JUMP, _INSTANT = 1e-11, 1e-11  # in a logarithm of a discount, and in years
_NOISE = 1e-10  # in a variance that QuantLib implies from a price
_WING = 2.5  # deviations from the forward, beyond which a surface may be too faint to read
_HUGE = 1e30  # QuantLib's null is 3.4e38, and a variance may hold it times a moment


class Daily(NamedTuple):
    """An integral from the curve's reference date: straight between closes, plus u(1 - u)(a + bu) within each day."""

    closes: Floats
    bulges: Floats  # a row of a, and a row of b

    @classmethod
    def straight(cls, closes: Floats) -> "Daily":
        return cls(closes, np.zeros((2, len(closes) - 1)))

    @classmethod
    def through(cls, closes: Floats, days: np.ndarray, quarters: Floats) -> "Daily":
        """`quarters` has a row of five values for each of these days. The others are straight."""
        early, late = (quarters - quarters[:, :1] - _QUARTERS * (quarters[:, 4:] - quarters[:, :1])).T[[1, 3]]
        is_bent = np.abs([early, late]).max(axis=0) > ROUNDING * np.maximum(np.abs(quarters[:, 4]), 1)
        daily = cls.straight(closes)
        daily.bulges[:, days[is_bent]] = np.array([8 * early - 8 / 3 * late, 32 / 3 * (late - early)])[:, is_bent]
        return daily

    def at(self, knots: Floats, times: Floats) -> Floats:
        values = np.interp(times, knots, self.closes)
        if not self.bulges.any():
            return values
        days = np.searchsorted(knots[1:-1], times, side="right")
        share = (times - knots[days]) * DAYS_A_YEAR
        return values + share * (1 - share) * (self.bulges[0, days] + self.bulges[1, days] * share)


def read_rates(process: Process, today: int, expiry: int) -> Curves:
    """From the two yield curves alone, with their jumps. The variance is zero.

    A curve that does not start today keeps its total to expiry, as in QuantLib's engines.
    """
    if expiry - today > MAX_DAYS:
        raise ValueError(f"expiry must be at most {MAX_DAYS:,} days away, got {iso(expiry)}")
    knots = np.arange(expiry - today + 1) / DAYS_A_YEAR
    if process.spot_date:  # Then they are known by the day, and a jump falls within one.
        closes = [list(map(read, range(today, expiry + 1))) for read in (process.discount, process.dividend_discount)]
        if not np.min(closes) > 0:
            raise ValueError(f"the curves give no price for {iso(expiry)}: a discount is {np.min(closes)}")
        integrals = -np.log(closes)
        days = np.array([process.spot_date(day) for day in range(today, expiry + 1)])
        clocks = [CurveClock(curve, int(days[0]), int(days[-1])) for curve in (process.rates, process.dividends)]
        elapsed = [clock.own[days - days[0]] - clock.own[0] for clock in clocks]
        return Curves(knots, _straight_between(knots, [*integrals, 0 * knots]), accrual=_accrual(knots, elapsed))
    rates = _Discounts("risk-free curve", process.rates, today, expiry)
    dividends = _Discounts("dividend curve", process.dividends, today, expiry)
    (rate, rate_jumps), (dividend, dividend_jumps) = rates.follow(), dividends.follow()
    times = sorted({*rate_jumps, *dividend_jumps})
    jumps = tuple(Jump(time, rate_jumps.get(time, 0.0), dividend_jumps.get(time, 0.0)) for time in times)
    padding = Padding(rate.closes[0] / knots[-1], dividend.closes[0] / knots[-1])

    def read(times: Floats) -> Floats:
        values = np.zeros((3, len(times)))
        for row, daily in enumerate((rate, dividend)):
            values[row] = daily.at(knots, times) - daily.closes[0] + padding[row] * times
        return values + jumps_before(jumps, times) if jumps else values

    elapsed = [own - own[0] * (1 - knots / knots[-1]) for own in (rates.clock.own, dividends.clock.own)]
    return Curves(knots, read, padding, jumps, _accrual(knots, elapsed))


def _straight_between(knots: Floats, rows: Sequence[Floats]) -> Callable[[Floats], Floats]:
    return lambda times: np.array([np.interp(times, knots, row) for row in rows])


def _accrual(knots: Floats, elapsed: Sequence[Floats]) -> Callable[[Floats], Floats] | None:
    """Each curve's own time, scaled to end with the calendar's. The engines scale the rhos back."""
    rows = [years * (knots[-1] / years[-1]) if years[-1] else knots for years in elapsed]
    return _straight_between(knots, rows) if np.abs(rows - knots).max() > _INSTANT else None


def read_curves(process: Process, today: int, expiry: int, strike: float) -> Curves:
    """The rate, dividend and Black variance curves up to expiry, the last at this strike."""
    curves = read_rates(process, today, expiry)
    process.variance(expiry, strike)  # finds an empty handle or a surface that ends too soon
    rate, dividend, _ = curves.read(curves.knots)
    forwards = process.spot() * np.exp(rate - dividend)
    return with_variance(curves, _Variances(process.vols, today, expiry).follow(strike, forwards), today)


def with_variance(curves: Curves, variance: Daily, today: int) -> Curves:
    past, total = variance.closes[[0, -1]]
    if 0 < past >= total:
        raise ValueError(
            f"the volatility curve's variance all comes before today, {iso(today)}: move its reference date"
        )
    scaling = total / (total - past) if past else 1.0  # not added, so that days without variance stay so

    def read(times: Floats) -> Floats:
        values = curves.read(times)
        values[2] = (variance.at(curves.knots, times) - past).clip(0) * scaling
        return values

    return curves._replace(read=read, padding=curves.padding._replace(variance=scaling))


def read_each(function: Callable[..., float], *columns: Any) -> Floats:
    """NaN where QuantLib raises, or gives a negative number or its null."""
    # Allowing extrapolation skips a slow check of the range, which the expiry has already passed.
    values: list[float] = []
    readings = map(function, *columns, repeat(True))
    while True:
        try:
            values.extend(readings)
        except RuntimeError:
            values.append(math.nan)
        else:
            read = np.array(values)
            return np.where((read >= 0) & (read < _HUGE), read, math.nan)


def _bent_days(closes: Floats) -> np.ndarray:
    """All days but those in line with both their neighbours."""
    is_turn = np.abs(np.diff(closes, 2)) > 2 * ROUNDING * np.maximum(np.abs(closes[2:]), 1)
    return np.flatnonzero(np.append(True, is_turn) | np.append(is_turn, True))


def _quartered(starts: Floats, ends: Floats) -> Floats:
    return np.linspace(starts, ends, len(_QUARTERS), axis=1)


class _Discounts:
    def __init__(self, name: str, handle: Any, today: int, expiry: int) -> None:
        self._name, self._discount = name, bound(ql.YieldTermStructureHandle.discount, handle)
        self._explain(iso(expiry), ql.Date(expiry))  # an empty handle, or a curve that ends too soon
        self.clock = CurveClock(handle, today, expiry)

    def follow(self) -> tuple[Daily, dict[float, float]]:
        """The integrated rate without its jumps, and their sizes by time."""
        knots = self.clock.knots
        closes = self._integrals(knots)
        days = _bent_days(closes)
        times = _quartered(knots[days], knots[days + 1])
        quarters = self._integrals(times)
        jumps = self._jumps(times, quarters)
        for time, size in jumps.items():
            closes, quarters = closes - size * (knots > time), quarters - size * (times > time)
        return Daily.through(closes, days, quarters), jumps

    def _jumps(self, times: Floats, quarters: Floats) -> dict[float, float]:
        """Python cannot ask a curve for its jumps. They are what remains as spans that no cubic fits are narrowed."""
        while (is_rough := np.abs(np.diff(quarters, 4)[:, 0]) > _SMALLEST_JUMP).any():
            times, rises = times[is_rough], np.diff(quarters[is_rough])
            excess = rises - np.median(rises, axis=1, keepdims=True)
            rows, odd = np.arange(len(times)), np.abs(excess).argmax(axis=1)
            if times[0, 1] - times[0, 0] < _INSTANT:
                return dict(zip(times[rows, odd].tolist(), excess[rows, odd].tolist(), strict=True))
            times = _quartered(times[rows, odd], times[rows, odd + 1])
            quarters = self._integrals(times)
        return {}

    def _integrals(self, times: Floats) -> Floats:
        """Own time is negative before the reference date, where the curve is mirrored."""
        own = self.clock(times.ravel())
        discounts = read_each(self._discount, np.abs(own).tolist())
        if not (discounts > 0).all():
            first = int((discounts > 0).argmin())
            self._explain(self.clock.date_at(times.flat[first]), abs(own[first]), True)
        return (-np.log(discounts) * np.where(own < 0, -1, 1)).reshape(times.shape)

    def _explain(self, date: str, *arguments: Any) -> None:
        try:
            discount = self._discount(*arguments)
        except RuntimeError as error:
            raise RuntimeError(f"cannot read the {self._name} on {date}: {error}") from None
        if not 0 < discount < _HUGE:
            raise ValueError(f"the curves give no price for {date}: the discount of the {self._name} is {discount}")


class _Variances:
    def __init__(self, handle: Any, today: int, expiry: int) -> None:
        self._variance = bound(ql.BlackVolTermStructureHandle.blackVariance, handle)
        self._clock = CurveClock(handle, today, expiry)

    def follow(self, strike: float, forwards: Floats) -> Daily:
        knots = self._clock.knots
        closes, first_sound = self._bridged(self._at(knots, strike), strike, forwards)
        self._require_growth(closes, strike)
        closes = np.maximum.accumulate(closes)
        days = _bent_days(closes)
        days = days[days >= first_sound]
        inner = self._at(_quartered(knots[days], knots[days + 1])[:, 1:-1], strike)
        quarters = np.column_stack([closes[days], inner, closes[days + 1]])
        # Within a day, a variance implied from prices can be mostly noise. Such a day is taken as straight.
        rises, mean = np.diff(quarters), (quarters[:, 4:] - quarters[:, :1]) / 4
        is_sound = (np.abs(rises - mean) <= mean / 4).all(axis=1)
        return Daily.through(closes, days[is_sound], quarters[is_sound])

    def _at(self, times: Floats, strikes: Any) -> Floats:
        """NaN where there is no reading. At its reference date a surface has no variance, and may fail if asked."""
        own, strikes = self._clock(times), np.broadcast_to(strikes, times.shape)
        variances, is_asked = np.zeros(times.shape), own != 0
        variances[is_asked] = read_each(self._variance, np.abs(own[is_asked]).tolist(), strikes[is_asked].tolist())
        return np.sign(own) * variances

    def _bridged(self, closes: Floats, strike: float, forwards: Floats) -> tuple[Floats, int]:
        """While the strike is out of reach a vanilla is worth next to nothing, and may imply no sound variance.

        Those first days then take the shape of the variance at the money. Also gives the first day that is kept.
        """
        faults = np.flatnonzero(~_grows(closes))
        if not len(faults):
            return closes, 0
        at_the_money = self._at(self._clock.knots[: faults[-1] + 3], forwards[: faults[-1] + 3])
        reaches = np.exp(_WING * np.sqrt(np.abs(at_the_money[faults])))
        in_wing = faults[(strike > forwards[faults] * reaches) | (strike < forwards[faults] / reaches)]
        kept = min(in_wing.max(initial=-2) + 2, len(closes) - 1)
        if not (kept and at_the_money[kept] > 0 and _grows(at_the_money[: kept + 1]).all() and closes[kept] > 0):
            return closes, 0
        return np.append(at_the_money[:kept] * (closes[kept] / at_the_money[kept]), closes[kept:]), kept

    def _require_growth(self, closes: Floats, strike: float) -> None:
        clock = self._clock
        if np.isnan(closes).any():
            first = int(np.isnan(closes).argmax())
            date = clock.date_at(clock.knots[first])
            try:
                variance = self._variance(abs(clock.own[first]), strike, True)
            except RuntimeError as error:
                raise RuntimeError(f"cannot read the volatility on {date}: {error}") from None
            raise ValueError(f"the curves give no price for {date}: the variance at strike {strike:g} is {variance}")
        if (falls := ~_grows(closes)).any():
            start = int(falls.argmax())
            end = start + int(np.append(falls[start:], False).argmin())
            raise ValueError(
                f"the forward variance is negative from {iso(clock.today + start)} to {iso(clock.today + end)}: the "
                f"Black variance at strike {strike:g} falls from {closes[start]:.10g} to {closes[end]:.10g}"
            )


def _grows(variances: Floats) -> np.ndarray:
    """For each day, whether it has readings at both ends, and they fall by no more than noise."""
    return np.diff(variances) >= -_NOISE

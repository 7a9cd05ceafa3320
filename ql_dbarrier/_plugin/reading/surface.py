"""Reads a Black surface by day and by moneyness, for a calibration."""

import math
from contextlib import suppress
from itertools import count, product
from threading import Lock
from typing import Any

import numpy as np
import QuantLib as ql

from ..._market.markets import checked_spot
from ..._smile.moves import Sticky, strike_of
from ..._smile.surface import DeltaType
from .calls import NULL, bound
from .dates import date_of, iso
from .process import Process

_ABSURD_VOL = 100.0
_READINGS = count(1)
_EXTRAPOLATING = Lock()
_PILLARS = (0.25, 0.1, 0.15, 0.35, 0.2, 0.3, 0.05)
_DELTA_TYPES = [DeltaType(is_spot, is_adjusted) for is_adjusted, is_spot in product((False, True), (True, False))]
_SEASON = 91  # days that share one search for the kind of delta


class BlackSurface:
    """It keeps what it has read, so it serves only until the market changes."""

    def __init__(self, process: Process) -> None:
        self._process, self._spot = process, checked_spot(process.spot())
        self._vol = bound(ql.BlackVolTermStructureHandle.blackVol, process.vols)
        curves = {"volatility": process.vols, "risk-free curve": process.rates, "dividend curve": process.dividends}
        self.origin, *self._starts = (_reference_day(*each) for each in curves.items())
        self._days: dict[float, tuple[float, float, float]] = {}
        self._delta_types: dict[float, DeltaType | None] = {}
        # AndreasenHugeVolatilityAdapter keeps its prices by time even when the market moves, so each reading of it asks
        # for times of its own. It is known by a range of strikes that it does not extrapolate.
        is_stale = process.vols.minStrike() > 0 and math.isnan(self._probe(0.0))
        self._nudge = 1 - 1e-15 * next(_READINGS) if is_stale else 1.0

    def drop(self, amount: float) -> None:
        """Reads it around a spot that has just paid this dividend, unless that takes all."""
        self._spot, self._days = self._spot - amount if amount < self._spot else self._spot, {}

    def _on(self, day: float) -> tuple[float, float, float]:
        if day not in self._days:
            process, serial = self._process, self.origin + int(day)
            foreign = process.dividend_discount(max(serial, self._starts[1]))
            forward = self._spot * foreign / process.discount(max(serial, self._starts[0]))
            self._days[day] = forward, process.vols.timeFromReference(date_of(serial)), foreign
        return self._days[day]

    def forward(self, day: float) -> float:
        return self._on(day)[0]

    def years(self, day: float) -> float:
        return self._on(day)[1]

    def foreign_discount(self, day: float) -> float:
        return self._on(day)[2]

    def date(self, day: int) -> str:
        return iso(self.origin + day)

    def deviation(self, day: float, y: float) -> float:
        forward, years, _ = self._on(day)
        try:
            vol = self._extrapolated(years * self._nudge, forward * math.exp(y)) if years > 0 else 0.0
        except (RuntimeError, OverflowError):  # a surface that inverts prices can fail at the very forward
            return math.nan if y else self.deviation(day, 1e-9)
        return vol * math.sqrt(years) if 0 < vol < _ABSURD_VOL else math.nan

    def _extrapolated(self, years: float, strike: float) -> float:
        """PiecewiseBlackVarianceSurface heeds only its own switch, so that is turned on for the one reading."""
        with suppress(RuntimeError):
            return self._vol(years, strike, True)
        vols = self._process.vols
        with _EXTRAPOLATING:
            was_on = vols.allowsExtrapolation()
            try:
                vols.enableExtrapolation()
                return self._vol(years, strike, True)
            finally:
                if not was_on:
                    vols.disableExtrapolation()

    def days_to(self, expiry: int) -> int:
        """Raises an error, which names the cause, if there is no volatility at the money on that date."""
        vols, day = self._process.vols, expiry - self.origin
        if day <= 0:
            raise ValueError(f"the surface starts on {iso(self.origin)}, so it has no volatility up to {iso(expiry)}")
        is_past_end = expiry > vols.maxDate().serialNumber() and not vols.allowsExtrapolation()
        if is_past_end or math.isnan(self.deviation(day, 0.0)):
            variance = self._process.variance(expiry, self.forward(day))
            raise ValueError(
                f"there is no smile to calibrate to on {iso(expiry)}: the Black variance at the money is {variance:g}"
            )
        return day

    def stickiness(self) -> Sticky:
        """Python cannot ask a handle for the class of its surface, so this goes by how each answers."""
        vols = self._process.vols
        if vols.minStrike() != 0 or vols.maxStrike() < NULL:
            return "strike"
        # BlackVolatilitySurfaceDelta takes both of the first two strikes to mean at the money.
        return "delta" if self._probe(0.0) == self._probe(NULL) != self._probe(self._spot * 1e-9) else "moneyness"

    def delta_type(self, day: float) -> DeltaType | None:
        """The kind of delta by which the surface is quoted around this day, if it shows any.

        Python cannot ask for it either. But a smile is one polynomial from each quoted strike to the next, so the right
        kind is that which puts a round delta on a joint. With no foreign interest, spot and forward deltas look alike.
        """
        last = self._process.vols.maxDate().serialNumber() - self.origin
        if (day := min(math.ceil(day / _SEASON) * _SEASON, last)) not in self._delta_types:
            self._delta_types[day] = None
            for delta in _PILLARS:
                joints = [min(self._joint(day, side * delta, kind) for side in (-1, 1)) for kind in _DELTA_TYPES]
                if max(joints) > 1e-13:
                    self._delta_types[day] = _DELTA_TYPES[int(np.argmax(np.array(joints) > 0.98 * max(joints)))]
                    break
        return self._delta_types[day]

    def _joint(self, day: float, delta: float, kind: DeltaType) -> float:
        """How far the smile is from one cubic around the strike with this delta, as a share of the volatility."""
        forward, years, discount = self._on(day)
        with suppress(RuntimeError, AttributeError):  # With a spot lag, the surface's forward is not quite ours.
            forward = self._process.vols.atmLevel(years)
        offset = math.log(forward / self.forward(day))
        y = offset + strike_of(delta, lambda y: self.deviation(day, y + offset), kind, discount)
        deviations = np.array([self.deviation(day, y + math.log1p(k * 5e-5)) for k in range(-3, 4)])
        return float(np.nan_to_num(np.linalg.norm(np.diff(deviations, 4)) / deviations[3]))

    def _probe(self, strike: float) -> float:
        try:
            return self._vol(0.01, strike, True)
        except RuntimeError:
            return math.nan


def _reference_day(name: str, curve: Any) -> int:
    try:
        return curve.referenceDate().serialNumber()
    except RuntimeError as error:
        raise RuntimeError(f"cannot read the {name}: {error}") from None

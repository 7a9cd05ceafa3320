"""Barrier values on an SSVI surface, whose local volatility is known exactly. It imports nothing of the package.

The surface is that of Gatheral and Jacquier, with the variance at the money as its clock. QuantLib gets it as one
section a day. Values come from Crank and Nicolson's scheme in log spot, on grids that double until they agree.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import QuantLib as ql
from scipy.linalg.lapack import dgtsv
from scipy.optimize import brentq

_CELLS, _STEPS = 90, 24  # on the coarsest grid
_FINEST = 32
_DAMPED_STEPS = 4  # fully implicit, because the payoff has jumps
_KNOCKS_IN = {"out": (False, False), "in": (True, True), "kiko": (True, False), "koki": (False, True)}


class Surface(NamedTuple):
    """Rates are flat, and a year has 365 days. With y = ln(strike / forward), the Black variance is

    w = θ/2 (1 + ρφy + √(1 + 2ρφy + φ²y²)), where φ = η / √(θ + the variance of `onset` ordinary days).
    """

    spot: float
    rate: float
    dividend: float
    vol: float  # at the money, on an ordinary day
    rho: float
    eta: float
    onset: float = 5.0
    events: tuple[tuple[int, float], ...] = ()  # a day, counted from 1, and how many days' variance it has

    def theta(self, day):
        days = day + sum((weight - 1) * np.clip(day + 1 - event, 0, 1) for event, weight in self.events)
        return days * self.vol**2 / 365

    def phi(self, theta):
        return self.eta / np.sqrt(theta + self.onset * self.vol**2 / 365)

    def growth(self, day):
        return (self.rate - self.dividend) * day / 365

    def variance(self, theta, y):
        z = self.phi(theta) * y
        return theta / 2 * (1 + self.rho * z + np.sqrt(1 + z * (2 * self.rho + z)))

    def local_variance(self, theta, y):
        """Dupire's, per unit of θ."""
        phi, rho = self.phi(theta), self.rho
        z = phi * y
        root = np.sqrt(1 + z * (2 * rho + z))
        shape, tilt = (1 + rho * z + root) / 2, (rho + (rho + z) / root) / 2
        slope, bend = theta * phi * tilt, theta * phi**2 * (1 - rho**2) / 2 / (root * root * root)
        ageing = shape - theta * z * tilt / 2 / (theta + self.onset * self.vol**2 / 365)
        return ageing / ((1 - z * tilt / shape / 2) ** 2 - slope**2 * (1 / (theta * shape) + 1 / 4) / 4 + bend / 2)

    def slowed(self, times):
        """The same model, with each day drawn out to so many. So QuantLib gets that many smiles for it."""
        events = tuple((day * times - part, weight) for day, weight in self.events for part in range(times))
        pace = {"rate": self.rate / times, "dividend": self.dividend / times, "vol": self.vol / math.sqrt(times)}
        return self._replace(**pace, onset=self.onset * times, events=events)

    def process(self, today, days):
        counter, sections, rho = ql.Actual365Fixed(), [], self.rho
        for day in range(1, days + 1):
            theta, phi = float(self.theta(day)), float(self.phi(self.theta(day)))
            svi = [theta * (1 - rho**2) / 2, theta * phi / 2, math.sqrt(1 - rho**2) / phi, rho, -rho / phi]
            sections.append(ql.SviSmileSection(day / 365, self.spot * math.exp(self.growth(day)), svi))
        vols = ql.PiecewiseBlackVarianceSurface(today, [today + 1 + day for day in range(days)], sections, counter)
        return ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(self.spot),
            ql.YieldTermStructureHandle(ql.FlatForward(today, self.dividend, counter)),
            ql.YieldTermStructureHandle(ql.FlatForward(today, self.rate, counter)),
            ql.BlackVolTermStructureHandle(vols),
        )

    def wing(self, day, distance):
        """The y that is so many of its own deviations from the forward."""
        theta = self.theta(day)
        return brentq(lambda y: y - distance * math.sqrt(self.variance(theta, y)), -1e3, 1e3)


class Trade(NamedTuple):
    """The words are the package's. Barriers are watched continuously, and a missing one is 0 or infinite."""

    days: int
    lower: float
    upper: float
    payoff: str = "cash"
    strike: float = 1.0
    knock: str = "out"
    rebate: float = 0.0
    rebate_at: str = "hit"

    def pays(self, spots):
        kind, _, side = self.payoff.rpartition("_")
        if side in ("cash", "none"):
            return np.full(len(spots), float(side == "cash"))
        gain = spots - self.strike if side == "call" else self.strike - spots
        return (gain > 0) * {"": gain, "cash": 1.0, "asset": spots}[kind]


def value(surface, trade, accuracy):
    """The value, and its error, which is the last change in the extrapolation. It aims at `accuracy`, in money."""
    values, level = [_solve(surface, trade, level) for level in (1, 2)], 2
    while True:
        values.append(_solve(surface, trade, level := 2 * level))
        before, best = ((4 * fine - coarse) / 3 for coarse, fine in pairwise(values[-3:]))
        if abs(best - before) <= accuracy or level == _FINEST:
            return float(best), float(abs(best - before))


def _divided(breaks, counts, bunching):
    """So many parts from each break to the next, which are shorter near both ends."""
    parts = [breaks[:1]]
    for (start, end), count in zip(pairwise(breaks), counts, strict=True):
        share = np.arange(1, count + 1) / count
        parts.append(start + (end - start) * (share - bunching * np.sin(2 * math.pi * share) / (2 * math.pi)))
    return np.concatenate(parts)


def _nodes(surface, trade, level):
    """In ln(S / spot), with spot, the strike and the barriers among them."""
    drift, deviation = surface.growth(trade.days), math.sqrt(surface.theta(trade.days))
    low = max(surface.wing(trade.days, -7) + min(drift, 0), -20)
    high = min(surface.wing(trade.days, 7) + max(drift, 0), 12)
    barriers = [math.log(max(each / surface.spot, 1e-300)) for each in (trade.lower, trade.upper)]
    if trade.knock == "out":
        low, high = max(low, barriers[0]), min(high, barriers[1])
    marks = np.unique(np.clip([low, high, 0.0, math.log(trade.strike / surface.spot), *barriers], low, high))
    width = deviation / 2 + abs(drift)
    breaks = np.arcsinh(marks / width)
    counts = np.ceil(2 + _CELLS * np.diff(breaks) / np.ptp(breaks)).astype(int) * level
    x = width * np.sinh(_divided(breaks, counts, 0.7))
    return x, [int(np.abs(x - each).argmin()) if low <= each <= high else None for each in barriers]


def _days(surface, trade, level):
    """From expiry back to today. Steps are shortest at both ends, and none spans a change of pace."""
    changes = [day for event, _ in surface.events for day in (event - 1, event) if 0 < day < trade.days]
    knots = np.unique([0, *changes, trade.days])
    clock = surface.theta(knots) / surface.theta(trade.days) + knots / trade.days
    angles = np.arccos(1 - clock)
    counts = np.ceil(1 + _STEPS * np.diff(angles) / math.pi).astype(int) * level
    return np.interp(1 - np.cos(_divided(angles, counts, 0.0)), clock, knots)[::-1]


def _step(values, bands, implicit, ends):
    """`bands` is the operator times the step, on the inner nodes."""
    right = values.copy()
    right[1:-1] += (1 - implicit) * (bands[0] * values[:-2] + bands[1] * values[1:-1] + bands[2] * values[2:])
    right[0], right[-1] = ends
    matrix = np.zeros((3, len(values)))
    matrix[:, 1:-1] = -implicit * bands
    return dgtsv(matrix[0, 1:], 1 + matrix[1], matrix[2, :-1], right)[3]


def _solve(surface, trade, level):
    """Values are carried in money of the day of expiry."""
    (x, walls), knocks_in = _nodes(surface, trade, level), _KNOCKS_IN[trade.knock]
    left, right = np.diff(x)[:-1], np.diff(x)[1:]
    slope = np.array([-(right**2), right**2 - left**2, left**2]) / (left * right * (left + right))
    diffusion = np.array([right, -left - right, left]) / (left * right * (left + right)) - slope / 2

    # A node on a jump takes each side's payoff by the length of that side's cell.
    below, above = (trade.pays(surface.spot * np.exp(x + nudge)) for nudge in (-1e-11, 1e-11))
    plain = below.copy()
    plain[1:-1] += (above - below)[1:-1] * right / (left + right)
    first, last = walls[0] or 0, walls[1] or len(x) - 1
    alive = np.full(last + 1 - first, trade.rebate) if any(knocks_in) else plain[first : last + 1].copy()

    for count, (later, day) in enumerate(pairwise(_days(surface, trade, level))):
        middle, implicit = (later + day) / 2, 1.0 if count < _DAMPED_STEPS else 0.5
        variance = surface.local_variance(surface.theta(middle), x[1:-1] - surface.growth(middle))
        bands = variance * (surface.theta(later) - surface.theta(day)) * diffusion + surface.growth(later - day) * slope
        if any(knocks_in):
            plain = _step(plain, bands, implicit, plain[[0, -1]])
        rebate = trade.rebate * math.exp(surface.rate * (trade.days - day) / 365 * (trade.rebate_at == "hit"))
        ends = [
            held if wall is None else plain[wall] if is_in else rebate
            for wall, is_in, held in zip(walls, knocks_in, alive[[0, -1]], strict=True)
        ]
        alive = _step(alive, bands[:, first : last - 1], implicit, ends)
    return alive[np.abs(x).argmin() - first] * math.exp(-surface.rate * trade.days / 365)

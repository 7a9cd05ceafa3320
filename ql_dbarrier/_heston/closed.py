"""What needs no grid: Lipton's series (2001), and Fourier's integral where there is no barrier.

Each gives the value and what `jets` lists with it, and an error; or None if it would take too many terms.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._contract.legs import Claim
from .._market.curves import Floats
from .._market.heston import Heston, HestonMarket
from .task import Task
from .transform import jets, last_frequency, reach

_EFOLDS = 38.0
_ROUNDING = 4e-15
_MAX_TERMS = 2**18
_NODES, _WEIGHTS = leggauss(14)


class JetEstimate(NamedTuple):
    jet: Floats
    error: float


def european(task: Task, market: HestonMarket) -> JetEstimate | None:
    """The inverse Laplace transform, on a line between the orders 0 and 1, where no moment is infinite."""
    model, expiry = market.model, task.trade.expiry
    interest, dividend, _ = market.curves.read(np.array([expiry]))[:, 0]
    claim = task.trade.claim.seen_from_today(interest - dividend, interest)
    parts = [(task.leg.claims * amount, power) for amount, power in _parts(claim)]
    # Every line to one side of a pole gives the same integral, and those on the wrong side lack its residue.
    line = 0.5 if abs(claim.power - 0.5) > 0.2 else 0.25 if claim.power > 0.5 else 0.75
    whole = [part for part in parts if math.isinf(claim.edge) or claim.side * (line - part[1]) < 0]
    amounts, powers = np.array([(task.leg.cash * math.exp(-interest), 0.0), *whole]).T
    residues = jets(model, powers, expiry, amounts)
    jet, size = residues.sum(axis=1), abs(residues[0]).sum()
    if math.isinf(claim.edge) or not parts:
        return JetEstimate(jet, _ROUNDING * size)
    if math.isinf(length := math.asinh(4 * last_frequency(model, expiry, _EFOLDS))):
        return None

    def terms(y: Floats) -> Floats:
        q = line + 1j * np.sinh(y) / 4
        transform = sum(amount * np.exp((power - q) * claim.edge) / (q - power) for amount, power in parts)
        return jets(model, q, expiry, claim.side * transform * np.cosh(y) / (4 * math.pi))

    count, size = 128, size + sum(abs(amount) for amount, _ in parts)
    first = terms(np.arange(count) * length / count)
    total, noise = first.sum(axis=1) - first[:, 0] / 2, abs(first[0]).sum() * length / count
    while count < _MAX_TERMS:  # the trapezium rule, halved until it settles
        added = terms((np.arange(count) + 0.5) * length / count).sum(axis=1)
        count, total, change = 2 * count, total + added, abs(added[0] - total[0]) * length / (2 * count)
        if change <= 1e-13 * max(size, noise):
            return JetEstimate(jet + total * length / count, change + _ROUNDING * 4 * (size + noise))
    return None


def _parts(claim: Claim) -> list[tuple[float, float]]:
    """(amount, power) for each term amount·exp(power·x)."""
    return [part for part in ((claim.asset * math.exp(claim.level), claim.power), (claim.cash, 0.0)) if part[0]]


def mode_weight(power: Any, frequency: Any, lower: Any, start: Any, end: Any) -> Any:
    """The integral from start to end of exp((power − 1/2)·y)·sin(frequency·(y − lower))."""
    rate = power - 0.5

    def primitive(y: Any) -> Any:
        angle = frequency * (y - lower)
        return np.exp(rate * y) * (rate * np.sin(angle) - frequency * np.cos(angle))

    return (primitive(end) - primitive(start)) / (rate * rate + frequency * frequency)


def lipton(task: Task, market: HestonMarket) -> JetEstimate | None:
    """A knock-out watched throughout, with no correlation and no carry. A rebate at the hit needs a flat rate."""
    model, expiry, leg, claim = market.model, task.trade.expiry, task.leg, task.trade.claim
    down, up = reach(model, expiry, 30.0, claim.tilt)
    rebates = leg.lower.rebate, leg.upper.rebate
    if any(rebates) or leg.cash:
        down, up = np.maximum((down, up), reach(model, expiry, 30.0)).tolist()
    # A barrier that no path reaches may as well be where they end.
    corridor = max(leg.lower.level, -down), min(leg.upper.level, up)
    if max(map(abs, corridor)) > 60:
        return None
    lower, upper = corridor
    start, end = (max(lower, claim.edge), upper) if claim.side > 0 else (lower, min(upper, claim.edge))
    pieces = [(leg.claims * amount, power, start, end) for amount, power in _parts(claim) if start < end]
    interest = float(market.curves.read(np.array([expiry]))[0, 0])
    payoff = _series(model, expiry, corridor, [*pieces, (leg.cash, 0.0, lower, upper)])
    parts = [(math.exp(-interest), payoff)]
    if any(rebates):
        rebates = rebates[0] * (lower == leg.lower.level), rebates[1] * (upper == leg.upper.level)
        parts += [(math.exp(-interest), _touches(model, expiry, corridor, rebates))]
        if task.trade.pays_at_hit and interest:
            parts += _interest_on_touches(model, expiry, corridor, rebates, interest / expiry)
    found = [(weight, part) for weight, part in parts if part]
    if len(found) < len(parts):
        return None
    return JetEstimate(
        np.sum([w * part.jet for w, part in found], axis=0), sum(abs(w) * part.error for w, part in found)
    )


def _series(model: Heston, time: float, corridor: tuple[float, float], pieces: list[Any]) -> JetEstimate | None:
    """The mean of Σ amount·exp(power·x) between start and end, over the paths that stay in the corridor.

    Pelsser's mode exp(x/2)·sin(k(x − lower)) decays by exp(−(k² + 1/4)V/2) once a variance V has accrued. The mean
    of that is the moment of order 1/2 + ik.
    """
    lower, upper = corridor
    width = upper - lower
    if (count := last_frequency(model, time, _EFOLDS) * width / math.pi + 2) > _MAX_TERMS:
        return None
    k = np.arange(1, count) * math.pi / width
    weights = sum(amount * mode_weight(power, k, lower, start, end) for amount, power, start, end in pieces) * 2 / width
    terms = jets(model, 0.5 + 1j * k, time, -1j * np.exp(-1j * k * lower) * weights)
    largest = sum(abs(amount) * math.exp(max((power - 0.5) * y for y in ends)) for amount, power, *ends in pieces)
    return JetEstimate(terms.sum(axis=1), _ROUNDING * largest * (4 + math.sqrt(count)))


def _touches(
    model: Heston, time: float, corridor: tuple[float, float], rebates: tuple[float, float]
) -> JetEstimate | None:
    """The mean rebate earned by then: what would be in the end, less what would be on the paths still alive."""
    lower, upper = corridor
    asset = (rebates[1] - rebates[0]) / (math.exp(lower) * math.expm1(upper - lower))
    cash = rebates[0] - asset * math.exp(lower)
    alive = _series(model, time, corridor, [(asset, 1.0, lower, upper), (cash, 0.0, lower, upper)])
    return alive and alive._replace(jet=np.array([asset + cash, asset, asset, 0.0, 0.0, 0.0, 0.0]) - alive.jet)


def _interest_on_touches(
    model: Heston, expiry: float, corridor: tuple[float, float], rebates: tuple[float, float], rate: float
) -> list[tuple[float, JetEstimate | None]]:
    """The terms of ∫ rate·exp(−rate·t)·touches(t) dt, on panels that shrink until no path has yet touched."""
    terms: list[tuple[float, JetEstimate | None]] = []
    end = expiry
    while True:
        half = min(end / 3, 2 / abs(rate))
        for time, weight in zip(end - half * (1 + _NODES), half * _WEIGHTS, strict=True):
            terms.append((weight * rate * math.exp(-rate * time), touches := _touches(model, time, corridor, rebates)))
            if touches is None:
                return terms
        end -= 2 * half
        down, up = reach(model, end, 30.0)
        if abs(rate) * end < 1e-13 or (corridor[0] <= -down and up <= corridor[1]):
            return terms

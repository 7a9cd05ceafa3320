"""The times at which paths are sampled.

Without a smile or a random variance a step is exact, however long, provided that the forward, the barriers and the
interest are straight against the variance. Otherwise steps are also spaced by variance, and by the model's pace.
"""

from typing import NamedTuple

import numpy as np

from ..._market.curves import Floats
from .market import Market, Smile
from .payments import Payments

_BEND = 3e-4  # How far a barrier may stray from its chord, in the deviations that have accrued by then
_INTEREST_BEND = 2e-5
_LOCAL_STEPS, _HESTON_STEPS, _LEVERED_STEPS = 64, 48, 128
_STEPS_BY_SIGMA = 8.0  # For each unit of sigma × years / deviation, which says how far v moves while spot does
_STEPS_BY_KAPPA = 2.0
_STEPS_BY_SKEW = 25.0  # For each unit of the variance times the slope of the drift in z
_MOST_ADDED = 4_000  # By any one of these rules
_SAME_TIME = 1e-13


class Steps(NamedTuple):
    """Each array but `sigmas` has an entry for today and for the end of each step."""

    times: Floats
    interest: Floats
    carry: Floats
    variance: Floats
    """The market's `mean_variance`."""
    years: Floats
    """The model's own time."""
    sigmas: Floats


def steps_of(market: Market, payments: Payments, fineness: float) -> Steps:
    times = np.unique([event.time for event in payments.events])
    if expiry := times[-1]:
        changes = list(market.smile.ends) if market.smile else []
        changes += [until for until, _ in market.model.mixing] if market.model else []
        times = _with(times, np.array([time for time in changes if time < expiry]))
        times = _straightened(market, payments, _spaced(market, times, fineness), fineness)
    interest, carry = (market.at(times, values) for values in (market.interest, market.carry))
    years, sigmas = times, np.zeros(len(times) - 1)
    if market.model:
        years, sigmas = market.at(times, market.model.years), market.model.sigmas((times[1:] + times[:-1]) / 2)
    return Steps(times, interest, carry, np.maximum.accumulate(market.mean_variance(times)), years, sigmas)


def _with(times: Floats, more: Floats) -> Floats:
    """Adds those that are not there already but for rounding."""
    after = np.searchsorted(times, more).clip(1, len(times) - 1)
    return np.union1d(times, more[np.minimum(more - times[after - 1], times[after] - more) > _SAME_TIME])


def _spaced(market: Market, times: Floats, fineness: float) -> Floats:
    """Cuts each interval into equal parts of the demand for steps."""
    fine = np.unique(np.concatenate([market.times, times, times[-1] * np.linspace(0, 1, 1025) ** 2]))
    demand = fineness * _demand(market, fine)
    ends = np.interp(times, fine, demand)
    counts = np.ceil(np.diff(ends) - 0.2).astype(int)
    cuts = [np.linspace(ends[at], ends[at + 1], counts[at] + 1)[1:-1] for at in np.flatnonzero(counts > 1)]
    return _with(times, np.interp(np.concatenate([[], *cuts]), demand, fine))


def _demand(market: Market, times: Floats) -> Floats:
    """How many steps are wanted by each of these times."""
    variance = np.maximum.accumulate(market.mean_variance(times))
    if not (variance[-1] and (market.smile or market.model)):
        return np.zeros(len(times))
    # The square root makes the first steps short, while the paths are still close together.
    share = variance / variance[-1]
    count = _LEVERED_STEPS if market.has_leverage else _LOCAL_STEPS if market.smile else _HESTON_STEPS
    rules = [count * np.diff(share + np.sqrt(share)) / 2]
    middles = (times[1:] + times[:-1]) / 2
    if market.model:
        years = market.at(times, market.model.years)
        # A leverage rescales spot's variance, so the model's own is the measure of its sigma.
        deviation = np.sqrt(market.model.accrued(years[-1:])) or 1.0
        rules.append(_STEPS_BY_SIGMA * market.model.sigmas(middles) * np.diff(years) / deviation)
        rules.append(_STEPS_BY_KAPPA * market.model.parameters.kappa * np.diff(years))
    if smile := market.smile:
        ends = np.minimum(smile.ends, times[-1])
        slopes = np.array([_drift_slope(smile, end, float(np.interp(end, times, variance))) for end in ends])
        rules.append(_STEPS_BY_SKEW * slopes[np.searchsorted(ends[:-1], middles)] * np.diff(variance))
    return np.append(0.0, np.cumsum(sum(rule * min(1.0, _MOST_ADDED / (rule.sum() or 1.0)) for rule in rules)))


def _drift_slope(smile: Smile, time: float, variance: float) -> float:
    """The root mean square, over the paths, of the slope of the drift in z. A step's error grows with it."""
    if not variance:
        return 0.0
    y = np.union1d(smile.y, np.sqrt(variance) * np.linspace(-40, 40, 1601))
    logarithms = smile.log_deviations(time, y)
    z = np.append(0.0, np.cumsum(np.diff(y) * np.exp(-(logarithms[1:] + logarithms[:-1]) / 2)))
    deviations = np.linspace(-4, 4, 81)
    nodes = np.interp(0.0, y, z) + np.sqrt(variance) * deviations
    logarithms = np.interp(nodes, z, logarithms)
    slopes = np.gradient(np.gradient(logarithms, nodes) + np.exp(logarithms), nodes) / 2
    return float(np.sqrt(np.average(slopes**2, weights=np.exp(-(deviations**2) / 2))))


def _straightened(market: Market, payments: Payments, times: Floats, fineness: float) -> Floats:
    """Cuts each watched step at the market's time that lies furthest from its chord, until none is far."""
    fine = _with(times, market.times)
    variance = np.maximum.accumulate(market.mean_variance(fine))
    # Within a step, Heston's variance is taken to accrue evenly in the model's time.
    clock = market.at(fine, market.model.years) if market.model and not market.smile else variance
    carry, allowed = market.at(fine, market.carry), _BEND / fineness * np.sqrt(variance) + 1e-12
    rows, limits = [carry - growth * fine for growth in payments.growths], [allowed, allowed]
    if payments.is_paid_at_hit and any(payments.knocks.rebates):
        rows.append(market.at(fine, market.interest))
        limits.append(np.full(len(fine), _INTEREST_BEND / fineness))
    curves, tolerances = np.array(rows), np.array(limits)

    places, event_times = np.searchsorted(fine, times).tolist(), [event.time for event in payments.events]
    is_watched = [np.isfinite(event.watched).any() for event in payments.events]
    waiting = [
        (first, last)
        for first, last, event in zip(places, places[1:], np.searchsorted(event_times, times[1:]), strict=False)
        if is_watched[event]
    ]
    while waiting:
        first, last = waiting.pop()
        if last - first > 1:
            inner, pace = slice(first + 1, last), clock if clock[last] > clock[first] else fine
            shares = (pace[inner] - pace[first]) / (pace[last] - pace[first])
            chords = curves[:, [first]] + (curves[:, [last]] - curves[:, [first]]) * shares
            strays = (np.abs(curves[:, inner] - chords) / tolerances[:, inner]).max(axis=0)
            if strays.max() > 1:
                places.append(cut := first + 1 + int(strays.argmax()))
                waiting += [(first, cut), (cut, last)]
    return fine[np.unique(places)]

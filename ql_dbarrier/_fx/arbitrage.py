"""Says why a tenor could not be fitted: which quotes allow arbitrage, if any do.

Calls, as shares of the forward, must be convex and fall from 1 at a strike of zero, and must not fall with the tenor at
a given moneyness. So between quoted strikes a call lies below the chord, and above the neighbouring chords extended.
A broker's strangle leaves the smile butterfly open, and arbitrage is shown only if every butterfly breaks some bound.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._market.curves import Floats
from .._smile.dupire import black
from .kernels import strikes_of
from .smiles import Smile

_Fitted = tuple[Smile, Floats]  # with its smile butterflies
_TRIED, _ZOOMS = 41, 7
_CLEAR = 1e-7  # of the deviation: a bound that is broken by less proves nothing


def why_unfitted(smile: Smile, earlier: Sequence[_Fitted]) -> str:
    """It names as few quotes as are enough."""
    places = range(len(smile.wings))
    for other in (None, *reversed(earlier)):
        for wings in (each for count in range(len(places) + 1) for each in combinations(places, count)):
            if _best_margin(smile, wings, other) < -_CLEAR * smile.money[1]:
                names = ", ".join(["atm", *(f"{kind}{smile.deltas[n]}" for n in wings for kind in ("rr", "bf"))])
                if other is None:
                    return (
                        f"{smile.tenor}: the quotes {names} allow arbitrage: calls are not convex and falling in strike"
                    )
                return (
                    f"{smile.tenor}: the quotes {names} allow arbitrage against those of {other[0].tenor}: "
                    "an option costs less than the earlier one of the same moneyness"
                )
    after = f", after those of {earlier[-1][0].tenor}" if earlier else ""
    return (
        f"{smile.tenor}: no smooth local volatility was found that meets these quotes{after}. They were not shown to "
        "allow arbitrage, but are likely to be close to it: check them, or leave out the tenor or its 10-delta quotes"
    )


def _best_margin(smile: Smile, wings: tuple[int, ...], other: _Fitted | None) -> float:
    """Over all smile butterflies, on a grid that closes in on the best."""
    best, reach = smile.likely_butterflies()[list(wings)], 2.0
    if not (smile.is_broker and wings):
        return float(_margins(smile, wings, best[:, None], other)[0])
    offsets = np.array(np.meshgrid(*[np.linspace(-1, 1, _TRIED)] * len(wings))).reshape(len(wings), -1)
    for _ in range(_ZOOMS):
        tried = best[:, None] + reach * offsets
        margins = _margins(smile, wings, tried, other)
        best, reach = tried[:, margins.argmax()], reach / 6
    return float(margins.max())


def _margins(smile: Smile, wings: tuple[int, ...], butterflies: Floats, other: _Fitted | None) -> Floats:
    """For each column of butterflies, by how much the tightest bound holds."""
    (y, level), ones = smile.money, np.ones(butterflies.shape[1])
    points = [(y * ones, level * ones)]
    for n, butterfly in zip(wings, butterflies, strict=True):
        delta, reversal = smile.wings[n][:2]
        for sign in (-1, 1):
            deviations = level * (1 + butterfly) + sign * reversal / 2
            points.append((strikes_of(sign * delta, deviations, smile.is_adjusted), deviations))
    with np.errstate(all="ignore"):
        calls = _Calls(*np.array(points).transpose(1, 0, 2))
        margins = list(calls.convexities())
        for strikes, price in _strangles(smile, wings):
            margins += [sum(map(calls.most, strikes)) - price, price - sum(map(calls.least, strikes))]
        if other is not None:
            before = _Calls(*np.array(other[0].points(other[1]))[:, :, None])
            margins += [
                calls.most(strike) - price for strike, price in zip(before.strikes, before.prices, strict=True)
            ][1:]
            margins += [
                price - before.least(strike) for strike, price in zip(calls.strikes, calls.prices, strict=True)
            ][1:]
            margins += [price - sum(map(before.least, strikes)) for strikes, price in _strangles(smile, wings)]
        return np.nan_to_num(np.min(np.broadcast_arrays(*margins), axis=0), nan=-np.inf)


def _strangles(smile: Smile, wings: tuple[int, ...]) -> list[tuple[Floats, float]]:
    """The strikes of each broker's strangle, and what the two calls at them cost."""
    quoted = [(np.array(smile.wings[n][3:]), smile.money[1] + smile.wings[n][2]) for n in wings if smile.is_broker]
    return [(np.exp(y), _call(y, np.array(deviation)).sum()) for y, deviation in quoted]


def _call(y: Floats, deviations: Floats) -> Floats:
    return np.exp(y / 2) * black(y, deviations)[0] + np.maximum(-np.expm1(y), 0)


class _Calls:
    """Prices at a few strikes, with a row for each strike from zero and a column for each case."""

    def __init__(self, y: Floats, deviations: Floats) -> None:
        order, edge = y.argsort(axis=0), np.ones((1, y.shape[1]))
        self.strikes = np.vstack([0 * edge, np.take_along_axis(np.exp(y), order, 0)])
        self.prices = np.vstack([edge, np.take_along_axis(_call(y, deviations), order, 0)])
        self._gaps = np.diff(self.strikes, axis=0)
        self._slopes = np.vstack([-edge, np.diff(self.prices, axis=0) / self._gaps, 0 * edge])

    def convexities(self) -> Floats:
        """What each butterfly of neighbours costs, and the last call spread."""
        spans = np.vstack([1 / (1 / self._gaps[:-1] + 1 / self._gaps[1:]), self._gaps[-1:]])
        return np.diff(self._slopes[1:], axis=0) * spans

    def most(self, strike: Floats) -> Floats:
        return self.prices[0] + (self._slopes[1:-1] * (strike - self.strikes[:-1]).clip(0, self._gaps)).sum(axis=0)

    def least(self, strike: Floats) -> Floats:
        away = strike - self.strikes
        return (self.prices + away * np.where(away > 0, self._slopes[:-1], self._slopes[1:])).max(axis=0).clip(0)

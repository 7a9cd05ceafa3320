"""How well a calibration gives back the vanillas, and what a miss can do to a trade."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._extras import import_extra
from .._market.curves import Floats
from .dupire import black, implied
from .local import Reading

_WING = 0.1  # the delta beyond which a fit is not listed
_UNDOUBTED = 30  # A wing that is doubted at all is missed on purpose.
_BETWEEN = 5  # A kink falls between two readings, so the misses' slope there is some times what they show.
_BLUR = 0.3  # deviations; misses of either sign that are closer than this offset each other in a barrier's value


@dataclass(frozen=True, repr=False)
class Fit:
    """The vanillas from 10-delta put to 10-delta call that a calibration was fitted to, an entry for each."""

    date: np.ndarray
    strike: Floats
    call_delta: Floats
    """Forward delta, without premium."""
    surface_vol: Floats
    model_vol: Floats

    @property
    def error(self) -> float:
        """The largest miss in volatility, in which 1 bp is 1e-4."""
        return float(np.abs(self.model_vol - self.surface_vol).max())

    def __repr__(self) -> str:
        at = np.abs(self.model_vol - self.surface_vol).argmax()
        return (
            f"{len(self.date)} vanillas within {self.error * 1e4:.2f} bp of volatility: the worst, at strike "
            f"{self.strike[at]:.5g} on {self.date[at]}, has {self.model_vol[at]:.3%} for {self.surface_vol[at]:.3%}"
        )

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row a vanilla."""
        return import_extra("pandas", "pandas").DataFrame(
            {each.name: getattr(self, each.name) for each in fields(self)}
        )


class Vanillas(NamedTuple):
    """Those of one date."""

    date: str
    forward: float
    years: float
    reading: Reading


def fit_of(dates: Sequence[Vanillas]) -> Fit:
    rows = [
        np.broadcast_arrays(np.datetime64(date[:10], "D"), forward, math.sqrt(years), *reading.smile, reading.misses)
        for date, forward, years, reading in dates
    ]
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    y, deviations, trust = columns[3:6]
    deltas = ndtr(deviations / 2 - y / deviations)
    is_listed = ((np.abs(deltas - 0.5) <= 0.5 - _WING) | (y == 0)) & (trust > 0.5)
    days, forwards, roots, y, deviations, _, misses = (column[is_listed] for column in columns)
    fitted = implied(y, black(y, deviations)[0] + misses)
    return Fit(days, forwards * np.exp(y), deltas[is_listed], deviations / roots, fitted / roots)


class Misses(NamedTuple):
    """Each vanilla's miss, as the share of its amount by which a touch at that strike and date could then be off."""

    days: Floats
    y: Floats  # a row for each day
    deviations: Floats
    misses: Floats  # in f
    trusted: Floats  # the same, but for those in doubted wings
    shares: Floats

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "Misses":
        """A no-touch moves by at most three quarters of the relative change in volatility, and by less far out."""
        y, deviations, trust = np.array([reading.smile for reading in readings]).transpose(1, 0, 2)
        misses, distances = np.array([reading.misses for reading in readings]), y / deviations
        places = y / deviations[:, [y.shape[1] // 2]]
        weights = (
            np.exp(-(((places[:, :, None] - places[:, None, :]) / _BLUR) ** 2) / 2) * np.gradient(y, axis=1)[:, None]
        )
        relative = (trusted := misses * trust**_UNDOUBTED) * math.sqrt(2 * math.pi) / deviations
        blurred = np.einsum("dij,dj->di", weights, relative) / weights.sum(axis=2)
        shares = 0.75 * np.abs(blurred) * np.hypot(1, distances.clip(-4, 4))
        return cls(np.array([reading.day for reading in readings]), y, deviations, misses, trusted, shares)

    def near(self, y: float) -> tuple[float, float]:
        """On the last date, the largest miss of a vanilla and of a digital near this strike, in units of the forward.

        Where a surface has a kink the misses change sign, which a touch hardly feels, but a payoff struck there does.
        """
        strikes, at = self.y[-1], int(self.y[-1].searchsorted(y))
        near = slice(max(at - 3, 0), at + 3)
        calls, levels = (self.trusted[-1] * np.exp(strikes / 2))[near], np.exp(strikes[near])
        return float(np.abs(calls).max()), _BETWEEN * float(np.abs(np.diff(calls) / np.diff(levels)).max())

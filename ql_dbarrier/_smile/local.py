"""Where a local volatility comes from: a fit to a surface, or a market that has made its own."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

import numpy as np

from .._market.curves import Floats, Shift
from .._market.local_variance import SlicedVariance
from .clock import Clock
from .dupire import Dupire, Slice
from .moves import at_fixed_deltas, forward_shift
from .surface import DeltaType, Smile, Surface, read_smile

Stickiness = Literal["strike", "moneyness"] | Callable[[float], DeltaType]
"""The function gives the kind of delta for a day."""

_PERIOD_GROWTH = 1.51  # of time or of the variance so far, over a period
_ROUNDED = 3  # Slices of so many days end on whole days, which halves the readings.
_RECOVERY = 8.0  # a dividend of 1% adds 2% to the implied variance, and its slice has four times that in which to fit


class Reading(NamedTuple):
    """The vanillas at the end of one period."""

    day: float
    smile: Smile
    misses: Floats  # the model's f less the market's, as in `dupire`


class LocalVolatility(Protocol):
    """Time is parted into periods, at whose ends the vanillas are fitted. Each level may slice them more finely."""

    is_read_lazily: bool
    """If not, its slices are the same for every expiry and level."""

    def clock(self, expiry: float) -> Clock: ...

    def periods(self, expiry: float) -> tuple[float, ...]:
        """Day 0 and then their ends, up to this day or just beyond it."""

    def sliced(self, expiry: float, level: int) -> SlicedVariance: ...

    def readings(self, expiry: float, level: int) -> list[Reading | None]:
        """One for each period, but for those by whose end no variance has accrued."""

    def otherwise(self) -> "LocalVolatility | None":
        """Another that the same quotes allow, if they leave it open."""

    def payouts(self) -> dict[float, float]:
        """By day, the share of the forward that a dividend takes, where y is measured from the paying stock's."""


class Given:
    """A local volatility that needs no fit."""

    is_read_lazily = False

    def __init__(self, variance: SlicedVariance) -> None:
        self._variance = variance

    def clock(self, expiry: float) -> Clock:
        return Clock(self._variance.knots, self._variance.clock)

    def periods(self, expiry: float) -> tuple[float, ...]:
        days = self._variance.days
        return tuple(days[: days.searchsorted(expiry - 1e-9) + 1].tolist())

    def sliced(self, expiry: float, level: int) -> SlicedVariance:
        return self._variance

    def readings(self, expiry: float, level: int) -> list[Reading | None]:
        ends, distances = self.periods(expiry)[1:], np.linspace(-3, 3, 25)
        ones = np.ones(len(distances))
        return [
            Reading(day, Smile(deviation * distances, deviation * ones, ones), 0 * ones) if deviation else None
            for day, deviation in zip(ends, np.sqrt(self.clock(expiry)(np.array(ends))), strict=True)
        ]

    def otherwise(self) -> None:
        return None

    def payouts(self) -> dict[float, float]:
        return {}


class Fitted:
    """Fits a surface as far ahead as it is asked to, and keeps what it has done.

    Periods end on fixed days, and each expiry adds a last one of its own. So options share all the rest, and the value
    of one does not depend on which were priced before it.

    `dividends` are the cash amounts by day that the surface has in it.
    """

    is_read_lazily = True

    def __init__(self, surface: Surface, dividends: dict[float, float], sticky: Stickiness) -> None:
        self.surface, self._sticky = surface, sticky
        self.yields = {day: amount / surface.forward(day) for day, amount in sorted(dividends.items())}
        self._variances, self._smiles = np.zeros(1), dict[float, Smile]()
        self._periods: dict[int, tuple[float, ...]] = {}
        self._slices: dict[tuple[float, ...], Slice] = {}
        self._solvers: dict[int, Dupire] = {}
        self.base, self.move, self.leans = self, Shift(), False

    def moved(self, move: Shift) -> "Fitted":
        """It keeps this one's readings, days and nodes, so that differences are smooth. Itself, if nothing is felt."""
        is_by_delta = callable(self._sticky)
        feels_forward = self._sticky == "strike" or self.yields
        if not (move.vol or (feels_forward and any(move)) or (is_by_delta and move.dividend)):
            return self
        moved = Fitted(self.surface, {}, self._sticky)
        moved.yields = {day: share * math.exp(-forward_shift(move, day)) for day, share in self.yields.items()}
        moved.base, moved.move = self, move
        return moved

    def otherwise(self) -> "Fitted":
        """Read another way within each day: leaning to its close's shape, which the first day has throughout."""
        other = Fitted(self.surface, {}, self._sticky)
        other.base, other.yields, other.leans = self, self.yields, True
        return other

    def log_kept(self, day: float) -> float:
        """ln of the forward, over what it would be without the dividends."""
        if (paid := sum(share for due, share in self.yields.items() if due <= day)) >= 1:
            raise ValueError(f"the dividends up to {self.surface.date(int(day))} are worth more than the stock")
        return math.log1p(-paid)

    def payouts(self) -> dict[float, float]:
        paid = np.cumsum([0.0, *self.yields.values()]).tolist()
        return {day: (b - a) / (1 - a) for day, (a, b) in zip(self.yields, pairwise(paid), strict=True) if b < 1}

    def clock(self, expiry: float) -> Clock:
        """Every day is read, to catch weekends and events. The variance is kept from falling."""
        count = math.ceil(expiry - 1e-9) + 1
        if later := range(len(self._variances), count):
            if self.base is self:
                deviations = np.array([self.surface.deviation(day, self.log_kept(day)) for day in later])
            else:
                deviations = np.sqrt(self.base.clock(expiry).variances[later.start :]) + list(map(self._rise, later))
            self._variances = np.fmax.accumulate(np.append(self._variances, deviations.clip(0) ** 2))
        return Clock(np.arange(float(count)), self._variances[:count])

    def periods(self, expiry: float) -> tuple[float, ...]:
        if self.base is not self:
            return self.base.periods(expiry)
        if (last := math.ceil(expiry - 1e-9)) not in self._periods:
            clock, days = self.clock(last), [0]
            for stop in (*(day for day in self.yields if 0 < day < last), last):
                while (start := days[-1]) < stop:
                    variance = _PERIOD_GROWTH * clock(start)
                    reach = clock.variances.searchsorted(variance, "right") - 1
                    length = max(min(round(start * _PERIOD_GROWTH), int(reach)) - start, 1)
                    # The last is at least half as long as usual, so that it has room to correct.
                    days.append(int(clock.even_until(start, stop if start + 1.5 * length > stop else start + length)))
            self._periods[last] = self._spared(days, clock)
        return self._periods[last]

    def _spared(self, days: Sequence[float], clock: Clock) -> tuple[float, ...]:
        """Without those just before a dividend, whose drop adds variance that the days before it must leave out."""
        for due, share in self.payouts().items():
            if due <= days[-1]:
                limit = clock(due) * (1 - _RECOVERY * share)
                days = [day for day in days if day in (0, *self.yields) or day > due or clock(day) <= limit]
        return tuple(days)

    def slice_ends(self, expiry: float, level: int) -> tuple[float, ...]:
        """The first day with variance stays whole, since nothing is quoted before it."""
        periods, clock = self.periods(expiry), self.clock(expiry)
        days = [
            round(day) if b - a >= _ROUNDED * level else day
            for a, b in pairwise(periods)
            for k in range(1, level)
            if clock.variances[int(day := a + (b - a) * k / level)] or self.leans
        ]
        return self._spared(sorted({*periods, *days}), clock)

    def chain(self, expiry: float, level: int) -> dict[float, Slice]:
        """Each slice by its last day."""
        base, clock, payouts = self.base, self.clock(expiry), self.payouts()
        ends, chain = (self if self.leans else base).slice_ends(expiry, level), {0.0: base.dupire(level).start()}
        guesses = chain if base is self else base.chain(expiry, level)
        for count, (start, end) in enumerate(pairwise(ends), 2):
            if (key := (level, *ends[:count])) not in self._slices:
                before, after = clock(np.array([start, end]))
                terms = after - before, payouts.get(end, 0.0), guesses.get(end, chain[start])
                fit = base.dupire(level).fit
                self._slices[key] = fit(chain[start], self.smile(end), *terms) if after else chain[start]
            chain[end] = self._slices[key]
        return chain

    def dupire(self, level: int) -> Dupire:
        if level not in self._solvers:
            self._solvers[level] = Dupire(math.sqrt(self._variances[self._variances > 0][0]), level)
        return self._solvers[level]

    def _rise(self, day: float) -> float:
        return self.move.vol * math.sqrt(max(self.surface.years(day), 0.0))

    def smile(self, day: float) -> Smile:
        if day not in self._smiles:
            read = self._between if day % 1 else self._read if self.base is self else self._moved_smile
            self._smiles[day] = read(day)
        return self._smiles[day]

    def _between(self, day: float) -> Smile:
        """Within a day, the smile in units of its own deviation goes evenly from one close's shape to the next."""
        first, last = math.floor(day), math.ceil(day)
        before, now, after = np.sqrt(self.clock(last)(np.array([first, day, last]))).tolist()
        if not before:
            y, deviations, trust = self.smile(last)
            return Smile(y * now / after, deviations * now / after, trust)
        share, scales = (now - before) / (after - before) if after > before else 1.0, np.array([[now], [now], [1.0]])
        share += self.leans * share * (1 - share) / 2
        earlier, later = np.array(self.smile(first)), np.array(self.smile(last))
        earlier[:2], later[:2] = earlier[:2] / before, later[:2] / after
        y, deviations, _ = (earlier + share * (later - earlier)) * scales
        return Smile(y, deviations, earlier[2] * later[2])

    def _read(self, day: float) -> Smile:
        offset = self.log_kept(day)
        return read_smile(lambda y: self.surface.deviation(day, y + offset), math.sqrt(self.clock(day)(day)))

    def _moved_smile(self, day: float) -> Smile:
        base, move, rise = self.base, self.move, self._rise(day)
        y, deviations, trust = smile = base.smile(day)
        if callable(self._sticky) and any(move):
            terms = self._sticky(day), self.surface.foreign_discount(day), rise, move.dividend * day / 365
            y = at_fixed_deltas(smile, *terms)
        shift = (
            self.log_kept(day) - base.log_kept(day) + (forward_shift(move, day) if self._sticky == "strike" else 0.0)
        )
        is_positive = deviations + rise > 0
        return Smile(y - shift, np.where(is_positive, deviations + rise, deviations), trust * is_positive)

    def sliced(self, expiry: float, level: int) -> SlicedVariance:
        clock = self.clock(expiry)
        chain = self.chain(expiry, level)
        rows = np.array([each.log_variances for each in chain.values()][1:])
        return SlicedVariance(*clock, np.array(list(chain), float), self.base.dupire(level).fine, rows)

    def readings(self, expiry: float, level: int) -> list[Reading | None]:
        chain = self.chain(expiry, level)
        return [
            Reading(day, self.smile(day), chain[day].misses) if self._variances[day] else None
            for day in map(int, self.periods(expiry)[1:])
        ]

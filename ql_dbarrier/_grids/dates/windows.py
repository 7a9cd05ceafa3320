"""A window of continuous monitoring, as one integral of closed forms over the position when it closes.

Given that position, the one at the opening is normal, and the chance of each of Kunitomo and Ikeda's images is an
exponential in it. Rebates are the series' value of a touch, integrated over the position at the opening.
"""

import math
from typing import NamedTuple

from ..._contract.schedules import INSTANT
from ..._series import images
from ..._series.geometry import VARIANCE_FLOOR, Barrier
from ..._terms import Dates
from ..._vector.flow import accumulate, clip, larger, smaller, when, where
from ..._vector.jets import Real, plain
from ..._vector.lanes import Lanes, Mask
from ..._vector.special import floor, sqrt
from .arrays import Scratch
from .integrals import REACH, Feature, expectation, exponential_mean, probability
from .leg import LaneLeg, Region, Stake

_FATAL_WIDTH2 = 0.14  # w w_T / (sigma^2 T), below which a path survives with a probability under 1e-14
_LAST_IMAGE = 1e-15  # each image's paths are among those of the one before, so it bounds the rest of the series
_INFINITE_Z = 1e60  # infinity itself would make NaN of the derivatives


class Window(NamedTuple):
    """As `timeline_of` has it, cut to the trade's life."""

    start: Lanes
    end: Lanes
    is_live_now: Mask
    is_valid: Mask

    @classmethod
    def of(cls, expiry: Lanes, dates: Dates) -> "Window":
        start, end = (
            where(abs(time - expiry) < INSTANT, expiry, where(abs(time) < INSTANT, 0.0, time))
            for time in (dates.start, dates.end)
        )
        is_moment = (start == smaller(end, expiry)) & (start > 0)  # a lone check
        is_valid = (start <= expiry) & ~is_moment
        return cls(larger(start, 0.0), clip(end, 0.0, expiry), (start <= 0) & (end >= 0), is_valid)

    @property
    def is_empty(self) -> Mask:
        return self.end <= self.start

    @property
    def steps(self) -> float:
        return 1.0

    @property
    def shortest(self) -> Lanes:
        return self.end - self.start

    def value(self, leg: LaneLeg, scratch: Scratch) -> Real:
        """NaN if the barriers have crossed before the window opens."""
        watch = _Watch(leg, self)
        return when(watch.width > 0, lambda: watch.at_expiry() + watch.rebates(), math.nan)


class _Watch:
    """One leg under one window. `opening` and `closing` are the corridor at its two ends."""

    def __init__(self, leg: LaneLeg, window: Window) -> None:
        self.leg, self.start, self.opening = leg, window.start, leg.corridor(window.start)
        self.width = width = self.opening[1] - self.opening[0]
        # The window is cut short once every path has touched, which is always before barriers meet.
        vol = plain(leg.market.vol)
        squeeze = _FATAL_WIDTH2 * vol * vol - width * leg.widening
        self.is_fatal = squeeze * window.shortest > width * width
        self.length = where(self.is_fatal, width * width / squeeze, window.shortest)
        self.end = where(self.is_fatal, window.start + self.length, window.end)
        self.variance = leg.market.variance(self.length)
        narrowest = _FATAL_WIDTH2 * plain(self.variance) / width
        self.final_width = where(self.is_fatal, narrowest, width + leg.widening * self.length)
        self.closing = leg.floor, leg.floor + self.final_width
        self.share = window.start / self.end  # of a path's move by the close, expected by the opening

    def at_expiry(self) -> Real:
        """The claim, and the cash that is owed if nothing is touched."""
        leg, time_left = self.leg, self.leg.expiry - self.end
        law, ahead = leg.law(leg.market.start, self.end), leg.law(0.0, time_left)
        features = [Feature(leg.claim.strike - plain(ahead.mean), plain(ahead.deviation))]
        worthless = leg.claim.strike - ahead.reach[1]  # from below here, the strike is out of reach
        for opening, closing, inward in zip(self.opening, self.closing, (1, -1), strict=True):
            # Paths that close here were on the barrier at the opening.
            features += [Feature(opening / self.share, sqrt(plain(self.variance) / self.share))]
            # Those that close near it came from this far, and the further, the nearer they must be to have touched.
            features += [self._layer(closing, inward * (self.share * closing - opening))]

        def over(region: Region) -> Real:
            untouched = where(region.is_inside & ~self.is_fatal, leg.untouched, 0.0)
            is_owed = (untouched.claims != 0) | (untouched.cash != 0)

            def worth(y: Real) -> Real:
                claim = leg.vanilla(y, time_left)
                if_untouched = untouched.claims * claim + untouched.cash * leg.discount(time_left)

                def gain_by_touch(is_floor: Mask, stake: Stake) -> Real:
                    chance = when(is_owed | (stake.claims > 0), lambda: self._first_touch(is_floor, y))
                    return chance * (stake.claims * claim - if_untouched)

                return if_untouched + leg.over_sides(gain_by_touch)

            low = where(untouched.cash == 0, larger(region.low, worthless), region.low)
            return when(is_owed | leg.knocks_in, lambda: expectation(law, low, region.high, worth, features))

        return leg.discount(self.end) * leg.over_regions(self.closing, over)

    def _first_touch(self, is_floor: Mask, y: Real) -> Real:
        """The chance that this barrier was touched first, or passed by the opening, for a path that closes at y."""
        start, inward = self.leg.market.start, where(is_floor, 1.0, -1.0)
        own, other = where(is_floor, self.opening, self.opening[::-1])
        # At the opening the path is `near + spread Z` inside this barrier, and in the corridor for low < Z < high.
        mean, spread = start + self.share * (y - start), sqrt(self.share * self.variance + VARIANCE_FLOOR)
        near, far = inward * (mean - own), inward * (other - mean)
        low, high = -near / spread, far / spread
        gap = inward * (y - where(is_floor, *self.closing))
        closes_inside, narrowing = plain(gap) > 0, self.final_width / self.width
        distance, decay = where(closes_inside, gap, -gap), -2 / self.variance

        def image(j: Lanes, _: object) -> tuple[Real, tuple[()], Mask]:
            """`images.bridge_exponent` is a straight line in Z."""
            pairs = floor(0.5 * j)
            laps, is_odd = pairs * self.width, j > 2 * pairs
            sign, turns = where(is_odd, 1.0, -1.0), (is_odd & closes_inside) | (~is_odd & ~closes_inside)
            slope = decay * (sign * (laps * narrowing + where(turns, distance, 0.0)))
            route = where(is_odd, laps + near, (laps - self.width) + far)  # laps + sign * near, without cancelling
            offset = decay * (laps * narrowing * route + distance * where(turns, route, laps))
            chance = exponential_mean(offset, slope * spread, low, high)
            return sign * chance, (), plain(chance) > _LAST_IMAGE

        return probability(-low, _INFINITE_Z) + accumulate(is_floor.emitter.active, image)

    def rebates(self) -> Real:
        """Those of the paths that open outside the corridor, and then of those that open inside it."""
        leg, market, (floor, ceiling) = self.leg, self.leg.market, self.opening
        law = leg.law(market.start, self.start)._replace(power=floor.emitter.lanes(0.0))
        approaches = -market.drift * self.length, (market.drift - leg.widening) * self.length
        features = []
        for level, approach, inward in zip(self.opening, map(plain, approaches), (1, -1), strict=True):
            # The drift carries paths from here to the barrier; or away, so that only the closest touch it.
            features += [Feature(level + inward * approach, sqrt(plain(self.variance))), self._layer(level, -approach)]

        def side(is_floor: Mask, stake: Stake) -> Real:
            interest, size = market.rate * self.length, market.drift_size * self.length
            passage = images.Passage(where(is_floor, *approaches), self.variance, interest, size)

            def touch(y: Real) -> Real:
                near, far = where(is_floor, (y - floor, ceiling - y), (ceiling - y, y - floor))
                barrier = Barrier(near, far, self.width, leg.widening, self.final_width, 0.0, 0.0, 0.0)
                return images.touch(barrier, passage).value

            return when(stake.cash != 0, lambda: stake.cash * expectation(law, floor, ceiling, touch, features))

        return leg.discount(self.start) * (leg.rebates_at_a_check(law, self.opening) + leg.over_sides(side))

    def _layer(self, level: Lanes, distance: Lanes) -> Feature:
        """Where the chance of a touch falls as exp(-2 distance |y - level| / variance): by exp(-2) a deviation."""
        return Feature(level, plain(self.variance) / larger(distance, 0.0), 2 * REACH)

"""Every market that can be simulated, as arrays."""

import math
from typing import NamedTuple

import numpy as np

from ..._market.curves import Curves, Floats
from ..._market.dividends import Dividends
from ..._market.heston import Heston
from ..._market.local_variance import SlicedVariance
from .._inputs import Trade

_FEWEST_READINGS = 64  # A curve may bend within a day, which matters to a trade of a few days.
_JUST_AFTER = 1e-11  # Years. A curve's jump is a step this long, and so one with no variance to speak of.

Mixing = tuple[tuple[float, float], ...]
"""(until, factor on sigma), ascending in the market's time. The last factor holds for ever."""
UNMIXED = ((math.inf, 1.0),)


class Model(NamedTuple):
    """Heston's model, on a clock of its own."""

    parameters: Heston
    years: Floats
    """Its time at each of the market's `times`."""
    mixing: Mixing

    def accrued(self, years: Floats) -> Floats:
        """The mean of the variance that has accrued by these times of its own."""
        v0, kappa, theta = self.parameters.v0, self.parameters.kappa, self.parameters.theta
        remembered = -np.expm1(-kappa * years) / kappa if kappa else years
        return v0 * remembered + theta * np.maximum(years - remembered, 0.0)

    def sigmas(self, times: Floats) -> Floats:
        ends, factors = np.array(self.mixing).T
        return self.parameters.sigma * factors[np.searchsorted(ends[:-1], times)]


class Smile(NamedTuple):
    """As SlicedVariance, in the market's time."""

    ends: Floats
    y: Floats
    log_variances: Floats
    is_of_paying_stock: bool
    """If not, the forward in its y and the spot that the leverage is conditioned on pay no cash dividends."""

    def log_deviations(self, time: float, y: Floats) -> Floats:
        """The logarithm of the local volatility on the market's clock."""
        return np.interp(y, self.y, self.log_variances[np.searchsorted(self.ends[:-1], time)]) / 2


class Market(NamedTuple):
    """The arrays are linear between `times`, which run from today to expiry in years."""

    spot: float
    times: Floats
    interest: Floats
    """Minus the logarithm of the discount factor."""
    carry: Floats
    """The logarithm of the forward over spot, before cash dividends."""
    clock: Floats
    """The variance that has accrued, or the smile's clock. Heston's model alone does not use it."""
    cash_dividends: Dividends = ()
    model: Model | None = None
    smile: Smile | None = None

    @classmethod
    def flat(
        cls, spot: float, rate: float, dividend: float, vol: float, expiry: float, cash_dividends: Dividends = ()
    ) -> "Market":
        times = np.array([0.0, expiry])
        return cls(spot, times, rate * times, (rate - dividend) * times, vol * vol * times, cash_dividends)

    @classmethod
    def of(cls, trade: Trade) -> "Market":
        terms, paid = trade.terms, trade.schedule.cash_dividends or ()
        spot, rate, dividend, vol, expiry = map(
            float, (terms.spot, terms.rate, terms.dividend, terms.vol, terms.expiry)
        )
        market = cls.flat(spot, rate, dividend, vol, expiry, tuple((float(t), float(amount)) for t, amount in paid))
        return market.with_model(trade.model) if trade.model else market

    @classmethod
    def on_curves(cls, spot: float, curves: Curves, cash_dividends: Dividends = ()) -> "Market":
        """The curves' last knot is expiry."""
        knots, parts = curves.knots, -(-_FEWEST_READINGS // (len(curves.knots) - 1))
        times = np.interp(np.arange((len(knots) - 1) * parts + 1) / parts, np.arange(len(knots)), knots)
        times = np.union1d(times, [jump.time + after for jump in curves.jumps for after in (0.0, _JUST_AFTER)])
        interest, dividend, variance = curves.read(times)
        return cls(spot, times, interest, interest - dividend, np.maximum.accumulate(variance), cash_dividends)

    def with_model(self, parameters: Heston, years: Floats | None = None, mixing: Mixing = UNMIXED) -> "Market":
        """`years` are the model's own at each of `times`, if they are not the same."""
        own = self.times if years is None else years
        return self._replace(model=Model(Heston(*map(float, vars(parameters).values())), own, mixing))

    def with_smile(self, sliced: SlicedVariance, days: float, is_of_paying_stock: bool = False) -> "Market":
        """The smile's first `days` are spread evenly over the time to expiry."""
        to_years = self.times[-1] / days
        knots = sliced.knots * to_years
        market = self._with_times(knots[knots < self.times[-1]])
        smile = Smile(sliced.days[1:] * to_years, sliced.y, sliced.log_variances, is_of_paying_stock)
        return market._replace(clock=np.interp(market.times, knots, sliced.clock), smile=smile)

    @property
    def has_leverage(self) -> bool:
        return self.model is not None and self.smile is not None

    def at(self, times: Floats, values: Floats) -> Floats:
        """One of the arrays, at other times."""
        return np.interp(times, self.times, values)

    def mean_variance(self, times: Floats) -> Floats:
        """The clock on which log spot accrues a variance of about one."""
        if self.model and not self.smile:
            return self.model.accrued(self.at(times, self.model.years))
        return self.at(times, self.clock)

    def _with_times(self, more: Floats) -> "Market":
        times = np.union1d(self.times, more)
        model = self.model and self.model._replace(years=self.at(times, self.model.years))
        interest, carry, clock = (self.at(times, each) for each in (self.interest, self.carry, self.clock))
        return self._replace(times=times, interest=interest, carry=carry, clock=clock, model=model)

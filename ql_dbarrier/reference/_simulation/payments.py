"""The reference's rules and calendar in floats, for many paths at once. Levels are logarithms over today's spot."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._contract.words import Knock, RebateAt, Side
from ..._market.curves import Floats
from ..._terms import Terms
from .._contracts import growth
from .._dates.calendar import Levels, Moment
from .._dates.rules import Alive, Rules
from .._levels import Level
from .kernels import IN, OUT, UNTOUCHED, Knocks, Pair

_CODES = {Alive.UNTOUCHED: UNTOUCHED, Alive.IN: IN}


class Event(NamedTuple):
    """A Moment in floats. A barrier that does not count is infinitely far away."""

    time: float
    watched: Pair
    drop: float
    seen: Pair


class Payments:
    def __init__(self, terms: Terms, moments: list[Moment]) -> None:
        self._terms, self._rules = terms, Rules(terms)
        rules, lower, upper = self._rules, Side.LOWER, Side.UPPER
        live = rules.live(Alive.IN, dict.fromkeys(Side))
        self.knocks = Knocks(
            inward=(float(rules.inward[lower]), float(rules.inward[upper])),
            knocks_in=(lower in rules.knocks_in, upper in rules.knocks_in),
            stays_live=(lower in live, upper in live),
            rebates=(float(terms.rebate_lower), float(terms.rebate_upper)),
        )
        self.growths = float(growth(terms, lower)), float(growth(terms, upper))
        self.is_paid_at_hit = terms.rebate_at == RebateAt.HIT
        self.events = [
            Event(float(moment.time), self._pair(moment.watched), float(moment.drop), self._pair(moment.seen))
            for moment in moments
        ]

    def start(self, discount: float) -> tuple[int, float]:
        """Every path's state today, and the value of a rebate that is still owed. `discount` is that to expiry."""
        state = self._rules.start
        if isinstance(state, Alive):
            return _CODES[state], 0.0
        return OUT, 0.0 if self.is_paid_at_hit else float(self._rules.rebates[state]) * discount

    def is_settled(self, state: int) -> bool:
        """Whether a path in this state is paid the same wherever it goes."""
        is_cash = all(claim == (0, None, None) for _, claim in self._rules.legs)
        return state == OUT or (state == IN and is_cash and not self._rules.stays_live)

    @property
    def size(self) -> float:
        """The largest of the amounts that the trade deals in."""
        terms = self._terms
        amounts = [float(amount) * np.float64(terms.spot) ** float(claim.power) for amount, claim in self._rules.legs]
        return float(np.abs([*amounts, float(terms.rebate), *self.knocks.rebates]).max())

    def at_expiry(self, states: NDArray[np.int8], x: Floats) -> Floats:
        owes_payoff = states == (UNTOUCHED if self._terms.knock == Knock.OUT else IN)
        paid = np.where((states == UNTOUCHED) & ~owes_payoff, float(self._terms.rebate), 0.0)
        for amount, claim in self._rules.legs:
            is_owed = owes_payoff & bool(amount)
            if claim.low:
                is_owed &= x > self._log(claim.low)
            if claim.high:
                is_owed &= x < self._log(claim.high)
            if claim.power < 0 and np.isneginf(x[is_owed]).any():
                raise ValueError("cash_dividends can take spot to zero, where this payoff is infinite")
            prices = float(self._terms.spot) * np.exp(x[is_owed])
            paid[is_owed] += float(amount) * prices ** float(claim.power)
        return paid

    def _pair(self, levels: Levels) -> Pair:
        lower, upper = (
            self._log(levels[side]) if side in levels else -self._rules.inward[side] * math.inf for side in Side
        )
        return lower, upper

    def _log(self, level: Level) -> float:
        """A level that equals spot is exactly zero, so that no rounding decides a tie today."""
        spot, (top, bottom) = self._terms.spot, level.exponent.as_integer_ratio()
        if abs(top) == 1 and bottom <= 8:
            return top * _ln(level.base / spot ** (top * bottom)) / bottom + float(level.growth)
        return float(level.exponent) * _ln(level.base) - _ln(spot) + float(level.growth)


def _ln(ratio: Fraction) -> float:
    if 1e-300 < ratio < 1e300:
        return math.log(ratio)
    return math.log(ratio.numerator) - math.log(ratio.denominator)

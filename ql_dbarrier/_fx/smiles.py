"""One tenor's quotes, with their conventions applied: in y = ln(strike / forward), and in deviations to expiry."""

import math
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .kernels import strike_of

DELTAS = (25, 10)


class Smile(NamedTuple):
    """It is plain data, so that a fit can tell whether a tenor has changed."""

    tenor: str
    money: tuple[float, float]
    """The y and the deviation at the money."""
    wings: tuple[tuple[float, ...], ...]
    """For each delta: its size as a forward delta, the risk reversal, the butterfly, and the strangle's two y."""
    deltas: tuple[int, ...]
    is_adjusted: bool
    is_broker: bool

    def points(self, butterflies: Floats) -> tuple[Floats, Floats]:
        """The y and the deviation at the money, then of each put and call, given the smile butterflies.

        Those are shares of the volatility at the money.
        """
        points = [self.money]
        for (delta, reversal, *_), butterfly in zip(self.wings, butterflies.tolist(), strict=True):
            for sign in (-1, 1):
                deviation = self.money[1] * (1 + butterfly) + sign * reversal / 2
                points.append((strike_of(sign * delta, deviation, self.is_adjusted), deviation))
        y, deviations = np.array(points).T
        return y, deviations

    def likely_butterflies(self) -> Floats:
        """Those quoted, but for a broker's that would leave one side of the smile with little volatility."""
        level = self.money[1]
        least = [abs(wing[1]) / 2 - level / 2 if self.is_broker else -math.inf for wing in self.wings]
        return np.maximum([wing[2] for wing in self.wings], least) / level


def smile_of(
    tenor: str,
    years: float,
    atm: float,
    spreads: dict[int, tuple[float, float]],
    delta_discount: float,
    money_share: float,
    is_adjusted: bool,
    is_broker: bool,
) -> Smile:
    """`spreads` has each delta's risk reversal and butterfly. A spot delta is a forward delta times the discount."""
    root, wings = math.sqrt(years), []
    for quoted, (reversal, butterfly) in spreads.items():
        delta, names = quoted / 100 / delta_discount, f"rr{quoted} and bf{quoted}"
        if (lowest := atm + butterfly - (0 if is_broker else abs(reversal) / 2)) <= 0:
            raise ValueError(f"{tenor}: atm, {names} allow arbitrage: they make a volatility of {lowest:.4g}")
        put, call = (strike_of(sign * delta, (atm + butterfly) * root, is_adjusted) for sign in (-1, 1))
        if not put < call:
            raise ValueError(
                f"{tenor}: {names} cannot be placed: at this volatility and these rates, no put and call out of the "
                f"money have a delta of {quoted}. Check the conventions `delta` and `premium_adjusted`"
            )
        wings.append((delta, reversal * root, butterfly * root, put, call))
    return Smile(
        tenor, (money_share * atm**2 * years, atm * root), tuple(wings), tuple(spreads), is_adjusted, is_broker
    )

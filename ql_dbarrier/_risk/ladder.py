"""The public `spot_ladder`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract.rules import parse_number
from .._contract.words import complaint
from .._fx.market import FxMarket
from .._market.curves import Curves, Floats, Shift
from .portfolio import Holding, Moved, Portfolio

_NEARBY = 1e-6


@dataclass(frozen=True)
class Ladder:
    """What `spot_ladder` gives, in the units of `Greeks`.

    `value`, `delta` and `gamma` have a row for each `spot`, and then the trades' own shape.
    """

    spot: Floats
    value: Floats
    delta: Floats
    gamma: Floats


def spot_ladder(
    spots: ArrayLike, *, market: FxMarket, threads: int | None = None, errors: str = "raise", **terms: Any
) -> Ladder:
    """The trades' values, deltas and gammas at each of these spots, with the market's other quotes held.

    It takes the keywords of `price`, with one `market`, and its values are as accurate as those of `revalue`. Delta
    and gamma come from coarser grids than those of `greeks`, and are least accurate beside a barrier. A spot on or
    beyond a live barrier touches it.

    Raises ValueError as `price` does, or with errors="nan" gives NaN for such a trade, and warns.
    """
    portfolio = Portfolio(market, terms, threads, errors)
    levels = parse_number("spots", spots, lambda given: np.array(given, float))
    if levels.ndim != 1 or not ((levels > 0) & (levels < math.inf)).all():
        raise ValueError(complaint("spots", "must be a list of finite numbers above zero", spots))
    rungs = [rung_at(market, level) for level in levels.tolist()]

    def climbed(holding: Holding) -> Floats:
        return np.array([holding.by_spot(*rung) for rung in rungs]).T.ravel()

    results = portfolio.each(climbed, 3 * len(rungs), marks=False).reshape(3, len(rungs), *portfolio.shape)
    portfolio.warn()
    return Ladder(levels, *results + 0.0)


def rung_at(market: FxMarket, spot: float) -> tuple[Moved, Callable[[float], Curves]]:
    """The market at this spot, and its curves after a further move of log spot, which forward points make differ."""
    moved = Moved.of(market, market.bumped({"spot": spot - market.spot}))
    here, nearby = moved.smile.curves, moved.state.shifted(Shift(spot=_NEARBY)).rates.curves

    def curves_at(move: float) -> Curves:
        return here._replace(read=lambda times: (at := here.read(times)) + (nearby.read(times) - at) * (move / _NEARBY))

    return moved, curves_at if any("points" in row.cells for row in moved.state.rows) else lambda move: here

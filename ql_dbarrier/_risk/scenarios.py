"""The public `revalue`."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._contract.words import complaint
from .._fx.market import FxMarket, Key
from .._market.curves import Floats
from .portfolio import Holding, Moved, Portfolio

_AT_ONCE = 16  # scenarios whose calibrations are in memory


class Revalued(NamedTuple):
    """Scenarios and trades are counted from zero. Trades that fail in all scenarios are the portfolio's problems."""

    values: Floats
    no_market: dict[int, str]
    """Why, by scenario."""
    unpriced: dict[tuple[int, int], str]
    """Why, by scenario and trade."""


def revalue(
    scenarios: Iterable[Mapping[Key, float]],
    *,
    market: FxMarket,
    threads: int | None = None,
    errors: str = "raise",
    progress: Callable[[int], object] | None = None,
    **terms: Any,
) -> Floats:
    """The trades' values under each scenario: an array with a row for each, and then the trades' own shape.

    A scenario is a `changes`, as in `market.bumped`. The other keywords are those of `price`, with one `market`. A spot
    on or beyond a live barrier touches it. Each value is within about 1e-3 of the amounts paid of what `price` gives
    on the bumped market, and a scenario that changes nothing gives the price. `progress` is called with the number of
    scenarios done so far.

    Raises ValueError, which names the scenario, for a key that is no quote of the market, or quotes that allow
    arbitrage; and as `price` does. With errors="nan", such quotes or such a trade give NaN and a warning instead.
    """
    portfolio = Portfolio(market, terms, threads, errors)
    if hasattr(scenarios, "items") or not isinstance(scenarios, Iterable):
        raise ValueError(complaint("scenarios", "must be a list of changes, each as market.bumped takes it", scenarios))
    scenarios, known = list(scenarios), set[Key]()
    for at, changes in enumerate(scenarios):
        try:
            if not hasattr(changes, "items"):
                market.bumped(changes)
            if keys := [key for key, _ in changes.items() if key not in known]:
                market.bumped(dict.fromkeys(keys, 0.0))
                known.update(keys)
        except ValueError as error:
            raise ValueError(f"scenario {at}: {error}") from None

    values, no_market, unpriced = by_scenario(portfolio, scenarios, progress)
    portfolio.warn()
    if unpriced:
        (at, _), why = min(unpriced.items())
        message = f"{len(unpriced):,} values could not be found and are NaN. The first: scenario {at}: {why}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    if no_market:
        at, why = min(no_market.items())
        message = f"{len(no_market):,} of {len(scenarios):,} scenarios make no market and are NaN."
        warnings.warn(f"{message} The first: scenario {at}: {why}", RuntimeWarning, stacklevel=2)
    return values


def by_scenario(
    portfolio: Portfolio, scenarios: Sequence[Mapping[Key, float]], progress: Callable[[int], object] | None
) -> Revalued:
    """It warns of nothing."""
    found, market = Revalued(np.full((len(scenarios), *portfolio.shape), np.nan), {}, {}), portfolio.market
    for start in range(0, len(scenarios), _AT_ONCE):
        markets = {}
        for at, changes in enumerate(scenarios[start : start + _AT_ONCE], start):
            try:
                markets[at] = Moved.of(market, market.bumped(changes))
            except ValueError as error:
                if portfolio.raises:
                    raise ValueError(f"scenario {at}: {error}") from None
                found.no_market[at] = str(error)
        found.values[list(markets)] = portfolio.each(
            partial(_values, markets, portfolio.raises, found.unpriced), len(markets), keep=True
        )
        if progress:
            progress(min(start + _AT_ONCE, len(scenarios)))
    found.values.reshape(len(scenarios), -1 if len(scenarios) else 0)[:, list(portfolio.problems)] = np.nan
    return found


def _values(
    markets: dict[int, Moved], raises: bool, unpriced: dict[tuple[int, int], str], holding: Holding
) -> list[float]:
    values = []
    for at, moved in markets.items():
        try:
            values.append(holding.value(moved))
        except ValueError as error:
            if raises:
                raise ValueError(f"scenario {at}: {error}") from None
            values.append(np.nan)
            unpriced[at, holding.row] = str(error)
    return values

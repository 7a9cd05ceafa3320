"""Monte Carlo, as a challenger to every pricer. It follows the reference's own calendar and rules.

`market` holds the data, `steps` chooses the times, and `population` moves paths over them. `kernels` is the compiled
part, so this package is imported only when it is used.
"""

import math
import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._contract.contract import Contract
from ..._contract.words import complaint
from ..._market.heston import Heston
from ..._market.local_variance import SlicedVariance
from ..._market.markets import Flat
from ..._terms import parse_parts
from .._dates.calendar import moments_of
from .._inputs import Trade, trade_of
from .._series import OutOfReach
from .._words import own_checks
from .market import Market
from .payments import Payments
from .population import Population
from .reading import Given, market_of
from .steps import steps_of

PATHS = 200_000
_LARGEST_POPULATION = 1 << 18  # Only so many paths are in memory at once.
_FEWEST_FOR_LEVERAGE = 10_000


class Sampling(NamedTuple):
    paths: int = PATHS
    seed: int = 0
    threads: int | None = None
    fineness: float | None = None
    """Multiplies the number of steps. By default it grows with the paths, to keep the bias below the noise."""

    def checked(self) -> "Sampling":
        for name, least in (("paths", 2), ("seed", 0), ("threads", 1)):
            number = getattr(self, name)
            is_whole = isinstance(number, int | float | np.integer) and not isinstance(number, bool) and number % 1 == 0
            if not (is_whole and number >= least) and (name, number) != ("threads", None):
                raise ValueError(complaint(name, f"must be a whole number, {least} or more", number))
        return self._replace(paths=int(self.paths), seed=int(self.seed), threads=self.threads and int(self.threads))


def simulate_trade(trade: Trade, sampling: Sampling) -> tuple[float, float]:
    """The value and its standard error, on the trade's own flat market or Heston's model."""
    return _simulate(trade, Market.of(trade), sampling)


def simulate_contract(contract: Contract, market: Market, sampling: Sampling) -> tuple[float, float]:
    """The same for a checked contract, on a market whose times run from today to its expiry."""
    if contract.early_exercise is not None:
        raise ValueError("the simulation cannot honour early exercise")
    if monitoring := contract.monitoring:
        contract = contract._replace(monitoring=own_checks(monitoring, monitoring.as_given))
    trade = trade_of(contract, Flat(market.spot, 0.0, 0.0, 0.0, market.cash_dividends), None)
    return _simulate(trade, market, sampling)


def simulate_on(contract: Contract, market: Given, sampling: Sampling) -> tuple[float, float]:
    """The same on a market as the pricers take it."""
    return simulate_contract(contract, market_of(market, contract.expiry), sampling.checked())


def simulate_pieces(pieces: Iterable[tuple[float, Contract, Given]], sampling: Sampling) -> tuple[float, float]:
    """The same for a weighted sum. Its pieces share their random numbers, so their errors are added whole."""
    results = [(weight, *simulate_on(contract, market, sampling)) for weight, contract, market in pieces]
    return sum(weight * value for weight, value, _ in results), sum(abs(weight) * error for weight, _, error in results)


def _simulate(trade: Trade, market: Market, sampling: Sampling) -> tuple[float, float]:
    paths, seed, threads, fineness = sampling.checked()
    if market.has_leverage and paths < _FEWEST_FOR_LEVERAGE:
        raise ValueError(complaint("paths", f"must be {_FEWEST_FOR_LEVERAGE:,} or more to find a leverage", paths))
    try:
        payments = Payments(trade.terms, moments_of(trade.terms, trade.schedule))
    except OutOfReach as reason:
        raise ValueError(f"the trade cannot be simulated: {reason}") from None
    steps = steps_of(market, payments, fineness or max((paths / PATHS) ** (1 / 3), 0.5))
    populations = -(-paths // _LARGEST_POPULATION)
    count, mean, squares, is_certain = 0, 0.0, 0.0, True
    with np.errstate(over="ignore", invalid="ignore"):
        for number in range(populations):
            size = (paths + number) // populations
            seeds = np.random.SeedSequence([seed, number])
            population = Population(market, payments, steps, size, seeds, threads or _cores())
            values = population.values()
            is_certain = population.is_certain
            # Taken from the first value, so that equal values have no spread at all.
            spread = values - values[0]
            gap = values[0] + spread.mean() - mean
            squares += size * spread.var() + gap * gap * (count * size / (count + size))
            count += size
            mean += gap * (size / count)
    if not math.isfinite(mean + squares):
        raise ValueError("the trade cannot be simulated: what its paths pay is beyond the range of a float")
    # Paths that all pay the same cannot rule out an outcome as rare as one of them.
    error = math.sqrt(squares / (paths - 1) / paths) if squares or is_certain else payments.size / paths
    return float(mean), error


def compile_kernels() -> None:
    """A run with a leverage and a check uses them all."""
    contract, _, _ = parse_parts({"spot": 1, "upper": 2, "expiry": 1, "rate": 0, "vol": 0, "payoff": "cash"})
    ends = np.array([0.0, 1.0])
    market = Market.flat(1.0, 0.0, 0.0, 0.0, 1.0).with_smile(
        SlicedVariance(ends, ends, ends, ends, np.zeros((1, 2))), 1
    )
    simulate_contract(contract, market.with_model(Heston(1, 1, 1, 1, 0)), Sampling(_FEWEST_FOR_LEVERAGE, fineness=0.1))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

"""Revalues a book under many scenarios on a Dask cluster. It needs `pip install "dask[distributed]"`.

python examples/dask_scenarios.py              # on a local cluster
python examples/dask_scenarios.py SCHEDULER    # on yours, whose workers have ql-dbarrier installed
"""

import sys

import numpy as np
from distributed import Client, LocalCluster

import ql_dbarrier as dbl

QUOTES = {
    "tenor": ["1W", "1M", "3M", "6M"],
    "rate": [0.04] * 4,
    "dividend": [0.02] * 4,
    "atm": [0.081, 0.079, 0.08, 0.081],
    "rr25": [-0.004, -0.007, -0.01, -0.012],
    "bf25": [0.0013, 0.0016, 0.002, 0.0023],
}
TERMS = {
    "payoff": ["cash", "call", "put"],
    "knock": ["out", "out", "in"],
    "strike": [np.nan, 1.08, 1.07],
    "lower": [1.04, 0.0, 1.03],
    "upper": [1.12, 1.14, np.inf],
    "expiry": ["2M", "3M", "6M"],
}
SIZES = np.array([250_000, -5_000_000, 3_000_000])


def daily_moves(market, count, seed=0):
    """Made-up scenarios, in which volatility tends to rise as spot falls."""
    draws = np.random.default_rng(seed).normal(size=(count, 2))
    return [
        {"spot": 0.005 * market.spot * spot} | {(tenor, "atm"): 0.002 * (vol - spot) for tenor in market.tenors}
        for spot, vol in draws.tolist()
    ]


def book_values(scenarios, market, terms, sizes):
    """One task. Dask runs one on each core, so it takes no threads of its own."""
    return dbl.revalue(scenarios, market=market, threads=1, **terms) @ sizes


def profits(client, scenarios, market, terms, sizes, per_task=100):
    """Each task first marks the book, which costs as much as several scenarios, so tasks should not be small."""
    chunks = [scenarios[start : start + per_task] for start in range(0, len(scenarios), per_task)]
    tasks = [client.submit(book_values, chunk, market, terms, sizes, pure=False) for chunk in chunks]
    today = dbl.price(market=market, **terms) @ sizes
    return np.concatenate(client.gather(tasks)) - today


def main(scheduler=None):
    market = dbl.FxMarket("EURUSD", "2027-01-12", 1.08, QUOTES, mixing=0.6)
    with Client(scheduler or LocalCluster(threads_per_worker=1, dashboard_address=None)) as client:
        found = profits(client, daily_moves(market, 500), market, TERMS, SIZES)
    print(
        f"{len(found)} scenarios: the worst is {found.min():,.0f} USD, and 1% are below {np.quantile(found, 0.01):,.0f}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A book's risk on the smile, in marks, and its accuracy against moving the market and pricing again.

Run from the repository's root: python -m benchmarks.risk [TRADES ...]
A mark is one valuation of the book on a fresh market under stochastic local volatility, calibration included. Times are
CPU time on one thread. Accuracy is measured on the first 40 trades.
"""

import sys
import time

import numpy as np

import ql_dbarrier as dbl
from tests.risk.books import amounts_paid, book, daily_scenarios, market


def timed(work):
    """The quicker of two runs, each on a fresh market."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        work(market())
        seconds.append(time.process_time() - start)
    return min(seconds)


def costs(count: int) -> list[str]:
    terms, scenarios = book(market(), count) | {"threads": 1}, daily_scenarios(market(), 100)
    spots = market().spot * np.linspace(0.9, 1.1, 21)
    mark = timed(lambda fx: dbl.price(market=fx, **terms))
    jobs = (
        lambda fx: dbl.quote_risk(market=fx, **terms),
        lambda fx: dbl.revalue(scenarios, market=fx, **terms),
        lambda fx: dbl.spot_ladder(spots, market=fx, **terms),
        lambda fx: dbl.greeks(market=fx, **terms),
    )
    return [f"{mark:.2f} s", *(f"{timed(job) / mark:.1f}" for job in jobs)]


def errors() -> list[str]:
    fx = market()
    terms, sizes = book(fx, 40), amounts_paid(fx, book(fx, 40))
    risk, worst = dbl.quote_risk(market=fx, **terms), 0.0
    for key in (
        "spot",
        *((tenor, column) for tenor in ("1W", "3M", "1Y") for column in ("atm", "rr25", "bf10", "rate")),
    ):
        up, down = (dbl.price(market=fx.bumped({key: step}), **terms) for step in (1e-4, -1e-4))
        worst = max(worst, np.abs(risk[key] - (up - down) / 2e-4).max() / np.abs(risk[key]).max())
    scenarios = daily_scenarios(fx, 100)[::5]
    exact = np.array([dbl.price(market=fx.bumped(each), **terms) for each in scenarios])
    by_scenario = (np.abs(dbl.revalue(scenarios, market=fx, **terms) - exact) / sizes).max()
    ladder = dbl.spot_ladder(fx.spot * np.linspace(0.9, 1.1, 21)[::2], market=fx, **terms)
    rungs = [dbl.greeks(market=fx.bumped({"spot": spot - fx.spot}), **terms) for spot in ladder.spot]
    by_rung = (np.abs(ladder.value - [each.value for each in rungs]) / sizes).max()
    delta, gamma = (
        (np.abs(getattr(ladder, name) - (bumped := np.array([getattr(each, name) for each in rungs])))
         / np.abs(bumped).max(axis=0).clip(1e-9)).max()
        for name in ("delta", "gamma")
    )  # fmt: skip
    return [
        "",
        f"{worst:.1%} of the largest in the bucket",
        f"{by_scenario:.0e} of the amounts paid",
        f"{by_rung:.0e} of the amounts paid; delta {delta:.1%} and gamma {gamma:.0%} of the trade's largest",
        "",
    ]


def main() -> None:
    counts = [int(each) for each in sys.argv[1:]] or [40, 200, 2000]
    dbl.quote_risk(market=market(), **book(market(), 8))  # compiles
    names = "A mark", "`quote_risk`", "`revalue`, 100 scenarios", "`spot_ladder`, 21 spots", "`greeks`"
    print("| Result |", *(f"{count:,} trades |" for count in counts), "Largest error |")
    print("|---" * (len(counts) + 2) + "|")
    for row in zip(names, *map(costs, counts), errors(), strict=True):
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()

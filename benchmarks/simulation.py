"""The bias of the simulation at its defaults, in its own standard errors, and its time.

python -m benchmarks.simulation [runs] [first case] [last case]
The default, 25 seeds for each case, takes ten minutes of CPU and measures each bias to within 0.2.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.fx.markets import MILD, euro, yen
from tests.grids.markets import TODAY, option_on, piecewise, weekdays_only
from tests.heston.markets import process_of
from tests.simulation.smiles import displaced, simulated

Case = tuple[str, Callable[[], float], Callable[..., tuple[float, float]]]
WILD = dbl.Heston(0.02, 10, 0.05, 2, -0.75)
NO_TOUCH = {"spot": 100, "lower": 85, "upper": 115, "expiry": 1, "rate": 0.03, "dividend": 0.015, "payoff": "cash"}


def by_keywords(name: str, tolerance: float | None = None, **trade: object) -> Case:
    exact = partial(dbl.price, **trade, **{"tolerance": tolerance} if tolerance else {})
    return name, exact, partial(reference.simulate, **trade)


def by_engine(name: str, engine: object, exact: Callable[[], float] | None = None, **terms: object) -> Case:
    def run(seed: int) -> tuple[float, float]:
        option = option_on(dbl.SimulationEngine(engine, seed=seed), **terms)
        return option.NPV(), option.errorEstimate()

    return name, exact or option_on(engine, **terms).NPV, run


def cases() -> Iterator[Case]:
    yield by_keywords("Flat: KIKO between 99 and 102", **NO_TOUCH | {"lower": 99, "upper": 102}, vol=0.3, knock="kiko")
    weekends = dbl.TermStructureEngine(piecewise(weekdays_only(182, 0.2, 0.0)))
    yield by_engine("Curves: weekends, a carry of 20% and rebates", weekends, days=182, rebate=3.0)
    yield by_keywords("Heston: no-touch, σ 2, ρ −0.75", **NO_TOUCH, model=WILD)
    beside = {"spot": 110, "strike": 100, "payoff": "call", "expiry": 0.25}
    yield by_keywords(
        "Heston: call near its barrier, σ 1", **NO_TOUCH | beside, model=dbl.Heston(0.03, 2, 0.05, 1, -0.8)
    )

    event = {"spot": 100, "lower": 92.45, "upper": 106.63, "rate": 0, "payoff": "cash"}
    moved = event | {name: event[name] + 300 for name in ("spot", "lower", "upper")}
    yield (
        "Local: displaced, the last of 60 days has 60 days' variance",
        partial(dbl.price, **moved, vol=0.0625, expiry=119 / 365),
        partial(simulated, event, displaced(0.0625, 3.0, [1] * 59 + [60])),
    )
    steep = {"lower": 130, "upper": 165, "expiry": "6M", "payoff": "cash"}
    yield by_keywords("Local: yen, risk reversal −8.5%", 5e-5, market=yen(), **steep)

    mixed = {"market": euro(MILD | {"mixing": 0.7}), "lower": 1.03, "upper": 1.18, "expiry": "1Y", "payoff": "cash"}
    yield by_keywords("Stochastic local: euro, mixing 0.7", 5e-5, **mixed)
    process = process_of(WILD, 0.03, 0.015)
    model = ql.HestonModel(process)
    surface = ql.BlackVolTermStructureHandle(ql.HestonBlackVolSurface(ql.HestonModelHandle(model)))
    smile = ql.BlackScholesMertonProcess(process.s0(), process.dividendYield(), process.riskFreeRate(), surface)
    name, exact = "Stochastic local: Heston's own surface, σ 2", partial(dbl.price, **NO_TOUCH, model=WILD)
    yield by_engine(name, dbl.SmileEngine(smile, model), exact, lower=85.0, upper=115.0, payoff="cash")


def main(runs: int = 25, first: int = 0, last: int = 100) -> None:
    ql.Settings.instance().evaluationDate = TODAY
    print("| Case | Value | Standard error | Bias | Spread | CPU seconds |\n|---|--:|--:|--:|--:|--:|")
    for name, exact, run in list(cases())[first : last + 1]:
        value, scores, errors, times = exact(), [], [], []
        for seed in range(runs):
            start = time.process_time()
            mean, error = run(seed=seed)
            times.append(time.process_time() - start)
            scores.append((mean - value) / error)
            errors.append(error)
        spread = statistics.stdev(scores)
        figures = f"{value:.5g}", f"{statistics.mean(errors):.1e}"
        bias = f"{statistics.mean(scores):+.2f} ± {spread / math.sqrt(runs):.2f}"
        print(
            "|", " | ".join((name, *figures, bias, f"{spread:.2f}", f"{statistics.median(times):.1f}")), "|", flush=True
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

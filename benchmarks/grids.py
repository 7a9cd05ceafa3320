"""Error against time for the engines that step through time, beside QuantLib's tree and finite differences.

Run from the repository's root: python -m benchmarks.grids
Errors are on a spot of 100, against the series or against the tests' oracles, which share no code with the engines.
"""

import math
import timeit

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl
from tests.grids.markets import TODAY, flat, option_on, piecewise, smooth, smooth_levels, weekdays_only
from tests.grids.oracles import dense_quadrature, galerkin

TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "dividend": 0.02, "vol": 0.2}


def milliseconds(call) -> float:
    """The best of as many calls as fit a third of a second."""
    once = timeit.timeit(call, number=1)
    return 1e3 * min(once, *timeit.repeat(call, number=1, repeat=min(math.ceil(0.3 / once), 30)))


def report(market: str, engine: str, option, exact: float | None) -> None:
    error = "" if exact is None else f"{abs(option.NPV() - exact):.0e}"
    option.NPV()  # compiles
    print(f"| {market} | {engine} | {error} | {milliseconds(lambda: (option.recalculate(), option.NPV())):.1f} |")


def quantlib_option(engine):
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 365)
    option = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 80, 120, 0, payoff, exercise)
    option.setPricingEngine(engine)
    return option


def frozen_heston(process):
    """QuantLib's only finite differences for double barriers are Heston's, so its variance is held still."""
    variance = process.blackVolatility().blackVariance(TODAY + 365, 100)
    handles = process.riskFreeRate(), process.dividendYield(), process.stateVariable()
    return ql.HestonModel(ql.HestonProcess(*handles, variance, 1.0, variance, 1e-4, 0.0))


def continuous(market: str, process, exact: float) -> None:
    report(market, "TermStructureEngine", option_on(dbl.TermStructureEngine(process)), exact)
    for size in (100, 300, 1000):
        option = option_on(dbl.FiniteDifferenceEngine(process, size, size))
        report(market, f"FiniteDifferenceEngine, {size} by {size}", option, exact)
    for steps in (300, 3000):
        option = quantlib_option(ql.BinomialCRRDoubleBarrierEngine(process, steps))
        report(market, f"QuantLib's tree, {steps} steps", option, exact)
    for size in (100, 400):
        option = quantlib_option(ql.FdHestonDoubleBarrierEngine(frozen_heston(process), size, size, 5, 2))
        report(market, f"QuantLib's finite differences, {size} by {size}", option, exact)


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    print("A one-year knock-out call, 80/120, unless it says otherwise.\n")
    print("| Market | Engine | Error | Milliseconds |\n|---|---|--:|--:|")
    continuous("Flat", flat(), dbl.price(**TRADE))
    steps = piecewise([(146, 0.08, 0.0, 0.12), (219, 0.0, 0.04, 0.28)])
    exact = galerkin(lambda t: (0.08, 0, 0.12**2) if t <= 0.4 else (0, 0.04, 0.28**2), [0.4, 1], 100, 80, 120)
    continuous("Two pieces", steps, exact)
    continuous("Splines", smooth(), galerkin(*smooth_levels(), 100, 80, 120))

    engine = dbl.TermStructureEngine(flat())
    for checks in (12, 252):
        exact = dense_quadrature(np.arange(1, checks + 1) / checks, 0.05, 0.02, 0.2, 100, 80, 120, 0, 0)
        report(f"Flat, {checks} checks", "TermStructureEngine", option_on(engine, monitoring=checks), exact)
    report("Flat, hourly checks", "TermStructureEngine", option_on(engine, monitoring="hourly"), None)
    for years in (1, 10):
        engine = dbl.TermStructureEngine(piecewise(weekdays_only(365 * years)))
        option = option_on(engine, days=365 * years)
        report(f"Quiet weekends, {365 * years} days", "TermStructureEngine", option, None)


if __name__ == "__main__":
    main()

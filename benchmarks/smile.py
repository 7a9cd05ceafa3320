"""Calibration and pricing on the smile, beside QuantLib.

Run from the repository's root: python -m benchmarks.smile
The surface is a Heston model's own, so stochastic local volatility with that model has a known value: Heston's.
Local volatility is held against itself at the finest tolerance. Errors are shares of the notional,
and times are CPU time.
"""

import math
import time
import warnings

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl
from tests.smile.markets import NO_TOUCH, TODAY, Market, trade

DAYS = 365
CORRIDORS = [(1.08 * (1 - width), 1.08 * (1 + width)) for width in (0.05, 0.07, 0.10, 0.14, 0.20)]


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def priced(engine, kind=dbl.DoubleBarrierOption) -> tuple[np.ndarray, float]:
    """The no-touches, and the median seconds."""
    results = []
    for lower, upper in CORRIDORS:
        option = kind(ql.DoubleBarrier.KnockOut, lower, upper, 0.0, NO_TOUCH, ql.EuropeanExercise(TODAY + DAYS))
        option.setPricingEngine(engine)
        results.append(timed(option.NPV))
    values, seconds = np.array(results).T
    return values, float(np.median(seconds))


def ours(process, model=None, **keywords):
    engine = dbl.SmileEngine(process, model, **keywords)
    first, (values, each) = timed(trade(engine, *CORRIDORS[0], DAYS).NPV)[1], priced(engine)
    return first - each, values, each


def dupire(market, surface):
    return ql.NoExceptLocalVolSurface(
        ql.BlackVolTermStructureHandle(surface), market.rates, market.dividends, market.handle, 0.08
    )


def quantlib_local(market, surface):
    """It has no double-barrier engine for local volatility, but Heston's with a still variance is one."""
    still = market.model((1.0, 1.0, 1.0, 1e-3, 0.0))
    engine = ql.FdHestonDoubleBarrierEngine(
        still, 100, 100, 5, 0, ql.FdmSchemeDesc.Hundsdorfer(), dupire(market, surface)
    )
    return 0.0, *priced(engine, ql.DoubleBarrierOption)


def quantlib_stochastic(market, surface):
    """By simulation, at the settings of its testMoustacheGraph."""
    paths = ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Diagonal, 1234)
    fitted = ql.HestonSLVMCModel(dupire(market, surface), market.model(), paths, TODAY + DAYS, 182, 100, 20_000)
    leverage, seconds = timed(fitted.leverageFunction)
    engine = ql.FdHestonDoubleBarrierEngine(market.model(), 100, 100, 50, 0, ql.FdmSchemeDesc.Hundsdorfer(), leverage)
    return seconds, *priced(engine, ql.DoubleBarrierOption)


def against_quantlib(market) -> None:
    surface, model = market.heston(), market.model()
    process, heston = market.process(surface), priced(dbl.HestonEngine(model))[0]
    local = ours(process, tolerance=1e-6)[1]
    rows = {
        "Local: `SmileEngine`": (ours(process), local),
        "Local: QuantLib's Dupire, 100 by 100": (quantlib_local(market, surface), local),
        "Stochastic: `SmileEngine`": (ours(process, model), heston),
        "Stochastic: QuantLib's `HestonSLVMCModel`, 100 by 100 by 50": (quantlib_stochastic(market, surface), heston),
    }
    print("| Engine | Calibration | Each no-touch | Largest error |\n|---|---|---|---|")
    for name, ((setting_up, values, each), exact) in rows.items():
        print(f"| {name} | {setting_up:.2f} s | {each * 1e3:,.0f} ms | {np.abs(values - exact).max():.0e} |")


def by_surface(market) -> None:
    surfaces = {
        "`HestonBlackVolSurface`": market.heston(),
        "`BlackVolatilitySurfaceDelta`, cubic spline": market.by_delta(),
        "`BlackVolatilitySurfaceDelta`, linear": market.by_delta("Linear"),
        "`BlackVarianceSurface`, bicubic": market.by_strike(),
        "`BlackVarianceSurface`, bilinear": market.by_strike("bilinear"),
        "`AndreasenHugeVolatilityAdapter`, to six months": market.andreasen_huge(),
    }
    print("\n| Surface | Local: largest miss | Time | Stochastic: largest miss | Time |\n|---|---|---|---|---|")
    for name, surface in surfaces.items():
        expiry, process = min(TODAY + DAYS, surface.maxDate()), market.process(surface)
        fits = [timed(dbl.SmileEngine(process, model).fit, expiry) for model in (None, market.model())]
        print(f"| {name} |", *(f"{fit.error * 1e4:.1f} bp | {seconds:.2f} s |" for fit, seconds in fits))


def by_trade(market) -> None:
    call = ql.PlainVanillaPayoff(ql.Option.Call, 1.08)
    trades = {
        "Knock-out call": {"payoff": call},
        "Knock-in call": {"payoff": call, "knock": ql.DoubleBarrier.KnockIn},
        "Up-and-out call": {"payoff": call, "lower": 0.0},
        "No-touch, checked daily": {"monitoring": "daily"},
        "Vanilla call": {"payoff": call, "lower": 0.0, "upper": math.inf},
    }
    engines = [dbl.SmileEngine(market.process(market.by_delta()), model) for model in (None, market.model())]
    for engine in engines:
        trade(engine, days=DAYS).NPV()
    print("\n| One year, once calibrated | Local | Stochastic |\n|---|---|---|")
    for name, terms in trades.items():
        terms = {"lower": 0.97, "upper": 1.2, "days": DAYS} | terms
        seconds = [min(timed(trade(engine, **terms).NPV)[1] for _ in range(3)) for engine in engines]
        print(f"| {name} |", *(f"{each * 1e3:,.0f} ms |" for each in seconds))


def main() -> None:
    warnings.simplefilter("ignore")
    ql.Settings.instance().evaluationDate = TODAY
    market = Market()
    trade(dbl.SmileEngine(market.process(market.flat()), market.model()), days=2).NPV()  # compiles
    against_quantlib(market)
    by_surface(market)
    by_trade(market)


if __name__ == "__main__":
    main()

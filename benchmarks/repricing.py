"""A quote change and NPV(), with AnalyticEngine and with QuantLib's analytic engine, on the same desk trades.

python -m benchmarks.repricing
"""

import statistics
import time

import QuantLib as ql

import ql_dbarrier as dbl
from tests.trades import desk, rows

TARGET = 0.8
TRADES, MOVES, ROUNDS = 40, 100, 15
QUOTES = ("spot", "vol", "rate")
TODAY = ql.Date(4, 1, 2027)


def build(trade, option_kind, engine_kind):
    """An option on a market of its own, and that market's quotes."""
    quotes = {name: ql.SimpleQuote(trade[name]) for name in ("spot", "dividend", "rate", "vol")}
    spot, dividend, rate, vol = map(ql.QuoteHandle, quotes.values())
    basis = ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        spot,
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, dividend, basis)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, basis)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, basis)),
    )
    knock = ql.DoubleBarrier.KnockOut if trade["knock"] == "out" else ql.DoubleBarrier.KnockIn
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if trade["payoff"] == "call" else ql.Option.Put, trade["strike"])
    exercise = ql.EuropeanExercise(TODAY + round(365 * trade["expiry"]))
    option = option_kind(knock, trade["lower"], trade["upper"], 0.0, payoff, exercise)
    option.setPricingEngine(engine_kind(process))
    option.NPV()
    return option, quotes


def seconds_per_repricing(option, quote):
    levels = [quote.value() * (1 + 1e-6 * (move % 2 - 0.5)) for move in range(MOVES)]
    start = time.perf_counter()
    for level in levels:
        quote.setValue(level)
        option.NPV()
    return (time.perf_counter() - start) / MOVES


def measure(name, pairs):
    """Our time and QuantLib's: the best round of each trade, taken in turns, averaged over the trades."""
    best = []
    for pair in pairs:
        rounds = [[seconds_per_repricing(option, quotes[name]) for option, quotes in pair] for _ in range(ROUNDS)]
        best.append([min(times) for times in zip(*rounds, strict=True)])
    return [statistics.mean(times) for times in zip(*best, strict=True)]


def main():
    ql.Settings.instance().evaluationDate = TODAY
    kinds = (dbl.DoubleBarrierOption, dbl.AnalyticEngine), (ql.DoubleBarrierOption, ql.AnalyticDoubleBarrierEngine)
    pairs = [[build(trade, *kind) for kind in kinds] for trade in rows(desk(TRADES))]
    print(f"Quote change and NPV(), QuantLib {ql.__version__}; the target is a ratio of at most {TARGET}")
    print(f"{'quote':6}{'AnalyticEngine':>16}{'QuantLib':>12}{'ratio':>8}")
    for name in QUOTES:
        ours, theirs = measure(name, pairs)
        print(f"{name:6}{ours * 1e6:13.1f} µs{theirs * 1e6:9.1f} µs{ours / theirs:8.2f}")


if __name__ == "__main__":
    main()

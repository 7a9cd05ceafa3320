"""Marks 200 double barriers on three pairs from brokers' quotes, beside QuantLib option by option.

Run from the repository's root: python -m benchmarks.marks [TRADES]
QuantLib has no double-barrier engine for local volatility, but Heston's with a still variance is one. It is given our
calibration, so its time has none. Differences are shares of the notional. QuantLib prices at most 30 of the trades, and
its time is scaled up.
"""

import sys
import time
from pathlib import Path

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier._arrays.batch import evaluate_job
from ql_dbarrier._arrays.marks import MARKS

QUOTES = Path(__file__).parents[1] / "examples" / "market.csv"
PEER_TRADES = 30


def blotter(markets, count: int) -> dict[str, list]:
    """Knock-outs and no-touches from a month to a year, with barriers one to two and a half deviations away."""
    rng = np.random.default_rng(0)
    pairs, days = rng.choice(list(markets), count), rng.integers(30, 360, count)
    spots = np.array([markets[pair].spot for pair in pairs])
    lower, upper = (spots * np.exp(sign * rng.uniform(1, 2.5, count) * 0.09 * np.sqrt(days / 365)) for sign in (-1, 1))
    dates = np.datetime64(markets[pairs[0]].date) + days
    products = rng.choice(["DKO Call", "DKO Put", "DNT"], count)
    columns = {"Pair": pairs, "Product": products, "Strike": spots, "Lower": lower, "Upper": upper, "Expiry": dates}
    return {name: column.tolist() for name, column in columns.items()}


def by_quantlib(trade) -> float:
    market, payoff = trade["market"], trade["payoff"]
    process = market.process
    ql.Settings.instance().evaluationDate = ql.Date.from_date(market.date)
    curves = process.riskFreeRate(), process.dividendYield(), process.stateVariable()
    still = ql.HestonModel(ql.HestonProcess(*curves, 1.0, 1.0, 1.0, 1e-3, 0.0))
    scheme, leverage = ql.FdmSchemeDesc.Hundsdorfer(), process.localVolatility().currentLink()
    paid = (
        ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0)
        if payoff == dbl.Payoff.CASH
        else ql.PlainVanillaPayoff(payoff, trade["strike"])
    )
    exercise = ql.EuropeanExercise(ql.Date.from_date(trade["expiry"]))
    option = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, trade["lower"], trade["upper"], 0.0, paid, exercise)
    option.setPricingEngine(ql.FdHestonDoubleBarrierEngine(still, 100, 100, 5, 0, scheme, leverage))
    return option.NPV()


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    columns = blotter(dbl.read_markets(QUOTES), count)
    evaluate_job(MARKS, dbl.read_book(QUOTES.with_name("fx-blotter.csv"), market=QUOTES).terms)  # Loads the kernels.
    start, wall = time.process_time(), time.perf_counter()
    book = dbl.read_book(columns, market=QUOTES)
    marks = evaluate_job(MARKS, book.terms)
    seconds, wall = time.process_time() - start, time.perf_counter() - wall
    if book.problems or marks.problems:
        sys.exit(str(book.problems or marks.problems))
    trades, start = book.trades[:PEER_TRADES], time.process_time()
    theirs = np.array(list(map(by_quantlib, trades)))
    peer_seconds = (time.process_time() - start) * count / len(trades)
    notionals = np.array([1.0 if trade["payoff"] == dbl.Payoff.CASH else trade["market"].spot for trade in book.trades])
    difference = np.max(abs(theirs - marks.results["value"][: len(trades)]) / notionals[: len(trades)])
    error = np.max(marks.results["error"] / notionals)
    print("| Trades | CPU seconds | Seconds | Largest error | QuantLib's CPU seconds | Ratio | Largest difference |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    peer = f"{peer_seconds:.1f} | {seconds / peer_seconds:.2f} | {difference:.1e}"
    print(f"| {count} | {seconds:.1f} | {wall:.1f} | {error:.1e} | {peer} |")


if __name__ == "__main__":
    main()

"""The speed and memory of `price` and `greeks`, each beside a peer in the same run. Run it on an idle machine.

python -m benchmarks.speed
"""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from timeit import timeit

import numba
import numpy as np
import QuantLib as ql
from scipy.special import ndtr

import ql_dbarrier as dbl
from benchmarks.repricing import TODAY, build, seconds_per_repricing
from tests.trades import desk, rows, stress, with_any_contract

MILLION, SMALL_BOOK = 1_000_000, 400_000


def vanilla(spot, strike, expiry, rate, dividend, vol, sign, **_):
    deviation = vol * np.sqrt(expiry)
    d1 = (np.log(spot / strike) + (rate - dividend) * expiry) / deviation + deviation / 2
    asset, cash = spot * np.exp(-dividend * expiry), strike * np.exp(-rate * expiry)
    return sign * (asset * ndtr(sign * d1) - cash * ndtr(sign * (d1 - deviation)))


def median_times(*jobs, rounds=80):
    """The jobs take turns in shuffled order, so that a slow spell or a cold cache falls on all of them alike."""
    times, rng = np.empty((rounds, len(jobs))), np.random.default_rng(0)
    for row in times:
        for index in rng.permutation(len(jobs)):
            row[index] = timeit(jobs[index], number=1)
    return np.median(times, axis=0)


def quantlib_seconds():
    ql.Settings.instance().evaluationDate = TODAY
    options = [build(trade, ql.DoubleBarrierOption, ql.AnalyticDoubleBarrierEngine) for trade in rows(desk(40))]
    return np.median([seconds_per_repricing(option, quotes["spot"]) for option, quotes in options * 9])


def scalar_seconds():
    trades, price = rows(desk(2000)), dbl.price
    return median_times(lambda: [price(**trade) for trade in trades])[0] / len(trades)


def spare_megabytes(trades):
    tracemalloc.start()
    values = dbl.price(**trades)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - values.nbytes) / 1e6


@numba.njit(nogil=True)
def bare_loop(spots, values):
    """Arithmetic that fills the vector units, as ours does, for about as long a trade."""
    values[:] = 0.0
    for start in range(0, spots.size, 500):
        given, block = spots[start : start + 500], values[start : start + 500]
        for _ in range(45):
            for i in range(block.size):
                block[i] = (block[i] * 0.3 + 0.1) * 0.7 + given[i] / (2.0 + block[i])


def report_thread_gains():
    """The peer has no Python to run but for starting its second thread, so its gain is what the machine can give."""
    book = desk(SMALL_BOOK)
    calls = {name: column for name, column in book.items() if name not in ("payoff", "knock")}

    def bare(threads):
        (spots, *other_spots), (values, *others) = (
            np.split(each, threads) for each in (book["spot"], np.empty(SMALL_BOOK))
        )
        with ThreadPoolExecutor(1) as pool:
            pool.map(bare_loop, other_spots, others)
            bare_loop(spots, values)

    jobs = {
        "A bare compiled loop": bare,
        "Plain knock-out calls": partial(dbl.price, **calls),
        "Calls and puts, in and out": partial(dbl.price, **book),
    }
    times = median_times(*(partial(job, threads=count) for job in jobs.values() for count in (1, 2))).reshape(-1, 2)
    print(f"\n| {SMALL_BOOK:,} trades | One thread, ms | Gain from a second | Ratio to the loop's |\n|---|--:|--:|--:|")
    for name, (one, two) in zip(jobs, times, strict=True):
        print(f"| {name} | {one * 1e3:.1f} | {one / two:.2f} | {one / two * times[0, 1] / times[0, 0]:.2f} |")


def main():
    book = desk(MILLION)
    sign = np.where(book["payoff"] == "call", 1.0, -1.0)
    peer, one, two, greeks = median_times(
        partial(vanilla, **book, sign=sign),
        partial(dbl.price, **book, threads=1),
        partial(dbl.price, **book, threads=2),
        partial(dbl.greeks, **book, threads=1),
    )
    quantlib, scalar = quantlib_seconds(), scalar_seconds()
    large = {name: np.tile(column, 10) for name, column in book.items()}
    tenfold, single = median_times(*(partial(dbl.price, **trades, threads=1) for trades in (large, book)), rounds=25)
    grid = {**rows(desk(1))[0], "spot": book["spot"][:10_000, None], "vol": book["vol"][:1000]}

    print("| Measure | Ours | Peer | Ratio |\n|---|---|---|---|")

    def report(measure, ours, theirs, peer_name, unit="ns", per_second=1e9 / MILLION):
        times = f"{ours * per_second:,.1f} {unit} | {theirs * per_second:,.1f} {unit}, {peer_name}"
        print(f"| {measure} | {times} | {ours / theirs:.3g} |")

    report("`price`, one thread, a trade", one, peer, "NumPy/SciPy vanilla")
    report("The same", one, quantlib * MILLION, "QuantLib's analytic engine")
    report("`price`, two threads", two, one, "one thread")
    report("`greeks`, one thread", greeks, one, "`price`")
    report("One scalar `price`", scalar, quantlib, "QuantLib's analytic engine", "µs", 1e6)
    report("Ten million trades", tenfold, single, "one million", "ms", 1e3)
    for name, trades in (("Stress calls and puts", stress(MILLION)), ("Desk, all contracts", with_any_contract(book))):
        report(name, median_times(partial(dbl.price, **trades, threads=1), rounds=3)[0], one, "desk calls and puts")
    print(f"\nMemory beyond inputs and outputs, ten million trades: {spare_megabytes(large):.1f} MB", end="")
    print(f"; as a broadcast grid: {spare_megabytes(grid):.1f} MB")
    report_thread_gains()


if __name__ == "__main__":
    main()

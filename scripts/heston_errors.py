"""Holds the error estimate under Heston's model against much finer grids, and the value against a simulation.

Run from the repository's root: python -m scripts.heston_errors [draws] [tolerance] [simulations]
The default, 360 draws at 1e-5 and 16 simulations, takes a quarter of an hour. The exit status is 1 if any check fails.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

from tests.heston import draws

PATHS = 300_000
FIRST_SEED = 20_000  # the estimate was tuned on lower seeds


def against_finer_grids(draw: Callable[[int], dict], count: int, tolerance: float) -> bool:
    ratios, times, refused, unchecked = [], [], 0, 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        name, start = f"{draw.__name__}({seed})", time.process_time()
        try:
            greeks = (pricer := draws.pricer_of(draw(seed), tolerance)).greeks("error")
        except ValueError as refusal:
            refused += 1
            print(f"{name}: {refusal}", file=sys.stderr)
            continue
        times.append(1e3 * (time.process_time() - start))
        if (finer := draws.finer_value(pricer)) is None:
            unchecked += 1
        elif finer != greeks.value:  # a closed form has no grid
            ratios.append(abs(finer - greeks.value) / greeks.error)
            if ratios[-1] > 1:
                print(f"{name}: the error is {ratios[-1]:.1f} times its estimate", file=sys.stderr)
    figures = [draw.__name__, f"{tolerance:.0e}", count, refused, unchecked, sum(ratio > 1 for ratio in ratios)]
    figures += [f"{x:.2f}" for x in np.quantile(ratios, [0.5, 1])]
    figures += [f"{x:.0f}" for x in np.quantile(times, [0.5, 0.9, 1])]
    print("|", " | ".join(map(str, figures)), "|", flush=True)
    return max(ratios) <= 1


def against_simulations(count: int, tolerance: float) -> bool:
    scores, errors = [], []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        trade = draws.with_any_contract(draws.desk(seed), np.random.default_rng([seed, 2]))
        mean, error = draws.simulated(trade, PATHS, seed)
        scores.append((draws.pricer_of(trade, tolerance).value() - mean) / error)
        errors.append(error / trade["spot"])
    print(f"\n{count} simulations, with a median standard error of {np.median(errors):.0e} of spot.")
    print(f"In standard errors, the differences have a root mean square of {np.sqrt(np.mean(np.square(scores))):.2f},")
    print(f"and the largest is {max(map(abs, scores)):.1f}.")
    return max(map(abs, scores)) < 4


def main(count: int = 360, tolerance: float = 1e-5, simulations: int = 16) -> int:
    draws.pricer_of(draws.desk(0)).value()  # compiles
    headings = "Range | Tolerance | Draws | Refused | No finer grid | Estimate too small | Error / estimate: median"
    print(f"| {headings} | Largest | Milliseconds: median | 90% | Largest |\n|---|" + "--:|" * 10)
    ranges = (draws.desk, count // 6), (draws.sharp, count // 6), (draws.wide, count - 2 * (count // 6))
    holds = [against_finer_grids(draw, size, tolerance) for draw, size in ranges]
    if simulations:
        holds.append(against_simulations(simulations, tolerance))
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main(*(read(word) for read, word in zip((int, float, int), sys.argv[1:], strict=False))))

"""Holds SmileEngine's error estimate against an independent solver, on surfaces whose local volatility is known.

Run from the repository's root: python -m scripts.smile_errors [--draws 500] [--tolerance 2e-5] [--smiles-a-day 4]
The exit status is 1 if any draw is refused or negative, or if one whose model the quotes fix is beyond its estimate.

The engine sees one smile a day, and many models pass through the same daily smiles. A draw is reported apart if one
day holds more than half of its variance, or if it ends within a week on a steep skew, where one deviation in strike
moves the volatility at the money by more than a tenth of itself.

With more smiles a day, the engine gets the same model on a slower clock. A difference that goes away then came from
what happens within a day, where QuantLib interpolates the variance at each strike and the solver follows SSVI.
"""

import argparse
import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl
from tests.smile.oracle import Surface, Trade, value

FIRST_SEED = 100_000  # The estimate was tuned on lower seeds.
TRADES_A_SURFACE = 5
PAYOFFS = ("cash", "cash", "none", "call", "call", "put", "put", "cash_call", "cash_put", "asset_call", "asset_put")


class Outcome(NamedTuple):
    """Errors are shares of the amounts paid. A refusal has NaN for all but the oracle's."""

    name: str
    is_fixed: bool
    price: float
    difference: float
    estimate: float
    oracle_error: float
    remark: str  # the refusal, or a warning

    @property
    def ratio(self) -> float:
        return self.difference / (self.estimate + self.oracle_error + 1e-12)


def draw_surface(random: np.random.Generator) -> tuple[Surface, int]:
    """And its last day. η stays within Gatheral and Jacquier's bound for a surface without arbitrage."""
    days = int(random.integers(1, 15) if random.random() < 0.12 else 15 * 49 ** random.random())
    rate = random.uniform(-0.01, 0.07)
    carry = random.uniform(0.1, 0.4) * random.choice([1, 1, -1]) if random.random() < 0.3 else random.normal(0, 0.03)
    rho = random.uniform(0.3, 0.9) * random.choice([-1, 1]) if random.random() < 0.7 else random.uniform(-0.3, 0.3)
    eta = random.uniform(0.2, 1.0) * math.sqrt(2 / (1 + abs(rho)))
    event_days = np.unique(random.integers(1, days + 1, random.choice([0, 0, 1, 1, 3])))
    events = tuple((int(day), 2 * 15 ** random.random()) for day in event_days)
    rates, vol = (rate + max(carry, 0), rate - min(carry, 0)), 0.05 * 10 ** random.random()
    return Surface(100.0, *rates, vol, rho, eta, 10 ** random.uniform(0, 1.3), events), days


def draw_trade(random: np.random.Generator, surface: Surface, days: int) -> Trade:
    deviation, drift = math.sqrt(surface.theta(days)), surface.growth(days)
    lower = 100 * math.exp(min(drift, 0) * random.uniform(0.5, 1.1) - deviation * random.uniform(0.2, 2.5))
    upper = 100 * math.exp(max(drift, 0) * random.uniform(0.5, 1.1) + deviation * random.uniform(0.2, 2.5))
    payoff, knock = str(random.choice(PAYOFFS)), str(random.choice(["out", "out", "out", "in", "in", "kiko", "koki"]))
    if knock in ("out", "in") and random.random() < 0.35:
        lower, upper = (0.0, upper) if random.random() < 0.5 else (lower, math.inf)
    strike = 100 * math.exp(drift * random.random() + deviation * random.uniform(-1.2, 1.2))
    rebate = 1.0 if payoff == "none" else random.uniform(0, 1) * (random.random() < 0.35)
    rebate *= 100 * deviation if payoff in ("call", "put") else 1.0
    return Trade(days, lower, upper, payoff, strike, knock, rebate, str(random.choice(["hit", "expiry"])))


def quotes_fix_the_model(surface: Surface, days: int) -> bool:
    theta = surface.theta(np.arange(days + 1))
    skew = abs(surface.rho) * surface.phi(theta[-1]) * math.sqrt(theta[-1]) / 2
    return bool(np.diff(theta).max() <= theta[-1] / 2 and (days > 7 or skew <= 0.1))


def amounts_paid(surface: Surface, trade: Trade) -> float:
    """For a call or a put, its payoff two deviations out."""
    if trade.payoff in ("call", "put"):
        return max(trade.strike * min(2 * math.sqrt(surface.theta(trade.days)), 1), trade.rebate)
    return max(trade.strike, surface.spot) if trade.payoff.startswith("asset") else 1.0


def option_of(trade: Trade, engine: dbl.SmileEngine) -> dbl.DoubleBarrierOption:
    exercise = ql.EuropeanExercise(ql.Settings.instance().evaluationDate + trade.days)
    terms = {"rebate_at": trade.rebate_at} | ({} if trade.payoff in ("cash", "none") else {"strike": trade.strike})
    option = dbl.DoubleBarrierOption(
        trade.knock, trade.lower, trade.upper, trade.rebate, trade.payoff, exercise, **terms
    )
    option.setPricingEngine(engine)
    return option


def outcomes(seeds: Iterable[int], tolerance: float, smiles_a_day: int = 1) -> Iterator[Outcome]:
    """The trades of one seed share a surface and an expiry, and so a calibration."""
    for seed in seeds:
        surface, days = draw_surface(random := np.random.default_rng(seed))
        process = surface.slowed(smiles_a_day).process(ql.Settings.instance().evaluationDate, days * smiles_a_day)
        engine = dbl.SmileEngine(process, tolerance=tolerance)
        for at in range(TRADES_A_SURFACE):
            size = amounts_paid(surface, trade := draw_trade(random, surface, days))
            expected, error = value(surface, trade, tolerance * size / 25)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    option = option_of(trade._replace(days=days * smiles_a_day), engine)
                    price, estimate, remark = option.NPV(), option.errorEstimate(), ""
                except ValueError as refusal:
                    price, estimate, remark = math.nan, math.nan, str(refusal)
            errors = abs(price - expected) / size, estimate / size, error / size
            remark = " ".join([remark, *(str(each.message) for each in caught[:1])]).strip()
            yield Outcome(f"seed {seed}, trade {at}", quotes_fix_the_model(surface, days), price, *errors, remark)


def row(title: str, found: list[Outcome]) -> str:
    priced = [each for each in found if not math.isnan(each.price)]
    counts = [len(found), len(found) - len(priced), sum(each.price < 0 for each in priced)]
    counts += [sum(bool(each.remark) for each in priced), sum(each.ratio > 1 for each in priced)]
    largest = [
        max((getattr(each, name) for each in priced), default=0.0)
        for name in ("ratio", "difference", "estimate", "oracle_error")
    ]
    return "| " + " | ".join([title, *map(str, counts), f"{largest[0]:.2f}", *(f"{x:.1e}" for x in largest[1:])]) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--tolerance", type=float, default=5e-4, help="the engine's, as a share of the amounts paid")
    parser.add_argument("--smiles-a-day", type=int, default=1)
    parser.add_argument("--seed", type=int, default=FIRST_SEED, help="that of the first surface")
    arguments, found = parser.parse_args(), []
    ql.Settings.instance().evaluationDate = ql.Date(5, 1, 2026)
    for each in islice(outcomes(count(arguments.seed), arguments.tolerance, arguments.smiles_a_day), arguments.draws):
        found.append(each)
        if each.remark or each.price < 0 or (each.is_fixed and each.ratio > 1):
            figures = f"{each.price:.6g}, off by {each.difference:.1e} with an estimate of {each.estimate:.1e}"
            print(f"{each.name}: {figures}. {each.remark}", file=sys.stderr, flush=True)
    headings = "Draws | Refused | Negative | Warned | Beyond the estimate | Largest: ratio | Difference | Estimate"
    print(f"| Daily quotes | {headings} | Oracle's error |\n|---|" + "--:|" * 9)
    print(row("Fix the model", [each for each in found if each.is_fixed]))
    print(row("Do not", [each for each in found if not each.is_fixed]))
    return int(any(not each.price >= 0 or (each.is_fixed and each.ratio > 1) for each in found))


if __name__ == "__main__":
    sys.exit(main())

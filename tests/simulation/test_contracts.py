"""`reference.simulate` on a flat market, where its steps are exact, against the series and the reference."""

import math
import subprocess
import sys

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests import trades
from tests.heston import draws

TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 0.5, "rate": 0.05, "dividend": 0.02}
TRADE |= {"vol": 0.2}


def scores(rows):
    """Each difference from `price`, in standard errors."""
    results = [(*reference.simulate(20_000, seed, **row), dbl.price(**row)) for seed, row in enumerate(rows)]
    return np.array([(value - exact) / (error + 1e-12 * (1 + abs(exact))) for value, error, exact in results])


def dated(seed):
    trade = draws.with_any_contract(draws.desk(seed), np.random.default_rng(seed))
    trade["vol"] = math.sqrt(trade.pop("model").v0)
    return {name: term for name, term in trade.items() if name != "monitoring_dates"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        trades.rows(trades.with_any_contract(trades.desk(80))),
        trades.rows(trades.with_any_contract(trades.meeting_barriers(trades.desk(40)), curved=0)),
        map(dated, range(80)),
    ],
    ids=["any contract", "barriers that meet", "dates"],
)
def test_differences_from_the_exact_values_are_noise_of_the_stated_size(rows):
    found = scores(rows)
    assert abs(found).max() < 4
    assert 0.7 < found[abs(found) > 1e-2].std() < 1.25


@pytest.mark.parametrize(
    "terms",
    [
        {"payoff": "none", "rebate": 1, "rate": 0.6, "dividend": 0.6, "expiry": 5},
        {"payoff": "none", "rebate": 1, "lower": 0, "rate": 0.5, "expiry": 5},
        {"payoff": "cash", "knock": "kiko", "lower": 99.9, "upper": 100.2},
        {"payoff": "cash", "spot": 80.05},
        {"payoff": "put", "lower": 0, "upper": math.inf, "cash_dividends": [(0.25, 95)]},
        {"knock": "koki", "out_after_in": True, "touched": "upper", "rebate_lower": 3},
        {"payoff": "call", "power": -2, "strike": 1e-4},
        {"spot": 125, "monitoring": "monthly", "window": (0.2, 0.4)},
    ],
    ids=str,
)
def test_corners_against_the_reference(terms):
    value, error = reference.simulate(100_000, **TRADE | terms)
    assert abs(value - float(reference.price(**TRADE | terms, digits=5))) < 3.5 * error < 0.3 * value


@pytest.mark.parametrize(
    "terms",
    [
        {"spot": 80, "rebate": 2},
        {"touched": "lower", "rebate": 2},
        {"touched": "lower", "rebate": 2, "rebate_at": "expiry"},
        {"touched": "upper", "payoff": "DOT"},
        {"cash_dividends": [(0, 20)], "rebate_lower": 3},
        {"expiry": 0, "spot": 110},
        {"expiry": 0, "payoff": "cash_call"},
        {"vol": 0},
        {"vol": 0, "rate": 0.6, "rebate": 1},
        {"vol": 0, "knock": "kiko", "lower_growth": 1, "upper_growth": -1, "rebate_upper": 1},
    ],
    ids=str,
)
def test_a_known_outcome_has_no_error(terms):
    exact = float(reference.price(**TRADE | terms, digits=15))
    assert reference.simulate(100, **TRADE | terms) == (pytest.approx(exact, rel=1e-12), 0)


def test_an_outcome_that_no_path_met_is_within_the_error():
    trade = TRADE | {"payoff": "DOT", "lower": 50, "upper": 200}
    value, error = reference.simulate(1000, **trade)
    assert value == 0 < dbl.price(**trade) < error


def test_the_seed_decides_the_result_and_threads_do_not():
    first, again, other = (reference.simulate(40_000, s, threads=n, **TRADE) for s, n in ((1, 1), (1, 3), (2, 3)))
    assert first == again != other


def test_more_paths_than_are_held_at_once_still_narrow_the_error():
    (_, wide), (value, narrow) = (reference.simulate(paths, **TRADE) for paths in (100_000, 900_001))
    assert wide / narrow == pytest.approx(3, rel=0.02)
    assert abs(value - dbl.price(**TRADE)) < 3.5 * narrow


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"paths": 1}, "paths must be a whole number, 2 or more, got 1"),
        ({"paths": 2.5}, "paths must be a whole number"),
        ({"seed": -1}, "seed must be a whole number, 0 or more"),
        ({"seed": None}, "seed must be a whole number"),
        ({"lower": 130}, "lower must be below upper"),
        ({"monitoring": 10**6}, "more than 100,000 checks"),
        ({"payoff": "bear", "lower": 0, "cash_dividends": [(0.25, 95)]}, "can take spot to zero"),
        ({"payoff": "asset", "power": 200}, "beyond the range of a float"),
    ],
)
def test_bad_input_names_its_cause(terms, message):
    with pytest.raises(ValueError, match=message):
        reference.simulate(**{"paths": 1000} | TRADE | terms)


def test_the_reference_loads_numba_only_to_simulate():
    code = "import sys; from ql_dbarrier import reference; reference.simulate; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

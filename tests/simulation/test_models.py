"""The simulation under Heston's model, and on local volatilities whose prices are known by other means."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.simulation.smiles import displaced, hestons_own, simulated

MODEL = dbl.Heston(0.04, 1.5, 0.05, 0.6, -0.7)
NO_TOUCH = {"spot": 100, "lower": 85, "upper": 115, "rate": 0.03, "dividend": 0.015, "payoff": "cash"}


def is_near(result, expected):
    return abs(result[0] - expected) < 3.5 * result[1]


@pytest.mark.parametrize(
    "model", [replace(MODEL, rho=0), dbl.Heston(0, 3, 0.04, 1.2, 0), dbl.Heston(0.04, 0, 0, 0.5, 0)]
)
def test_against_liptons_series(model):
    trade = NO_TOUCH | {"dividend": 0.03, "expiry": 0.5, "model": model}
    assert is_near(reference.simulate(30_000, **trade), float(reference.price(**trade, digits=6)))


@pytest.mark.parametrize("sigma", [0, 1e-9])
def test_a_variance_that_stays_put_is_black_scholes_even_on_curved_barriers(sigma):
    trade = NO_TOUCH | {"expiry": 0.5, "lower_growth": 0.1, "rebate": 0.3}
    result = reference.simulate(30_000, **trade, model=dbl.Heston(0.04, 5, 0.04, sigma, -0.9))
    assert is_near(result, dbl.price(**trade, vol=0.2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "weights", [[1] * 60, [1] * 59 + [60], [0, 0, 25] + [1, 1, 0] * 19], ids=["even", "event", "gaps"]
)
@pytest.mark.parametrize("shift", [-0.02, 3.0])
def test_a_displaced_diffusion_is_priced_as_by_the_series(shift, weights):
    vol, trade = 0.25 / (1 + shift), {"spot": 100, "strike": 98, "lower": 86, "upper": 118, "rate": 0, "rebate": 1}
    moved = trade | {name: trade[name] + 100 * shift for name in ("spot", "strike", "lower", "upper")}
    result = simulated(trade, displaced(vol, shift, weights), paths=40_000)
    assert is_near(result, dbl.price(**moved, vol=vol, expiry=sum(weights) / 365))


@pytest.mark.slow
def test_hestons_own_local_variance_gives_back_his_barrier_prices_only_with_his_variance():
    sliced, expected = hestons_own(MODEL, 182, 32), dbl.price(**NO_TOUCH, expiry=182 / 365, model=MODEL)
    assert is_near(simulated(NO_TOUCH, sliced, MODEL, paths=40_000), expected)
    value, error = simulated(NO_TOUCH, sliced, paths=40_000)
    assert abs(value - expected) > 10 * error


@pytest.mark.slow
@pytest.mark.parametrize("strike", [85, 100, 112])
def test_the_leverage_gives_back_the_vanillas_of_another_model(strike):
    put = {"spot": 100, "strike": strike, "lower": 0, "rate": 0, "payoff": "put"}
    expected = dbl.price(**put | {"spot": 200, "strike": strike + 100}, vol=0.1, expiry=120 / 365)
    sliced = displaced(0.1, 1.0, [1] * 45 + [30] + [1] * 45)
    assert is_near(simulated(put, sliced, MODEL, ((0.1, 1.5), (math.inf, 0.5)), paths=25_000), expected)


@pytest.mark.slow
def test_a_mixing_counts_only_while_it_holds():
    sliced, expected = displaced(0.2, 0.0, [1] * 182), dbl.price(**NO_TOUCH, vol=0.2, expiry=182 / 365)
    assert is_near(simulated(NO_TOUCH, sliced, MODEL, ((0.48, 0.0), (math.inf, 1.0)), paths=25_000), expected)
    value, error = simulated(NO_TOUCH, sliced, MODEL, ((0.48, 1.0), (math.inf, 0.0)), paths=25_000)
    assert abs(value - expected) > 10 * error


@pytest.mark.slow
def test_a_leverage_on_the_paying_stock_keeps_its_lognormal_vanillas():
    put = {"spot": 100, "strike": 80, "lower": 0, "rate": 0, "payoff": "put", "cash_dividends": [(0.05, 20)]}
    sliced, expected = displaced(0.2, 0.0, [1] * 182), dbl.price(**put, vol=0.2, expiry=182 / 365)
    assert is_near(simulated(put, sliced, MODEL, is_of_paying_stock=True, paths=25_000), expected)
    value, error = simulated(put, sliced, MODEL, paths=25_000)
    assert abs(value - expected) > 10 * error


def test_a_leverage_needs_enough_paths():
    with pytest.raises(ValueError, match="paths must be 10,000 or more to find a leverage, got 500"):
        simulated(NO_TOUCH, displaced(0.2, 0.0, np.ones(30)), MODEL, paths=500)

"""Risk against moving the market and pricing again."""

import math
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._smile.grid import Grids
from tests.risk.books import amounts_paid, book, daily_scenarios, market

POINTS = {"dividend": None, "points": [0.6, 4.2, 8.4, 18.0, 36.0, 54.0, 108.0, 162.0, 217.0]}
NO_TOUCH = {"payoff": "DNT", "lower": 1.05, "upper": 1.11, "expiry": "1M"}
AWKWARD = [
    {"payoff": "call", "strike": 1.08, "lower": 1.04, "upper": 1.13, "monitoring": "weekly", "rebate": 0.01},
    {"payoff": "put", "strike": 1.09, "lower": 1.06, "upper": 1.11, "knock": "koki", "window": ("1W", "1M")},
    {"payoff": "call", "strike": 1.08, "lower": 1.09, "upper": 1.13, "knock": "up_in_up_out"},
    {"payoff": "cash", "lower": 1.05, "upper": 1.12, "rebate": 0.3, "payment_date": "2027-09-01"},
    {"payoff": "cash", "lower": 1.05, "upper": 1.12, "barrier_steps": [("2W", 1.03, 1.11)]},
    {"payoff": "put", "strike": 1.1, "lower": 1.06, "window": ("1W", "1M")},
    {"payoff": "put", "strike": 1.1, "lower": 1.09, "upper": 1.2, "rebate": 0.5, "rebate_at": "expiry"},
    {"payoff": "cash", "lower": 1.05, "upper": 1.12, "method": "vanna_volga"},
]


def by_bumping(fx, key, terms):
    step = {"points": 1.0, "mixing": 0.05}.get(key[1], 1e-4 if key[1] not in ("rate", "dividend") else 1e-3)
    up, down = (dbl.price(market=fx.bumped({key: side * step}), **terms) for side in (1, -1))
    return (up - down) / (2 * step)


@pytest.mark.parametrize(
    ("mixing", "changed"), [(None, POINTS), pytest.param(0.6, {}, marks=pytest.mark.slow)], ids=["local", "stochastic"]
)
def test_quote_risk_is_what_bumping_gives(mixing, changed):
    fx = market(mixing, **changed)
    terms = book(fx, 8, seed=3)
    risk = dbl.quote_risk(market=fx, **terms)
    columns = [name for name in fx.quotes if name != "tenor"]
    assert list(risk) == ["spot", *((tenor, name) for tenor in fx.tenors for name in columns)]
    for key in ("spot", *(("2W", name) for name in columns)):
        expected = by_bumping(fx, key, terms)
        assert risk[key] == approx(expected, abs=0.02 * np.abs(expected).max()), key


@pytest.mark.slow
@pytest.mark.parametrize("terms", AWKWARD)
def test_quote_risk_and_scenarios_follow_every_term(terms):
    fx, terms = market(None), terms | {"expiry": "2M"}
    risk = dbl.quote_risk(market=fx, **terms)
    for key in ("spot", ("2M", "atm"), ("2M", "rate"), ("2M", "dividend")):
        assert risk[key] == approx(by_bumping(fx, key, terms), rel=0.02, abs=1e-5), key
    scenarios = [{"spot": move, ("2M", "atm"): 0.003} for move in (-0.05, -0.01, 0.004, 0.015, 0.06)]
    expected = [dbl.price(market=fx.bumped(each), **terms) for each in scenarios]
    size = 1.0 if terms["payoff"] == "cash" else 0.07
    assert dbl.revalue(scenarios, market=fx, **terms) == approx(expected, abs=1e-3 * size)


@pytest.mark.slow
def test_the_buckets_add_up_to_the_parallel_greeks():
    fx = market()
    terms = book(fx, 4)
    risk, greeks = dbl.quote_risk(market=fx, **terms), dbl.greeks(market=fx, **terms)
    assert risk["spot"] == approx(greeks.delta, rel=1e-9)
    for column, total in {"atm": greeks.vega, "rate": greeks.rho, "dividend": greeks.dividend_rho}.items():
        assert sum(risk[tenor, column] for tenor in fx.tenors) == approx(total, rel=5e-3, abs=1e-4), column


@pytest.mark.parametrize("method", ["auto", "black_scholes", "vanna_volga"])
def test_a_rebate_that_is_due_now_is_paid_on_the_spot_date(method):
    fx, terms = market(None), {"payoff": "none", "rebate": 1.0, "lower": 1.09, "expiry": "1M", "method": method}
    assert dbl.price(market=fx, **terms) == approx(math.exp(-0.04 * 2 / 365), abs=1e-12)
    assert dbl.revalue([{}], market=fx, **terms)[0] == approx(math.exp(-0.04 * 2 / 365), abs=1e-12)


def test_mixing_weights_of_zero_are_local_volatility():
    risk, local = (dbl.quote_risk(market=market(mixing), **NO_TOUCH) for mixing in (0.0, None))
    assert risk["1M", "mixing"] == 0 and risk["1M", "atm"] == local["1M", "atm"]


def test_a_trade_has_no_risk_beyond_its_tenor_and_keeps_its_label():
    risk = dbl.quote_risk(market=market(None), **NO_TOUCH | {"upper": pd.Series([1.11], ["a"])})
    assert risk["1M", "atm"]["a"] < -5 and risk["2M", "atm"]["a"] == 0


@pytest.mark.slow
def test_scenarios_are_what_pricing_again_gives():
    fx = market()
    terms, large = book(fx, 8), {(tenor, "atm"): 0.05 for tenor in fx.tenors}
    scenarios = [{}, *daily_scenarios(fx, 3), {"spot": -0.04}, large]
    values = dbl.revalue(scenarios, market=fx, **terms)
    expected = np.array([dbl.price(market=fx.bumped(each), **terms) for each in scenarios])
    assert values[0] == approx(expected[0], abs=1e-14)
    assert (np.abs(values - expected) / amounts_paid(fx, terms)).max() < 1e-3


def test_a_scenario_does_not_depend_on_the_others_or_on_threads():
    fx = market(None)
    terms, scenarios, seen = book(fx, 3), daily_scenarios(fx, 20), []
    whole = dbl.revalue(scenarios, market=fx, progress=seen.append, **terms)
    assert (whole[17:] == dbl.revalue(scenarios[17:], market=fx, threads=1, **terms)).all()
    assert seen == sorted(seen) and seen[-1] == 20


@pytest.mark.slow
@pytest.mark.parametrize("changed", [{}, POINTS], ids=["rates", "points"])
def test_a_ladder_is_the_greeks_at_each_spot(changed):
    fx, terms = market(None, **changed), {"strike": 1.08, "lower": 1.0, "upper": 1.2, "expiry": "9M", "rebate": 0.002}
    ladder = dbl.spot_ladder([0.99, 1.0, 1.001, 1.05, 1.15, 1.25], market=fx, **terms)
    expected = [dbl.greeks(market=fx.bumped({"spot": spot - fx.spot}), **terms) for spot in ladder.spot]
    assert ladder.value == approx([each.value for each in expected], abs=2e-5)
    deviation = fx.spot * 0.082 * math.sqrt(0.75)
    size = 2 * deviation
    deltas = np.array([each.delta for each in expected])
    assert ladder.delta == approx(deltas, abs=0.01 * np.abs(deltas).max())
    assert ladder.gamma == approx([each.gamma for each in expected], abs=0.02 * size / deviation**2)


@pytest.mark.slow
def test_no_calibration_outlives_its_scenario():
    fx, peaks = market(), []
    for count in (40, 120):
        scenarios = daily_scenarios(fx, count)
        dbl.price(market=fx, **NO_TOUCH)
        tracemalloc.start()
        dbl.revalue(scenarios, market=fx, **NO_TOUCH)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_bad_scenarios_and_trades_are_named():
    fx, arbitrage = market(None), {("1M", "atm"): -0.06}
    with pytest.raises(ValueError, match=r"scenario 1: .*no quote \('7M', 'atm'\)"):
        dbl.revalue([{}, {("7M", "atm"): 0.01}], market=fx, errors="nan", **NO_TOUCH)
    with pytest.raises(ValueError, match="scenarios must be a list"):
        dbl.revalue({"spot": 0.01}, market=fx, **NO_TOUCH)
    with pytest.raises(ValueError, match=r"scenario 0: .*1M"):
        dbl.revalue([arbitrage], market=fx, **NO_TOUCH)
    with pytest.warns(RuntimeWarning, match="1 of 2 scenarios"):
        assert np.isnan(dbl.revalue([arbitrage, {}], market=fx, errors="nan", **NO_TOUCH)).tolist() == [True, False]
    late = NO_TOUCH | {"expiry": ["1M", "5Y"]}
    with pytest.raises(ValueError, match=r"beyond the last tenor.*index 1"):
        dbl.quote_risk(market=fx, **late)
    with pytest.warns(RuntimeWarning, match="1 of 2 trades"):
        assert math.isnan(dbl.spot_ladder([1.08], market=fx, errors="nan", **late).value[0, 1])
    with pytest.raises(ValueError, match="market must be one FxMarket"):
        dbl.quote_risk(market=[fx, fx], **NO_TOUCH)
    assert dbl.revalue([], market=fx, **NO_TOUCH).shape == (0,)


def test_two_threads_solve_at_once(monkeypatch):
    """Each waits for the other inside its solution, which fails if a lock makes them take turns."""
    meeting, values = threading.Barrier(2, timeout=20), Grids.values

    def meet(grids, market, level):
        if level == 4:
            meeting.wait()
        return values(grids, market, level)

    fx = market(None)
    alone = dbl.price(market=fx, **NO_TOUCH)
    monkeypatch.setattr(Grids, "values", meet)
    assert dbl.price(market=fx, threads=2, **NO_TOUCH | {"upper": [1.11, 1.11]}).tolist() == [alone, alone]

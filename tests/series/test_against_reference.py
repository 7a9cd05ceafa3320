import math

import mpmath as mp
import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.trades import desk, knife_edges, meeting_barriers, rows, scale, stress, with_any_contract

BASE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 0.5, "rate": 0.05, "vol": 0.2}
CALLS_AND_PUTS = {"desk": desk(150, 1), "stress": stress(300, 2), "knife edges": knife_edges(300, 3)}
ALL_CONTRACTS = {
    "desk": with_any_contract(desk(100, 4), 4),
    "stress": with_any_contract(stress(250, 5), 5),
    "knife edges": with_any_contract(knife_edges(150, 6), 6),
    "meeting barriers": meeting_barriers(with_any_contract(desk(50, 7), 7)),
}


def misses(trades, values):
    exact = [reference.price(**trade, digits=20) for trade in rows(trades)]
    with mp.workdps(30):
        return np.array([float(abs(x - value)) for x, value in zip(exact, values.tolist(), strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS_AND_PUTS)
def test_calls_and_puts_keep_their_relative_accuracy(name):
    trades = CALLS_AND_PUTS[name]
    value = dbl.price(**trades)
    miss, size = misses(trades, value), scale(trades, value)
    assert np.all(miss <= 1e-12 * size)
    assert np.all((miss <= 1e-8 * value) | (value + miss < 1e-30 * size))


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL_CONTRACTS)
def test_every_contract_is_within_its_error(name):
    trades = ALL_CONTRACTS[name]
    result = dbl.greeks(**trades)
    miss, size = misses(trades, result.value), scale(trades, result.value)
    assert np.all(miss <= 1e-12 * size)
    assert np.all(miss <= result.error)
    assert np.median(result.error / size) < 1e-13


@pytest.mark.slow
@pytest.mark.parametrize("method", ["images", "residues"])
def test_a_named_series_is_right_or_refuses(method):
    priced = 0
    for trade in rows(with_any_contract(stress(200, 8), 8, curved=0.1)):
        try:
            value = dbl.price(**trade, method=method)
        except ValueError as error:
            assert str(error).startswith("method 'residues' cannot price")
            continue
        priced += 1
        assert abs(value - reference.price(**trade, digits=17)) <= 1e-12 * scale(trade, value)
    assert priced >= (200 if method == "images" else 50)


EDGES = [
    {"strike": 70, "lower": 90, "upper": 110},
    {"strike": 0},
    {"strike": 0, "payoff": "put", "knock": "in"},
    {"rate": 0.125, "vol": 0.5, "rebate": 2},
    {"rate": 0, "rebate": 2},
    {"rate": 0, "dividend": -0.02, "rebate": 2},
    {"rate": -0.03, "dividend": -0.05, "expiry": 3, "rebate": 2},
    {"rate": -0.03, "dividend": -0.05, "expiry": 0.1, "rebate": 2},
    # The negative rate all but cancels the first mode's decay.
    {"rate": -0.05, "dividend": -0.05, "vol": 0.04081, "expiry": 30, "rebate": 2},
    {"power": 0.5, "strike": 10, "payoff": "put"},
    {"power": -1, "strike": 0.01},
    {"power": -2.5, "strike": 1e-5, "payoff": "asset_put", "knock": "koki"},
    {"power": 3, "strike": 1e6, "knock": "in", "upper_growth": 0.1},
    {"power": 0, "strike": 0.25},
    {"power": 0, "strike": 1, "payoff": "cash_call"},
    {"upper": math.inf, "rebate": 1},
    {"lower": 0, "payoff": "put", "knock": "in", "rebate": 1, "upper_growth": -0.2},
    {"lower": 0, "upper": math.inf},
    {"lower": 0, "upper": math.inf, "knock": "in", "rebate": 3},
    {"lower": 0, "knock": "kiko", "rebate": 3},
    {"lower": 1e-320, "upper": 1.7e308},
    {"lower_growth": 0.5, "upper_growth": -0.5, "rebate": 1},
    {"lower_growth": 0.3, "upper_growth": 0.3, "rebate": 1, "expiry": 2},
    *({"spot": spot, "rebate": 3, "rebate_at": at} for spot in (70, 80, 120, 125) for at in ("hit", "expiry")),
    *(
        {"spot": spot, "touched": touched, "knock": knock, "out_after_in": stays, "rebate": 3}
        for spot, touched in ((100, "lower"), (100, "upper"), (125, "lower"), (75, "upper"), (75, None), (125, None))
        for knock, stays in (("out", False), ("in", False), ("kiko", False), ("kiko", True), ("koki", True))
    ),
    *({"spot": spot, "expiry": 0, "knock": k, "rebate": 3} for spot in (100, 107, 120) for k in ("in", "out", "koki")),
    {"expiry": 0, "payoff": "cash_call"},
    {"expiry": 0, "strike": 99.9999999},
    {"spot": 5240.3, "lower": 5240.1, "upper": 5246, "strike": 72.4187, "power": 0.5, "vol": 0.003, "expiry": 0.005},
    {"vol": 0, "rate": 0, "payoff": "cash_put"},
    *({"vol": vol, "expiry": years, "rebate": 3} for vol in (0, 1e-200, 1e-9) for years in (0.5, 10)),
    *({"vol": 0, "expiry": 10, "knock": k, "rebate": 3, "lower_growth": 0.07} for k in ("in", "kiko", "koki")),
]


@pytest.mark.slow
@pytest.mark.parametrize("edge", EDGES, ids=str)
def test_limits_and_touched_barriers(edge):
    trade = {**BASE, **edge}
    result, exact = dbl.greeks(**trade), reference.price(**trade, digits=20)
    assert dbl.price(**trade) == result.value
    assert abs(result.value - exact) <= min(result.error, 1e-12 * scale(trade, result.value))


GREEK_TRADES = [
    *rows(with_any_contract(desk(12, 9), 9)),
    *rows(with_any_contract(stress(12, 10), 10)),
    *rows(meeting_barriers(with_any_contract(desk(3, 11), 11))),
    *({**BASE, **edge} for edge in EDGES[3:13]),
    {**BASE, "spot": 80.000001, "rebate": 1},
    {**BASE, "lower": 99.99999, "upper": 101, "knock": "kiko"},
    *({**BASE, "spot": 119, "vol": vol, "rebate": 1, "upper_growth": -0.1} for vol in (0, 1e-8)),
    {**BASE, "spot": 125, "knock": "in"},
    {**BASE, "spot": 125, "rebate": 3, "rebate_at": "expiry"},
]


def assert_greeks_agree(trade):
    result, exact = dbl.greeks(**trade), reference.greeks(**trade, digits=12)
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho", "vanna", "volga"):
        unit = scale(trade, result.value) / trade["spot"] ** {"delta": 1, "vanna": 1, "gamma": 2}.get(name, 0)
        expected = float(getattr(exact, name))
        assert abs(getattr(result, name) - expected) <= 1e-9 * (abs(expected) + unit), name


@pytest.mark.slow
@pytest.mark.parametrize("trade", GREEK_TRADES)
def test_greeks(trade):
    assert_greeks_agree(trade)

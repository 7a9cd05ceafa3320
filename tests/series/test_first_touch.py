"""Knock-ins on one barrier: where the images are slow or cancel, and with both barriers on one side."""

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._arrays import batch
from tests.series.test_against_reference import assert_greeks_agree, misses
from tests.trades import desk, rows, scale, stress, with_any_contract

NO_REBATES = {"rebate": 0.0, "rebate_lower": 0.0, "rebate_upper": 0.0}


def where(trades, is_kept, count):
    size = len(trades["spot"])
    return {name: np.broadcast_to(column, size)[np.flatnonzero(is_kept)[:count]] for name, column in trades.items()}


def narrow(trades, count, curved):
    """Narrower than a quarter of a deviation. Barriers that are not curved apart move in parallel."""
    trades = with_any_contract(trades, 1, curved=0.5) | NO_REBATES | {"out_after_in": False}
    if not curved:
        trades["upper_growth"] = trades["lower_growth"]
    width2 = np.log(trades["upper"] / trades["lower"]) ** 2 / (trades["vol"] ** 2 * trades["expiry"])
    return where(trades, (width2 < 0.06) & np.isin(trades["knock"], ["kiko", "koki"]), count)


def exploding(count, seed=5):
    """Bears at a high variance, with spot close to the barrier that knocks out."""
    trades = stress(400 * count, seed) | {"payoff": "bear", "knock": "kiko"}
    trades["out_after_in"] = np.arange(400 * count) % 2 == 0
    is_beside = np.log(trades["upper"] / trades["spot"]) < 1e-3 * np.log(trades["upper"] / trades["lower"])
    return where(trades, is_beside & (trades["vol"] ** 2 * trades["expiry"] > 10), count)


SAMPLES = {
    "desk": narrow(desk(4000, 1), 40, curved=False),
    "stress": narrow(stress(1000, 2), 60, curved=False),
    "curved": narrow(stress(1000, 3), 30, curved=True),
    "exploding": exploding(30),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_values_are_within_their_error(name):
    trades = SAMPLES[name]
    result = dbl.greeks(**trades)
    miss = misses(trades, result.value)
    assert np.all(miss <= np.minimum(result.error, 1e-12 * scale(trades, result.value)))


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_greeks(name):
    for trade in rows(SAMPLES[name])[:2]:
        assert_greeks_agree(trade)


@pytest.mark.slow
def test_greeks_where_the_drift_makes_the_time_of_the_touch_almost_certain():
    trade = {"spot": 131.7, "lower": 126.9, "upper": 151.7, "expiry": 13.4, "rate": -0.0156, "dividend": 0.154}
    trade |= {"vol": 0.0139, "lower_growth": 0.0767, "upper_growth": -0.121, "payoff": "cash", "cash": 131.7}
    assert_greeks_agree(trade | {"knock": "kiko"})


@pytest.mark.parametrize("out_after_in", [False, True])
def test_an_exploding_payoff_beside_its_knock_out_barrier(out_after_in):
    trade = {"spot": 100, "strike": 100, "lower": 97, "upper": 100.0001, "expiry": 12, "rate": 0.05, "vol": 2}
    trade |= {"payoff": "bear", "knock": "kiko", "out_after_in": out_after_in}
    assert dbl.price(**trade) == pytest.approx(float(reference.price(**trade)), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("change", [{}, {"payoff": "bear", "knock": "kiko"}], ids=["any contract", "bear kiko"])
def test_nothing_in_the_supported_range_is_refused(change):
    assert not batch.evaluate(with_any_contract(stress(30_000, 6), 6) | change).problems


@pytest.mark.parametrize("rebate", [0.0, 0.01])
def test_same_side_knocks_are_priced_as_columns(rebate, monkeypatch):
    trades = desk(30, 8) | {"rebate": np.full(30, rebate)}
    trades["knock"] = np.resize(["up_in_up_out", "down_in_down_out", "out"], 30)
    for level, other, knock in (("lower", "upper", "up_in_up_out"), ("upper", "lower", "down_in_down_out")):
        trades[level] = np.where(trades["knock"] == knock, np.sqrt(trades["spot"] * trades[other]), trades[level])
    monkeypatch.setattr(batch, "pricer_of", None)
    result = dbl.greeks(**trades)
    assert np.all(misses(trades, result.value) <= np.minimum(result.error, 1e-12 * scale(trades, result.value)))

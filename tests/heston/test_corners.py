"""Spot beside a barrier, and very many dates."""

import numpy as np
import pytest
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._heston import rollback
from tests.heston.draws import pricer_of

BESIDE = {"lower": 85, "upper": 112, "strike": 100, "rate": 0.03, "dividend": 0.015, "expiry": 91 / 365}
BESIDE["model"] = dbl.Heston(0.03, 2, 0.05, 1, -0.8)
TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 0.5, "rate": 0.05, "dividend": 0.02}


@pytest.mark.slow
@pytest.mark.parametrize(("barrier", "inwards"), [(85, 1), (112, -1)])
def test_a_ladder_up_to_a_barrier_is_smooth(barrier, inwards):
    gaps = np.array([0.001, 0.01, 0.05])
    ladder = [pricer_of(BESIDE | {"spot": barrier + inwards * gap}).greeks("theta") for gap in gaps]
    values, deltas, thetas = (
        np.array([getattr(rung, name) for rung in ladder]) for name in ("value", "delta", "theta")
    )
    # The value is zero on the barrier at all times, so it and its theta both grow in proportion to the gap.
    assert (values > 0).all()
    assert inwards * deltas == approx(values / gaps, rel=0.06)
    assert thetas / gaps == approx(thetas[0] / gaps[0], rel=0.1)
    later = dbl.price(**BESIDE | {"spot": barrier + inwards * gaps[-1], "expiry": 89 / 365})
    assert thetas[-1] == approx((later - values[-1]) * 365 / 2, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [{}, {"rebate_lower": 2, "rebate_upper": 5}, {"knock": "in", "window": (0.2, 0.5), "payoff": "put"}],
    ids=str,
)
def test_daily_checks_have_the_limit_of_black_and_scholes(terms):
    found = pricer_of(TRADE | terms | {"monitoring": "daily", "model": dbl.Heston(0.04, 1, 0.04, 1e-4, 0)}).greeks(
        "error"
    )
    expected = dbl.greeks(**TRADE | terms, monitoring="daily", vol=0.2)
    assert abs(found.value - expected.value) <= found.error <= 1e-3
    assert (found.delta, found.theta) == approx((expected.delta, expected.theta), rel=2e-3, abs=1e-4)


def test_equal_spans_taken_together_give_what_they_do_one_by_one(monkeypatch):
    trade = TRADE | {"monitoring": 45, "rebate": 3, "model": dbl.Heston(0.04, 1.5, 0.04, 0.5, -0.7)}
    together = dbl.price(**trade)
    monkeypatch.setattr(rollback, "_FEWEST_REPEATS", 100)
    assert together == approx(dbl.price(**trade), abs=2e-5)


def test_too_many_dividends_are_refused_by_their_number():
    dividends = [(time, 1e-5) for time in np.linspace(0.001, 0.499, 100_000)]
    with pytest.raises(ValueError, match="at most 5,000 dates of checks, steps and cash dividends, got 100,001"):
        dbl.price(**TRADE, model=BESIDE["model"], cash_dividends=dividends)

"""Steps, cash dividends, a model and same-side knocks reach the plots and the solvers."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier import _routes, reference

TRADE = {"spot": 100.0, "strike": 100.0, "lower": 90.0, "upper": 110.0, "expiry": 1.0, "rate": 0.05, "vol": 0.2}
EVENTS = {"barrier_steps": [(0.25, 80, 120)], "cash_dividends": [(0.6, 3)]}
LIPTON = {"vol": None, "dividend": 0.05, "model": dbl.Heston(0.01, 1.0, 0.02, 0.3, 0.0)}
SAME_SIDE = {"lower": 105.0, "upper": 130.0, "knock": "up_in_up_out"}


def exact(**changes):
    return float(reference.price(**{name: x for name, x in (TRADE | changes).items() if x is not None}, digits=10))


def drawn(panel, **keywords):
    lines = dbl.plot(**TRADE | keywords, show=panel, points=3, figure=Figure()).axes[0].lines
    return {line.get_label(): dict(line.get_xydata().tolist()) for line in lines}


@pytest.mark.parametrize("terms", [EVENTS, LIPTON, SAME_SIDE])
def test_a_plot_against_spot_follows_every_term(terms):
    assert drawn("value", span=(96, 104), **terms)["Double barrier"][96] == approx(exact(**terms, spot=96), abs=1e-6)
    chances = drawn("touch", span=(96, 104), **terms)
    assert sum(line[96] for label, line in chances.items() if 96 in line) == approx(1, abs=1e-6)


def test_steps_and_dividends_pass_with_time_and_drop_out_of_a_shorter_life():
    later = drawn("value", against="time", span=(0.1, 0.9), **EVENTS)["Double barrier"]
    assert later[0.5] == approx(exact(lower=80, upper=120, expiry=0.5, cash_dividends=[(0.1, 3)]), abs=1e-6)
    assert later[0.9] == approx(exact(lower=80, upper=120, expiry=0.1), abs=1e-6)
    shorter = drawn("value", against="expiry", span=(0.125, 1.0), **EVENTS)["Double barrier"]
    assert shorter[0.125] == approx(exact(expiry=0.125), abs=1e-6)


def test_a_model_has_no_axis_of_volatility():
    with pytest.raises(ValueError, match="model"):
        drawn("value", against="vol", **LIPTON)


@pytest.mark.parametrize("terms", [EVENTS, LIPTON, SAME_SIDE])
def test_the_solvers_follow_every_term(terms):
    value, trade = exact(**terms), {name: x for name, x in (TRADE | terms).items() if x is not None}
    upper = trade.pop("upper")
    assert np.isclose(dbl.implied_barriers(value, side="upper", **trade), upper, rtol=1e-6).any()
    if trade.pop("vol", None):
        assert np.isclose(dbl.implied_vols(value, **trade, upper=upper, min_vol=0.1, max_vol=0.4), 0.2).any()
    else:
        with pytest.raises(ValueError, match="model"):
            dbl.implied_vols(value, **trade, upper=upper)


@pytest.mark.parametrize("keyword", ["barrier_steps", "cash_dividends", "model", "monitoring"])
def test_the_densities_refuse_them_by_name(keyword):
    with pytest.raises(TypeError, match=keyword):
        dbl.touch_probabilities(spot=100, lower=90, upper=math.inf, expiry=1, rate=0, vol=0.2, **{keyword: 1})


def test_the_error_holds_for_a_power_whose_strike_is_out_of_reach():
    terms = {"payoff": "gap_put", "power": 10, "strike": 1e30, "spot": 1.0843, "lower": 0.728, "upper": 1.18}
    terms |= {"expiry": 0.244, "rate": 0.05, "vol": 0.364, "barrier_steps": [(0.2, 0, math.inf)], "knock": "in"}
    result = dbl.greeks(**terms)
    assert result.value == approx(float(reference.price(**terms, digits=14)), abs=result.error) and result.error < 1e-9


def test_a_refusal_survives_the_trip_from_a_worker():
    with pytest.raises(ValueError) as refusal:
        dbl.price(**TRADE, **EVENTS, method="haug")
    assert "barrier_steps" in str(pickle.loads(pickle.dumps(refusal.value)))


def test_every_route_leads_somewhere():
    assert {route.engine.split("(")[0] for route in _routes.ROUTES} - {""} <= set(dbl.__all__)

"""The simulation on an FX market, by both routes."""

import datetime

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.fx.markets import DATE, MILD, euro, managed, yen

LATE = {"rebate": 0.5, "payment_date": DATE + datetime.timedelta(300)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (yen, {"lower": 135, "upper": 160, "payoff": "DNT"}),
        (managed, {"lower": 39, "upper": 45, "payoff": "cash", **LATE}),
        (lambda: euro(MILD | {"mixing": [0.9] * 3 + [0.4] * 4}), {"lower": 1.06, "upper": 1.15, "payoff": "DOT"}),
    ],
    ids=["steep", "paid late", "stochastic"],
)
def test_the_function_agrees_with_price(market, terms):
    trade = {"market": market(), "expiry": "3M", **terms}
    value, error = reference.simulate(30_000, **trade)
    assert abs(value - dbl.price(**trade)) < 3.5 * error < 0.05 * value


def test_the_engine_gives_what_the_function_does():
    with ql.SavedSettings():
        today = ql.Settings.instance().evaluationDate = ql.Date(DATE.day, DATE.month, DATE.year)
        option = dbl.DoubleBarrierOption("out", 38.0, 43.0, 0.0, "cash", ql.EuropeanExercise(today + 30))
        option.setPricingEngine(dbl.SimulationEngine(dbl.SmileEngine(market := managed()), 2000))
        expiry = DATE + datetime.timedelta(30)
        expected = reference.simulate(2000, market=market, lower=38, upper=43, payoff="cash", expiry=expiry)
        assert (option.NPV(), option.errorEstimate()) == pytest.approx(expected, rel=1e-9)
        with pytest.raises(ValueError, match="must have a model to simulate"):
            dbl.SimulationEngine(dbl.VannaVolgaEngine(market))


def test_only_the_simulation_takes_a_market():
    with pytest.raises(ValueError, match="market must be an FxMarket, got 'EURUSD'"):
        reference.simulate(market="EURUSD", upper=1.2, expiry=1)
    with pytest.raises(ValueError, match="market must be None for the reference"):
        reference.price(market=euro(), upper=1.2, expiry=1)

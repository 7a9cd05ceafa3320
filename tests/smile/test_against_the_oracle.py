"""A few of the draws of scripts/smile_errors.py, and checks of the oracle that they rely on."""

import math

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from scripts.smile_errors import outcomes
from tests.smile.oracle import Surface, Trade, value

STEEP = Surface(100.0, 0.25, 0.02, 0.2, -0.8, 1.0, events=((20, 25.0),))


@pytest.mark.parametrize("strike", [70.0, 105.0, 120.0])
def test_the_oracle_gives_back_the_vanillas_that_quantlib_reads(strike):
    today = ql.Settings.instance().evaluationDate
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + 60))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(STEEP.process(today, 60)))
    found, _ = value(STEEP, Trade(60, 0.0, math.inf, "put", strike), 1e-4)
    assert found == pytest.approx(option.NPV(), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("knock", "payoff", "rebate_at"),
    [("out", "cash_put", "hit"), ("in", "call", "hit"), ("kiko", "put", "expiry"), ("koki", "asset_call", "hit")],
)
def test_without_a_smile_the_oracle_is_the_closed_form(knock, payoff, rebate_at):
    terms = {"lower": 90.0, "upper": 115.0, "payoff": payoff, "strike": 103.0, "knock": knock, "rebate": 0.7}
    found, _ = value(STEEP._replace(eta=0.0, events=()), Trade(146, **terms, rebate_at=rebate_at), 1e-5)
    expected = dbl.price(spot=100, expiry=0.4, rate=0.25, dividend=0.02, vol=0.2, **terms, rebate_at=rebate_at)
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "tolerance", "smiles_a_day"), [(1, 5e-4, 1), (2, 5e-4, 1), (71004, 2e-5, 8)])
def test_the_estimate_covers_the_error(seed, tolerance, smiles_a_day):
    for each in outcomes([seed], tolerance, smiles_a_day):
        assert each.is_fixed and not each.remark, each
        assert each.price >= 0 and each.ratio <= 1 and each.estimate <= 2 * tolerance, each

"""Lipton's series in the reference."""

import math
import re

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier import Heston, reference
from tests.reference.tools import TRADE, agree, mp

FLAT = {**TRADE, "dividend": 0.05}
MODEL = {"v0": 0.03, "kappa": 1.5, "theta": 0.05, "sigma": 0.6, "rho": 0}
CONTRACTS = [
    {},
    {"payoff": "put", "strike": 130},
    {"payoff": "bull", "rebate_lower": 1, "rebate_upper": 3, "rebate_at": "expiry"},
    {"payoff": "asset", "knock": "in", "rebate": 2},
    {"payoff": "cash", "knock": "kiko", "rebate": 2, "rebate_at": "expiry"},
    {"payoff": "none", "rebate": 1, "rate": 0, "dividend": 0},
    {"spot": 120, "rebate": 1},
]


def trade(model=None, **changes):
    return {**FLAT, "vol": None, "model": Heston(**MODEL | (model or {})), **changes}


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.parametrize("sigma", [0, 1e-30])
def test_a_certain_variance_gives_black_and_scholes(contract, sigma):
    v0, kappa, theta = (mp.mpf(MODEL[name]) for name in ("v0", "kappa", "theta"))
    vol = mp.sqrt(theta + (v0 - theta) * -mp.expm1(-kappa / 2) / (kappa / 2))
    value = reference.price(**trade({"sigma": sigma}, **contract), digits=40)
    assert agree(value, reference.price(**{**FLAT, **contract, "vol": vol}), 40)


def test_far_barriers_give_quantlibs_heston_vanilla():
    today, count = ql.Settings.instance().evaluationDate, ql.Actual360()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, count))
    process = ql.HestonProcess(curve, curve, ql.QuoteHandle(ql.SimpleQuote(100)), *MODEL.values())
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.EuropeanExercise(today + 180))
    option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-13, 100_000))
    assert abs(reference.price(**trade(payoff="put", lower=1, upper=10_000), digits=15) - option.NPV()) < 1e-10


def test_the_three_outcomes_make_up_the_forward():
    outcomes = [reference.price(**trade(payoff="asset", knock=knock)) for knock in ("out", "kiko", "koki")]
    assert agree(mp.fsum(outcomes), 100 * mp.exp(-mp.mpf(0.05) / 2), 49)


@pytest.mark.parametrize("model", [{}, {"kappa": 0}, {"v0": 0}, {"sigma": 3}])
def test_a_rough_enclosure_holds_the_value(model):
    low, high = reference.enclose(**trade(model), digits=4)
    assert low < reference.price(**trade(model), digits=25) < high < low * 1.0001


def test_no_variance_leaves_spot_where_it_is():
    assert agree(reference.price(**trade({"v0": 0, "theta": 0}, strike=90)), 10 * mp.exp(-mp.mpf(0.05) / 2), 50)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (trade({"rho": -0.5}), "rho must be 0 for the reference with a model"),
        (trade(dividend=0.02), "dividend must equal rate"),
        (trade(upper_growth=0.1), "upper_growth must be 0"),
        (trade(upper=math.inf), "with a model it has no series"),
        (trade(knock="in"), "no series for a payoff outside the barriers"),
        (trade(rebate=1), "no series for rebate_at='hit'"),
        (trade(monitoring=4), "monitoring must be None"),
        (trade(method="images"), "there is only the sine series"),
    ],
)
def test_refusals_name_their_cause(terms, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        reference.price(**terms)


SHARED = ("delta", "gamma", "vega", "theta", "vanna", "volga")


@pytest.mark.slow
@pytest.mark.parametrize(
    "contract",
    [*CONTRACTS, {"spot": 80.000001}, {"spot": 80, "payoff": "asset", "knock": "in"}, {"expiry": 0, "spot": 110}],
)
def test_the_greeks_of_a_constant_variance_are_black_and_scholess(contract):
    constant = {"v0": "0.04", "theta": "0.04", "sigma": 0}
    found = reference.greeks(**trade(constant, **contract), digits=25)
    expected = reference.greeks(**{**FLAT, **contract, "vol": "0.2"})
    assert all(agree(getattr(found, name), getattr(expected, name), 25) for name in ("value", *SHARED))
    assert found.rho is found.dividend_rho is None


@pytest.mark.parametrize("contract", CONTRACTS[2:3])
@pytest.mark.slow
def test_the_greeks_of_a_random_variance_agree_with_the_fast_path(contract):
    found, fast = reference.greeks(**trade(**contract), digits=8), dbl.greeks(**trade(**contract))
    assert [float(getattr(found, name)) for name in SHARED] == pytest.approx(
        [getattr(fast, name) for name in SHARED], rel=1e-4
    )

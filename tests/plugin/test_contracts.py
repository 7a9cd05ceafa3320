"""Every payoff and term of the instrument reaches the engines."""

import datetime
import math

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests import trades
from tests.plugin.markets import (
    CALL,
    EXPIRY,
    IN,
    KIKO,
    KOKI,
    OUT,
    PUT,
    TODAY,
    TRADE,
    FlatMarket,
    exact,
    make,
    move_to,
    vanilla,
)

SIDES = {"call": ql.Option.Call, "put": ql.Option.Put}
PAYOFFS = {
    "": (ql.PlainVanillaPayoff, ()),
    "cash_": (ql.CashOrNothingPayoff, (7.5,)),
    "asset_": (ql.AssetOrNothingPayoff, ()),
    "gap_": (ql.GapPayoff, (107.5,)),
}


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("prefix", PAYOFFS)
def test_quantlibs_payoffs(market, engine, prefix, side):
    kind, amount = PAYOFFS[prefix]
    payoff = kind(SIDES[side], 103.0, *amount)
    knock_out, knock_in = make(engine, payoff=payoff), make(engine, payoff=payoff, knock=IN)
    assert knock_out.payoff() is payoff
    assert knock_out.NPV() == approx(exact(payoff=prefix + side, strike=103.0, cash=max(amount or [1])), abs=1e-12)
    assert knock_out.NPV() + knock_in.NPV() == approx(vanilla(market.process, payoff).NPV(), abs=1e-11)


@pytest.mark.parametrize("trade", trades.rows(trades.with_any_contract(trades.desk(30, seed=11), seed=11)))
def test_any_contract_by_its_words(trade):
    terms = dict(trade)
    market = FlatMarket(*(terms.pop(name) for name in ("spot", "rate", "dividend", "vol")))
    exercise = ql.EuropeanExercise(TODAY + round(365 * terms.pop("expiry")))
    option = make(dbl.AnalyticEngine(market.process), exercise=exercise, **terms)
    expected = exact(**trade)
    assert option.NPV() == approx(expected, abs=1e-12 * trades.scale(trade, expected))


@pytest.mark.parametrize(("knock", "word"), [(OUT, "out"), (IN, "in"), (KIKO, "kiko"), (KOKI, "koki")])
def test_quantlibs_barrier_types_with_a_power_and_a_rebate(engine, knock, word):
    option = make(engine, knock, rebate=2.0, payoff=ql.PlainVanillaPayoff(ql.Option.Put, 10.0), power=0.5)
    assert option.NPV() == approx(exact(knock=word, rebate=2.0, payoff="put", strike=10.0, power=0.5), abs=1e-12)


def test_the_arguments_may_be_given_by_quantlibs_names(engine):
    exercise = ql.EuropeanExercise(EXPIRY)
    option = dbl.DoubleBarrierOption(
        barrierType=OUT, barrier_lo=80, barrier_hi=120, rebate=0, payoff=CALL, exercise=exercise
    )
    option.setPricingEngine(engine)
    assert isinstance(option, ql.DoubleBarrierOption)
    assert option.exercise().lastDate() == EXPIRY
    assert option.NPV() == approx(exact(), abs=1e-12)


@pytest.mark.parametrize("payoff", [CALL, PUT])
@pytest.mark.parametrize("rebate", [0.0, 3.0])
@pytest.mark.parametrize(
    ("kind", "knock", "lower", "upper"),
    [
        (ql.Barrier.DownOut, OUT, 90.0, math.inf),
        (ql.Barrier.DownIn, IN, 90.0, math.inf),
        (ql.Barrier.UpOut, OUT, 0.0, 110.0),
        (ql.Barrier.UpIn, IN, 0.0, 110.0),
    ],
)
def test_single_barriers_agree_with_quantlib(market, engine, kind, knock, lower, upper, rebate, payoff):
    single = ql.BarrierOption(kind, lower or upper, rebate, payoff, ql.EuropeanExercise(EXPIRY))
    single.setPricingEngine(ql.AnalyticBarrierEngine(market.process))
    assert make(engine, knock, lower, upper, rebate, payoff).NPV() == approx(single.NPV(), abs=1e-11)


@pytest.mark.parametrize(
    "start", [TODAY - 73, datetime.date(2026, 10, 23), "2026-10-23", np.datetime64("2026-10-23T09:30")]
)
def test_curved_barriers_grow_from_growth_start(engine, start):
    growth = {"lower_growth": -0.1, "upper_growth": 0.05}
    expected = exact(lower=80 * math.exp(-0.02), upper=120 * math.exp(0.01), **growth)
    assert make(engine, growth_start=start, **growth).NPV() == approx(expected, abs=1e-12)


def test_growth_starts_by_default_on_the_day_that_the_option_is_made(engine):
    option = make(engine, upper_growth=0.1)
    move_to(TODAY + 73)
    assert option.NPV() == approx(exact(upper=120 * math.exp(0.02), upper_growth=0.1, expiry=109 / 365), abs=1e-12)


def test_with_terms_changes_only_what_it_is_given(engine):
    option = make(engine, IN, upper_growth=0.1)
    move_to(TODAY + 73)
    changed = option.withTerms(barrierType=OUT, rebate=2.0)
    expected = exact(upper=120 * math.exp(0.02), upper_growth=0.1, expiry=109 / 365, rebate=2.0)
    assert changed.NPV() == approx(expected, abs=1e-12)
    assert option.NPV() == option.withTerms().NPV() != changed.NPV()
    assert make(monitoring_dates=iter([EXPIRY])).withTerms(rebate=1.0).pricingEngine() is None


@pytest.mark.parametrize(("strike", "power"), [(0.5, 0.0), (0.0, -1.0), (10.0, 0.001)])
def test_a_power_payoff_that_never_turns(engine, strike, power):
    terms = {"payoff": "cash_call", "strike": strike, "power": power}
    assert make(engine, **terms).NPV() == approx(exact(**terms), abs=1e-12)


def test_barriers_that_have_met_need_touched(market, engine):
    met = {"lower_growth": 1.0, "growth_start": TODAY - 365}
    with pytest.raises(ValueError, match=r"touched must be given.* met by 2027-01-04"):
        make(engine, **met).NPV()
    assert make(engine, IN, touched="lower", **met).NPV() == approx(vanilla(market.process).NPV(), abs=1e-12)
    still_live = make(engine, KIKO, touched="lower", out_after_in=True, **met)
    assert still_live.NPV() == approx(exact(lower=0.0), abs=1e-12)


def test_monitoring_is_exact_by_default_and_shifted_on_request(market, engine):
    year = {"exercise": ql.EuropeanExercise(TODAY + 365), "monitoring": "Monthly"}
    assert make(engine, **year).NPV() == approx(1.7428, abs=5e-5)
    shifted = make(dbl.AnalyticEngine(market.process, method="shift"), **year)
    factor = math.exp(0.5826 * 0.2 / math.sqrt(12))
    assert shifted.NPV() == approx(exact(expiry=1.0, lower=80 / factor, upper=120 * factor), abs=1e-5)
    assert shifted.errorEstimate() >= shifted.NPV() - 1.7428


def test_haugs_engine_is_haugs_approximation_and_admits_its_error(market):
    option = make(dbl.HaugEngine(market.process), IN, 90.0, 110.0)
    narrow = {"knock": "in", "lower": 90.0, "upper": 110.0}
    assert option.NPV() == approx(dbl.price(**{**TRADE, **narrow}, method="haug"), abs=1e-11)
    assert 1e-6 < abs(option.NPV() - exact(**narrow)) <= option.errorEstimate()


@pytest.mark.parametrize(
    ("strike", "lower", "upper", "days", "numbers", "value"),
    [
        (70.0, 90.0, 110.0, 91, (100.0, 0.05, 0.02, 0.15), 18.70509),
        (100.0, 50.0, 200.0, 365, (100.0, 0.08, 0.0, 0.02), 7.68838),
    ],
)
def test_trades_that_quantlibs_engine_misprices(strike, lower, upper, days, numbers, value):
    process = FlatMarket(*numbers).process
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + days)
    terms = {"lower": lower, "upper": upper, "payoff": payoff, "exercise": exercise}
    assert make(dbl.AnalyticEngine(process), **terms).NPV() == approx(value, abs=5e-6)

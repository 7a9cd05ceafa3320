"""Whatever cannot be priced is refused by name."""

import math

import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._plugin.instruments.option import Option
from tests.plugin.markets import EXPIRY, TODAY, exact, make

SCHEDULE = ql.MakeSchedule(TODAY, EXPIRY, ql.Period(ql.Monthly))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"lower": 130.0}, "lower must be below upper"),
        ({"upper": math.nan}, "upper .* nan"),
        ({"knock": 7}, "knock must be one of"),
        ({"rebate": "a lot"}, "rebate must be a number"),
        ({"payoff": "bul", "strike": 1.0}, "payoff must be one of"),
        ({"payoff": "bull"}, "strike must be given"),
        ({"strike": 90.0}, "strike is already part of the PlainVanillaPayoff"),
        ({"payoff": ql.CashOrNothingPayoff(ql.Option.Put, 90.0, 1.0), "cash": 2.0}, "cash is already part"),
        ({"exercise": EXPIRY}, "exercise must be a QuantLib exercise"),
        ({"touched": "both"}, "touched must be one of"),
        ({"growth_start": 0.5}, "growth_start must be a date, got 0.5"),
        ({"growth_start": ql.Date()}, "growth_start must be a date"),
        ({"payment_date": "03/04/2027"}, "payment_date must be a date"),
        ({"payment_date": EXPIRY - 1}, "payment_date must not be before expiry"),
        ({"expiry_fixing": -1}, "expiry_fixing"),
        ({"monitoring": "often"}, "monitoring must be"),
        ({"monitoring": 3, "monitoring_dates": [EXPIRY]}, "together with monitoring_dates"),
        ({"monitoring_dates": []}, "at least one date"),
        ({"monitoring_dates": EXPIRY}, "sequence of dates"),
        ({"monitoring_dates": [EXPIRY + 1]}, "must not be after expiry .*2027-07-06"),
        ({"monitoring_dates": [EXPIRY], "window": (None, TODAY)}, "inside the window"),
        ({"window": TODAY}, "window must be a pair"),
        ({"window": (TODAY + 9, TODAY)}, "window must not end before it starts"),
        ({"window": (TODAY, EXPIRY + 1)}, "window .* after expiry"),
    ],
)
def test_a_bad_term_is_refused_when_the_option_is_made(terms, message):
    with pytest.raises(ValueError, match=message):
        make(**terms)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="rebate_lowr"):
        make(rebate_lowr=1.0)


@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, dbl.HaugEngine, dbl.ReferenceEngine])
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"payoff": ql.PercentageStrikePayoff(ql.Option.Call, 1.0)}, "PercentageStrikePayoff"),
        ({"payoff": ql.FloatingTypePayoff(ql.Option.Call)}, "FloatingTypePayoff"),
        ({"exercise": ql.AmericanExercise(TODAY, EXPIRY)}, "AmericanExercise"),
        ({"exercise": ql.BermudanExercise([TODAY + 9, EXPIRY])}, "BermudanExercise"),
        ({"monitoring_dates": SCHEDULE}, "monitoring_dates: use TermStructureEngine"),
    ],
)
def test_an_engine_refuses_what_it_cannot_honour(market, kind, terms, message):
    option = make(**terms)
    with pytest.raises(ValueError, match=f"{kind.__name__} cannot .*{message}"):
        option.setPricingEngine(kind(market.process))


@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, dbl.HaugEngine])
def test_the_closed_forms_refuse_a_window(market, kind):
    with pytest.raises(ValueError, match="window: use TermStructureEngine"):
        make(kind(market.process), window=(TODAY + 9, None))


@pytest.mark.parametrize("kind", [dbl.KunitomoIkedaEngine, dbl.PelsserEngine])
def test_a_refused_engine_leaves_the_present_one_in_place(market, engine, kind):
    option = make(engine, monitoring=1)
    with pytest.raises(ValueError, match="cannot honour monitoring: use AnalyticEngine or TermStructureEngine"):
        option.setPricingEngine(kind(market.process))
    assert option.pricingEngine() is engine
    capped = exact(lower=0.0, upper=math.inf) - exact(
        lower=0.0, upper=math.inf, payoff="gap_call", strike=120.0, cash=100.0
    )
    assert option.NPV() == approx(capped, abs=1e-8)
    option.setPricingEngine(dbl.ReferenceEngine(market.process))
    assert option.NPV() == approx(capped, abs=1e-13)


def test_engines_check_their_arguments(market):
    with pytest.raises(TypeError, match="Black-Scholes process, got HestonProcess"):
        dbl.AnalyticEngine(ql.HestonProcess(market.rates, market.dividends, market.spots, 0.04, 1, 0.04, 0.3, 0))
    with pytest.raises(ValueError, match="method must be one of"):
        dbl.AnalyticEngine(market.process, method="tree")
    with pytest.raises(ValueError, match="'shift' needs monitoring"):
        make(dbl.AnalyticEngine(market.process, method="shift"))
    with pytest.raises(ValueError, match="digits"):
        dbl.ReferenceEngine(market.process, digits=20_000)
    with pytest.raises(TypeError, match="engine must be a pricing engine"):
        make(market.process)


def test_a_result_that_is_not_provided_says_so(engine):
    option = make(engine)
    for result in ("deltaForward", "elasticity", "strikeSensitivity", "itmCashProbability"):
        with pytest.raises(RuntimeError, match=f"{result} not provided by AnalyticEngine"):
            getattr(option, result)()
    option.setPricingEngine(None)
    with pytest.raises(RuntimeError, match="null pricing engine"):
        option.NPV()


def test_an_exercise_that_carries_more_than_dates_is_refused(engine):
    for exercise in (ql.RebatedExercise(ql.BermudanExercise([EXPIRY]), [1.0]), ql.SwingExercise([EXPIRY])):
        with pytest.raises(ValueError, match=type(exercise).__name__):
            make(engine, exercise=exercise)


def test_every_method_of_quantlibs_option_is_accounted_for():
    safe_to_inherit = {"alwaysForwardNotifications", "forwardFirstNotificationOnly", "forwardsAllNotifications"}
    safe_to_inherit |= {"Call", "Put", "thisown"}
    inherited = {name for name in dir(ql.DoubleBarrierOption) if not name.startswith("_")}
    assert inherited - set(vars(Option)) == safe_to_inherit

"""QuantLib's engines on our instrument, and our engines on QuantLib's."""

import subprocess
import sys

import pytest
import QuantLib as ql
from pytest import approx
from QuantLib import DoubleBarrierOption as ImportedEarlier

import ql_dbarrier as dbl
from tests.plugin.markets import EXPIRY, TODAY, composite_of, exact, make, make_plain

ENGINES = {
    "analytic": ql.AnalyticDoubleBarrierEngine,
    "suo-wang": ql.SuoWangDoubleBarrierEngine,
    "tree": lambda process: ql.BinomialCRRDoubleBarrierEngine(process, 100),
    "heston": lambda process: ql.FdHestonDoubleBarrierEngine(
        ql.HestonModel(
            ql.HestonProcess(
                process.riskFreeRate(), process.dividendYield(), process.stateVariable(), 0.04, 1.0, 0.04, 0.3, -0.5
            )
        ),
        10,
        20,
        10,
    ),
}
EXTRA_TERMS = {
    "power": 2.0,
    "out_after_in": True,
    "rebate_lower": 1.0,
    "rebate_upper": 1.0,
    "rebate_at": "expiry",
    "lower_growth": 0.1,
    "upper_growth": 0.1,
    "touched": "lower",
    "monitoring": 12,
    "monitoring_dates": [EXPIRY],
    "window": (TODAY, TODAY + 30),
    "payment_date": EXPIRY + 2,
    "expiry_fixing": 100.0,
}


@pytest.mark.parametrize("name", ENGINES)
def test_quantlibs_engines_price_our_option_as_their_own(market, name):
    engine = ENGINES[name](market.process)
    ours, theirs = make(engine), make_plain(engine)
    book = composite_of(ours)
    for spot in (100.0, 104.0):
        market.spot.setValue(spot)
        assert book.NPV() == ours.NPV() == theirs.NPV()


def test_their_greeks_their_errors_and_their_payoffs_pass_through(market):
    tree = ENGINES["tree"](market.process)
    terms = {
        "rebate": 1.0,
        "payoff": ql.SuperSharePayoff(ql.Option.Call, 100.0, 110.0),
        "exercise": ql.AmericanExercise(TODAY, EXPIRY),
    }
    ours, theirs = make(tree, **terms), make_plain(tree, **terms)
    assert (ours.NPV(), ours.delta(), ours.gamma()) == (theirs.NPV(), theirs.delta(), theirs.gamma())
    for greek in ("vega", "volga"):
        with pytest.raises(RuntimeError, match=f"{greek} not provided"):
            getattr(ours, greek)()


@pytest.mark.parametrize("term", EXTRA_TERMS)
def test_an_engine_that_would_ignore_a_term_is_refused(market, term):
    option = make(**{term: EXTRA_TERMS[term]})
    with pytest.raises(ValueError, match=f"ql.AnalyticDoubleBarrierEngine would ignore {term}:"):
        option.setPricingEngine(ql.AnalyticDoubleBarrierEngine(market.process))


def test_a_payoff_word_is_refused_but_terms_that_change_nothing_are_not(market):
    engine = ql.AnalyticDoubleBarrierEngine(market.process)
    with pytest.raises(ValueError, match="payoff='bull'"):
        make(engine, payoff="bull", strike=100.0)
    harmless = {"rebate_lower": 0, "rebate_at": "HIT", "payment_date": EXPIRY, "monitoring": "continuous"}
    assert make(engine, growth_start=TODAY - 5, **harmless).NPV() == make_plain(engine).NPV()


@pytest.mark.parametrize("name", ["analytic", "suo-wang"])
def test_an_engine_that_ignores_the_rebate_gets_a_warning(market, name):
    engine = ENGINES[name](market.process)
    with pytest.warns(UserWarning, match="ignores the rebate of 2"):
        option = make(engine, rebate=2.0)
    assert option.NPV() == make_plain(engine).NPV()


def test_without_register_a_plain_option_is_told_what_to_do(engine):
    with pytest.warns(UserWarning, match=r"register\(\)") as caught, pytest.raises(TypeError):
        make_plain(engine)
    assert caught[0].filename.endswith("markets.py")


def test_register_lets_quantlibs_class_take_our_engines_until_unregister(market, engine):
    before, attributes = make_plain(), dict(vars(ql.DoubleBarrierOption))
    dbl.register(), dbl.register()
    option = make(engine, kind=ImportedEarlier, rebate_upper=1.0)
    assert isinstance(option, ql.DoubleBarrierOption) and isinstance(before, ql.DoubleBarrierOption)
    assert make_plain(ql.AnalyticDoubleBarrierEngine(market.process)).NPV() == approx(exact(), abs=1e-9)
    dbl.unregister(), dbl.unregister()
    assert dict(vars(ql.DoubleBarrierOption)) == attributes
    assert type(make_plain()) is ql.DoubleBarrierOption
    assert composite_of(option).NPV() == approx(exact(rebate_upper=1.0), abs=1e-12)


def test_register_leaves_subclasses_alone(market):
    class Labelled(ql.DoubleBarrierOption):
        pass

    dbl.register()
    option = make(ql.AnalyticDoubleBarrierEngine(market.process), kind=Labelled)
    assert type(option) is Labelled
    assert option.NPV() == approx(exact(), abs=1e-9)


@pytest.mark.slow
def test_loading_the_plugin_changes_nothing_in_quantlib():
    script = """
import QuantLib as ql
def state():
    classes = ql.DoubleBarrierOption, ql.Instrument, ql.Stock
    return dict(vars(ql)), [dict(vars(c)) for c in classes], ql.LazyObject.forwardsAllNotifications()
before = state()
from ql_dbarrier import DoubleBarrierOption
assert state() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)

"""HestonEngine, against QuantLib's engines and ours."""

import math
from dataclasses import astuple, replace

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.heston.markets import (
    BASIS,
    EQUITY,
    STILL,
    TODAY,
    assert_greeks_near,
    black_scholes_of,
    engine_of,
    option_on,
    process_of,
    sloping_curves,
)

EXPIRY = ql.EuropeanExercise(TODAY + 182)
CALL = ql.PlainVanillaPayoff(ql.Option.Call, 100)


def priced(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def vanilla(process, kind=ql.Option.Call, strike=100.0):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), EXPIRY)
    return priced(option, ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-13, 100_000))


@pytest.mark.parametrize("basis", [BASIS, ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)], ids=str)
def test_in_and_out_make_quantlibs_vanilla(basis):
    process = process_of(basis=basis)
    total = sum(option_on(engine_of(process), knock).NPV() for knock in ("in", "out"))
    assert total == pytest.approx(vanilla(process), abs=1e-7)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-7])
def test_one_check_at_expiry_leaves_a_spread_of_quantlibs_vanillas(tolerance):
    """This is an exact value for the grid, with correlation and on curves."""
    process = process_of(EQUITY, *sloping_curves())
    low, high = (vanilla(process, strike=125 + step) for step in (-0.005, 0.005))
    expected = vanilla(process) - (low + high) / 2 - 25 * (low - high) / 0.01
    option = option_on(engine_of(process, tolerance=tolerance), monitoring_dates=[TODAY + 182])
    assert abs(option.NPV() - expected) <= option.errorEstimate() + 1e-6 <= tolerance * 100 + 1e-6


def test_quantlibs_differences_approach_our_values():
    process = process_of()
    model, engine = ql.HestonModel(process), engine_of(process)
    double = ql.DoubleBarrier.KnockOut, 80, 125, 0, ql.PlainVanillaPayoff(ql.Option.Put, 100), EXPIRY
    engines = (ql.FdHestonDoubleBarrierEngine(model, steps, 100, 50) for steps in (100, 200))
    coarse, fine = (priced(ql.DoubleBarrierOption(*double), each) for each in engines)  # of the first order in time
    assert priced(dbl.DoubleBarrierOption(*double), engine) == pytest.approx(2 * fine - coarse, abs=0.005)
    for kind, rebate in ((ql.Barrier.DownOut, 1.0), (ql.Barrier.DownIn, 0.0)):
        single = kind, 90, rebate, CALL, EXPIRY
        ours = priced(dbl.BarrierOption(*single), engine)
        theirs = priced(ql.BarrierOption(*single), ql.FdHestonBarrierEngine(model, 100, 200, 50, 2))
        assert ours == pytest.approx(theirs, abs=0.02)


def with_jumps(rate, *jumps):
    quotes, dates = [ql.QuoteHandle(ql.SimpleQuote(x)) for _, x in jumps], [TODAY + day for day, _ in jumps]
    deposit = ql.DepositRateHelper(rate, ql.Period("2Y"), 0, ql.NullCalendar(), ql.Unadjusted, False, BASIS)
    return ql.PiecewiseFlatForward(TODAY, [deposit], BASIS, quotes, dates)


MARKETS = {
    "sloping": lambda: process_of(STILL, *sloping_curves()),
    "jumps": lambda: process_of(STILL, with_jumps(0.05, (100, 0.995)), with_jumps(0.03, (20, 0.97))),
    "act360": lambda: process_of(STILL, basis=ql.Actual360()),
}
TERMS = {
    "rebates": {"rebate_lower": 2.0, "rebate_upper": 3.0},
    "dates": {"knock": "kiko", "rebate": 1.0, "monitoring_dates": [TODAY + day for day in (0, 20, 90, 170)]},
    "window": {"knock": "in", "window": (TODAY + 30, TODAY + 120), "payment_date": TODAY + 190},
    "steps": {"barrier_steps": [(TODAY + 60, 88.0, 130.0)], "rebate": 1.0},
}


@pytest.mark.slow
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_a_still_variance_follows_the_curves_as_black_scholes_does(market, terms):
    process = market()
    dividends = {"dividends": ql.DividendVector([TODAY + 45], [2.0])} if "barrier_steps" in terms else {}
    found = option_on(engine_of(process, **dividends), **terms)
    expected = option_on(dbl.TermStructureEngine(black_scholes_of(process), **dividends), **terms)
    assert abs(found.NPV() - expected.NPV()) <= found.errorEstimate() + expected.errorEstimate()
    if terms is TERMS["rebates"]:
        assert_greeks_near(found.greeks(), expected.greeks())


def test_the_value_follows_spot_the_curves_and_a_recalibration():
    spot, rate = ql.SimpleQuote(100.0), ql.SimpleQuote(0.05)
    process = process_of(spot=spot, rates=ql.FlatForward(TODAY, ql.QuoteHandle(rate), BASIS))
    option = option_on(dbl.HestonEngine(model := ql.HestonModel(process), process=process))
    trade = {"spot": 100, "strike": 100, "lower": 80, "upper": 125, "expiry": 182 / 365, "rate": 0.05, "dividend": 0.02}
    assert option.NPV() == pytest.approx(dbl.price(**trade, model=EQUITY), abs=1e-8)
    spot.setValue(104.0)
    rate.setValue(0.03)
    trade |= {"spot": 104, "rate": 0.03}
    assert option.NPV() == pytest.approx(dbl.price(**trade, model=EQUITY), abs=1e-8)
    model.setParams(ql.Array([0.05, 1.5, 0.3, -0.6, 0.04]))
    assert option.NPV() == pytest.approx(dbl.price(**trade, model=replace(EQUITY, sigma=0.3)), abs=1e-8)


def test_a_model_with_jumps_is_refused():
    plain = process_of()
    handles = plain.riskFreeRate(), plain.dividendYield(), plain.s0()
    process = ql.BatesProcess(*handles, *astuple(EQUITY), 0.5, -0.1, 0.2)
    model = ql.BatesModel(process)
    for given in (model, ql.HestonModelHandle(model).currentLink()):
        with pytest.raises(ValueError, match="no jumps"):
            dbl.HestonEngine(given)
    with pytest.raises(ValueError, match="no jumps"):
        dbl.HestonEngine(ql.HestonModel(plain), process=process)


@pytest.mark.parametrize("tolerance", [0, -1e-5, 1e-12, 1, math.nan, "1e-5", True])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance"):
        engine_of(process_of(), tolerance=tolerance)


def test_other_arguments_and_curved_barriers_are_refused_by_name():
    with pytest.raises(TypeError, match=r"ql\.HestonModel"):
        dbl.HestonEngine(process_of())
    with pytest.raises(ValueError, match="HestonEngine cannot honour upper_growth"):
        option_on(engine_of(process_of()), upper_growth=0.1)

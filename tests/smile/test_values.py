import math

import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests.smile.markets import COUNTER, HESTON, NO_TOUCH, TODAY, Market, trade

pytestmark = pytest.mark.filterwarnings("error")
CALL, PUT = ql.PlainVanillaPayoff(ql.Option.Call, 1.07), ql.PlainVanillaPayoff(ql.Option.Put, 1.1)
IN, OUT, KIKO, KOKI = (getattr(ql.DoubleBarrier, name) for name in ("KnockIn", "KnockOut", "KIKO", "KOKI"))
STEPS = [(TODAY + 40, 0, math.inf), (TODAY + 80, 1.03, 1.13), (TODAY + 130, 1.0301, 1.2)]
TERMS = [
    {},
    {"payoff": CALL, "rebate": 0.01},
    {"payoff": PUT, "knock": IN, "rebate": 0.01},
    {"payoff": CALL, "knock": KIKO, "lower": 1.05, "rebate": 0.02},
    {"payoff": PUT, "knock": KOKI, "upper": 1.11, "rebate": 0.02, "rebate_at": "expiry", "out_after_in": True},
    {"payoff": ql.AssetOrNothingPayoff(ql.Option.Put, 1.09), "knock": KIKO, "lower": 1.0795},
    {"payoff": ql.GapPayoff(ql.Option.Call, 1.1, 1.12), "upper": math.inf},
    {"payoff": CALL, "knock": "up_in_up_out", "lower": 1.12, "upper": 1.2},
    {"payoff": PUT, "knock": IN, "lower": 1.09},
    {"monitoring": "weekly", "rebate": 0.5},
    {"payoff": CALL, "knock": KOKI, "monitoring": 3},
    {"window": (TODAY + 50, TODAY + 120), "lower": 1.085, "rebate": 0.3},
    {"payoff": PUT, "barrier_steps": STEPS, "rebate": 0.01},
    {"payoff": CALL, "knock": KIKO, "barrier_steps": STEPS},
]
DIVIDENDS = [ql.FixedDividend(0.02, TODAY + days) for days in (0, 80, 182)]


def without_a_smile(counter):
    """Sloping curves, a jump of the rate, and a volatility that rises for an event."""
    dates, market = [TODAY + days for days in (0, 30, 31, 100, 400)], Market()
    jump = [ql.QuoteHandle(ql.SimpleQuote(0.995))], [TODAY + 60]
    rates = ql.DiscountCurve(dates, [1, 0.997, 0.9969, 0.985, 0.96], counter, ql.NullCalendar(), *jump)
    market.rates = ql.YieldTermStructureHandle(rates)
    return market.process(ql.BlackVarianceCurve(TODAY, dates[1:], [0.07, 0.085, 0.08, 0.09], counter))


@pytest.mark.slow
@pytest.mark.parametrize("dividends", [None, DIVIDENDS], ids=["plain", "dividends"])
def test_without_a_smile_it_is_the_term_structure_engine(dividends):
    process = without_a_smile(COUNTER)
    engine, exact = dbl.SmileEngine(process, dividends=dividends), dbl.TermStructureEngine(process, dividends)
    for terms in TERMS:
        option = trade(engine, **terms)
        assert option.NPV() == approx(trade(exact, **terms).NPV(), abs=min(option.errorEstimate(), 5e-5)), terms


def test_weekends_without_variance():
    process = without_a_smile(ql.Business252(ql.TARGET()))
    for terms in ({}, {"monitoring": "daily", "days": 20, "lower": 1.06, "upper": 1.1}):
        exact = trade(dbl.TermStructureEngine(process), **terms).NPV()
        assert trade(dbl.SmileEngine(process), **terms).NPV() == approx(exact, abs=1e-4)


@pytest.mark.parametrize("start", [-20, 2])
def test_a_surface_that_does_not_start_today_keeps_its_total(start):
    market = Market()
    process = market.process(market.flat(start=TODAY + start))
    ours, exact = trade(dbl.SmileEngine(process)), trade(dbl.TermStructureEngine(process))
    assert ours.NPV() == approx(exact.NPV(), abs=2e-5)
    assert (ours.theta(), ours.vega()) == approx((exact.theta(), exact.vega()), rel=2e-3)


@pytest.mark.slow
def test_a_smaller_tolerance_gives_a_finer_grid():
    process = Market().process(Market().flat())
    terms = {"monitoring": 3, "lower": 1.07, "upper": 1.1}
    usual, fine = (trade(dbl.SmileEngine(process, tolerance=each), **terms) for each in (1e-2, 1e-6))
    assert fine.errorEstimate() < usual.errorEstimate()
    assert fine.NPV() == approx(trade(dbl.TermStructureEngine(process), **terms).NPV(), abs=2e-6)


@pytest.mark.slow
def test_local_volatility_agrees_with_dupires_formula():
    market = Market()
    process = market.process(market.by_strike())
    dupire = trade(dbl.FiniteDifferenceEngine(process, localVol=True))
    assert trade(dbl.SmileEngine(process)).NPV() == approx(dupire.NPV(), abs=2e-4)


def test_with_no_mixing_it_is_local_volatility():
    market = Market()
    process, model = market.process(market.by_delta()), market.model((0.01, 3.0, 0.004, 0.3, -0.5))
    local = trade(dbl.SmileEngine(process)).NPV()
    assert trade(dbl.SmileEngine(process, model, 0.0)).NPV() == local
    assert trade(dbl.SmileEngine(process, model, 1e-3)).NPV() == approx(local, abs=5e-5)


@pytest.mark.slow
def test_on_its_models_own_surface_it_is_heston():
    market = Market()
    engine, heston = dbl.SmileEngine(market.process(market.heston()), market.model()), dbl.HestonEngine(market.model())
    for terms in (TERMS[at] for at in (0, 1, 2, 3, 10, 11, 12)):
        option = trade(engine, **terms)
        assert option.NPV() == approx(trade(heston, **terms).NPV(), abs=min(option.errorEstimate(), 5e-4)), terms


@pytest.mark.slow
def test_mixing_multiplies_sigma_and_the_model_runs_on_the_curves_clock():
    market, pace = Market(counter=ql.Thirty360(ql.Thirty360.BondBasis)), Market(counter=ql.Actual360())
    for each in (market, pace):
        doubled = each.model((*HESTON[:3], 2 * HESTON[3], HESTON[4]))
        ours = trade(dbl.SmileEngine(each.process(each.heston()), doubled, 0.5))
        assert ours.NPV() == approx(trade(dbl.HestonEngine(each.model())).NPV(), abs=2e-4)


@pytest.mark.slow
def test_the_moustache_of_quantlibs_test_suite():
    """The figures are those of testMoustacheGraph: the value less that of Black and Scholes at the money."""
    expected = [0.0334, 0.1141, 0.1319, 0.0957, 0.0464, 0.0058, -0.0192, -0.0293, -0.0297]
    expected += [-0.0251, -0.0192, -0.0134, -0.0084, -0.0045, -0.0015, 0.0005, 0.0017, 0.0020]
    market, parameters = Market(100.0, 0.02, 0.01), (0.09, 1.0, 0.06, 0.8, -0.8)
    surface = market.heston(parameters)
    engine = dbl.SmileEngine(market.process(surface), market.model(parameters), mixing=0.9, tolerance=2e-3)
    flat = dbl.AnalyticEngine(market.process(market.flat(surface.blackVol(1.0, 100.0))))
    corridors = [(100.0 - distance, 100.0 + distance, 365, NO_TOUCH) for distance in range(10, 100, 5)]
    found = [trade(engine, *terms).NPV() - trade(flat, *terms).NPV() for terms in corridors]
    assert found == approx(expected, abs=0.01)


@pytest.mark.filterwarnings("ignore:the calibration misses")
def test_levels_that_nearly_meet_are_stable_under_strong_correlation():
    market = Market()
    engine = dbl.SmileEngine(
        market.process(market.by_delta()), market.model((0.0025, 1.5, 0.0025, 0.15, -0.95)), 1.0, None, 0.01
    )
    payoffs = [ql.PlainVanillaPayoff(ql.Option.Call, strike) for strike in (1.0, 1.00001)]
    on, beside = (trade(engine, payoff=payoff).NPV() for payoff in payoffs)
    assert on - beside == approx(1e-5 * trade(engine).NPV(), abs=1e-5)


def test_a_dead_trade_needs_no_calibration():
    market = Market(spot=1.2)
    option = trade(dbl.SmileEngine(market.process(market.by_strike("bilinear"))), rebate=2.0, rebate_at="expiry")
    discount = market.rates.discount(TODAY + 182)
    assert (option.NPV(), option.delta(), option.vega()) == approx((2 * discount, 0, 0))
    assert (option.theta(), option.rho()) == approx((0.08 * discount, -2 * discount * 182 / 365))

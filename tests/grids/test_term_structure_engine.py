import math

import numpy as np
import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.grids.markets import (
    BASIS,
    HAS_VARIANCE_SPLINES,
    TODAY,
    flat,
    option_on,
    piecewise,
    process_of,
    smooth,
    smooth_levels,
    weekdays_only,
)
from tests.grids.oracles import dense_quadrature, galerkin

RESULTS = ("NPV", "delta", "gamma", "vega", "theta", "rho", "dividendRho", "vanna", "volga")
FLAT = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1}


def priced(process, **terms):
    return option_on(dbl.TermStructureEngine(process), **terms)


@pytest.mark.parametrize("terms", [{}, {"knock": "kiko", "rebate": 2.0, "lower_growth": 0.1, "payoff": "put"}], ids=str)
def test_flat_curves_give_the_analytic_engine(terms):
    option, expected = priced(flat(), **terms), option_on(dbl.AnalyticEngine(flat()), **terms)
    for name in RESULTS:
        assert getattr(option, name)() == pytest.approx(getattr(expected, name)(), rel=1e-7), name
    assert abs(option.NPV() - expected.NPV()) < option.errorEstimate() < 1e-10


@pytest.mark.parametrize(
    "market", [{"start": TODAY + 2}, {"start": TODAY - 30}, {"basis": ql.Actual360()}], ids="-".join
)
def test_flat_curves_on_other_conventions_give_the_analytic_engine(market):
    option, expected = priced(flat(**market), rebate=2.0), option_on(dbl.AnalyticEngine(flat(**market)), rebate=2.0)
    for name in ("NPV", "vega", "rho", "theta"):
        assert getattr(option, name)() == pytest.approx(getattr(expected, name)(), rel=1e-7), name


def test_curves_that_start_on_the_expiry_date_hold_nothing():
    assert priced(flat(start=TODAY + 2), days=2, strike=99.5).greeks().value == pytest.approx(0.5, abs=1e-12)


@pytest.mark.slow
def test_a_piecewise_constant_market_agrees_with_a_galerkin_solution():
    option = priced(piecewise([(73, 0.08, 0.0, 0.12), (292, 0.0, 0.04, 0.28)]), upper=125.0)
    expected = galerkin(lambda t: (0.08, 0, 0.12**2) if t <= 0.2 else (0, 0.04, 0.28**2), [0.2, 1], 100, 80, 125)
    assert option.NPV() == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("lower", "upper"), [(80.0, 120.0), (99.0, 140.0)])
def test_smooth_curves_agree_with_a_galerkin_solution(lower, upper):
    expected = galerkin(*smooth_levels(), 100, lower, upper)
    option = priced(smooth(), lower=lower, upper=upper)
    assert abs(option.NPV() - expected) < option.errorEstimate() + 1e-9 < 1e-6


@pytest.mark.parametrize("terms", [{}, {"knock": "kiko", "rebate": 2.0, "rebate_at": "expiry"}], ids=str)
def test_without_carry_only_the_total_variance_counts(terms):
    segments = weekdays_only(365, rate=0.03, dividend=0.03)
    vol = math.sqrt(np.mean([row[3] ** 2 for row in segments]))
    expected = dbl.price(**FLAT, rate=0.03, dividend=0.03, vol=vol, **terms)
    assert priced(piecewise(segments), **terms).NPV() == pytest.approx(expected, abs=1e-10)


def test_a_business_day_counter_means_quiet_weekends():
    calendar = ql.WeekendsOnly()
    vols = ql.BlackConstantVol(TODAY, calendar, 0.2, ql.Business252(calendar))
    process = process_of(ql.FlatForward(TODAY, 0.05, BASIS), ql.FlatForward(TODAY, 0.02, BASIS), vols)
    segments = weekdays_only(91, vol=0.2 * math.sqrt(365 / 252))
    segments = segments[-1:] + segments[:-1]  # it counts a business day from its start
    assert priced(process, days=91).NPV() == pytest.approx(priced(piecewise(segments), days=91).NPV(), abs=1e-10)


def test_carry_on_quiet_days_can_reach_a_barrier():
    there_and_back = piecewise([(73, 1.0, 0.0, 0.0), (73, 0.0, 1.0, 0.0), (219, 0.0, 0.0, 0.2)])
    assert priced(there_and_back, rebate=3.0).NPV() == pytest.approx(3 / 1.2, abs=1e-10)
    later = dbl.price(**FLAT | {"expiry": 0.6, "upper": 123}, rate=0, vol=0.2)
    assert priced(there_and_back, upper=123.0).NPV() == pytest.approx(math.exp(-0.2) * later, abs=1e-10)


def test_a_smooth_forward_without_volatility_pays_when_it_arrives():
    process = smooth()
    rates = process.riskFreeRate().currentLink()
    still = process_of(rates, ql.FlatForward(TODAY, 0.0, BASIS), ql.BlackConstantVol(TODAY, ql.TARGET(), 0.0, BASIS))
    assert priced(still, upper=102.0, rebate=50.0).NPV() == pytest.approx(50 / 1.02, abs=1e-7)


def test_greeks_on_curves_are_the_derivatives_of_the_value():
    def slope(name, step):
        down, up = (priced(smooth(**{name: base + sign * step}), **terms).NPV() for sign in (-1, 1))
        return (up - down) / (2 * step)

    terms, base = {"rebate": 2.0, "window": (TODAY + 30, TODAY + 300)}, 0.0
    option = priced(smooth(), **terms)
    assert option.rho() == pytest.approx(slope("rate_shift", 1e-4), rel=1e-5)
    assert option.dividendRho() == pytest.approx(slope("dividend_shift", 1e-4), rel=1e-5)
    if HAS_VARIANCE_SPLINES:  # only the pillars move there, and a spline nearly carries the shift between them
        assert option.vega() == pytest.approx(slope("vol_shift", 1e-4), rel=1e-3)
    base = 100.0
    assert option.delta() == pytest.approx(slope("spot", 0.01), rel=1e-5)


def test_vega_leaves_weekends_quiet():
    down, option, up = (priced(piecewise(weekdays_only(91, vol=0.2 + n * 1e-5)), days=91) for n in (-1, 0, 1))
    black_step = 2e-5 * math.sqrt(5 / 7)
    assert option.vega() == pytest.approx((up.NPV() - down.NPV()) / black_step, rel=1e-6)


def test_a_schedule_gives_the_monitoring_dates_and_past_ones_do_not_count():
    schedule = ql.MakeSchedule(TODAY - 45, TODAY + 365, ql.Period("1M"), calendar=ql.NullCalendar(), backwards=True)
    checks = [(date - TODAY) / 365 for date in schedule if date > TODAY]
    expected = dense_quadrature(checks, 0.05, 0.02, 0.2, 100, 80, 120, 2, 2)
    assert priced(flat(), rebate=2.0, monitoring_dates=schedule).NPV() == pytest.approx(expected, abs=1e-10)


def test_a_check_today_looks_at_the_present_spot():
    option = priced(flat(spot=125), rebate=2.0, monitoring_dates=[TODAY, TODAY + 100])
    assert [getattr(option, name)() for name in RESULTS] == [2] + [0] * 8
    assert priced(flat(spot=125), rebate=2.0, monitoring_dates=[TODAY + 100]).NPV() > 3


def test_a_negative_forward_variance_names_its_dates():
    vols = ql.BlackVarianceCurve(TODAY, [TODAY + 100, TODAY + 200, TODAY + 365], [0.3, 0.1, 0.3], BASIS, False)
    curve = ql.FlatForward(TODAY, 0.0, BASIS)
    with pytest.raises(ValueError, match="negative from 2027-04-14 to 2027-07-23"):
        priced(process_of(curve, curve, vols)).NPV()


def test_curves_that_end_too_soon_and_lives_too_long_are_refused():
    with pytest.raises(RuntimeError, match="risk-free curve on 2028-01-04"):
        priced(piecewise([(100, 0.05, 0.02, 0.2)])).NPV()
    with pytest.raises(ValueError, match="at most 36,600 days"):
        priced(flat(), days=40_000).NPV()


@pytest.mark.parametrize("knock", ["out", "kiko"])
def test_curved_barriers_may_be_crossed_before_their_window(knock):
    terms = {"lower": 95.0, "upper": 105.0, "lower_growth": -0.3, "upper_growth": 0.3, "rebate": 2.0, "knock": knock}
    wait, normals = 120 / 365, np.linspace(-8, 8, 8001)
    spots, weights = 100 * np.exp(0.01 * wait + 0.2 * wait**0.5 * normals), np.exp(-(normals**2) / 2)
    later = dbl.price(spot=spots, strike=100, expiry=60 / 365, rate=0.05, dividend=0.02, vol=0.2, **terms)
    dates = {"days": 180, "window": (TODAY + 120, None), "growth_start": TODAY + 120}
    option = option_on(dbl.TermStructureEngine(flat()), **dates, **terms)
    assert option.NPV() == pytest.approx(np.exp(-0.05 * wait) * np.average(later, weights=weights), abs=2e-6)


def test_curved_barriers_that_met_after_their_window_leave_a_vanilla():
    engine, curved = dbl.TermStructureEngine(flat()), {"lower_growth": 1.0, "growth_start": TODAY - 200}
    vanilla = option_on(dbl.AnalyticEngine(flat()), lower=0.0, upper=np.inf)
    assert option_on(engine, window=(None, TODAY - 150), **curved).NPV() == pytest.approx(vanilla.NPV(), abs=1e-9)

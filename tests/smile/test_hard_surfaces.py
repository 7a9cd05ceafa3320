"""Event days, wild wings, large carry and dividends, and the error estimate on them."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests.smile.markets import COUNTER, QUOTES, TODAY, Market, trade

pytestmark = pytest.mark.filterwarnings("error")
BP = 1e-4
YEN = {
    tenor: (atm, reversal, fly, 1.85 * reversal, 3.3 * fly)
    for tenor, (atm, reversal, fly) in {
        "1M": (21.5, -8.35, 0.35),
        "3M": (18.5, -8.65, 0.3),
        "6M": (17.0, -9.25, 0.22),
        "1Y": (15.95, -9.55, 0.175),
    }.items()
}
PESO = {
    "1D": (13.5, 1.2, 0.25, 2.2, 0.8),
    "1W": (11.8, 1.6, 0.28, 3.0, 0.9),
    "1M": (12.7, 2.2, 0.33, 4.15, 1.12),
    "6M": (12.8, 3.1, 0.47, 6.0, 1.7),
    "1Y": (13.2, 3.45, 0.56, 6.75, 2.05),
}


def within_its_estimate(option, expected, largest, rounding=5e-7):
    return abs(option.NPV() - expected) - rounding <= option.errorEstimate() <= largest


def test_a_last_day_with_sixty_days_of_variance():
    surface = ql.BlackVarianceCurve(TODAY, [TODAY + 59, TODAY + 60], [0.25, 0.25 * math.sqrt(119 / 60)], COUNTER)
    engine = dbl.SmileEngine(Market(100.0, 0.03, 0.03).process(surface))
    assert within_its_estimate(trade(engine, 92.45, 106.63, 60), 0.008978, 5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_touches_over_an_event_day(seed):
    random = np.random.default_rng(seed)
    days = int(random.integers(5, 90))
    event, market = int(random.integers(2, days + 1)), Market(100.0, 0.05, 0.01)
    ends = np.array([event - 1, event, days + 1])
    vols = 0.2 * np.sqrt((ends + 24 * (ends >= event)) / ends)
    process = market.process(ql.BlackVarianceCurve(TODAY, [TODAY + int(end) for end in ends], vols.tolist(), COUNTER))
    engine = dbl.SmileEngine(process)
    for down, up in 0.2 * math.sqrt((days + 24) / 365) * random.uniform(0.2, 2, (4, 2)):
        terms = 100 * math.exp(-down), 100 * math.exp(up), days
        option, exact = trade(engine, *terms), trade(dbl.TermStructureEngine(process), *terms).NPV()
        assert option.NPV() >= 0 and within_its_estimate(option, exact, 5e-4, rounding=0)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [5e-4, 2e-5])
def test_a_rough_heston_model_on_its_own_surface(tolerance):
    market, parameters = Market(100.0, 0.03, 0.015), (0.02, 10.0, 0.05, 2.0, -0.75)
    engine = dbl.SmileEngine(market.process(market.heston(parameters)), market.model(parameters), tolerance=tolerance)
    assert within_its_estimate(trade(engine, 85.0, 115.0, 365), 0.213807, 1.2 * tolerance)


@pytest.mark.parametrize("tolerance", [5e-4, pytest.param(2e-5, marks=pytest.mark.slow)])
def test_a_knock_in_under_a_carry_of_forty_percent(tolerance):
    market, call = Market(35.0, 0.45, 0.05), ql.PlainVanillaPayoff(ql.Option.Call, 35.0)
    engine = dbl.SmileEngine(market.process(market.flat(0.03)), tolerance=tolerance)
    assert within_its_estimate(trade(engine, 0.0, 53.8, 365, call, ql.DoubleBarrier.KnockIn), 2.053799, 2.1 * tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "quotes", "corridor"),
    [((90.72, 0.0171, 0.0294), YEN, (80.0, 100.0, 91)), ((19.85, 0.095, 0.042), PESO, (18.0, 24.0, 365))],
    ids=["yen", "peso"],
)
def test_a_splines_wings_do_not_reach_the_price(market, quotes, corridor):
    """The two splines agree where vanillas trade, and differ wildly beyond."""
    market = Market(*market)
    surfaces = (market.by_delta(kind, quotes=quotes) for kind in ("CubicSpline", "NaturalCubic"))
    wild, tame = (trade(dbl.SmileEngine(market.process(surface)), *corridor).NPV() for surface in surfaces)
    assert 0.3 < wild < 0.8 and wild == approx(tame, abs=5e-3)


@pytest.mark.slow
def test_values_are_smooth_in_a_butterfly():
    market, values = Market(), []
    for rise in np.linspace(0.05, 0.15, 5):
        atm, reversal, fly, *wings = QUOTES["1M"]
        engine = dbl.SmileEngine(
            market.process(market.by_delta(quotes=QUOTES | {"1M": (atm, reversal, fly + rise, *wings)}))
        )
        values.append(trade(engine, 1.045, 1.11, 31).NPV())
        assert engine.fit(TODAY + 31).error < BP
    assert np.abs(np.diff(values, 2)).max() < 0.02 * np.abs(np.diff(values)).min()


def test_piecewise_surfaces_are_extrapolated_in_strike_and_left_as_they_were():
    def no_touch(extrapolates):
        strikes, vols = [1.03, 1.06, 1.08, 1.1, 1.13], np.array([0.088, 0.083, 0.08, 0.079, 0.08])
        section = ql.CubicInterpolatedSmileSection(91 / 365, strikes, (vols * math.sqrt(91 / 365)).tolist(), 1.085)
        surface = ql.PiecewiseBlackVarianceSurface(TODAY, [TODAY + 91], [section], COUNTER)
        if extrapolates:
            surface.enableExtrapolation()
        value = trade(dbl.SmileEngine(Market().process(surface)), 1.0, 1.16, 91).NPV()
        assert surface.allowsExtrapolation() == extrapolates
        return value

    assert no_touch(False) == no_touch(True)


DUE = (45, 135, 225)


def misses_on_the_paying_stock(engine, surface, days):
    discount, misses = math.exp(-0.03 * days / 365), []
    forward = (100 - sum(1.5 * math.exp(-0.03 * day / 365) for day in DUE if day <= days)) / discount
    for strike in (76.0, 95.0, 110.0):
        kind = ql.Option.Call if strike > forward else ql.Option.Put
        value = trade(engine, 0.0, math.inf, days, ql.PlainVanillaPayoff(kind, strike)).NPV()
        implied = ql.blackFormulaImpliedStdDev(kind, strike, forward, value, discount, 0.0, 0.2, 1e-12)
        misses.append(implied / math.sqrt(days / 365) - surface.blackVol(days / 365, strike))
    return np.abs(misses)


def test_the_fit_reports_what_dividends_on_top_do_to_vanillas():
    market, dividends = Market(100.0, 0.03, 0.0), [ql.FixedDividend(1.5, TODAY + day) for day in DUE]
    engine = dbl.SmileEngine(market.process(surface := market.flat(0.25)), dividends=dividends)
    worst = misses_on_the_paying_stock(engine, surface, 270).max()
    assert worst > 24 * BP and engine.fit(TODAY + 270).error == approx(worst, rel=0.1)


@pytest.mark.parametrize("mixing", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_surface_of_the_paying_stock_is_given_back(mixing):
    market, parameters = Market(100.0, 0.03, 0.0), (0.04, 1.5, 0.05, 0.5, -0.6)
    dividends, surface = [ql.FixedDividend(1.5, TODAY + day) for day in (*DUE, 400)], market.heston(parameters)
    engine = dbl.SmileEngine(
        market.process(surface), market.model(parameters), mixing, dividends, dividends_in_surface=True
    )
    for days in (135, 226):
        assert misses_on_the_paying_stock(engine, surface, days).max() < BP
    assert engine.fit(TODAY + 226).error < BP


def test_threads_share_one_calibration():
    market = Market()
    shared, alone = (dbl.SmileEngine(market.process(market.by_delta()), market.model()) for _ in range(2))
    expiries = (30, 9, 21, 14, 30, 9)
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda option: option.NPV(), [trade(shared, 1.05, 1.11, days) for days in expiries]))
    assert values == [trade(alone, 1.05, 1.11, days).NPV() for days in expiries]

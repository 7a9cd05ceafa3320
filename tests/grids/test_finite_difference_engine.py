import math
import warnings

import numpy as np
import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.grids.markets import BASIS, TODAY, flat, option_on, piecewise, process_of, smooth, weekdays_only
from tests.trades import desk, rows, with_any_contract

SENSITIVITIES = ("delta", "gamma", "vega", "theta", "rho", "dividendRho", "vanna", "volga")

# Pelsser (1997), Tables 1 and 2: months, vol, upper, lower, and the call without and with a rebate at the hit.
PELSSER = [
    (1, 0.2, 1500, 500, 25.12, 25.12),
    (1, 0.2, 1200, 800, 24.76, 25.12),
    (1, 0.2, 1050, 950, 2.15, 22.29),
    (1, 0.3, 1500, 500, 36.58, 36.59),
    (1, 0.3, 1200, 800, 29.45, 36.55),
    (1, 0.3, 1050, 950, 0.27, 25.14),
    (1, 0.4, 1500, 500, 47.85, 48.05),
    (1, 0.4, 1200, 800, 25.84, 47.88),
    (1, 0.4, 1050, 950, 0.02, 25.34),
    (6, 0.2, 1500, 500, 66.13, 68.87),
    (6, 0.2, 1200, 800, 22.08, 66.49),
    (6, 0.2, 1050, 950, 0.00, 26.48),
    (6, 0.3, 1500, 500, 67.88, 95.97),
    (6, 0.3, 1200, 800, 9.26, 86.54),
    (6, 0.3, 1050, 950, 0.00, 25.66),
    (6, 0.4, 1500, 500, 53.35, 122.46),
    (6, 0.4, 1200, 800, 3.14, 97.57),
    (6, 0.4, 1050, 950, 0.00, 25.37),
]


def priced(process, *grid, localVol=False, **terms):
    return option_on(dbl.FiniteDifferenceEngine(process, *grid, localVol=localVol), **terms)


@pytest.mark.slow
@pytest.mark.parametrize(("months", "vol", "upper", "lower", "plain", "with_rebate"), PELSSER)
def test_pelssers_grid_is_within_a_thousandth_on_his_tables(months, vol, upper, lower, plain, with_rebate):
    process = flat(0.05, 0.0, vol, spot=1000.0, basis=ql.Actual360())
    for printed, rebate in (plain, 0.0), (with_rebate, upper - 1000.0):
        terms = {"strike": 1000.0, "lower": lower, "upper": upper, "rebate_upper": rebate}
        exact = dbl.price(spot=1000, expiry=months / 12, rate=0.05, vol=vol, **terms)
        assert exact == pytest.approx(printed, abs=0.005)
        assert priced(process, 1000, 1000, days=30 * months, **terms).NPV() == pytest.approx(exact, abs=0.001)


@pytest.mark.parametrize(
    "terms",
    [
        {"strike": 97.3},
        {"rebate_lower": 2.0, "rebate_upper": 5.0},
        {"payoff": "cash_put", "strike": 103.1, "cash": 10.0},
        {"knock": "kiko", "rebate": 2.0},
        {"lower_growth": 0.1, "upper_growth": 0.2, "rebate": 2.0, "rebate_at": "expiry"},
    ],
    ids=str,
)
def test_the_error_falls_with_the_square_of_the_grid(terms):
    exact = option_on(dbl.AnalyticEngine(flat()), **terms).NPV()
    errors = np.array([priced(flat(), size, size, **terms).NPV() - exact for size in (100, 200, 400, 800)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.2)


def test_the_error_estimate_covers_the_error_on_every_contract():
    for trade in rows(with_any_contract(desk(25, seed=4), seed=4, curved=0)):
        market = flat(*(trade.pop(name) for name in ("rate", "dividend", "vol", "spot")))
        trade["days"] = round(365 * trade.pop("expiry"))
        option, exact = priced(market, 50, 150, **trade), option_on(dbl.AnalyticEngine(market), **trade)
        assert abs(option.NPV() - exact.NPV()) < option.errorEstimate() < 1e-3 * market.x0(), trade


@pytest.mark.slow
@pytest.mark.parametrize("localVol", [False, True])
@pytest.mark.parametrize(
    "market", [flat, smooth, lambda: piecewise(weekdays_only(365))], ids=["flat", "smooth", "week"]
)
def test_without_a_smile_it_gives_the_term_structure_engine(market, localVol):
    option = priced(market(), 100, 100, localVol=localVol, rebate=2.0)
    exact = option_on(dbl.TermStructureEngine(market()), rebate=2.0)
    assert abs(option.NPV() - exact.NPV()) < option.errorEstimate() < 5e-3
    for name in ("delta", "gamma", "theta", "rho") if localVol else SENSITIVITIES:
        assert getattr(option, name)() == pytest.approx(getattr(exact, name)(), rel=5e-3, abs=1e-3), name


def test_the_error_at_checks_of_a_curved_barrier_falls_with_the_square_of_the_grid():
    terms = {"days": 60, "monitoring": 2, "payoff": "put", "strike": 70.0, "rebate": 3.0, "upper_growth": -0.1}
    exact = option_on(dbl.TermStructureEngine(flat(spot=80.0)), **terms).NPV()
    errors = np.array([priced(flat(spot=80.0), size, 2 * size, **terms).NPV() - exact for size in (100, 200, 400)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.3)


def test_the_error_estimate_covers_checks_with_no_variance_between_them():
    market, dates = piecewise(weekdays_only(10), spot=119.0), [TODAY + day for day in (3, 4, 5, 9)]
    terms = {"days": 10, "monitoring_dates": dates, "payoff": "put", "rebate": 3.0, "upper_growth": -0.1, "knock": "in"}
    option, exact = priced(market, **terms), option_on(dbl.TermStructureEngine(market), **terms)
    assert abs(option.NPV() - exact.NPV()) < option.errorEstimate() < 2e-3


def test_a_day_that_holds_half_the_variance_gets_steps_to_match():
    market = piecewise([(30, 0.05, 0.02, 0.1), (1, 0.05, 0.02, 1.6), (334, 0.05, 0.02, 0.09)])
    assert priced(market).NPV() == pytest.approx(option_on(dbl.TermStructureEngine(market)).NPV(), abs=2e-4)


def test_a_local_vega_is_per_unit_of_the_volatility_as_quoted_on_business_days():
    market = flat(basis=ql.Business252(ql.TARGET()))
    exact = option_on(dbl.TermStructureEngine(market), days=150)
    option = priced(market, 200, 200, localVol=True, days=150)
    assert (option.vega(), option.volga()) == pytest.approx((exact.vega(), exact.volga()), rel=1e-2)


def test_a_bilinear_surface_warns_and_its_corners_do_not_trap_the_paths():
    table = ql.Matrix([[vol] * 2 for vol in (0.22, 0.205, 0.2, 0.197, 0.195)])
    strikes, dates = [85, 95, 100, 105, 115], [TODAY + 30, TODAY + 400]
    surface = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), dates, strikes, table, BASIS)
    plain = flat()
    process = process_of(plain.riskFreeRate().currentLink(), plain.dividendYield().currentLink(), surface)
    with pytest.warns(UserWarning, match="misses the Black surface.*bicubic"):  # 100 cells put a node on the spot
        on_corner, between = (priced(process, 20, cells, localVol=True, upper=125.0).NPV() for cells in (100, 101))
    surface.setInterpolation("bicubic")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        smoothed = priced(process, 20, 100, localVol=True, upper=125.0).NPV()
    assert on_corner == pytest.approx(between, rel=1e-3)
    assert on_corner == pytest.approx(smoothed, rel=0.05)


def shifted_lognormal(shift, vol):
    """S + shift is lognormal, as a surface of the Black volatilities that such a model implies."""
    strikes, days = np.arange(30.0, 240.0, 2.5).tolist(), [*range(20, 400, 15)]

    def implied(strike, day):
        kind = ql.Option.Call if strike > 100 else ql.Option.Put
        deviation = vol * math.sqrt(day / 365)
        if abs(math.log((strike + shift) / (100 + shift))) > 6 * deviation:  # too far out to invert: its limit
            return vol * math.log(strike / 100) / math.log((strike + shift) / (100 + shift))
        price = ql.blackFormula(kind, strike + shift, 100 + shift, deviation)
        return ql.blackFormulaImpliedStdDev(kind, strike, 100, price, 1, 0, deviation, 1e-14) / math.sqrt(day / 365)

    table = ql.Matrix([[implied(strike, day) for day in days] for strike in strikes])
    surface = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), [TODAY + day for day in days], strikes, table, BASIS)
    surface.setInterpolation("bicubic")
    zero = ql.FlatForward(TODAY, 0.0, BASIS)
    return process_of(zero, zero, surface)


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"payoff": "put", "strike": 95.0, "rebate": 2.0}], ids=str)
def test_a_shifted_lognormal_smile_gives_the_shifted_series(terms):
    process, terms = shifted_lognormal(50.0, 0.14), {"strike": 100.0, "lower": 80.0, "upper": 125.0} | terms
    shifted = terms | {name: terms[name] + 50 for name in ("strike", "lower", "upper")}
    expected = dbl.greeks(spot=150, expiry=1, rate=0, vol=0.14, **shifted)
    option = priced(process, 100, 100, localVol=True, **terms)
    assert option.NPV() == pytest.approx(expected.value, abs=1e-3)
    assert (option.delta(), option.gamma()) == pytest.approx((expected.delta, expected.gamma), abs=1e-4)
    with pytest.warns(UserWarning, match="reads the volatility at one strike"):
        assert abs(priced(process, 100, 100, **terms).NPV() - expected.value) > 0.02


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{"knock": "in"}, {"knock": "kiko", "rebate": 1.0}, {"monitoring": 6}], ids=str)
def test_a_local_volatility_given_directly_counts_outside_the_corridor(terms):
    prices = np.geomspace(5, 600, 1500)
    table = ql.Matrix([[0.14 * (price + 50) / price] * 2 for price in prices])
    local = ql.FixedLocalVolSurface(TODAY, [0.0001, 2.0], prices.tolist(), table, BASIS)
    plain = flat(0.0, 0.0)
    handles = plain.stateVariable(), plain.dividendYield(), plain.riskFreeRate(), plain.blackVolatility()
    process = ql.GeneralizedBlackScholesProcess(*handles, ql.LocalVolTermStructureHandle(local))
    expected = dbl.price(spot=150, strike=150, lower=130, upper=170, expiry=1, rate=0, vol=0.14, **terms)
    option = priced(process, 60, 200, localVol=True, **terms)
    assert abs(option.NPV() - expected) < option.errorEstimate() < 0.02


@pytest.mark.slow
def test_a_surface_without_a_local_volatility_is_refused_or_overwritten():
    table = ql.Matrix([[0.2, 0.2], [0.2, 0.2], [0.5, 0.5], [0.2, 0.2], [0.2, 0.2]])
    strikes, dates = [50, 90, 100, 110, 200], [TODAY + 100, TODAY + 400]
    surface = ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), dates, strikes, table, BASIS)
    surface.setInterpolation("bicubic")
    zero = ql.FlatForward(TODAY, 0.0, BASIS)
    process = process_of(zero, zero, surface)
    refusal = r"no local volatility at [\d.]+ on 2027-.*illegalLocalVolOverwrite"
    with pytest.raises(ValueError, match=refusal), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        priced(process, 20, 50, localVol=True).NPV()
    with pytest.warns(UserWarning, match="misses the Black surface"):
        calm, wild = (option_on(dbl.FiniteDifferenceEngine(process, 20, 50, True, vol)).NPV() for vol in (0.1, 0.5))
    assert calm > wild > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tGrid": 3}, "tGrid must be a whole number from 10 to 100,000, got 3"),
        ({"xGrid": 100.5}, "xGrid must be a whole number"),
        ({"tGrid": 10**5, "xGrid": 10**5}, "at most 100,000,000"),
        ({"tGrid": 4000, "xGrid": 4000, "localVol": True}, "at most 4,000,000 with localVol"),
        ({"localVol": "no"}, "localVol must be True or False"),
        ({"illegalLocalVolOverwrite": -1.0}, "illegalLocalVolOverwrite must be"),
    ],
)
def test_bad_settings_are_refused_at_once(arguments, message):
    with pytest.raises(ValueError, match=message):
        dbl.FiniteDifferenceEngine(flat(), **arguments)


@pytest.mark.parametrize(
    ("vol", "terms", "message"),
    [
        (0.0, {}, "volatility above zero"),
        (0.001, {}, "xGrid is too small for the drift"),
        (0.2, {"monitoring": "hourly"}, "xGrid is too small for checks so close together"),
        (0.2, {"lower_growth": 0.5}, "barriers that meet"),
    ],
)
def test_what_a_grid_cannot_resolve_names_the_engine_that_can(vol, terms, message):
    with pytest.raises(ValueError, match=f"{message}.*TermStructureEngine"):
        priced(flat(vol=vol), 200, 200, **terms).NPV()


@pytest.mark.slow
def test_implied_volatility_is_found_where_the_grid_could_not_search():
    option = priced(flat(), knock="in")
    assert option.impliedVolatility(option.NPV()) == pytest.approx(0.2, abs=1e-4)

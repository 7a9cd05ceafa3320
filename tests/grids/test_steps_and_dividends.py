"""Barriers that step or pause, and cash dividends."""

import math

import numpy as np
import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.grids.markets import TODAY, cash, dated, flat, option_on, piecewise, smooth
from tests.trades import desk, rows, scale, with_any_contract

TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "vol": 0.2}
OPEN = {"lower": 0.0, "upper": math.inf}
ENGINES = (dbl.TermStructureEngine, dbl.FiniteDifferenceEngine)


def price(**terms):
    return dbl.price(**TRADE | terms)


def term_sheets(count, seed):
    """Every payoff and knock, on whole days, with events that often share a day."""
    rng = np.random.default_rng(seed)
    for trade in rows(with_any_contract(desk(count, seed), seed, curved=0)):
        spot, days = trade["spot"], round(365 * trade.pop("expiry"))
        deviation, ends = trade["vol"] * math.sqrt(days / 365), np.arange(1, 7) * days // 6
        corridors = (spot * np.exp(deviation * rng.uniform(0.3, 2.5, (3, 2)) * [-1, 1])).tolist()
        if rng.random() < 0.3:
            corridors[1] = [0.0, math.inf]
        trade["lower"], trade["upper"] = corridors[0]
        steps = dict(zip(np.sort(rng.choice(ends, 2, replace=False)).tolist(), corridors[1:], strict=True))
        dividends = {day: spot * deviation * rng.uniform(0, 0.5) for day in rng.choice([0, *ends], 2).tolist()}
        yield trade | {"monitoring": rng.choice([None, None, 6])}, days, steps, dividends


def in_years(days, steps, dividends):
    return {
        "expiry": days / 365,
        "barrier_steps": [(day / 365, *levels) for day, levels in steps.items()],
        "cash_dividends": [(day / 365, amount) for day, amount in dividends.items()],
    }


@pytest.mark.slow
def test_price_agrees_with_the_reference():
    for trade, *events in term_sheets(8, seed=1):
        trade |= in_years(*events)
        expected, found = float(reference.price(**trade, digits=12)), dbl.greeks(**trade)
        assert abs(found.value - expected) < 1e-11 * scale(trade, expected) > found.error / 10, trade


@pytest.mark.slow
def test_finite_differences_agree_within_their_error_estimate():
    for trade, days, steps, dividends in term_sheets(20, seed=2):
        spot = trade["spot"]
        market = flat(*(trade.pop(name) for name in ("rate", "dividend", "vol", "spot")))
        exact, rough = (
            option_on(engine(market, dividends=cash(dividends)), days, barrier_steps=dated(steps), **trade)
            for engine in ENGINES
        )
        size = max(spot, 1.0)
        assert abs(rough.NPV() - exact.NPV()) < rough.errorEstimate() < 2e-4 * size, trade
        assert rough.delta() == pytest.approx(exact.delta(), rel=2e-3, abs=2e-4 * size / spot), trade


@pytest.mark.parametrize(("engine", "tolerance"), [*zip(ENGINES, (1e-8, 2e-4), strict=True)])
def test_known_values(engine, tolerance):
    paying = option_on(engine(flat(dividend=0), dividends=cash({146: 3.0})))
    assert paying.NPV() == pytest.approx(1.07131837, abs=tolerance)
    market, steps = flat(dividend=0, basis=ql.Actual360()), dated({90: (80, 120)})
    assert option_on(engine(market), 360, 90, 110, barrier_steps=steps).NPV() == pytest.approx(
        0.53583214, abs=tolerance
    )


@pytest.mark.parametrize("dividends", [{100: 3.0, 280: 4.0}, {0: 3.0}, {365: 3.0}, {-1: 3.0, 366: 3.0}], ids=str)
def test_without_barriers_it_is_quantlibs_option_on_a_spot_that_drops(dividends):
    vanilla = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.EuropeanExercise(TODAY + 365))
    vanilla.setPricingEngine(ql.FdBlackScholesVanillaEngine(smooth(), cash(dividends), 400, 800, 4))
    option = option_on(dbl.TermStructureEngine(smooth(), cash(dividends)), payoff="put", **OPEN)
    assert option.NPV() == pytest.approx(vanilla.NPV(), abs=2e-3)


@pytest.mark.parametrize("terms", [{}, {"knock": "kiko", "rebate": 2}, {"monitoring": "monthly"}], ids=str)
def test_greeks_are_the_derivatives_of_the_value(terms):
    today = {"spot": 100, "vol": 0.2, "rate": 0.05, "dividend": 0.01, "elapsed": 0.0}

    def trade(elapsed, **market):
        events = {"barrier_steps": [(0.3 - elapsed, 85, 130)], "cash_dividends": [(0.45 - elapsed, 3)]}
        return TRADE | {"expiry": 0.96 - elapsed} | terms | events | market

    def moved(name, step):
        return [dbl.price(**trade(**today | {name: today[name] + n * step})) for n in (-1, 0, 1)]

    greeks = dbl.greeks(**trade(**today))
    names = {"delta": "spot", "vega": "vol", "rho": "rate", "dividend_rho": "dividend", "theta": "elapsed"}
    for greek, name in names.items():
        down, _, up = moved(name, 1e-5)
        assert getattr(greeks, greek) == pytest.approx((up - down) / 2e-5, rel=1e-6), greek
    assert greeks.gamma == pytest.approx(np.diff(moved("spot", 0.01), 2)[0] / 1e-4, rel=1e-4)
    assert greeks.volga == pytest.approx(np.diff(moved("vol", 1e-4), 2)[0] / 1e-8, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("localVol", [False, True])
def test_on_curves_the_two_methods_give_the_same_greeks(localVol):
    terms = {"barrier_steps": dated({100: (85, 130)}), "rebate": 2.0, "knock": "kiko"}
    dividends = cash({0: 1.0, 100: 2.0, 250: 3.0})
    exact = option_on(dbl.TermStructureEngine(smooth(), dividends), **terms)
    rough = option_on(dbl.FiniteDifferenceEngine(smooth(), localVol=localVol, dividends=dividends), **terms)
    for name in ("NPV", "delta", "gamma", "theta", "rho", *(() if localVol else ("vega",))):
        assert getattr(rough, name)() == pytest.approx(getattr(exact, name)(), rel=1e-3), name


def test_a_pause_is_a_window():
    assert price(barrier_steps=[(0.4, 0, math.inf)]) == pytest.approx(price(window=(0, 0.4)), abs=1e-10)
    assert price(**OPEN, barrier_steps=[(0.4, 80, 120)]) == pytest.approx(price(window=(0.4, 1)), abs=1e-10)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("spot", "terms", "touches"),
    [
        (82, {}, True),
        (82, {"barrier_steps": dated({1: (70, 120)})}, True),  # the drop comes before the step
        (82, {"barrier_steps": dated({1: (70, 120)}), "monitoring_dates": [TODAY + 1]}, False),
        (122, {"monitoring_dates": [TODAY + 1]}, False),  # and before a check
        (100, {"barrier_steps": dated({1: (96, 120)})}, True),
        (100, {"barrier_steps": dated({1: (70, 98)})}, False),
    ],
    ids=str,
)
def test_the_order_of_events_on_one_day(engine, spot, terms, touches):
    """Spot stays put until it drops by 5. A touch then pays 1, and otherwise the barriers are left to do nothing."""
    market = piecewise([(2, 0.0, 0.0, 0.02)], spot)
    option = option_on(engine(market, dividends=cash({1: 5.0})), 2, payoff="none", rebate=1.0, **terms)
    assert option.NPV() == pytest.approx(float(touches), abs=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_todays_dividend_comes_after_a_watch_and_before_a_check(engine):
    def value(spot, dividends, **terms):
        return option_on(engine(flat(spot=spot), dividends=cash(dividends)), rebate=7.0, **terms).NPV()

    checks = {"monitoring_dates": [TODAY, TODAY + 100]}
    assert value(121, {0: 3.0}) == 7
    assert value(83, {0: 3.0}) == pytest.approx(7, abs=1e-9)
    assert value(121, {0: 3.0}, **checks) == pytest.approx(value(118, {}, **checks), rel=1e-4)


@pytest.mark.parametrize(("engine", "tolerance"), [*zip(ENGINES, (1e-9, 1e-3), strict=True)])
def test_a_dividend_never_takes_spot_below_zero(engine, tolerance):
    """What is left of the asset is a call on it, struck at the dividend."""
    call = price(**OPEN, strike=90, expiry=0.4, vol=0.5)
    paying = engine(flat(dividend=0, vol=0.5), dividends=cash({146: 90.0}))
    assert option_on(paying, payoff="asset", **OPEN).NPV() == pytest.approx(call, rel=tolerance)
    with pytest.raises(ValueError, match="can take spot to zero, where this payoff is infinite"):
        option_on(paying, payoff="bear", **OPEN).NPV()
    assert option_on(paying, payoff="bear", lower=5.0, upper=math.inf).NPV() > 0


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_implied_volatility_keeps_the_dividends(engine):
    option = option_on(engine(flat(), dividends=cash({146: 3.0})), knock="in")
    assert option.impliedVolatility(option.NPV(), minVol=0.01, maxVol=1) == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("dividends", "message"),
    [
        (cash({10: -1.0}), "dividends must have finite amounts, zero or more.*2027-01-14"),
        ([(TODAY + 10, 1.0)], "must be a ql.DividendSchedule or a list of ql.FixedDividend"),
        ([ql.FractionalDividend(0.03, TODAY + 10)], "jump of the dividend curve"),
    ],
)
def test_bad_dividends_name_their_cause(engine, dividends, message):
    with pytest.raises(ValueError, match=message):
        engine(flat(), dividends=dividends)

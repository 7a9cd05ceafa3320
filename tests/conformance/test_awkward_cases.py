"""Trades on which the order of events decides the value, on every engine that steps through time."""

import math

import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.conformance.engines import BASIS, ENGINES, STEPPERS, TODAY, Market, option_on

CHECKS = [TODAY, TODAY + 90, TODAY + 180]
BASE = {"strike": 100, "lower": 80, "upper": 120, "expiry": 180 / 365, "rate": 0.05, "dividend": 0.02, "vol": 0.2}
on_steppers = pytest.mark.parametrize("engine", STEPPERS)


@on_steppers
def test_todays_check_follows_todays_dividend(engine):
    option = option_on(engine, Market(121, cash_dividends=[(0, 5)]), monitoring_dates=CHECKS)
    assert dbl.price(**BASE, spot=116, monitoring=2) == approx(3.3532, abs=5e-5)
    assert abs(option.NPV() - dbl.price(**BASE, spot=116, monitoring=2)) <= option.errorEstimate() < 0.02


@on_steppers
@pytest.mark.parametrize(
    ("spot", "amount", "barrier"), [(100, 10, "lower"), (90.3, 0.3, "lower"), (125.1, 5.1, "upper")]
)
def test_a_dividend_that_lands_on_a_barrier_touches_it(engine, spot, amount, barrier):
    market = Market(spot, cash_dividends=[(0, amount)])
    assert option_on(engine, market, lower=90, monitoring_dates=CHECKS).NPV() == 0
    paid = option_on(engine, market, lower=90, monitoring_dates=CHECKS, **{f"rebate_{barrier}": 3.0})
    assert (paid.NPV(), paid.theta(), paid.rho()) == (3, 0, 0)


@on_steppers
def test_theta_is_that_of_the_spot_which_todays_dividend_leaves(engine):
    expected = dbl.greeks(**BASE, spot=100).theta
    assert expected == approx(3.0346, abs=5e-5)
    assert option_on(engine, Market(105, cash_dividends=[(0, 5)])).theta() == approx(expected, rel=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_no_engine_prices_a_touch_that_opens_later_or_an_asset_beyond_its_barrier(engine):
    cash, asset = ql.CashOrNothingPayoff(ql.Option.Call, 0, 1), ql.AssetOrNothingPayoff(ql.Option.Call, 0)
    with pytest.raises(ValueError, match="opens later"):
        option_on(engine, Market(), knock="in", payoff=cash, exercise=ql.AmericanExercise(*CHECKS[1:])).NPV()
    with pytest.raises(ValueError, match="spot is beyond the barrier"):
        option_on(engine, Market(125), knock="in", payoff=asset, exercise=ql.AmericanExercise(*CHECKS[::2])).NPV()


@pytest.mark.slow
@on_steppers
@pytest.mark.parametrize("amount", [2, 30, 40])
def test_a_bear_is_priced_if_a_later_check_bounds_it(engine, amount):
    terms = {"payoff": "bear", "monitoring": "monthly", "lower": 50}
    option = option_on(engine, Market(cash_dividends=[(100, amount)]), **terms)
    expected = reference.price(**BASE | terms, spot=100, cash_dividends=[(100 / 365, amount)], digits=8)
    assert abs(option.NPV() - expected) <= option.errorEstimate() + 1e-9 < 1e-3


@on_steppers
def test_a_bear_that_a_dividend_can_make_infinite_is_refused(engine):
    with pytest.raises(ValueError, match="no finite mean"):
        option_on(engine, Market(cash_dividends=[(100, 60)]), payoff="bear", window=(TODAY, TODAY + 90)).NPV()


@on_steppers
def test_a_cash_put_struck_on_a_checked_lower_barrier_pays_nothing(engine):
    assert option_on(engine, Market(), payoff="cash_put", strike=80, monitoring_dates=CHECKS).NPV() == approx(
        0, abs=1e-12
    )


def american_put(spot, **terms):
    exercise = ql.AmericanExercise(TODAY, TODAY + 365)
    return option_on("FiniteDifferenceEngine", Market(spot, 0.06, 0.0), 365, payoff="put", exercise=exercise, **terms)


def test_a_put_that_is_best_exercised_now_has_the_greeks_of_its_payoff():
    greeks = american_put(81, lower=70, upper=125).greeks()
    assert (greeks.value, greeks.delta, greeks.gamma) == approx((19, -1, 0), abs=1e-6)
    assert greeks.vega == greeks.volga == greeks.vanna == greeks.theta == greeks.rho == greeks.dividend_rho == 0


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "level"), [(ql.Barrier.DownIn, 90), (ql.Barrier.UpIn, 105)])
def test_an_american_knock_in_is_that_of_quantlibs_tree(kind, level):
    barriers = {"lower": level, "upper": math.inf} if level < 100 else {"lower": 0, "upper": level}
    option = american_put(100, knock="in", **barriers)
    tree = ql.BarrierOption(kind, level, 0, ql.PlainVanillaPayoff(ql.Option.Put, 100), option.exercise())
    tree.setPricingEngine(ql.BinomialCRRBarrierEngine(Market(100, 0.06, 0.0).process(), 3000))
    assert option.NPV() == approx(tree.NPV(), abs=2e-3)
    assert option.errorEstimate() < 2e-3


def test_an_american_knock_in_that_has_been_touched_is_the_american_vanilla():
    vanilla = american_put(100, lower=0, upper=math.inf).NPV()
    assert american_put(100, knock="in", touched="lower").NPV() == vanilla > american_put(100, knock="in").NPV()


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_carries_from_spot_date_to_delivery(engine):
    calendar, market = ql.TARGET(), Market(rate=0.4, dividend=0.04)
    lag = {"settlement_days": 2, "settlement_calendar": calendar}
    option = option_on(engine, market, 10, lower=0, upper=math.inf, **lag)
    start, delivery = (BASIS.yearFraction(TODAY, calendar.advance(TODAY + day, 2, ql.Days)) for day in (0, 10))
    assert delivery - start == approx(12 / 365)

    def black(rate=0.4, dividend=0.04):
        forward = 100 * math.exp((rate - dividend) * (delivery - start))
        return ql.blackFormula(ql.Option.Call, 100, forward, 0.2 * math.sqrt(10 / 365), math.exp(-rate * delivery))

    assert option.NPV() == approx(black(), abs=1e-3)
    rho = option.rho() + (option.qrho() if engine == "QuantoEngine" else 0)  # whose two rates are one curve here
    assert rho == approx((black(rate=0.401) - black(rate=0.399)) / 0.002, rel=2e-3)
    assert option.dividendRho() == approx((black(dividend=0.041) - black(dividend=0.039)) / 0.002, rel=2e-3)


@pytest.mark.parametrize("lag", [{}, {"settlement_days": 2, "settlement_calendar": ql.TARGET()}])
@pytest.mark.parametrize("local", [False, True])
def test_recalculate_reads_a_market_that_changed_in_silence(lag, local):
    def option_with(vol):
        spot, rates, dividends = Market().handles()
        vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), ql.QuoteHandle(vol), BASIS))
        process = ql.BlackScholesMertonProcess(spot, dividends, rates, vols)
        option = option_on("TermStructureEngine", Market(), 30, **lag)
        option.setPricingEngine(
            dbl.FiniteDifferenceEngine(process, 20, 50, True) if local else dbl.SmileEngine(process)
        )
        return option

    option, settings = option_with(vol := ql.SimpleQuote(0.2)), ql.ObservableSettings.instance()
    before = option.NPV()
    settings.disableUpdates(False)
    try:
        vol.setValue(0.3)
    finally:
        settings.enableUpdates()
    option.recalculate()
    assert before != option.NPV() == option_with(ql.SimpleQuote(0.3)).NPV()


def test_an_american_holder_chooses_between_the_payoff_and_the_rebate_that_todays_dividend_brings():
    exercise, market = ql.AmericanExercise(TODAY, TODAY + 180), Market(cash_dividends=[(0, 25)])
    for rebate, value, delta in (3.0, 10, 1), (12.0, 12, 0):
        option = option_on("FiniteDifferenceEngine", market, strike=90, rebate=rebate, exercise=exercise)
        assert (option.NPV(), option.delta(), option.theta()) == approx((value, delta, 0), abs=1e-6)


def test_the_reference_engine_says_when_a_window_makes_its_flat_curves_matter():
    spot, _, dividends = Market().handles()
    rates = ql.YieldTermStructureHandle(ql.ZeroCurve([TODAY, TODAY + 400], [0.01, 0.08], BASIS))
    process = ql.BlackScholesMertonProcess(spot, dividends, rates, Market().process().blackVolatility())
    option = option_on("ReferenceEngine", Market(), window=(TODAY, TODAY + 90))
    option.setPricingEngine(dbl.ReferenceEngine(process, digits=6))
    with pytest.warns(UserWarning, match="flattens the curves"):
        option.NPV()


@pytest.mark.slow
@pytest.mark.parametrize("engine", [*STEPPERS, "ReferenceEngine"])
def test_a_step_of_today_waits_for_todays_dividend(engine):
    """Barriers that are lowered by the dividend on its ex-date do not meet the price from before it."""
    market, terms = Market(118, cash_dividends=[(0, 5)]), {"barrier_steps": [(TODAY, 75, 115)]}
    expected = dbl.greeks(**BASE | {"lower": 75, "upper": 115}, spot=113)
    option = option_on(engine, market, **terms)
    assert abs(option.NPV() - expected.value) <= option.errorEstimate() + 1e-12 < 0.1 * expected.value
    if engine in STEPPERS:
        assert (option.delta(), option.theta()) == approx((expected.delta, expected.theta), rel=5e-3)
    assert option_on(engine, market._replace(spot=84), **terms).NPV() == 0  # It drops through the old level.


@pytest.mark.parametrize("expiry", [0.0, 0.1])
@pytest.mark.parametrize("knock", ["out", "in", "kiko"])
@pytest.mark.parametrize(("spot", "levels"), [(118, (75, 115)), (84, (75, 115)), (122, (75, 130)), (100, (96, 130))])
def test_a_step_and_a_dividend_now_are_the_limit_of_those_a_moment_away(expiry, knock, spot, levels):
    def value(time):
        trade = BASE | {"spot": spot, "strike": 70, "knock": knock, "rebate": 1, "expiry": expiry + time}
        return dbl.price(**trade, barrier_steps=[(time, *levels)], cash_dividends=[(time, 5)])

    assert value(0.0) == approx(value(1e-9), abs=1e-6)


def test_a_step_waits_for_the_dividend_on_the_day_of_expiry(monkeypatch):
    monkeypatch.setattr(ql.Settings.instance(), "includeReferenceDateEvents", True)
    market = Market(118, cash_dividends=[(0, 5)])
    assert option_on("TermStructureEngine", market, days=0, barrier_steps=[(TODAY, 75, 115)]).NPV() == 13


def test_dividends_may_be_an_iterator_when_a_step_is_due_today():
    trade = BASE | {"spot": 118, "barrier_steps": [(0, 75, 115)]}
    expected = dbl.price(**BASE | {"lower": 75, "upper": 115}, spot=113)
    assert dbl.price(**trade, cash_dividends=iter([(0, 5)])) == approx(expected, abs=1e-8)


@pytest.mark.slow
@on_steppers
@pytest.mark.parametrize(
    ("basis", "terms"),
    [
        (BASIS, {"settlement_days": 2, "settlement_calendar": ql.WeekendsOnly()}),
        (ql.Business252(ql.WeekendsOnly()), {}),
    ],
)
def test_the_rhos_accrue_on_the_days_that_interest_does(engine, basis, terms):
    class OnBasis(Market):
        def handles(self):
            curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, x, basis)) for x in (self.rate, self.dividend))
            return super().handles()[0], *curves

    def no_touch(rate=0.3, dividend=0.04):
        market = OnBasis(100.0, rate, dividend, 0.15)
        return option_on(engine, market, days=14, lower=90, upper=102, payoff="cash", **terms)

    option, step = no_touch(), 1e-4
    assert option.rho() == approx((no_touch(rate=0.3 + step).NPV() - option.NPV()) / step, rel=2e-3)
    assert option.dividendRho() == approx((no_touch(dividend=0.04 + step).NPV() - option.NPV()) / step, rel=2e-3)

"""Reading real QuantLib markets: process types, curves, surfaces, day counters and reference dates."""

import math
import warnings

import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests.plugin.markets import (
    ACT365,
    EXPIRY,
    GREEK_METHODS,
    IN,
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

MIXED = (ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis), ql.Business252(ql.TARGET()))
PROCESSES = {
    "BlackScholesMertonProcess": (lambda m: (m.spots, m.dividends, m.rates, m.vols), 0.02),
    "GeneralizedBlackScholesProcess": (lambda m: (m.spots, m.dividends, m.rates, m.vols), 0.02),
    "GarmanKohlagenProcess": (lambda m: (m.spots, m.dividends, m.rates, m.vols), 0.02),
    "BlackScholesProcess": (lambda m: (m.spots, m.rates, m.vols), 0.0),
    "BlackProcess": (lambda m: (m.spots, m.rates, m.vols), 0.05),
}


def smile():
    dates = [TODAY + 91, TODAY + 365]
    vols = ql.Matrix([[0.30, 0.26], [0.21, 0.20], [0.17, 0.18]])
    return ql.BlackVarianceSurface(TODAY, ql.TARGET(), dates, [70.0, 100.0, 130.0], vols, ACT365)


def flattened(market, strike=100.0):
    years = TRADE["expiry"]
    return {
        "rate": -math.log(market.rates.discount(EXPIRY)) / years,
        "dividend": -math.log(market.dividends.discount(EXPIRY)) / years,
        "vol": math.sqrt(market.vols.blackVariance(EXPIRY, strike) / years),
    }


@pytest.mark.parametrize("name", PROCESSES)
def test_every_black_scholes_process(market, name):
    arguments, dividend = PROCESSES[name]
    option = make(dbl.AnalyticEngine(getattr(ql, name)(*arguments(market))))
    assert option.NPV() == approx(exact(dividend=dividend), abs=1e-12)


@pytest.mark.filterwarnings("ignore:.*at one strike")
def test_a_bootstrapped_curve_and_a_surface_are_followed_as_their_quotes_move(market, engine):
    quotes = [ql.SimpleQuote(rate) for rate in (0.030, 0.034, 0.041)]
    helpers = [
        ql.DepositRateHelper(
            ql.QuoteHandle(quote), ql.Period(months, ql.Months), 2, ql.TARGET(), ql.Following, False, ql.Actual360()
        )
        for quote, months in zip(quotes, (1, 4, 12), strict=True)
    ]
    market.rates.linkTo(ql.PiecewiseLogCubicDiscount(0, ql.TARGET(), helpers, ql.Actual360()))
    market.vols.linkTo(smile())
    option = make(engine, payoff=ql.PlainVanillaPayoff(ql.Option.Call, 92.0))
    values = set()
    for rate in (0.041, 0.05, 0.06):
        quotes[2].setValue(rate)
        values.add(option.NPV())
        assert option.NPV() == approx(exact(strike=92.0, **flattened(market, 92.0)), abs=1e-12)
    assert len(values) == 3


@pytest.mark.filterwarnings("ignore:.*at one strike")
def test_a_smile_is_read_where_the_payoff_turns_or_else_at_spot(market, engine):
    market.vols.linkTo(smile())
    market.spot.setValue(95.0)
    squared = make(engine, payoff="call", strike=110.0**2, power=2)
    assert squared.NPV() == approx(exact(spot=95.0, strike=110.0**2, power=2, **flattened(market, 110.0)), rel=1e-11)
    no_touch = make(engine, payoff="cash")
    assert no_touch.NPV() == approx(exact(spot=95.0, payoff="cash", **flattened(market, 95.0)), abs=1e-13)


@pytest.mark.filterwarnings("ignore:.*at one strike")
@pytest.mark.parametrize("knock", [OUT, IN])
@pytest.mark.parametrize(("side", "strike"), [(ql.Option.Call, 0.0), (ql.Option.Call, 1e-8), (ql.Option.Put, 1e10)])
def test_a_strike_that_does_not_bear_on_the_payment_is_not_where_the_smile_is_read(market, knock, side, strike):
    market.vols.linkTo(smile())
    expected = exact(payoff="cash", knock=knock, **flattened(market))
    for kind in (dbl.AnalyticEngine, dbl.BinaryEngine, dbl.ReferenceEngine):
        option = make(kind(market.process), knock, payoff=ql.CashOrNothingPayoff(side, strike, 1.0))
        assert option.NPV() == approx(expected, abs=1e-13)


@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, dbl.TermStructureEngine, dbl.FiniteDifferenceEngine])
def test_an_engine_that_reads_one_strike_says_once_that_the_smile_matters(market, kind):
    engine = kind(market.process)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make(engine).NPV()
        assert not caught
        market.vols.linkTo(smile())
        make(engine).NPV()
        make(engine, payoff="cash").NPV()
    assert ["SmileEngine" in str(warning.message) and warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("quote", ["spot", "rate", "dividend", "vol"])
def test_quantlibs_null_is_not_taken_for_a_number(market, engine, quote):
    getattr(market, quote).setValue(ql.nullDouble())
    with pytest.raises((ValueError, RuntimeError), match=r"cannot read|null"):
        make(engine).NPV()


@pytest.mark.parametrize("term", ["lower", "rebate", "expiry_fixing", "rebate_upper"])
def test_quantlibs_null_is_not_taken_for_a_term(term):
    with pytest.raises(ValueError, match=f"{term} is QuantLib's null"):
        make(**{term: ql.nullDouble()})


@pytest.mark.parametrize("lags", [(0, 0, 0), (2, 1, 0), (0, 2, 2)])
def test_in_plus_out_is_quantlibs_vanilla_on_any_day_counters_and_reference_dates(lags):
    market = FlatMarket(day_counters=MIXED, lags=lags)
    engine, whole = dbl.AnalyticEngine(market.process), vanilla(market.process, PUT)
    parts = make(engine, payoff=PUT), make(engine, payoff=PUT, knock=IN)
    assert parts[0].NPV() == approx(exact(payoff="put", **flattened(market)), abs=1e-12)
    for result in ("NPV", "delta", "gamma", "vega", "rho", "dividendRho"):
        assert sum(getattr(part, result)() for part in parts) == approx(getattr(whole, result)(), abs=1e-10), result


@pytest.mark.parametrize("payment_date", [None, EXPIRY + 40])
def test_each_greek_is_the_slope_in_the_users_own_quote(payment_date):
    market = FlatMarket(day_counters=MIXED, lags=(2, 1, 0))
    option = make(dbl.AnalyticEngine(market.process), rebate=1.5, upper_growth=0.1, payment_date=payment_date)

    def slope(result, quote, step):
        centre, sides = quote.value(), []
        for level in (centre + step, centre - step):
            quote.setValue(level)
            sides.append(result())
        quote.setValue(centre)
        return (sides[0] - sides[1]) / (2 * step)

    for greek, result, quote, step in [
        (option.delta, option.NPV, market.spot, 1e-4),
        (option.gamma, option.delta, market.spot, 1e-4),
        (option.vega, option.NPV, market.vol, 1e-6),
        (option.rho, option.NPV, market.rate, 1e-6),
        (option.dividendRho, option.NPV, market.dividend, 1e-6),
        (option.vanna, option.vega, market.spot, 1e-4),
        (option.volga, option.vega, market.vol, 1e-6),
    ]:
        assert greek() == approx(slope(result, quote, step), rel=1e-6), greek.__name__


@pytest.mark.parametrize("payment_date", [None, EXPIRY + 40])
@pytest.mark.parametrize("lags", [(0, 0, 0), (2, 1, 5)])
def test_theta_per_day_is_the_slope_in_the_evaluation_date(lags, payment_date):
    market = FlatMarket(day_counters=(ql.Actual360(), ACT365, ql.Actual360()), lags=lags)
    option = make(dbl.AnalyticEngine(market.process), rebate=1.5, upper_growth=0.1, payment_date=payment_date)
    theta, per_day, values = option.theta(), option.thetaPerDay(), {}
    for days in (-2, -1, 1, 2):
        move_to(TODAY + days)
        values[days] = option.NPV()
    assert per_day == approx((8 * (values[1] - values[-1]) - values[2] + values[-2]) / 12, rel=1e-6)
    assert theta == approx(365 * per_day)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, dbl.KunitomoIkedaEngine, dbl.PelsserEngine, dbl.ReferenceEngine])
def test_the_exact_engines_give_the_references_greeks_and_an_honest_error(market, kind):
    option = make(kind(market.process), rebate=2.0)
    expected = dbl.reference.greeks(**TRADE, rebate=2.0, digits=20)
    assert abs(option.NPV() - expected.value) <= option.errorEstimate() < 1e-10
    for greek, method in GREEK_METHODS.items():
        assert getattr(option, method)() == getattr(option.greeks(), greek)
        assert getattr(option, method)() == approx(float(getattr(expected, greek)), rel=1e-9), greek


def test_an_unreadable_market_is_named(market, engine):
    option = make(engine)
    market.vols.linkTo(ql.BlackVarianceCurve(TODAY, [TODAY + 30], [0.2], ACT365))
    with pytest.raises(RuntimeError, match=r"volatility on 2027-07-05: .*past max curve date"):
        option.NPV()
    market.dividends.linkTo(None)
    with pytest.raises(RuntimeError, match=r"dividend curve .*empty Handle"):
        option.NPV()
    market.rates.linkTo(ql.FlatForward(EXPIRY + 1, 0.05, ACT365))
    with pytest.raises(RuntimeError, match="risk-free curve"):
        option.NPV()
    market.spots.linkTo(None)
    with pytest.raises(RuntimeError, match="spot: empty Handle"):
        option.NPV()


def test_a_negative_volatility_is_not_taken_for_its_size(market, engine):
    market.vol.setValue(-0.2)
    with pytest.raises(ValueError, match=r"vol .* -0\.2"):
        make(engine).NPV()


@pytest.mark.parametrize("quote", ["spot", "rate", "dividend", "vol"])
def test_a_quote_that_is_not_a_number_is_an_error(market, engine, quote):
    getattr(market, quote).setValue(math.nan)
    with pytest.raises(ValueError, match="nan"):
        make(engine).NPV()

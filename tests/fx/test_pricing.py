"""`market=`, wherever a trade is priced, solved for or drawn."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from matplotlib.figure import Figure

import ql_dbarrier as dbl
from ql_dbarrier._arrays.mixing import _best_weight
from tests.fx.markets import DATE, FLAT, MILD, NO_LAG, black, euro, managed, yen

NO_TOUCH = {"payoff": "DNT", "lower": 1.04, "upper": 1.16, "expiry": "6M"}
NUMBERS = {"spot": 1.1, "rate": 0.04, "dividend": 0.015, "vol": 0.1}


def day(count):
    return DATE + datetime.timedelta(count)


@pytest.fixture(autouse=True)
def _on_the_markets_date():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(DATE)
        yield


def option(engine, expiry, rebate=0.0, payoff=None, upper=1.16, **keywords):
    payoff = payoff or ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0)
    exercise = ql.EuropeanExercise(ql.Date.from_date(expiry))
    made = dbl.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 1.04, upper, rebate, payoff, exercise, **keywords)
    made.setPricingEngine(engine)
    return made


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "black_scholes"])
@pytest.mark.parametrize(
    ("dated", "in_years"),
    [
        ({}, {}),
        ({"knock": "kiko", "rebate": 0.01}, {}),
        ({"window": (day(30), "120D")}, {"window": (30 / 365, 120 / 365)}),
        ({"barrier_steps": {day(73): (1.0, 1.2)}}, {"barrier_steps": [(0.2, 1.0, 1.2)]}),
        (
            {"monitoring_dates": pd.to_datetime([day(-5), day(73), day(146)])},
            {"monitoring_dates": None, "monitoring": 2},
        ),
    ],
)
def test_flat_quotes_give_black_and_scholes(dated, in_years, method):
    trade = {"strike": 1.08, "lower": 1.04, "upper": 1.18, **dated}
    found = dbl.greeks(market=euro(FLAT, **NO_LAG), expiry=day(146), method=method, **trade)
    exact = dbl.greeks(expiry=0.4, **NUMBERS, **trade | in_years)
    assert found.value == pytest.approx(exact.value, abs=found.error + 1e-7)
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(found, name) == pytest.approx(getattr(exact, name), rel=0.01, abs=2e-4), name


def test_listed_checks_need_no_market():
    trade = {"strike": 1.08, "lower": 1.04, "upper": 1.18, "expiry": 0.4, **NUMBERS}
    listed = dbl.price(monitoring_dates=[[0.4, 0.2], None, [0.1, 0.2, 0.3, 0.4]], **trade)
    assert listed == pytest.approx(dbl.price(monitoring=[2, None, 4], **trade), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("mixing", [None, 0.7])
@pytest.mark.parametrize("make", [euro, yen, managed])
def test_vanillas_are_those_of_the_surface(make, mixing):
    market, expiries = make(mixing=mixing), ["1M", "2M", "3M", "1Y"]
    strikes = np.array([[market.strike(expiry, delta) for expiry in expiries] for delta in (-0.15, "atm", 0.15)])
    values, roots = dbl.price(market=market, lower=0, strike=strikes, expiry=expiries), np.sqrt(market.years(expiries))
    low, high = (
        market.discount(expiries)
        * black(1, market.forward(expiries), strikes, (market.vol(expiries, strikes) + miss) * roots)
        for miss in (-1e-4, 1e-4)
    )
    assert ((low < values) & (values < high)).all()


@pytest.mark.slow
@pytest.mark.parametrize("payment", [None, "2027-08-12", "2027-12-01"])
def test_the_spot_lag_and_delivery_are_those_of_the_other_engines(payment):
    today, counter, calendar = ql.Date.from_date(DATE), ql.Actual365Fixed(), ql.TARGET()
    rates = ql.SimpleQuote(0.015), ql.SimpleQuote(0.2)
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, ql.QuoteHandle(rate), counter)) for rate in rates)
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, calendar, 0.1, counter))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(1.1)), *curves, vol)
    market, expiry = euro(FLAT | {"rate": 0.2}, calendar=calendar), datetime.date(2027, 8, 12)
    terms = {"rebate": 0.3, "upper": 1.25, "payment_date": payment}
    lag = {"settlement_days": 2, "settlement_calendar": calendar}
    expected = option(dbl.TermStructureEngine(process), expiry, **terms, **lag)
    found = dbl.greeks(market=market, **NO_TOUCH | terms | {"expiry": expiry}, tolerance=5e-5)
    assert found.value == pytest.approx(expected.NPV(), abs=5e-5)
    for rate, rho in zip(rates, (found.dividend_rho, found.rho), strict=True):
        before = expected.NPV()
        rate.setValue(rate.value() + 1e-5)
        assert rho == pytest.approx((expected.NPV() - before) / 1e-5, abs=1e-3)
    assert option(dbl.SmileEngine(market, tolerance=5e-5), expiry, **terms, **lag).NPV() == pytest.approx(found.value)


def test_the_morning_of_expiry():
    market, trade = euro(FLAT, "2027-03-09 02:00"), {"payoff": "DNT", "lower": 1.04, "upper": 1.101}
    found = dbl.greeks(market=market, expiry=DATE, **trade)
    exact = dbl.greeks(spot=1.1, rate=0, vol=0.1, expiry=8 / 8760, **trade)
    assert (found.value, found.delta) == pytest.approx((exact.value, exact.delta), rel=1e-3)
    assert option(dbl.SmileEngine(market), DATE, upper=1.101).delta() == found.delta
    after = dbl.greeks(market=euro(FLAT, "2027-03-09 11:00"), expiry=DATE, **trade)
    assert (after.value, after.delta) == (pytest.approx(math.exp(-0.04 * 2 / 365)), 0)


@pytest.mark.parametrize("time", ["02:00", "15:00"])
@pytest.mark.parametrize(
    "dates",
    [
        {"window": (DATE, day(20))},
        {"window": (day(1), day(30))},
        {"monitoring_dates": [DATE, day(10), day(30)]},
        {"barrier_steps": [(DATE, 1.07, 1.13), (day(9), 1.06, 1.14)]},
    ],
)
def test_instruments_and_keywords_read_dates_alike(time, dates):
    market = euro(date=f"{DATE} {time}")
    expected = dbl.price(market=market, **NO_TOUCH | {"expiry": day(30), "upper": 1.103}, **dates)
    assert option(dbl.SmileEngine(market), day(30), upper=1.103, **dates).NPV() == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("make", [euro, yen])
def test_greeks_are_those_of_moving_the_quotes(make):
    market = make(mixing=0.5)
    trade = {"payoff": "put", "strike": market.spot, "lower": 0.85 * market.spot, "expiry": "1Y", "tolerance": 5e-5}

    def slope(on, keys, step):
        up, down = (dbl.price(market=on.bumped(dict.fromkeys(keys, each)), **trade) for each in (step, -step))
        return (up - down) / (2 * step)

    greeks, rates = dbl.greeks(market=market, **trade), market.with_dividends()
    assert greeks.delta == pytest.approx(slope(market, ["spot"], 1e-3 * market.spot), rel=5e-3)
    for name, column in (("vega", "atm"), ("rho", "rate"), ("dividend_rho", "dividend")):
        expected = slope(rates, [(tenor, column) for tenor in market.tenors], 1e-3)
        assert getattr(greeks, name) == pytest.approx(expected, rel=0.01), name


@pytest.mark.parametrize("where", [lambda: {"market": euro(FLAT)}, lambda: NUMBERS])
def test_greeks_take_a_column_of_products(where):
    trades = {"payoff": ["DNT", "DOT"], "lower": 1.04, "upper": 1.16, "expiry": 0.2, **where()}
    assert dbl.greeks(**trades).value == pytest.approx(
        [dbl.price(**trades | {"payoff": each}) for each in ("DNT", "DOT")]
    )


def test_a_book_on_several_markets():
    markets = {"EURUSD": euro(mixing=0.6), "USDJPY": yen()}
    book = pd.DataFrame(
        {
            "pair": ["EURUSD", "USDJPY", "EURUSD", "GBPUSD", "EURUSD"],
            "lower": [1.04, 135, 1.04, 1.2, 1.0],
            "expiry": pd.to_datetime(["2027-06-01", "2027-09-01", "2030-01-01", "2027-06-01", "2028-01-03"]),
        },
        index=list("abcde"),
    )
    with pytest.warns(RuntimeWarning, match="2 of 5.*beyond the last tenor of EURUSD, 2Y.*label 'c'"):
        values = dbl.price(
            market=book.pair.map(markets), payoff="DNT", lower=book.lower, expiry=book.expiry, threads=3, errors="nan"
        )
    assert list(values.index[values.isna()]) == ["c", "d"]
    for row in book.loc[["e", "b", "a"]].itertuples():
        alone = pickle.loads(pickle.dumps(markets[row.pair]))
        assert values[row.Index] == dbl.price(market=alone, payoff="DNT", lower=row.lower, expiry=row.expiry)


@pytest.mark.parametrize("as_array", [False, True])
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"spot": 1.1}, "spot and market cannot both be given"),
        ({"dividend": 0.0}, "dividend and market"),
        ({"model": dbl.Heston(0.01, 1, 0.01, 0.2, 0)}, "give the model to FxMarket"),
        ({"market": "EURUSD"}, "market must be an FxMarket"),
        ({"expiry": "2027-03-08"}, "must not be before the market's date"),
        ({"expiry": "soon"}, "expiry must be a date"),
        ({"lower_growth": 0.01}, "lower_growth cannot be priced on the smile"),
        ({"method": "haug"}, "method must be auto or"),
        ({"monitoring_dates": ["1Y"]}, "must not be after expiry"),
        ({"monitoring_dates": []}, "one or more times"),
        ({"monitoring_dates": ["1M"], "monitoring": "daily"}, "cannot be given together"),
        ({"payment_date": "1M"}, "payment_date must not be before expiry"),
        ({"payment_date": "2Y"}, "beyond the last tenor"),
        ({"market": None, "expiry": 0.5, "payment_date": "1Y", **NUMBERS}, "only with a market"),
    ],
)
def test_refusals(terms, message, as_array):
    with pytest.raises(ValueError, match=message):
        dbl.price(**{"market": euro(FLAT), **NO_TOUCH, "cash": [1, 2] if as_array else 1, **terms})


@pytest.mark.slow
@pytest.mark.parametrize("mixing", [None, 0.6])
def test_solvers(mixing):
    market = euro(mixing=mixing)
    ((lower, upper),) = dbl.implied_corridors(0.2, market=market, payoff="DNT", expiry="3M")
    assert dbl.price(market=market, payoff="DNT", lower=lower, upper=upper, expiry="3M") == pytest.approx(0.2, abs=1e-5)
    barriers = dbl.implied_barriers(0.2, market=market, side="upper", payoff="DNT", lower=lower, expiry="3M")
    assert barriers == pytest.approx([upper], abs=1e-5)
    vanilla = {"market": market, "lower": 0, "strike": 1.05, "expiry": "3M"}
    assert dbl.implied_vols(dbl.price(**vanilla), **vanilla) == pytest.approx([market.vol("3M", 1.05)], abs=2e-5)


def test_a_corridor_under_a_large_carry():
    trade = {"market": managed(), "payoff": "DNT", "expiry": "3M"}
    ((lower, upper),) = dbl.implied_corridors(0.2, **trade)
    assert dbl.price(lower=lower, upper=upper, **trade) == pytest.approx(0.2, abs=1e-5)


def test_touch_probabilities():
    barriers = {"lower": 1.04, "upper": [1.16, 1.2]}
    found = dbl.touch_probabilities(market=euro(FLAT, **NO_LAG), expiry=day(146), **barriers)
    exact = dbl.touch_probabilities(expiry=0.4, **NUMBERS, **barriers)
    assert np.array([found.lower, found.upper]) == pytest.approx(np.array([exact.lower, exact.upper]), abs=1e-4)


def test_vanna_volga_takes_the_quotes_from_the_market():
    quotes = {"tenor": [day(146)], "rate": 0.04, "dividend": 0.015, "atm": 0.1, "rr25": -0.01, "bf25": 0.003}
    market, kind = euro(quotes, butterfly="smile", **NO_LAG), ql.DeltaVolQuote

    def handle(number):
        return ql.QuoteHandle(ql.SimpleQuote(number))

    three = (
        kind(handle(0.1), kind.Spot, 0.4, kind.AtmDeltaNeutral),
        *(kind(delta, handle(vol), 0.4, kind.Spot) for delta, vol in ((-0.25, 0.108), (0.25, 0.098))),
    )
    curves = (ql.FlatForward(ql.Date.from_date(DATE), rate, ql.Actual365Fixed()) for rate in (0.04, 0.015))
    by_hand = dbl.VannaVolgaEngine(
        *map(ql.DeltaVolQuoteHandle, three), handle(1.1), *map(ql.YieldTermStructureHandle, curves)
    )
    found, expected = (option(engine, day(146)) for engine in (dbl.VannaVolgaEngine(market), by_hand))
    assert (found.NPV(), found.vega()) == pytest.approx((expected.NPV(), expected.vega()), rel=1e-5)
    assert dbl.price(market=market, method="vanna_volga", **NO_TOUCH | {"expiry": day(146)}) == found.NPV()


def test_engines_refuse_what_the_market_would_override():
    market = euro()
    with pytest.raises(ValueError, match="takes no mixing beside an FxMarket"):
        dbl.SmileEngine(market, mixing=0.5)
    with pytest.raises(ValueError, match="settlement_days are 1, but the market's are 2"):
        option(dbl.SmileEngine(market), day(30), settlement_days=1, settlement_calendar=ql.TARGET()).NPV()
    with pytest.raises(ValueError, match="beyond the last tenor"):
        option(dbl.SmileEngine(market), day(900)).NPV()
    with pytest.raises(ValueError, match="the market is for 2027-03-10"):
        option(dbl.SmileEngine(market.rolled()), day(30)).NPV()


def test_an_expired_option_waits_for_its_payment():
    waiting = option(dbl.SmileEngine(euro(FLAT)), day(-1), payment_date=day(1), expiry_fixing=1.1)
    assert waiting.NPV() == pytest.approx(math.exp(-0.04 / 365))


@pytest.mark.slow
def test_mixing_is_recovered_from_touch_prices():
    weights = [0.3, 0.3, 0.3, 0.55, 0.55, 0.8, 0.8]
    trades = {"payoff": ["DNT", "DOT", "DNT", "DNT"], "expiry": ["1M", "6M", "5M", "1Y"]}
    trades |= {"lower": [1.08, 1.04, 1.02, 1.0], "upper": [1.12, 1.16, 1.18, 1.2]}
    fit = dbl.calibrate_mixing(dbl.price(market=euro(MILD | {"mixing": weights}), **trades), market=euro(), **trades)
    assert fit.market.mixing == pytest.approx(weights, abs=5e-3)
    assert fit.error < 1e-4
    assert list(fit.to_frame().tenor) == ["1M", "6M", "6M", "1Y"]


@pytest.mark.parametrize("turn", [0.3, 0.35, 0.6])
@pytest.mark.parametrize("start", [0.15, 0.5, 1.2])
def test_a_weight_is_found_where_the_value_turns(turn, start):
    def misses(weight):
        return np.array([0.02 * (math.cos(weight - turn) - math.cos(0.15 - turn))])

    assert abs(misses(_best_weight(misses, start, "1Y"))[0]) < 1e-6


def test_quoted_prices_broadcast_and_keep_their_labels():
    trade = NO_TOUCH | {"expiry": "3M"}
    middle = dbl.price(market=euro(mixing=0.4), **trade)
    fit = dbl.calibrate_mixing([middle - 0.01, middle + 0.01], market=euro(), **trade)
    assert fit.misses == pytest.approx([0.01, -0.01], abs=1e-4)
    lower = pd.Series({"near": 1.06, "far": 1.04})
    with pytest.raises(ValueError, match="different indexes"):
        dbl.calibrate_mixing(pd.Series({"far": 0.6, "near": 0.5}), market=euro(), **trade | {"lower": lower})


def test_a_touch_price_out_of_reach_is_reported():
    fit = dbl.calibrate_mixing(0.2, market=euro(), **NO_TOUCH)
    assert set(fit.market.mixing) == {0.0}
    assert fit.misses == pytest.approx([dbl.price(market=euro(), **NO_TOUCH) - 0.2])
    with pytest.raises(ValueError, match="up to 6M cannot set a mixing weight"):
        dbl.calibrate_mixing(0.02, market=euro(), lower=0, strike=1.1, expiry="6M")


@pytest.mark.parametrize(
    ("against", "span", "last"),
    [
        ("spot", (1.08, 1.12), lambda market: {"market": market.bumped({"spot": 0.02})}),
        ("time", (0, 0.2), lambda market: {"market": market.rolled(73)}),
        ("expiry", (0.3, 0.7), lambda market: {"expiry": 0.7}),
        ("vol", (0.09, 0.11), lambda market: {"market": euro(FLAT | {"atm": 0.11})}),
    ],
)
def test_plot(against, span, last):
    trade = NO_TOUCH | {"market": euro(FLAT), "expiry": day(146), "monitoring_dates": [day(30), day(100)]}
    figure = dbl.plot(against=against, span=span, points=3, show=["value", "touch"], figure=Figure(), **trade)
    expected = dbl.price(**trade | last(trade["market"]))
    assert figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(expected, abs=1e-5)
    assert "EURUSD on 2027-03-09, local volatility" in figure.get_suptitle()

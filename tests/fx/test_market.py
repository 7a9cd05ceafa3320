"""Dates, conventions, bad input, and the market as an object."""

import datetime
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.fx.markets import DATE, FLAT, MILD, YEN, black, changed, euro, managed, yen


@pytest.mark.parametrize(
    ("pair", "today", "spot_date"),
    [
        ("EURUSD", "2027-03-11", "2027-03-15"),  # over a weekend
        ("EURUSD", "2027-01-15", "2027-01-19"),  # a US holiday on the day between counts
        ("USDMXN", "2027-01-15", "2027-01-20"),  # but not against the peso
        ("EURGBP", "2027-01-14", "2027-01-19"),  # no cross settles on a US holiday
        ("USDJPY", "2027-02-10", "2027-02-16"),  # a Japanese holiday, then a US one
        ("USDCAD", "2027-03-09", "2027-03-10"),
        ("USDTRY", "2027-03-23", "2027-03-24"),
    ],
)
def test_spot_dates(pair, today, spot_date):
    assert str(dbl.FxMarket(pair, today, 1.0, FLAT).spot_date) == spot_date


@pytest.mark.parametrize(
    ("today", "tenor", "expiry", "delivery"),
    [
        ("2027-03-12", "ON", "2027-03-15", "2027-03-17"),
        ("2026-12-31", "O/N", "2027-01-04", "2027-01-06"),  # nothing expires on 1 January
        ("2027-03-09", "2W", "2027-03-23", "2027-03-25"),
        ("2027-03-09", "1M", "2027-04-08", "2027-04-12"),  # delivery moves off a Sunday, and expiry follows
        ("2027-02-24", "1M", "2027-03-29", "2027-03-31"),  # from the end of a month to the end of the next
        ("2027-04-27", "1M", "2027-05-26", "2027-05-28"),  # the following day would be in June
        ("2027-03-09", ql.Period("1Y"), "2028-03-09", "2028-03-13"),
        ("2027-03-09", np.datetime64("2027-07-01"), "2027-07-01", "2027-07-06"),
    ],
)
def test_expiries_and_deliveries(today, tenor, expiry, delivery):
    market = euro(FLAT, today)
    assert (str(market.expiry_date(tenor)), str(market.delivery_date(tenor))) == (expiry, delivery)


def test_a_given_calendar_is_copied():
    calendar = ql.BespokeCalendar("desk")
    calendar.addHoliday(ql.Date(10, 3, 2027))
    market = euro(FLAT, calendar=calendar)
    calendar.addHoliday(ql.Date(12, 3, 2027))
    assert pickle.loads(pickle.dumps(market)).rolled().spot_date == market.spot_date == datetime.date(2027, 3, 12)
    assert euro(FLAT, "2027-02-10", calendar="TARGET+JPY").spot_date == datetime.date(2027, 2, 15)


def test_forwards_run_from_spot_to_delivery():
    market = euro()
    years = (market.delivery_date("3M") - market.spot_date).days / 365
    assert market.forward("3M") == pytest.approx(1.1 * math.exp((0.04 - 0.021) * years), rel=1e-14)
    assert market.discount("3M") == pytest.approx(math.exp(-0.04 * years - 0.041 * 2 / 365), rel=1e-14)
    assert yen().forward(YEN["tenor"]) == pytest.approx(150 + np.array(YEN["points"]) / 100, rel=1e-14)
    assert yen().bumped({("3M", "points"): 10, "spot": 1}).forward("3M") == pytest.approx(149.8, rel=1e-14)


@pytest.mark.parametrize(
    ("date", "cut", "hours"),
    [
        ("2027-03-09T02:00", None, 8),
        ("2027-03-09T07:00Z", None, 8),
        ("2027-07-09T07:00+00:00", "New York", 7),
        (pd.Timestamp("2027-03-09 09:00", tz="Asia/Tokyo"), "Tokyo", 6),
        (datetime.datetime(2027, 3, 9), datetime.time(15), 15),
        (pd.Timestamp("2027-03-09"), None, 0),
        ("2027-03-09 16:00", "10:00", -6),
    ],
)
def test_time_of_day(date, cut, hours):
    market = euro(date=date, cut=cut)
    today = pd.Timestamp(date).date()
    assert market.years(today) * 8760 == pytest.approx(max(hours, 0))
    assert market.years("1W") * 8760 == pytest.approx(168 + hours)
    assert market.atm_vol("ON") == pytest.approx(0.09, abs=1e-7)


def test_it_says_its_conventions():
    assert euro().conventions[:5] == ("broker", False, "1Y", "straddle", 2)
    text = repr(yen(weekend_weight=0.2))
    for words in (
        "spot deltas up to 1Y",
        ", premium-adjusted",
        "brokers' strangles",
        "T+2",
        "Japan",
        "pip is 0.01",
        "0.2",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"atm": 8}, "3M: atm is too large.*8% is 0.08"),
        ({"rr25": -0.6}, "3M: rr25 is too large"),
        ({"rate": 4}, "3M: rate is too large"),
        ({"atm": 0}, "3M: atm must be above zero"),
        ({"bf25": math.nan}, "3M: bf25 is missing"),
        ({"rr10": None}, "3M: rr10 is missing"),
        ({"dividend": ""}, "3M: dividend or points is missing"),
        ({"atm": "high"}, "3M: atm must be a number"),
        ({"bf25": math.inf}, "3M: bf25 must be a finite number"),
    ],
)
def test_a_bad_cell_names_its_tenor(cells, message):
    with pytest.raises(ValueError, match=message):
        euro(changed(MILD, "3M", **cells))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"quotes": FLAT | {"rr15": 0.0}}, "unknown column 'rr15'"),
        ({"quotes": FLAT | {"points": 3.0}}, "not both"),
        ({"quotes": FLAT | {"tenor": ["1W", "7D"]}}, "1W and 7D both expire"),
        ({"quotes": FLAT | {"tenor": ["2027-03-09"]}}, "2027-03-09: the tenor must expire after"),
        ({"quotes": FLAT | {"tenor": ["3Q"]}}, "tenor must be a date"),
        ({"quotes": FLAT | {"atm": [0.1, 0.1]}}, "1Y has none"),
        ({"quotes": FLAT | {"mixing": [0.5, None, 0.5]}}, "6M: mixing is missing"),
        ({"mixing": 60}, "60% is 0.6"),
        ({"butterfly": "fly"}, "butterfly must be broker or smile"),
        ({"premium_adjusted": "no"}, "premium_adjusted must be True"),
        ({"settlement_days": 1.5}, "settlement_days must be a whole number"),
        ({"calendar": "Atlantis"}, "calendar must be"),
        ({"cut": "teatime"}, "cut must be"),
        ({"date": "soon"}, "date must be a date"),
        ({"date": "2027-03-12", "quotes": FLAT | {"tenor": ["2027-03-13"]}, "weekend_weight": 0}, "weight of zero"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(ValueError, match=message):
        euro(**keywords)


@pytest.mark.parametrize("key", ["vol", ("4M", "atm"), ("3M", "rr5"), ("3M", "points"), ("3M", "mixing"), ("3M",)])
def test_an_unknown_key_is_named(key):
    with pytest.raises(ValueError, match="has no quote") as error:
        euro().bumped({key: 0.01})
    assert repr(key) in str(error.value)


@pytest.mark.parametrize(
    ("expiry", "message"),
    [("3Y", "beyond the last tenor"), ("40Y", "beyond"), (2.1, "beyond"), ("2027-03-08", "before")],
)
def test_no_extrapolation_in_time(expiry, message):
    with pytest.raises(ValueError, match=message):
        euro().vol(expiry, 1.1)


def test_a_frame_in_any_order_with_some_wings_unquoted():
    quotes = changed(MILD, "ON", rr10=None, bf10=None)
    frame = pd.DataFrame(quotes).set_index("tenor").iloc[::-1].assign(atm=lambda t: [f"{100 * x:g}%" for x in t.atm])
    assert euro(frame).vol("2M", 1.05) == euro(quotes).vol("2M", 1.05)


def test_a_roll_holds_the_quotes_by_tenor():
    quotes = MILD | {"tenor": ["2027-03-10", *MILD["tenor"][1:]]}
    rolled, later = euro(quotes).rolled(), euro({name: column[1:] for name, column in quotes.items()}, "2027-03-10")
    assert rolled.tenors == later.tenors
    assert rolled.vol("2M", 1.05) == pytest.approx(later.vol("2M", 1.05), abs=1e-10)


def test_it_never_changes_and_survives_pickling_and_threads():
    quotes, before = {name: list(column) for name, column in MILD.items()}, ql.Settings.instance().evaluationDate
    market = euro(quotes, mixing=0.6)
    quotes["atm"][0] = market.quotes["atm"][0] = 0.5
    with pytest.raises(AttributeError):
        market.spot = 2.0
    with ThreadPoolExecutor(4) as pool:
        vols = list(pool.map(lambda tenor: market.vol(tenor, 1.1), MILD["tenor"]))
    assert market.process.x0() == 1.1
    copy = pickle.loads(pickle.dumps(market))
    assert vols == list(copy.vol(MILD["tenor"], 1.1)) == list(euro().vol(MILD["tenor"], 1.1))
    assert (copy.model, copy.quotes) == (market.model, market.quotes)
    assert ql.Settings.instance().evaluationDate == before


def test_the_process_keeps_the_smile_where_variance_falls_at_a_fixed_strike():
    market = managed()
    surface, expiry = market.process.blackVolatility(), ql.Date.from_date(market.expiry_date("1Y"))
    strikes = np.linspace(40, 70, 7)
    assert [surface.blackVol(expiry, each) for each in strikes] == pytest.approx(market.vol("1Y", strikes), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("tenor", ["1W", "2M", "1Y"])
def test_quantlibs_engines_price_on_the_process(tenor):
    market, strike = euro(), 1.08
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(DATE)
        exercise = ql.EuropeanExercise(ql.Date.from_date(market.expiry_date(tenor)))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
        deviation = market.vol(tenor, strike) * math.sqrt(market.years(tenor))
        expected = market.discount(tenor) * black(-1, market.forward(tenor), strike, deviation)
        option.setPricingEngine(ql.AnalyticEuropeanEngine(market.process))
        assert option.NPV() == pytest.approx(expected, abs=1e-9)
        option.setPricingEngine(
            ql.FdBlackScholesVanillaEngine(market.process, 730, 200, 0, ql.FdmSchemeDesc.Douglas(), True)
        )
        assert option.NPV() == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize(
    "arranged",
    [
        lambda frame: frame.to_dict(),
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.set_index("tenor").to_dict(),
        lambda frame: frame.set_index("tenor").to_dict("series"),
        lambda frame: frame.set_index("tenor", drop=False).assign(pair="eur/usd"),
        lambda frame: MILD | {"atm": frame.set_index("tenor").atm, "rr25": frame.set_index("tenor").rr25},
    ],
)
def test_quotes_in_any_arrangement(arranged):
    assert euro(arranged(pd.DataFrame(MILD))).quotes == MILD


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"atm": pd.Series(MILD["atm"], MILD["tenor"])[::-1]}, "atm and tenor on different indexes"),
        ({"atm": pd.Series(MILD["atm"]), "rr25": pd.Series(MILD["rr25"])[::-1]}, "atm and rr25 on different indexes"),
        ({"pair": "GBPUSD"}, "another pair, GBPUSD"),
    ],
)
def test_quotes_are_not_taken_for_another_tenors_or_pairs(columns, message):
    with pytest.raises(ValueError, match=message):
        euro(MILD | columns)


def test_quantlibs_tenors_come_back_as_they_were_given():
    tenors = (ql.Period("1M"), ql.Date(12, 7, 2027), ql.Period(18, ql.Months))
    market = pickle.loads(pickle.dumps(euro(FLAT | {"tenor": tenors})))
    assert market.tenors == tenors
    risk = dbl.quote_risk(market=market, lower=0, strike=1.1, expiry="1Y")
    assert all((tenor, "atm") in risk for tenor in tenors)

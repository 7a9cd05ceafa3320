"""Books and single trades on FX markets. Each is held against `price` with the terms spelt out."""

import datetime
import math
from pathlib import Path

import pytest

import ql_dbarrier as dbl
from tests.cli.running import EXAMPLE, on_book, refused, rows_of, run

QUOTES, BLOTTER = EXAMPLE.with_name("market.csv"), EXAMPLE.with_name("fx-blotter.csv")
NO_TOUCH = {"payoff": "cash", "lower": 1.03, "upper": 1.14}
FLAGS = f"--market {QUOTES} --pair EUR/USD --payoff DNT --lower 1.03 --upper 1.14 --expiry 1M"


@pytest.fixture(scope="module")
def markets():
    return dbl.read_markets(QUOTES)


def marked(content, options=""):
    return on_book(content, f"--market {QUOTES} {options}")


def test_the_example_blotter_is_marked(markets):
    result = run(f"price {BLOTTER} --market {QUOTES} --total-in GBP --totals totals.csv")
    call, no_touch, in_euros = ({k: float(v or "nan") for k, v in list(row.items())[11:]} for row in result.rows[:3])
    terms = {"market": markets["EURUSD"], "strike": 1.08, "lower": 1.02, "upper": 1.15, "expiry": "3M"}
    value, tv = dbl.price(**terms), dbl.price(**terms, method="black_scholes")
    expected = {"value": value, "tv": tv, "pips": 1e4 * value, "position_value": -5e6 * value, "position_tv": -5e6 * tv}
    expected |= {"percent_base": 100 * value / 1.0843, "percent_quote": 100 * value / 1.08}
    assert (result.status, {name: call[name] for name in expected}) == (0, pytest.approx(expected, rel=1e-9))
    assert 0 < call["error"] < 1e-3
    value = dbl.price(market=markets["EURUSD"], **NO_TOUCH, expiry=datetime.date(2027, 5, 12))
    assert (no_touch["percent_quote"], math.isnan(no_touch["pips"])) == (pytest.approx(100 * value), True)
    value = dbl.price(market=markets["EURUSD"], payoff="none", upper=1.13, rebate=1.13, expiry="6M")
    assert in_euros["percent_base"] == pytest.approx(100 * value / 1.0843)
    pounds = {"USD": 1 / 1.271, "JPY": 1 / 151.37 / 1.271}
    (total,) = rows_of(Path("totals.csv").read_text())
    converted = sum(float(row["position_value"]) * pounds[row["Pair"][3:]] for row in result.rows)
    assert (total["value_currency"], float(total["position_value"])) == ("GBP", pytest.approx(converted))


def test_a_row_that_the_market_cannot_mark_gets_a_problem():
    rows = ("EURUSD,1W", "AUDUSD,1W", "USDEUR,1W", ",1W", "EURUSD,2Y", "EURUSD,2027-01-11")
    result = marked(
        "Pair,Tenor,Spot,Vol\n" + "".join(f"{row},9,9\n" for row in rows), "--payoff DNT --lower 1 --upper 1.2"
    )
    words = ("", "no market", "no market", "no market", "beyond the last tenor", "before the market's date")
    assert [(word in problem, bool(problem)) for word, problem in zip(words, result.problems, strict=True)] == [
        (True, bool(w)) for w in words
    ]
    assert "used the market in place of 'Spot', 'Vol'" in result.err


def test_times_stay_dates_and_tenors(markets):
    march, end = datetime.date(2027, 3, 15), datetime.date(2027, 4, 14)
    columns = {
        "Product": ["DKO Call", "KO Call", "Discrete KO Call"],
        "Strike": [1.08] * 3,
        "Barrier": [1.15, 1.02, 1.15],
        "Barrier 2": [1.02, None, None],
        "Expiry": ["14/04/2027", "3m", "0.25"],
        "Window End": ["15-Mar-27", None, None],
        "Fixing Dates": [None, None, "1M; 2027-03-15"],
        "Delivery Date": [None, "2027-04-30", None],
    }
    book = dbl.read_book(columns, market=markets["EURUSD"])
    meant = [
        {"lower": 1.02, "upper": 1.15, "expiry": end, "window": (None, march)},
        {"lower": 1.02, "expiry": "3M", "payment_date": "2027-04-30"},
        {"upper": 1.15, "expiry": 0.25, "monitoring_dates": ["1M", march]},
    ]
    values = [dbl.price(market=markets["EURUSD"], strike=1.08, method="black_scholes", **terms) for terms in meant]
    assert list(dbl.price(**book.terms, method="black_scholes")) == values
    assert [dbl.price(**trade, method="black_scholes") for trade in book.trades] == values


@pytest.mark.slow
def test_one_trade(markets):
    terms = {"market": markets["EURUSD"], **NO_TOUCH, "expiry": "1M"}
    assert float(run(f"price {FLAGS}").out) == pytest.approx(dbl.price(**terms), rel=1e-9)
    assert float(run(f"price {FLAGS} --method vanna-volga").out) == dbl.price(**terms, method="vanna_volga")
    (row,) = run(f"price {FLAGS} --method black_scholes --greeks --explain --format csv").rows
    assert (float(row["delta"]), row["tv"]) == (dbl.greeks(**terms, method="black_scholes").delta, row["value"])
    assert run(f"plot {FLAGS} --method black_scholes --show value --points 3 -o out.svg").status == 0


@pytest.mark.parametrize(
    ("command", "word"),
    [
        (f"price {FLAGS} --vol 0.1", "--vol"),
        (f"price {FLAGS} --date 2027-01-13", "2027-01-12"),
        (f"price {FLAGS}".replace("--pair EUR/USD", ""), "--pair"),
        (f"price {BLOTTER} --market {QUOTES} --total-in CHF", "CHF"),
        (f"price {EXAMPLE} --total-in USD", "--market"),
        (f"price {EXAMPLE} --payment-date 1Y", "--market"),
        (f"certify --market {QUOTES}", "no proof"),
        (f"reference {BLOTTER} --market {QUOTES}", "no reference"),
    ],
)
def test_what_does_not_go_with_a_market(command, word):
    result = run(command + " -o out.csv" * ("CHF" in command))
    assert refused(result, word)

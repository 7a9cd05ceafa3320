"""Terms as desks write them: products, carry and forwards, numbered barriers, schedules and Heston's parameters."""

import math

import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.cli.running import TRADE, book, flags, on_book, refused, run, worth

DNT, DOT = {"payoff": "cash"}, {"payoff": "cash", "knock": "in"}
PRODUCTS = {
    **dict.fromkeys(("DNT", "Double No Touch", "double-no-touch", "FX DNT", "DNT Call"), DNT),
    **dict.fromkeys(("DOT", "Double One-Touch"), DOT),
    **{name: {} for name in ("DKO", "DKO Call", "Call DKO", "Double Knock-Out", "KnockOut", "DKO C")},
    **{name: {"payoff": "put", "knock": "in"} for name in ("DKI Put", "DKI-P", "Double Knock In Put")},
    "DKO Digital Call": {"payoff": "cash_call"},
    "KIKO put": {"payoff": "put", "knock": "kiko"},
}
HESTON = {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.4, "rho": 0}


@pytest.mark.parametrize("heading", ["Product", "Instrument Type", "payoff", "knock"])
def test_products(heading):
    result = on_book(book(*({heading: name} for name in PRODUCTS)))
    assert result.values == [worth(**terms) for terms in PRODUCTS.values()]
    assert "one-touch is priced as paid at expiry" in result.err


@pytest.mark.parametrize("keyword", ["payoff", "knock"])
def test_python_takes_the_same_words(keyword):
    assert [dbl.price(**TRADE, **{keyword: name}) for name in PRODUCTS] == [worth(**t) for t in PRODUCTS.values()]


def test_a_product_over_several_columns_as_ore_writes_it():
    rows = [
        ("FxDoubleBarrierOption", "Put", "KnockIn"),
        ("FxDoubleTouchOption", "", "KnockOut"),
        ("FxDoubleTouchOption", "Call", "KnockIn"),
    ]
    content = book(*(dict(zip(("TradeType", "OptionType", "BarrierType"), row, strict=True)) for row in rows))
    assert on_book(content).values == [worth(payoff="put", knock="in"), worth(**DNT), worth(**DOT)]


@pytest.mark.parametrize(
    ("row", "word"),
    [
        ({"Product": "DKO Call", "Call/Put": "Put"}, "disagree"),
        ({"Product": "DNT", "knock": "in"}, "disagree"),
        ({"Product": "Wedding Cake"}, "Wedding Cake"),
        ({"Product": "Vanilla Call"}, "Vanilla"),
        ({"Product": "Digital"}, "what is paid"),
        ({"Product": "DOT", "Pay At": "Hit", "rebate": 1}, "rebate"),
    ],
)
def test_a_product_that_is_not_clear_costs_its_row(row, word):
    result = on_book(book({"Product": "DNT"}, row))
    assert (result.values, word in result.problems[1]) == ([worth(**DNT), None], True)


def test_a_product_without_its_side_is_mentioned():
    assert "assumed a call" in on_book(book({"Product": "DKI"})).err


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Foreign Interest Rate", "2%"),
        ("rf", "200bp"),
        ("b", 0.03),
        ("Cost of Carry (bp)", 300),
        ("Forward", 100 * math.exp(0.015)),
        ("FX Fwd", 100 * math.exp(0.015)),
    ],
)
def test_what_stands_in_for_the_dividend(heading, cell):
    assert on_book(book({heading: cell})).values == [worth(dividend=0.02)]


def test_a_stated_dividend_comes_before_a_forward():
    content = book({"dividend": 0.01, "Forward": 110}, {"Forward": 100}, {"Forward": 41e3})
    assert on_book(content).values == [worth(dividend=0.01), worth(dividend=0.05), None]


def test_numbered_barriers_in_either_order():
    rows = [{"lower": None, "upper": None, "Barrier 1": 80, "Barrier 2": 120}, {"Barrier 1": 120, "Barrier 2": 80}]
    assert on_book(book(*rows)).values == [worth()] * 2


def test_whole_tenors_without_a_unit_are_mentioned():
    assert "Tenor (months)" in on_book(book({"expiry": None, "Tenor": 3}, {"Tenor": 6})).err


def test_same_side_knocks():
    terms = {"spot": 70, "strike": 70, "knock": "up_in_up_out"}
    assert on_book(book(terms | {"knock": "Up In Up Out"})).values == [worth(**terms)]


def test_hestons_parameters_by_row_and_by_flag():
    terms = {name: term for name, term in TRADE.items() if name != "vol"} | {"dividend": 0.05}
    expected = pytest.approx(float(reference.price(**terms, model=dbl.Heston(**HESTON), digits=15)), abs=1e-8)
    rows = [{"vol": "", "dividend": 0.05} | HESTON, {}, HESTON, {"vol": "", "v0": 0.04}]
    result = on_book(book(*rows))
    assert result.values == [expected, worth(), None, None]
    assert ("cannot both" in result.problems[2], "kappa" in result.problems[3]) == (True, True)
    options = " ".join(f"--{name} {term}" for name, term in (terms | HESTON).items())
    assert float(run(f"price {options}").out) == expected
    assert refused(run(f"price {options} --vol 0.2"), "cannot both")


def test_a_priced_heston_book_keeps_its_theta_and_rho_apart_from_the_greeks():
    on_book(book({"vol": None, "dividend": 0.05} | HESTON), "--greeks -o priced.csv")
    (row,) = run("price priced.csv").rows
    assert float(row["value"]) == pytest.approx(float(row["input_value"]), abs=1e-8)


def test_a_model_column_chooses_and_old_greeks_are_no_parameters():
    assert on_book(book(HESTON | {"Model": "Black-Scholes"}, HESTON | {"Model": "Heston"})).values[0] == worth()
    assert on_book(book({"vol": None, "sigma": 0.2, "theta": -1, "rho": 0.5})).values == [worth()]


@pytest.mark.parametrize(
    ("keyword", "cell"),
    [("barrier_steps", "0.25:85"), ("barrier_steps", "0.3:85:115; 0.2:90:110"), ("cash_dividends", "0.25:-1")],
)
def test_a_bad_schedule_names_its_term(keyword, cell):
    assert keyword in on_book(book({keyword: cell})).problems[0]
    assert refused(run(f"price {flags()} --{keyword.replace('_', '-')} '{cell}'"), keyword)


@pytest.mark.parametrize(
    ("keyword", "cells", "schedule"),
    [
        ("barrier_steps", ["0.25:85:115", "3M:85:115", "[(0.25, 85, 115)]"], [(0.25, 85, 115)]),
        ("cash_dividends", ["0.2:1.5; 0.4:1", "73D:1.5 146D:1"], [(0.2, 1.5), (0.4, 1)]),
    ],
)
def test_schedules_by_row_and_by_flag(keyword, cells, schedule):
    expected = pytest.approx(float(reference.price(**TRADE, **{keyword: schedule}, digits=10)), abs=1e-6)
    assert on_book(book(*({keyword: cell} for cell in cells), {})).values == [*[expected] * len(cells), worth()]
    assert float(run(f"price {flags()} --{keyword.replace('_', '-')} '{cells[0]}'").out) == expected

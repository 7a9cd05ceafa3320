"""Numbers and words."""

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier._books.arrays import strings
from ql_dbarrier._books.trades.numbers import read_numbers
from tests.cli.running import TRADE, book, on_book, refused, worth

NO = np.nan
WITH_COMMAS = {"expiry": "0,5", "rate": "0,05", "vol": "0,2"}
NO_EVIDENCE = {"expiry": 1, "rate": "5%", "vol": "20%"}


def readings(cells):
    found = read_numbers(strings(cells), np.zeros(len(cells), bool))
    return np.array([found.point, found.comma]).T


@pytest.mark.parametrize(
    ("cell", "point", "comma"),
    [
        ("100", 100, 100),
        ("0.125", 0.125, NO),
        ("0,125", NO, 0.125),
        ("1.234", 1.234, 1234),
        ("-1,234", -1234, -1.234),
        ("1234,567", NO, 1234.567),
        ("1,234.5", 1234.5, NO),
        ("1.234.567,8", NO, 1234567.8),
        ("1,234,567", 1234567, NO),
        ("12,34,567.5", 1234567.5, NO),
        ("1\xa0234,5", NO, 1234.5),
        ("1'234.50", 1234.5, NO),
        ("1.5E-2", 0.015, NO),
        ("1,5e1", NO, 15),
        ("1.1%", 0.011, NO),
        ("5,125 %", NO, 0.05125),
        ("5e1%", 0.5, 0.5),
        ("(0.5%)", -0.005, NO),
        ("−0,5", NO, -0.5),
        ("0.5-", -0.5, NO),
        (" $1,000.00 ", 1000, NO),
        ("1.000,00 €", NO, 1000),
        ("'+.5", 0.5, NO),
        ('="100"', 100, 100),
        ("１００．５", 100.5, NO),
        ("Infinity", np.inf, np.inf),
        *[(cell, NO, NO) for cell in ("", "-", "%", "1,23,4", "1.2.3", "10 0", "1_000", "0x10", "10²", "1k", "--1")],
    ],
)
def test_a_cell_reads_the_same_among_plain_and_untidy_neighbours(cell, point, comma):
    for neighbours in ([], ["1", "", "5%"], ["junk", "1 000,5"]):
        np.testing.assert_array_equal(readings([cell, *neighbours])[0], [point, comma])


@pytest.mark.slow
def test_the_quick_reading_agrees_with_the_grammar_on_random_cells():
    rng = np.random.default_rng(0)
    cells = ["".join(rng.choice(list("0011259..,,-+e%"), rng.integers(1, 8))) for _ in range(1500)]
    np.testing.assert_array_equal([readings([cell])[0] for cell in cells], readings(cells))


def test_semicolons_with_decimal_commas():
    result = on_book(book(WITH_COMMAS | {"upper": "1.200,5", "dividend": "1,5%"}, delimiter=";"))
    assert (result.values, result.err) == ([worth(upper=1200.5, dividend=0.015)], "")


def test_thousands_are_settled_by_the_rest_of_the_row_and_mentioned():
    result = on_book(book({"upper": "1,200"}))
    assert result.values == [worth(upper=1200)]
    assert all(word in result.err for word in ("line 2", "upper '1,200'", "1200", "--decimal"))
    assert on_book(book({"upper": "1,200"}), "--decimal point").err == ""


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("120,125", ","), ("120,125", ";"), ("120.125", ";"), ("120.125", "\t")]
)
def test_an_ambiguous_number_names_its_cell_and_the_flag(cell, delimiter):
    content = book(NO_EVIDENCE | {"upper": cell}, delimiter=delimiter)
    result = on_book(content)
    assert result.status == 1
    assert all(word in result.problems[0] for word in ("line 2", f"upper '{cell}'", "--decimal"))
    for name, mark in (("point", "."), ("comma", ",")):
        assert on_book(content, f"--decimal {name}").values == [
            worth(expiry=1, upper=120.125 if mark in cell else 120125)
        ]


def test_a_point_between_commas_needs_no_evidence():
    assert on_book(book(NO_EVIDENCE | {"upper": "120.125"})).values == [worth(expiry=1, upper=120.125)]


@pytest.mark.parametrize(("late", "upper"), [({}, 120.125), (WITH_COMMAS, 120125)])
def test_a_mark_that_becomes_clear_late(small_blocks, late, upper):
    result = on_book(book(NO_EVIDENCE | {"upper": "120.125"}, *[NO_EVIDENCE] * 20, late, delimiter=";"))
    assert result.values[0] == worth(expiry=1, upper=upper)


def test_a_mark_that_changes_late(small_blocks):
    cell = {"upper": "120.125"}
    result = on_book(book(cell, NO_EVIDENCE | cell, *[{}] * 20, WITH_COMMAS | cell))
    assert result.values == [worth(upper=120.125), None, *[worth()] * 20, worth(upper=120125)]
    assert "varies" in result.err


def test_both_marks_in_one_row():
    assert "rate '0,05' a decimal comma" in on_book(book({"rate": "0,05"})).problems[0]


def test_a_stated_mark_is_held_to_in_the_book_but_not_in_flags():
    result = on_book(book(WITH_COMMAS, {}), "--decimal comma --dividend 0.02")
    assert result.values == [worth(dividend=0.02), None]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"lower": "80%"}, ["lower", "percentage"]),
        ({"upper": ""}, ["upper is empty"]),
        ({"strike": ""}, ["strike"]),
        ({"rebate": "#N/A"}, ["rebate", "#N/A"]),
        ({"rebate_lower": "nan"}, ["rebate_lower"]),
        ({"lower": 130}, ["lower", "130"]),
        ({"payoff": "call?"}, ["payoff", "call?"]),
        ({"payoff": "-"}, ["payoff"]),
        ({"knock": 0}, ["knock"]),
        ({"monitoring": "often"}, ["monitoring", "often"]),
        ({"monitoring": "1.000"}, ["monitoring"]),
    ],
)
def test_a_bad_cell_costs_only_its_own_row(change, words):
    result = on_book(book({}, change, {}))
    assert (result.status, result.values) == (1, [worth(), None, worth()])
    assert all(word in result.problems[1] for word in ["line 3: ", *words])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vol": 20}, ["vol '20'", "2000%", "--percent vol"]),
        ({"rate": 5}, ["--percent rate"]),
        ({"dividend": -1.5}, ["--percent dividend"]),
        ({"expiry": 180}, ["180 years", "(days)", "--as-written"]),
    ],
)
def test_an_unlikely_number_costs_its_row_among_decimals_and_stops_a_column_of_its_like(change, words):
    result = on_book(book({}, change, {}))
    assert (result.status, result.values) == (1, [worth(), None, worth()])
    assert all(word in result.problems[1] for word in ["line 3: ", *words])
    assert refused(on_book(book(change, change)), "line 2: ", *words)


@pytest.mark.parametrize(
    ("term", "cells"),
    [
        ("rate", (4.3, 0.25)),
        ("rate", (4.3, 2.8, 0.05)),
        ("rate", (0.05, 0.05, 0.5, 4.3)),
        ("vol", (7.5, 0.8)),
        ("expiry", (1, 2, 30, 180)),
    ],
)
def test_a_column_that_may_be_in_another_unit_stops(term, cells):
    assert refused(on_book(book(*({term: cell} for cell in cells))), term, "--as-written")


def test_beside_a_column_in_percent_a_small_rate_may_be_a_percentage_too():
    rows = [{"rate": rate, "vol": None, "Vol (%)": 20} for rate in (4.3, 0.05)]
    assert refused(on_book(book(*rows)), "--percent rate")


def test_slips_are_judged_by_the_blocks_before_them_too(small_blocks):
    result = on_book(book(*[{}] * 12, *[{"vol": 20}] * 8))
    assert (result.values, "taken for a slip" in result.err) == ([worth()] * 12 + [None] * 8, True)


def test_a_bare_rate_beside_one_in_percent_needs_its_unit():
    assert refused(on_book(book({"rate": 0.25, "dividend": "1%"})), "--percent rate")


def test_unlikely_numbers_can_be_insisted_on():
    assert on_book(book({"vol": 20, "rate": 5}), "--percent vol,r").values == [worth()]
    assert on_book(book({"vol": 4, "knock": "in"}), "--as-written").values == [worth(vol=4, knock="in")]
    assert on_book(book({"vol": "400%", "knock": "in"})).values == [worth(vol=4, knock="in")]


def test_a_volatility_that_could_be_either_is_priced_and_mentioned():
    result = on_book(book({"vol": 2.5, "knock": "in"}))
    assert result.values == [worth(vol=2.5, knock="in")]
    assert "250%" in result.err


def test_empty_cells_take_their_defaults():
    optional = (
        "payoff knock dividend cash power rebate_lower rebate_upper rebate_at touched out_after_in monitoring method"
    )
    empty = dict.fromkeys(optional.split(), " ")
    result = on_book(book(empty | {"rebate": 2}, {"rebate_upper": 1}, {"payoff": "cash", "strike": "n/a"}))
    assert result.values == [worth(rebate=2), worth(rebate_upper=1), worth(payoff="cash")]
    assert on_book(book(empty), "--rebate 2").values == [worth(rebate=2)]


def test_words_in_any_dress():
    dressed = [
        {"payoff": " PUT ", "knock": "KnockIn"},
        {"payoff": "Cash Call", "knock": "knock-out"},
        {"knock": "KIKO", "out_after_in": "WAHR"},
    ]
    plain = [{"payoff": "put", "knock": "in"}, {"payoff": "cash_call"}, {"knock": "kiko", "out_after_in": True}]
    assert on_book(book(*dressed)).values == [worth(**terms) for terms in plain]


def test_monitoring_and_method_by_row():
    rows = [{"monitoring": 6}, {"monitoring": "Weekly", "method": "shift"}, {"method": "haug"}, {}]
    assert on_book(book(*rows)).values == [dbl.price(**TRADE, **row) for row in rows]


def test_windows_by_row_and_by_flag():
    early, late = (dbl.price(**TRADE, window=window) for window in ((0, 0.25), (0.25, 0.5)))
    cells = ["0:0.25", "", "(0.25, 0.5)", "0,1", "0:0.25"]
    assert on_book(book(*({"window": cell} for cell in cells))).values == [early, worth(), late, None, early]
    assert on_book(book({}, {}), "--window 0.25:0.5").values == [late, late]


@pytest.mark.parametrize("keyword", ["touched", "monitoring", "window"])
def test_a_term_that_most_trades_lack_may_be_marked_absent(keyword):
    absent, doubtful = ["NA", "n/a", "NaN", "NULL", "None", "<NA>", "-", " "], ["#N/A", "?"]
    result = on_book(book(*({keyword: cell} for cell in absent + doubtful)))
    assert result.values == [worth()] * len(absent) + [None] * len(doubtful)

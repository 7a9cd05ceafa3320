"""A column that is not read is named in a note, and stops the run where its cells may contradict a default."""

import re

import pytest

from tests.cli.running import book, on_book, refused, worth

FX = {"rate": None, "Domestic Rate": "5%"}


def test_one_note_says_what_was_read_left_and_assumed():
    result = on_book(book({"vol": None, "Vol (%)": 20, "id": "T1", "Desk": "London"}))
    assert (result.status, result.values, result.err.count("Note")) == (0, [worth()], 1)
    parts = ["'Vol (%)' as vol in %", "did not read 'id', 'Desk'", "assumed a call, a knock-out, no dividend"]
    assert all(part in result.err for part in parts)


def test_there_is_no_note_if_nothing_is_unread_or_nothing_assumed():
    assert on_book(book({})).err == ""
    assert on_book(book({"id": "T1"}), "--ignore id").err == ""
    assert on_book(book({"id": "T1", "payoff": "call", "knock": "out"}), "--dividend 0").err == ""


@pytest.mark.parametrize("heading", ["knockout", "pwr", "payment_date", "delta1", "Barrier Shift"])
def test_a_column_that_may_be_meant_to_count_is_mentioned_even_so(heading):
    result = on_book(book({heading: 1, "payoff": "call", "knock": "out", "dividend": 0}))
    assert (result.values, repr(heading) in result.err) == ([worth()], True)


def test_an_ordinary_blotter_is_priced():
    blotter = {
        **{"Trade": "T-1001", "Trade Date": "2027-01-04", "Book": "FXO LDN", "Trader": "Dot", "Rating": "P"},
        **{"Counterparty": "Short Put Capital", "Comment": "put on hold by ops", "Settlement": "Cash"},
        **{"Premium %": "1.1%", "Delta": 0.25, "Status": "Not knocked out", "Product": "FX Double Barrier Option"},
        **{"Style": "American", "Pair": "EURUSD", "Version": 3, "Hedge Type": "Forward", "Model": "GK"},
    }
    assert on_book(book(FX | blotter)).values == [worth()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[("Misc", cell) for cell in ("DNT", "Double No-Touch", "FXDNT", "EURUSD 3M DNT 1.02/1.15", "Binary Put")],
        *[("Misc", cell) for cell in ("P", "EUR put", "DKO_P", "DKIPut", "EUR P USD C", "Knock-In", "KI", "Up&In")],
        *[("Misc", cell) for cell in ("Knocked Out", "knocked-in on 3 Jan", "Barrier hit", "Expired")],
        ("Product", "Range Accrual"),
        ("Is Put", "TRUE"),
        ("Knocked?", "Y"),
        ("KO Date", "2027-01-03"),
        ("Is Alive", "no"),
        ("Rebate Amount", "2"),
        ("Barrier Style", "European"),
        ("Exercise", "American"),
        ("Forward Points", "41"),
        ("Dividend Amount", "2"),
        ("EUR Rate", "0.028"),
    ],
)
def test_cells_that_may_be_a_defaulted_term_stop_the_run(small_blocks, heading, cell):
    content = book(*[{heading: ""}] * 5, {heading: cell})
    assert refused(on_book(content, "-o out.csv"), "line 7", repr(heading), repr(cell), "--ignore")
    assert on_book(content, f"--ignore '{heading}'").values == [worth()] * 6


@pytest.mark.parametrize("cell", ["2.8%", "0.028", "2.8", "280bp", "-0.5%"])
def test_a_book_with_a_domestic_rate_stops_at_anything_like_a_foreign_one(cell):
    assert refused(on_book(book(FX | {"Zins": cell})), "'Zins'", "foreign rate")
    assert on_book(book(FX | {"Zins": cell, "Foreign Rate": "2%"})).values == [worth(dividend=0.02)]


def test_only_the_rows_that_leave_a_term_to_its_default_are_in_doubt():
    assert on_book(book({"payoff": "call", "Misc": "hedges the EUR put"})).values == [worth()]
    assert refused(on_book(book({"payoff": "call"}, {"payoff": "", "Misc": "EUR put"})), "line 3")


def test_a_column_of_names_that_are_all_products_is_no_free_text():
    assert refused(on_book(book({"Name": "EURUSD DNT"}, {"Name": "DNT"})), "DNT")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [("DNT", [{"payoff": "cash"}]), ("P", [{"payoff": "put"}]), ("KI", [{"knock": "in"}]), ("Knocked Out", [None])],
)
def test_a_suggested_map_reads_the_cell_rightly(cell, expected):
    content = book({"Misc": cell})
    suggestion = re.search(r"--map \S+=\w+", on_book(content).err)[0]
    assert on_book(content, suggestion).values == [terms and worth(**terms) for terms in expected]


@pytest.mark.parametrize("heading", ["Status", "Barrier State", "Anything"])
def test_a_trade_that_is_not_live_gets_a_problem(heading):
    dead = ["Knocked Out", "KO", "KO 12-Jan", "knocked in", "Expired", "Terminated", "Closed"]
    result = on_book(book(*({heading: cell} for cell in ["Live", "Verified", *dead])))
    assert (result.status, result.values) == (1, [worth(), worth(), *[None] * len(dead)])
    assert "'Verified' is taken as live" in result.err


def test_a_status_is_settled_by_touched():
    content = book({"Status": "Knocked In", "knock": "in", "touched": "lower"})
    assert on_book(content).values == [worth(knock="in", touched="lower")]

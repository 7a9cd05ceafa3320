"""The reference reads monitoring words and product names from tables of its own."""

import itertools

import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._contract import monitoring, products
from ql_dbarrier.reference._words import product_named
from tests.reference.tools import TRADE


def test_both_sides_read_every_name_alike():
    kinds = (
        "NT",
        "no-touch",
        "OT",
        "one touch",
        "touch",
        "KO",
        "knock-out",
        "out",
        "KI",
        "Knock_In",
        "in",
        "kiko",
        "koki",
    )
    parts = (
        ("", "FX ", "put "),
        ("", "digital "),
        ("", "D", "dbl ", "Double barrier "),
        kinds,
        ("", " call", " P", " option"),
    )
    known = [name for name in map("".join, itertools.product(*parts)) if products.product_terms(name)]
    assert len(known) > 500
    assert [product_named(name) for name in known] == list(map(products.product_terms, known))


@pytest.mark.parametrize("checks", [26, 12])
def test_a_slip_in_the_fast_sides_weeks_does_not_reach_it(monkeypatch, checks):
    expected = reference.price(**TRADE, monitoring=26, digits=5)
    monkeypatch.setitem(monitoring._CHECKS_A_YEAR, "weekly", checks)
    assert reference.price(**TRADE, monitoring="Weekly", digits=5) == expected
    assert abs(dbl.price(**TRADE, monitoring="weekly") - expected) > 0.05


def test_a_one_touch_that_the_fast_side_reads_as_a_no_touch_does_not_reach_it(monkeypatch):
    monkeypatch.setattr(products, "product_terms", lambda name: {"knock": dbl.Knock.OUT, "payoff": dbl.Payoff.CASH})
    assert reference.price(**TRADE, payoff="DOT") == reference.price(**TRADE, payoff="cash", knock="in")

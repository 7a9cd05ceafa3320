"""Reading a book from Python."""

import datetime
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ql_dbarrier as dbl
from ql_dbarrier._books.files import frames
from tests.cli.running import EXAMPLE, TRADE, run, worth

BLOTTER = EXAMPLE.with_name("blotter.csv")


@pytest.mark.parametrize("load", [str, Path, pd.read_csv, lambda path: pa.table(pd.read_csv(path).to_dict("list"))])
def test_a_book_is_read_as_the_command_reads_it_and_in_silence(load, capsys):
    book = dbl.read_book(load(BLOTTER))
    assert capsys.readouterr() == ("", "")
    positions = [float(row["position_value"]) for row in run(f"price {BLOTTER}").rows]
    assert list(dbl.price(**book.terms) * book.sizes) == positions
    assert (list(book.currencies), "'Trade ID'" in book.notes[-1]) == (["USD", "USD", "USD", "JPY"], True)


def test_bad_rows_are_problems_and_the_rest_can_be_priced():
    changes = [{}, {"lower": 130}, {"vol": None}, {"payoff": "put", "rebate": np.nan}, {"window": (0.3, 0.1)}]
    book = dbl.read_book(pd.DataFrame([TRADE | change for change in changes]))
    assert (list(book.rows), list(book.problems), book.sizes) == ([0, 3], [1, 2, 4], None)
    assert list(dbl.price(**book.terms)) == [worth(), worth(payoff="put")]


def test_a_term_that_only_a_later_block_needs(monkeypatch):
    monkeypatch.setattr(frames, "BLOCK_ROWS", 1)
    rows = [{"Product": "DKO Call", "rebate": 1}, {"Product": "Instant DOT"}, {"Product": "EKO Call"}]
    book = dbl.read_book(pd.DataFrame([TRADE | row for row in rows]))
    expected = [{"rebate": 1}, {"payoff": "none", "rebate": 1}, {"monitoring": 1}]
    assert list(dbl.price(**book.terms)) == pytest.approx([dbl.price(**TRADE | terms) for terms in expected])


def test_options_are_keywords_and_messages_name_them_so():
    frame = pd.DataFrame([TRADE | {"expiry": pd.Timestamp("2027-07-02"), "vol": 20}]).rename(columns={"spot": "Kurs"})
    options = {"columns": {"Kurs": "spot"}, "date": datetime.date(2027, 1, 1), "rebate": 2, "payoff": "put"}
    with pytest.raises(ValueError, match="pass percent='vol'"):
        dbl.read_book(frame, **options)
    (trade,) = dbl.read_book(frame, percent="vol", **options).trades
    assert dbl.price(**trade) == worth(expiry=182 / 365, rebate=2, payoff="put")
    with pytest.raises(TypeError, match="volatility"):
        dbl.read_book(frame, volatility=0.2)


def test_two_models_are_priced_a_trade_at_a_time():
    heston = {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.4, "rho": 0}
    book = dbl.read_book(pd.DataFrame([TRADE, TRADE | heston | {"vol": None}]))
    assert [trade.get("model") for trade in book.trades] == [None, dbl.Heston(**heston)]
    with pytest.raises(ValueError, match="two models"):
        book.terms  # noqa: B018


def test_a_book_with_no_rows():
    book = dbl.read_book({name: [] for name in TRADE})
    assert (book.trades, len(dbl.price(**book.terms))) == ([], 0)


@pytest.mark.slow
def test_the_library_knows_nothing_of_click():
    program = f"import sys, ql_dbarrier as dbl; dbl.read_book({str(EXAMPLE)!r}); sys.exit('click' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0

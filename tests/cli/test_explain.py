"""--explain, and what reaches a terminal."""

import json

import pyarrow.parquet as pq
import pytest

from ql_dbarrier._cli.messages import printable
from tests.cli.running import book, flags, on_book, run


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({}, ["European call struck at 100", "lower knock-out at 80 and upper knock-out at 120", "continuously"]),
        ({"Product": "EKI Put", "upper": ""}, ["put", "lower knock-in at 80;", "at expiry only"]),
        ({"knock": "koki", "rebate": 2}, ["upper knock-in", "lapses", "rebate 2", "paid at hit"]),
        ({"Pair": "EURUSD", "Product": "DOT", "Pay At": "Hit", "Payout": "EUR -5"}, ["1 EUR at the hit", "sold 5"]),
        ({"window": "0.1:0.2", "payoff": "cash"}, ["no-touch", "from 0.1 years to 0.2 years"]),
    ],
)
def test_each_row_is_put_in_words(row, words):
    explained, failed = on_book(book(row, row | {"spot": -1}), "--explain").rows
    assert ([word for word in words if word not in explained["priced_as"]], failed["priced_as"]) == ([], "")


def test_the_words_reach_every_format():
    content = book({"expiry": "0,5", "rate": "0,05", "vol": "0,2"}, delimiter=";")
    text = on_book(content, "--explain").rows[0]["priced_as"]
    assert json.loads(on_book(content, "--explain --format json").out)[0]["priced_as"] == text
    assert text in on_book(content, "--explain --same-dialect").out
    assert "European call" in on_book(content, "--explain --format table").out
    assert text in run(f"price {flags()} --explain").out
    assert [on_book(content, f"--explain -o out.{form}").status for form in ("xlsx", "parquet")] == [0, 0]
    assert pq.read_table("out.parquet")["priced_as"].to_pylist() == [text]


def test_marks_that_turn_the_direction_of_text_are_shown_and_not_obeyed():
    assert printable("a\u202eb\u2066\u200f") == r"a\u202eb\u2066\u200f"
    assert r"\u202e" in on_book(book({"note": "\u202e001"}), "--format table").out

"""`ql-dbarrier reference`."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import ql_dbarrier as dbl
from ql_dbarrier._cli.validation.drawn import CASES, HEADER
from ql_dbarrier._cli.validation.greek_columns import GREEKS
from tests.cli.running import book, on_book, refused, run
from tests.reference.tools import agree, black_scholes, mp


def packed(content, options=""):
    return on_book(content, options, "reference")


def test_cells_are_taken_as_typed_and_the_digits_are_right():
    vanilla = {"lower": 0, "upper": "inf", "vol": "20.000000000000000000001%", "expiry": "91D", "rate": "0.07"}
    (row,) = packed(book(vanilla), "--digits 60").rows
    vol, years = mp.mpf("0.20000000000000000000001"), mp.mpf(91) / 365
    assert len(Decimal(row["value"]).as_tuple().digits) == 60
    assert agree(mp.mpf(row["value"]), black_scholes(mp, 1, 100, 100, years, mp.mpf("0.07"), 0, vol), 59)


@pytest.mark.slow
def test_greeks_are_strings_in_every_format_and_verify():
    content = book({"id": "T1", "value": 9}, {"id": "T2", "knock": "in", "strike": 200, "vol": 0.01})
    for ending in ("parquet", "xlsx", "csv"):
        assert packed(content, f"--digits 25 --greeks -o pack.{ending}").status == 0
        assert run(f"verify pack.{ending} --column value --greeks").status == 0
    packed(content, "--digits 25 --greeks -o pack.json")
    first, tiny = json.loads(Path("pack.json").read_text())
    assert (first["id"], first["input_value"]) == ("T1", "9")
    assert all(len(Decimal(first[name]).as_tuple().digits) == 25 for name in ("value", *GREEKS))
    assert 0 < Decimal(tiny["value"]) < Decimal("1e-1000")


@pytest.mark.slow
def test_a_row_without_a_reference_is_listed_with_its_cause():
    heston = {"vol": None, "v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.4, "dividend": 0.05, "rho": 0}
    result = packed(book(heston, heston | {"rho": -0.5}, heston | {"lower": 130}), "--digits 8 --greeks")
    lipton, *refusals = result.rows
    assert (result.status, lipton["rho"], lipton["problem"], bool(lipton["vega"])) == (1, "", "", True)
    assert [row["problem"][:18] for row in refusals] == ["line 3: rho must b", "line 4: lower must"]
    assert "rho and dividend_rho are left empty" in result.err


@pytest.mark.slow
def test_a_drawn_book_has_its_corners_and_numbers_that_a_double_holds():
    result = run("reference --rows 100 --digits 17 --range spot=50:60 --range rate=1%:2%")
    assert (result.status, {row["case"] for row in result.rows}) == (0, {*CASES})
    assert "spot 50 to 60" in result.err
    for row in result.rows:
        terms = {name: float(row[name]) for name in HEADER[3:-1]}
        assert all(Fraction(row[name]) == term for name, term in terms.items())
        spot, strike, lower, upper = list(terms.values())[:4]
        assert lower < spot < upper and 50 <= spot <= 60 and 0.01 <= terms["rate"] <= 0.02
        assert {
            "ordinary": lower <= strike <= upper,
            "strike outside the corridor": not lower <= strike <= upper,
            "low volatility": terms["vol"] <= 0.0101,
            "narrow corridor": upper / lower - 1 < 0.8 * terms["vol"] * terms["expiry"] ** 0.5,
            "spot beside a barrier": min(spot - lower, upper - spot) < 0.01 * (upper - lower),
        }[row["case"]]
        words = {name: row[name] for name in ("payoff", "knock", "rebate_at")}
        assert dbl.price(**terms, **words) == pytest.approx(float(row["value"]), abs=1e-10)


def test_the_seed_decides_the_draw():
    first, again, other = (run(f"reference --rows 3 --digits 3 --seed {seed}").out for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--digits 0", "--digits must be a whole number"),
        ("--range vol=0:1", "--range takes"),
        ("--range strike=1:2", "--range takes"),
        ("--range rate=0.1", "--range takes"),
        ("--vol 0.2", "need a BOOK"),
        ("book.csv --seed 1", "take no BOOK"),
    ],
)
def test_bad_flags(options, word):
    Path("book.csv").write_text(book({}))
    assert refused(run(f"reference {options}"), word)

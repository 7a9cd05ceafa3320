"""`verify` by simulation, and with --greeks."""

import hashlib
from functools import cache
from pathlib import Path

import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._cli.validation import verification
from ql_dbarrier._cli.validation.benchmarks import Benchmarks
from ql_dbarrier._cli.validation.findings import SIMULATION, Finding, Findings, Tolerance
from ql_dbarrier._cli.validation.greek_columns import GREEKS
from ql_dbarrier._contract import monitoring
from tests.cli.running import EXAMPLE, TRADE, book, exact, on_book, refused, run
from tests.fx.markets import euro

HESTON = {"vol": None, "v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.4, "rho": -0.5, "payoff": "cash"}
LIPTON = HESTON | {"rho": 0, "dividend": 0.05}


def verified(content, options=""):
    return on_book(content, f"{options} --format csv --paths 20000", "verify")


@cache
def theirs():
    greeks = reference.greeks(**TRADE, digits=12)
    return {"npv": exact()} | {name: float(getattr(greeks, name)) for name in GREEKS}


def test_each_row_says_what_it_was_held_against_and_what_could_be_seen():
    result = verified(book(LIPTON, HESTON), "--all --report page.html")
    series, simulated = result.rows
    assert (result.status, series["against"], simulated["against"]) == (0, "reference", "simulation")
    assert float(series["resolution"]) < 1e-7 < 0.005 < float(simulated["resolution"]) < 0.02
    assert "the simulation for 1 row" in result.err
    assert "<td>simulation</td>" in Path("page.html").read_text("utf-8")


def test_the_simulation_sees_a_difference_just_above_its_resolution():
    (row,) = verified(book(HESTON)).rows
    for share, status in ((0.9, 0), (1.1, 1)):
        npv = float(row["reference"]) + share * float(row["resolution"])
        assert verified(book(HESTON | {"npv": npv}), "--column npv").status == status


def test_rows_that_the_reference_refuses_or_that_few_paths_pay_pass():
    meeting = {"knock": "kiko", "lower_growth": 0.5, "upper_growth": -0.5, "window": "0.1:0.45"}
    assert verified(book(meeting)).rows[0]["against"] == "simulation"
    remote = [HESTON | {"knock": "in", "lower": 0, "upper": upper} for upper in (150, 160, 170, 200)]
    assert (verified(book(meeting)).status, verified(book(*remote)).status) == (0, 0)


@pytest.mark.parametrize(("rows", "verdict"), [(1, "off"), (1000, "ok")])
def test_a_longer_book_is_allowed_more_noise(rows, verdict):
    findings = Findings("", [], "", Tolerance(0.0, 0.0))
    for _ in range(rows):
        findings.add(Finding(2, [], difference=4.5, scale=1.0, against=SIMULATION, noise=1.0))
    findings.close()
    assert {each.verdict for each in findings.off + findings.sound} == {verdict}


def test_slips_in_the_fast_sides_words_are_seen(monkeypatch):
    monkeypatch.setitem(monitoring._CHECKS_A_YEAR, "weekly", 26)
    assert verified(book({"monitoring": "weekly", "expiry": 0.1, "upper": 105})).status == 1
    assert verified(book({"payoff": "DOT"})).status == 0
    keywords_of = verification.Trades.keywords_of
    monkeypatch.setattr(verification.Trades, "keywords_of", lambda *given: keywords_of(*given) | {"knock": 1})
    assert "'DOT' was not read with the knock in" in verified(book({"payoff": "DOT"})).problems[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", GREEKS)
def test_a_greek_that_is_off_is_named(name):
    result = verified(book(theirs(), theirs() | {name: theirs()[name] * 1.0001}), "--column npv --greeks")
    assert (result.status, [(row["line"], row["measure"]) for row in result.rows]) == (1, [("3", name)])
    assert "0 of 2 rows off by more than 1e-08 of scale; 1 of 16 Greeks off" in result.err


def test_greeks_in_a_desks_units():
    ours = theirs()
    desk = {"npv": ours["npv"], "Cash delta": 100 * ours["delta"], "Gamma": ours["gamma"], "Vega": ours["vega"] / 100}
    desk |= {"Theta": -ours["theta"] / 252, "Rho": ours["rho"] / 1e4}
    options = "--column npv --greek-column 'delta=Cash delta' --units delta=spot,gamma=1%*spot --units theta=-1/252"
    assert verified(book(desk), f"{options},vega=point,rho=bp").status == 0
    unstated = verified(book(desk), options)
    assert {row["measure"] for row in unstated.rows} == {"vega", "rho"}
    assert "--units vega=1%" in unstated.err


def test_rounded_greeks_need_a_tolerance():
    content = book({name: round(number, 4) for name, number in theirs().items() if name != "npv"})
    assert [verified(content, f"--greeks {flags}").status for flags in ("", "--tolerance 5e-5")] == [1, 0]
    assert verified(content, "--tolerance 5e-5 --greek-tolerance gamma=1e-9").rows[0]["measure"] == "gamma"


def test_a_greek_of_the_wrong_sign_does_not_hide_in_the_prices_tolerance():
    content = book(theirs() | {"gamma": -theirs()["gamma"], "vega": theirs()["vega"] + 0.01})
    result = verified(content, "--column npv --greeks --tolerance 0.05")
    assert [(row["measure"], row["verdict"]) for row in result.rows] == [("gamma", "ok")]
    assert "1 Greek within the tolerance but over 10% from the benchmark" in result.err
    assert "--greek-tolerance gamma=X" in result.err
    assert not verified(content, "--column npv --tolerance 0.05 --greek-tolerance gamma=0.05").rows


def test_a_greek_that_cannot_be_read_is_listed_with_its_cause():
    result = verified(book(theirs(), theirs() | {"vega": "#N/A"}), "--column npv --greeks")
    assert (result.status, result.problems) == (1, ["line 3: vega must be a number, got '#N/A'"])


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--column npv --greeks", "no column for any of delta"),
        ("--units vega=furlong", "--units takes"),
        ("--units speed=1", "--units takes"),
        ("--units vega=0", "--units takes"),
        ("--units vega=1%", "--units names vega, which has no column"),
        ("--greek-tolerance delta=-1", "--greek-tolerance must be"),
        ("--greek-column delta=absent", "no column 'absent'"),
    ],
)
def test_bad_flags(options, word):
    assert refused(verified(book({"npv": 1}), options), word)


@pytest.mark.slow
def test_our_own_greeks_pass_for_units_and_for_positions():
    assert "0 of 64 Greeks off" in run(f"verify {EXAMPLE} --greeks").out
    run(f"price {EXAMPLE.with_name('blotter.csv')} --greeks -o priced.csv")
    result = run("verify priced.csv --column position_value --greeks")
    assert (result.status, "'position_delta'" in result.out) == (0, True)


@pytest.mark.slow
def test_hestons_greeks_are_checked_by_the_series_or_by_simulation():
    on_book(book(LIPTON, HESTON | {"monitoring": 2}), "--greeks -o priced.csv")
    result = run("verify priced.csv --column value --greeks --all --format csv --paths 40000")
    simulated = [(row["line"], row["measure"]) for row in result.rows if row["against"] == "simulation"]
    assert result.status == 0
    assert {*simulated} == {("2", "rho"), ("2", "dividend_rho"), *(("3", name) for name in ("value", *GREEKS))}


def test_a_delta_of_the_wrong_sign_fails_under_heston():
    (_, row) = verified(book(HESTON | {"spot": 86, "delta": -0.04}), "--greeks").rows[::-1]
    assert (row["measure"], row["verdict"], float(row["reference"]) > 0) == ("delta", "off", True)


def test_an_ignored_column_is_no_greek():
    assert verified(book(theirs() | {"theta": 999}), "--column npv --greeks --ignore theta").status == 0


@pytest.mark.slow
def test_greeks_on_a_smile_are_checked_by_simulation_but_for_theta():
    trade = {"market": euro(), "lower": 1.07, "upper": 1.16, "expiry": 0.25, "payoff": dbl.Payoff.CASH}
    ours, benchmarks = dbl.greeks(**trade), Benchmarks(trade, 100_000, 0)
    for name in ("delta", "vega", "rho"):
        found = benchmarks.greek(name)
        assert abs(found.value - getattr(ours, name)) < 3.5 * found.noise + found.slack < 0.6 * abs(found.value)
    with pytest.raises(ValueError, match="cannot check theta on a smile"):
        benchmarks.greek("theta")


def test_a_column_of_theta_on_a_smile_comes_with_the_way_round_it():
    content = "pair,payoff,lower,upper,expiry,theta,delta\nEURUSD,cash,1.07,1.16,1M,1,{}"
    market = dbl.read_markets(path := EXAMPLE.with_name("market.csv"))["EURUSD"]
    content = content.format(dbl.greeks(market=market, payoff="cash", lower=1.07, upper=1.16, expiry="1M").delta)
    result = verified(content, f"--market {path} --greeks")
    assert result.status == 1 and "--ignore its columns" in result.err
    assert verified(content, f"--market {path} --greeks --ignore theta").status == 0


@pytest.mark.slow
def test_a_book_on_a_market_is_held_against_the_simulation():
    market = EXAMPLE.with_name("market.csv")
    content = "pair,product,lower,upper,expiry\nEURUSD,DNT,1.05,1.12,2M\nEURUSD,DNT,1.05,1.12,50Y\n"
    on_book(content, f"--market {market} --greeks -o priced.csv")
    options = f"--market {market} --paths 20000 --format csv --column"
    result = run(f"verify priced.csv {options} value --report page.html")
    assert [(row["against"], row["verdict"]) for row in result.rows] == [("", "not checked"), ("simulation", "ok")]
    assert hashlib.sha256(market.read_bytes()).hexdigest() in Path("page.html").read_text("utf-8")
    assert run(f"verify priced.csv {options} delta").rows[0]["verdict"] == "off"

"""`ql-dbarrier risk`: its units, totals, scenario file, outputs and endings, and the example on Dask."""

import json
import math
import re
import runpy
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ql_dbarrier as dbl
from ql_dbarrier._cli.risk import figures
from ql_dbarrier._risk.portfolio import Holding
from ql_dbarrier._risk.scenarios import by_scenario
from tests.cli.running import EXAMPLE, refused, rows_of, run

MARKET = """pair,date,spot,tenor,rate,dividend,atm,rr25,bf25
EURUSD,2027-01-12,1.08,1M,4%,2%,8%,-0.5%,0.2%
EURUSD,2027-01-12,1.08,3M,4%,2%,8.5%,-0.7%,0.25%
USDJPY,2027-01-12,150,1M,0.5%,4%,10%,-1%,0.3%
USDJPY,2027-01-12,150,3M,0.5%,4%,10%,-1.2%,0.3%
"""
BOOK = """id,pair,product,buy/sell,notional,notional ccy,strike,lower barrier,upper barrier,expiry
A,EURUSD,DKO Call,Sell,5m,EUR,1.07,1.03,1.13,2027-03-12
B,EURUSD,DNT,Buy,100k,EUR,,1.05,1.12,2027-02-26
C,USDJPY,DNT,Buy,20m,JPY,,144,156,2027-02-26
"""
HELD = {
    "EURUSD": [
        (-5e6, {"strike": 1.07, "lower": 1.03, "upper": 1.13, "expiry": "2027-03-12"}),
        (1e5, {"payoff": "asset", "lower": 1.05, "upper": 1.12, "expiry": "2027-02-26"}),
    ],
    "USDJPY": [(2e7, {"payoff": "cash", "lower": 144, "upper": 156, "expiry": "2027-02-26"})],
}


@pytest.fixture(autouse=True)
def markets(scratch_folder):
    Path("market.csv").write_text(MARKET)
    return dbl.read_markets("market.csv")


def risk(options="", book=BOOK, scenarios=None):
    Path("book.csv").write_text(book)
    if scenarios:
        Path("moves.csv").write_text(scenarios)
    return run(f"risk book.csv --market market.csv --rungs 1 {options}" + " --scenarios moves.csv" * bool(scenarios))


def figure(result, pair, table, measure, item="", detail=""):
    wanted = {"pair": pair, "table": table, "measure": measure, "item": item, "detail": detail}
    (row,) = [row for row in result.rows if wanted.items() <= row.items()]
    return float(row["value"] or "nan"), row["unit"], row["rows"], row["left_out"]


def worth(market, changes=None):
    moved = market.bumped(changes or {})
    return sum(size * dbl.price(market=moved, **terms) for size, terms in HELD[market.pair])


@pytest.mark.slow
def test_the_figures_are_in_the_desks_units(markets):
    result = risk("--step 1% --by-trade")
    assert result.status == 0
    for pair, market in markets.items():
        first, second, spot, today = pair[:3], pair[3:], market.spot, worth(market)
        up, down = (worth(market, {"spot": move * spot}) for move in (0.002, -0.002))
        delta = (up - down) / (0.004 * spot)

        def slope(column, step, market=market):
            return (worth(market, {("3M", column): step}) - worth(market, {("3M", column): -step})) / (2 * step)

        expected = {
            ("summary", "value", ""): (today, second),
            ("summary", "delta", ""): (delta, first),
            ("summary", "delta_premium_adjusted", ""): (delta - today / spot, first),
            ("summary", "gamma", ""): ((up - 2 * today + down) / (0.002 * spot) ** 2 * spot / 100, f"{first} per 1%"),
            ("summary", "theta", ""): (worth(market.rolled(1)) - today, second),
            ("buckets", "vega", "3M"): (slope("atm", 1e-3) / 100, f"{second} per point"),
            ("buckets", "rr25", "3M"): (slope("rr25", 5e-4) / 100, f"{second} per point"),
            ("buckets", "bf25", "3M"): (slope("bf25", 2e-4) / 100, f"{second} per point"),
            ("buckets", f"rho_{second}", "3M"): (slope("rate", 5e-3) / 1e4, f"{second} per bp"),
            ("buckets", f"rho_{first}", "3M"): (slope("dividend", 5e-3) / 1e4, f"{second} per bp"),
            ("ladder", "profit", "-1%"): (worth(market, {"spot": -spot / 100}) - today, second),
        }
        for key, (value, unit) in expected.items():
            assert figure(result, pair, *key) == (pytest.approx(value, rel=0.02), unit, str(len(HELD[pair])), "0"), key
        vegas = [figure(result, pair, "buckets", "vega", tenor)[0] for tenor in market.tenors]
        assert figure(result, pair, "summary", "vega")[0] == pytest.approx(sum(vegas))
    sold = figure(result, "EURUSD", "trades", "value", "A (line 2)")[0]
    barrier = "EURUSD", "barriers"
    assert figure(result, *barrier, "value_change", "A (line 2)", "upper, out")[0] == pytest.approx(-sold) != 0
    assert figure(result, *barrier, "distance", "A (line 2)", "upper, out")[:2] == (pytest.approx(500 / 108), "%")


LONG = """scenario,pair,tenor,quote,change
crash,,,spot,-3%
crash,eur/usd,,atm,1%
crash,EURUSD,1m,atm,0.005
yen,USDJPY,,spot,2
yen,USDJPY,3M,rate,25bp
"""
WIDE = """Scenario;spot (%);EUR/USD atm;EURUSD_1M_atm;USDJPY spot;USDJPY 3M rate (bp)
crash;-3;1%;0,005;;
yen;;;;2;25
"""


@pytest.mark.slow
@pytest.mark.parametrize("scenarios", [LONG, WIDE], ids=["long", "wide"])
def test_a_scenario_moves_each_pair_by_its_own_keys(markets, scenarios):
    result, (euro, yen) = risk("--total-in usd", scenarios=scenarios), markets.values()
    moves = {
        ("crash", euro): {"spot": -0.0324, ("1M", "atm"): 0.015, ("3M", "atm"): 0.01},
        ("crash", yen): {"spot": -4.5},
        ("yen", euro): {},
        ("yen", yen): {"spot": 2, ("3M", "rate"): 0.0025},
    }
    profits = {key: worth(key[1], changes) - worth(key[1]) for key, changes in moves.items()}
    for (name, market), profit in profits.items():
        assert figure(result, market.pair, "scenarios", "profit", name)[0] == pytest.approx(profit, rel=5e-3)
    total = profits["crash", euro] + profits["crash", yen] / 150
    assert figure(result, "all", "scenarios", "profit", "crash", "USD") == (
        pytest.approx(total, rel=5e-3),
        "USD",
        "3",
        "0",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ("scenario,key,change\nup,EURUSD 2M atm,1%", ["line 2", "'up'", "2M", "1M, 3M"]),
        ("scenario,key,change\nup,EURUSD vanna,1%", ["vanna"]),
        ("scenario,key,change\nup,EURUSF spot,1%", ["EURUSF"]),
        ("scenario,key,change\nup,3M spot,1%", ["spot has no tenor"]),
        ("scenario,key,change\nup,rr10,1%", ["no rr10"]),
        ("scenario,key,change\nup,spot,0.01", ["name the pair"]),
        ("scenario,key,change\nup,atm,1", ["100 points", "1%"]),
        ("scenario,key,change\nup,atm,", ["finite number"]),
        ("scenario,key,change\nup,atm,lots", ["lots"]),
        ("scenario,key,change\nup,,1%", ["must end in"]),
        ("scenario,key,change\n,atm,1%", ["no name"]),
        ("scenario,term,key,change\nup,1M,atm,1%", ["'term'"]),
        ("scenario,spot,EURUSD 1M smile\nup,1%,", ["smile"]),
        ("scenario,spot\nup,1%\nup,2%", ["two rows", "'up'"]),
        ("pair,quote,change\nEURUSD,spot,1%", ["no column 'scenario'"]),
    ],
)
def test_a_bad_scenario_file_is_refused_by_name(scenarios, words):
    assert refused(risk(scenarios=scenarios), *words)


def test_a_scenario_that_allows_arbitrage_loses_only_its_own_total():
    result = risk(scenarios="scenario,EURUSD 3M atm\nsound,1%\ninverted,-6%")
    value, _, *counts = figure(result, "EURUSD", "scenarios", "profit", "inverted")
    assert (result.status, math.isnan(value), counts) == (1, True, ["0", "2"])
    assert "scenario 'inverted' makes no market: EURUSD" in result.err
    assert figure(result, "EURUSD", "scenarios", "profit", "sound")[2:] == ("2", "0")


def test_rows_with_a_problem_are_counted_beside_every_total(markets):
    bad = ["D,EURUSD,DNT,Buy,1m,USD,,1.05,1.12,5Y", "E,EURUSD,DNT,Buy,lots,USD,,1.05,1.12,1M"]
    bad += ["F,GBPUSD,DNT,Buy,1m,USD,,1.2,1.3,1M", "G,,DNT,Buy,1m,USD,,1.2,1.3,1M"]
    result = risk(book=BOOK + "\n".join(bad), scenarios="scenario,USDJPY spot\nup,1%")
    counts = {(row["pair"], row["rows"], row["left_out"]) for row in result.rows if row["rows"]}
    by_pair = {("EURUSD", "2", "2"), ("USDJPY", "1", "0"), ("GBPUSD", "0", "1"), ("", "0", "1")}
    assert (result.status, counts) == (1, by_pair | {("all", "2", "4"), ("all", "1", "1")})
    assert figure(result, "EURUSD", "summary", "value")[0] == pytest.approx(worth(markets["EURUSD"]))
    assert sorted(problem[:6] for problem in result.problems if problem) == [f"line {n}" for n in (5, 6, 7, 8)]


def test_a_trade_that_fails_only_on_a_moved_market_is_named_by_its_line(monkeypatch):
    def failing(method):
        def call(holding, moved):
            is_today = moved.state.spot == 1.08 and method.__name__ == "value"
            if holding.trade.contract.lower == 1.05 and not is_today:
                raise ValueError("no grid")
            return method(holding, moved)

        return call

    for method in (Holding.value, Holding.change):
        monkeypatch.setattr(Holding, method.__name__, failing(method))
    book = BOOK.replace("A,", "Z,EURUSD,DNT,Buy,1m,USD,,1.04,1.12,5Y\nA,")
    result = risk(book=book, scenarios="scenario,spot,atm\nvol,,1%\nup,1%,\ndown,-1%,")
    assert [problem for problem in result.problems if problem][1:] == [
        "line 4: no risk by quote: no grid",
        "line 4: no value in scenario 'up' and 1 more: no grid",
    ]
    counts = [figure(result, "EURUSD", "scenarios", "profit", name)[2:] for name in ("vol", "up")]
    assert counts == [("2", "1"), ("1", "2")]
    assert figure(result, "EURUSD", "summary", "vega")[2:] == ("1", "2")


def test_a_figure_that_is_no_number_is_a_problem(monkeypatch):
    monkeypatch.setattr(Holding, "spot_greeks", lambda holding: (math.nan, 0.0))
    result = risk()
    assert (result.status, result.err.count("is not a finite number")) == (1, 3)


@pytest.mark.slow
def test_every_format_holds_the_same_figures(markets):
    import openpyxl
    import pyarrow.parquet

    book = "\n".join(BOOK.splitlines()[::3])
    for ending in ("csv", "json", "xlsx", "parquet"):
        assert risk(f"-o risk.{ending}", book).status == 0
    values = [float(row["value"]) for row in rows_of(Path("risk.csv").read_text())]
    assert values == [row["value"] for row in json.loads(Path("risk.json").read_text())]
    assert values == pyarrow.parquet.read_table("risk.parquet")["value"].to_pylist()
    assert values == [row[6] for row in openpyxl.load_workbook("risk.xlsx").active.values][1:]
    assert re.search(rf"value +{worth(markets['USDJPY']):,.0f} +JPY +0\n", risk("--format table", book).out)


def test_the_report_is_one_page_with_the_ladder_and_the_buckets_drawn(markets):
    assert risk("--report risk.html", BOOK.replace("A,", "<b>A&,")).status == 0
    page = Path("risk.html").read_text()
    charts = [ElementTree.fromstring(each) for each in re.findall(r"<svg.*?</svg>", page)]
    shapes = {chart.get("aria-label"): len(chart.findall("rect") + chart.findall("circle")) for chart in charts}
    assert (len(charts), shapes["vega, JPY per point"], shapes["delta, EUR"]) == (16, 2, 3)
    assert f"{worth(markets['EURUSD']):,.0f}" in page
    assert "&lt;b&gt;A&amp;" in page
    assert not re.search(r'<script|<b>|src=|href="[^#]|\bnan\b', page)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--report book.csv", "would overwrite the book"),
        ("-o market.csv", "would overwrite the market"),
        ("--report nowhere/risk.html", "no folder"),
        ("--step 50 --rungs 2", "take spot to zero"),
        ("--step nan", "percentage"),
        ("--total-in CHF", "CHF"),
    ],
)
def test_unusable_options_stop_it_at_once(options, words):
    assert refused(risk(options), words)


def test_it_needs_a_market():
    assert refused(run(f"risk {EXAMPLE}"), "--market")


@pytest.mark.slow
def test_ctrl_c_among_the_scenarios_leaves_no_file(monkeypatch, request):
    # A test run in the background inherits an order to ignore SIGINT.
    before, reached = signal.signal(signal.SIGINT, signal.default_int_handler), []
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def interrupted(portfolio, scenarios, progress):
        def interrupt(done):
            reached.append(done)
            signal.raise_signal(signal.SIGINT)

        return by_scenario(portfolio, scenarios, interrupt)

    monkeypatch.setattr(figures, "by_scenario", interrupted)
    result = risk(
        "-o risk.csv --report risk.html", scenarios="scenario,spot\n" + "".join(f"{n},1%\n" for n in range(200))
    )
    assert (result.status, len(reached), result.err.splitlines()[-1]) == (130, 1, "Interrupted.")
    assert reached[0] < 200
    assert not list(Path().glob("*risk*"))


@pytest.mark.slow
def test_the_examples_run():
    book, market, scenarios = (EXAMPLE.with_name(f"{name}.csv") for name in ("fx-blotter", "market", "scenarios"))
    result = run(f"risk {book} --market {market} --scenarios {scenarios} --rungs 1 --total-in USD")
    assert result.status == 0
    assert figure(result, "all", "scenarios", "profit", "Dollar up", "USD")[2:] == ("7", "0")


@pytest.mark.slow
def test_the_dask_example_agrees_with_pricing_again():
    distributed = pytest.importorskip("distributed")
    example = runpy.run_path(str(EXAMPLE.with_name("dask_scenarios.py")))
    market, terms, sizes = (
        dbl.FxMarket("EURUSD", "2027-01-12", 1.08, example["QUOTES"]),
        example["TERMS"],
        example["SIZES"],
    )
    scenarios = example["daily_moves"](market, 5)
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        found = example["profits"](client, scenarios, market, terms, sizes, per_task=2)
    today = dbl.price(market=market, **terms)
    expected = [(dbl.price(market=market.bumped(each), **terms) - today) @ sizes for each in scenarios]
    assert found == pytest.approx(expected, abs=1e-3 * sizes[0])

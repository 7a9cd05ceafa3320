"""A short use of each feature, held against the reference or an identity. Between them they call every kernel."""

import contextlib
import io
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._cli.commands import commands
from ql_dbarrier._proofs import derivations

EXAMPLES = Path(__file__).parents[2] / "examples"
CONTRACT = {"strike": 100.0, "lower": 80.0, "upper": 120.0, "expiry": 0.5}
TRADE = {**CONTRACT, "spot": 100.0, "rate": 0.05, "dividend": 0.02, "vol": 0.2}
FLAGS = [f"--{name}={number}" for name, number in TRADE.items()]
STILL = (0.04, 1.5, 0.04, 1e-4, -0.5)  # Heston's parameters, with a variance that hardly moves
TODAY, BASIS = ql.Date(4, 1, 2027), ql.Actual360()
QUOTES = {"tenor": ["3M"], "rate": [0.04], "dividend": [0.02], "atm": [0.08], "rr25": [-0.01], "bf25": [0.003]}
NO_TOUCH = {"payoff": "cash", "lower": 1.03, "upper": 1.13, "expiry": "3M"}

PRICING, OTHERS = {}, {}
"""By name: those that spend their time in compiled code, and the rest."""


def among(features):
    return lambda function: features.setdefault(function.__name__, function)


@cache
def exact(**changes):
    return float(dbl.reference.price(**TRADE | changes, digits=12))


def euro(**changes):
    return dbl.FxMarket("EURUSD", "2027-01-04", 1.08, QUOTES | changes)


def on_engine(engine_of):
    """The trade's value on the engine that is made from its process and a model."""
    with contextlib.ExitStack() as stack:  # Older QuantLibs have no SavedSettings.
        settings = ql.Settings.instance()
        stack.callback(setattr, settings, "evaluationDate", settings.evaluationDate)
        settings.evaluationDate = TODAY
        spot = ql.QuoteHandle(ql.SimpleQuote(100))
        rates, yields = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, BASIS)) for rate in (0.05, 0.02))
        vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.2, BASIS))
        call, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 180)
        option = dbl.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 80, 120, 0, call, exercise)
        heston = ql.HestonProcess(rates, yields, spot, *STILL)
        option.setPricingEngine(engine_of(ql.BlackScholesMertonProcess(spot, yields, rates, vol), heston))
        return option.NPV()


def command(*arguments):
    """What it prints. It must succeed."""
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()) as complaints:
        try:
            commands(list(map(str, arguments)))
        except SystemExit as ending:
            assert not ending.code, complaints.getvalue()
    printed.seek(0)
    return printed.read()


@among(PRICING)
def one_trade():
    assert dbl.price(**TRADE) == approx(exact(), rel=1e-11)
    assert dbl.greeks(**TRADE).delta == approx((exact(spot=100.01) - exact(spot=99.99)) / 0.02, rel=1e-4)
    assert dbl.implied_vols(exact(), **{name: TRADE[name] for name in TRADE if name != "vol"})[-1] == approx(0.2)


@among(PRICING)
def arrays():
    values = dbl.price(**TRADE, payoff=np.tile(["call", "put"], 20_000), threads=2)
    assert values[-2:] == approx([exact(), exact(payoff="put")], rel=1e-11)


@among(PRICING)
def monitoring():
    assert dbl.price(**TRADE, monitoring=3) == approx(exact(monitoring=3), rel=1e-8)


@among(PRICING)
def cash_dividends():
    paid = ((0.25, 2.0),)
    values = dbl.price(**TRADE | {"spot": [100.0] * 3}, cash_dividends=paid)
    assert values == approx(exact(cash_dividends=paid), rel=1e-8)


@among(PRICING)
def term_structure():
    assert on_engine(lambda process, _: dbl.TermStructureEngine(process)) == approx(exact(), rel=1e-8)


@among(PRICING)
def finite_differences():
    assert on_engine(lambda process, _: dbl.FiniteDifferenceEngine(process)) == approx(exact(), abs=1e-3)


@among(PRICING)
def heston():
    value = on_engine(lambda _, process: dbl.HestonEngine(ql.HestonModel(process), process=process))
    assert value == approx(exact(), abs=2e-3)


@among(PRICING)
def smile():
    assert on_engine(lambda process, _: dbl.SmileEngine(process)) == approx(exact(), abs=1e-2)
    assert on_engine(lambda process, heston: dbl.SmileEngine(process, ql.HestonModel(heston))) == approx(
        exact(), abs=1e-2
    )


@among(PRICING)
def simulation():
    value, error = dbl.reference.simulate(paths=20_000, **TRADE)
    assert abs(value - exact()) < 4 * error < 0.2
    value, error = dbl.reference.simulate(paths=5000, **TRADE | {"vol": None, "model": dbl.Heston(*STILL)})
    assert abs(value - exact()) < 4 * error < 0.4


@among(PRICING)
def simulation_engine():
    value = on_engine(lambda process, _: dbl.SimulationEngine(dbl.AnalyticEngine(process), paths=20_000))
    assert value == approx(exact(), abs=0.1)  # The standard error is 0.03.


@among(PRICING)
def fx_market():
    market = euro()
    call, put = (market.vol("3M", market.strike("3M", delta)) for delta in (0.25, -0.25))
    assert call - put == approx(-0.01, abs=1e-5)


@among(PRICING)
def price_on_a_market():
    value, error = dbl.reference.simulate(paths=5000, market=euro(), **NO_TOUCH)
    assert abs(dbl.price(market=euro(), **NO_TOUCH) - value) < 4 * error < 0.04


@among(OTHERS)
def risk_command():
    with tempfile.TemporaryDirectory() as folder:
        book, market, moves, page = (Path(folder, name) for name in ("book.csv", "fx.csv", "moves.csv", "risk.html"))
        pd.DataFrame([{"pair": "EURUSD", "quantity": -100, **NO_TOUCH}]).to_csv(book, index=False)
        pd.DataFrame({"pair": "EURUSD", "date": "2027-01-04", "spot": 1.08, **QUOTES}).to_csv(market, index=False)
        moves.write_text("scenario,spot\nup,0.02\n")
        printed = command("risk", book, "--market", market, "--scenarios", moves, "--report", page, "--format=csv")
        assert "<svg" in page.read_text(encoding="utf-8")
    figures = pd.read_csv(io.StringIO(printed)).groupby(["table", "measure"])["value"].first()
    down, today, up, far = (
        -100 * dbl.price(market=euro().bumped({"spot": move}), **NO_TOUCH) for move in (-0.001, 0, 0.001, 0.02)
    )
    assert figures["summary", "delta"] == approx((up - down) / 0.002, rel=0.02)
    assert figures["scenarios", "profit"] == approx(far - today, abs=0.1)


@among(OTHERS)
def reference_command():
    pack = pd.read_csv(io.StringIO(command("reference", "--rows=3", "--digits=15", "--greeks", "--format=csv")))
    greeks = dbl.greeks(**pack.loc[:, "payoff":"rebate_at"])
    assert [*greeks.value, *greeks.delta] == approx([*pack["value"], *pack["delta"]], abs=1e-8)


@among(OTHERS)
def layout_command():
    with tempfile.TemporaryDirectory() as folder:
        book, layout = EXAMPLES / "blotter.csv", Path(folder, "layout.toml")
        layout.write_text(command("layout", book), encoding="utf-8")
        assert command("price", book, "--layout", layout) == command("price", book)


@among(OTHERS)
def quantlib():
    peer = on_engine(lambda process, _: dbl.ReferenceEngine(process))
    assert on_engine(lambda process, _: dbl.AnalyticEngine(process)) == approx(peer) == exact()


@among(OTHERS)
def series_of_pandas():
    values = dbl.price(**TRADE, payoff=pd.Series(["call", "put"], ["a", "b"], "category"))
    assert values["b"] == approx(exact(payoff="put"))


@among(OTHERS)
def books():
    with tempfile.TemporaryDirectory() as folder:
        for kind, read in (("csv", pd.read_csv), ("parquet", pd.read_parquet), ("xlsx", pd.read_excel)):
            command("price", EXAMPLES / "book.csv", "-o", path := Path(folder, f"priced.{kind}"))
            assert read(path)["value"][0] == approx(exact(dividend=0))
            command("verify", path, "--column", "value")
    assert dbl.price(**dbl.read_book(pd.read_csv(EXAMPLES / "book.csv")).terms)[0] == approx(exact(dividend=0))
    assert "FX-2" in command("price", EXAMPLES / "blotter.csv")


@among(OTHERS)
def pictures():
    figure = dbl.plot(**TRADE, show="value", span=(90, 110), points=3)
    assert any(exact() == approx(height) for line in figure.axes[0].lines for height in line.get_ydata())
    figure.savefig(io.BytesIO())


@among(OTHERS)
def certificates():
    certificate = dbl.Certificate.from_json(command("certify", *FLAGS, "--format=json"))
    assert certificate.check() and float(certificate.enclosure[0]) == approx(exact())


@among(OTHERS)
def formulas():
    assert float(dbl.symbolic.evaluate(dbl.symbolic.formula(), **TRADE, digits=12)) == approx(exact())


@among(OTHERS)
def proofs():
    """The model document leaves out its studies here, since they take minutes."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        run = derivations("running").check_aloud(["transforms"], between=lambda: None)
    assert run.passed and "<math" in derivations("document").page(run, {})

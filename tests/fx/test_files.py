"""The market file."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

import ql_dbarrier as dbl
from tests.fx.markets import DATE, MILD, changed, euro

STORED = Path(__file__).with_name("stored_markets_1.csv")


def frame(quotes=MILD, pair="EURUSD"):
    return pd.DataFrame({"pair": pair, "date": DATE, "spot": 1.1, **quotes})


def test_version_1_opens_whole():
    markets = dbl.read_markets(STORED)
    assert list(markets) == ["EURUSD", "USDJPY"]
    plain, full = markets["eur/usd"], markets["USDJPY"]
    assert (plain.tenors, plain.mixing, plain.conventions) == (("1M", "2027-07-12"), None, euro().conventions)
    assert plain.quotes["bf10"] == pytest.approx([0.0058, 0.0078])
    events = ((datetime.date(2027, 3, 18), 3), (datetime.date(2027, 4, 28), 2))
    assert full.conventions == ("smile", False, "forward", "forward", 1, "Japan", "Tokyo", 0.01, 0.25, events)
    assert (full.date, full.mixing) == (datetime.datetime(2027, 3, 9, 9), (0.4, 0.7))
    assert full.model == dbl.Heston(0.01, 1.5, 0.012, 0.25, -0.3)
    assert (full.forward("1Y"), full.vol("1Y", 145)) == pytest.approx((145, 0.1), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("m.csv", lambda table, path: table.to_csv(path, index=False, sep=";", decimal=",")),
        (
            "m.tsv",
            lambda table, path: (
                table.assign(atm=100 * table.atm)
                .rename(columns={"atm": "ATM (%)", "rr25": "25D RR"})
                .to_csv(path, index=False, sep="\t")
            ),
        ),
        ("m.xlsx", lambda table, path: table.to_excel(path, index=False)),
        ("m.parquet", lambda table, path: table.to_parquet(path)),
    ],
)
def test_formats_and_number_styles(tmp_path, name, write):
    write(frame(), tmp_path / name)
    market = dbl.read_markets(tmp_path / name)["EURUSD"]
    assert (market.date, market.vol("2M", 1.05)) == (DATE, pytest.approx(euro().vol("2M", 1.05), abs=1e-10))


def test_one_bad_pair_need_not_lose_the_others():
    table = pd.concat([frame(), frame(changed(MILD, "6M", atm=0.05), "GBPUSD")]).astype({"atm": float})
    with pytest.raises(ValueError, match="GBPUSD: 6M: the quotes atm allow arbitrage"):
        dbl.read_markets(table)
    markets = dbl.read_markets(table, errors="skip", butterfly="smile")
    assert (list(markets), list(markets.problems)) == (["EURUSD"], ["GBPUSD"])
    assert markets["EURUSD"].conventions.butterfly == "smile"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(version=2), "version 2"),
        (lambda table: table.drop(columns="spot"), "no column 'spot'"),
        (lambda table: table.assign(spot=[1.1] * 6 + [1.2]), "2Y: spot is 1.2, but 1.1 above"),
        (lambda table: table.assign(bf25=table.bf25.where(table.tenor != "1M")), "1M: bf25 is missing"),
        (
            lambda table: table.assign(atm=table.atm.astype(str).where(table.tenor != "1M", "x")),
            "atm must be a number.*1M",
        ),
        (lambda table: table.assign(kappa=1.0), "v0 is missing"),
    ],
)
def test_a_fault_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        dbl.read_markets(change(frame()))


def test_an_unused_column_is_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="'rr15' is no part of a market"):
        dbl.read_markets(frame().assign(rr15=0.01))

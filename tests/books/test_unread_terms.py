"""Columns that speak of a defaulted term, and those that only seem to. The expected readings are model-labelled."""

from pathlib import Path

import pytest

from ql_dbarrier import read_book
from tests.books.blotters import ASSET, BARE, CASH, DATED, FX, OWN, PUT, UP, columns, contract, read

DKO, DATED_DKO = f"{FX}; Product=DKO Call", f"{DATED}; Product=DKO Call"
PARTS, DNT, KIKO = f"{FX}; Call/Put=Call; In/Out=Out", f"{FX}; Product=DNT", f"{OWN}; payoff=call; knock=kiko"
MARKET = Path(__file__).parents[2] / "examples" / "market.csv"


def cases(market, cells, *expected):
    return [pytest.param(market, each.strip(), *expected, id=each.strip()) for each in cells.split("|")]


STOPS = [
    *cases(
        DKO,
        """Barrier Mode=E | EKO=Y | KO Am/Eur=Eur | Watched=At expiry | Barrier Evaluation=Terminal | Expiry Only=Y
        | American Barrier=N | Intraday Monitoring=N | Cont/Disc=D | Barrier Basis=Close | Fix Freq=1D | Checks=63
        | Monitoring Frequency Name=Daily | Beobachtung=Daily | Am/Eu=Am | Early Ex=Y | Is European=N | Bermudan=Y
        | Exercise Description=American | Status Name=Cancelled | Dealt=USD | Option On=Quote | Put On=EUR
        | Notional=1m; Client Buy/Sell=Buy | Notional=1m; Cpty B/S=B | Notional=1m; Kauf/Verkauf=Verkauf""",
    ),
    *cases(
        DATED_DKO,
        """End Date=2027-03-15 | Start Date=15-Mar-27 | Last Fixing Date=20270315 | Barrier Cutoff Date=2027-03-15
        | Barrier Active Until=2026-12-01 | Barrier Date=2027-05-27 | First Exercise Date=2027-02-01""",
    ),
    *cases(DNT, "Pays=Foreign | Settlement Ccy=€ | Option Payout Ccy=EUR | Paid In=Euro | Payout In Base=Y"),
    *cases(KIKO, "ko_dominant=Y | KO Live After KI=Y | variant=KoAlways"),
    *cases(PARTS, "Template=TARF | Product Description=TARF"),
    *cases(OWN, "schedule=daily | misc=weekly | attr3=American"),
]
READINGS = [
    *cases(
        DKO,
        """Intraday Monitoring=Y | Discrete/Continuous=Continuous | Monitoring Type=C | Observation Period=Continuous
        | Barrier A/E=A | Monitoring Agent=Citi | Premium Frequency=Monthly | Reporting=Daily | Observer=Jane
        | Auto Exercise=Y | Exercise Location=London | Exercise=At expiry | Exchange=American | Option Premium Ccy=USD
        | Dealt Ccy=EUR | Option On=Base | Status=Not hit | Product Description=Hedges the client's forward sale""",
        {},
    ),
    *cases(
        DATED_DKO,
        """Start Date=2027-01-05; End Date=2027-05-27 | Next Review=2027-03-15
        | Barrier Active From=2026-12-01; Barrier Active Until=2027-05-27""",
        {"expiry": 0.4},
    ),
    *cases(
        DATED_DKO,
        "Window=1 Jan 2027 to 15 Mar 2027 | Window=2027-01-01 - 2027-03-15 | Win End=2027-03-15",
        {"expiry": 0.4, "window": (0, 0.2)},
    ),
    *cases(PARTS, "Option Ccy=Term | Dealt Ccy=USD; Option Ccy=USD", PUT),
    *cases(DNT, "Delta Ccy=EUR | Margin Ccy=GBP | Settlement Ccy=Quote", CASH),
    *cases(DNT, "Payout Ccy=Euro | Payout Ccy=Base ccy", ASSET),
    *cases(BARE, "Product=RKO Call; RKO Level=1.15 | Product=Call; Outstrike=1.15", UP),
    *cases(KIKO, "KO Live After KI=N | KIKO Variant=KO before KI | variant=KoBeforeKi", {"knock": "kiko"}),
    *cases(
        OWN,
        """reporting=daily | market=American | plan=Monthly | update_freq=daily | Folder=KIKO | Approved By=Dot
        | Reason=Expired quote | Hit Ratio=1 | Observations=Client wants a quote by Friday | Barrier Shift=0.01
        | intraday_pnl=0 | eko_price=1.2 | watch_list=Y | checks=ok""",
        {},
    ),
]


@pytest.mark.parametrize(("market", "row"), STOPS)
def test_a_cell_that_does_not_confirm_the_default_stops_the_reading(market, row):
    with pytest.raises(ValueError, match="is not read") as stop:
        read(market, row)
    assert repr(row.rpartition("; ")[2].partition("=")[0]) in str(stop.value)


@pytest.mark.parametrize(("market", "row", "terms"), READINGS)
def test_a_cell_that_confirms_the_default_or_speaks_of_something_else_stops_nothing(market, row, terms):
    book = read(market, row)
    assert (book.problems, list(map(contract, book.trades))) == ({}, [contract(terms)])


@pytest.mark.parametrize(
    ("market", "row"), cases(DKO, "Status=Not Live | Status=No longer active | Status Code=CANC | Dealt Ccy=USD")
)
def test_a_dead_trade_or_an_unclear_side_is_a_problem(market, row):
    book = read(market, row)
    assert (book.trades, list(book.problems)) == ([], [0])


def test_everyday_words_count_under_any_heading_beside_the_terms_own():
    with pytest.raises(ValueError, match="'daily' may give the monitoring"):
        read(OWN, "plan=continuous", "plan=daily")


def test_dates_are_placed_in_the_life_of_a_trade_on_a_market():
    trade = "Pair=EURUSD; Product=DKO Call; Strike=1.08; Lower=1.02; Upper=1.15; Tenor=1Y"
    assert len(read_book(columns(trade, "Start Date=2020-01-06; End Date=2040-01-06"), market=MARKET).trades) == 1
    with pytest.raises(ValueError, match="may give the window"):
        read_book(columns(trade, "End Date=2027-07-12"), market=MARKET)


def test_a_formula_without_a_value_never_leaves_its_term_to_the_default():
    assert "'=A2*1.004'" in read(OWN, "Forward==A2*1.004").problems[0]
    with pytest.raises(ValueError, match="may give the rebate"):
        read(OWN, "Rebate Amount==A2/100")

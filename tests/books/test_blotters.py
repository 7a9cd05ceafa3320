"""What FX and equity desks book. The expected readings are model-labelled."""

import pytest

from tests.books.blotters import (
    ASSET,
    AT_EXPIRY,
    BARE,
    CASH,
    DATED,
    DOWN,
    EQUITY,
    FX,
    IN,
    NO_BARRIER,
    OWN,
    PUT,
    UP,
    contract,
    read,
)

AT_HIT = {"payoff": "none", "rebate_lower": 1, "rebate_upper": 1}
LIVE_KIKO, LIVE_KOKI = ({"knock": knock, "out_after_in": True} for knock in ("kiko", "koki"))
EARLY = {"expiry": 0.4, "window": (0, 0.2)}
READINGS = [
    *[
        (BARE, f"Call/Put=Call; Barrier Type={name}; Barrier=1.15", UP)
        for name in (
            "Up-and-Out",
            "UpAndOut",
            "UP_AND_OUT",
            "Up & Out",
            "U&O",
            "UO",
            "UAO",
            "U/O",
            "UPOUT",
            "RKO",
            "Reverse KO",
            "KO",
            "Out",
            "American KO Up",
        )
    ],
    *[
        (BARE, f"Product={name}; Barrier Level=1.02", PUT | IN | DOWN)
        for name in (
            "PDI",
            "DIP",
            "Put Down-and-In",
            "Down & In Put",
            "RKI Put",
            "Reverse Knock-In Put",
            "KI Put",
            "EUR Put USD Call RKI",
            "USD Call KI",
            "EURUSD 3M DI P",
        )
    ],
    (BARE, "Product=Regular KO Call; Trigger=1.02", DOWN),
    (BARE, "Product=Up and Out Call; Barrier=1.05", UP | {"upper": 1.05}),
    (BARE, "Call/Put=C; Up/Down=U; In/Out=I; Barrier=1.15", UP | IN),
    (BARE, "Call/Put=C; Direction=Down; KI/KO=KO; Barrier=1.02", DOWN),
    (BARE, "Call/Put=P; Barrier Direction=Down; Barrier Type=Knock-In; H=1.02", PUT | IN | DOWN),
    (BARE, "Call/Put=Call; KO Level=1.15", UP),
    (BARE, "Call/Put=Put; KO Level=; KI Level=1.02", PUT | IN | DOWN),
    (BARE, "Call/Put=Call; In/Out=Out; Upper Barrier=1.15", UP),
    (BARE, "Call/Put=Call; In/Out=Out; Lower Barrier=N/A; Upper Barrier=1.15", UP),
    (BARE, "Product=Down and Out Call; Lower Barrier=1.02; Upper Barrier=0", DOWN),
    (BARE, "Product=RKO Call; Barrier=1.15; Lower Barrier=; Upper Barrier=", UP),
    (BARE, "Product=RKO Call; Barrier 1=1.15; Barrier 2=", UP),
    (BARE, "Product=RKO Call; Barrier 1=1.15; Barrier 2=0", UP),
    (BARE, "TradeType=FxBarrierOption; OptionType=Put; BarrierType=DownAndOut; Level=1.02", PUT | DOWN),
    (
        EQUITY,
        "Option Type=Put; Barrier Type=Down-In; Barrier=1.02; Observation=Daily Close",
        PUT | IN | DOWN | {"monitoring": "daily"},
    ),
    (
        EQUITY,
        "Option Type=Put; Barrier Type=DI; Barrier=1.02; Barrier Observation=At Maturity",
        PUT | IN | DOWN | AT_EXPIRY,
    ),
    (EQUITY, "Type=European Put; Knock=Down and In; Barrier=1.02; Exercise=European", PUT | IN | DOWN),
    *[
        (BARE, f"Product={name}; Barrier=1.15", UP | AT_EXPIRY)
        for name in ("EKO Call", "European Knock-Out Call", "ERKO Call", "KO Call at expiry")
    ],
    (BARE, "Product=EKO Call; Strike=1; Barrier=1.05", UP | AT_EXPIRY | {"strike": 1, "upper": 1.05}),
    (
        BARE,
        "TradeType=FxEuropeanBarrierOption; OptionType=Call; BarrierType=UpAndIn; Barrier=1.15",
        UP | IN | AT_EXPIRY,
    ),
    *[
        (FX, f"Product=DKO Call; {cell}", AT_EXPIRY)
        for cell in (
            "Barrier Style=European",
            "KO Style=E",
            "Barrier Type=European",
            "Monitoring=Expiry",
            "Observation Type=At Expiry",
            "Trigger Style=EUROPEAN",
        )
    ],
    (FX, "Product=European Barrier DKO; Call/Put=Call; In/Out=Out", AT_EXPIRY),
    (FX, "Product=European DKO Call; Monitoring=Continuous", {}),
    (FX, "Product=DKO Call; Fixing Frequency=Monthly", {"monitoring": "monthly"}),
    (FX, "Product=DKO Call; Style=American; Barrier Watch=Continuous; Fixing Source=WMR; Cut=NY", {}),
    (FX, "Product=DKO Call; Premium Ccy=EUR; Premium %=1.1%; Settlement=Cash; Status=Confirmed", {}),
    (BARE, "Product=Vanilla; Call/Put=Put", PUT | NO_BARRIER),
    (BARE, "Product=Vanilla Call; In/Out=N/A; Barrier=-", NO_BARRIER),
    (BARE, "Call/Put=Call; Barrier Type=None; Barrier=", NO_BARRIER),
    (BARE, "Product=European Digital Put; Barrier=", NO_BARRIER | {"payoff": "cash_put"}),
    (BARE, "Product=No Touch; Call/Put=-; Barrier=1.02", CASH | DOWN),
    (BARE, "Product=NT; Call/Put=Call; Barrier=1.15; Payout=5; Payout Ccy=EUR", ASSET | UP),
    (BARE, "Product=One Touch Up; Barrier=1.15; Payment=At Expiry", CASH | IN | UP | {"rebate_at": "expiry"}),
    (BARE, "Product=OT; Barrier=1.15; Payout Timing=Immediate", AT_HIT | UP),
    (BARE, "Product=Instant One Touch; Barrier=1.02", AT_HIT | DOWN),
    (BARE, "TradeType=FxTouchOption; BarrierType=UpAndOut; Barrier=1.15", CASH | UP),
    (FX, "Product=DOT; Pay At=Hit; Payout=EUR 100,000", AT_HIT | {"rebate_lower": 1.02, "rebate_upper": 1.15}),
    (FX, "Product=DNT; Payout (EUR)=100000", ASSET),
    (FX, "Product=DNT; Payout=100000; Ccy=EUR", ASSET),
    (FX, "Product=DNT; Notional=100000; Notional Ccy=EUR", ASSET),
    (FX, "Product=DNT; Option Style=American; PayoffCurrency=USD", CASH),
    (FX, "Product=DKO Digital Put; Payout Ccy=EUR", {"payoff": "asset_put"}),
    (OWN, "payoff=cash; knock=in; Pay At=Hit", AT_HIT),
    (OWN, "payoff=cash; knock=in; rebate_at=hit", CASH | IN),
    *[
        (FX, f"Product=DKO; {cells}", PUT)
        for cells in (
            "Call/Put=USD Call",
            "Call/Put=Call USD",
            "Call/Put=EUR P / USD C",
            "Call/Put=Call; Option Ccy=USD",
            "Call Ccy=USD; Put Ccy=EUR",
            "Put Currency=EUR",
        )
    ],
    (FX.replace("Pair=EURUSD", "Ccy1=EUR; Ccy2=USD"), "Product=DKO; Call/Put=USD Call", PUT),
    (FX.replace("Pair=EURUSD; ", ""), "Product=DKO; Option Type=Call; Call Ccy=USD; Put Ccy=EUR", PUT),
    (DATED, "Product=Window DKO Call; Window Start=2027-01-01; Window End=15-Mar-27", EARLY),
    (DATED, "Product=DKO Call; KO End Date=20270315", EARLY),
    (DATED, "Product=DKO Call; barrierFrom=2027-03-15; barrierTo=", {"expiry": 0.4, "window": (0.2, 0.4)}),
    (DATED, "Product=DKO Call; Barrier Start Date=2026-11-02; Barrier End Date=2027-05-27", {"expiry": 0.4}),
    (FX, "Product=KIKO Call; KIKO Type=KO Anytime", LIVE_KIKO),
    (FX, "Product=KIKO Call; KikoType=KoBeforeKi", {"knock": "kiko"}),
    (BARE, "Product=KIKO Call; KI Level=1.15; KO Level=1.02; KO after KI=Yes", LIVE_KOKI),
    (
        FX,
        "TradeType=FxKIKOBarrierOption; OptionType=Call; LowerBarrierType=DownAndOut; UpperBarrierType=UpAndIn",
        LIVE_KOKI,
    ),
    (
        BARE,
        "Call/Put=Call; Barrier 1=1.15; Barrier 1 Type=KI; Barrier 2=1.02; Barrier 2 Type=KO; out_after_in=true",
        LIVE_KOKI,
    ),
    (BARE, "Product=KIKO Call; KI Level=1.1; KO Level=1.15", {"knock": "up_in_up_out", "lower": 1.1}),
    # Names and remarks neither overrule our own headings nor stop anything.
    *[
        (OWN, f"payoff=call; knock=out; {cell}", {})
        for cell in (
            "strategy=DNT",
            "strategy=Straddle",
            "product=Covered call",
            "product=Up-and-out",
            "type=cash",
            "state=IN",
            "comment=Expired",
            "name=KI put",
            "region=European",
            "notional=; quantity=",
        )
    ],
    *[
        (OWN, cell, {})
        for cell in (
            "id=KI-22",
            "share=25%",
            "note=put on hold",
            "trader=Dot",
            "stage=Output",
            "exercise_date=2027-01-01",
        )
    ],
    *[
        (OWN, cell, {})
        for cell in ("security=Target Corp", "instrument=Brent future", "instrument=Nasdaq Composite", "b=1")
    ],
    (BARE, "Product=Reverse Knock In; P/C=P; Barrier=1.02", PUT | IN | DOWN),
    (BARE, "Product=AKO Call; Barrier=1.15", UP),
    (EQUITY, "Type=PDI; Barrier=1.02; Obs Type=EOD", PUT | IN | DOWN | {"monitoring": "daily"}),
    (OWN, "payoff=cash_call; option_type=Call", {"payoff": "cash_call"}),
    (OWN, "payoff=call; strategy=DNT", {}),
    (OWN, "Strategy=DNT", CASH),
    (OWN, "Obs=3; sample=2; direction=up; watchlist=Y", {}),
    (OWN, "lower=0; barrier=1.15", UP),
    (FX, "Product=DKO Call; KO Type=European", AT_EXPIRY),
    (FX, "Product=DNT; Payout=€100,000", ASSET),
    (FX, "Product=DNT; Payout=$100,000", CASH),
    (FX, "Product=DNT; Payout Currency=Foreign", ASSET),
    (BARE, "Product=RKO Call; Barrier Direction=Up; Trigger Type=American; Barrier Strike=1.15", UP),
    (DATED, "Product=DKO Call; Barrier Expiry=2027-03-15", EARLY),
    (EQUITY, "Product=European Up-and-Out Call; Barrier=1.15; Status=Barrier not hit", UP),
]
PROBLEMS = [
    *[
        (FX, f"Product={name}; Call/Put=Call; In/Out=Out")
        for name in (
            "TARF",
            "Accumulator",
            "Window DKO",
            "Quanto DKO",
            "Forward Start DKO",
            "Parisian DKO",
            "Discrete DKO",
            "Step DKO",
            "European DKO",
            "American Call",
            "RKO",
            "KIKO",
            "Asian",
            "DKO with rebate",
            "FX Forward",
            "FXSWAP",
            "KODA",
        )
    ],
    *[
        (FX, f"Product=DKO Call; Status={word}")
        for word in ("Early Terminated", "CANC", "CXL", "Matured", "KO'd", "Closed Out", "Barrier Hit", "KnockedOut")
    ],
    *[
        (FX, f"Product=DKO Call; {cell}")
        for cell in (
            "Option Style=American",
            "Exercise=A",
            "Exercise Type=Bermudan",
            "Product Name=TARF",
            "Monitoring=Discrete",
            "Monitoring=Quarterly",
            "Upper Barrier=",
            "Option Ccy=GBP",
            "Call/Put=EUR Put",
            "Call Ccy=EUR; Put Ccy=EUR",
            "Upper Barrier=#N/A",
        )
    ],
    *[
        (FX, f"Instrument={name}; Call/Put=Call; In/Out=Out")
        for name in ("Asian", "Asian Geometric Call", "Target Redemption", "Best of two")
    ],
    (FX, "Product=EKO Call; Barrier Style=American"),
    (f"Name=Total; {BARE}", "Product=Vanilla Call; Lower=; Upper="),
    (FX, "Product=KIKO Call"),
    (FX, "Product=DKO Call (European)"),
    (FX, "Product=TKO; Call/Put=Call; In/Out=Out"),
    (FX, "Product=DNT; Rebate=100000"),
    (BARE, "Product=RKO Call; Up/Down=Down; Barrier=1.02"),
    (FX, "Product=KIKO Call; out_after_in=yes; KI Style=European"),
    (FX, "Product=DNT; Currency=EUR"),
    (EQUITY, "Call/Put=Put; KI Level=1.02; KO Level=1.15"),
    (EQUITY, "Product=European Knock-Out Call; Barrier=1.15"),
    (FX, "Product=KIKO Call; KikoType=KoAfterKi"),
    (FX, "TradeType=FxKIKOBarrierOption; OptionType=Call"),
    (FX, "Product=DNT; Payout=1; Payout Ccy=GBP"),
    (FX, "Product=DOT; Pay At=Hit; rebate=0.01"),
    (FX, "Product=DOT; Pay At=Hit; Payout Ccy=EUR; Monitoring=Daily"),
    (FX, "Product=Vanilla Call"),
    (FX.replace("Pair=EURUSD; ", ""), "Product=DNT; Payout Ccy=EUR"),
    (FX.replace("Pair=EURUSD; ", ""), "Product=DKO; Call/Put=USD Put"),
    (BARE, "Product=RKO Call; Barrier=1.02"),
    (BARE, "Product=RKO Call; Lower Barrier=1.02; Upper Barrier="),
    (BARE, "Product=DKO Call; Barrier=1.15"),
    (BARE, "Product=KO Call; Barrier="),
    (BARE, "Product=KO Call; Barrier=1.0843"),
    (BARE, "Product=KO Call; Barrier=110%"),
    (BARE, "Product=RKI Call; KO Level=1.15"),
    (BARE, "Call/Put=Call; Up/Down=Up; Barrier=1.15"),
    (BARE, "Product=Touch; Barrier=1.15"),
    (OWN, "upper="),
    (OWN, "knock=out; lower=130"),
    (DATED, "Product=DKO Call; Window Start=2027-04-01; Window End=2027-03-01"),
]
STOPS = [
    *[
        (FX, f"Product=DKO Call; {cell}")
        for cell in (
            "Fixing Schedule=Month ends",
            "Obs Mode=2",
            "Barrier Check=Close",
            "Continuous?=No",
            "Discrete=Y",
            "Is American=Yes",
            "Early Exercise=TRUE",
            "Misc=Weekly",
            "Barrier Active Until=2027-02-01",
            "Window Flag=Y",
            "Bought Ccy=USD",
            "Knocked?=Y",
            "KO Date=2027-01-03",
            "Event=Knocked Out",
            "Rebate Amount=2",
            "Quanto=Y",
            "rebate=0.01; Rebate Ccy=EUR",
            "Notional=5; Client Side=Sell",
            "Class=TARF",
            "Flavour=DNT",
            "Description=EKO Call",
            "Observation=Tokyo fix",
        )
    ],
    (FX, "Product=DNT; Settlement Ccy=EUR"),
    (FX, "Product=DNT; Paid In=EUR"),
    (FX, "Product=DOT; When Paid=On trigger"),
    (FX, "Product=DKO Call; A/E=A"),
    (FX, "Product=DKO Call; Rebate=0.01; Rebate Settlement=Expiry"),
    (FX, "Product=DOT; PayoffAtExpiry=false"),
    (OWN, "knock=kiko; KIKO Variant=2"),
    (OWN, "Style=American"),
    (OWN, "Style=Amer"),
    (OWN, "Rebate Amt=2"),
    (OWN, "Description=EURUSD 3M DNT 1.02/1.15"),
    (BARE, "Call/Put=Call; In/Out=Out; Upper Barrier=1.15; Other Level=1.02"),
]


def last_of(value):
    return value.rpartition("7.5%; ")[2][:9] if isinstance(value, str) and "pot=" in value else None


@pytest.mark.slow
@pytest.mark.parametrize(("market", "row", "terms"), READINGS, ids=last_of)
def test_a_row_is_read_as_it_is_meant(market, row, terms):
    book = read(market, row)
    assert book.problems == {}
    assert contract(book.trades[0]) == contract(terms)


@pytest.mark.parametrize(("market", "row"), PROBLEMS, ids=last_of)
def test_a_row_that_is_unclear_or_not_priced_gets_a_problem(market, row):
    book = read(market, row)
    assert (book.trades, list(book.problems)) == ([], [0])


@pytest.mark.slow
@pytest.mark.parametrize(("market", "row"), STOPS, ids=last_of)
def test_an_unread_column_that_does_not_confirm_a_default_stops_the_reading(market, row):
    heading = row.rpartition("; ")[2].partition("=")[0]
    with pytest.raises(ValueError, match="is not read") as stop:
        read(market, row)
    assert f"ignore={heading!r}" in str(stop.value)
    assert len(read(market, row, ignore=heading).trades) == 1


def test_a_mixed_blotter():
    rows = {
        "Product=Vanilla; Call/Put=Put; Notional=1m; Ccy=EUR": (PUT | NO_BARRIER, 1e6),
        "Product=RKO; Call/Put=USD Put; Barrier=1.15; Notional=1.08m; Ccy=USD": (UP, 1e6),
        "Product=DKI; Call/Put=Call; Barrier=1.15; Barrier 2=1.02; Notional=(2m); Ccy=EUR": (IN, -2e6),
        "Product=One Touch; Barrier=1.02; Pay At=Hit; Payout=50k; Payout Ccy=USD": (AT_HIT | DOWN, 5e4),
        "Product=DNT; Barrier=1.02; Barrier 2=1.15; Notional=0; Payout=70k; Payout Ccy=EUR": (ASSET, 7e4),
    }
    book = read(BARE, *rows)
    assert list(map(contract, book.trades)) == [contract(terms) for terms, _ in rows.values()]
    assert list(book.sizes) == pytest.approx([size for _, size in rows.values()])


def test_one_note_names_what_was_unread_unrecognised_and_assumed():
    (note,) = read(FX, "Product=DOT; Desk=LDN; Status=Verified; Payout=5", "Product=DKO; Status=Live; Notional=5").notes
    parts = (
        "'Desk'",
        "'Verified'",
        "a call",
        "continuous barriers",
        "all positions bought",
        "paid at expiry",
        "layout",
    )
    assert [part for part in parts if part not in note] == []


def test_our_own_kiko_keeps_its_default_and_says_so():
    book = read(OWN, "knock=kiko")
    assert (contract(book.trades[0]), "out_after_in" in book.notes[0]) == (contract({"knock": "kiko"}), True)


@pytest.mark.parametrize("market", ["", "Pair=USDJPY; Spot=151; Strike=150; Lower Barrier=140; Upper Barrier=160"])
def test_a_rebate_that_is_the_whole_positions_is_caught_at_any_spot(market):
    book = read(f"{FX}; {market}; Product=DKO Call; Notional=1m", "rebate=0.5", "rebate=500", "rebate=10000")
    assert [row for row, problem in book.problems.items() if "whole position" in problem] == [1, 2]


def test_an_option_on_the_second_currency_needs_that_of_its_size():
    assert "either currency" in read(FX, "Product=DKO; Call/Put=USD Put; Notional=1m").problems[0]


def test_a_high_rate_is_priced_and_no_advice_would_spoil_its_column():
    book = read(OWN.replace("vol=0.075", "Vol (%)=18"), "", "rate=0.45")
    assert (list(book.terms["rate"]), "percent" in book.notes[0], "45%" in book.notes[0]) == (
        [0.043, 0.45],
        False,
        True,
    )


def test_a_product_that_is_not_priced_is_seen_among_barrier_products_under_any_heading():
    with pytest.raises(ValueError, match="'TARF' may give the product"):
        read(f"{FX}; Call/Put=Call; In/Out=Out", "Template=DKO", "Template=TARF")


@pytest.mark.parametrize(
    ("cell", "is_sized"), [("Leverage=2", False), ("Participation=50%", False), ("Gearing=1", True)]
)
def test_a_notional_that_may_be_geared_gives_values_but_no_positions(cell, is_sized):
    book = read(FX, f"Product=DKO Call; Notional=1m; {cell}")
    assert (len(book.trades), book.problems, book.sizes is not None) == (1, {}, is_sized)
    assert any("may each be the size" in note for note in book.notes) != is_sized


def test_a_carry_of_one_percent_is_no_flag():
    assert read(OWN, "b=1", percent="carry").terms["dividend"] == pytest.approx([0.033])

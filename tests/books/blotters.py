"""Small blotters, written as `Heading=cell; ...` for each row on top of a market, and what they are read as."""

import math

from ql_dbarrier._books.reading import read_book
from ql_dbarrier._contract.contract import parse_contract

RATES = "Domestic Rate=4.3%; Foreign Rate=2.8%; Vol=7.5%"
BARE = f"Pair=EURUSD; Spot=1.0843; Strike=1.08; Tenor=3M; {RATES}"
FX = f"{BARE}; Lower Barrier=1.02; Upper Barrier=1.15"
DATED = FX.replace("Tenor=3M", "Valuation Date=2027-01-01; Expiry Date=2027-05-27")
EQUITY = "Underlying=SX5E; Spot=1.0843; Strike=1.08; Maturity=0.25; Rate=4.3%; Div Yield=2.8%; Vol=7.5%"
OWN = "spot=1.0843; strike=1.08; lower=1.02; upper=1.15; expiry=0.25; rate=0.043; vol=0.075"
TERMS = {"strike": 1.08, "lower": 1.02, "upper": 1.15, "expiry": 0.25}
UP, DOWN, NO_BARRIER = {"lower": 0}, {"upper": math.inf}, {"lower": 0, "upper": math.inf}
PUT, IN, CASH, ASSET = {"payoff": "put"}, {"knock": "in"}, {"payoff": "cash"}, {"payoff": "asset"}
AT_EXPIRY = {"monitoring": 1}


def columns(market, *rows):
    cells = [dict(each.split("=", 1) for each in f"{market}; {row}".split("; ") if each) for row in rows]
    return {name: [row.get(name, "") for row in cells] for name in {name: 0 for row in cells for name in row}}


def read(market, *rows, **options):
    return read_book(columns(market, *rows), **options)


def contract(terms):
    return parse_contract(TERMS | terms)

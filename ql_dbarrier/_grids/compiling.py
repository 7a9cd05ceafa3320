"""Compiles the time loops ahead of first use."""

from .._contract.contract import parse_contract
from .._contract.words import Knock
from .._market.markets import Flat
from .differences import Differences
from .quadrature import Quadrature


def compile_kernels() -> None:
    """The quadrature has a second signature, for a barrier that knocks in while the other knocks out."""
    contract = parse_contract({"strike": 100.0, "lower": 80.0, "upper": 120.0, "expiry": 1.0})
    market = Flat(100.0, 0.05, 0.0, 0.2).as_curves()
    Quadrature(contract, market).value()
    Quadrature(contract._replace(knock=Knock.KIKO), market).value()
    Differences(contract, market, steps=10, cells=20).value()

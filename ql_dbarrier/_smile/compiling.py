"""Compiles the smile's kernels ahead of first use."""

import numpy as np

from .._contract.contract import parse_contract
from .._market.curves import Curves
from .._market.heston import Heston
from .local import Fitted
from .market import SmileMarket
from .pricer import SmileSolver
from .surface_quotes import SurfaceQuotes
from .variance import StochasticVariance


class _FlatSurface:
    def forward(self, day: float) -> float:
        return 1.0

    foreign_discount = forward

    def years(self, day: float) -> float:
        return day / 365

    def deviation(self, day: float, y: float) -> float:
        return 0.1 * np.sqrt(day / 365)

    def date(self, day: int) -> str:
        return f"day {day}"


def compile_kernels() -> None:
    quotes = SurfaceQuotes(Fitted(_FlatSurface(), {}, "strike"), StochasticVariance(Heston(0.01, 1.0, 0.01, 0.1, 0.0)))
    market = SmileMarket(1.0, Curves.flat(0.0, 0.0), quotes.calibration, quotes)
    solver = SmileSolver(parse_contract({"strike": 1.0, "lower": 0.99, "upper": 1.01, "expiry": 1 / 365}), market, 0.1)
    solver.grids.linearised(market, 1)(market)

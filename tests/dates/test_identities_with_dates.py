"""Identities that tie the compiled path to the series, on thousands of trades."""

import math

import numpy as np
import pytest

import ql_dbarrier as dbl
from tests import trades
from tests.dates.draws import MARKETS, gaps

NO_BARRIERS = {"lower": 0.0, "upper": math.inf, "knock": "out"}


def without_rebates(market, count, curved):
    book = trades.with_any_contract(MARKETS[market](count, seed=3), seed=3, curved=curved)
    return {name: column for name, column in book.items() if not name.startswith(("rebate", "knock", "out_after"))}


@pytest.mark.parametrize("market", MARKETS)
def test_a_window_over_the_whole_life_is_the_series(market):
    book = trades.with_any_contract(MARKETS[market](4000, seed=1), seed=1)
    is_tame = (book["payoff"] != "bear") | (book["vol"] ** 2 * book["expiry"] < 4)  # else its terms dwarf its value
    book = {name: column[is_tame] for name, column in book.items()}
    got, expected = dbl.greeks(**book, window=(-1, 100)), dbl.greeks(**book)
    assert np.all(abs(got.value - expected.value) <= got.error + expected.error)
    assert np.all(got.error < 1e-10 * trades.scale(book, expected.value))
    # Second derivatives keep their accuracy per deviation and per width, so they lose it per unit as those shrink.
    limits = dict.fromkeys(("gamma", "vanna", "volga"), 1e-11 / (book["vol"] ** 2 * np.minimum(book["expiry"], 1)))
    limits["theta"] = 1e-14 * (book["vol"] / np.log(book["upper"] / book["lower"])) ** 2
    for name, gap in gaps(book, got, expected).items():
        assert np.all(gap < np.maximum(1e-9, limits.get(name, 0))), name


@pytest.mark.slow
@pytest.mark.parametrize("timeline", [{"monitoring": 7}, {"monitoring": 300}, {"window": (0.002, 0.3)}], ids=str)
@pytest.mark.parametrize("market", MARKETS)
def test_every_path_touches_one_barrier_first_or_neither(market, timeline):
    """With many checks the knock-out is expanded in Chebyshev polynomials, and the other two are stepped."""
    book = without_rebates(market, 150, curved=0.1)
    parts = [dbl.greeks(**book, **timeline, knock=knock) for knock in ("out", "kiko", "koki")]
    vanilla = dbl.greeks(**book | NO_BARRIERS)
    miss = abs(sum(part.value for part in parts) - vanilla.value)
    assert np.all(miss <= sum(part.error for part in parts) + vanilla.error)
    for name in "vega", "rho", "dividend_rho":
        terms = np.array([getattr(part, name) for part in parts])
        size = abs(terms).sum(axis=0) + trades.scale(book, vanilla.value)
        assert np.all(abs(terms.sum(axis=0) - getattr(vanilla, name)) < 1e-8 * size), name


@pytest.mark.slow
@pytest.mark.parametrize("timeline", [{"monitoring": "weekly"}, {"window": (0.002, 0.3)}], ids=str)
@pytest.mark.parametrize("market", MARKETS)
def test_cash_on_every_path_is_a_bond(market, timeline):
    book = without_rebates(market, 300, curved=0) | {"payoff": "cash", "cash": 1, "rebate": 1, "rebate_at": "expiry"}
    got = dbl.greeks(**book, **timeline)
    assert np.all(abs(got.value - np.exp(-book["rate"] * book["expiry"])) <= got.error)

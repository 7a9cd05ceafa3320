"""Columns of trades with dates and windows, and the trades that the kernels hand on."""

import math

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier._grids import flat, quadrature
from ql_dbarrier._results import numbers_in
from tests import trades
from tests.dates.draws import TRADE, compiled, general

HARD = {
    "no volatility": {"vol": 0, "monitoring": 10, "upper": 102, "rebate": 3},
    "a window of one moment": {"window": (0.5, 0.5)},
    "barriers that cross before the window": {"lower_growth": 1, "rebate": 2, "window": (0.6, 0.9)},
    "a barrier that leaves at once": {"lower_growth": -1e12, "window": (0.6, 0.9)},
}


def mixed_book(count):
    """Each row has its own checks and window, or none."""
    book, rng = trades.with_any_contract(trades.desk(count, seed=4), seed=4), np.random.default_rng(4)
    ends = np.sort(rng.uniform(-0.2, 1, (count, 2))) * book["expiry"][:, None]
    windows = [tuple(pair) if rng.random() < 0.5 else None for pair in ends.tolist()]
    return book, rng.choice(np.array([None, 1, 5, "weekly", "monthly"]), count), windows


def test_rows_are_their_scalars_to_the_last_bit_on_any_number_of_threads():
    book, monitoring, windows = mixed_book(400)
    rows = [
        row | {"monitoring": m, "window": w} for row, m, w in zip(trades.rows(book), monitoring, windows, strict=True)
    ]
    values, greeks = [dbl.price(**row) for row in rows], [numbers_in(dbl.greeks(**row)) for row in rows]
    for threads in 1, 3:
        columns = book | {"monitoring": monitoring, "window": windows, "threads": threads}
        np.testing.assert_array_equal(dbl.price(**columns), values)
        np.testing.assert_array_equal(np.transpose(numbers_in(dbl.greeks(**columns))), greeks)


@pytest.mark.parametrize("timeline", [{"monitoring": "daily"}, {"window": (0.01, 0.25)}], ids=str)
def test_a_desk_book_never_leaves_the_columns(timeline, monkeypatch):
    monkeypatch.setattr(flat, "Compiled", None)  # which every trade that is priced alone would call
    book = trades.with_any_contract(trades.desk(500, seed=5), seed=5, curved=0)
    assert np.isfinite(numbers_in(dbl.greeks(**book, **timeline))).all()


def test_long_schedules_are_taken_a_few_rows_at_a_time(monkeypatch):
    monkeypatch.setattr(quadrature, "Quadrature", None)
    spots = np.linspace(90, 110, 12)
    trade = TRADE | {"lower": 89, "upper": 111, "vol": 0.05, "expiry": 8, "monitoring": "hourly"}
    assert dbl.price(**trade | {"spot": spots}).tolist() == [dbl.price(**trade | {"spot": spot}) for spot in spots]


@pytest.mark.parametrize("case", HARD)
def test_a_hard_trade_is_handed_to_the_general_quadrature(case):
    trade = TRADE | HARD[case]
    assert math.isnan(compiled(trade).value)
    assert dbl.price(**trade) == dbl.price(**trade | {"spot": [100, 101]})[0] == general(trade).value()


@pytest.mark.parametrize("spot", [100, [100, 101]], ids=str)
@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"monitoring": 12, "window": (2, 3)}, "window must start no later than expiry"),
        ({"monitoring": 100_001}, "at most 100,000 checks"),
        ({"monitoring": 4, "power": 400, "payoff": "put"}, "reduce power"),
        ({"expiry": 0, "cash_dividends": [(0, 200)]}, "cash_dividends must be below spot"),
    ],
)
def test_refusals(spot, terms, message):
    with pytest.raises(ValueError, match=message):
        dbl.price(**TRADE | terms | {"spot": spot})

"""`digits` are right, the enclosures hold, and every tail bound exceeds its tail."""

import math
import sys
from fractions import Fraction

import flint
import pytest

from ql_dbarrier import reference
from ql_dbarrier.reference import _maths
from ql_dbarrier.reference._contracts import decompose
from ql_dbarrier.reference._erfc import erfc
from ql_dbarrier.reference._expansion import Expansion
from ql_dbarrier.reference._inputs import read_trade
from tests.reference.tools import NO_BARRIERS, TRADE, agree, black_scholes, mp, stress_trades

NO_RATES = {"rate": 0, "dividend": 0}
CORNERS = [
    {"knock": "kiko", "lower": 99.95, "upper": 100.05, "vol": 3, "expiry": 30, "rebate": 1},
    {"knock": "koki", "lower": 99.95, "upper": 100.05, "vol": 3, "expiry": 30, "upper_growth": -1e-4},
    {"knock": "koki", "strike": 127, "vol": 0.001, "lower_growth": 0.5, "upper_growth": -0.5, **NO_RATES},
    {"knock": "kiko", "out_after_in": True, "vol": 0.002},
    {"lower": 99.95, "upper": 100.05, "vol": 3, "expiry": 30},
    {"spot": "80." + "0" * 40 + "1", "strike": "119." + "9" * 20},
    {"expiry": 1e-100},
    {"vol": 1, "upper_growth": 1e-100},
    # The transform of the touch is within 1e-15 of its first pole.
    {"rate": -((0.25 * math.pi / math.log(1.5)) ** 2) / 2, "vol": 0.25, "rebate": 1, "expiry": 5},
    {"payoff": "asset", "power": Fraction(1, 3), "rate": 0, "dividend": "-0.06", "vol": "0.6", "knock": "kiko"},
]
CORNERS[-2]["dividend"] = Fraction(CORNERS[-2]["rate"]) - Fraction(1, 32)


@pytest.mark.slow
@pytest.mark.parametrize("trade", [*stress_trades(60, seed=5, curved=0.5), *({**TRADE, **c} for c in CORNERS)])
def test_prices_lie_in_enclosures_that_are_narrow_and_nested(trade):
    wide, narrow = reference.enclose(**trade, digits=2), reference.enclose(**trade, digits=30)
    assert wide[0] <= narrow[0] <= narrow[1] <= wide[1]
    assert agree(*wide, 2) and agree(*narrow, 30)
    assert agree(reference.price(**trade, digits=17), narrow[0], 17)


def test_an_enclosure_contains_a_closed_form():
    low, high = reference.enclose(**TRADE, knock="in", lower_growth=0.5, upper_growth=-0.5)
    assert low < black_scholes(mp, 1, 100, 100, 0.5, 0.05, 0.02, 0.2) < high


@pytest.mark.slow
def test_tail_bounds_hold_and_are_not_idle():
    worst = {}
    for trade in stress_trades(60, seed=6, curved=0.6):
        terms = read_trade(trade, None).terms
        with _maths.exclusive(), _maths.mp.workprec(200):
            expansion = Expansion(_maths.FLOATS, terms, "auto", 60)
            for _, series in (part for block in decompose(terms) for part in expansion.series(block)):
                rough, fine = series.truncate(series.size - 9), series.truncate(series.size - 45)
                if rough.tail > fine.tail * 1e6:
                    share, kind = abs(rough.total() - fine.total()) / rough.tail, type(series).__name__
                    worst[kind] = max(worst.get(kind, 0), share)
    assert set(worst) == {"Images", "SurvivalResidues", "TouchResidues"}
    assert all(1e-3 < share <= 1 for share in worst.values()), worst


def test_a_value_far_below_the_smallest_float_keeps_its_digits():
    # The call pays only beyond the upper barrier, so it has always knocked in.
    value = reference.price(**{**TRADE, "strike": 150, "vol": 0.003}, knock="in", digits=40)
    assert value < mp.mpf("1e-5000")
    assert agree(value, black_scholes(mp, 1, 100, 150, 0.5, 0.05, 0.02, 0.003), 40)


def test_a_tail_survives_the_exact_cancellation_of_everything_else():
    # The forward is worth nothing, which leaves what the payoff forgoes below the strike.
    market = {**TRADE, **NO_BARRIERS, **NO_RATES, "strike": 50, "cash": 100, "vol": 0.02}
    value = reference.price(**market, payoff="gap_call", digits=20)
    assert value < mp.mpf("1e-500")
    assert agree(value, reference.price(**market, payoff="gap_put", digits=25), 20)


@pytest.mark.parametrize(
    "changes",
    [
        {"payoff": "none"},
        {"strike": 120},
        {"strike": 14400, "power": 2},
        {"strike": Fraction(1, 80), "power": -1},
        {"strike": 0, "payoff": "put"},
        {"lower_growth": 0.5, "upper_growth": -0.5},
        {"vol": 0, "dividend": 0.05},
    ],
)
def test_worthless_trades_are_exactly_zero(changes):
    assert reference.price(**{**TRADE, **changes}) == 0
    assert reference.enclose(**{**TRADE, **changes}) == (0, 0)


def test_payments_that_cancel_exactly_give_zero():
    symmetric = {**TRADE, "upper": 125, "rate": 0, "dividend": "-0.02", "vol": "0.2", "payoff": "none", "digits": 10}
    assert reference.price(**symmetric, rebate_lower=1, rebate_upper=-1) == 0
    low, high = reference.enclose(**symmetric, rebate_lower=1, rebate_upper=-1)
    assert -1e-150 < low < 0 < high < 1e-150


@pytest.mark.parametrize("size", [1e-3, 1, 5, 9.9, 10.1, 40, 1e30])
@pytest.mark.parametrize("angle", [0.1, 0.8, math.pi / 2, 2.5])
def test_complex_erfc(size, angle):
    z = complex(size * math.cos(angle), size * math.sin(angle))
    with _maths.exclusive(), _maths.mp.workprec(100):
        value = erfc(_maths.mp, _maths.mp.mpc(z))
    with mp.workdps(120):
        assert abs(mp.mpc(value) / mp.erfc(z) - 1) < 2**-96


def test_enclose_restores_flints_precision():
    before = flint.ctx.prec
    reference.enclose(**TRADE)
    assert flint.ctx.prec == before


def test_enclose_refuses_a_method_without_a_proved_bound():
    with pytest.raises(ValueError, match=r"laplace.*not proved"):
        reference.enclose(**TRADE, method="laplace")


def test_enclose_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    monkeypatch.delitem(sys.modules, "ql_dbarrier.reference._balls", raising=False)
    with pytest.raises(ImportError, match=r"ql-dbarrier\[enclose\]"):
        reference.enclose(**TRADE)

"""The reference's Greeks."""

from fractions import Fraction

import mpmath
import pytest

from ql_dbarrier import Greeks, reference
from ql_dbarrier._results import GREEK_NAMES
from tests.reference.tools import NO_BARRIERS, TRADE, agree, black_scholes, mp, stress_trades

DERIVATIVES = GREEK_NAMES[1:-1]


def test_a_vanilla_has_the_black_scholes_greeks():
    greeks = reference.greeks(**{**TRADE, **NO_BARRIERS})
    assert isinstance(greeks, Greeks)
    assert all(type(getattr(greeks, name)) is mpmath.mpf for name in GREEK_NAMES)
    orders = {"delta": "S", "gamma": "SS", "vega": "v", "rho": "r", "dividend_rho": "q", "vanna": "Sv", "volga": "vv"}
    with mp.workdps(45):
        for name, order in {**orders, "theta": "T"}.items():
            point = [mp.mpf(number) for number in (100, 100, 0.5, 0.05, 0.02, 0.2)]
            expected = mp.diff(lambda *market: black_scholes(mp, 1, *market), point, list(map(order.count, "SKTrqv")))
            assert agree(getattr(greeks, name), -expected if name == "theta" else expected, 30), name


@pytest.mark.slow
@pytest.mark.parametrize("trade", stress_trades(8, seed=7, curved=0.2))
def test_more_digits_leave_the_first_ones_as_they_were(trade):
    few, more = reference.greeks(**trade, digits=5), reference.greeks(**trade, digits=16)
    assert abs(mp.mpf(few.value) - more.value) <= few.error <= 1e-5 * abs(few.value)
    for name in DERIVATIVES:
        negligible = getattr(few, name) == 0 and abs(getattr(more, name)) <= 1e-80 * abs(more.value)
        assert negligible or agree(getattr(few, name), getattr(more, name), 5), name


def test_theta_lets_curved_barriers_move_on():
    trade = {**TRADE, "knock": "kiko", "rebate": 2, "lower_growth": 0.05, "upper_growth": -0.1}
    step = mp.mpf("1e-25")

    def later(time):
        moved = {side: trade[side] * mp.exp(trade[f"{side}_growth"] * time) for side in ("lower", "upper")}
        return mp.mpf(reference.price(**{**trade, **moved, "expiry": 0.5 - time}))

    assert agree(reference.greeks(**trade, digits=20).theta, (later(step) - later(-step)) / (2 * step), 20)


def test_greeks_right_beside_a_barrier():
    # The value vanishes on the barrier at all times, so there the pricing equation ties gamma to delta.
    gap = Fraction(1, 10**40)
    greeks = reference.greeks(**{**TRADE, "spot": 80 + gap}, digits=20)
    assert agree(greeks.delta, mp.mpf(greeks.value) * 10**40, 19)
    assert agree(greeks.gamma, -2 * (mp.mpf(0.05) - 0.02) / (80 * mp.mpf(0.2) ** 2) * greeks.delta, 19)
    assert 0 < abs(greeks.theta) < 1e-38


def test_a_tiny_greek_of_an_ordinary_value_keeps_its_digits():
    # The call is so deep in the money that it is a forward to 60 digits. The put has the same gamma.
    market = {**TRADE, **NO_BARRIERS, "strike": 10, "digits": 15}
    gamma = reference.greeks(**market).gamma
    assert 0 < gamma < 1e-55
    assert agree(gamma, reference.greeks(**market, payoff="put").gamma, 14)


def test_a_rebate_due_now_has_no_greeks():
    greeks = reference.greeks(**{**TRADE, "spot": 120}, rebate=3)
    assert greeks.value == 3
    assert all(getattr(greeks, name) == 0 for name in DERIVATIVES)


def test_a_knock_in_on_its_barrier_has_the_vanillas_greeks():
    on_barrier = {**TRADE, "spot": 80}
    assert reference.greeks(**on_barrier, knock="in") == reference.greeks(**{**on_barrier, **NO_BARRIERS})


def test_at_expiry_the_greeks_are_the_payoffs():
    greeks = reference.greeks(**{**TRADE, "spot": 107, "expiry": 0})
    assert agree(greeks.delta, 1, 30) and agree(greeks.theta, 107 * mp.mpf(0.02) - 100 * mp.mpf(0.05), 30)
    assert greeks.gamma == greeks.vega == greeks.rho == 0


def test_without_volatility_the_greeks_are_the_limit_of_low_volatility():
    trade = {**TRADE, "expiry": 10, "rebate": 3, "digits": 10}
    none, low = reference.greeks(**{**trade, "vol": 0}), reference.greeks(**{**trade, "vol": 1e-8})
    assert none.vega == none.vanna == 0
    for name in ("delta", "gamma", "rho", "dividend_rho", "volga"):
        assert agree(getattr(none, name), getattr(low, name), 9), name

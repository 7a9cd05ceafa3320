"""The reference with dates, against the continuous series, integrals of them, and a simulation."""

import math
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._results import GREEK_NAMES
from ql_dbarrier.reference._dates.matrices import Matrix, Vector, sum_of_products
from tests.reference.tools import NO_BARRIERS, TRADE, agree, black_scholes, desk_trades, mp

SAME_SIDE = [
    {**TRADE, "knock": "up_in_up_out", "lower": 105, "upper": 130, "rebate": 2},
    {**TRADE, "knock": "down_in_down_out", "payoff": "put", "lower": 75, "upper": 96, "rebate": 1},
]
SINGLE = [{**TRADE, "upper": math.inf, "knock": knock, "rebate": 1} for knock in ("out", "in", "kiko", "koki")]


def price(digits=30, **changes):
    return reference.price(**{**TRADE, **changes}, digits=digits)


def close(value, expected, trade, digits):
    return abs(mp.mpf(value) - expected) <= mp.mpf(10) ** -digits * max(abs(expected), 1e-10 * trade["spot"])


@pytest.mark.slow
@pytest.mark.parametrize("trade", desk_trades(16, 40, curved=0) + SAME_SIDE + SINGLE)
def test_a_step_to_the_same_levels_changes_nothing(trade):
    steps = [(trade["expiry"] * share, trade["lower"], trade["upper"]) for share in (0.3, 0.8)]
    assert close(reference.price(**trade, barrier_steps=steps, digits=12), reference.price(**trade), trade, 12)


@pytest.mark.slow
@pytest.mark.parametrize("trade", desk_trades(5, 41, curved=1))
def test_curved_barriers_carry_on_through_a_vanishing_dividend(trade):
    value = reference.price(**trade, cash_dividends=[(trade["expiry"] / 3, 1e-40)], digits=12)
    assert close(value, reference.price(**trade), trade, 12)


def test_one_check_at_expiry_is_a_spread_of_vanillas():
    expected = mp.mpf(price(50, **NO_BARRIERS)) - price(50, **NO_BARRIERS, payoff="gap_call", strike=120, cash=100)
    assert agree(price(monitoring=1, digits=40), expected, 40)
    assert agree(price(window=(0.5, 0.5), digits=40), expected, 40)


def mean_over_spot(function, years, ends):
    """The discounted mean of a function of the spot after this time, by mpmath's quadrature."""
    maths = mpmath.MPContext()
    maths.dps = 35
    rate, dividend, vol = (maths.mpf(TRADE[name]) for name in ("rate", "dividend", "vol"))
    centre, deviation = maths.log(100) + (rate - dividend - vol**2 / 2) * years, vol * maths.sqrt(years)
    logs = [maths.log(end) for end in ends]
    mean = maths.quad(
        lambda x: maths.npdf(x, centre, deviation) * function(maths.exp(x)), logs, method="gauss-legendre"
    )
    return maths.exp(-rate * years) * mean


@pytest.mark.slow
def test_a_late_window_is_the_mean_of_the_continuous_price():
    expected = mean_over_spot(lambda spot: price(spot=spot, expiry=0.375, digits=40), 0.125, [80, 120])
    assert agree(price(window=(0.125, 9)), expected, 30)
    assert agree(price(**NO_BARRIERS, barrier_steps=[(0.125, 80, 120)]), expected, 30)


def test_a_vanilla_with_a_dividend_is_the_mean_of_black_and_scholes():
    def after_the_drop(spot):
        return black_scholes(spot.context, 1, spot - 7, 100, 0.375, 0.05, 0.02, 0.2)

    expected = mean_over_spot(after_the_drop, 0.125, [35, 70, 100, 140, 280])
    assert agree(price(**NO_BARRIERS, cash_dividends=[(0.125, 7)]), expected, 30)


@pytest.mark.slow
def test_a_dividend_can_take_spot_to_zero():
    ruin = {**NO_BARRIERS, "cash_dividends": [(0.25, 95)], "digits": 8}
    # What is left of the asset is a call struck at the dividend.
    asset = black_scholes(mp, 1, 100, 95, 0.25, 0.05, 0.02, 0.2) * mp.exp(-mp.mpf(0.02) / 4)
    parity = asset - 5 * mp.exp(-mp.mpf(0.05) / 2)
    assert agree(price(**ruin, payoff="asset"), asset, 8)
    assert agree(price(**ruin, strike=5) - mp.mpf(price(**ruin, payoff="put", strike=5)), parity, 7)
    with pytest.raises(ValueError, match="cash_dividends can take spot to zero"):
        price(**ruin, payoff="bear")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("knock", "out_after_in", "lower", "upper"),
    [
        *((knock, False, 94, 108) for knock in ("out", "in", "kiko", "koki")),
        *((knock, True, 94, 108) for knock in ("kiko", "koki")),
        ("up_in_up_out", True, 104, 115),
        ("down_in_down_out", True, 88, 97),
    ],
)
def test_every_knock_against_a_simulation(knock, out_after_in, lower, upper):
    terms = {"knock": knock, "out_after_in": out_after_in and len(knock) == 4, "lower": lower, "upper": upper}
    dates = {"monitoring": 6, "cash_dividends": [(0.25, 3)], "barrier_steps": [(0.25, lower - 2, upper - 1)]}
    trade = TRADE | terms | dates | {"strike": 90, "rebate": 1, "rebate_lower": 2, "rebate_upper": 5}
    mean, error = reference.simulate(**trade)
    assert abs(reference.price(**trade, digits=6) - mean) < 4 * error


@pytest.mark.slow
@pytest.mark.parametrize("trade", desk_trades(6, 42))
def test_the_digits_asked_for_are_right(trade):
    assert close(*(reference.price(**trade, monitoring=5, digits=digits) for digits in (8, 20)), trade, 8)


@pytest.mark.slow
def test_daily_checks_against_the_fast_path():
    trade = {**TRADE, "expiry": 1, "monitoring": 252, "knock": "in", "rebate": 1}
    assert abs(reference.price(**trade, digits=20) - dbl.price(**trade)) < 1e-8


def test_a_dividend_comes_before_a_step_at_the_same_time():
    events = {"cash_dividends": [(0.25, 30)], "barrier_steps": [(0.25, 0, math.inf)], "vol": 0, "payoff": "cash"}
    assert agree(price(**events, rebate=3), 3 * mp.exp(-mp.mpf(0.05) / 4), 30)
    assert agree(price(**events, rebate=3, monitoring=2), mp.exp(-mp.mpf(0.05) / 2), 30)


@pytest.mark.parametrize("lower", [0, 76])
@pytest.mark.parametrize("time", [0, 0.25])
def test_a_suspended_knock_in_leaves_a_no_touch(lower, time):
    trade = {"knock": "down_in_down_out", "lower": 1, "upper": 2, "rebate": 2, "rebate_lower": 3}
    steps = [(time, lower, math.inf)]
    no_touch = price(12, lower=1, upper=math.inf, payoff="cash", cash=2, rebate=3, barrier_steps=steps)
    assert agree(price(12, **trade, barrier_steps=steps), no_touch, 11)


def test_a_check_at_expiry_comes_after_a_dividend_even_today():
    trade = {"spot": 121, "expiry": 0, "cash_dividends": [(0, 3)]}
    assert agree(price(**trade, monitoring=4), 18, 30)
    assert price(**trade) == 0 == price(**trade | {"spot": 124}, monitoring="daily")


def test_without_volatility_the_forward_meets_the_barrier_in_the_window():
    trade = {"vol": 0, "rate": 0.5, "dividend": 0, "rebate": 1}
    assert agree(price(**trade, window=(0.1, 0.45)), mp.mpf(5) / 6, 30)
    assert agree(price(**trade, window=(0.4375, 0.5)), mp.exp(-mp.mpf(0.4375) / 2), 30)
    assert agree(price(**trade, window=(0, 0.25)), price(**trade, **NO_BARRIERS), 30)


def test_spot_beyond_a_barrier_is_a_touch_only_while_it_is_watched():
    assert price(spot=125, rebate=2, window=(0, 0.1)) == 2
    assert agree(price(spot=125, knock="in", window=(0, 0.1)), price(spot=125, **NO_BARRIERS), 30)
    assert agree(price(spot=125, window=(-1, -0.5)), price(spot=125, **NO_BARRIERS), 30)
    assert price(10, spot=125, monitoring=4) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"spot": 119.99}, {"spot": 120, "knock": "in"}, {"spot": 120, "rebate": 1, "rebate_at": "expiry"}],
)
def test_greeks_with_an_idle_step_are_the_continuous_ones(changes):
    trade = {**TRADE, **changes, "digits": 10}
    stepped, plain = reference.greeks(**trade, barrier_steps=[(0.2, 80, 120)]), reference.greeks(**trade)
    for name in GREEK_NAMES[:-1]:
        assert agree(getattr(stepped, name), getattr(plain, name), 9), name


def test_theta_moves_every_date_closer():
    def value(shift):
        dates = {"window": (Fraction(1, 10) - shift, Fraction(2, 5) - shift), "expiry": Fraction(1, 2) - shift}
        return {**TRADE, **dates, "cash_dividends": [(Fraction(1, 4) - shift, 2)]}

    step = Fraction(1, 10**6)
    later, earlier = (mp.mpf(reference.price(**value(sign * step), digits=16)) for sign in (1, -1))
    assert agree(reference.greeks(**value(0), digits=6).theta, (later - earlier) * 500_000, 6)


def test_a_dividend_today_is_a_lower_spot():
    dropped, lower = (
        reference.greeks(**TRADE, cash_dividends=[(0, 4)], digits=8),
        reference.greeks(**TRADE | {"spot": 96}),
    )
    assert agree(dropped.value, lower.value, 8) and agree(dropped.gamma, lower.gamma, 8)


@pytest.mark.parametrize(
    ("function", "changes", "message"),
    [
        (reference.enclose, {"monitoring": 4}, "monitoring must be None for reference.enclose"),
        (reference.price, {"window": (0, 0.1), "method": "images"}, "it takes no window; use method='auto'"),
        (reference.price, {"window": (0.6, 0.7)}, "window must start no later than expiry"),
        (reference.price, {"monitoring": 10**6}, "more than 100,000 checks"),
        (reference.price, {"monitoring": 4, "digits": 1000}, "it would take too long"),
        (reference.greeks, {"monitoring": 4, "vol": 0}, "its Greeks need vol"),
    ],
)
def test_refusals_name_their_cause(function, changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        function(**TRADE | changes)


def test_long_products_are_exact():
    rng = np.random.default_rng(1)
    vector = Vector([2**200 - 1, 0, *(int(rng.integers(2**62)) ** 3 for _ in range(300))])
    rows = [(0, [2**159 - 1] * 302), (5, []), (300, [7, 2**100])]
    expected = [sum(a * b for a, b in zip(run, vector[first:], strict=False)) for first, run in rows]
    pairs = [(Matrix(rows, 302), vector), (Matrix([(0, [1])] * 3, 1), Vector([9]))]
    assert sum_of_products(pairs, 3) == [total + 9 for total in expected]


def test_monitoring_dates_are_checks_and_past_ones_are_none():
    assert price(12, monitoring_dates=["0.25", "0.5"]) == price(12, monitoring=2)
    assert agree(price(12, monitoring_dates=[-0.1]), price(12, **NO_BARRIERS), 12)
    value, error = reference.simulate(20_000, **TRADE, monitoring_dates=[0.1, 0.4])
    assert abs(price(6, monitoring_dates=[0.1, 0.4]) - value) < 3.5 * error

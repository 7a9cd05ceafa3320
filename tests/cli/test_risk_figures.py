"""The figures of `ql-dbarrier risk`, against pricing again on moved markets and terms rewritten by hand."""

import datetime
import math

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier._cli.risk.figures import PairBook, PairRisk, Position, Request

QUOTES = {
    "tenor": ["1W", "1M", "3M"],
    "rate": [0.05] * 3,
    "dividend": [0.02] * 3,
    "atm": [0.09, 0.085, 0.08],
    "rr25": [-0.004, -0.007, -0.01],
    "bf25": [0.0013, 0.0016, 0.002],
}
SPOT, FRIDAY, MONDAY = 1.08, "2027-01-22", "2027-01-25"
TODAY, LATER = (dbl.FxMarket("EURUSD", date, SPOT, QUOTES) for date in (FRIDAY, MONDAY))
DNT = {"payoff": "cash", "lower": 1.05, "upper": 1.11, "expiry": "2027-02-22"}
CALL = {"strike": 1.07, "lower": 0.0, "upper": math.inf, "expiry": "2027-02-22"}


def risk_of(terms, market=TODAY, size=1.0):
    risk = PairRisk(PairBook("EURUSD", market, [Position("line 2", "", size, terms)]), Request((-0.01, 0, 0.01)), {})
    assert not risk.problems
    return risk


def paid_on(day, market=LATER):
    return math.exp(-0.05 * (datetime.date.fromisoformat(day) - market.date).days / 365)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "on_monday"),
    [
        (DNT, {}),
        (DNT | {"expiry": "1M"}, {"expiry": TODAY.expiry_date("1M")}),
        (DNT | {"expiry": 31 / 365}, {"expiry": 28 / 365}),
        (DNT | {"monitoring": "weekly"}, {}),
        (DNT | {"monitoring": 2}, {"monitoring": None, "monitoring_dates": [12.5 / 365, 28 / 365]}),
        (DNT | {"monitoring_dates": [MONDAY, "2027-02-10"]}, {"monitoring_dates": ["2027-02-10"]}),
        (DNT | {"window": ("2027-01-24", "2027-02-10")}, {}),
        (DNT | {"barrier_steps": [(MONDAY, 1.06, 1.1), ("2027-02-10", 1.04, 1.12)]}, {}),
        (DNT | {"upper_growth": 0.2, "method": "black_scholes"}, {"upper": 1.11 * math.exp(0.2 * 3 / 365)}),
        (DNT | {"payment_date": "2027-03-31"}, {}),
        (CALL | {"upper": 1.1, "window": (FRIDAY, MONDAY)}, {"upper": math.inf, "window": None}),
        (CALL | {"lower": 1.09, "knock": "in", "monitoring_dates": [MONDAY]}, {"touched": "lower"}),
        (CALL | {"lower": 1.07, "upper": 1.13, "knock": "up_in_up_out"}, {"touched": "lower"}),
        (CALL | {"lower": 1.06, "upper": 1.12, "knock": "kiko", "out_after_in": True, "touched": "lower"}, {}),
    ],
)
def test_theta_rolls_a_friday_to_monday_with_the_trades_dates_fixed(terms, on_monday):
    risk = risk_of(terms, size=-2.0)
    expected = dbl.price(market=LATER, **terms | on_monday) - dbl.price(market=TODAY, **terms)
    assert risk.roll == 3
    assert risk.theta[0] == pytest.approx(-2 * expected, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "worth"),
    [
        (DNT | {"expiry": MONDAY}, paid_on("2027-01-27")),
        (DNT | {"expiry": FRIDAY}, paid_on("2027-01-26")),
        (CALL | {"expiry": MONDAY, "upper": 1.1}, 0.01 * paid_on("2027-01-27")),
        (CALL | {"expiry": MONDAY, "upper": 1.1, "knock": "in", "rebate": 0.3}, 0.3 * paid_on("2027-01-27")),
        (DNT | {"upper": 1.079, "rebate": 0.4, "monitoring": "daily"}, 0.4),
        (DNT | {"upper": 1.079, "rebate": 0.4, "window": (MONDAY, "2027-02-10")}, 0.4),
        (DNT | {"rebate": 0.4, "barrier_steps": [("2027-01-23", 1.09, 1.2), ("2027-01-24", 1.0, 1.2)]}, 0.4),
        (
            DNT | {"lower": 1.081, "rebate": 0.4, "rebate_at": "expiry", "monitoring": "daily"},
            0.4 * paid_on("2027-02-24"),
        ),
        (DNT | {"touched": "upper", "rebate": 0.4}, 0.0),
        (DNT | {"expiry": MONDAY, "method": "vanna_volga"}, paid_on("2027-01-27")),
        (DNT | {"expiry": MONDAY, "method": "black_scholes", "lower_growth": 0.1}, paid_on("2027-01-27")),
    ],
)
def test_theta_counts_what_a_trade_pays_in_the_roll(terms, worth):
    risk = risk_of(terms)
    assert risk.value[0] + risk.theta[0] == pytest.approx(worth, abs=1e-9)


def test_a_double_no_touch_loses_its_value_and_its_delta_at_either_barrier():
    risk, chances = risk_of(DNT), dbl.touch_probabilities(market=TODAY, lower=1.05, upper=1.11, expiry=DNT["expiry"])
    for barrier, chance, inside in zip(
        risk.barriers[0], (chances.lower, chances.upper), (1.050001, 1.109999), strict=True
    ):
        delta = dbl.greeks(market=TODAY.bumped({"spot": inside - SPOT}), **DNT).delta
        assert barrier.chance == pytest.approx(chance, abs=1e-3)
        assert barrier.value_change == pytest.approx(-dbl.price(market=TODAY, **DNT))
        assert barrier.delta_change == pytest.approx(-delta, rel=0.02)


def test_a_knock_in_becomes_its_vanilla_and_a_one_touch_its_payout():
    terms, moved = CALL | {"lower": 1.06, "knock": "in"}, TODAY.bumped({"spot": 1.060001 - SPOT})
    (barrier,), vanilla = risk_of(terms).barriers[0], dbl.greeks(market=moved, **CALL)
    assert barrier.effect == "in"
    assert barrier.value_change == pytest.approx(vanilla.value - dbl.price(market=TODAY, **terms), abs=2e-5)
    assert barrier.delta_change == pytest.approx(vanilla.delta - dbl.greeks(market=moved, **terms).delta, rel=0.02)
    risk = risk_of(CALL | {"payoff": "none", "lower": 1.06, "rebate": 1.0})
    assert risk.barriers[0][0].value_change == pytest.approx(1 - risk.value[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "touches"),
    [
        ({"lower": 1.06, "upper": 1.1, "knock": "kiko", "out_after_in": True}, [(1.06, 1.1, 0), (0, 1.1, 1)]),
        ({"lower": 1.06, "upper": 1.1, "knock": "kiko", "out_after_in": True, "touched": "lower"}, [(0, 1.1, 1)]),
        ({"lower": 1.09, "upper": 1.1, "knock": "up_in_up_out"}, [(0, 1.09, 1), (0, 1.1, 1)]),
        ({"lower": 1.06, "upper": 1.07, "knock": "down_in_down_out"}, [(1.06, math.inf, 0), (1.07, math.inf, 0)]),
        ({"lower": 1.06, "upper": 1.1, "touched": "upper"}, []),
        ({"lower": 1.06, "upper": 1.1, "window": ("2027-01-04", "2027-01-20")}, []),
    ],
)
def test_a_barriers_chance_is_that_of_a_touch_while_it_counts(terms, touches):
    barriers = risk_of(CALL | terms).barriers[0]
    for barrier, (lower, upper, is_upper) in zip(barriers, touches, strict=True):
        chances = dbl.touch_probabilities(market=TODAY, lower=lower, upper=upper, expiry=CALL["expiry"])
        assert barrier.level == (upper if is_upper else lower)
        assert barrier.chance == pytest.approx(chances.upper if is_upper else chances.lower, abs=1e-3)


def test_a_barrier_that_is_not_watched_yet_says_when_it_is():
    terms = DNT | {"lower": 0.0, "upper": 1.07, "monitoring_dates": ["2027-02-22"]}
    risk = risk_of(terms)
    (barrier,) = risk.barriers[0]
    assert (barrier.first_look, barrier.is_breached) == (datetime.date(2027, 2, 22), False)
    assert barrier.chance == pytest.approx(1 - risk.value[0] / TODAY.discount("2027-02-22"), abs=1e-3)
    (barrier,) = risk_of(CALL | {"barrier_steps": [("2027-02-01", 0, 1.12)]}).barriers[0]
    assert (barrier.first_look, barrier.level) == (datetime.date(2027, 2, 1), 1.12)


def test_a_barrier_that_spot_is_beyond_is_listed_as_touched_now():
    (barrier,) = risk_of(DNT | {"upper": 1.07}).barriers[0]
    assert (barrier.level, barrier.is_breached, barrier.chance) == (1.07, True, 1.0)


def test_the_rhos_of_a_market_in_forward_points_each_hold_the_other_rate():
    points = [(TODAY.forward(tenor) - SPOT) * 1e4 for tenor in QUOTES["tenor"]]
    quotes = {name: column for name, column in QUOTES.items() if name != "dividend"} | {"points": points}
    risk, greeks = risk_of(CALL, dbl.FxMarket("EURUSD", FRIDAY, SPOT, quotes)), dbl.greeks(market=TODAY, **CALL)
    for column, expected in (("rate", greeks.rho), ("dividend", greeks.dividend_rho)):
        assert np.sum([risk.buckets[tenor, column] for tenor in TODAY.tenors]) == pytest.approx(expected, rel=5e-3)

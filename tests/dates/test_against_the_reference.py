"""The compiled path beside the mpmath reference, which alone is accurate enough to judge `error`."""

import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests import trades
from tests.dates.draws import MARKETS, TRADE, compiled, draws, gaps

CORNERS = {
    "a first period of a millisecond": {"spot": 119.9999, "expiry": 5 / 12 + 3e-11, "monitoring": "monthly"},
    "Chebyshev's expansion, with rebates": {"monitoring": 60, "rebate_lower": 2, "rebate_upper": 3},
    "a drift away from a barrier at spot": {
        **{"lower": 40, "upper": 100.0002, "expiry": 29, "vol": 0.001, "dividend": 0.25},
        **{"payoff": "put", "knock": "kiko", "window": (0, 29)},
    },
    "a window that opens and closes": {"lower": 90, "rebate_upper": 2, "window": (0.2, 0.6)},
}


def assert_error_holds(trade):
    got, expected = compiled(trade), float(reference.price(**trade, digits=14))
    size = max(trades.scale(trade, expected), trade["spot"] ** trade.get("power", 1))
    assert abs(got.value - expected) <= got.error + 1e-14 * abs(expected) < 1e-10 * size, trade


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_the_error_holds_between_checks(market):
    for trade in draws(market, "checks", 6, seed=2, most_checks=8):
        assert_error_holds(trade)


@pytest.mark.parametrize("corner", CORNERS)
def test_the_error_holds_in_a_corner(corner):
    assert_error_holds(TRADE | CORNERS[corner])


@pytest.mark.slow
def test_greeks():
    trade = TRADE | {"knock": "kiko", "lower": 92, "rebate": 2, "expiry": 0.1, "monitoring": "monthly"}
    assert max(gaps(trade, compiled(trade), reference.greeks(**trade, digits=10)).values()) < 1e-9


@pytest.mark.parametrize("timeline", [{}, {"window": (-1, -0.5)}], ids=str)
@pytest.mark.parametrize("knock", ["out", "in", "koki"])
@pytest.mark.parametrize("spot", [82, 110, 121, 130])
def test_a_dividend_on_the_day_of_expiry(spot, knock, timeline):
    trade = TRADE | {"spot": spot, "strike": 70, "expiry": 0, "knock": knock, "rebate": 1, "cash_dividends": [(0, 3)]}
    assert dbl.price(**trade, **timeline) == pytest.approx(float(reference.price(**trade, **timeline)), abs=1e-12)


def test_a_check_on_the_day_of_expiry_comes_after_the_dividend():
    assert dbl.price(**TRADE | {"spot": 121, "expiry": 0}, monitoring=4, cash_dividends=[(0, 3)]) == pytest.approx(18)

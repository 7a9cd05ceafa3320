"""The compiled path beside the quadrature on panels, over the whole range."""

import math

import pytest

from tests.dates.draws import MARKETS, TIMELINES, compiled, draws, gaps, general


@pytest.mark.slow
@pytest.mark.parametrize("timeline", TIMELINES)
@pytest.mark.parametrize("market", MARKETS)
def test_values_agree_and_few_trades_are_handed_on(market, timeline):
    results = [(trade, compiled(trade)) for trade in draws(market, timeline, 100, most_checks=100)]
    kept = [(trade, greeks) for trade, greeks in results if not math.isnan(greeks.value)]
    assert len(kept) >= (99 if market == "desk" else 92)
    for trade, greeks in kept:
        other = general(trade)
        assert greeks.value == pytest.approx(other.value(), rel=1e-10, abs=1e-10 * other.trade.amounts), trade


@pytest.mark.slow
@pytest.mark.parametrize("timeline", TIMELINES)
def test_exact_greeks_agree_with_bumped_ones(timeline):
    for trade in draws("desk", timeline, 25, seed=1, most_checks=60):
        got, expected = compiled(trade), general(trade).greeks()
        assert abs(got.value - expected.value) <= got.error + expected.error, trade
        assert max(gaps(trade, got, expected).values()) < 1e-7, trade

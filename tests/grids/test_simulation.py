"""Both engines against the simulation, on a market with steps and with weekends."""

import math

import pytest

import ql_dbarrier as dbl
from tests.grids.markets import TODAY, cash, dated, option_on, piecewise, weekdays_only

DAYS = 60
SEGMENTS = weekdays_only(DAYS, 0.6, 0.1, 0.3)[:25] + weekdays_only(DAYS, 0.2, 0.4, 0.5)[25:]
CORRIDOR = {"lower": 88.0, "upper": 115.0, "rebate": 1.0, "rebate_lower": 6.0, "rebate_upper": 3.0}
CHECKS = (3, 10, 11, 12, 13, 30, 47)
STEPS = {12: (95.0, 125.0), 24: (0.0, math.inf), 30: (85.0, 108.0), 44: (92.0, 130.0)}
DIVIDENDS = {9: 2.0, 30: 4.0, 44: 5.0, DAYS: 1.0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("checks", "window", "terms"),
    [
        (CHECKS, None, {}),
        (CHECKS, None, {"rebate_at": "expiry", "lower": 101.0}),
        (CHECKS, None, {"knock": "koki", "lower_growth": 0.5}),
        (CHECKS, None, {"knock": "kiko", "out_after_in": True, "lower": 96.0}),
        (None, (0, 20), {}),
        (None, (15, 45), {"knock": "in"}),
        (None, (20, DAYS), {"lower": 103.0, "upper": 135.0, "upper_growth": -0.4}),
        (None, (10, 40), {"knock": "kiko", "lower": 96.0}),
        (None, (10, 40), {"knock": "koki", "out_after_in": True, "upper": 105.0}),
    ],
    ids=str,
)
def test_engines_agree_with_the_simulation(checks, window, terms):
    agree(checks, window, CORRIDOR | terms, {}, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("checks", "window", "terms"),
    [
        (None, (0, DAYS), {}),
        (None, (0, DAYS), {"knock": "in"}),
        (None, (0, DAYS), {"knock": "kiko", "rebate_at": "expiry"}),
        (None, (10, 50), {"knock": "koki", "out_after_in": True}),
        (CHECKS, None, {"knock": "kiko"}),
    ],
    ids=str,
)
def test_engines_agree_with_the_simulation_on_steps_and_dividends(checks, window, terms):
    agree(checks, window, CORRIDOR | terms | {"strike": 70.0}, STEPS, DIVIDENDS)


def agree(checks, window, terms, steps, dividends):
    if window:
        dates = {"window": (TODAY + window[0], TODAY + window[1])}
    else:
        dates = {"monitoring_dates": [TODAY + day for day in checks]}
    process, paid = piecewise(SEGMENTS), cash(dividends)
    engines = [engine(process, dividends=paid) for engine in (dbl.TermStructureEngine, dbl.FiniteDifferenceEngine)]
    exact, rough, simulated = (
        option_on(engine, DAYS, **terms, **dates, barrier_steps=dated(steps))
        for engine in (*engines, dbl.SimulationEngine(engines[0], 150_000))
    )
    assert abs(exact.NPV() - simulated.NPV()) < 4 * simulated.errorEstimate() < 0.02 * exact.NPV()
    assert abs(rough.NPV() - exact.NPV()) < rough.errorEstimate() < 0.01 * exact.NPV()

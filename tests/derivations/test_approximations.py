"""Each statement of docs/methods/approximations.md."""

import math

import mpmath
import numpy as np
import pytest

import ql_dbarrier as dbl
from derivations import misprints
from derivations.tables.published import cells
from ql_dbarrier import reference
from tests.trades import desk

CALL = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "dividend": 0.02, "vol": 0.2}


def test_haug_gives_table_15_5_above_the_lowest_volatility():
    compared = [cell for cell in cells("15.5") if cell.trade["vol"] > 0.1]
    assert len(compared) == 30
    assert all(cell.matches(dbl.price(**cell.trade, method="haug")) for cell in compared)


@pytest.mark.slow
@pytest.mark.parametrize("payoff", ["call", "put"])
def test_haug_is_the_corrected_formula_on_every_trade_of_table_15_5(payoff):
    for cell in cells("15.5"):
        trade = cell.trade | {"payoff": payoff}
        if trade["spot"] < trade["upper"]:
            with mpmath.workdps(30):
                formula = float(misprints.haug_knock_in(**trade))
            vanilla = float(reference.price(**trade | {"lower": 0, "upper": math.inf, "knock": "out"}, digits=14))
            assert dbl.price(**trade, method="haug") == pytest.approx(min(formula, vanilla), abs=1e-11)


def haug_errors(**changes):
    trades = desk(1000) | {"knock": "in"}
    trades |= {name: trades[source] for name, source in changes.items()}
    return (dbl.price(**trades, method="haug") - dbl.price(**trades)) / trades["spot"]


def test_with_no_carry_haugs_knock_in_is_a_close_upper_bound():
    errors = haug_errors(dividend="rate")
    assert errors.min() > -1e-13
    assert errors.max() < 2e-5


def test_with_carry_it_is_neither():
    errors = haug_errors()
    assert np.count_nonzero(abs(errors) > 1e-4) == 261
    assert (round(errors.min(), 2), round(errors.max(), 3)) == (-0.23, 0.015)


def test_the_shift_moves_both_barriers_by_the_continuity_correction():
    beta = float(-mpmath.zeta(0.5) / mpmath.sqrt(2 * mpmath.pi))
    factor = math.exp(round(beta, 4) * CALL["vol"] * math.sqrt(1 / 52))
    expected = reference.price(**CALL | {"lower": 80 / factor, "upper": 120 * factor}, digits=15)
    assert dbl.price(**CALL, monitoring="weekly", method="shift") == pytest.approx(float(expected), rel=1e-12)


def test_the_shifts_error_falls_about_as_the_interval():
    errors = [dbl.price(**CALL, monitoring=n, method="shift") - dbl.price(**CALL, monitoring=n) for n in (100, 400)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("route", [{"method": "haug"}, {"method": "shift", "monitoring": "monthly"}])
def test_error_is_the_distance_from_the_exact_value(route):
    result = dbl.greeks(**CALL, **route)
    distance = abs(result.value - dbl.price(**CALL, monitoring=route.get("monitoring")))
    assert 1e-3 < distance <= result.error < distance + 1e-7

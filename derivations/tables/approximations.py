"""The errors of the two approximations, against the exact values."""

from typing import Any

import ql_dbarrier as dbl

from .layout import markdown, rounded

_CALL: dict[str, Any] = {"spot": 100, "strike": 100, "expiry": 1, "rate": 0.05}


def _beside_exact(trade: dict[str, Any], method: str) -> str:
    exact = dbl.price(**trade)
    error = rounded(dbl.price(**trade, method=method) - exact, 4)
    return f"{rounded(exact, 4)} ({error if error.startswith('-') else '+' + error})"


def haug() -> str:
    carries = (0.0, 0.02, 0.05, -0.05, -0.1)
    markets = ((70, 140, 0.2), (80, 125, 0.2), (80, 125, 0.3), (90, 110, 0.05), (90, 110, 0.1), (95, 105, 0.04))
    rows = []
    for lower, upper, vol in markets:
        trade = _CALL | {"lower": lower, "upper": upper, "vol": vol}
        errors = (_beside_exact(trade | {"dividend": trade["rate"] - carry}, "haug") for carry in carries)
        rows.append([f"{lower}/{upper}", f"{vol:.0%}", *errors])
    return markdown(["Barriers", "Vol", *(f"Carry {carry:.0%}" for carry in carries)], rows)


def shift() -> str:
    schedules = ("hourly", "daily", "weekly", "monthly")
    rows = []
    for payoff, spot, lower, upper in (
        ("call", 100, 80, 120),
        ("call", 119, 80, 120),
        ("call", 100, 90, 110),
        ("put", 100, 80, 120),
        ("call", 100, 80, 200),
    ):
        trade = _CALL | {"payoff": payoff, "spot": spot, "lower": lower, "upper": upper, "dividend": 0.02, "vol": 0.2}
        errors = (_beside_exact(trade | {"monitoring": schedule}, "shift") for schedule in schedules)
        rows.append([payoff, str(spot), f"{lower}/{upper}", *errors])
    return markdown(["Payoff", "Spot", "Barriers", *(schedule.capitalize() for schedule in schedules)], rows)

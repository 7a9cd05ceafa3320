"""Cash dividends."""

import math
from typing import Any

from .._contract.schedules import INSTANT, Number, parse_rows
from .._contract.words import complaint

Dividends = tuple[tuple[float, float], ...]
"""(time, amount), ascending, from today on. Spot drops by the amount at that time, never below zero."""


def due_by(dividends: Dividends, expiry: float) -> Dividends:
    return tuple(row for row in dividends if row[0] <= expiry + INSTANT)


def parse_dividends(given: Any, expiry: float, number: Number = float) -> Dividends:
    """Those after expiry are left out, and those at one time are added up."""
    totals: dict[float, float] = {}
    for time, amount in parse_rows("cash_dividends", given, ("time", "amount"), expiry, number):
        if not 0 <= amount < math.inf:
            raise ValueError(complaint("cash_dividends", "must have finite amounts, zero or more", (time, amount)))
        if time < 0:
            raise ValueError(complaint("cash_dividends", "must not be past: spot has dropped by then", (time, amount)))
        if amount and time <= expiry:
            totals[time] = totals.get(time, 0) + amount
    return tuple(sorted(totals.items()))

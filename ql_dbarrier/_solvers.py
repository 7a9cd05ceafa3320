"""Solving for a volatility or a barrier. The value need not be monotone in either, so each gives every solution."""

import math
from collections.abc import Callable
from typing import Any

from ._roots import Plateau, all_roots
from ._single import parse_trade, value_of
from ._terms import Terms, parse_number
from ._words import SIDES, Knock, Side, complaint

_LOG_DISTANCES = (1e-9, 50.0)
_ROUNDING = 1e-13


def implied_vols(value: float, *, min_vol: float = 1e-4, max_vol: float = 10.0, **terms: Any) -> list[float]:
    """Every volatility from `min_vol` to `max_vol` that gives this value, ascending. There may be none.

    `terms` are the keywords of `price` for one trade, without `vol`.
    """
    if not 0 < min_vol < max_vol < math.inf:
        raise ValueError(f"min_vol and max_vol must be above zero, finite and in order, got {min_vol!r}, {max_vol!r}")
    return _solve(value, terms, {"vol": min_vol}, lambda _, vol: {"vol": vol}, (min_vol, max_vol))


def implied_barriers(value: float, *, side: Side | str, **terms: Any) -> list[float]:
    """Every level of the `side` barrier, on its own side of spot, that gives this value, ascending.

    `terms` are the keywords of `price` for one trade, without that barrier.
    """
    name = str(SIDES.parse(side))
    sign, absent = (-1, 0.0) if name == "lower" else (1, math.inf)

    def level(trade: Terms, distance: float) -> dict[str, float]:
        return {name: trade.spot * math.exp(sign * distance)}

    return sorted(_solve(value, terms, {name: absent}, level, _LOG_DISTANCES))


def implied_corridors(value: float, **terms: Any) -> list[tuple[float, float]]:
    """Every (lower, upper) with upper / spot = spot / lower that gives this value, the narrowest first.

    `terms` are the keywords of `price` for one trade, without the barriers.
    """

    def levels(trade: Terms, distance: float) -> dict[str, float]:
        return {"lower": trade.spot * math.exp(-distance), "upper": trade.spot * math.exp(distance)}

    return _solve(value, terms, {"lower": 0.0, "upper": math.inf}, levels, _LOG_DISTANCES)


def _solve(
    value: Any,
    keywords: dict[str, Any],
    stand_ins: dict[str, float],
    unknowns_at: Callable[[Terms, float], dict[str, float]],
    span: tuple[float, float],
) -> list[Any]:
    if given := [name for name in stand_ins if name in keywords]:
        raise TypeError(f"{given[0]} is what is solved for: leave it out")
    target = parse_number("value", value)
    if not math.isfinite(target):
        raise ValueError(complaint("value", "must be a finite number", value))
    trade, method, monitoring, window = parse_trade(keywords | stand_ins)

    def gap(x: float) -> float:
        return value_of(trade._replace(**unknowns_at(trade, x)), method, monitoring, window) - target

    def solution(x: float) -> Any:
        unknowns = tuple(unknowns_at(trade, x).values())
        return unknowns if len(unknowns) > 1 else unknowns[0]

    # Only the series for `in` and `out` keep their relative accuracy at small values.
    by_series = monitoring is None and window is None
    floor = 0.0 if by_series and trade.knock in (Knock.IN, Knock.OUT) else _ROUNDING * trade.spot
    try:
        roots = all_roots(gap, *span, points=400 if by_series else 60, noise=_ROUNDING * abs(target) + floor)
    except Plateau as flat:
        raise ValueError(
            f"value {target!r} does not determine {' and '.join(stand_ins)}: "
            f"everything from {solution(flat.start)} to {solution(flat.stop)} gives it"
        ) from None
    return [solution(root) for root in roots]

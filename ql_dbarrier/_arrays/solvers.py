"""Solving for a volatility or a barrier. The value need not be monotone in either, so each gives every solution."""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from .._contract.contract import Contract
from .._contract.legs import amounts_of
from .._contract.rules import parse_number
from .._contract.timeline import timeline_of
from .._contract.words import METHODS, SAME_SIDE, SIDES, Knock, Method, Side, complaint
from .._market.heston import HestonMarket
from .._market.markets import Flat
from .._results import Pricer
from .._routes import SERIES, needs_of, pricer_for, route_for
from .._terms import parse_trade
from .pricers import fx_choices, without_market
from .roots import ROUNDING, Plateau, all_roots

_NEAREST, _CLOSE, _FURTHEST = 1e-9, 0.01, 50.0  # distances in logarithms
_SMILE_RANGE = 1e-4, 16.0  # in deviations at the money, where a search on the smile starts and ends
_NARROWEST = 0.05  # deviations: no path stays long in such a corridor, so narrower ones are all worth the same
_SMILE_NOISE, _SMILE_PRECISION = 1e-7, 1e-7  # of the amounts paid, and of a distance


def implied_vols(value: float, *, min_vol: float = 1e-4, max_vol: float = 10.0, **terms: Any) -> list[float]:
    """Every volatility from `min_vol` to `max_vol` that gives this value, ascending. There may be none.

    `terms` are the keywords of `price` for one trade, without `vol`. With a `market` it is Black and Scholes's
    volatility, on that market's spot, forward and discount.

    Raises ValueError for bad terms, and if a whole range gives the value, as for a trade that has knocked out.
    So does a search that reaches a trade beyond the limits, such as a high `power` at a volatility of 10.
    """
    min_vol, max_vol = parse_number("min_vol", min_vol), parse_number("max_vol", max_vol)
    if not 0 < min_vol < max_vol < math.inf:
        raise ValueError(f"min_vol and max_vol must be above zero, finite and in order, got {min_vol!r}, {max_vol!r}")
    return _Equation(value, terms, vol=min_vol).solve(lambda vol: (vol,), min_vol, max_vol)


def implied_barriers(value: float, *, side: Side | str, **terms: Any) -> list[float]:
    """Every level of the `side` barrier that gives this value, ascending.

    It is on its own side of spot, unless today is between checks or before the window.
    `terms` are the keywords of `price` for one trade, without that barrier.

    On a flat market it looks 1e-9 to 50 from spot, in logarithms. With `barrier_steps` it finds the first level.
    Raises ValueError for bad terms, and if a whole range gives the value, as for a trade that has knocked out.
    """
    if SIDES.parse(side) == Side.LOWER:
        equation, outwards = _Equation(value, terms, lower=math.ulp(0.0)), -1
        other = equation.contract.upper
    else:
        equation, outwards = _Equation(value, terms, upper=sys.float_info.max), 1
        other = equation.contract.lower
    spot = equation.market.spot
    if equation.contract.knock in SAME_SIDE:
        return _same_side_barriers(equation, other, outwards)
    room = outwards * (math.log(spot) - (math.log(other) if other else -math.inf))  # behind spot, to the other barrier
    if equation.is_watched_today():
        start = spot if room > 0 else other
        return sorted(equation.solve(lambda distance: (start * math.exp(outwards * distance),), *equation.distances))
    # The search is geometric, so this map puts its points closest together on both sides of spot.
    nearest, furthest = equation.distances
    span = (math.exp(math.asinh(distance / _CLOSE)) for distance in (nearest - min(room, furthest), furthest))
    return sorted(equation.solve(lambda x: (spot * math.exp(outwards * _CLOSE * math.sinh(math.log(x))),), *span))


def _same_side_barriers(equation: "_Equation", other: float, outwards: int) -> list[float]:
    """The knock-in lies between spot and the knock-out."""
    spot, away = equation.market.spot, 1 if equation.contract.knock == Knock.UP_IN_UP_OUT else -1
    nearest, furthest = equation.distances
    start, furthest = (other, furthest) if outwards == away else (spot, away * math.log(other / spot) - nearest)
    if not furthest > nearest:
        raise ValueError(f"the knock-out barrier {other!r} is already touched, so no knock-in is implied")
    return sorted(equation.solve(lambda distance: (start * math.exp(away * distance),), nearest, furthest))


def implied_corridors(value: float, **terms: Any) -> list[tuple[float, float]]:
    """Every (lower, upper) with upper / spot = spot / lower that gives this value, the narrowest first.

    `terms` are the keywords of `price` for one trade, without the barriers.

    On a flat market it looks from 1e-9 to 50 away from spot, in logarithms.
    Raises ValueError for bad terms, and if a whole range gives the value, as for a trade that has knocked out.
    """
    equation = _Equation(value, terms, lower=math.ulp(0.0), upper=sys.float_info.max)
    spot = equation.market.spot
    if (knock := equation.contract.knock) in SAME_SIDE:
        raise ValueError(complaint("knock", "must have a barrier on each side of spot", str(knock)))
    return equation.solve(lambda distance: (spot * math.exp(-distance), spot * math.exp(distance)), *equation.distances)


class _Equation:
    """A value, and a trade in which valid numbers stand in for the terms that are solved for."""

    def __init__(self, value: Any, keywords: dict[str, Any], **stand_ins: float) -> None:
        if given := [name for name in stand_ins if name in keywords]:
            raise TypeError(f"{given[0]} is what is solved for: leave it out")
        self._unknowns, self._target = tuple(stand_ins), parse_number("value", value)
        if not math.isfinite(self._target):
            raise ValueError(complaint("value", "must be a finite number", value))
        keywords.pop("threads", None)
        if keywords.pop("errors", "raise") != "raise":
            raise ValueError("errors must be 'raise' in a solver, which takes one trade")
        if "vol" in stand_ins and keywords.get("model") is not None:
            raise ValueError("model must be left out: an implied volatility is that of Black and Scholes")
        self.distances = _NEAREST, _FURTHEST
        """How near to spot and how far from it a barrier is looked for."""
        self._method, self._is_on_smile = Method.AUTO, False
        if keywords.get("market") is None:
            self._read_flat(without_market(keywords) | stand_ins)
        else:
            self._read_fx(keywords | {name: level for name, level in stand_ins.items() if name != "vol"})
        is_stepped_today = any(getattr(self.contract, name, level) != level for name, level in stand_ins.items())
        if is_stepped_today:
            requirement = "must all be later, since today's level is solved for"
            raise ValueError(complaint("barrier_steps", requirement, keywords["barrier_steps"]))
        route = route_for(needs_of(self.contract, self.market.cash_dividends), self.market.kind, "auto")
        self._is_by_series = route is SERIES and not self._is_on_smile
        if self._is_by_series and str(self._method) in SERIES.methods:
            self._method = Method.AUTO  # the same values, over a range that neither series spans alone

    def _read_flat(self, keywords: dict[str, Any]) -> None:
        self._method = METHODS.parse(keywords.pop("method", Method.AUTO))
        self.contract, self.market = parse_trade(keywords)
        self._pricer: Callable[[Contract, Flat | HestonMarket], Pricer] = lambda contract, market: pricer_for(
            contract, market, str(self._method)
        )

    def _read_fx(self, keywords: dict[str, Any]) -> None:
        """`market` becomes the flat one of the trade's expiry."""
        from .._fx.models import averaged, flat_pricer, fx_pricer
        from .._fx.trades import parse_fx_trade

        state, method, settings = fx_choices(keywords)
        trade = parse_fx_trade(state, keywords)
        self.contract, self.market = trade.contract, (flat := averaged(state, trade.contract.expiry * 365))
        if self._unknowns == ("vol",):
            if method == "vanna_volga":
                raise ValueError(complaint("method", "must be left out: the volatility is Black and Scholes's", method))
            self._pricer = lambda _, market: trade.pricer(state, partial(flat_pricer, state, cast(Flat, market)))
            return
        self._pricer = lambda contract, _: fx_pricer(state, trade._replace(contract=contract), method, settings)
        if method != "black_scholes" and (deviation := flat.vol * math.sqrt(trade.contract.expiry)):
            carry = abs(flat.rate - flat.dividend) * trade.contract.expiry
            is_watched = timeline_of(trade.contract).period == (0, trade.contract.expiry)
            nearest = _NARROWEST if is_watched and len(self._unknowns) == 2 else _SMILE_RANGE[0]
            self.distances, self._is_on_smile = (nearest * deviation, _SMILE_RANGE[1] * deviation + carry), True

    def is_watched_today(self) -> bool:
        return self._method != Method.AUTO or timeline_of(self.contract).is_live_now

    def solve(self, unknowns_at: Callable[[float], tuple[float, ...]], low: float, high: float) -> list[Any]:
        names, target = " and ".join(self._unknowns), self._target

        def solution(x: float) -> Any:
            unknowns = unknowns_at(x)
            return unknowns if len(unknowns) > 1 else unknowns[0]

        def gap(x: float) -> float:
            trial: Any = dict(zip(self._unknowns, unknowns_at(x), strict=True))
            contract, market = self.contract, self.market
            trade = (contract, market._replace(**trial)) if names == "vol" else (contract._replace(**trial), market)
            try:
                return self._pricer(*trade).value() - target
            except ValueError as error:
                advice = ", so narrow min_vol and max_vol" if names == "vol" and x > low else ""
                raise ValueError(f"cannot search at {names} {solution(x)}{advice}: {error}") from None

        # Only the series for `in` and `out` keep their relative accuracy at small values.
        is_relative = self._is_by_series and self.contract.knock in (Knock.IN, Knock.OUT)
        noise = ROUNDING * (abs(target) + (0.0 if is_relative else self.market.spot))
        search: dict[str, Any] = {"points": 400 if self._is_by_series else 60, "noise": noise}
        if self._is_on_smile:
            noise = _SMILE_NOISE * amounts_of(self.contract, self.market.spot)
            search = {"points": 30, "noise": noise, "precision": _SMILE_PRECISION}
        try:
            roots = all_roots(gap, low, high, **search)
        except Plateau as flat:
            raise ValueError(
                f"value {target!r} does not determine {names}: "
                f"everything from {solution(flat.start)} to {solution(flat.stop)} gives it"
            ) from None
        return [solution(root) for root in roots]

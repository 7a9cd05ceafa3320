"""How near a trade's barriers are, and what a touch of each would do."""

import datetime
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..._arrays.inputs import Inputs
from ..._contract import knocks
from ..._contract.contract import Contract
from ..._contract.timeline import timeline_of
from ..._contract.words import SAME_SIDE, UNTOUCHED, Knock, Payoff, RebateAt, Side
from ..._fx.dates import DAYS_A_YEAR
from ..._fx.market import FxMarket
from ..._fx.models import fx_pricer
from ..._fx.trades import FxTrade
from ..._risk.ladder import rung_at
from ..._risk.portfolio import Holding
from ..._routes import Settings
from .roll import after_resting, levels_at, live_sides, looks, rebate_due

_INSIDE = 1e-7  # of the level: where a spot has all but touched
_CHANCE = Settings(2e-3)


class Barrier(NamedTuple):
    """The changes are those of one unit of the trade, if spot went to the level now and that counted as a touch."""

    side: Side
    effect: str
    """A touch knocks "in" or "out", or "pays" all that a one-touch is worth."""
    level: float
    first_look: datetime.date | None
    """The day on which it next counts, at this level. None if it is watched now."""
    is_breached: bool
    """Whether spot is on or beyond it now, though the book does not record a touch. The trade is valued as touched."""
    chance: float
    value_change: float
    """From today's value to that once touched, with any rebate."""
    delta_change: float
    """From just before the touch to just after."""


def barriers_of(
    holding: Holding, terms: Mapping[str, Any], market: FxMarket, method: str, value: float
) -> Iterator[Barrier]:
    """Those whose touch is still to come and would change the trade, and any that spot is touching now."""
    booked = holding.trade.contract
    contract = after_resting(booked, market.spot, 0.0)[0]
    for side in live_sides(booked):
        if (found := _first_look(contract, side)) is None:
            continue
        pays = contract.payoff == Payoff.NONE and knocks.knock_out_rebates(contract)[side == Side.UPPER]
        effect = "in" if knocks.knocks_in(contract, side) else "pays" if pays else "out"
        time, level = found
        if side == contract.touched:
            yield Barrier(side, effect, level, None, True, 1.0, 0.0, 0.0)
        elif side in live_sides(contract):
            is_above = side == Side.UPPER if contract.knock not in SAME_SIDE else contract.knock == Knock.UP_IN_UP_OUT
            at_level = rung_at(market, level * (1 - _INSIDE if is_above else 1 + _INSIDE))
            touched = Holding(Inputs({**terms, "touched": side, "market": market}), 0)
            before, after = holding.by_spot(*at_level), touched.by_spot(*at_level)
            dates, is_watched = market.state.dates, time == 0 and timeline_of(contract).period is not None
            day = None if is_watched else dates.date(math.ceil(time * DAYS_A_YEAR - dates.to_cut - 1e-6))
            changes = after[0] + rebate_due(contract, side) - value, after[1] - before[1]
            chance = _chance(contract, side, is_above, market, method)
            yield Barrier(side, effect, level, day, False, chance, *changes)


def _first_look(contract: Contract, side: Side) -> tuple[float, float] | None:
    """The time and the level. None if the trade has no such barrier from now on."""
    levels = ((time, levels_at(contract, time)[side == Side.UPPER]) for time in looks(contract))
    return next(((time, level) for time, level in levels if 0 < level < math.inf), None)


def _chance(contract: Contract, side: Side, is_above: bool, market: FxMarket, method: str) -> float:
    """That of a touch while it counts, which is before the other barrier's if that would end it."""
    own, other = (1, 0) if side == Side.UPPER else (0, 1)
    is_raced = contract.touched == UNTOUCHED and contract.knock not in SAME_SIDE
    is_raced &= side not in live_sides(contract._replace(touched=list(Side)[other]))

    def kept(*levels: float) -> tuple[float, float]:
        if is_raced:
            return levels[0], levels[1]
        return (
            (0.0, levels[own] or math.inf) if is_above else (levels[own] if levels[own] < math.inf else 0.0, math.inf)
        )

    lower, upper = kept(contract.lower, contract.upper)
    growths = contract.lower_growth, contract.upper_growth
    lower_growth, upper_growth = growths if is_raced else (0.0, growths[own]) if is_above else (growths[own], 0.0)
    touch = contract._replace(
        payoff=Payoff.NONE,
        knock=Knock.OUT,
        touched=UNTOUCHED,
        power=1.0,
        rebate=0.0,
        rebate_lower=float(not is_above),
        rebate_upper=float(is_above),
        rebate_at=RebateAt.EXPIRY,
        lower=lower,
        upper=upper,
        lower_growth=lower_growth,
        upper_growth=upper_growth,
        barrier_steps=tuple((time, *kept(*levels)) for time, *levels in contract.barrier_steps or ()) or None,
    )
    model = "auto" if method == "vanna_volga" else method  # Vanna-volga adjusts prices, and has no probabilities.
    value = fx_pricer(market.state, FxTrade(touch), model, _CHANCE).value()
    return value / market.state.discount(contract.expiry * DAYS_A_YEAR)

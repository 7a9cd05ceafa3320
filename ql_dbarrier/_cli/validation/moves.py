"""One trade with its inputs moved, as each Greek means them to move."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..._contract.contract import Contract
from ..._contract.knocks import breaches
from ..._contract.timeline import timeline_of
from ..._contract.words import UNTOUCHED
from ..._market.curves import Shift
from ..._market.heston import HestonMarket
from ..._market.markets import Flat
from ..._terms import parse_parts

if TYPE_CHECKING:
    from ...reference._simulation.reading import Given

Pieces = Sequence[tuple[float, Contract, "Given"]]


class Move(NamedTuple):
    spot: float = 0.0
    vol: float = 0.0
    rate: float = 0.0
    dividend: float = 0.0
    time: float = 0.0


class Movable(Protocol):
    scales: Move
    """How far each input can go before the value changes by much. It is zero for one that cannot be moved."""

    def moved(self, move: Move) -> Pieces: ...


def movable(terms: Mapping[str, Any]) -> Movable:
    return _OnSmile(terms) if terms.get("market") else _OnNumbers(terms)


def _with_todays_touch(contract: Contract, spot: float) -> Contract:
    """So that no move undoes it."""
    if timeline_of(contract).is_live_now and contract.touched == UNTOUCHED:
        return contract._replace(touched=[UNTOUCHED, *breaches(contract, spot, contract.lower, contract.upper)][-1])
    return contract


def _scales(contract: Contract, spot: float, vols: Sequence[float], time: float) -> Move:
    deviation = min(sum(vols) / max(len(vols), 1) * math.sqrt(contract.expiry), 1.0)
    levels = (contract.lower, contract.upper) if timeline_of(contract).is_live_now else ()
    room = min([deviation * spot, *(2 * abs(level - spot) for level in levels if level and level != spot)])
    rate = deviation / (contract.expiry or 1)
    return Move(room, min(vols, default=0.0), rate, rate, time)


class _OnNumbers:
    """On a flat market, or under Heston's model."""

    def __init__(self, terms: Mapping[str, Any]) -> None:
        contract, flat, model = parse_parts(terms)
        contract, timeline = _with_todays_touch(contract, flat.spot), timeline_of(contract)
        if not timeline.period:  # The checks keep their places in the calendar as time passes.
            contract = contract._replace(monitoring=None, window=None, monitoring_dates=tuple(timeline.checks.tolist()))
        self._contract, self._flat, self._model = contract, flat, model
        vols = [math.sqrt(level) for level in (model.v0, model.theta) if level] if model else [flat.vol]
        rows = (*(contract.barrier_steps or ()), *flat.cash_dividends)
        events = [*timeline.events(contract.expiry).tolist(), *(row[0] for row in rows)]
        self.scales = _scales(contract, flat.spot, vols, min((time for time in events if time > 0), default=0.0))

    def moved(self, move: Move) -> Pieces:
        spot, vol, rate, dividend, time = move
        contract, flat, model = self._contract, self._flat, self._model

        def later(moment: float) -> float:
            return moment - time if moment > 0 else moment

        contract = contract._replace(
            expiry=later(contract.expiry),
            lower=contract.lower * math.exp(contract.lower_growth * time),
            upper=contract.upper * math.exp(contract.upper_growth * time),
            monitoring_dates=contract.monitoring_dates and tuple(map(later, contract.monitoring_dates)),
            window=contract.window and (later(contract.window[0]), later(contract.window[1])),
            barrier_steps=contract.barrier_steps
            and tuple((later(t), low, up) for t, low, up in contract.barrier_steps),
        )
        paid = tuple((later(moment), amount) for moment, amount in flat.cash_dividends)
        flat = Flat(flat.spot + spot, flat.rate + rate, flat.dividend + dividend, 0 if model else flat.vol + vol, paid)
        if not model:
            return [(1.0, contract, flat.as_curves())]
        model = replace(model, v0=(math.sqrt(model.v0) + vol) ** 2, theta=(math.sqrt(model.theta) + vol) ** 2)
        return [(1.0, contract, HestonMarket(flat.spot, model, flat.as_curves().curves, paid))]


class _OnSmile:
    """On an FX market, whose quotes move. Time cannot: theta holds the calibration, which starts from today's spot."""

    def __init__(self, terms: Mapping[str, Any]) -> None:
        self._state = terms["market"].state
        self._terms = {name: term for name, term in terms.items() if name != "market"}
        contract = _with_todays_touch(self._state.pieces(self._terms)[0][1], self._state.spot)
        self._terms["touched"] = contract.touched
        vol = self._state.atm(contract.expiry * 365)[1] if contract.expiry else 0.0
        # Under quotes that stay, the volatility at the money cannot fall far without arbitrage.
        self.scales = _scales(contract, self._state.spot, [vol], 0.0)._replace(vol=vol / 2)

    def moved(self, move: Move) -> Pieces:
        spot = math.log1p(move.spot / self._state.spot)
        shift = Shift(vol=move.vol, rate=move.rate, dividend=move.dividend, spot=spot)
        return (self._state.shifted(shift) if any(move) else self._state).pieces(self._terms)

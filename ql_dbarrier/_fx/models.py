"""An FX market as each method sees it: the whole smile, three of its quotes, or its volatility at the money."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from threading import RLock
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.words import complaint
from .._market.curves import Shift
from .._market.markets import Flat
from .._market.quotes import ThreeQuotes
from .._results import Greeks, Pricer, combined
from .._routes import DEFAULTS, Settings, Unrouted, pricer_for
from .._smile.calibration import Calibration
from .._smile.local import Given
from .._smile.market import SmileMarket
from .._smile.variance import StochasticVariance
from .dates import DAYS_A_YEAR
from .kernels import strike_of
from .surface import Surface
from .trades import FxTrade

if TYPE_CHECKING:
    from .state import State

METHODS = ("auto", "black_scholes", "vanna_volga")
_KEPT = 64  # shifted markets, and calibrations
_LOCK = RLock()  # held only while a market is put together, which takes milliseconds


def fx_pricer(state: "State", trade: FxTrade, method: str = "auto", settings: Settings = DEFAULTS) -> Pricer:
    if method not in METHODS:
        raise ValueError(complaint("method", f"must be {' or '.join(METHODS)} on a market", method))
    try:
        return trade.pricer(state, partial(_pricer, state, method, settings))
    except Unrouted as refusal:
        way = "on the smile" if method == "auto" else f"by {method}"
        raise ValueError(f"{refusal.terms} cannot be priced {way}") from None


def _pricer(state: "State", method: str, settings: Settings, contract: Contract) -> Pricer:
    time = contract.expiry * DAYS_A_YEAR
    if method == "auto" and state.surface.clock(time):
        return _settled(state, pricer_for(contract, smile_market(state), "auto", settings))
    flat = averaged(state, time)
    is_quoted = method == "vanna_volga" and state.surface.clock(time)
    return flat_pricer(state, _three_quotes(state, time, flat) if is_quoted else flat, contract)


def pieces_on_markets(state: "State", trade: FxTrade) -> list[tuple[float, Contract, SmileMarket | Flat]]:
    """Each piece's weight, contract and market. With no variance to come there is no smile."""
    time = trade.contract.expiry * DAYS_A_YEAR
    market = smile_market(state) if state.surface.clock(time) else averaged(state, time)
    return [(piece.discount * state.rates.to_spot_date, piece.contract, market) for piece in trade.pieces(state)]


def flat_pricer(state: "State", market: Flat | ThreeQuotes, contract: Contract) -> Pricer:
    """On flat numbers from `averaged`."""
    time = contract.expiry * DAYS_A_YEAR
    return _settled(state, pricer_for(contract, market), state.term(time) / time if time else 1.0)


def _settled(state: "State", pricer: Pricer, ratio: float = 1.0) -> Pricer:
    return _Settled(pricer, ratio, state.rates.to_spot_date, float(state.dates.spot_days[0]) / DAYS_A_YEAR)


def averaged(state: "State", time: float, vol: float | None = None) -> Flat:
    """Flat numbers with the forward, the discount and the volatility at the money of an expiry."""
    rate, dividend = (state.rates.at(np.array(time)) * (DAYS_A_YEAR / time)).tolist() if time else (0.0, 0.0)
    return Flat(state.spot, rate, dividend, state.atm(time)[1] if vol is None else vol)


class _Settled(NamedTuple):
    """Flat rates run from now to expiry. The market's run from spot to delivery, and from today to the spot date."""

    pricer: Pricer
    ratio: float
    discount: float
    lag: float

    def value(self) -> float:
        return self.discount * self.pricer.value()

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        greeks = combined([(self.discount, self.pricer.greeks(wanted))])
        rho = greeks.rho * self.ratio - self.lag * greeks.value
        return replace(greeks, rho=rho, dividend_rho=greeks.dividend_rho * self.ratio)


def _three_quotes(state: "State", time: float, flat: Flat) -> ThreeQuotes:
    conventions, is_spot = state.conventions, state.has_spot_deltas(time)
    vols = state.surface.vol(time, np.array([state.at_delta(time, delta) for delta in (-0.25, 0.25)]))

    def strikes(market: Flat, years: float, quoted: tuple[float, ...]) -> list[float]:
        atm, put, call = (vol * math.sqrt(years) for vol in quoted)
        delta = 0.25 * math.exp(is_spot * market.dividend * years)
        wings = (strike_of(*each, conventions.premium_adjusted) for each in ((-delta, put), (delta, call)))
        forward = market.spot * math.exp((market.rate - market.dividend) * years)
        return [forward * math.exp(y) for y in (conventions.money_share * atm**2, *wings)]

    return ThreeQuotes(flat, time / DAYS_A_YEAR, (float(vols[0]) - flat.vol, float(vols[1]) - flat.vol), strikes)


def smile_market(state: "State", like: SmileMarket | None = None) -> SmileMarket:
    """All trades on a market share its calibration. One made `like` a similar market's takes that one's grids."""
    if like is None:
        with _LOCK:
            if "smile" not in state.kept:
                state.kept["smile"] = _smile_market(state, _kept(state.surface, state.mixing, partial(_fitted, state)))
            return state.kept["smile"]
    assert isinstance(like.quotes, _Quotes)
    base = like.quotes.state
    is_same = state.surface is base.surface and state.mixing == base.mixing
    return _smile_market(state, like.calibration if is_same else _fitted(state, like.calibration))


class _Quotes(NamedTuple):
    state: "State"

    def date(self, day: float) -> str:
        return str(self.state.dates.date(math.ceil(day - self.state.dates.to_cut - 1e-9)))

    def years(self, day: float) -> float:
        return day / DAYS_A_YEAR

    def shifted(self, market: SmileMarket, shift: Shift) -> SmileMarket:
        state = self.state
        with _LOCK:
            if shift not in state.kept:
                if len(state.kept) > _KEPT:
                    del state.kept[next(key for key in state.kept if key != "smile")]
                moved, calibration = state.shifted(shift), market.calibration
                if moved.surface is not state.surface:
                    key = state.mixing, *(each.smile for each in moved.surface.slices)
                    calibration = _kept(state.surface, key, partial(_fitted, moved, calibration))
                state.kept[shift] = _smile_market(moved, calibration)
            return state.kept[shift]


def _smile_market(state: "State", calibration: Calibration) -> SmileMarket:
    return SmileMarket(state.spot, state.rates.curves, calibration, _Quotes(state))


def _fitted(state: "State", like: Calibration | None = None) -> Calibration:
    local, mixing = state.surface.local, state.mixing
    changes = tuple(local.days[1:-1].tolist())
    model = StochasticVariance(state.heston.model, mixing, changes) if mixing and any(mixing) else None
    return Calibration(Given(local), model, like)


def _kept(surface: Surface, key: Hashable, make: Callable[[], Calibration]) -> Calibration:
    """Markets that differ in nothing that the smile feels, such as spot, have one surface and so share these."""
    kept = surface.calibrations
    kept[key] = calibration = kept.pop(key, None) or make()
    if len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return calibration

"""Takes the markets that the pricers are given as data. A calibration is asked for its local volatility alone."""

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..._market.curves import Floats
from ..._market.heston import HestonMarket
from ..._market.local_variance import SlicedVariance
from ..._market.markets import Flat, LocalVariance, TermStructure
from .market import Market

if TYPE_CHECKING:
    from ..._smile.market import SmileMarket

Given: TypeAlias = "Flat | TermStructure | HestonMarket | SmileMarket"

_LEVEL = 4  # Of the calibration's slices. A pricer extrapolates from its levels, and the simulation cannot.
_SLICES, _NODES = 128, 241  # At which a local volatility of the user's own is read
_WIDEST, _BUNCHING = 10.0, 4.0  # How many deviations the nodes span, and how they crowd toward the forward
_FAINTEST = 1e-4  # Of the variance at the money. Where there is none at all, z would be infinite.


def market_of(market: Given, expiry: float) -> Market:
    if isinstance(market, Flat):
        return Market.flat(*market[:4], expiry, market.cash_dividends)
    if not expiry:
        return Market.flat(market.spot, 0.0, 0.0, 0.0, expiry, market.cash_dividends)
    plain = Market.on_curves(market.spot, market.curves.up_to(expiry), market.cash_dividends)
    if isinstance(market, HestonMarket):
        return plain.with_model(market.model)
    if isinstance(market, TermStructure):
        return plain.with_smile(_sliced(plain, market.local), expiry) if market.local and plain.clock[-1] else plain
    days, calibration = market.days_to(expiry), market.calibration
    local = plain.with_smile(calibration.sliced(days, _LEVEL), days, bool(calibration.local.payouts()))
    if not (model := calibration.model):
        return local
    ends = (*(day * expiry / days for day in model.changes), math.inf)
    years = model.years(local.times * (days / expiry))
    return local.with_model(model.heston, years, tuple(zip(ends, model.mixings, strict=True)))


def _sliced(market: Market, local: LocalVariance) -> SlicedVariance:
    """With years in place of days. The slices are spaced by variance, and are shortest at first."""
    shares = np.linspace(0, 1, _SLICES + 1) ** 1.5
    ends = np.append(0.0, [*np.interp(shares[1:-1] * market.clock[-1], market.clock, market.times), market.times[-1]])
    paid = sum(amount for _, amount in market.cash_dividends)
    reach = _WIDEST * math.sqrt(market.clock[-1]) - math.log(max(1 - paid / market.spot, 0.1))
    y = reach * np.sinh(np.linspace(-_BUNCHING, _BUNCHING, _NODES)) / math.sinh(_BUNCHING)
    accruals = np.diff(market.at(ends, market.clock))
    forwards = market.spot * np.exp(market.at((ends[1:] + ends[:-1]) / 2, market.carry))
    rows: list[Floats] = [
        local(ends[at], ends[at + 1], forwards[at] * np.exp(y)) / accruals[at] for at in range(_SLICES)
    ]
    return SlicedVariance(market.times, market.clock, ends, y, np.log(np.maximum(rows, _FAINTEST)))

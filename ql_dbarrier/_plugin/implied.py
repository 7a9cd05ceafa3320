"""The flat volatilities at which an engine gives a target value."""

import math
from typing import Any

import QuantLib as ql

from .._roots import ROUNDING, Plateau, all_roots
from .._terms import parse_number
from .._words import complaint
from .contract import Contract
from .dates import evaluation_day, iso
from .engine import Engine
from .market import Market
from .series_engines import AnalyticEngine


def implied_volatilities(
    engine: Engine, contract: Contract, process: Any, target: float, low: float, high: float
) -> list[float]:
    target, low, high = map(parse_number, ("targetValue", "minVol", "maxVol"), (target, low, high))
    if not math.isfinite(target):
        raise ValueError(complaint("targetValue", "must be a finite number", target))
    if not 0 < low < high < math.inf:
        raise ValueError(complaint("minVol and maxVol", "must be finite, with 0 < minVol < maxVol", (low, high)))
    contract, today, vol = engine._accept(contract), evaluation_day(), ql.SimpleQuote(high)
    if today >= contract.expiry:
        raise ValueError(f"no volatility is implied on or after the day of expiry, {iso(contract.expiry)}")
    market = (engine._market if process is None else Market(process)).with_flat_vol(vol)
    solver = engine._for_any_volatility()

    def excess(trial: float) -> float:
        vol.setValue(trial)
        try:
            return solver._present_value(contract, market, today) - target
        except ValueError as error:
            raise ValueError(f"cannot search at volatility {trial:g}, so narrow minVol and maxVol: {error}") from None

    is_quick = isinstance(solver, AnalyticEngine) and contract.monitoring is None
    try:
        return all_roots(excess, low, high, points=600 if is_quick else 80, noise=ROUNDING * abs(target))
    except Plateau as flat:
        raise ValueError(f"every volatility from {flat.start:g} to {flat.stop:g} gives the value {target:g}") from None


def only_volatility(vols: list[float], target: float, low: float, high: float) -> float:
    if not vols:
        raise ValueError(f"no volatility from {low:g} to {high:g} gives the value {target:g}")
    if len(vols) > 1:
        raise ValueError(
            f"several volatilities give the value {target:g}: {', '.join(f'{vol:.6g}' for vol in vols)}. "
            "Choose one with minVol and maxVol, or call impliedVolatilities"
        )
    return vols[0]

"""Measures whether the local volatility that QuantLib derives from a Black surface gives back that surface."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import QuantLib as ql

from ..._contract.contract import parse_contract
from ..._contract.words import Payoff
from ..._market.curves import Floats
from ..._market.markets import LocalVariance, TermStructure
from ..._routes import Settings, pricer_for
from ..reading.curves import read_each
from ..reading.local_volatility import DerivedVolatility
from ..reading.process import Process
from ..term_sheet import TermSheet

_GRIDS = ((50, 150), (100, 300))  # a miss on the first may be the grid's own
_MISS = 1e-3  # of the value of a vanilla at the money
_REACH = 1.5  # deviations; further out a vanilla says little


class _Vanilla(NamedTuple):
    name: str
    strike: float
    quoted: float
    above_put: float  # by parity


class _Remembered:
    """Puts at any strike share one grid, so the surface is read once for all."""

    def __init__(self, local: LocalVariance) -> None:
        self._local = local
        self._read: dict[tuple[float, float, bytes], Floats] = {}

    def __call__(self, start: float, end: float, prices: Floats) -> Floats:
        if (key := (start, end, prices.tobytes())) not in self._read:
            self._read[key] = self._local(start, end, prices)
        return self._read[key]

    def clock(self, times: Floats) -> Floats:
        return self._local.clock(times)


def vanilla_miss(process: Process, sheet: TermSheet, today: int, market: TermStructure) -> str | None:
    """Words for a warning, if a vanilla at the trade's strike or at one of its barriers comes out wrong."""
    if not isinstance(market.local, DerivedVolatility):
        return None
    market = market._replace(cash_dividends=(), local=_Remembered(market.local.forgiving()))
    rate, dividend, variance = market.curves.read(market.curves.knots[-1:])[:, 0].tolist()
    forward, discount, deviation = market.spot * math.exp(rate - dividend), math.exp(-rate), math.sqrt(variance)
    allowed, reach = _MISS * ql.blackFormula(ql.Option.Put, forward, forward, deviation, discount), _REACH * deviation

    def vanilla_at(level: float, is_put: bool) -> _Vanilla:
        strike = min(max(level, forward * math.exp(-reach)), forward * math.exp(reach))
        variance = read_each(process.vols.blackVariance, [ql.Date(sheet.expiry)], [strike])[0]
        above_put = 0.0 if is_put else discount * (forward - strike)
        quoted = math.nan
        if variance > 0:
            quoted = ql.blackFormula(ql.Option.Put, strike, forward, math.sqrt(variance), discount) + above_put
        return _Vanilla("put" if is_put else "call", strike, quoted, above_put)

    barriers = [level for level in sheet.barriers_on(today) if 0 < level < math.inf]
    vanillas = [vanilla_at(sheet.smile_strike or market.spot, sheet.terms.payoff == Payoff.PUT)]
    vanillas += [vanilla_at(level, level < forward) for level in barriers]
    for vanilla in vanillas:
        if math.isnan(vanilla.quoted):
            return f"the local volatility cannot be trusted: the Black surface has no variance at {vanilla.strike:g}"
        value = math.nan
        if any(abs((value := found) - vanilla.quoted) <= allowed for found in _repriced(vanilla, market)):
            continue
        if math.isnan(value):
            return "the local volatility could not be checked against the Black surface, as the drift is too strong"
        return (
            f"the local volatility misses the Black surface's own vanilla by {value / vanilla.quoted - 1:+.2%}: the "
            f"{vanilla.name} at {vanilla.strike:g} is worth {vanilla.quoted:.6g} on the surface and {value:.6g} on the "
            "grid, which errorEstimate() does not cover. Use SmileEngine, or a surface that is smooth at every "
            "strike: bicubic, with no flat wings"
        )
    return None


def _repriced(vanilla: _Vanilla, market: TermStructure) -> Iterator[float]:
    put = {"payoff": "put", "strike": vanilla.strike, "expiry": market.curves.knots[-1]}
    contract = parse_contract(put | {"lower": 0.0, "upper": math.inf})
    for steps, cells in _GRIDS:
        with suppress(ValueError):  # too coarse for the drift
            yield (
                pricer_for(contract, market, "differences", Settings(steps=steps, cells=cells)).value()
                + vanilla.above_put
            )

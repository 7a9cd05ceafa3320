"""The engines for a flat market give the derived values."""

import QuantLib as ql

import ql_dbarrier as dbl

from .. import dates, greeks
from ..checker import Checks, checked
from ..code.contracts import derived
from ..code.trades import CURVES, Trade
from .tools import (
    BASIS,
    IN_DAYS,
    TODAY,
    WITH_REBATES,
    flat_curve,
    greeks_near,
    near,
    of_spot,
    on_today,
    option_of,
    process_of,
    quote,
)

_SHARE = 1e-10
_KINDS: list[Trade] = [
    WITH_REBATES,
    WITH_REBATES | {"knock": "in", "payoff": "put"},
    WITH_REBATES | {"payoff": "gap_call", "rebate_at": "expiry"},
    WITH_REBATES | {"knock": "kiko", "out_after_in": True, "touched": "lower", **CURVES},
    IN_DAYS | {"power": 2, "strike": 9500},
]


@checked("Each series' engine and `ReferenceEngine` give the derived value and Greeks.", of_spot(_SHARE))
def continuous() -> Checks:
    with on_today():
        process, expected = process_of(IN_DAYS), greeks.by_differences(**WITH_REBATES)
        for kind in (dbl.AnalyticEngine, dbl.KunitomoIkedaEngine, dbl.PelsserEngine, dbl.ReferenceEngine):
            for trade in _KINDS[:3] if kind is dbl.PelsserEngine else _KINDS:
                yield near(option_of(trade, kind(process)).NPV(), derived(trade), _SHARE, trade)
            yield from greeks_near(option_of(WITH_REBATES, kind(process)).greeks(), expected, _SHARE, WITH_REBATES)
        no_touch = IN_DAYS | {"payoff": "cash"}
        yield near(option_of(no_touch, dbl.BinaryEngine(process)).NPV(), derived(no_touch), _SHARE, no_touch)


@checked("`AnalyticEngine` and `ReferenceEngine` honour `monitoring`, as a count and as a word.", of_spot(_SHARE))
def monitoring() -> Checks:
    trade = WITH_REBATES | {"expiry": 45 / 365, "lower": 92, "upper": 109}
    with on_today():
        for kind in (dbl.AnalyticEngine, dbl.ReferenceEngine):
            for given, checks in ((2, 2), ("monthly", (45 / 365 - 1 / 12, 45 / 365))):
                value = option_of(trade | {"monitoring": given}, kind(process_of(trade))).NPV()
                yield near(value, dates.value(**trade, monitoring=checks), _SHARE, trade)


@checked("`QuantoEngine` gives the derived value with the drift of the paying currency's measure.", of_spot(_SHARE))
def quanto() -> Checks:
    trade, foreign, fx_vol, correlation = WITH_REBATES, 0.01, 0.15, -0.6
    drift = foreign - trade["dividend"] - correlation * trade["vol"] * fx_vol
    with on_today():
        vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), fx_vol, BASIS))
        engine = dbl.QuantoEngine(process_of(trade), flat_curve(foreign), vols, quote(correlation))
        yield near(option_of(trade, engine).NPV(), derived(trade | {"dividend": trade["rate"] - drift}), _SHARE, trade)

"""On dates, the fast side gives the values of the backward induction."""

import math
from collections.abc import Callable

import ql_dbarrier as dbl

from .. import dates
from ..checker import Checks, checked
from ..code.reference_dates import DATED, UNEVEN
from ..code.trades import BASE, CURVES, Trade
from .tools import (
    FIFTH,
    GREEK_SHARE,
    IN_UNITS,
    WITH_REBATES,
    columns,
    dividends_of,
    greeks_near,
    near,
    of_spot,
    on_today,
    option_of,
    process_of,
)

_EXACT, _ON_A_GRID = 1e-9, 2e-5
_DROP, _STEP = {"cash_dividends": ((FIFTH, 4),)}, {"barrier_steps": ((FIFTH, 92, 126),)}
ON_DAYS: list[Trade] = [
    WITH_REBATES | {"monitoring": (30 / 365, FIFTH, 130 / 365)},
    WITH_REBATES | {"monitoring": 2, "knock": "kiko", "payoff": "put", **_DROP},
    WITH_REBATES | {"window": (30 / 365, 110 / 365), "knock": "in"},
    WITH_REBATES | {"rebate_at": "expiry", **_STEP, **_DROP},
    WITH_REBATES | {"monitoring": 2, "knock": "koki", "out_after_in": True, **_STEP},
]


@checked("`price` has checks, windows, steps and dividends right, one trade at a time and as columns.", of_spot(_EXACT))
def values() -> Checks:
    for trade in DATED:
        yield near(dbl.price(**trade), dates.value(**trade), _EXACT, trade)
    for trade, value in zip(DATED, dbl.price(**columns(DATED)), strict=True):
        yield near(value, dates.value(**trade), _EXACT, trade)
    yield near(dbl.price(**BASE, monitoring_dates=UNEVEN), dates.value(**BASE, monitoring=UNEVEN), _EXACT, BASE)


@checked("So it has with 48 checks, where it takes many steps at once.", of_spot(_EXACT))
def many_checks() -> Checks:
    trade: Trade = WITH_REBATES | {"monitoring": 48}
    yield near(dbl.price(**trade), dates.value(**trade), _EXACT, trade)


def differences(value: Callable[..., float], trade: Trade) -> dict[str, float]:
    """The Greeks but theta, by central differences in double precision."""
    steps = {"spot": 1e-4 * trade["spot"], "vol": 1e-4, "rate": 1e-4, "dividend": 1e-4}

    def moved(**signs: int) -> float:
        return value(**trade | {name: trade[name] + sign * steps[name] for name, sign in signs.items()})

    def slope(name: str) -> float:
        return (moved(**{name: 1}) - moved(**{name: -1})) / (2 * steps[name])

    def bend(*names: str) -> float:
        return moved(**dict.fromkeys(names, 1)) + moved(**dict.fromkeys(names, -1)) - 2 * moved()

    slopes = {"delta": "spot", "vega": "vol", "rho": "rate", "dividend_rho": "dividend"}
    return {greek: slope(name) for greek, name in slopes.items()} | {
        "gamma": bend("spot") / steps["spot"] ** 2,
        "volga": bend("vol") / steps["vol"] ** 2,
        "vanna": (bend("spot", "vol") - bend("spot") - bend("vol")) / (2 * steps["spot"] * steps["vol"]),
    }


@checked("Its Greeks are the derivatives of those values, and theta obeys the pricing equation.", IN_UNITS)
def all_greeks() -> Checks:
    for dated in ({"monitoring": 2}, {"window": (FIFTH, 2 * FIFTH)}, {"monitoring": 2, **_STEP}):
        trade: Trade = WITH_REBATES | dated
        expected, spot = differences(dates.value, trade), trade["spot"]
        growth = (trade["rate"] - trade["dividend"]) * spot * expected["delta"]
        theta = trade["rate"] * dates.value(**trade) - growth - (trade["vol"] * spot) ** 2 * expected["gamma"] / 2
        yield from greeks_near(dbl.greeks(**trade), expected | {"theta": theta}, GREEK_SHARE, trade)


def _on_engine(kind: Callable[..., object], share: float) -> Checks:
    pause = {"barrier_steps": ((30 / 365, 0, math.inf), (FIFTH, 80, 125))}
    with on_today():
        for trade in (*ON_DAYS, WITH_REBATES | pause, WITH_REBATES | CURVES | {"monitoring": 2}):
            option = option_of(trade, kind(process_of(trade), dividends=dividends_of(trade)))
            yield near(option.NPV(), dates.value(**trade), share, trade)


@checked("`TermStructureEngine` gives them from the instrument's dates.", of_spot(_EXACT))
def quadrature() -> Checks:
    yield from _on_engine(dbl.TermStructureEngine, _EXACT)


@checked("So does `FiniteDifferenceEngine`, on its default grid.", of_spot(_ON_A_GRID))
def finite_differences() -> Checks:
    yield from _on_engine(dbl.FiniteDifferenceEngine, _ON_A_GRID)

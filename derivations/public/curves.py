"""On curves, the engines follow the rates and the variance through time.

The induction takes curves that are constant between dates. Here a calm spell with a high carry comes before a wild one
with a negative carry, so that averaging the curves, or taking the spells in the other order, gives another price.
"""

from collections.abc import Callable
from typing import Any

import ql_dbarrier as dbl

from .. import dates
from ..checker import Checks, checked
from ..code.contracts import derived
from ..code.trades import CURVES, Trade
from ..dates import Piece
from .dates import ON_DAYS
from .tools import (
    FIFTH,
    GREEK_SHARE,
    IN_UNITS,
    WITH_REBATES,
    dividends_of,
    greeks_near,
    near,
    of_spot,
    on_today,
    option_of,
    process_on_curves,
)

_EXACT, _ON_A_GRID = 1e-8, 2e-5
CALM: Trade = {"rate": 0.09, "dividend": 0.0, "vol": 0.14}
WILD = Piece(FIFTH, rate=0.01, dividend=0.07, vol=0.3)
_CONTINUOUS: list[Trade] = [WITH_REBATES, WITH_REBATES | CURVES | {"knock": "kiko", "payoff": "put"}]


def _on_engine(kind: Callable[..., Any], share: float) -> Checks:
    with on_today():
        for trade in (each | CALM for each in (*_CONTINUOUS, *ON_DAYS[:4])):
            engine = kind(process_on_curves(trade, [WILD]), dividends=dividends_of(trade))
            yield near(option_of(trade, engine).NPV(), dates.value(**trade, changes=(WILD,)), share, trade)


@checked("`TermStructureEngine` gives the induction's values, with and without dates.", of_spot(_EXACT))
def quadrature() -> Checks:
    yield from _on_engine(dbl.TermStructureEngine, _EXACT)


@checked("So does `FiniteDifferenceEngine`, on its default grid.", of_spot(_ON_A_GRID))
def finite_differences() -> Checks:
    yield from _on_engine(dbl.FiniteDifferenceEngine, _ON_A_GRID)


@checked("Delta and the rhos are the induction's, for parallel shifts of the curves.", IN_UNITS)
def shifts() -> Checks:
    trade, step = WITH_REBATES | CALM, 1e-4

    def moved(name: str, change: float) -> float:
        later = WILD if name == "spot" else WILD._replace(**{name: getattr(WILD, name) + change})
        return dates.value(**trade | {name: trade[name] + change}, changes=(later,))

    names = {"delta": "spot", "rho": "rate", "dividend_rho": "dividend"}
    expected = {greek: (moved(name, step) - moved(name, -step)) / (2 * step) for greek, name in names.items()}
    with on_today():
        result = option_of(trade, dbl.TermStructureEngine(process_on_curves(trade, [WILD]))).greeks()
    yield from greeks_near(result, expected, GREEK_SHARE, trade)


@checked("`AnalyticEngine` gives the derived value on the curves' averages to expiry.", of_spot(1e-12))
def averages() -> Checks:
    trade = WITH_REBATES | CALM
    mean = {name: (trade[name] + getattr(WILD, name)) / 2 for name in ("rate", "dividend")}
    mean["vol"] = ((trade["vol"] ** 2 + WILD.vol**2) / 2) ** 0.5
    with on_today():
        value = option_of(trade, dbl.AnalyticEngine(process_on_curves(trade, [WILD]))).NPV()
    yield near(value, derived(trade | mean), 1e-12, trade)

"""The one table of routes: which pricer takes a contract, on a kind of market, by a method.

A method's package is imported when it is first used, since some are slow to load.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from ._contract.contract import Contract
from ._contract.same_side import portfolio_of
from ._contract.words import SAME_SIDE, Method
from ._market.curves import Floats
from ._market.dividends import due_by
from ._market.heston import HestonMarket
from ._market.markets import Flat, TermStructure
from ._market.quotes import ThreeQuotes
from ._results import Greeks, Pricer, combined
from ._stepping.trade import at_expiry
from ._terms import Dates, Terms

if TYPE_CHECKING:
    from ._smile.market import SmileMarket

Market: TypeAlias = "Flat | TermStructure | HestonMarket | SmileMarket | ThreeQuotes"
M = TypeVar("M")


class Settings(NamedTuple):
    """What a user may ask of a method. Each pricer reads only its own."""

    tolerance: float | None = None  # None leaves it to the method.
    parts: int = 1  # The parts of a portfolio share its tolerance.
    steps: int = 200
    cells: int = 400
    digits: int = 30


DEFAULTS = Settings()


@dataclass(frozen=True)
class Route(Generic[M]):
    engine: str
    """The name by which a QuantLib user asks for it, if there is one."""
    markets: str
    methods: str
    honours: str
    """Which of the terms that `needs_of` lists it prices. Like the two above, names parted by spaces."""
    pricer: Callable[[Contract, M, str, Settings], Pricer]
    columns: Callable[[str, Terms, Dates, Method, Sequence[Floats]], None] | None = None
    """Fills arrays of results from arrays of trades, if anything does that faster than the pricer."""
    requires: str = ""
    is_approximate: bool = False


def _series(contract: Contract, market: Flat, method: str, settings: Settings) -> Pricer:
    from ._series import approximations, exact

    if method in ("haug", "shift"):
        return (approximations.Haug if method == "haug" else approximations.ShiftedBarriers)(contract, market, method)
    return exact.Series(contract, market, method)


def _series_columns(program: str, terms: Terms, dates: Dates, method: Method, outputs: Sequence[Floats]) -> None:
    from ._series import approximations, exact

    fill = approximations.fill if method in (Method.HAUG, Method.SHIFT) else exact.fill
    fill(program, terms, dates, method, outputs)


def _dated(contract: Contract, market: Flat, method: str, settings: Settings) -> Pricer:
    """Checks and windows are compiled, where the kernel is sure of its accuracy. All else takes the quadrature."""
    from ._grids.flat import Compiled

    def general() -> Pricer:
        return _quadrature(contract, market.as_curves(), method, settings)

    if contract.expiry == 0:
        return _series(*at_expiry(contract, market), "auto", settings)
    is_compiled = {*needs_of(contract, market.cash_dividends)} <= {*_CURVED.split(), "monitoring", "window"}
    return _Backed(Compiled(contract, market), general) if is_compiled else general()


def _dated_columns(program: str, terms: Terms, dates: Dates, method: Method, outputs: Sequence[Floats]) -> None:
    from ._grids.flat import fill

    fill(program, terms, dates, method, outputs)


def _quadrature(contract: Contract, market: TermStructure, method: str, settings: Settings) -> Pricer:
    from ._grids.quadrature import Quadrature

    return Quadrature(contract, market)


def _differences(contract: Contract, market: TermStructure, method: str, settings: Settings) -> Pricer:
    from ._grids.differences import Differences

    return Differences(contract, market, settings.steps, settings.cells)


def _heston(contract: Contract, market: HestonMarket, method: str, settings: Settings) -> Pricer:
    """With no time left, or no variance, the model is that of Black and Scholes."""
    from ._heston.pricer import TOLERANCE, HestonSolver

    spot, model, curves, dividends, _ = market
    if contract.expiry < 1e-12:
        rate, dividend, _ = curves.up_to(1.0).levels_today().tolist()
        return _dated(contract, Flat(spot, rate, dividend, math.sqrt(model.v0), dividends), method, settings)
    if model.v0 == 0 == model.kappa * model.theta:
        return _quadrature(contract, TermStructure(spot, curves, dividends), method, settings)
    return HestonSolver(contract, market, settings.tolerance or TOLERANCE, settings.parts)


def _smile(contract: Contract, market: "SmileMarket", method: str, settings: Settings) -> Pricer:
    from ._smile.pricer import TOLERANCE, SmileSolver

    return SmileSolver(contract, market, settings.tolerance or TOLERANCE)


def _vanna_volga(contract: Contract, market: ThreeQuotes, method: str, settings: Settings) -> Pricer:
    from ._smile.vanna_volga import VannaVolga

    return VannaVolga(contract, market)


def _reference(contract: Contract, market: Flat, method: str, settings: Settings) -> Pricer:
    from .reference._pricer import Reference

    return Reference(contract, market, settings.digits)


_CURVED = "lower_growth upper_growth"
_TIMED = "monitoring monitoring_dates window barrier_steps cash_dividends"
_STEPPED = f"{_CURVED} {_TIMED}"
_CLOSED = "flat averaged"

# fmt: off
ROUTES: tuple[Route[Any], ...] = (
    Route[Flat]("AnalyticEngine", _CLOSED, "auto images residues", _CURVED, _series, _series_columns),
    Route[Flat]("AnalyticEngine", _CLOSED, "auto", f"{_CURVED} monitoring", _dated, _dated_columns),
    Route[Flat]("", "flat", "auto", _STEPPED, _dated, _dated_columns),
    Route[Flat]("HaugEngine", _CLOSED, "haug", "", _series, _series_columns, is_approximate=True),
    Route[Flat]("AnalyticEngine(method='shift')", _CLOSED, "shift", f"{_CURVED} monitoring", _series, _series_columns,
                requires="monitoring", is_approximate=True),
    Route[TermStructure]("TermStructureEngine", "curves", "auto either", _STEPPED, _quadrature),
    Route[TermStructure]("FiniteDifferenceEngine", "curves local", "differences either", f"{_STEPPED} early_exercise",
                         _differences),
    Route[HestonMarket]("HestonEngine", "heston", "auto", _TIMED, _heston),
    Route["SmileMarket"]("SmileEngine", "smile", "auto", _TIMED, _smile),
    Route[ThreeQuotes]("VannaVolgaEngine", "quotes", "auto", "", _vanna_volga),
    Route[Flat]("ReferenceEngine", "averaged", "reference", _STEPPED.replace(" monitoring_dates", ""), _reference),
)
"""The first that fits is taken."""
# fmt: on
SERIES = ROUTES[0]
_OPTIONAL = tuple((name, Contract._fields.index(name)) for name in Contract._field_defaults)
_TIMELINE, _UNBROKEN = slice(-len(_OPTIONAL), None), (None,) * len(_OPTIONAL)


def needs_of(contract: Contract, has_dividends: object = False) -> tuple[str, ...]:
    """The terms of this trade that not every route honours."""
    needs = [] if contract[_TIMELINE] == _UNBROKEN else [name for name, at in _OPTIONAL if contract[at] is not None]
    if contract.lower_growth or contract.upper_growth:
        needs += [name for name in _CURVED.split() if getattr(contract, name)]
    return (*needs, "cash_dividends") if has_dividends else tuple(needs)


@cache
def route_for(needs: tuple[str, ...], kind: str, method: str) -> Route[Any]:
    """Raises ValueError where there is none, naming what can price the trade."""
    able = [route for route in ROUTES if set(route.requires.split()) <= set(needs) <= set(route.honours.split())]
    offered = [route for route in ROUTES if kind in route.markets.split() and method in route.methods.split()]
    if fitting := [route for route in offered if route in able]:
        return fitting[0]
    if lacking := [route.requires for route in offered if route.requires and route.requires not in needs]:
        raise ValueError(f"method {method!r} needs {lacking[0]}, such as monitoring='daily'")
    unmet = [name for name in needs if not any(name in route.honours.split() for route in offered)]
    raise Unrouted(kind, method, " and ".join(unmet if offered else ["a model"]), able)


class Unrouted(ValueError):
    """Worded for `price`, which chooses by method. An engine words it again."""

    def __init__(self, kind: str, method: str, terms: str, able: list[Route[Any]]) -> None:
        self.terms = terms
        self.engines = list(dict.fromkeys(route.engine for route in able if route.engine and not route.is_approximate))
        here = [route for route in able if kind in route.markets.split()]
        if methods := dict.fromkeys(repr(name) for route in here for name in route.methods.split()):
            super().__init__(f"method must be {' or '.join(methods)} with {terms}, got {method!r}")
        else:
            super().__init__(f"{terms} cannot be priced on a {kind.title()} market: give vol in place of model")

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return ValueError, self.args  # so that it can come back from a worker process


def pricer_for(contract: Contract, market: Market, method: str = "auto", settings: Settings = DEFAULTS) -> Pricer:
    has_dividends = market.cash_dividends and due_by(market.cash_dividends, contract.expiry)
    route = route_for(needs_of(contract, has_dividends), market.kind, method)
    if contract.knock in SAME_SIDE and method != "haug":
        parts = portfolio_of(contract)
        shared = settings._replace(parts=len(parts))
        return _Portfolio([(weight, pricer_for(part, market, method, shared)) for weight, part in parts])
    pricer = route.pricer(contract, market, method, settings)
    return _Measured(pricer, contract, market) if route.is_approximate else pricer


def shortcut_for(contract: Contract, kind: str, method: str) -> Callable[[Any], float] | None:
    """The value as a function of a market with no cash dividends, where routing each one would cost as much."""
    from ._series.exact import series_on

    if contract.knock not in SAME_SIDE and route_for(needs_of(contract), kind, method) is SERIES:
        return series_on(contract, method)
    return None


class _Backed(NamedTuple):
    """A quick pricer that gives NaN where it is unsure, and the one that then takes over."""

    quick: Pricer
    general: Callable[[], Pricer]

    def value(self) -> float:
        return self.general().value() if math.isnan(value := self.quick.value()) else value

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        return self.general().greeks(wanted) if math.isnan((greeks := self.quick.greeks()).value) else greeks


class _Portfolio(NamedTuple):
    parts: list[tuple[float, Pricer]]

    def value(self) -> float:
        value = netted([weight * part.value() for weight, part in self.parts])
        return value if value >= 0 else self.greeks("error").value

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        parts = [(weight, part.greeks(wanted)) for weight, part in self.parts]
        whole, value = combined(parts), netted([weight * part.value for weight, part in parts])
        return replace(whole, value=0.0 if -whole.error <= value < 0 else value)


def netted(values: list[Any]) -> Any:
    """A sum that is below zero by only the rounding of its terms cannot be told from zero."""
    total = sum(values)
    return total * ((total >= 0) | (-total > 4e-15 * sum(map(abs, values)))) + 0.0


class _Measured(NamedTuple):
    """An approximation, whose error is its distance from the exact value."""

    approximate: Pricer
    contract: Contract
    market: Market

    def value(self) -> float:
        return self.approximate.value()

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        greeks, exact = self.approximate.greeks(wanted), pricer_for(self.contract, self.market).greeks("error")
        return replace(greeks, error=abs(greeks.value - exact.value) + exact.error)

"""The engine that challenges another, by simulating its model."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, NoReturn, cast

import QuantLib as ql

from ..._contract.contract import Contract
from ..._results import GREEK_NAMES, Greeks, Pricer
from ..._routes import Market
from ..exercise import interpreted
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Engine, Valuer, valuer_of

if TYPE_CHECKING:
    from ...reference._simulation import Sampling
    from ...reference._simulation.reading import Given

_UNKNOWN = Greeks(*(math.nan for _ in GREEK_NAMES))
_KEPT = 4  # An option needs two at most: one for the whole, and one for rebates that are paid before the rest.
_Key = tuple[TermSheet, int, float]
_Pieces = Sequence[tuple[float, Contract, Market]]


class SimulationEngine(Engine):
    """Monte Carlo on the model and the market of `engine`, which is any of ours but VannaVolgaEngine.

    It prices every European contract, and gives `NPV()` and, as `errorEstimate()`, its standard error. The same `paths`
    and `seed` give the same result. A Greek raises RuntimeError, and early exercise ValueError.
    """

    def __init__(self, engine: Engine, paths: int = 200_000, seed: int = 0) -> None:
        from ...reference._simulation import Sampling  # Only this engine needs it, and it is slow to import.

        if not isinstance(engine, Engine):
            raise TypeError(f"engine must be one of ql_dbarrier's engines, got {type(engine).__name__}")
        inner = valuer_of(engine)
        if inner.kind == "quotes":
            raise ValueError(f"engine must have a model to simulate, got {engine!r}, which is a rule of thumb")
        inner = inner.inner if isinstance(inner, _Simulated) else inner
        super().__init__(_Simulated(f"{type(self).__name__}({inner.name})", inner, Sampling(paths, seed).checked()))


class _Simulated(Valuer):
    kind = "simulated"

    def __init__(self, name: str, inner: Valuer, sampling: "Sampling") -> None:
        super().__init__(name, inner.process.quantlib)
        self.inner, self.watch, self.dividends = inner, inner.watch, inner.dividends
        self.process, self._sampling = inner.process, sampling
        self._kept: list[tuple[_Key, tuple[float, float]]] = []  # Shared with its copies

    def market(self, sheet: TermSheet, today: int) -> Market:
        return self.inner.market(sheet, today)

    def forget(self) -> None:
        self._kept.clear()
        self.inner.forget()

    def on_spot_dates(self, sheet: TermSheet, today: int) -> "_Simulated":
        lagged = copy(self)
        lagged.inner = self.inner.on_spot_dates(sheet, today)
        return lagged

    def accept(self, sheet: TermSheet) -> TermSheet:
        """As the engine reads it, but with every term that is honoured on curves."""
        if not sheet.unsupported and interpreted(sheet).early_exercise:
            raise ValueError(
                f"{self.name} cannot honour an AmericanExercise or a BermudanExercise: use FiniteDifferenceEngine"
            )
        reader = copy(self.inner)
        reader.name, reader.kind, reader.method = self.name, "curves", "auto"
        return reader.accept(sheet)

    def dated_pricer(self, sheet: TermSheet, today: int) -> Pricer | None:
        pieces = self.inner.dated_pieces(sheet, today)
        return None if pieces is None else self._pricer(sheet, today, lambda: pieces)

    def pricer(self, sheet: TermSheet, today: int) -> Pricer:
        def pieces() -> _Pieces:
            contract, market = self.inner.trade(sheet, today)
            if (contract.lower_growth or contract.upper_growth) and contract != sheet.contract_on(today):
                raise ValueError(f"{self.name} cannot honour a growth unless the risk-free curve is on Actual/365")
            return [(1.0, contract, market)]

        return self._pricer(sheet, today, pieces)

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        return self.pricer(sheet, today).greeks(wanted)

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> NoReturn:
        raise ValueError(f"{self.name} cannot imply a volatility from its noisy values: use {self.inner.name}")

    def _pricer(self, sheet: TermSheet, today: int, pieces: Callable[[], _Pieces]) -> Pricer:
        def result() -> tuple[float, float]:
            from ...reference._simulation import simulate_pieces

            key = sheet, today, self.watch.signal.listen()
            if not (found := next((found for known, found in self._kept if known == key), None)):
                found = simulate_pieces(cast("list[tuple[float, Contract, Given]]", pieces()), self._sampling)
                self._kept[:] = [(key, found), *self._kept[: _KEPT - 1]]
            return found

        return _Estimate(self.name, result)


class _Estimate(NamedTuple):
    name: str
    result: Callable[[], tuple[float, float]]

    def value(self) -> float:
        return self.result()[0]

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        if wanted not in ("value", "error"):
            raise RuntimeError(f"{wanted or 'Greeks'} not provided by {self.name}")
        value, error = self.result()
        return replace(_UNKNOWN, value=value, error=error)

"""What the model document computes for each model."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import ql_dbarrier as dbl

from ...code.trades import Trade
from ...public.tools import IN_DAYS, option_of

SPOT = IN_DAYS["spot"]
_STANDARD_ERRORS = 4

# Each is a change to the trade that a study starts from.
STRESSES: dict[str, Trade] = {
    "No stress": {},
    "The lower barrier is 0.1% from spot": {"lower": 99.9},
    "The upper barrier is 1% from spot": {"upper": 101, "strike": 90},
    "The corridor is 95 to 106": {"lower": 95, "upper": 106},
    "The strike is 70, below the corridor": {"strike": 70},
    "One day is left, beside the upper barrier": {"expiry": 1 / 365, "upper": 102},
    "Three years are left, between 60 and 170": {"expiry": 3, "lower": 60, "upper": 170},
    "Volatility doubles": {"vol": 0.5},
    "Volatility falls to 5%": {"vol": 0.05},
    "The rate is −3% and the yield −1%": {"rate": -0.03, "dividend": -0.01},
    "The rate is 30%": {"rate": 0.3},
}


class Comparison(NamedTuple):
    case: str
    ours: float
    theirs: float
    allowed: float
    note: str = ""  # a warning or a refusal

    @property
    def is_refused(self) -> bool:
        return math.isnan(self.ours) and bool(self.note)

    @property
    def fails(self) -> bool:
        return not self.is_refused and not abs(self.ours - self.theirs) <= self.allowed


class Plot(NamedTuple):
    caption: str
    across: str
    steps: Sequence[float]
    lines: Mapping[str, Sequence[float]]  # distances in money
    is_logarithmic: bool = True


class Study(NamedTuple):
    limits: list[Comparison]
    convergence: Plot
    stressed_against: str
    stresses: list[Comparison]
    benchmarks: list[Comparison]

    @property
    def comparisons(self) -> list[Comparison]:
        return [*self.limits, *self.stresses, *self.benchmarks]


def compared(case: str, ours: Any, theirs: Any, share: float) -> Comparison:
    """They may differ by this share of spot."""
    return Comparison(case, float(ours), float(theirs), share * SPOT)


def sampled(case: str, ours: float, theirs: float, standard_error: float, share: float = 0) -> Comparison:
    """`share` is for the error of our own grid."""
    return Comparison(case, ours, theirs, _STANDARD_ERRORS * standard_error + share * SPOT)


def simulated(case: str, trade: Trade, engine: Any, share: float = 0) -> Comparison:
    paths = option_of(trade, dbl.SimulationEngine(engine, paths=100_000))
    return sampled(f"Our simulation: {case}", option_of(trade, engine).NPV(), paths.NPV(), paths.errorEstimate(), share)


def stressed(
    base: Trade, ours: Callable[[Trade], float], theirs: Callable[[Trade], Any], share: float, without: str = ""
) -> list[Comparison]:
    """A clear refusal is a fair outcome of a stress, and is shown. Stresses that change `without` are left out."""

    def each() -> Iterator[Comparison]:
        for case, change in STRESSES.items():
            if without in change:
                continue
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    value, note = ours(base | change), " ".join(str(each.message) for each in caught)
                except ValueError as refusal:
                    value, note = math.nan, str(refusal)
                yield compared(case, value, theirs(base | change), share)._replace(note=note)

    return list(each())


def errors(options: Iterable[dbl.DoubleBarrierOption], exact: Any) -> dict[str, Sequence[float]]:
    """An accuracy that the engine refuses to promise leaves a gap."""

    def error_of(option: dbl.DoubleBarrierOption) -> tuple[float, float]:
        try:
            return abs(option.NPV() - float(exact)), option.errorEstimate()
        except ValueError:
            return math.nan, math.nan

    found = list(map(error_of, options))
    return {"Error": [error for error, _ in found], "The engine's estimate": [estimate for _, estimate in found]}

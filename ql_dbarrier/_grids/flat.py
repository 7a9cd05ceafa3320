"""Monitoring dates and windows on a flat market, compiled. A result is NaN unless the kernel is sure of it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._contract.contract import Contract
from .._contract.timeline import MAX_CHECKS
from .._contract.words import Method
from .._market.markets import Flat
from .._results import GREEK_NAMES, Greeks
from .._terms import Dates, Terms, packed
from .dates.checks import Checks
from .dates.programs import kernel
from .dates.windows import Window

_CHECKS_A_CALL = 1 << 19  # only between calls can Python see an interrupt


def fill(program: str, terms: Terms, dates: Dates, method: Method, outputs: Sequence[NDArray[np.float64]]) -> None:
    """The routes' columns, as in `_series.exact.fill`, for valid trades."""
    has_checks = np.broadcast_to(dates.checks > 0, outputs[0].shape)
    most_checks = np.max(dates.checks * np.where(dates.per_year, np.minimum(terms.expiry, MAX_CHECKS), 1.0), initial=1)
    batch = math.ceil(_CHECKS_A_CALL / most_checks)
    for kind, rows in ((Checks, np.flatnonzero(has_checks)), (Window, np.flatnonzero(~has_checks))):
        for start in range(0, len(rows), batch):
            kernel(kind, program).fill([*terms, *dates], outputs, rows[start : start + batch])


def compile_all() -> None:
    """Ahead of first use. The same kernels serve scalars and arrays."""
    for kind in (Checks, Window):
        for program in ("value", "greeks"):
            kernel(kind, program).one([math.nan] * (len(Terms._fields) + len(Dates._fields)), len(GREEK_NAMES))


class Compiled:
    """One trade with time left to run, and no optional term but `monitoring` and `window`."""

    def __init__(self, contract: Contract, market: Flat) -> None:
        self._kind = Checks if contract.monitoring else Window
        dates = Dates(*(contract.monitoring or (0, 0)), *(contract.window or (-math.inf, math.inf)))
        self._inputs = [float(number) for number in (*packed(contract, market), *dates)]

    def value(self) -> float:
        return kernel(self._kind, "value").one(self._inputs, 1)[0]

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        return Greeks(*kernel(self._kind, "greeks").one(self._inputs, len(GREEK_NAMES)))

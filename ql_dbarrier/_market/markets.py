"""The markets of Black and Scholes. Each has a `kind`, by which the table of routes knows it."""

import math
from types import SimpleNamespace
from typing import NamedTuple, Protocol

from .._contract.rules import Rule, enforce, finite, not_negative
from .curves import Curves, Floats
from .dividends import Dividends

_SPOT_RULE = Rule("spot", "must be a finite number above zero", lambda t: (t.spot > 0) & (t.spot < math.inf))
FLAT_RULES = (_SPOT_RULE, not_negative("vol"), finite("rate"), finite("dividend"))


def checked_spot(spot: float) -> float:
    enforce([_SPOT_RULE], SimpleNamespace(spot=spot))
    return spot


class Flat(NamedTuple):
    spot: float
    rate: float
    dividend: float
    vol: float
    cash_dividends: Dividends = ()
    kind: str = "flat"  # or "averaged", if the numbers stand in for curves and so say nothing of any day but expiry

    def as_curves(self) -> "TermStructure":
        return TermStructure(self.spot, Curves.flat(self.rate, self.dividend, self.vol**2), self.cash_dividends)


class CurveMarket(Protocol):
    """What every time stepper reads of its market."""

    @property
    def spot(self) -> float: ...

    @property
    def curves(self) -> Curves: ...

    @property
    def cash_dividends(self) -> Dividends: ...


class LocalVariance(Protocol):
    def __call__(self, start: float, end: float, prices: Floats) -> Floats:
        """The variance that accrues from one time to another, at each of these prices."""

    def clock(self, times: Floats) -> Floats:
        """The time by which the volatility is quoted, which may stand still at weekends."""


class TermStructure(NamedTuple):
    """Rates and volatility that change with time. A local variance takes the place of that of the curves."""

    spot: float
    curves: Curves
    cash_dividends: Dividends = ()
    local: LocalVariance | None = None

    @property
    def kind(self) -> str:
        return "local" if self.local else "curves"

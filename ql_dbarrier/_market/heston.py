"""Heston's model (1993), in which the variance is random too."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._contract.rules import Rule, not_negative
from .curves import Curves
from .dividends import Dividends


@dataclass(frozen=True)
class Heston:
    """Heston's model, in which the variance v follows dv = kappa (theta - v) dt + sigma sqrt(v) dW.

    The parameters are QuantLib's. Each may be an array, which broadcasts with the other keywords of `price`.

    v0, theta: the variance today and in the long run, per year. A volatility of 8% is 0.0064.
    kappa: the speed of mean reversion, per year.
    sigma: the volatility of the variance. The Feller condition need not hold.
    rho: the correlation of dW with spot, from -1 to 1.

    Pricing raises ValueError for a parameter outside its range.
    """

    v0: Any
    kappa: Any
    theta: Any
    sigma: Any
    rho: Any


HESTON_RULES = (
    *map(not_negative, ("v0", "kappa", "theta", "sigma")),
    Rule("rho", "must be a number from -1 to 1", lambda model: abs(model.rho) <= 1),
)


class HestonMarket(NamedTuple):
    spot: float
    model: Heston  # of checked floats
    curves: Curves  # the rates alone: their variance is zero
    cash_dividends: Dividends = ()
    kind: str = "heston"

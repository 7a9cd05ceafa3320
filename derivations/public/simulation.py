"""The simulation, which checks what no formula can, is itself unbiased where a formula applies."""

import ql_dbarrier as dbl

from .. import dates
from ..checker import Checks, at_most, checked
from ..code.contracts import derived
from ..code.heston import MODELS, TRADES
from ..code.reference_dates import DATED
from ..code.trades import CURVES, REBATES, Trade
from .heston import by_lipton
from .tools import WITH_REBATES

_WITHIN = "to 4 standard errors"


def _unbiased(trade: Trade, expected: float, paths: int) -> Checks:
    value, error = dbl.reference.simulate(paths=paths, **trade)
    yield at_most(abs(value - expected), 4 * error + 1e-12 * trade["spot"]).about(trade)
    # A standard error that was far too large would let any value pass.
    yield at_most(error, trade["spot"] ** trade.get("power", 1) / paths**0.5).about(trade)


@checked("`reference.simulate` finds the derived value for each knock type, with and without dates.", _WITHIN)
def flat() -> Checks:
    for trade in (WITH_REBATES | CURVES | {"knock": knock} for knock in ("out", "in", "kiko", "koki")):
        yield from _unbiased(trade, derived(trade), 50_000)
    for trade in DATED:
        yield from _unbiased(trade, dates.value(**trade), 50_000)


@checked("Under Heston's model it finds Lipton's value.", _WITHIN)
def heston() -> Checks:
    model, trade = MODELS[1], TRADES[0] | REBATES
    yield from _unbiased(trade | {"model": dbl.Heston(**model, rho=0)}, by_lipton(model, trade), 25_000)

"""Early exercise gives the values that are known without a grid."""

import math

import QuantLib as ql
from scipy.optimize import minimize_scalar

import ql_dbarrier as dbl

from .. import dates, greeks
from ..checker import Checks, checked
from ..code.contracts import derived
from ..code.trades import Trade
from .tools import (
    FIFTH,
    GREEK_SHARE,
    IN_DAYS,
    IN_UNITS,
    TODAY,
    date_at,
    dividends_of,
    greeks_near,
    near,
    of_spot,
    on_today,
    option_of,
    process_of,
)

_SHARE = 2e-5
PUT: Trade = IN_DAYS | {"payoff": "put", "strike": 102, "lower": 70, "rate": 0.12, "dividend": 0}


def american(trade: Trade, steps: int = 200, nodes: int = 400) -> dbl.DoubleBarrierOption:
    exercise = ql.AmericanExercise(TODAY, date_at(trade["expiry"]))
    return option_of(trade, dbl.FiniteDifferenceEngine(process_of(trade), steps, nodes), exercise)


def perpetual_put(trade: Trade) -> float:
    """The best level at which to exercise is the one whose payoff, as a rebate at the hit, is worth the most."""
    variance, spot, upper = trade["vol"] ** 2, trade["spot"], trade["upper"]
    tilt = (trade["rate"] - trade["dividend"]) / variance - 0.5
    root = math.sqrt(tilt**2 + 2 * trade["rate"] / variance)

    def stopping_at(level: float) -> float:
        """Pelsser's (19), at the rate of interest."""
        ratio = math.sinh(root * math.log(upper / spot)) / math.sinh(root * math.log(upper / level))
        return (trade["strike"] - level) * (level / spot) ** tilt * ratio

    return -minimize_scalar(lambda level: -stopping_at(level), bounds=(trade["lower"], spot), method="bounded").fun


@checked("A Bermudan knock-out has the value of the induction, with exercise after a dividend.", of_spot(_SHARE))
def bermudan() -> Checks:
    call: Trade = IN_DAYS | {"dividend": 0.1, "rebate": 1, "cash_dividends": ((FIFTH, 2),)}
    with on_today():
        for trade in (PUT, call, PUT | {"monitoring": 2, "lower": 90}):
            engine = dbl.FiniteDifferenceEngine(process_of(trade), dividends=dividends_of(trade))
            option = option_of(trade, engine, ql.BermudanExercise([date_at(FIFTH), date_at(trade["expiry"])]))
            yield near(option.NPV(), dates.value(**trade, exercise=(FIFTH,)), _SHARE, trade)


@checked(
    "An American call with no dividend is exercised only at the upper barrier, so it is a European one with that "
    "payoff as its rebate. So is a put at the lower barrier, when there is no interest.",
    of_spot(_SHARE),
)
def at_the_barrier() -> Checks:
    call: Trade = IN_DAYS | {"dividend": 0}
    put: Trade = IN_DAYS | {"payoff": "put", "rate": 0}
    rebates = {"rebate_upper": call["upper"] - call["strike"]}, {"rebate_lower": put["strike"] - put["lower"]}
    with on_today():
        for trade, rebate in zip((call, put), rebates, strict=True):
            yield near(american(trade).NPV(), derived(trade | rebate), _SHARE, trade)


@checked(
    "A long American put has the perpetual value, with exercise inside the corridor or on its edge.", of_spot(_SHARE)
)
def perpetual() -> Checks:
    with on_today():
        for trade in (PUT | {"expiry": 5}, PUT | {"expiry": 5, "lower": 93}):
            yield near(american(trade).NPV(), perpetual_put(trade), _SHARE, trade)


@checked("An American call that is exercised only at the barrier has the European one's Greeks.", IN_UNITS)
def all_greeks() -> Checks:
    call = IN_DAYS | {"dividend": -0.01}  # so that a small shift of the yield brings no early exercise either
    expected = greeks.by_differences(**call, rebate_upper=call["upper"] - call["strike"])
    with on_today():
        yield from greeks_near(american(call, 400, 800).greeks(), expected, GREEK_SHARE, call)

"""The same trade as columns and as QuantLib's objects, and the comparison that most of these claims make."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl

from .. import prices
from ..checker import at_most
from ..checker.evidence import Check
from ..checker.numerics import Number
from ..code.trades import BASE, REBATES, Trade
from ..dates import Piece

TODAY, BASIS = ql.Date(4, 1, 2027), ql.Actual365Fixed()
FIFTH = 73 / 365  # of a year. Its multiples are whole days, so an engine and `price` see the same times.
IN_DAYS: Trade = BASE | {"expiry": 2 * FIFTH, "lower": 85, "upper": 120}
WITH_REBATES: Trade = IN_DAYS | REBATES
# For Greeks that a grid gives, or that are held against differences in double precision.
GREEK_SHARE, IN_UNITS = 1e-4, "to 1e-4 of each Greek's size and unit"

_MARKET = ("spot", "rate", "dividend", "vol", "model", "cash_dividends")
_SCHEDULES = ("monitoring", "window", "barrier_steps", "cash_dividends")
_DEFAULTS = {"dividend": 0, "lower_growth": 0, "upper_growth": 0, "power": 1, "cash": 1, "rebate": 0, **prices.WORDS}
_PER_SPOT = {"delta": 1, "vanna": 1, "gamma": 2}


def of_spot(share: float) -> str:
    """The precision of a claim whose checks are `near` with this share."""
    return f"to {share:.0e} of spot".replace("e-0", "e-")


def near(value: float, expected: Number, share: float, trade: Trade) -> Check:
    """As a share of spot, raised to the trade's power."""
    return at_most(abs(value - expected), share * trade["spot"] ** trade.get("power", 1)).about(trade)


def greeks_near(result: Any, expected: dict[str, Number], share: float, trade: Trade) -> Iterator[Check]:
    """Each within this share of its own size plus its unit."""
    for name, wanted in expected.items():
        allowed = share * (abs(wanted) + trade["spot"] ** (1 - _PER_SPOT.get(name, 0)))
        yield at_most(abs(np.ravel(getattr(result, name))[0] - wanted), allowed).about(f"the {name} of {trade}")


def columns(trades: Sequence[Trade]) -> dict[str, Any]:
    """The keywords that price all the trades in one call."""

    def term(trade: Trade, name: str) -> Any:
        given = trade.get(name, trade.get("rebate", 0) if name in ("rebate_lower", "rebate_upper") else None)
        return _DEFAULTS.get(name) if given is None else given if name not in _SCHEDULES[2:] else list(given)

    return {name: [term(trade, name) for trade in trades] for name in sorted(set().union(*trades))}


@contextmanager
def on_today() -> Iterator[None]:
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, TODAY
    try:
        yield
    finally:
        settings.evaluationDate = before


def date_at(years: float) -> ql.Date:
    if not math.isclose(days := 365 * years, round(days), abs_tol=1e-9):
        raise ValueError(f"{years} years are not a whole number of days")
    return TODAY + round(days)


def quote(number: float) -> ql.QuoteHandle:
    return ql.QuoteHandle(ql.SimpleQuote(number))


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, BASIS))


def process_of(trade: Trade, surface: Any = None) -> ql.BlackScholesMertonProcess:
    surface = surface or ql.BlackConstantVol(TODAY, ql.NullCalendar(), trade["vol"], BASIS)
    curves = flat_curve(trade["dividend"]), flat_curve(trade["rate"]), ql.BlackVolTermStructureHandle(surface)
    return ql.BlackScholesMertonProcess(quote(trade["spot"]), *curves)


def process_on_curves(trade: Trade, changes: Sequence[Piece]) -> ql.BlackScholesMertonProcess:
    """The trade's own rates and volatility hold until the first change."""
    pieces = [Piece(0, trade["rate"], trade["dividend"], trade["vol"]), *changes]
    times = np.array([*(piece.start for piece in pieces), trade["expiry"] + 1])
    days, forwards = list(map(date_at, times)), [(each.dividend, each.rate, each.vol**2) for each in pieces]
    *yields, variance = np.cumsum(np.diff(times)[:, None] * forwards, axis=0).T
    curves = (ql.YieldTermStructureHandle(ql.DiscountCurve(days, [1, *np.exp(-each)], BASIS)) for each in yields)
    vols = ql.BlackVarianceCurve(TODAY, days[1:], np.sqrt(variance / times[1:]).tolist(), BASIS)
    return ql.BlackScholesMertonProcess(quote(trade["spot"]), *curves, ql.BlackVolTermStructureHandle(vols))


def _heston_process(trade: Trade, model: dbl.Heston) -> ql.HestonProcess:
    market = flat_curve(trade["rate"]), flat_curve(trade["dividend"]), quote(trade["spot"])
    return ql.HestonProcess(*market, model.v0, model.kappa, model.theta, model.sigma, model.rho)


def heston_of(trade: Trade, model: dbl.Heston) -> ql.HestonModel:
    return ql.HestonModel(_heston_process(trade, model))


def heston_engine(trade: Trade, model: dbl.Heston, tolerance: float = 1e-5) -> dbl.HestonEngine:
    process = _heston_process(trade, model)  # An older QuantLib's model does not show its process.
    return dbl.HestonEngine(ql.HestonModel(process), tolerance, dividends=dividends_of(trade), process=process)


def dividends_of(trade: Trade) -> list[ql.FixedDividend] | None:
    return [ql.FixedDividend(amount, date_at(time)) for time, amount in trade.get("cash_dividends", ())] or None


def option_of(trade: Trade, engine: Any, exercise: ql.Exercise | None = None) -> dbl.DoubleBarrierOption:
    """`monitoring` may be the times of the checks. The engine brings the market."""
    terms = {name: term for name, term in trade.items() if name not in _MARKET}
    if isinstance(terms.get("monitoring"), tuple):
        terms["monitoring_dates"] = list(map(date_at, terms.pop("monitoring")))
    if "window" in terms:
        terms["window"] = tuple(map(date_at, terms["window"]))
    if "barrier_steps" in terms:
        terms["barrier_steps"] = [(date_at(time), *levels) for time, *levels in terms["barrier_steps"]]
    european = ql.EuropeanExercise(date_at(terms.pop("expiry")))
    head = terms.pop("knock", "out"), terms.pop("lower"), terms.pop("upper"), terms.pop("rebate", 0)
    option = dbl.DoubleBarrierOption(*head, terms.pop("payoff", "call"), exercise or european, **terms)
    option.setPricingEngine(engine)
    return option


def by_quantlib(trade: Trade, engine: Any, exercise: ql.Exercise | None = None) -> float:
    """A call or a put on QuantLib's own instrument and engine: a vanilla, if the trade has no lower barrier."""
    payoff = ql.PlainVanillaPayoff(ql.Option.Put if trade.get("payoff") == "put" else ql.Option.Call, trade["strike"])
    kind = ql.DoubleBarrier.KnockIn if trade.get("knock") == "in" else ql.DoubleBarrier.KnockOut
    terms = payoff, exercise or ql.EuropeanExercise(date_at(trade["expiry"]))
    barriers = kind, trade["lower"], trade["upper"], trade.get("rebate", 0)
    option = ql.DoubleBarrierOption(*barriers, *terms) if trade["lower"] else ql.VanillaOption(*terms)
    option.setPricingEngine(engine)
    return option.NPV()

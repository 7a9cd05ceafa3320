"""Every engine on one flat market of Black and Scholes, which each of their models has as a limit."""

from typing import NamedTuple

import QuantLib as ql

import ql_dbarrier as dbl

TODAY = ql.Date(4, 1, 2027)
BASIS = ql.Actual365Fixed()


class Market(NamedTuple):
    spot: float = 100.0
    rate: float = 0.05
    dividend: float = 0.02
    vol: float = 0.2
    cash_dividends: tuple = ()  # (days from today, amount)

    def handles(self):
        curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, x, BASIS)) for x in (self.rate, self.dividend))
        return ql.QuoteHandle(ql.SimpleQuote(self.spot)), *curves

    def process(self):
        spot, rates, dividends = self.handles()
        return ql.BlackScholesMertonProcess(spot, dividends, rates, _vols(self.vol))

    def schedule(self):
        return [ql.FixedDividend(amount, TODAY + day) for day, amount in self.cash_dividends]


def _vols(vol):
    return ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, BASIS))


def _with_dividends(engine, **settings):
    return lambda market, days: engine(market.process(), dividends=market.schedule(), **settings)


def _heston(market, days):
    spot, rates, dividends = market.handles()
    process = ql.HestonProcess(rates, dividends, spot, market.vol**2, 1.0, market.vol**2, 1e-4, 0.0)
    return dbl.HestonEngine(ql.HestonModel(process), dividends=market.schedule(), process=process)


def _vanna_volga(market, days):
    vol, kind = ql.QuoteHandle(ql.SimpleQuote(market.vol)), ql.DeltaVolQuote
    wings = [kind(delta, vol, days / 365, kind.Fwd) for delta in (-0.25, 0.25)]
    return dbl.VannaVolgaEngine(kind(vol, kind.Fwd, days / 365, kind.AtmDeltaNeutral), *wings, *market.handles())


def _quanto(market, days):
    return dbl.QuantoEngine(market.process(), market.handles()[1], _vols(0.1), ql.QuoteHandle(ql.SimpleQuote(0.0)))


ENGINES = {
    "AnalyticEngine": lambda market, days: dbl.AnalyticEngine(market.process()),
    "QuantoEngine": _quanto,
    "TermStructureEngine": _with_dividends(dbl.TermStructureEngine),
    "FiniteDifferenceEngine": _with_dividends(dbl.FiniteDifferenceEngine),
    "HestonEngine": _heston,
    "SmileEngine": _with_dividends(dbl.SmileEngine),
    "VannaVolgaEngine": _vanna_volga,
    "ReferenceEngine": _with_dividends(dbl.ReferenceEngine, digits=9),
}
"""How to build each on a market, for an expiry so many days away."""
STEPPERS = ["TermStructureEngine", "FiniteDifferenceEngine", "HestonEngine", "SmileEngine"]


def option_on(engine, market, days=180, knock="out", lower=80, upper=120, payoff="call", exercise=None, **terms):
    """By default a knock-out call that is struck at 100."""
    if isinstance(payoff, str):
        terms.setdefault("strike", 100.0)
    exercise = exercise or ql.EuropeanExercise(TODAY + days)
    option = dbl.DoubleBarrierOption(knock, lower, upper, terms.pop("rebate", 0.0), payoff, exercise, **terms)
    option.setPricingEngine(ENGINES[engine](market, days))
    return option

"""One FX market, and each kind of Black surface on it."""

import math

import numpy as np
import QuantLib as ql

import ql_dbarrier as dbl

TODAY, COUNTER = ql.Date(5, 1, 2026), ql.Actual365Fixed()
HESTON = (0.0064, 1.5, 0.008, 0.25, -0.25)
QUOTES = {  # in points: at the money, then the risk reversal and the butterfly at 25 delta, and at 10
    "1W": (7.2, -0.30, 0.15, -0.55, 0.45),
    "1M": (7.4, -0.45, 0.18, -0.80, 0.58),
    "3M": (7.6, -0.60, 0.23, -1.10, 0.78),
    "6M": (7.8, -0.70, 0.27, -1.30, 0.95),
    "1Y": (8.1, -0.80, 0.32, -1.50, 1.15),
    "2Y": (8.4, -0.80, 0.34, -1.50, 1.25),
}
DAYS, STRIKES = (30, 61, 91, 182, 365, 730), np.linspace(0.80, 1.45, 20)
NO_TOUCH = ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0)


class Market:
    def __init__(self, spot=1.08, rate=0.04, dividend=0.02, counter=COUNTER):
        self.spot, self.rate, self.dividend = map(ql.SimpleQuote, (spot, rate, dividend))
        self.handle = ql.QuoteHandle(self.spot)
        self.rates, self.dividends = (
            ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(quote), counter))
            for quote in (self.rate, self.dividend)
        )

    def process(self, surface):
        vols = (
            surface if isinstance(surface, ql.BlackVolTermStructureHandle) else ql.BlackVolTermStructureHandle(surface)
        )
        return ql.BlackScholesMertonProcess(self.handle, self.dividends, self.rates, vols)

    def model(self, parameters=HESTON):
        return ql.HestonModel(ql.HestonProcess(self.rates, self.dividends, self.handle, *parameters))

    def flat(self, vol=0.08, start=TODAY):
        return ql.BlackConstantVol(start, ql.NullCalendar(), vol, COUNTER)

    def heston(self, parameters=HESTON):
        return ql.HestonBlackVolSurface(ql.HestonModelHandle(self.model(parameters)))

    def by_delta(self, interpolation="CubicSpline", rise=0.0, quotes=QUOTES, kind="Spot"):
        rows = [
            [atm + fly10 - rr10 / 2, atm + fly25 - rr25 / 2, atm, atm + fly25 + rr25 / 2, atm + fly10 + rr10 / 2]
            for atm, rr25, fly25, rr10, fly10 in quotes.values()
        ]
        dates, vols = [TODAY + ql.Period(tenor) for tenor in quotes], ql.Matrix((np.array(rows) / 100 + rise).tolist())
        method = getattr(ql.BlackVolatilitySurfaceDelta, f"SmileInterpolationMethod_{interpolation}")
        market = COUNTER, ql.NullCalendar(), self.handle, self.rates, self.dividends, getattr(ql.DeltaVolQuote, kind)
        return ql.BlackVolatilitySurfaceDelta(
            TODAY, dates, [-0.1, -0.25], [0.25, 0.1], True, vols, *market, interpolationMethod=method
        )

    def by_strike(self, interpolation="bicubic", rise=0.0):
        source, flat = Market().heston(), ql.BlackVarianceSurface.ConstantExtrapolation
        vols = np.array([[source.blackVol(day / 365, strike) for day in DAYS] for strike in STRIKES]) + rise
        dates = [TODAY + day for day in DAYS]
        surface = ql.BlackVarianceSurface(
            TODAY, ql.NullCalendar(), dates, STRIKES.tolist(), ql.Matrix(vols.tolist()), COUNTER, flat, flat
        )
        surface.setInterpolation(interpolation)
        return surface

    def andreasen_huge(self):
        source, quotes = self.heston(), ql.CalibrationSet()
        for day in DAYS[:4]:
            for distance in np.linspace(-2, 2, 7):
                strike = self.spot.value() * math.exp(distance * 0.085 * math.sqrt(day / 365))
                payoff = ql.PlainVanillaPayoff(ql.Option.Call if distance > 0 else ql.Option.Put, strike)
                vanilla = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + day))
                quotes.push_back((vanilla, ql.SimpleQuote(source.blackVol(day / 365, strike))))
        fitted = ql.AndreasenHugeVolatilityInterpl(quotes, self.handle, self.rates, self.dividends)
        return ql.AndreasenHugeVolatilityAdapter(fitted)


def trade(
    engine, lower=1.0, upper=1.16, days=182, payoff=NO_TOUCH, knock=ql.DoubleBarrier.KnockOut, rebate=0.0, **terms
):
    option = dbl.DoubleBarrierOption(knock, lower, upper, rebate, payoff, ql.EuropeanExercise(TODAY + days), **terms)
    option.setPricingEngine(engine)
    return option


def vanilla_misses(engine, process, days):
    """The engine's implied volatility less the surface's, from about 10-delta put to 10-delta call."""
    date, vols, misses = TODAY + days, process.blackVolatility(), []
    discount = process.riskFreeRate().discount(date)
    forward, root = process.x0() * process.dividendYield().discount(date) / discount, math.sqrt(days / 365)
    for distance in (-1.28, -0.67, 0.1, 0.67, 1.28):
        strike = 1.001 * forward
        for _ in range(3):
            deviation = vols.blackVol(date, strike) * root
            strike = forward * math.exp(deviation * (distance + deviation / 2))
        kind = ql.Option.Call if distance > 0 else ql.Option.Put
        value = trade(engine, 0.0, math.inf, days, ql.PlainVanillaPayoff(kind, strike)).NPV()
        implied = ql.blackFormulaImpliedStdDev(kind, strike, forward, value, discount, 0.0, deviation, 1e-12)
        misses.append(implied / root - vols.blackVol(date, strike))
    return np.array(misses)

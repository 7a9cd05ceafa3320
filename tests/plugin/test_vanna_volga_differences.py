"""The manual's figures for how far VannaVolgaEngine is from QuantLib's, which bumps its Greeks."""

import itertools
import math

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.plugin.markets import ACT365, IN, OUT, TODAY

SPOT = 1.08
PRICERS = (dbl.DoubleBarrierOption, dbl.VannaVolgaEngine), (ql.DoubleBarrierOption, ql.VannaVolgaWODoubleBarrierEngine)


def differences(days, vols, rates):
    ql.Settings.instance().evaluationDate = TODAY
    years, kind = days / 365, ql.DeltaVolQuote
    atm, put, call, spot = (ql.QuoteHandle(ql.SimpleQuote(number)) for number in (*vols, SPOT))
    quotes = (
        kind(atm, kind.Fwd, years, kind.AtmDeltaNeutral),
        kind(-0.25, put, years, kind.Fwd),
        kind(0.25, call, years, kind.Fwd),
    )
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ACT365)) for rate in rates]

    def level(deviations):
        return SPOT * math.exp(deviations * vols[0] * math.sqrt(years))

    for knock, side, strike, width in itertools.product((IN, OUT), (1, -1), (-0.5, 0, 0.5), (1, 1.5, 2)):
        payoff, values = ql.PlainVanillaPayoff(side, level(strike)), []
        for instrument, engine in PRICERS:
            option = instrument(knock, level(-width), level(width), 0.0, payoff, ql.EuropeanExercise(TODAY + days))
            option.setPricingEngine(engine(*map(ql.DeltaVolQuoteHandle, quotes), spot, *curves))
            values.append(option.NPV())
        yield abs(values[0] - values[1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:vanna-volga gives")
@pytest.mark.parametrize(("days", "stated"), [(91, 8e-5), (365, 2e-4), (730, 3e-4)])
def test_the_largest_difference_is_as_stated(days, stated):
    markets = itertools.product([(0.08, 0.086, 0.079), (0.1, 0.115, 0.095)], [(0.04, 0.02), (0.03, 0.03)])
    assert stated / 2 < max(max(differences(days, *market)) for market in markets) < stated

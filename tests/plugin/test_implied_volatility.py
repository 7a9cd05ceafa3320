import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests.plugin.markets import ACT365, EXPIRY, IN, FlatMarket, Listener, exact, make, move_to


@pytest.mark.parametrize("terms", [{}, {"payment_date": EXPIRY + 30, "rebate": 1.0}])
def test_it_recovers_the_quote_on_the_curves_own_day_counter_and_disturbs_nothing(terms):
    market = FlatMarket(vol=0.31, day_counters=(ACT365, ACT365, ql.Business252(ql.TARGET())), lags=(0, 0, 2))
    option = make(dbl.AnalyticEngine(market.process), IN, **terms)
    value = option.NPV()
    market.vol.setValue(0.2)
    listener, present = Listener(option), option.NPV()
    assert option.impliedVolatility(value, minVol=0.15) == approx(0.31, abs=1e-10)
    assert (listener.take(), option.NPV()) == (0, present)


def test_it_takes_quantlibs_arguments_with_any_engine_or_none(market):
    value = exact(knock="in", vol=0.25)
    for engine in (None, ql.AnalyticDoubleBarrierEngine(market.process), dbl.AnalyticEngine(FlatMarket(90.0).process)):
        assert make(engine, IN).impliedVolatility(value, market.process, 1e-4, 100, 0.01, 2.0) == approx(
            0.25, abs=1e-10
        )
    with pytest.raises(ValueError, match="process must be given"):
        make().impliedVolatility(value)


@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, dbl.PelsserEngine, dbl.KunitomoIkedaEngine])
def test_it_says_when_there_are_several(market, kind):
    option, value = make(kind(market.process)), exact()
    low, high = option.impliedVolatilities(value)
    assert low < 0.1 and high == approx(0.2, abs=1e-10)
    assert exact(vol=low) == approx(value, abs=1e-10)
    with pytest.raises(ValueError, match=f"several volatilities .*: {low:.6g}, 0.2"):
        option.impliedVolatility(value)
    assert option.impliedVolatility(value, minVol=0.1) == approx(0.2, abs=1e-10)


def test_it_says_when_there_is_none(engine):
    option = make(engine)
    with pytest.raises(ValueError, match="no volatility from 1e-07 to 4 gives the value 15"):
        option.impliedVolatility(15.0)
    with pytest.raises(ValueError, match="minVol"):
        option.impliedVolatility(1.0, minVol=5.0)
    with pytest.raises(ValueError, match="targetValue"):
        option.impliedVolatility(float("nan"))
    move_to(EXPIRY)
    with pytest.raises(ValueError, match="day of expiry"):
        option.impliedVolatility(1.0)


def test_it_says_when_volatility_does_not_matter(engine):
    with pytest.raises(ValueError, match="every volatility from 1e-07 to 4 gives the value 0"):
        make(engine, touched="upper").impliedVolatility(0.0)


def test_on_quantlibs_binary_engine_the_strike_is_ignored_as_it_is_in_the_value(market):
    option = make(ql.AnalyticDoubleBarrierBinaryEngine(market.process), payoff=ql.CashOrNothingPayoff(1, 110, 10))
    assert option.impliedVolatility(option.NPV(), market.process) == pytest.approx(0.2, abs=1e-8)

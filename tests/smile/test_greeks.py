import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from tests.smile.markets import QUOTES, TODAY, Market, trade

pytestmark = pytest.mark.filterwarnings("error")
TERMS = {"lower": 1.04, "upper": 1.14, "days": 45}
GREEKS = ("delta", "gamma", "vega", "theta", "rho", "dividendRho", "vanna", "volga")


def bumped(option, quote, step):
    """The first two derivatives."""
    level, values = quote.value(), []
    for move in (-step, step, 0.0):
        quote.setValue(level + move)
        values.append(option.NPV())
    down, up, centre = values
    return (up - down) / (2 * step), (up + down - 2 * centre) / step**2


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        TERMS,
        TERMS | {"lower": 1.0799, "rebate": 0.2},
        TERMS | {"payoff": ql.PlainVanillaPayoff(ql.Option.Put, 1.08), "knock": ql.DoubleBarrier.KIKO},
        TERMS | {"window": (TODAY + 10, TODAY + 30)},
    ],
)
def test_without_a_smile_they_are_black_and_scholes(terms):
    market = Market(counter=ql.Actual360())
    process = market.process(market.flat())
    ours, exact = trade(dbl.SmileEngine(process), **terms), trade(dbl.TermStructureEngine(process), **terms)
    for name in GREEKS:
        assert getattr(ours, name)() == approx(getattr(exact, name)(), rel=0.01), name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "mixing"), [("by_strike", 0), ("by_strike", 0.7), ("by_delta", 0), ("heston", 0), ("andreasen_huge", 0)]
)
def test_delta_gamma_and_rho_are_what_moving_the_quotes_gives(kind, mixing):
    market = Market()
    option = trade(dbl.SmileEngine(market.process(getattr(market, kind)()), market.model(), mixing), **TERMS)
    found = option.delta(), option.gamma(), option.rho()
    delta, gamma = bumped(option, market.spot, 5e-4)
    assert found[0] == approx(delta, rel=3e-3)
    assert found[1] == approx(gamma, rel=0.03)
    if kind != "andreasen_huge":  # which holds only its quotes as the forward moves, and fills in anew between them
        assert found[2] == approx(bumped(option, market.rate, 1e-3)[0], rel=0.03)


@pytest.mark.slow
def test_sticky_overrides_what_the_surface_does():
    market = Market()
    on_its_own_spot = market.process(Market().heston())
    option = trade(dbl.SmileEngine(on_its_own_spot, sticky="strike"), **TERMS)
    delta = bumped(option, market.spot, 5e-4)[0]
    assert option.delta() == approx(delta, rel=3e-3)
    assert abs(trade(dbl.SmileEngine(on_its_own_spot), **TERMS).delta() - delta) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "mixing"), [("by_strike", 0), ("by_delta", 0), ("by_delta", 0.7)])
def test_vega_is_what_raising_every_quote_gives(kind, mixing):
    market = Market()
    down, option, up = (
        trade(dbl.SmileEngine(market.process(getattr(market, kind)(rise=rise)), market.model(), mixing), **TERMS)
        for rise in (-2e-4, 0.0, 2e-4)
    )
    assert option.vega() == approx((up.NPV() - down.NPV()) / 4e-4, rel=5e-3)


def test_the_implied_volatility_is_that_of_black_and_scholes():
    market = Market()
    option = trade(dbl.SmileEngine(market.process(market.by_delta())), **TERMS)
    vol = option.impliedVolatility(option.NPV(), market.process(market.flat()), minVol=0.03, maxVol=0.3)
    assert trade(dbl.AnalyticEngine(market.process(market.flat(vol))), **TERMS).NPV() == approx(option.NPV(), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Spot", "Fwd", "PaSpot", "PaFwd"])
def test_dividend_rho_follows_the_surfaces_kind_of_delta(kind):
    market = Market(dividend=0.05)
    steep = {
        tenor: (atm, 3 * rr25, fly25, 3 * rr10, fly10) for tenor, (atm, rr25, fly25, rr10, fly10) in QUOTES.items()
    }
    option = trade(dbl.SmileEngine(market.process(market.by_delta(quotes=steep, kind=kind))), 1.0, 1.16, 300)
    assert option.dividendRho() == approx(bumped(option, market.dividend, 3e-3)[0], rel=0.015)


@pytest.mark.slow
def test_a_ladder_up_to_a_barrier_is_smooth():
    market, parameters = Market(85.0, 0.03, 0.015), (0.03, 2.0, 0.05, 1.0, -0.8)
    engine = dbl.SmileEngine(market.process(market.heston(parameters)), market.model(parameters))
    option, rungs = trade(engine, 85.0, 112.0, 91, ql.PlainVanillaPayoff(ql.Option.Call, 100.0)), []
    for spot in (85.001, 85.01, 85.05, 85.2, 85.5):
        market.spot.setValue(spot)
        rungs.append((option.NPV(), option.delta(), -option.theta()))
    assert (np.diff(rungs, axis=0, prepend=0) > 0).all()
    assert rungs[1][1] == approx(rungs[1][0] / 0.01, rel=0.1)


@pytest.mark.slow
def test_gamma_is_smooth_on_a_bilinear_surface():
    market, gammas = Market(), []
    option = trade(dbl.SmileEngine(market.process(market.by_strike("bilinear"))))
    for spot in np.linspace(1.07, 1.08, 6):
        market.spot.setValue(spot)
        gammas.append(option.gamma())
    assert np.abs(np.diff(gammas) / gammas[0]).max() < 0.03

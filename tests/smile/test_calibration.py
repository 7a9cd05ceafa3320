import math
import warnings

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._smile.dupire import Dupire
from tests.smile.markets import COUNTER, STRIKES, TODAY, Market, trade, vanilla_misses

pytestmark = pytest.mark.filterwarnings("error")
BP = 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("is_stochastic", [False, True])
@pytest.mark.parametrize("kind", ["heston", "by_delta", "by_strike", "andreasen_huge"])
def test_vanillas_come_back_within_two_basis_points(kind, is_stochastic):
    market = Market()
    process = market.process(getattr(market, kind)())
    engine = dbl.SmileEngine(process, market.model(), 0.7) if is_stochastic else dbl.SmileEngine(process)
    for days in (3, 137):
        assert np.abs(vanilla_misses(engine, process, days)).max() < 2 * BP
    assert engine.fit(TODAY + 137).error < 2 * BP


def test_the_fit_lists_the_surfaces_own_vanillas():
    market = Market()
    surface = market.by_delta()
    frame = dbl.SmileEngine(market.process(surface)).fit("2026-03-01").to_frame()
    assert str(frame.date.max())[:10] == "2026-03-01"
    assert 0.1 <= frame.call_delta.min() < 0.13 and 0.87 < frame.call_delta.max() <= 0.9
    quoted = [surface.blackVol(ql.Date(row.date.day, row.date.month, 2026), row.strike) for row in frame.itertuples()]
    assert frame.surface_vol.to_numpy() == approx(quoted, abs=1e-12)


@pytest.mark.parametrize(("kind", "interpolation"), [("by_strike", "bilinear"), ("by_delta", "Linear")])
def test_kinks_are_smoothed_over(kind, interpolation):
    market = Market()
    process = market.process(getattr(market, kind)(interpolation))
    engine = dbl.SmileEngine(process)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the calibration misses")
        assert np.abs(vanilla_misses(engine, process, 365)).max() < 6 * BP


@pytest.mark.parametrize("offset", [-0.002, 0.003])
def test_a_digital_beside_a_kink_is_within_its_estimate_of_the_surfaces_own(offset):
    market, strike = Market(), STRIKES[8] + offset
    process, payoff = market.process(market.by_strike("bilinear")), ql.CashOrNothingPayoff(ql.Option.Call, strike, 1.0)
    calls = [ql.PlainVanillaPayoff(ql.Option.Call, strike + step) for step in (-1e-5, 1e-5)]
    below, above = (trade(dbl.AnalyticEngine(process), 0.0, math.inf, 182, call).NPV() for call in calls)
    with pytest.warns(UserWarning, match="kink"):
        option = trade(dbl.SmileEngine(process), 0.0, math.inf, 182, payoff)
        assert 1e-4 < abs(option.NPV() - (below - above) / 2e-5) < option.errorEstimate()


def falling_variance(vol):
    dates = [TODAY + days for days in (30, 60, 180)]
    return Market().process(ql.BlackVarianceCurve(TODAY, dates, [0.12, vol, 0.09], COUNTER, False))


def test_a_miss_is_an_error_for_each_option_that_it_spoils_and_for_no_other():
    engine = dbl.SmileEngine(process := falling_variance(0.08))
    for lower in (1.02, 1.03):
        with pytest.raises(ValueError, match=r"48.5 bp at strike 1\.\d+ on 2026-03-06.*arbitrage.*correct the quotes"):
            trade(engine, lower, 1.13, days=60).NPV()
    assert engine.fit(TODAY + 60).error == approx(0.12 / math.sqrt(2) - 0.08, abs=BP)
    early = {"lower": 1.03, "upper": 1.13, "days": 25}
    assert trade(engine, **early).NPV() == approx(trade(dbl.AnalyticEngine(process), **early).NPV(), abs=1e-5)
    with pytest.warns(UserWarning, match="arbitrage"):
        assert np.abs(vanilla_misses(engine, process, 180)).max() < 2 * BP


def test_a_smaller_miss_warns_each_option_and_is_in_its_estimate():
    engine = dbl.SmileEngine(process := falling_variance(0.0846))
    for lower in (1.02, 1.03):
        with pytest.warns(UserWarning, match="misses the surface.* bp") as caught:
            value = (option := trade(engine, lower, 1.13, days=60)).NPV()
            estimate = option.errorEstimate()
        assert caught[0].filename == __file__
        assert 5e-4 < abs(value - trade(dbl.AnalyticEngine(process), lower, 1.13, days=60).NPV()) < estimate


@pytest.mark.parametrize("kind", ["by_delta", "by_strike"])
def test_wings_that_vanish_or_go_flat_do_not_stop_a_knock_in(kind):
    market = Market()
    process, payoff = market.process(getattr(market, kind)()), ql.PlainVanillaPayoff(ql.Option.Call, 1.1)
    engine, vanilla = dbl.SmileEngine(process), ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + 365))
    vanilla.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    both = [trade(engine, 0.95, 1.25, 365, payoff, knock).NPV() for knock in range(2)]
    assert min(both) > 0.005 and sum(both) == approx(vanilla.NPV(), abs=vanilla.vega() * BP)


def test_it_is_lazy_shared_and_follows_the_quotes(monkeypatch):
    fitted, fit = [], Dupire.fit
    monkeypatch.setattr(Dupire, "fit", lambda *arguments: fitted.append(1) or fit(*arguments))
    market, vol = Market(), ql.SimpleQuote(0.08)
    process = market.process(market.flat(ql.QuoteHandle(vol)))
    engine = dbl.SmileEngine(process)
    option, exact = trade(engine), trade(dbl.AnalyticEngine(process))
    assert not fitted
    option.NPV()
    fitted.clear()
    trade(engine, 1.01, 1.2).NPV(), trade(engine, days=100).NPV()
    assert len(fitted) == 1 + 2 + 4 + 2  # the other expiry's last period: on three levels, and read another way
    for quote, level in ((vol, 0.1), (market.spot, 1.1), (market.rate, 0.08), (vol, 0.06)):
        quote.setValue(level)
        assert option.NPV() == approx(exact.NPV(), abs=2e-5)


def test_it_follows_the_model_and_a_relinked_surface():
    market, vols = Market(), ql.RelinkableBlackVolTermStructureHandle()
    model, process = market.model(), market.process(vols)
    option = trade(dbl.SmileEngine(process, model), 1.04, 1.12, 30)
    with pytest.raises(RuntimeError, match="cannot read the volatility"):
        option.NPV()
    vols.linkTo(market.flat())
    stochastic = option.NPV()
    model.setParams(ql.Array([0.008, 1.5, 1e-4, -0.25, 0.0064]))
    exact = trade(dbl.AnalyticEngine(process), 1.04, 1.12, 30).NPV()
    assert option.NPV() == approx(exact, abs=2e-5) and abs(stochastic - exact) > 1e-3


def test_a_value_does_not_depend_on_what_was_priced_before():
    market = Market()
    used, fresh = (dbl.SmileEngine(market.process(market.by_delta()), market.model()) for _ in range(2))
    for days in (90, 5, 41):
        trade(used, days=days).NPV()
    assert trade(used, days=40).NPV() == trade(fresh, days=40).NPV()


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"mixing": 0.5}, ValueError, "mixing needs a model"),
        ({"mixing": -1}, ValueError, "mixing must be a finite number"),
        ({"mixing": math.nan}, ValueError, "mixing must be a finite number"),
        ({"model": 0.3}, TypeError, "model must be a ql.HestonModel"),
        ({"sticky": "spot"}, ValueError, "sticky must be one of"),
        ({"tolerance": 0}, ValueError, "tolerance must be"),
        ({"dividends": [3.0]}, ValueError, "dividends must be"),
    ],
)
def test_bad_arguments_are_named(keywords, error, words):
    with pytest.raises(error, match=words):
        dbl.SmileEngine(Market().process(Market().flat()), **keywords)


def test_what_cannot_be_priced_is_refused():
    market = Market()
    engine = dbl.SmileEngine(market.process(market.by_strike()))
    with pytest.raises(RuntimeError, match=r"volatility on 2028-03-15.*past max"):
        trade(engine, days=800).NPV()
    with pytest.raises(ValueError, match="cannot honour lower_growth"):
        trade(engine, lower_growth=0.1)
    with pytest.raises(ValueError, match="expiry must be after today"):
        engine.fit(TODAY)
    with pytest.raises(ValueError, match="no smile to calibrate to"):
        trade(dbl.SmileEngine(market.process(market.flat(0.0)))).NPV()
    with pytest.raises(ValueError, match=r"vol .*must be zero or more"):
        trade(dbl.SmileEngine(market.process(market.flat(-0.1)))).NPV()
    with pytest.raises(ValueError, match="no grid prices this trade"):
        trade(
            dbl.SmileEngine(market.process(market.flat()), market.model()),
            monitoring=30_000,
            days=30,
            knock=ql.DoubleBarrier.KnockIn,
        ).NPV()

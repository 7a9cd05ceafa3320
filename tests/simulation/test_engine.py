"""SimulationEngine on each of the other engines."""

import math

import numpy as np
import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier._smile.calibration import Calibration
from tests.grids.markets import BASIS, TODAY, cash, flat, jumping, option_on, process_of, smooth
from tests.heston import markets as heston

REBATES = {"rebate_lower": 2.0, "rebate_upper": 5.0}


@pytest.fixture(autouse=True)
def _today():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = TODAY
        yield


def agree(engine, paths=30_000, **terms):
    exact, simulated = (option_on(each, **terms) for each in (engine, dbl.SimulationEngine(engine, paths)))
    assert abs(simulated.NPV() - exact.NPV()) < 3.5 * simulated.errorEstimate() < 0.15 * exact.NPV()


def quanto():
    foreign = flat(rate=0.15, vol=0.3)
    correlation = ql.QuoteHandle(ql.SimpleQuote(0.7))
    return dbl.QuantoEngine(flat(), foreign.riskFreeRate(), foreign.blackVolatility(), correlation)


def with_jumps():
    vols = ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.15, BASIS)
    return dbl.TermStructureEngine(process_of(jumping(0.03, {90: 0.92}), jumping(0.01, {200: 0.9}), vols))


def local():
    prices, dates = [40.0, 90.0, 110.0, 250.0], [TODAY + 1, TODAY + 400]
    vols = ql.Matrix([[0.4, 0.3], [0.3, 0.22], [0.12, 0.15], [0.2, 0.2]])
    surface = ql.LocalVolTermStructureHandle(ql.FixedLocalVolSurface(TODAY, dates, prices, vols, BASIS))
    plain = flat()
    handles = plain.stateVariable(), plain.dividendYield(), plain.riskFreeRate(), plain.blackVolatility()
    return dbl.FiniteDifferenceEngine(ql.GeneralizedBlackScholesProcess(*handles, surface), localVol=True)


ENGINES = {
    "flattened": lambda: dbl.AnalyticEngine(smooth()),
    "quanto": quanto,
    "curves": lambda: dbl.TermStructureEngine(smooth(), cash({100: 3.0})),
    "jumps": with_jumps,
    "local": local,
    "heston": lambda: heston.engine_of(heston.process_of(heston.EQUITY, *heston.sloping_curves()), tolerance=1e-3),
    "heston on business days": lambda: heston.engine_of(heston.process_of(basis=ql.Business252()), tolerance=1e-3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ENGINES)
def test_it_follows_the_engines_model_and_market(name):
    agree(ENGINES[name](), **REBATES)


def test_settlement_days_and_a_late_payment():
    engine = dbl.TermStructureEngine(flat(rate=0.9, dividend=0.9))
    agree(engine, days=60, payoff="cash", settlement_days=20, settlement_calendar=ql.TARGET())
    agree(engine, days=60, lower=90.0, payment_date=TODAY + 200, **REBATES)


def test_it_prices_terms_that_the_engine_itself_refuses():
    window = {"window": (TODAY + 100, TODAY + 200)}
    option = option_on(dbl.SimulationEngine(dbl.HaugEngine(flat()), 30_000), **window)
    assert abs(option.NPV() - option_on(dbl.TermStructureEngine(flat()), **window).NPV()) < 3.5 * option.errorEstimate()


def test_it_follows_the_quotes_and_gives_what_the_function_does():
    process, spot = flat(), ql.SimpleQuote(100.0)
    handles = process.dividendYield(), process.riskFreeRate(), process.blackVolatility()
    engine = dbl.AnalyticEngine(ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), *handles))
    option = option_on(dbl.SimulationEngine(engine, paths=5000, seed=3))
    for level in (100.0, 90.0):
        spot.setValue(level)
        trade = {"spot": level, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "dividend": 0.02}
        expected = dbl.reference.simulate(5000, 3, **trade, vol=0.2)
        assert (option.NPV(), option.errorEstimate()) == pytest.approx(expected, rel=1e-9)


def test_what_it_cannot_do_is_refused_by_name():
    engine = dbl.SimulationEngine(dbl.FiniteDifferenceEngine(flat()), 100)
    with pytest.raises(RuntimeError, match=r"delta not provided by SimulationEngine\(FiniteDifferenceEngine\)"):
        option_on(engine).delta()
    with pytest.raises(ValueError, match="cannot honour an AmericanExercise"):
        option_on(engine, exercise=ql.AmericanExercise(TODAY, TODAY + 90))
    with pytest.raises(ValueError, match="cannot imply a volatility"):
        option_on(engine).impliedVolatility(1.0, flat())
    with pytest.raises(TypeError, match="engine must be one of ql_dbarrier's engines"):
        dbl.SimulationEngine(ql.AnalyticDoubleBarrierEngine(flat()))
    with pytest.raises(ValueError, match="paths must be a whole number"):
        dbl.SimulationEngine(engine, paths=math.nan)
    on_360 = dbl.SimulationEngine(heston.engine_of(heston.process_of(basis=ql.Actual360())))
    with pytest.raises(ValueError, match="cannot honour a growth unless"):
        option_on(on_360, lower_growth=0.1).NPV()


def smile_engine(with_model, **options):
    process = heston.process_of(dbl.Heston(0.04, 1.5, 0.05, 0.6, -0.7))
    model = ql.HestonModel(process)
    surface = ql.BlackVolTermStructureHandle(ql.HestonBlackVolSurface(ql.HestonModelHandle(model)))
    plain = ql.BlackScholesMertonProcess(process.s0(), process.dividendYield(), process.riskFreeRate(), surface)
    return dbl.SmileEngine(plain, model if with_model else None, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("with_model", "options"),
    [
        (False, {"dividends": cash({0: 4.0, 30: 3.0})}),
        (False, {"dividends": cash({20: 8.0}), "dividends_in_surface": True}),
        (True, {"mixing": 0.7, "dividends": cash({0: 4.0, 30: 3.0})}),
        (True, {"dividends": cash({20: 8.0}), "dividends_in_surface": True}),
    ],
)
def test_it_follows_the_smile(with_model, options):
    agree(smile_engine(with_model, **options), days=91, payoff="cash", lower=82.0, upper=108.0)


@pytest.mark.slow
@pytest.mark.parametrize("is_flipped", [False, True])
def test_a_leverage_with_rho_flipped_is_caught(monkeypatch, is_flipped):
    lever = Calibration._lever

    def flipped(self, periods, at, level, grid, earlier):
        operators = grid.operators * np.array([1, -1])[:, None, None]
        return lever(self, periods, at, level, grid._replace(operators=operators), earlier)

    monkeypatch.setattr(Calibration, "_lever", flipped if is_flipped else lever)
    engine, trade = smile_engine(True), {"days": 182, "payoff": "cash", "lower": 85.0, "upper": 115.0}
    marked, simulated = (option_on(each, **trade) for each in (engine, dbl.SimulationEngine(engine, 30_000)))
    errors = abs(marked.NPV() - simulated.NPV()) / simulated.errorEstimate()
    assert errors > 15 if is_flipped else errors < 3.5

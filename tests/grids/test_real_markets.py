"""The curves and surfaces that QuantLib's users build."""

import math
import re
import warnings

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier._grids import quadrature
from tests.grids import term_structures as built
from tests.grids.markets import BASIS, TODAY, jumping, option_on, process_of
from tests.grids.term_structures import CALENDAR, process_on

DAYS, STRIKE = 182, 105.0
TABLES = {
    ql.BlackVolTermStructure: built.BLACK_VOLATILITIES,
    ql.LocalVolTermStructure: built.LOCAL_VOLATILITIES,
    ql.YieldTermStructure: built.YIELD_CURVES,
}
_CURVES = [*built.YIELD_CURVES]
MARKETS = [{"vols": name} for name in built.BLACK_VOLATILITIES]
MARKETS += [{"rates": _CURVES[at], "dividends": _CURVES[-1 - at]} for at in range((len(_CURVES) + 1) // 2)]
STEPPING = (dbl.TermStructureEngine, dbl.FiniteDifferenceEngine)


def local_engine(process, steps=30, cells=100):
    return dbl.FiniteDifferenceEngine(process, steps, cells, localVol=True)


def quanto_engine(process):
    return dbl.QuantoEngine(process, process.riskFreeRate(), built.flat_vol(), built.quote(0))


def vol_at_strike(process):
    """On the clock of the risk-free curve, which the next two engines keep."""
    years = process.riskFreeRate().timeFromReference(TODAY + DAYS)
    return math.sqrt(process.blackVolatility().blackVariance(TODAY + DAYS, STRIKE) / years)


def vanna_volga_engine(process):
    """On quotes without a smile."""
    vol, forward = built.quote(vol_at_strike(process)), ql.DeltaVolQuote.Fwd
    at_the_money = ql.DeltaVolQuote(vol, forward, DAYS / 365, ql.DeltaVolQuote.AtmDeltaNeutral)
    quotes = [at_the_money, *(ql.DeltaVolQuote(delta, vol, DAYS / 365, forward) for delta in (-0.25, 0.25))]
    market = process.stateVariable(), process.riskFreeRate(), process.dividendYield()
    return dbl.VannaVolgaEngine(*map(ql.DeltaVolQuoteHandle, quotes), *market)


def heston_engine(process):
    """With a variance that hardly moves."""
    variance, market = vol_at_strike(process) ** 2, (process.riskFreeRate(), process.dividendYield())
    heston = ql.HestonProcess(*market, process.stateVariable(), variance, 1.0, variance, 1e-3, 0.0)
    return dbl.HestonEngine(ql.HestonModel(heston), 1e-3, process=heston)


# Each engine that prices a call, and by what share in + out may miss the vanilla.
ENGINES = {
    "AnalyticEngine": (dbl.AnalyticEngine, 1e-12),
    "KunitomoIkedaEngine": (dbl.KunitomoIkedaEngine, 1e-12),
    "PelsserEngine": (dbl.PelsserEngine, 1e-12),
    "HaugEngine": (dbl.HaugEngine, 1e-12),
    "ReferenceEngine": (lambda process: dbl.ReferenceEngine(process, 16), 1e-12),
    "QuantoEngine": (quanto_engine, 1e-12),
    "VannaVolgaEngine": (vanna_volga_engine, 1e-12),
    "TermStructureEngine": (dbl.TermStructureEngine, 1e-10),
    "FiniteDifferenceEngine": (lambda process: dbl.FiniteDifferenceEngine(process, 50, 150), 2e-4),
    "HestonEngine": (heston_engine, 1e-4),
    "SmileEngine": (lambda process: dbl.SmileEngine(process, tolerance=1e-3), 1e-3),
}


def vanilla(process, kind=ql.Option.Call, strike=STRIKE):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), ql.EuropeanExercise(TODAY + DAYS))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option.NPV()


def in_plus_out(engine, payoff="call"):
    return sum(option_on(engine, DAYS, knock=knock, payoff=payoff, strike=STRIKE).NPV() for knock in ("in", "out"))


def warned_miss(warning):
    return float(re.search(r"own vanilla by (\S+)%", str(warning.message))[1]) / 100


def test_every_class_and_every_engine_is_tried():
    for base, table in TABLES.items():
        assert set(built.classes_of(base)) <= {*table, *built.NOT_BUILT}
    assert {name for name in dbl.__all__ if name.endswith("Engine")} == {*ENGINES, "BinaryEngine", "SimulationEngine"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*reads the volatility at one strike", "ignore:the calibration misses")
@pytest.mark.parametrize("market", MARKETS, ids=lambda market: "-".join(market.values()))
def test_in_plus_out_is_the_vanilla_on_every_class(market):
    builders = built.YIELD_CURVES | built.BLACK_VOLATILITIES
    process = process_on(**{role: builders[name]() for role, name in market.items()})
    for engine, (make, tolerance) in ENGINES.items():
        assert in_plus_out(make(process)) == pytest.approx(vanilla(process), rel=tolerance), engine
    bond = process.riskFreeRate().discount(TODAY + DAYS)
    assert in_plus_out(dbl.BinaryEngine(process), "cash") == pytest.approx(bond, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", built.BLACK_VOLATILITIES)
def test_dupires_volatility_gives_back_the_vanilla_or_a_warning_gives_the_miss(name):
    process = process_on(vols=built.BLACK_VOLATILITIES[name]())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        miss = in_plus_out(local_engine(process)) / vanilla(process) - 1
    warned = [warned_miss(each) for each in caught]
    assert bool(warned) == (name in ("PiecewiseBlackVarianceSurface", "BlackVolatilitySurfaceDelta"))  # linear smiles
    # The local volatility of Andreasen and Huge is rough, and this grid is coarse.
    assert miss == pytest.approx(warned[0] if warned else 0, abs=5e-3 if name.startswith("Andreasen") else 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", built.LOCAL_VOLATILITIES)
def test_in_plus_out_is_quantlibs_vanilla_on_every_local_volatility(name):
    local = built.LOCAL_VOLATILITIES[name]()
    sizing = built.flat_vol(1.5 * local.localVol(0.25, 100.0))  # by which QuantLib lays its grid
    process = process_on(vols=sizing.currentLink(), local=local)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.EuropeanExercise(TODAY + DAYS))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 200, 600, 2, ql.FdmSchemeDesc.Douglas(), True, 0.2))
    assert in_plus_out(local_engine(process, 60, 150)) == pytest.approx(option.NPV(), rel=3e-3)


@pytest.mark.parametrize("engine", STEPPING)
@pytest.mark.parametrize(
    ("day", "vol", "terms", "expected", "digits"),
    [
        (80, 0.15, {"payoff": "put", "lower": 90.0, "upper": 110.0, "days": 90}, 1.6339001, 7),
        (92, 0.2, {"lower": 88.0, "upper": 122.0, "days": 148}, 2.322516, 6),
    ],
)
def test_a_jump_of_the_dividend_curve_is_a_jump_of_spot(engine, day, vol, terms, expected, digits):
    vols = ql.BlackConstantVol(TODAY, CALENDAR, vol, BASIS)
    option = option_on(engine(process_of(jumping(0.04, {}), jumping(0.0, {day: 0.97}), vols)), **terms)
    assert abs(option.NPV() - expected) < option.errorEstimate() + 0.5 * 10**-digits < 5e-4


@pytest.mark.parametrize("engine", STEPPING)
def test_equal_jumps_of_both_curves_only_discount_what_is_paid_after_them(engine):
    process = process_on(jumping(0.05, {146: 0.9}), jumping(0.02, {146: 0.9}))
    trade = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "rate": 0.05, "dividend": 0.02, "vol": 0.2}
    early, whole = dbl.price(**trade, expiry=0.4, payoff="none", rebate=5), dbl.price(**trade, expiry=1, rebate=5)
    option = option_on(engine(process), rebate=5.0)
    assert abs(option.NPV() - (early + 0.9 * (whole - early))) < option.errorEstimate() < 5e-4


def test_turn_of_year_jumps_cost_few_steps(monkeypatch):
    counts, make_path = [], quadrature.make_path
    monkeypatch.setattr(quadrature, "make_path", lambda *given: counts.append(len(given[-1])) or make_path(*given))
    turns = [built.quote(0.999), built.quote(0.9985)], [ql.Date(31, 12, 2027), ql.Date(31, 12, 2028)]
    most = []
    for jumps in (), turns:
        curve = ql.PiecewiseLogCubicDiscount(TODAY, built.deposits(), BASIS, *jumps)
        option_on(dbl.TermStructureEngine(process_on(rates=curve)), 730).NPV()
        most.append(counts[-1])
    assert most[1] < 1.2 * most[0] < 200


@pytest.mark.parametrize(("start", "basis"), [(TODAY, ql.Actual360()), (TODAY - 30, BASIS)])
def test_a_local_volatility_keeps_its_own_clock(start, basis):
    unrelated = ql.BlackConstantVol(start, CALENDAR, 0.3, basis)
    option = option_on(
        local_engine(process_on(vols=unrelated, local=ql.LocalConstantVol(TODAY, 0.2, BASIS)), 100), DAYS
    )
    assert abs(option.NPV() - 2.118996) < option.errorEstimate() < 2e-3


def test_an_event_that_only_the_local_volatility_has_is_not_stepped_over():
    times = [1e-6, 39 / 365, 39 / 365 + 1e-9, 40 / 365, 40 / 365 + 1e-9, 3.0]
    local = ql.FixedLocalVolSurface(TODAY, times, [10.0, 1000.0], ql.Matrix([[0.2, 0.2, 1, 1, 0.2, 0.2]] * 2), BASIS)
    curve, vol = ql.FlatForward(TODAY, 0.03, BASIS), math.sqrt((729 * 0.2**2 + 1) / 730)
    expected = dbl.price(spot=100, strike=100, lower=70, upper=140, expiry=2, rate=0.03, dividend=0.03, vol=vol)
    option = option_on(local_engine(process_on(curve, curve, local=local), 100, 200), 730, 70.0, 140.0)
    assert expected == pytest.approx(2.97477, abs=5e-6)
    assert abs(option.NPV() - expected) < option.errorEstimate() < 1e-3


def five_strikes(interpolation="bilinear"):
    table, flat = (
        ql.Matrix([[vol] * 3 for vol in (0.25, 0.22, 0.2, 0.19, 0.188)]),
        ql.BlackVarianceSurface.ConstantExtrapolation,
    )
    dates, strikes = [TODAY + days for days in (30, 200, 400)], [80.0, 90.0, 100.0, 110.0, 120.0]
    surface = ql.BlackVarianceSurface(TODAY, CALENDAR, dates, strikes, table, BASIS, flat, flat)
    surface.setInterpolation(interpolation)
    surface.enableExtrapolation()
    return process_on(vols=surface)


@pytest.mark.slow
@pytest.mark.parametrize(("interpolation", "name", "strike"), [("bilinear", "call", 105), ("bicubic", "put", 83)])
def test_corners_and_flat_wings_warn_with_the_size_of_the_miss(interpolation, name, strike):
    """Bicubic, the call is right and only the wing beside the barrier is wrong."""
    process, kind = five_strikes(interpolation), ql.Option.Call if name == "call" else ql.Option.Put
    engine = local_engine(process, 100, 300)
    with pytest.warns(UserWarning, match=f"own vanilla by .*the {name} at {strike} ") as caught:
        option_on(engine, DAYS, 83.0, 120.0, strike=STRIKE).NPV()  # 120 is a corner
        value = option_on(engine, DAYS, 0.0, math.inf, payoff=name, strike=strike).NPV()
    assert warned_miss(caught[0]) == pytest.approx(value / vanilla(process, kind, strike) - 1, rel=0.1)
    assert caught[0].filename == __file__


def test_the_vanillas_are_repriced_when_the_market_changes():
    vols = ql.RelinkableBlackVolTermStructureHandle(built.BLACK_VOLATILITIES["BlackVarianceSurface"]())
    curves = built.flat_curve(built.DIVIDEND), built.flat_curve(built.RATE)
    option = option_on(local_engine(ql.BlackScholesMertonProcess(built.quote(100.0), *curves, vols)), DAYS)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        option.NPV()
    vols.linkTo(five_strikes().blackVolatility().currentLink())
    with pytest.warns(UserWarning, match="misses the Black surface"):
        option.NPV()


@pytest.mark.parametrize("engine", STEPPING)
@pytest.mark.parametrize(("kind", "strike"), [(ql.Option.Call, 0.0), (ql.Option.Call, 50.0), (ql.Option.Put, 1e10)])
def test_a_no_touch_reads_the_smile_at_spot_and_warns_once(engine, kind, strike):
    payoff, exercise = ql.CashOrNothingPayoff(kind, strike, 1.0), ql.EuropeanExercise(TODAY + DAYS)
    option = dbl.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 85, 115, 0.0, payoff, exercise)
    option.setPricingEngine(engine(five_strikes()))
    expected = option_on(dbl.AnalyticEngine(process_on()), DAYS, 85, 115, payoff="cash").NPV()
    with pytest.warns(UserWarning, match=f"{engine.__name__} reads the volatility at one strike") as caught:
        assert abs(option.NPV() - expected) < option.errorEstimate() < 1e-4
    assert len(caught) == 1

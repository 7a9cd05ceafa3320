"""American and Bermudan knock-outs, by finite differences."""

import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import ql_dbarrier as dbl
from tests.grids.markets import TODAY, cash, dated, flat, option_on, smooth

AMERICAN = ql.AmericanExercise(TODAY, TODAY + 365)
MARKET = {"spot": 100, "expiry": 1, "rate": 0.05, "vol": 0.2}
OPEN = {"lower": 0.0, "upper": math.inf}
PUT = ql.PlainVanillaPayoff(ql.Option.Put, 100)


def priced(process=None, *grid, exercise=AMERICAN, dividends=None, **terms):
    engine = dbl.FiniteDifferenceEngine(process or flat(dividend=0), *grid, dividends=dividends)
    return option_on(engine, exercise=exercise, **terms)


def bermudan(*days):
    return ql.BermudanExercise([TODAY + day for day in days])


@pytest.mark.parametrize("exercise", [AMERICAN, bermudan(73, 146, 219, 292, 365)], ids=["american", "bermudan"])
def test_a_put_agrees_with_quantlibs_tree(exercise):
    tree = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 60, 120, 0, PUT, exercise)
    tree.setPricingEngine(ql.BinomialCRRDoubleBarrierEngine(flat(dividend=0), 3000))
    option = priced(payoff="put", lower=60.0, exercise=exercise)
    assert option.NPV() == pytest.approx(tree.NPV(), abs=2e-3)
    assert (option.delta(), option.gamma()) == pytest.approx((tree.delta(), tree.gamma()), abs=2e-4)


def test_the_error_of_the_manuals_put_falls_with_the_square_of_the_grid():
    options = [priced(None, size, 2 * size, payoff="put") for size in (100, 200, 400, 800)]
    changes = np.diff([option.NPV() for option in options])
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx(2, abs=0.2)
    assert abs(options[1].NPV() - options[-1].NPV()) < options[1].errorEstimate() < 1e-3
    assert options[1].NPV() == pytest.approx(5.868, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("rebate", "at_barrier"), [(0.0, 20), (5.0, 20), (25.0, 25)])
def test_at_the_barrier_the_holder_takes_the_better_of_exercise_and_the_rebate(rebate, at_barrier):
    """Without dividends a call is exercised nowhere else."""
    expected = dbl.greeks(**MARKET, strike=100, lower=0, upper=120, rebate_upper=at_barrier)
    option = priced(lower=0.0, rebate=rebate)
    assert abs(option.NPV() - expected.value) < option.errorEstimate() < 1e-3
    for name in ("delta", "gamma", "theta", "vega", "rho", "volga"):
        assert getattr(option, name)() == pytest.approx(getattr(expected, name), rel=2e-3), name


def test_spot_on_the_barrier_is_too_late():
    assert priced(flat(spot=120), rebate=2.0).NPV() == 2


@pytest.mark.parametrize(("payoff", "paid"), [("cash_call", 1), ("asset_call", 107.3)])
def test_a_digital_is_exercised_on_touching_its_strike(payoff, paid):
    expected = dbl.price(**MARKET, dividend=0.02, lower=80, upper=107.3, payoff="none", rebate_upper=paid)
    option = priced(flat(), payoff=payoff, strike=107.3)
    assert abs(option.NPV() - expected) < option.errorEstimate() < 1e-4 * paid


@pytest.mark.slow
@pytest.mark.parametrize("dividends", [{}, {100: 4.0, 300: 4.0}], ids=str)
@pytest.mark.parametrize("payoff", ["call", "put"])
@pytest.mark.parametrize("exercise", [AMERICAN, bermudan(99, 200, 365)], ids=["american", "bermudan"])
def test_without_barriers_it_is_quantlibs_vanilla_on_curves(exercise, payoff, dividends):
    kind = ql.Option.Call if payoff == "call" else ql.Option.Put
    vanilla = ql.VanillaOption(ql.PlainVanillaPayoff(kind, 100), exercise)
    vanilla.setPricingEngine(ql.FdBlackScholesVanillaEngine(smooth(), cash(dividends), 1460, 400))
    option = priced(smooth(), exercise=exercise, payoff=payoff, dividends=cash(dividends), **OPEN)
    assert option.NPV() == pytest.approx(vanilla.NPV(), abs=3e-3)


@pytest.mark.parametrize("exercise", [bermudan(146, 365), ql.AmericanExercise(TODAY + 146, TODAY + 365)])
def test_exercise_on_a_check_comes_after_it(exercise):
    """The only check is on the first day of exercise. After it, a call without dividends is never exercised."""
    payoff = "put" if exercise.type() == ql.Exercise.Bermudan else "call"
    density = norm(math.log(100) + 0.03 * 0.4, 0.2 * math.sqrt(0.4))

    def then(x):
        held = dbl.price(**MARKET | {"spot": math.exp(x), "expiry": 0.6}, strike=100, payoff=payoff, **OPEN)
        return density.pdf(x) * max(held, (100 - math.exp(x)) * (1 if payoff == "put" else -1))

    expected = math.exp(-0.02) * quad(then, math.log(80), math.log(120))[0]
    option = priced(exercise=exercise, payoff=payoff, monitoring_dates=[TODAY + 146])
    assert abs(option.NPV() - expected) < option.errorEstimate() < 1e-3 * expected


@pytest.mark.parametrize("terms", [{"monitoring_dates": [TODAY + 146]}, {"barrier_steps": dated({146: (0, 120)})}])
def test_an_american_holder_acts_just_before_a_check_or_a_step(terms):
    density, stepped = norm(math.log(100) + 0.03 * 0.4, 0.2 * math.sqrt(0.4)), "barrier_steps" in terms
    later = {"expiry": 0.6, "lower": 0, "upper": 120 if stepped else math.inf, "rebate": 20, "strike": 100}

    def then(x):
        spot = math.exp(x)
        return density.pdf(x) * (spot - 100 if spot > 120 else dbl.price(**MARKET | later | {"spot": spot}))

    expected = math.exp(-0.02) * quad(then, 3, 6, points=[math.log(120)])[0]
    option = priced(lower=0.0, upper=math.inf if stepped else 120.0, **terms)
    assert abs(option.NPV() - expected) < option.errorEstimate() < 2e-3


@pytest.mark.parametrize("exercise", [AMERICAN, bermudan(0, 365)], ids=["american", "bermudan"])
def test_an_option_to_exercise_now_has_the_greeks_of_its_payoff(exercise):
    greeks = priced(flat(spot=70, dividend=0), payoff="put", lower=50.0, exercise=exercise).greeks()
    assert (greeks.value, greeks.delta) == pytest.approx((30, -1), abs=1e-9)
    assert (greeks.gamma, greeks.theta, greeks.vega, greeks.rho) == pytest.approx((0, 0, 0, 0), abs=1e-7)


@pytest.mark.parametrize("lower", [60.0, 80.7])
def test_theta_passes_smoothly_over_the_boundary_of_exercise(lower):
    """Time only takes value from this put, and none where it is exercised. The boundary is near 80.9."""
    options = [priced(flat(spot=spot, dividend=0), payoff="put", lower=lower) for spot in np.linspace(80.75, 81.3, 8)]
    thetas = [option.theta() for option in options]
    assert thetas[0] == 0 > thetas[-1]
    assert all(-0.06 < theta < 0.03 for theta in thetas)


def test_only_an_american_holder_can_act_before_todays_dividend():
    terms = {"dividends": cash({0: 4.0}), "process": flat(spot=118)}
    assert priced(**terms).NPV() == pytest.approx(18, abs=1e-9)
    assert priced(**terms, exercise=bermudan(0, 365)).NPV() == pytest.approx(14, abs=1e-9)


def test_volga_does_not_ripple_with_the_grid():
    coarse, fine = (priced(None, size, 2 * size, payoff="put").volga() for size in (200, 500))
    assert coarse == pytest.approx(fine, rel=5e-3)


@pytest.mark.slow
def test_implied_volatility_keeps_the_exercise():
    option = priced(None, 40, 80, payoff="put")
    assert option.impliedVolatility(option.NPV(), minVol=0.1, maxVol=0.3) == pytest.approx(0.2, abs=1e-6)


def test_refusals_name_their_cause():
    with pytest.raises(ValueError, match=r"cannot honour an AmericanExercise.*use FiniteDifferenceEngine"):
        option_on(dbl.TermStructureEngine(flat()), exercise=AMERICAN)
    with pytest.raises(ValueError, match="jumps at its strike needs barriers without growth"):
        priced(payoff="cash_call", strike=110.0, upper_growth=0.1).NPV()
    with pytest.raises(ValueError, match=r"xGrid is too small for the drift.*as large$"):
        priced(flat(vol=0.001)).NPV()

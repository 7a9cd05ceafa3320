"""The reference against closed forms, QuantLib, and integrals that use none of its series."""

import math
from fractions import Fraction

import mpmath
import pytest
import QuantLib as ql
from scipy.integrate import quad

from ql_dbarrier import reference
from tests.reference.tools import NO_BARRIERS, TRADE, agree, black_scholes, mp

MARKET = {name: TRADE[name] for name in ("spot", "strike", "expiry", "rate", "dividend", "vol")}


def price(**changes):
    return reference.price(**{**TRADE, "digits": 30, **changes})


def discount(time=TRADE["expiry"]):
    return mp.exp(-mp.mpf(TRADE["rate"]) * time)


def vanilla(sign=1, **changes):
    return black_scholes(mp, sign, **{**MARKET, **changes})


def quantlib_npv(option_type, engine, *terms):
    with ql.SavedSettings():
        today = ql.Settings.instance().evaluationDate = ql.Date(4, 1, 2027)
        basis = ql.Actual360()
        curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, TRADE[n], basis)) for n in ("dividend", "rate")]
        vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), TRADE["vol"], basis))
        option = option_type(*terms, ql.EuropeanExercise(today + 180))
        option.setPricingEngine(engine(ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), *curves, vol)))
        return option.NPV()


@pytest.mark.parametrize("payoff", [ql.Option.Call, ql.Option.Put])
@pytest.mark.parametrize("knock", [ql.DoubleBarrier.KnockIn, ql.DoubleBarrier.KnockOut])
def test_double_barriers_match_quantlib(payoff, knock):
    terms = knock, 80, 120, 0.0, ql.PlainVanillaPayoff(payoff, 100)
    expected = quantlib_npv(ql.DoubleBarrierOption, ql.AnalyticDoubleBarrierEngine, *terms)
    assert agree(price(payoff=payoff, knock=knock), expected, 11)


@pytest.mark.parametrize("strike", [70, 100, 130])
@pytest.mark.parametrize("payoff", [ql.Option.Call, ql.Option.Put])
@pytest.mark.parametrize(
    ("kind", "level", "terms"),
    [
        (ql.Barrier.DownOut, 80, {"upper": math.inf}),
        (ql.Barrier.DownIn, 80, {"upper": math.inf, "knock": "in"}),
        (ql.Barrier.DownIn, 80, {"upper": math.inf, "knock": "kiko"}),
        (ql.Barrier.UpOut, 120, {"lower": 0}),
        (ql.Barrier.UpIn, 120, {"lower": 0, "knock": "in"}),
        (ql.Barrier.UpOut, 120, {"knock": "kiko", "out_after_in": True, "touched": "lower"}),
    ],
)
def test_single_barriers_match_quantlib(kind, level, terms, payoff, strike):
    option = kind, level, 3.0, ql.PlainVanillaPayoff(payoff, strike)
    expected = quantlib_npv(ql.BarrierOption, ql.AnalyticBarrierEngine, *option)
    assert agree(price(**terms, payoff=payoff, strike=strike, rebate=3), expected, 11)


@pytest.mark.parametrize("power", [1, 2, -0.5])
@pytest.mark.parametrize(
    ("payoff", "pays"),
    [
        ("call", lambda x, k: max(x - k, 0)),
        ("put", lambda x, k: max(k - x, 0)),
        ("cash", lambda x, k: 7),
        ("asset", lambda x, k: x),
        ("cash_call", lambda x, k: 7 * (x > k)),
        ("cash_put", lambda x, k: 7 * (x < k)),
        ("asset_call", lambda x, k: x * (x > k)),
        ("asset_put", lambda x, k: x * (x < k)),
        ("gap_call", lambda x, k: (x - 7) * (x > k)),
        ("gap_put", lambda x, k: (7 - x) * (x < k)),
        ("bull", lambda x, k: max(1 - k / x, 0)),
        ("bear", lambda x, k: max(k / x - 1, 0)),
    ],
)
def test_each_payoff_against_the_bridge_survival_probability(payoff, pays, power):
    power = 1 if payoff in ("bull", "bear") else power
    x, w, v = math.log(100 / 80), math.log(120 / 80), 0.02
    end_width, floor = w + (0.1 - 0.04) * 0.5, 80 * math.exp(0.04 * 0.5)

    def integrand(y):
        survives = sum(
            math.exp(-2 * n * (n * w * end_width + w * y - end_width * x) / v)
            - math.exp(-2 * (x + n * w) * (y + n * end_width) / v)
            for n in range(-4, 5)
        )
        density = math.exp(-((y - x - (0.01 - 0.04) * 0.5) ** 2) / (2 * v)) / math.sqrt(2 * math.pi * v)
        return pays((floor * math.exp(y)) ** power, 103**power) * survives * density

    expected = discount() * quad(integrand, 0, end_width, points=[math.log(103 / floor)], epsabs=0, epsrel=1e-12)[0]
    value = price(payoff=payoff, power=power, strike=103**power, cash=7, lower_growth=0.04, upper_growth=0.1)
    assert agree(value, expected, 11)


def lower_touch_density(time, trade):
    """From the sine series or the images, after the change of time that makes the barriers parallel."""
    x, w, vol = math.log(100 / trade["lower"]), math.log(trade["upper"] / trade["lower"]), trade["vol"]
    widening = trade["upper_growth"] - trade["lower_growth"]
    drift, ratio = trade["rate"] - trade["dividend"] - vol**2 / 2 - trade["lower_growth"], w / (w + widening * time)
    clock = vol**2 * time * ratio
    if clock > w * w / 4:
        modes = (k * math.sin(k * math.pi * x / w) * math.exp(-((k * math.pi / w) ** 2) * clock / 2) for k in range(9))
        flux = math.pi / w**2 * sum(modes)
    else:
        images = (x + 2 * n * w for n in range(-5, 6))
        flux = sum(d * math.exp(-d * d / (2 * clock)) for d in images) / math.sqrt(2 * math.pi * clock**3)
    exponent = (widening * x * x / (2 * w) - drift * x - drift**2 * time / 2) / vol**2
    return vol**2 * ratio**1.5 * flux * math.exp(exponent)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"lower_growth": 0.05, "upper_growth": -0.1},
        {"lower_growth": 0.5, "upper_growth": -0.6},  # They meet,
        {"lower_growth": 0.5, "upper_growth": -0.6, "vol": 0.05},
        {"lower_growth": math.log(1.5), "upper_growth": -math.log(1.5)},  # and here within rounding of expiry.
        {"lower_growth": 0, "upper_growth": 0, "lower": 99, "upper": 101.5, "vol": 0.6},
        {"lower_growth": -0.01, "upper_growth": 0, "lower": 99, "upper": 101.5, "vol": 0.6},
        {"lower_growth": 0.02, "upper_growth": -0.1, "lower": 99, "upper": 101.5, "rate": -0.03, "dividend": -0.07},
    ],
)
def test_first_touch_contracts_against_quadrature_in_time(changes):
    trade = {**TRADE, **changes}
    closing = trade["lower_growth"] - trade["upper_growth"]
    end = min(0.5, math.log(trade["upper"] / trade["lower"]) / closing) if closing > 0 else 0.5

    def mean(value_at_touch):
        def integrand(time):
            return lower_touch_density(time, trade) * math.exp(-trade["rate"] * time) * value_at_touch(time)

        return quad(integrand, 0, end, points=[end / 2**n for n in range(1, 18)], epsabs=0, epsrel=1e-12, limit=200)[0]

    def call(time):
        spot = trade["lower"] * math.exp(trade["lower_growth"] * time)
        return black_scholes(mpmath.fp, 1, spot, 100, 0.5 - time, trade["rate"], trade["dividend"], trade["vol"])

    assert agree(price(**changes, knock="kiko"), mean(call), 10)
    assert agree(price(**changes, payoff="none", rebate_lower=1), mean(lambda time: 1), 10)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (NO_BARRIERS, vanilla()),
        ({**NO_BARRIERS, "knock": "in", "rebate": 3}, 3 * discount()),
        ({"spot": 125, "rebate": 3}, 3),
        ({"spot": 80, "rebate": 3, "rebate_at": "expiry"}, 3 * discount()),
        ({"spot": 70, "knock": "in", "payoff": "put"}, vanilla(-1, spot=70)),
        ({"spot": 70, "knock": "koki", "rebate_lower": 2}, 2),
        ({"touched": "upper", "rebate": 3}, 0),
        ({"touched": "upper", "rebate": 3, "rebate_at": "expiry"}, 3 * discount()),
        ({"touched": "lower", "knock": "kiko", "spot": 130}, vanilla(spot=130)),
        ({"touched": "lower", "knock": "kiko", "spot": 130, "out_after_in": True, "rebate_upper": 2}, 2),
        ({"expiry": 0, "spot": 107}, 7),
        ({"expiry": 0, "payoff": "cash_call"}, 0),
        ({"expiry": 0, "knock": "in", "rebate": 3}, 3),
        ({"vol": 0}, 100 * mp.exp(-mp.mpf(0.02) / 2) - 100 * discount()),
        ({"vol": 0, "expiry": 10, "rebate": 3}, 3 * discount(mp.log(mp.mpf("1.2")) / (mp.mpf(0.05) - 0.02))),
        ({"power": 0, "strike": 0.25, **NO_BARRIERS}, 0.75 * discount()),
        ({"strike": 0, "payoff": "cash_call", "power": -1, **NO_BARRIERS}, discount()),
        ({"lower_growth": 0.5, "upper_growth": -0.5, "knock": "in", "rebate": 3}, vanilla()),
    ],
)
def test_limits(changes, expected):
    assert agree(price(**changes), expected, 30)


@pytest.mark.parametrize(("upper", "expected"), [(124, 5), (125, 3), (126, 1)])
def test_without_volatility_the_earlier_touch_wins_and_a_tie_is_shared(upper, expected):
    closing = {"lower_growth": 1, "upper_growth": -1, "upper": upper, "rebate_lower": 1, "rebate_upper": 5}
    assert price(**closing, vol=0, rate=0, dividend=0) == expected


@pytest.mark.parametrize("terms", [{}, {"knock": "koki"}, {"knock": "koki", "out_after_in": True, "lower_growth": 0.1}])
def test_no_volatility_is_the_limit_of_low_volatility(terms):
    trade = {**terms, "expiry": 10, "rebate": 3}
    assert agree(price(**trade, vol=Fraction(1, 10**20)), price(**trade, vol=0), 29)

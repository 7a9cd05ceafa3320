"""The quadrature on a flat market: its continuous limit, monitoring dates and windows."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import ql_dbarrier as dbl
from ql_dbarrier._contract.monitoring import Monitoring, check_interval, parse_monitoring
from ql_dbarrier._routes import DEFAULTS, ROUTES
from ql_dbarrier._terms import parse_trade
from tests.grids.oracles import dense_quadrature
from tests.trades import desk, rows, scale, stress, with_any_contract

TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "dividend": 0.02, "vol": 0.2}
VANILLA = {"lower": 0, "upper": math.inf, "knock": "out", "touched": None}
SENSITIVITIES = ("delta", "gamma", "vega", "theta", "rho", "dividend_rho", "vanna", "volga")


def flat_grid(contract, market):
    return ROUTES[2].pricer(contract, market, "auto", DEFAULTS)


def value(monitoring=None, window=None, **terms):
    return flat_grid(*parse_trade(TRADE | terms | {"monitoring": monitoring, "window": window})).value()


def series(**terms):
    return dbl.price(**TRADE | terms)


@pytest.mark.slow
@pytest.mark.parametrize("change", [{}, {"lower": 0}, {"upper": math.inf}, {"vol": 0}, {"rate": -0.05}], ids=str)
def test_continuous_monitoring_gives_the_series(change):
    for trade in rows(with_any_contract(stress(150, seed=1), seed=1)):
        expected = series(**trade | change)
        assert value(**trade | change) == pytest.approx(expected, abs=2e-12 * scale(trade, expected)), trade


@pytest.mark.parametrize("power", [-2, 0, 0.5, 3])
@pytest.mark.parametrize("payoff", ["call", "put", "asset", "cash_put", "gap_call"])
def test_powers_give_the_series(power, payoff):
    for knock, upper in (("out", math.inf), ("koki", 130)):
        terms = {"power": power, "payoff": payoff, "strike": 0.9 * 100**power, "knock": knock, "upper": upper}
        assert value(**terms) == pytest.approx(series(**terms), rel=1e-10, abs=1e-15)


def test_continuous_greeks_are_the_series_and_the_error_is_honest():
    for trade in rows(with_any_contract(desk(25, seed=2), seed=2)):
        got, expected = flat_grid(*parse_trade(trade)).greeks(), dbl.greeks(**trade)
        assert abs(got.value - expected.value) <= got.error + expected.error < 1e-10 * scale(trade, expected.value)
        for name in SENSITIVITIES:
            unit = scale(trade, 0) / trade["spot"] ** {"delta": 1, "vanna": 1, "gamma": 2}.get(name, 0)
            assert getattr(got, name) == pytest.approx(getattr(expected, name), rel=1e-7, abs=1e-7 * unit), name


@pytest.mark.parametrize("spot", [100, 78, 123])
@pytest.mark.parametrize(
    ("monitoring", "expiry", "checks"),
    [
        (1, 1, [1]),
        (52, 1, np.arange(1, 53) / 52),
        ("Monthly", 0.3, 0.3 - np.arange(3, -1, -1) / 12),
        ("daily", 30 / 365, np.arange(1, 31) / 365),
    ],
)
def test_checks_with_rebates_agree_with_dense_quadrature(spot, monitoring, expiry, checks):
    levels = 100 / spot * np.array([100, 80, 120, 2, 3])
    expected = spot / 100 * dense_quadrature(checks, 0.05, 0.02, 0.2, *levels)
    got = dbl.price(**TRADE | {"spot": spot, "expiry": expiry}, monitoring=monitoring, rebate_lower=2, rebate_upper=3)
    assert got == pytest.approx(expected, abs=1e-9)


def test_hourly_checks_for_a_year_lie_a_barrier_shift_from_the_series():
    shift = math.exp(0.5825971579390107 * 0.2 / math.sqrt(8760))
    assert value("hourly") - series() > 0.02
    assert value("hourly") == pytest.approx(series(lower=80 / shift, upper=120 * shift), abs=3e-4)


def test_identities_hold_between_checks_over_the_stress_range():
    for count, trade in enumerate(rows(with_any_contract(stress(60, seed=3), seed=3)), start=1):
        trade |= {"rebate": 0, "rebate_lower": 0, "rebate_upper": 0, "out_after_in": False}
        vanilla = series(**trade | VANILLA)
        parts = [value(count, **trade | {"knock": knock}) for knock in ("out", "kiko", "koki")]
        assert sum(parts) == pytest.approx(vanilla, abs=1e-10 * scale(trade, vanilla)), trade
        rebates = {"rebate_lower": 1, "rebate_upper": 1, "rebate_at": "expiry", "payoff": "cash", "cash": 1}
        bond = math.exp(-trade["rate"] * trade["expiry"])
        assert value(count, **trade | rebates | {"knock": "out"}) == pytest.approx(bond, abs=1e-10), trade


@pytest.mark.parametrize("terms", [{}, {"knock": "kiko", "rebate": 2, "upper_growth": 0.1}, {"spot": 121}], ids=str)
def test_greeks_between_checks_are_the_derivatives_of_the_value(terms):
    def bumped(name, step):
        return [value("monthly", **trade | {name: trade[name] + n * step}) for n in (-1, 0, 1)]

    trade = TRADE | terms | {"expiry": 0.96}
    greeks = dbl.greeks(**trade, monitoring="monthly")
    for greek, name, step in ("delta", "spot", 1e-3), ("vega", "vol", 1e-5), ("rho", "rate", 1e-5):
        down, _, up = bumped(name, step)
        assert getattr(greeks, greek) == pytest.approx((up - down) / (2 * step), rel=1e-6)
    assert greeks.gamma == pytest.approx(np.diff(bumped("spot", 0.01), 2)[0] / 1e-4, rel=1e-4)
    growth = trade.get("upper_growth", 0)
    earlier, later = (
        value("monthly", **trade | {"expiry": 0.96 - t, "upper": 120 * math.exp(growth * t)}) for t in (-1e-5, 1e-5)
    )
    assert greeks.theta == pytest.approx((later - earlier) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("spot", [100, 70, 135])
@pytest.mark.parametrize("knock", ["out", "koki"])
def test_a_late_window_is_the_series_averaged_over_its_start(spot, knock):
    terms = {"knock": knock, "rebate": 2}
    density = norm(math.log(spot) + 0.01 * 0.4, 0.2 * math.sqrt(0.4))
    expected, _ = quad(
        lambda x: density.pdf(x) * series(spot=math.exp(x), expiry=0.6, **terms), 3, 6.2, points=np.log([80, 120])
    )
    assert value(window=(0.4, 1), spot=spot, **terms) == pytest.approx(math.exp(-0.02) * expected, abs=1e-8)


def test_rounding_does_not_move_a_window_past_expiry_or_today():
    assert value(window=(0.1 + 0.2, 1), expiry=0.3) == pytest.approx(value(1, expiry=0.3), abs=1e-11)
    assert value(window=(-1, 0.3 - (0.1 + 0.2)), spot=130, rebate=3) == 3


def test_a_window_decides_which_checks_count():
    assert value(window=(-1, 2)) == pytest.approx(series(), abs=1e-11)
    assert value(window=(-1, -0.5), spot=130) == pytest.approx(series(spot=130, **VANILLA), abs=1e-11)
    assert value(window=(-1, 0), spot=130, rebate=3) == 3
    assert value(window=(None, 0.5)) == value(window=(0, 0.5))
    assert value(window=(1, 1)) == pytest.approx(value(1), abs=1e-11)
    expected = dense_quadrature([0.5, 0.75, 1], 0.05, 0.02, 0.2, 100, 80, 120, 0, 0)
    assert value(4, window=(0.5, 1)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"expiry": 10, "rebate": 3}, 3 * math.exp(-0.05 * 7)),  # the forward passes 120 in the seventh year
        ({"expiry": 10, "rebate": 3, "knock": "koki"}, 100 * (math.exp(-0.2) - math.exp(-0.5))),
        ({"spot": 120, "dividend": 0.05, "rebate": 3}, 3 * math.exp(-0.005)),
        ({"spot": 80, "dividend": 0.05, "rebate": 3}, 3 * math.exp(-0.005)),
        ({"dividend": 0.05, "payoff": "cash_call"}, 0),
        ({"dividend": 0.05, "payoff": "cash_put"}, 0),
    ],
)
def test_without_volatility_the_forward_decides(terms, expected):
    assert value(10, vol=0, **terms) == pytest.approx(expected, abs=1e-11)


@pytest.mark.slow
def test_without_volatility_hourly_checks_find_the_hour():
    hour = math.ceil(math.log(1.02) / 0.03 * 8760)
    assert value("hourly", vol=0, upper=102, rebate=3) == pytest.approx(3 * math.exp(-0.05 * hour / 8760), abs=1e-10)


def test_at_expiry_the_last_check_is_now():
    assert value(12, expiry=0, spot=107) == 7
    assert value("daily", expiry=0, spot=125, rebate=3) == 3
    assert value(window=(-1, -0.5), expiry=0, spot=125) == 25


def test_an_earlier_touch_wins_over_the_spot():
    assert value(12, touched="upper", rebate=3) == 0
    assert value(12, touched="upper", rebate=3, rebate_at="expiry") == pytest.approx(3 * math.exp(-0.05))
    assert value(12, touched="lower", knock="kiko") == pytest.approx(series(**VANILLA), abs=1e-11)
    still_live = {"touched": "lower", "knock": "kiko", "out_after_in": True, "rebate": 3, "spot": 121}
    assert value(12, **still_live) == pytest.approx(value(12, lower=0, rebate=3, spot=121), abs=1e-11)
    assert value(**still_live) == 3


def test_crossed_barriers_share_the_paths_at_their_middle():
    terms = {"lower_growth": 0.5, "upper_growth": -0.5, "rebate_lower": 1, "rebate_upper": 0}
    below = norm.cdf((math.log(math.sqrt(80 * 120) / 100) - 0.01) / 0.2)
    assert value(1, **terms) == pytest.approx(math.exp(-0.05) * below, abs=1e-12)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"monitoring": 10**9}, "monitoring must come to at most 100,000 checks"),
        ({"monitoring": "hourly", "expiry": 1e300}, "monitoring must come to at most 100,000 checks"),
        ({"window": (0.6, 0.4)}, "window must be"),
        ({"window": (math.nan, 0.4)}, "window must be"),
        ({"window": 0.5}, "window must be"),
        ({"window": (30, 90)}, "window must start no later than expiry"),
        ({"window": "01"}, "window must be"),
        ({"monitoring": 4, "power": 400}, "reduce power"),
        ({"monitoring": 4, "power": 9, "vol": 3, "expiry": 30, "upper": math.inf}, "reduce power"),
    ],
)
def test_what_is_out_of_reach_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        value(**keywords)


def test_monitoring_spellings():
    assert {parse_monitoring(given) for given in (None, math.nan, "", " Continuous")} == {None}
    assert {parse_monitoring(given) for given in (12, 12.0, "12", "12.0", np.int32(12))} == {Monitoring(12, False)}
    assert check_interval(parse_monitoring(4), 2) == 0.5
    assert check_interval(parse_monitoring("WEEKLY"), 2) == 1 / 52
    for given in (0, -1, 2.5, True, math.inf, 10**400, "yearly", [4]):
        with pytest.raises(ValueError, match="monitoring must be a whole number"):
            parse_monitoring(given)

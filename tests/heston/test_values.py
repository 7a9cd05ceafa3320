"""`price` with a model, against the reference, identities and a simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.heston import draws
from tests.heston.markets import EQUITY

TRADE = {"spot": 100, "strike": 102, "lower": 82, "upper": 122, "expiry": 0.5, "rate": 0.05, "dividend": 0.02}
REBATES = {"rebate": 1.0, "rebate_lower": 2.0, "rebate_upper": 3.0}
CONTRACTS = [
    *({"payoff": str(payoff), "cash": 50} for payoff in dbl.Payoff),
    *(
        {"knock": knock, "rebate_at": at, **REBATES}
        for knock in ("out", "in", "kiko", "koki")
        for at in ("hit", "expiry")
    ),
    {"knock": "kiko", "out_after_in": True, **REBATES},
    {"knock": "up_in_up_out", "lower": 108, **REBATES},
    {"knock": "down_in_down_out", "upper": 95, "payoff": "put", **REBATES},
    {"lower": 0.0, "payoff": "put"},
    {"upper": math.inf, "knock": "in", "power": 2, "strike": 9000},
    {"touched": "lower", "knock": "kiko", "out_after_in": True},
    {"spot": 82.01},
    {"monitoring": 5, "knock": "koki", **REBATES},
    {"window": (0.1, 0.3), **REBATES},
    {"window": (0.1, 0.4), "monitoring": 4, "spot": 125},
    {"barrier_steps": [(0.1, 0, math.inf), (0.3, 90, 115)], **REBATES},
    {"cash_dividends": [(0.0, 1.0), (0.2, 4.0), (0.5, 2.0)], "knock": "kiko", **REBATES},
    # Short spans, across which the value is still rough.
    {"cash_dividends": [(0.01, 0.5), (0.05, 1.0)], "monitoring": 8, "lower": 95, "payoff": "cash", "cash": 100},
    {"barrier_steps": [(0.3, 0, math.inf), (0.48, 97, 115)], "monitoring": 2, "payoff": "asset_put"},
]


def name_of(terms):
    return " ".join(f"{name}={term}" for name, term in terms.items() if name not in REBATES)


def assert_near(trade, expected, slack=0.0, tolerance=1e-5):
    """Within its own estimate, which is within the tolerance."""
    found, power = draws.pricer_of(trade, tolerance).greeks("error"), trade.get("power", 1)
    assert abs(found.value - expected) <= found.error + slack
    assert found.error <= tolerance * max(trade["spot"] ** power, trade["strike"])


@pytest.mark.slow
@pytest.mark.parametrize("terms", CONTRACTS, ids=name_of)
def test_a_still_variance_gives_black_scholes(terms):
    expected = dbl.price(**TRADE | terms, vol=0.2)
    assert_near(TRADE | terms | {"model": dbl.Heston(0.04, 1.5, 0.04, 0.0, -0.6)}, expected, slack=1e-9)


@pytest.mark.parametrize("model", [dbl.Heston(0.0, 0.131, 0.222, 0.0, 0.9), dbl.Heston(0.09, 4.0, 0.0, 0.0, 0.0)])
def test_a_known_variance_counts_by_its_total_without_carry(model):
    total = model.theta * 0.5 - (model.v0 - model.theta) * math.expm1(-model.kappa * 0.5) / model.kappa
    trade = TRADE | {"dividend": 0.05, "knock": "kiko", "payoff": "put", "lower": 92}
    assert_near(trade | {"model": model}, dbl.price(**trade, vol=math.sqrt(total / 0.5)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms", [{}, {"payoff": "cash", "knock": "in"}, {"payoff": "put", "rebate_at": "expiry", **REBATES}], ids=name_of
)
@pytest.mark.parametrize("sigma", [0.1, 0.9])
def test_liptons_series_and_the_grid_match_the_reference(terms, sigma):
    trade = TRADE | terms | {"dividend": 0.05, "model": replace(EQUITY, sigma=sigma, rho=0.0)}
    expected = float(reference.price(**trade, digits=14))
    assert_near(trade, expected, slack=1e-12, tolerance=1e-10)
    assert_near(trade | {"dividend": 0.05 + 1e-12}, expected, slack=1e-9, tolerance=1e-7)


def test_liptons_series_pays_at_the_hit_as_the_grid_does():
    trade = TRADE | REBATES | {"dividend": 0.05, "model": replace(EQUITY, rho=0.0)}
    series = dbl.greeks(**trade)
    assert series.error < 1e-8
    assert_near(trade | {"dividend": 0.05 + 1e-12}, series.value, tolerance=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_trade_is_worth_the_same_in_the_other_currency(seed):
    """There the correlation changes sign and the variance reverts at another speed, so the grids share nothing."""
    trade = draws.desk(seed) | {"payoff": "call", "knock": ("out", "kiko")[seed % 3 == 0]}
    trade |= {"monitoring": 3} if seed % 4 == 0 else {}
    ours, theirs = (draws.pricer_of(each).greeks("error") for each in (trade, draws.mirrored(trade)))
    units = trade["spot"] * trade["strike"]
    assert abs(ours.value - units * theirs.value) <= ours.error + units * theirs.error


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_contract_matches_a_simulation(seed):
    trade = draws.with_any_contract(draws.desk(seed), np.random.default_rng([seed, 2]))
    mean, error = draws.simulated(trade, 30_000, seed)
    assert draws.pricer_of(trade, 1e-4).value() == pytest.approx(mean, abs=3.5 * error)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(11))
def test_the_error_estimate_covers_a_finer_grid(seed):
    found = (pricer := draws.pricer_of(draws.wide(seed), 1e-4)).greeks("error")
    assert abs(draws.finer_value(pricer) - found.value) <= found.error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "seed"),
    [(draws.desk, 16), (draws.wide, 19), (draws.wide, 10020), (draws.wide, 13215), (draws.sharp, 2775)],
)
def test_two_coarse_grids_that_agree_by_chance_are_not_believed(draw, seed):
    found = (pricer := draws.pricer_of(draw(seed))).greeks("error")
    assert abs(draws.finer_value(pricer, rungs=1) - found.value) <= found.error


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-6])
def test_beside_a_barrier_that_paths_at_zero_variance_drift_away_from(gap):
    trade = {
        "spot": 1 + gap,
        "strike": 0.9,
        "lower": 1.0,
        "upper": 1.16,
        "expiry": 0.25,
        "rate": 0.05,
        "dividend": 0.01,
    }
    trade |= {"payoff": "call", "knock": "out", "model": dbl.Heston(0.01, 1.0, 0.01, 0.6, -0.3)}
    ours, theirs = (draws.pricer_of(each).greeks("error") for each in (trade, draws.mirrored(trade)))
    assert abs(ours.value - trade["spot"] * 0.9 * theirs.value) <= ours.error
    assert ours.value > 0


@pytest.mark.slow
def test_the_finest_grid_is_stable_when_the_variance_stays_in_a_narrow_band():
    trade = TRADE | {"expiry": 0.01, "lower": 99.5, "upper": 101, "payoff": "cash"}
    pricer = draws.pricer_of(trade | {"model": dbl.Heston(0.0011, 2.5, 0.0008, 0.029, -0.3)})
    assert draws.finer_value(pricer, rungs=7) == pytest.approx(pricer.value(), abs=1e-5)


def test_finer_grids_are_stable_when_the_variance_just_stays_clear_of_zero():
    found = (pricer := draws.pricer_of(draws.wide(238))).greeks("error")
    assert abs(draws.finer_value(pricer) - found.value) <= found.error


def test_a_small_payment_on_a_large_spot_is_priced_to_its_own_size():
    index = {"spot": 4780, "lower": 4300, "upper": 5200, "expiry": 0.5, "rate": 0.05, "model": EQUITY}
    assert dbl.greeks(**index, payoff="cash").error < 1e-5
    assert dbl.greeks(**index, payoff="cash_put", strike=1e10).error < 1e-5


def test_with_no_variance_or_no_time_the_path_is_known():
    dead = dbl.Heston(0.0, 1.0, 0.0, 0.5, 0.0)
    assert dbl.price(**TRADE | {"strike": 90}, model=dead) == pytest.approx(
        100 * math.exp(-0.01) - 90 * math.exp(-0.025)
    )
    assert dbl.price(**TRADE | {"strike": 90, "expiry": 0}, model=EQUITY) == pytest.approx(10)


@pytest.mark.slow
def test_parameters_broadcast_with_the_other_keywords():
    spots, rhos = np.array([[95.0], [105.0]]), np.array([-0.5, 0.0, 0.5])
    values = dbl.price(**TRADE | {"spot": spots}, model=replace(EQUITY, rho=rhos))
    each = [[dbl.price(**TRADE | {"spot": s}, model=replace(EQUITY, rho=rho)) for rho in rhos] for (s,) in spots]
    assert values.tolist() == each
    assert dbl.greeks(**TRADE | {"spot": 95.0}, model=replace(EQUITY, rho=rhos)).value.tolist() == each[0]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"vol": 0.2}, "vol and model"),
        ({"upper_growth": 0.1}, "upper_growth"),
        ({"method": "images"}, "method"),
        ({"model": replace(EQUITY, rho=1.5)}, "rho"),
        ({"model": replace(EQUITY, v0=-0.01)}, "v0"),
        ({"model": replace(EQUITY, sigma=math.nan)}, "sigma"),
        ({"model": dbl.Heston(0.04, 0.5, 0.04, 2.0, 0.9), "upper": math.inf, "power": 3}, "no finite mean"),
        ({"payoff": "bear", "lower": 0.0, "cash_dividends": [(0.1, 30)]}, "no finite mean"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(terms, message):
    with pytest.raises(ValueError, match=message):
        dbl.price(**TRADE | {"model": EQUITY} | terms)


def test_a_tolerance_out_of_reach_is_an_error(monkeypatch):
    monkeypatch.setattr("ql_dbarrier._heston.layout.MAX_ENTRIES", 40_000)
    with pytest.raises(ValueError, match="tolerance 1e-09 is out of reach"):
        draws.pricer_of(TRADE | {"model": EQUITY}, 1e-9).value()

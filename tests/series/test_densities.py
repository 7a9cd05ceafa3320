import math

import numpy as np
import pytest
from scipy import integrate, stats

import ql_dbarrier as dbl
from ql_dbarrier import reference

BASE = {"spot": 100, "lower": 80, "upper": 125, "expiry": 1.0, "rate": 0.05, "dividend": 0.01, "vol": 0.25}
MARKETS = [
    BASE,
    {**BASE, "vol": 0.06},
    {**BASE, "spot": 80.5, "vol": 0.12},
    {**BASE, "lower_growth": 0.1, "upper_growth": -0.05},
    {**BASE, "lower_growth": 0.4, "upper_growth": -0.3},
    {**BASE, "upper": math.inf},
    {**BASE, "lower": 0},
]


def probability(market, **event):
    return float(reference.price(**market, **event, rebate_at="expiry")) * math.exp(market["rate"] * market["expiry"])


@pytest.mark.parametrize("market", MARKETS)
def test_the_survival_density_integrates_to_a_digital(market):
    top = min(market["upper"] * math.exp(market.get("upper_growth", 0)), 1000)
    mass = integrate.quad(lambda x: dbl.survival_density(level=x, **market), 95, top, epsabs=1e-13, epsrel=1e-13)[0]
    assert mass == pytest.approx(probability(market, payoff="cash_call", strike=95), abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize("market", MARKETS)
def test_a_touch_density_integrates_to_its_probability(market, side):
    def density(time):
        return dbl.first_touch_density(side=side, **{**market, "expiry": time})

    expected = probability(market, payoff="none", **{f"rebate_{side}": 1})
    assert integrate.quad(density, 0, 1, points=[1e-3, 0.03, 0.6], epsabs=1e-13)[0] == pytest.approx(expected, abs=1e-9)
    assert getattr(dbl.touch_probabilities(**market), side) == pytest.approx(expected, abs=1e-13)


def test_without_barriers_the_density_is_lognormal():
    levels = np.linspace(0, 300, 70)
    density = dbl.survival_density(level=levels, **{**BASE, "lower": 0, "upper": math.inf})
    assert density == pytest.approx(
        stats.lognorm.pdf(levels, 0.25, scale=100 * math.exp(0.04 - 0.25**2 / 2)), rel=1e-12
    )


def test_there_is_no_density_outside_the_corridor_or_at_time_zero():
    assert dbl.survival_density(level=[70, 80, 125, 130], **BASE).tolist() == [0, 0, 0, 0]
    assert dbl.first_touch_density(side="upper", **{**BASE, "expiry": 0}) == 0


def test_a_spot_beyond_a_barrier_has_touched_it():
    assert dbl.touch_probabilities(**{**BASE, "spot": 130}) == dbl.TouchProbabilities(lower=0, upper=1, neither=0)


def test_bad_input_is_named_as_it_was_given():
    with pytest.raises(ValueError, match=r"level must .* got -1.0 \(at index 1\)"):
        dbl.survival_density(level=[1, -1], **BASE)
    with pytest.raises(ValueError, match="no finite density with vol 0"):
        dbl.survival_density(level=100, **{**BASE, "vol": 0})
    with pytest.raises(ValueError, match="rate must be a finite number"):
        dbl.touch_probabilities(**{**BASE, "rate": math.nan})
    with pytest.raises(ValueError, match="side must be one of lower, upper"):
        dbl.first_touch_density(side="top", **BASE)


def test_levels_of_the_wrong_shape_are_called_by_their_name():
    with pytest.raises(ValueError, match=r"level \(2,\)"):
        dbl.survival_density(level=[90, 95], spot=[99, 100, 101], lower=80, upper=120, expiry=1, rate=0, vol=0.2)

"""The compiled kernel against the derived expressions, in double precision."""

import mpmath
import pytest

import ql_dbarrier as dbl
from derivations import first_touch, greeks, images, prices
from derivations.checker.numerics import WORKING_DIGITS, add_up
from derivations.code.whole_prices import GREEK_TRADES, TRADES
from derivations.problem import MIRROR, n, y


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(WORKING_DIGITS):
        yield


def in_doubles(trade):
    words = ("payoff", "knock", "rebate_at", "out_after_in")
    return {name: value if name in words else float(value) for name, value in trade.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("trade", "method"), TRADES)
def test_values(trade, method):
    assert dbl.price(**in_doubles(trade), method=method) == pytest.approx(
        float(prices.value(**trade)), rel=1e-11, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(("trade", "method"), GREEK_TRADES)
def test_greeks(trade, method):
    result = dbl.greeks(**in_doubles(trade), method=method)
    for name, expected in greeks.by_differences(**trade).items():
        assert getattr(result, name) == pytest.approx(float(expected), rel=1e-10, abs=0), name


@pytest.mark.slow
@pytest.mark.parametrize("vol", [0.15, 0.5])
def test_densities(vol):
    market = in_doubles(greeks.CURVED_CALL) | {"vol": vol}
    level, terms = market.pop("strike"), range(-8, 9)
    point = prices.point_of(**market) | {y: mpmath.log(level / market["lower"])}
    expected = add_up(images.term(), n, terms, point) / level
    assert dbl.survival_density(level=level, **market) == pytest.approx(float(expected), rel=1e-12)
    lower = first_touch.flux(images.term())
    for side, term in (("lower", lower), ("upper", lower.xreplace(MIRROR))):
        expected = add_up(term, n, terms, point)
        assert dbl.first_touch_density(side=side, **market) == pytest.approx(float(expected), rel=1e-12)

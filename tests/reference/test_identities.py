"""Identities between contracts, to many digits, and agreement of the three methods."""

import math
from fractions import Fraction

import pytest

from ql_dbarrier import reference
from tests.reference.tools import NO_BARRIERS, NO_REBATES, TRADE, agree, desk_trades, mp, stress_trades, total


def pricer(trade, digits=25):
    return lambda **changes: reference.price(**{**trade, **changes}, digits=digits)


@pytest.mark.slow
@pytest.mark.parametrize("trade", stress_trades(40, seed=1, curved=0.5))
def test_the_ways_to_touch_add_up(trade):
    payoff = {"gap_call": "call", "gap_put": "put"}.get(trade["payoff"], trade["payoff"])  # So that nothing cancels
    price = pricer({**trade, **NO_REBATES, "payoff": payoff, "out_after_in": False})
    knock_in, knock_out = price(knock="in"), price(knock="out")
    assert agree(total(knock_in, knock_out), price(knock="out", **NO_BARRIERS), 24)
    assert agree(total(price(knock="kiko"), price(knock="koki")), knock_in, 24)
    assert agree(total(price(knock="kiko", out_after_in=True), knock_out), price(knock="out", lower=0), 24)
    assert agree(total(price(knock="koki", out_after_in=True), knock_out), price(knock="out", upper=math.inf), 24)


@pytest.mark.slow
@pytest.mark.parametrize("trade", stress_trades(20, seed=2, curved=0.6))
def test_the_asset_stopped_at_the_first_touch_is_a_martingale(trade):
    market = {name: Fraction(trade[name]) for name in ("spot", "lower", "upper", "expiry", "rate", "dividend", "vol")}
    growths = {name: Fraction(trade[name]) for name in ("lower_growth", "upper_growth")}
    price, carry = pricer({**market, **growths}), market["rate"] - market["dividend"]
    parts = [price(payoff="asset", rate=carry, dividend=0)]
    for side in ("lower", "upper"):
        # A rebate that grows with its barrier is a fixed one at a lower rate, with the same carry.
        rate = carry - growths[f"{side}_growth"]
        parts.append(price(payoff="none", rate=rate, dividend=rate - carry, **{f"rebate_{side}": market[side]}))
    assert agree(total(*parts), trade["spot"], 24)


@pytest.mark.slow
@pytest.mark.parametrize("trade", stress_trades(20, seed=3, curved=0.5))
def test_a_call_is_a_put_in_the_other_currency(trade):
    call = {**trade, **NO_REBATES, "payoff": "call"}
    product = Fraction(call["spot"]) * Fraction(call["strike"])
    put = {**call, "payoff": "put", "knock": {"kiko": "koki", "koki": "kiko"}.get(call["knock"], call["knock"])}
    put.update(spot=call["strike"], strike=call["spot"], rate=call["dividend"], dividend=call["rate"])
    for side, other in (("lower", "upper"), ("upper", "lower")):
        put.update({side: product / Fraction(call[other]), f"{side}_growth": -call[f"{other}_growth"]})
    assert agree(pricer(call)(), pricer(put)(), 24)


IMAGINARY_DRIFT = {"rate": -0.03, "dividend": -0.05, "expiry": 3, "rebate": 2}
NO_DRIFT = {"rate": 0, "dividend": -0.125, "vol": 0.5, "rebate": 2}
CURVED = {"lower_growth": 0.05, "upper_growth": -0.1}
SERIES = ("images", "residues")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "methods"),
    [
        ({}, (*SERIES, "laplace")),
        ({"knock": "in", "payoff": "put", "strike": 70, "rebate": 1}, (*SERIES, "laplace")),
        (IMAGINARY_DRIFT, (*SERIES, "laplace")),
        (NO_DRIFT, (*SERIES, "laplace")),
        ({"knock": "kiko", "out_after_in": True, "rebate": 1}, (*SERIES, "laplace")),
        ({"lower_growth": 0.1, "upper_growth": 0.1, "power": -1, "strike": 0.01}, (*SERIES, "laplace")),
        (CURVED, SERIES),
        ({"upper_growth": 0.1, "knock": "in"}, SERIES),
        ({"upper_growth": 1e-30}, SERIES),
        ({"knock": "koki", "rebate": 1}, ("images", "laplace")),
        ({"knock": "kiko", "lower": 99, "upper": 101, "vol": 0.3}, ("images", "laplace")),
        ({"lower": 0, "rebate": 1}, ("images", "laplace")),
    ],
)
def test_the_methods_agree_to_50_digits(changes, methods):
    price = pricer({**TRADE, **changes}, 51)
    expected = price()
    for method in methods:
        assert agree(price(method=method), expected, 50), method


@pytest.mark.slow
@pytest.mark.parametrize("trade", desk_trades(10, seed=4, curved=0))
def test_laplace_inversion_agrees_on_random_contracts(trade):
    price = pricer(trade, 20)
    assert agree(price(method="laplace"), price(), 19)


@pytest.mark.slow
def test_the_two_series_agree_to_500_digits():
    price = pricer({**TRADE, "rebate": 2}, 501)
    images, residues = price(method="images"), price(method="residues")
    assert agree(images, residues, 500)
    assert mp.mpf(images).bc > 500 * math.log2(10)


@pytest.mark.parametrize(
    ("method", "changes", "reason"),
    [
        ("residues", {"knock": "kiko"}, "touched first"),
        ("residues", {**CURVED, "rebate": 1}, "unequal growth"),
        ("residues", {"lower": 0}, "two barriers"),
        ("residues", {"vol": 1e-4, "expiry": 0.01}, "too long"),
        ("images", {"lower": 99.99, "upper": 100.01, "vol": 3}, "too long"),
        ("images", {"lower_growth": 0.5, "upper_growth": -0.5, "rebate": 1}, "the barriers meet"),
        ("laplace", CURVED, "lower_growth and upper_growth"),
        ("laplace", {"lower": 99.99, "upper": 100.01, "vol": 3}, "too long"),
    ],
)
def test_a_method_that_cannot_do_it_says_why(method, changes, reason):
    with pytest.raises(ValueError, match=f"method '{method}'.*{reason}.*method='auto'"):
        reference.price(**{**TRADE, **changes}, method=method)

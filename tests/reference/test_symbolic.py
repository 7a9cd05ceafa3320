"""The formulas as sympy expressions, against the reference."""

import ctypes
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp

from ql_dbarrier import Knock, Payoff, reference, symbolic
from tests.reference.tools import TRADE, agree, desk_trades

MARKET = ("spot", "strike", "lower", "upper", "expiry", "rate", "dividend", "vol")
REBATES = {"rebate": 1, "rebate_lower": 2, "rebate_upper": 3}
LEVELS = {Knock.UP_IN_UP_OUT: {"lower": 105, "upper": 130}, Knock.DOWN_IN_DOWN_OUT: {"lower": 70, "upper": 95}}


def assert_right(trade, method="images"):
    shape = {name: term for name, term in trade.items() if name not in MARKET or (name, term) in NONE}
    value = symbolic.evaluate(symbolic.formula(**shape, method=method), **{name: trade[name] for name in MARKET})
    assert agree(value, reference.price(**trade), 30)


NONE = [("lower", 0), ("upper", math.inf)]


@pytest.mark.parametrize("method", ["images", "residues"])
@pytest.mark.parametrize("payoff", list(Payoff))
def test_every_payoff(payoff, method):
    assert_right({**TRADE, "payoff": payoff, "strike": 95, "cash": 7}, method)


@pytest.mark.slow
@pytest.mark.parametrize("knock", list(Knock))
@pytest.mark.parametrize("changes", [{}, {"out_after_in": True, "rebate_at": "expiry", "payoff": "put", "strike": 125}])
def test_every_knock_with_curved_barriers(knock, changes):
    growths = {"lower_growth": 0.125, "upper_growth": -0.0625}
    assert_right({**TRADE, **REBATES, **growths, **LEVELS.get(knock, {}), **changes, "knock": knock})


@pytest.mark.parametrize("knock", ["out", "in", "kiko", "koki"])
@pytest.mark.parametrize("missing", NONE)
def test_single_barriers(knock, missing):
    assert_right({**TRADE, **REBATES, "knock": knock, "payoff": "put", **dict([missing])})


@pytest.mark.parametrize("knock", ["out", "kiko", "koki"])
@pytest.mark.parametrize("rebate_at", ["hit", "expiry"])
def test_residues_for_a_first_touch(knock, rebate_at):
    growths = {"lower_growth": 0.125, "upper_growth": 0.125}
    assert_right({**TRADE, **REBATES, **growths, "knock": knock, "payoff": "asset", "rebate_at": rebate_at}, "residues")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["images", "residues"])
@pytest.mark.parametrize(
    "changes",
    [
        {"strike": 60},
        {"strike": 120},
        {"power": -2, "strike": "0.0001"},
        {"vol": "0.01", "rate": "0.2"},  # terms that cancel by hundreds of digits
        {"rebate": 1, "rate": "-0.05", "dividend": "-0.07"},  # an imaginary root
        {"rebate": 1, "rebate_at": "expiry", "rate": "0.04", "dividend": "0.02", "vol": "0.2"},  # 0/0
        {"lower": 50, "upper": 200},  # every other sine vanishes
    ],
)
def test_corners(changes, method):
    assert_right({**TRADE, **changes}, method)


@pytest.mark.parametrize("trade", desk_trades(6, 50, curved=0))
def test_random_trades(trade):
    assert_right(trade)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["images", "residues"])
def test_derivatives_are_the_greeks(method):
    price, greeks = symbolic.formula(method=method), reference.greeks(**TRADE)
    for greek, by in ((greeks.gamma, [symbolic.spot] * 2), (greeks.vega, [symbolic.vol])):
        assert agree(symbolic.evaluate(price.diff(*by), **TRADE), greek, 29)
    digital = reference.price(**TRADE, payoff="cash_call", cash=-1)
    assert agree(symbolic.evaluate(price.diff(symbolic.strike), **TRADE), digital, 29)


def test_amounts_may_be_symbols():
    own = sp.Symbol("a", real=True)
    price = symbolic.formula(
        payoff="DNT", cash=own, rebate_upper=symbolic.rebate_upper, lower_growth=symbolic.lower_growth
    )
    terms = {**TRADE, "rebate_upper": 2, "lower_growth": 0.1}
    assert agree(symbolic.evaluate(price, **terms, a=3), reference.price(**terms, payoff="cash", cash=3), 30)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["images", "residues"])
def test_sympy_can_print_substitute_and_compile_it(method):
    price, expected = symbolic.formula(method=method), reference.price(**TRADE)
    values = {symbolic.symbols[name]: term for name, term in TRADE.items()}
    assert r"\sum" in sp.latex(price)
    assert agree(price.subs(values).evalf(), expected, 12)
    assert price.subs({**values, symbolic.spot: 130}) is sp.nan
    compiled = sp.lambdify(list(values), symbolic.truncate(price, 8 if method == "residues" else 2))
    assert abs(compiled(*np.array(list(values.values()))) - expected) < 1e-12


@pytest.mark.parametrize(
    ("shape", "values", "message"),
    [
        ({"vol": 0.2}, {}, "vol stays a symbol"),
        ({"monitoring": 4}, {}, "monitoring must be None"),
        ({"method": "haug"}, {}, "method must be one of images, residues"),
        ({"method": "residues", "lower": 0}, {}, "needs a barrier on each side"),
        ({"method": "residues", "upper_growth": 0.1}, {}, "to be equal"),
        ({"method": "residues", "knock": "kiko"}, {}, "no series for a payoff with a strike"),
        ({"power": 0}, {}, "power must be known to be above zero"),
        ({"rebate": math.nan}, {}, "rebate must be a number"),
        ({}, {"spot": 120}, "the formula holds only where"),
        ({"lower_growth": 1}, {}, "the formula holds only where"),
        ({}, {"rebate": 1}, "rebate is no symbol of this expression"),
        ({"lower": 0}, {}, "lower is no symbol of this expression"),
        ({}, {"vol": 0}, "vol must be a finite number above zero"),
    ],
)
def test_refusals_name_their_cause(shape, values, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        symbolic.evaluate(symbolic.formula(**shape), **TRADE | values)


COMPILER = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")


@pytest.mark.slow
@pytest.mark.skipif(not COMPILER, reason="needs a C compiler")
@pytest.mark.parametrize(
    ("method", "terms", "shape", "levels"),
    [
        ("images", 2, {}, {}),
        ("residues", 8, {"payoff": "put", "rebate": 1.5}, {}),
        ("images", 2, {"knock": "kiko", "payoff": "cash_put", "lower_growth": 0.125}, {}),
        ("images", 0, {"knock": "in", "upper": math.inf, "power": 0.5}, {"strike": 9}),
        ("images", 0, {"knock": "up_in_up_out"}, LEVELS[Knock.UP_IN_UP_OUT]),
    ],
)
def test_a_truncated_formula_and_its_delta_compile_as_c(method, terms, shape, levels, tmp_path):
    price = symbolic.truncate(symbolic.formula(method=method, **shape), terms)
    arguments = ", ".join(f"double {sp.ccode(symbolic.symbols[name])}" for name in MARKET)
    (tmp_path / "price.c").write_text(
        f"#include <math.h>\ndouble value({arguments}) {{ double v; {sp.ccode(price, assign_to='v')} return v; }}\n"
        f"double delta({arguments}) {{ return {sp.ccode(price.diff(symbolic.spot))}; }}\n"
    )
    subprocess.run(
        [COMPILER, "-Werror", "-shared", "-fPIC", "price.c", "-o", "price.so", "-lm"], cwd=tmp_path, check=True
    )
    library, trade = ctypes.CDLL(str(tmp_path / "price.so")), TRADE | shape | levels
    exact = reference.greeks(**trade, digits=15)
    for name in ("value", "delta"):
        function = ctypes.CFUNCTYPE(*[ctypes.c_double] * (1 + len(MARKET)))((name, library))
        assert function(*(trade[each] for each in MARKET)) == pytest.approx(float(getattr(exact, name)), rel=1e-10)
        assert math.isnan(function(trade["lower"], *(trade[each] for each in MARKET[1:])))

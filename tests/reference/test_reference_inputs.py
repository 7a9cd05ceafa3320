"""What the reference accepts and refuses, and what it leaves alone."""

import ast
import math
import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

from ql_dbarrier import Method, reference
from tests.reference.tools import TRADE, agree


def price(**changes):
    return reference.price(**{**TRADE, **changes})


def test_a_float_is_binary_and_text_is_decimal():
    decimal = price(vol="0.2")
    assert decimal == price(vol=Decimal("0.2")) == price(vol=Fraction(1, 5)) == price(vol="1/5")
    assert price(vol=0.2) == price(vol=Fraction(0.2)) == price(vol=mpmath.mpf(0.2))
    assert agree(price(vol=0.2), decimal, 15) and not agree(price(vol=0.2), decimal, 18)


def test_numpy_scalars_enums_and_infinities():
    assert price(spot=np.int64(100), expiry=np.float32(0.5), vol=np.array(0.2), digits=np.int32(50)) == price()
    assert price(payoff=np.str_("P"), method=Method.IMAGES) == price(payoff="put", method="IMAGES")
    assert price(upper="inf") == price(upper=mpmath.inf) == price(upper=np.inf)
    assert price(monitoring=None, rate=mpmath.mpf(0)) == price(rate=0)
    assert price(monitoring="continuous", window=None) == price()


@pytest.mark.parametrize("function", [reference.price, reference.greeks, reference.enclose])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"digits": 10_001}, "digits must be a whole number from 1 to 10,000, got 10001"),
        ({"digits": 0}, "digits must be"),
        ({"digits": 20.5}, "digits must be"),
        ({"method": "haug"}, "method must be one of auto, images, residues, laplace, got 'haug'"),
        ({"monitoring": "often"}, "monitoring must be a whole number"),
        ({"window": (0.2, 0.1)}, "window must be (start, end)"),
        ({"vol": -0.2}, "vol must be a finite number, zero or more, got -0.2"),
        ({"lower": "130.5"}, "lower must be below upper (120), got '130.5'"),
        ({"rate": math.nan}, "rate must be a finite number"),
        ({"spot": "a hundred"}, "spot must be a number"),
        ({"spot": np.array([90.0, 100.0])}, "spot must be a number"),
        ({"vol": "1e-999999999"}, "vol must have an exponent within"),
    ],
)
def test_bad_input_is_named(function, changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        function(**{**TRADE, **changes})


def test_the_global_precision_is_neither_read_nor_changed():
    expected = price()
    with mpmath.workprec(7):
        assert price() == expected
        assert mpmath.mp.prec == 7
    assert type(expected) is mpmath.mpf


def test_threads_at_different_precisions_do_not_disturb_each_other():
    digits = [5, 120, 20, 80] * 4
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda count: price(digits=count), digits))
    assert together == [price(digits=count) for count in digits]


def imported_from_outside(paths):
    folder = Path(reference.__file__).parent
    return {
        node.module
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level > len(path.relative_to(folder).parts)
    }


def test_the_reference_shares_only_the_terms_with_the_rest_and_the_simulation_only_data_besides():
    paths = {*Path(reference.__file__).parent.rglob("*.py")}
    simulation = {path for path in paths if path.parent.name == "_simulation"}
    shared = {"_terms", "_results", "_extras", "_market.markets", "_market.heston"}
    shared |= {f"_contract.{name}" for name in ("contract", "monitoring", "products", "words")}
    assert imported_from_outside(paths - simulation) == shared
    data = {"_market.curves", "_market.dividends", "_market.local_variance", "_smile.market"}
    assert imported_from_outside(simulation) - shared == data | {"_vector.cache", "_vector.threads"}

"""Takes the floats of a trade back to the exact numbers that the user wrote, for the reference."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

_DAYS_IN_TWO_YEARS = 365 * 366  # No day count or tenor has a larger denominator.


def as_typed(terms: Mapping[str, Any], typed: Mapping[str, str]) -> dict[str, Any]:
    """With each float as the exact number that it was read from. `typed` has the text of each cell or flag."""
    typed = {"rebate_lower": typed.get("rebate", ""), "rebate_upper": typed.get("rebate", ""), **typed}
    exact = {name: _meant(term, typed.get(name, "")) for name, term in terms.items()}
    if model := terms.get("model"):
        exact["model"] = replace(model, **as_typed(vars(model), typed))
    return exact


def _meant(read: Any, typed: str = "") -> Any:
    """The decimal that was typed, or a short one, or a count of days over a year's, or the float's own digits."""
    if isinstance(read, tuple | list):
        return tuple(map(_meant, read))
    if not (isinstance(read, float) and math.isfinite(read)):
        return read
    with suppress(ArithmeticError, ValueError):
        sign, figures, exponent = Decimal(typed.replace(",", ".").strip("% ")).as_tuple()
        for shift in (0, 2):
            if math.isclose(decimal := Decimal((sign, figures, int(exponent) - shift)), read, rel_tol=1e-15):
                return decimal
    if math.isclose(short := Decimal(f"{read:.9g}"), read, rel_tol=5e-16):
        return short
    fraction = Fraction(read).limit_denominator(_DAYS_IN_TWO_YEARS)
    return fraction if math.isclose(fraction, read, rel_tol=5e-16) else Decimal(repr(float(read)))

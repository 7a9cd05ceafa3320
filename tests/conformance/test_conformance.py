"""Every engine in the table of routes against the others and the reference, where they share a model."""

import os
from dataclasses import replace
from itertools import combinations

import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier._routes import ROUTES
from tests.conformance.engines import ENGINES, TODAY, option_on
from tests.conformance.term_sheets import DAYS, draw

SEEDS = range(*map(int, os.environ.get("CONFORMANCE_SEEDS", "0 30").split()))
ROUTED = [*dict.fromkeys(route.engine for route in ROUTES if route.engine and not route.is_approximate), "QuantoEngine"]
TAKES_DIVIDENDS = {route.engine for route in ROUTES if "cash_dividends" in route.honours}
GREEK_TOLERANCES = {"FiniteDifferenceEngine": 2e-3, "HestonEngine": 2e-3, "SmileEngine": 1e-2, "VannaVolgaEngine": 1e-5}
"""Shares of a Greek's size plus its unit. The other engines are held to 1e-6."""
DEVIATION = 0.2 * (DAYS / 365) ** 0.5
UNITS = {"delta": 1 / DEVIATION / 100, "gamma": 1 / DEVIATION**2 / 100**2, "vega": 5, "theta": 365 / DAYS}
UNITS |= {"rho": 1, "dividend_rho": 1, "vanna": 5 / DEVIATION / 100, "volga": 25}
"""Per unit of what is paid."""


def test_every_routed_engine_takes_part():
    assert set(ROUTED) == set(ENGINES)


def verdict(engine, market, terms):
    """The Greeks, the words of a refusal of the trade, or None if it is the engine that lacks one of its terms."""
    if market.cash_dividends and engine not in TAKES_DIVIDENDS:
        return None
    try:
        greeks = (option := option_on(engine, market, DAYS, **terms)).greeks()
        # The quanto's two rates are one curve here.
        return replace(greeks, rho=greeks.rho + option.qrho()) if engine == "QuantoEngine" else greeks
    except ValueError as error:
        words = str(error).removeprefix(engine)
        return None if words.startswith(" cannot honour") or "for vanna-volga" in words else words


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree(seed):
    market, terms, keywords = draw(seed)
    verdicts = {engine: verdict(engine, market, terms) for engine in ROUTED}
    if keywords:
        verdicts |= {"price": dbl.greeks(**keywords)}
    verdicts = {engine: found for engine, found in verdicts.items() if found is not None}
    assert "FiniteDifferenceEngine" in verdicts  # which takes every term
    if refusals := {found for found in verdicts.values() if isinstance(found, str)}:
        assert refusals == {*verdicts.values()} and len(refusals) == 1, verdicts
        return
    paid = 0.2 if terms["payoff"] in ("bull", "bear") else 100 if "asset" in terms["payoff"] else 10
    for (one, ours), (other, theirs) in combinations(verdicts.items(), 2):
        assert abs(ours.value - theirs.value) <= ours.error + theirs.error + 1e-7 * paid, (one, other)
        tolerance = max(GREEK_TOLERANCES.get(engine, 1e-6) for engine in (one, other))
        for name, unit in UNITS.items():
            expected = getattr(theirs, name)
            assert abs(getattr(ours, name) - expected) <= tolerance * (abs(expected) + unit * paid), (one, other, name)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_early_exercise_is_worth_what_it_must_be(seed):
    """Only one engine prices it. So it is held against the others where it is worthless, and against itself."""
    market, terms, _ = draw(seed)
    knock = terms["knock"] if terms["knock"] in ("out", "kiko", "koki") else "in"
    terms |= {"knock": knock, "payoff": "call", "out_after_in": False, "exercise": None}
    exercises = ql.BermudanExercise([TODAY, TODAY + 40, TODAY + DAYS]), ql.AmericanExercise(TODAY, TODAY + DAYS)
    for on in market, market._replace(rate=0.05, dividend=0.0, cash_dividends=()):
        options = [option_on("TermStructureEngine", on, DAYS, **terms)]
        options += [option_on("FiniteDifferenceEngine", on, DAYS, **terms | {"exercise": each}) for each in exercises]
        european, bermudan, american = (option.NPV() for option in options)
        assert european - 2e-3 <= bermudan <= american + 2e-3
    if knock != "out":  # Once it is in, a call on an asset that pays nothing is never exercised early.
        assert (bermudan, american) == pytest.approx((european, european), abs=2e-3)

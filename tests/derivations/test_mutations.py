"""Every small slip in a formula, in the code or in a source, makes a claim fail."""

import ast
import inspect
from contextlib import contextmanager
from unittest.mock import patch

import pytest

import derivations
from derivations.code import loader
from derivations.mutation.slips import by_hand
from derivations.mutation.trial import made
from derivations.sources import chapter, pelsser
from derivations.sources.notation import Misprint
from tests.derivations.mutants import mutants

CLAIMS = {claim.name.removeprefix("code."): claim for claim in derivations.claims()}

IN_CODE = [
    ("_series.images", "bridge_exponent", "fast_terms.turn_probabilities"),
    ("_series.images", "tail_bound", "fast_bounds.tail_functions"),
    ("_series.residues", "tail_bound", "fast_bounds.tail_functions"),
    ("_series.residues", "survival_term", "fast_terms.mode_weights"),
    ("_series.residues", "touch_term", "fast_terms.mode_weights"),
    ("_series.residues", "_rotated", "fast_terms.recurrence"),
    ("_series.bridge", "four_images", "fast_terms.image_groups"),
    ("_vector.jets", "_quotient", "fast_greeks.arithmetic"),
    ("_series.haug", "next_leg", "fast_haug.portfolio"),
    ("reference._formulas", "claim_leg", "reference_terms.turn_claims"),
    ("reference._formulas", "image_leg", "reference_terms.turn_claims"),
    ("reference._formulas", "hit_leg", "reference_terms.turn_rebates"),
    ("reference._formulas", "mode_rate", "reference_terms.survival_modes"),
    ("reference._formulas", "touch_residue", "reference_terms.touch_modes"),
    ("reference._formulas", "log_mode_tail", "reference_bounds.modes_left_out"),
    ("reference._formulas", "log_height_bound", "reference_bounds.contour_growth"),
]
IN_SOURCES = [
    (chapter, "_asset_less_strike", "knock_outs.chapter_call"),
    (pelsser, "density", "sine_series.density"),
    (pelsser, "lower_transform", "transforms.as_published"),
    (pelsser, "q", "power_payoffs.integral"),
]
AS_PRINTED = {
    Misprint.VECTOR_RISK_A7: "knock_outs.vector_risk_formula",
    Misprint.VECTOR_RISK_MU: "knock_outs.vector_risk_formula",
    Misprint.D4_LEVEL: "knock_outs.chapter_call",
    Misprint.SECOND_Y3: "knock_outs.chapter_put",
    Misprint.PUT_LIMIT: "knock_outs.chapter_put",
    **{misprint: "haug.truncation" for misprint in Misprint if misprint.name.startswith("HAUG")},
}


# Slips in the contract's logic and on rare branches, and bounds set to zero, which change no value.
BY_HAND = [
    ("_contract.payoffs", "(cash, 0.0)", "(2 * cash, 0.0)", "contracts.payoff_table"),
    ("_contract.payoffs", "(-1.0, strike)", "(1.0, -strike)", "contracts.payoff_table"),
    ("reference._contracts", "(0, [(cash, 0)])", "(0, [(2 * cash, 0)])", "contracts.reference_payoffs"),
    ("_contract.knocks", "where(at_upper, terms.rebate_upper, 0.0)", "terms.rebate_lower", "contracts.fast_states"),
    ("_contract.knocks", "where(keeps_lower, terms.lower, 0.0)", "0 * terms.lower", "contracts.fast_states"),
    ("_series.closing", "ever.minus", "ever.plus", "contracts.fast_closing"),
    ("_series.blocks", "width * width", "0.5 * width * width", "contracts.fast_closing"),
    ("_series.images", "growth - safe_growth", "growth + safe_growth", "fast_terms.free_claim"),
    ("_series.images", "tail_bound(barrier, count, plain(variance))", "0.0", "fast_bounds.image_errors"),
    ("_series.residues", "tail_bound(count, plain(decay))", "0.0", "fast_bounds.residue_errors"),
    ("_series.blocks", "survival_bound(width2)", "0.0", "fast_bounds.early_closing"),
    ("_series.blocks", "survival_bound(where(closes, CLOSED_WIDTH2, 0.0))", "0.0", "fast_bounds.early_closing"),
    (
        "_series.closing",
        "still_open",
        "0.0",
        "fast_bounds.early_closing",
    ),
    ("_series.narrow", "remainder_bound(plain(slope), plain(width))", "0.0", "fast_narrow.early_cuts"),
    ("reference._balls", "value.rad() + tail", "value.rad()", "enclosures.early_cuts"),
    ("reference._valuation", "abs(weight) * part.tail", "0 * weight", "enclosures.early_cuts"),
    ("reference._images", "maths.exp(tail)", "0", "enclosures.tails"),
    ("reference._contour", "_error_bound(function, box)", "0", "enclosures.tails"),
    ("reference._series", "maths.exp(self._peak)", "0", "enclosures.tails"),
    ("reference._residues", "self._maths.exp(self._tail(len(modes)))", "0", "enclosures.tails"),
    ("reference._residues", "maths.exp(self._tail(len(modes)))", "0", "enclosures.tails"),
    ("reference._lipton", "self._maths.exp(self._tail(len(modes)))", "0", "reference_heston.knock_outs"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("module", "right", "wrong", "claim"), BY_HAND)
def test_a_slip_by_hand_is_caught(module, right, wrong, claim):
    with made(by_hand(module, loader.syntax(module), right, wrong)):
        verdict = CLAIMS[claim].verdict()
    assert not verdict.passed
    assert "raised" not in verdict.reason


def survivors(tree, slips, in_place, claim):
    with in_place(tree):
        assert CLAIMS[claim].verdict().passed
    assert slips
    missed = []
    for description, mutant in slips:
        with in_place(mutant):
            missed += [description] * CLAIMS[claim].verdict().passed
    return missed


@pytest.mark.slow
@pytest.mark.parametrize(("module", "name", "claim"), IN_CODE)
def test_slips_in_the_code_are_caught(module, name, claim):
    tree = loader.syntax(module)
    assert survivors(tree, list(mutants(tree, name)), lambda each: loader.edited(module, each), claim) == []


def test_a_swapped_growth_rate_in_the_corridor_is_caught():
    module = "_series.geometry"
    tree = loader.syntax(module)
    lines = ast.unparse(tree)
    slips = [
        (f"{old} -> {new}", ast.parse(lines.replace(old, new)))
        for old, new in (("terms.lower_growth", "terms.upper_growth"), ("terms.upper_growth", "terms.lower_growth"))
    ]
    assert survivors(tree, slips, lambda each: loader.edited(module, each), "fast_terms.geometry") == []


@pytest.mark.slow
@pytest.mark.parametrize(("module", "name", "claim"), IN_SOURCES, ids=lambda each: getattr(each, "__name__", each))
def test_slips_in_a_published_formula_are_caught(module, name, claim):
    @contextmanager
    def in_place(tree):
        with patch.dict(vars(module)):
            exec(compile(tree, module.__file__, "exec"), vars(module))
            yield

    tree = ast.parse(inspect.getsource(module))
    assert survivors(tree, list(mutants(tree, name)), in_place, claim) == []


@pytest.mark.slow
@pytest.mark.parametrize("misprint", Misprint)
def test_each_misprint_is_rejected_as_printed(misprint):
    verdict = CLAIMS[AS_PRINTED[misprint]].verdict(misprint)
    assert not verdict.passed
    assert verdict.reason.endswith("not shown to be equal")

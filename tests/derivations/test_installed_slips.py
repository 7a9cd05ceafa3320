"""A slip in the installed package fails a numerical claim. Each is made in this process, and then undone."""

import ast

import pytest

import derivations
from derivations.code import loader
from derivations.mutation import installed

CLAIMS = {claim.name.removeprefix("public."): claim for claim in derivations.claims()}

SLIPS = [
    ("_series.kernel", "= all(", "= any(", "series.optional_terms"),
    ("_series.approximations", "shift_per_vol=self", "shift_per_vol=-self", "series.shift"),
    ("_series.approximations", ", per_vol], outputs", ", -per_vol], outputs", "series.shift"),
    ("_heston.closed", "rebates[1] - rebates[0]", "rebates[0] - rebates[1]", "heston.rebates"),
    ("_heston.closed", "weight * rate", "-weight * rate", "heston.rebates"),
    ("reference._pricer", "contract.monitoring and contract.monitoring.as_given", "None", "engines.monitoring"),
    ("_contract.monitoring", "'weekly': 52", "'weekly': 26", "words.frequencies"),
    ("_contract.products", "(Knock.IN, Payoff.CASH)", "(Knock.OUT, Payoff.CASH)", "words.products"),
    ("_heston.variance", "model.rho", "-model.rho", "heston.vanillas"),
    ("_heston.variance", "model.rho", "-model.rho", "heston.other_currency"),
    ("_heston.transform", "model.rho", "-model.rho", "heston.vanillas"),
    ("_smile.variance", "model.rho", "-model.rho", "stochastic.own_surface"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("module", "right", "wrong", "claim"), SLIPS)
def test_a_slip_fails_its_claim(module, right, wrong, claim):
    assert CLAIMS[claim].verdict() == (True, "")
    source = ast.unparse(loader.syntax(module))
    assert right in source, "the code has changed: write the same slip in its new words"
    with installed.edited(module, ast.parse(source.replace(right, wrong))):
        verdict = CLAIMS[claim].verdict()
    assert not verdict.passed
    assert "raised" not in verdict.reason

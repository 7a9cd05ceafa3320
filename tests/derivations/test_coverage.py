import ast

import pytest

from derivations.code.branches import Branch, Marked, recording, reporter
from derivations.code.coverage import coverage_of, is_listed
from derivations.code.unreached import REASONS
from derivations.mutation.trial import Bench, Effect, every_slip


@pytest.mark.slow
def test_the_claims_on_the_code_hold_reach_every_branch_and_catch_a_sample_of_slips():
    """One test, so that the claims run once."""
    bench = Bench(probe_trades=200)
    assert bench.failures == {}

    coverage = coverage_of(set().union(*(claim.taken for claim in bench.claims)))
    assert list(map(str, coverage.unexplained)) == [], "add a trade to code/trades.py, or a reason to code/unreached.py"

    changing = {}
    for slip in every_slip(seed=0)[:20]:
        bench.learn(slip, outcome := bench.judge(slip))
        if outcome.effect == Effect.CHANGES:
            changing[str(slip)] = outcome.caught_by
    assert len(changing) >= 3
    assert [slip for slip, claim in changing.items() if not claim] == []


SOURCE = """
def sign(x):
    if x < 0:
        return -1
    return where(x < 0, 0, 1)

def unused():
    return 1 if sign else 2
"""


def test_a_run_reports_just_the_branches_that_it_takes():
    marked = Marked("toy", ast.parse(SOURCE))
    scope = {"_took_": reporter(marked.branches, lambda: True), "where": lambda test, a, b: a if test else b}
    exec(compile(marked.instrumented(), "toy", "exec"), scope)
    with recording() as taken:
        assert scope["sign"](5) == 1
    assert len(marked.branches) == 8
    assert taken == {Branch("toy.sign"), Branch("toy.sign", "x < 0", 0, False), Branch("toy.sign", "x < 0", 1, False)}


@pytest.mark.slow
def test_a_branch_with_no_claim_and_no_reason_is_reported():
    unexplained = set(map(str, coverage_of(set()).unexplained))
    assert "_contract.knocks.knocked_in" in unexplained
    assert not any(branch.startswith("_series.grouping") for branch in unexplained)


@pytest.mark.slow
def test_every_listed_reason_is_for_code_that_exists():
    branches = [str(branch) for listed in coverage_of(set()).explained.values() for branch in listed]
    entries = [entry for entries in REASONS.values() for entry in entries]
    assert [entry for entry in entries if not any(is_listed(branch, entry) for branch in branches)] == []


def test_an_entry_covers_its_own_function_and_no_namesake():
    assert is_listed("a.touch.term: x > 0 is True", "a.touch")
    assert is_listed("a.touch: x > 0 is True", "a.touch: x > 0")
    assert not is_listed("a.touch_term", "a.touch")
    assert not is_listed("a.touch: x > 0 is True", "a.touch: x > 0 is False")

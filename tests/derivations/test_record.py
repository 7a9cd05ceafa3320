"""A mutation run can stop and go on."""

import ast

from derivations.mutation.record import Record, source_key, table
from derivations.mutation.slips import slips
from derivations.mutation.trial import Effect, Outcome

SLIPS = list(slips("toy", ast.parse("def f(a, b):\n    return all([a * b, a * b])")))


def test_slips_that_read_alike_have_names_of_their_own():
    assert sorted(map(str, SLIPS)) == [
        "toy.f: a * b -> a / b",
        "toy.f: a * b -> a / b (2)",
        "toy.f: all -> any in all([a * b, a * b])",
    ]


def test_outcomes_survive_a_run_that_was_killed_while_writing(tmp_path):
    path = tmp_path / "results.jsonl"
    Record(path).add(SLIPS[0], Outcome(Effect.CHANGES))
    Record(path).add(SLIPS[1], Outcome(Effect.CHANGES))
    path.write_text(path.read_text() + '\n{"slip": "toy')
    Record(path).add(SLIPS[0], Outcome(Effect.CHANGES, "a.claim"))
    outcomes = Record(path).outcomes
    assert [outcomes[str(slip)].is_missed for slip in SLIPS[:2]] == [False, True]
    assert "| Change a value | 2 | 1 (50.0%) |" in table(list(outcomes.values()))


def test_an_outcome_is_dropped_once_its_module_has_changed(tmp_path):
    path = tmp_path / "results.jsonl"
    Record(path).add(SLIPS[0]._replace(module="_series.images"), Outcome(Effect.NONE))
    assert len(Record(path).outcomes) == 1
    path.write_text(path.read_text().replace(source_key("_series.images"), "another"))
    assert Record(path).outcomes == {}

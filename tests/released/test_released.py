"""A program written against a release keeps working. Each JSON file here is what that release gave."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))}

# The tolerances of a value and of its Greeks. The grids' Greeks come from differences, and a model's value is as good
# as its engine's default tolerance.
STEPPED = {
    ("SmileEngine",): (5e-4, 0),
    ("FiniteDifference", "Heston"): (1e-4, 1e-3),
    ("monitoring", "window", "cash_dividends", "barrier_steps", "TermStructure", "VannaVolga"): (1e-8, 1e-6),
}
# Pinned results that were themselves further than that from the truth. This theta was 2.4237, but the same release's
# values a day either side of expiry, at a tolerance of 1e-7, give the figure here.
CORRECTED = {
    "{'vol': None, 'model': Heston(v0=0.04, kappa=1.5, theta=0.05, sigma=0.4, rho=-0.5)}": {"theta": 2.42092},
}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def broken_parameters(then, now):
    """A required parameter may gain a default, and new ones must have one and come after the positional ones."""
    kept = [each if each in then else each.partition(" = ")[0] for each in now]
    lost = [each for each in then if each not in kept]
    moved = [each for at, each in enumerate(then) if each.startswith("POSITIONAL") and kept[at : at + 1] != [each]]
    required = [each for each in now if each not in then and " = " not in each and not each.startswith("VAR_")]
    return lost + moved + required


def test_a_changed_signature_is_noticed():
    then = ["POSITIONAL_OR_KEYWORD a", "KEYWORD_ONLY b = 1"]
    assert not broken_parameters(then, ["POSITIONAL_OR_KEYWORD a = 0", "KEYWORD_ONLY b = 1", "KEYWORD_ONLY c = 2"])
    for now in (then[:1], [then[0], "KEYWORD_ONLY b = 2"], [*then, "KEYWORD_ONLY c"], ["POSITIONAL_ONLY z = 0", *then]):
        assert broken_parameters(then, now)


def test_names_and_signatures_stay(release):
    now = surface.signatures()
    assert [name for name in release["signatures"] if name not in now] == []
    broken = {name: broken_parameters(then, now[name]) for name, then in release["signatures"].items()}
    assert {name: parameters for name, parameters in broken.items() if parameters} == {}


def test_commands_and_flags_stay(release):
    now = surface.flags()
    assert [(name, flag) for name, flags in release["flags"].items() for flag in flags if flag not in now[name]] == []


@pytest.fixture(scope="module")
def now():
    return surface.values()


@pytest.mark.slow
def test_values_stay(release, now):
    for name, (value, *others) in release["values"].items():
        tolerances = next((pair for words, pair in STEPPED.items() if any(map(name.count, words))), (1e-12, 1e-9))
        for greek, right in CORRECTED.get(name, {}).items():
            others[surface.GREEKS[1:].index(greek)] = right
        assert now[name][0] == pytest.approx(value, rel=tolerances[0], abs=tolerances[0]), name
        assert list(now[name][1:]) == pytest.approx(others, rel=tolerances[1], abs=tolerances[1]), name

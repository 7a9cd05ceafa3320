import subprocess
import sys
from pathlib import Path

import pytest

import derivations
from derivations.checker import Basis
from derivations.mutation.installed import WATCHERS

ROOT = Path(derivations.__file__).parents[1]


UNTRACED = [module for module in derivations.MODULES if not module.startswith("code.") and module not in WATCHERS]


@pytest.mark.slow
@pytest.mark.parametrize("claim", derivations.claims(*UNTRACED), ids=lambda claim: claim.name)
def test_claim_holds(claim):
    """The claims that slips are tried on are in test_coverage.py."""
    assert claim.verdict() == (True, "")


def test_every_module_with_a_claim_is_run():
    package = ROOT / "derivations"
    marks = ("\n@proved(", "\n@checked(", "\n@resting_on(")
    counts = {
        ".".join(path.relative_to(package).with_suffix("").parts): sum(map(path.read_text("utf-8").count, marks))
        for path in package.rglob("*.py")
    }
    assert {name: len(derivations.claims(name)) for name in derivations.MODULES} == {
        name: count for name, count in counts.items() if count
    }


def test_a_claim_names_a_theorem_exactly_when_it_rests_on_one():
    assert all(bool(claim.theorem) == (claim.basis == Basis.THEOREM) for claim in derivations.claims())


def run(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, errors="replace")


@pytest.mark.slow
def test_the_command_prints_labels_and_verdicts():
    result = run("-m", "derivations", "residues")
    assert result.returncode == 0
    assert "ok    residues.poles [proved symbolically]" in result.stdout
    assert "residues.inversion [checked numerically at 50 digits]" in result.stdout
    assert "residues.densities [rests on Bromwich's integral" in result.stdout
    assert result.stdout.endswith("4 claims, 0 failed\n")


@pytest.mark.slow
def test_the_command_fails_when_a_claim_does():
    spoil = "from derivations.sources import pelsser; pelsser.lower_transform *= -1; import derivations.__main__"
    result = run("-c", spoil, "transforms")
    assert result.returncode == 1
    assert "FAIL  transforms.as_published" in result.stdout
    assert result.stdout.endswith("3 claims, 1 failed\n")


@pytest.mark.slow
def test_the_command_refuses_an_unknown_module():
    result = run("-m", "derivations", "imagse")
    assert result.returncode == 2
    assert "'imagse' is not one of" in result.stderr

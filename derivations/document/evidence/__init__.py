"""Limiting cases, convergence, stresses and benchmarks for every model, computed when the document is written."""

import sys
from collections.abc import Callable
from typing import NamedTuple

from ...public.tools import on_today
from . import flat, grids, smiles
from .findings import Study


class Model(NamedTuple):
    name: str  # its heading in models.md
    anchor: str
    standing: str
    modules: tuple[str, ...]  # of its claims. The series have all that no other model lists.
    study: Callable[[], Study]


_NUMERICAL = "Checked numerically only"
MODELS = (
    Model("Black-Scholes, watched continuously", "series", "Formulas proved; code tied to them", (), flat.series),
    Model(
        "Checks, windows, steps and cash dividends",
        "dates",
        _NUMERICAL,
        ("dates", "code.reference_dates", "public.dates"),
        flat.on_dates,
    ),
    Model("Term structures", "curves", _NUMERICAL, ("public.curves",), grids.curves),
    Model("Early exercise", "exercise", _NUMERICAL, ("public.exercise",), grids.exercise),
    Model(
        "Heston's model",
        "heston",
        "Lipton's series proved; the rest checked numerically",
        ("lipton", "code.heston", "code.reference_heston", "public.heston"),
        smiles.heston,
    ),
    Model("Local volatility", "local", _NUMERICAL, ("public.smile",), smiles.local_volatility),
    Model(
        "Stochastic local volatility",
        "stochastic",
        _NUMERICAL,
        ("public.stochastic",),
        smiles.stochastic_local_volatility,
    ),
    Model(
        "Vanna-volga",
        "vanna-volga",
        "No model; the rule is checked numerically",
        ("public.vanna_volga",),
        smiles.vanna_volga,
    ),
)

Evidence = dict[Model, Study | str]
"""Each model's study, or why it could not be made."""


def failures_of(study: Study | str) -> list[str]:
    if isinstance(study, str):
        return [study]
    return [f"{each.case}: {each.ours} against {each.theirs}" for each in study.comparisons if each.fails]


def is_sound(evidence: Evidence) -> bool:
    return not any(map(failures_of, evidence.values()))


def gather_aloud(between: Callable[[], None] = lambda: None) -> Evidence:
    """Prints how each model fares on standard error, as progress."""
    evidence = Evidence()
    for model in MODELS:
        try:
            with on_today():
                evidence[model] = model.study()
        except Exception as error:  # The document reports it, as it does for a claim that raises.
            evidence[model] = f"the study raised {type(error).__name__}: {error}"
        between()
        failures = failures_of(evidence[model])
        lines = [f"{'FAIL' if failures else 'ok  '}  study {len(evidence)} of {len(MODELS)}: {model.name}", *failures]
        print("\n      ".join(lines), file=sys.stderr, flush=True)
    return evidence

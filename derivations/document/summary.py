"""The head of the document: the verdict, beside what it does and does not cover."""

import datetime
import platform
from collections import Counter
from html import escape
from importlib.metadata import PackageNotFoundError, version

from ql_dbarrier._certificates.provenance import source_hash

from .. import MODULES, claims
from ..checker import Basis
from ..running import Run
from .evidence import MODELS, Evidence, Model, failures_of, is_sound

_LIBRARIES = ("QuantLib", "sympy", "mpmath", "python-flint", "numpy", "scipy")


def _version(library: str) -> str:
    try:
        return f"{library} {version(library)}"
    except PackageNotFoundError:
        return f"{library} from source"


def verdict(run: Run, evidence: Evidence) -> str:
    checked, total = len(run.verdicts), len(claims())
    text = f"{run.failures} of {checked} claims fail." if run.failures else f"All {checked} claims hold."
    kind = "failed" if not (run.passed and is_sound(evidence)) else "passed" if run.coverage else "partial"
    if run.coverage is None:
        text = f"{text.replace('All', 'These')} The other {total - checked} were not run."
    elif run.coverage.unexplained:
        text += " The code has branches with neither a claim nor a reason."
    failed = [model.name for model, study in evidence.items() if failures_of(study)]
    text += (
        f" These studies fail: {'; '.join(failed)}." if failed else f" The studies of all {len(evidence)} models pass."
    )
    scope = (
        "Scope: the proofs cover the closed forms, for barriers that are always watched. Every other model is only "
        'checked on examples. Nothing here shows that a model suits a market. See <a href="#scope">the exclusions</a>.'
    )
    return f'<div class="verdict {kind}"><p>{escape(text)}</p><p class="scope">{scope}</p></div>'


def _row(model: Model, run: Run, evidence: Evidence) -> str:
    others = {name for each in MODELS for name in each.modules}
    own = claims(*model.modules or (name for name in MODULES if name not in others))

    def cell(held: int, failed: int, count: int) -> str:
        kind = "failed" if failed else "passed" if held == count else "partial"
        return f'<td class="figure {kind}">{held} of {count}</td>' if count else '<td class="figure">none</td>'

    cells, study = "", evidence[model]
    for is_numerical in (False, True):
        alike = [claim for claim in own if (claim.basis == Basis.NUMERICAL) == is_numerical]
        passed = [run.verdicts[claim].passed for claim in alike if claim in run.verdicts]
        cells += cell(sum(passed), passed.count(False), len(alike))
    if isinstance(study, str):
        cells += '<td class="figure failed">not made</td>'
    else:
        failed, refused = len(failures_of(study)), sum(each.is_refused for each in study.comparisons)
        cells += cell(len(study.comparisons) - failed - refused, failed, len(study.comparisons))
    return (
        f'<tr><td><a href="#{model.anchor}">{escape(model.name)}</a></td><td>{escape(model.standing)}</td>{cells}</tr>'
    )


def scope(run: Run, evidence: Evidence) -> str:
    counts = "".join(f'<th class="figure">{head}</th>' for head in ("Proofs", "Numerical claims", "Study"))
    rows = "\n".join(_row(model, run, evidence) for model in evidence)
    head = f"<tr><th>Model</th><th>Standing</th>{counts}</tr>"
    return f'<div class="scroll"><table class="study">{head}\n{rows}\n</table></div>'


def facts(run: Run) -> str:
    labels = Counter(claim.basis.value.replace("rests on", "resting on a named theorem") for claim in run.verdicts)
    named = {
        "Package": _version("ql-dbarrier"),
        "Source SHA-256": source_hash(),
        "Claims": ", ".join(f"{count} {label}" for label, count in labels.items()),
        "Checked with": ", ".join([f"Python {platform.python_version()}", *map(_version, _LIBRARIES)]),
        "Run at": f"{datetime.datetime.now(datetime.timezone.utc):%Y-%m-%d %H:%M} UTC",
    }
    return f"<dl>{''.join(f'<dt>{name}</dt><dd>{escape(fact)}</dd>' for name, fact in named.items())}</dl>"

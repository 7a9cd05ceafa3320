"""The model document: one page that loads nothing else. parts.md is its outline, and holds its own text."""

import re
from collections.abc import Iterable
from html import escape
from importlib import import_module
from pathlib import Path

from ql_dbarrier._pages import framed

from .. import MODULES, claims
from ..checker import Claim, Verdict
from ..running import Run
from . import summary
from .evidence import Evidence
from .expressions import expressions, latex_of
from .manual import QUOTED, quoted
from .studies import html_of_study
from .typesetting import html_of, inline, sections_of

_TITLE = "The models of ql-dbarrier"


def _read(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _steps() -> dict[str, str]:
    """The Markdown of each derivation, by the name of its module."""
    derived = expressions()
    return sections_of(re.sub(r"{{(\w+)}}", lambda match: latex_of(derived[match[1]]), _read("steps.md")))


def _claim(claim: Claim, verdict: Verdict | None) -> str:
    kind, word = ("", "Not run") if verdict is None else ("passed", "Holds") if verdict.passed else ("failed", "Fails")
    reason = f'<p class="failed">{escape(verdict.reason)}</p>' if verdict and not verdict.passed else ""
    return (
        f'<tr id="{claim.name}"><td class="{kind}">{word}</td>'
        f"<td>{inline(claim.statement)}<small>{claim.name}</small>{reason}</td><td>{escape(claim.label)}</td></tr>"
    )


def _modules(names: Iterable[str], run: Run, steps: dict[str, str]) -> str:
    html = ""
    for name in names:
        title, _, rest = (import_module(f"..{name}", __name__).__doc__ or name).partition("\n")
        html += f"<h3>{escape(title.removesuffix('.').replace('`', ''))}</h3>\n"
        html += html_of(steps.get(name, rest))
        rows = "\n".join(_claim(claim, run.verdicts.get(claim)) for claim in claims(name))
        html += f'<table class="claims">\n{rows}\n</table>\n'
    return html


def _branches(run: Run) -> str:
    if run.coverage is None:
        return ""
    reasons = {"No claim reaches it, and no reason is listed.": run.coverage.unexplained, **run.coverage.explained}
    rows = "\n".join(
        f"<tr><td>{inline(reason)}</td><td>{len(branches)}</td><td><code>"
        f"{'<br>'.join(escape(each) for each in sorted({branch.function for branch in branches}))}</code></td></tr>"
        for reason, branches in reasons.items()
        if branches
    )
    head = "<tr><th>Reason</th><th>Branches</th><th>In</th></tr>"
    return f"<h3>Branches that no claim reaches</h3>\n<p>{run.coverage.summary}</p>\n<table>{head}\n{rows}\n</table>"


def _computed(run: Run, evidence: Evidence) -> dict[str, str]:
    """The HTML that stands for each name in parts.md that is not a passage of the manual."""
    steps, described = _steps(), sections_of(_read("models.md"))
    models = (
        f'<h3 id="{model.anchor}">{escape(model.name)}</h3>\n{html_of(described[model.anchor])}'
        f"{html_of_study(study, model.anchor)}"
        for model, study in evidence.items()
    )
    groups = {"derived": "", "on_the_source": "code", "as_installed": "public"}
    return {"models": "\n".join(models), "branches": _branches(run)} | {
        group: _modules((name for name in MODULES if name.rpartition(".")[0] == package), run, steps)
        for group, package in groups.items()
    }


def page(run: Run, evidence: Evidence) -> str:
    """The document for these verdicts and these studies."""
    computed, contents, body = _computed(run, evidence), "", ""
    for number, (heading, text) in enumerate(sections_of(_read("parts.md")).items(), 1):
        anchor, title = heading.split(": ")
        contents += f'<li><a href="#{anchor}">{title}</a></li>'
        body += f'<h2 id="{anchor}">{number}. {title}</h2>\n'
        for at, piece in enumerate(re.split(r"{{(\w+)}}", text)):
            body += html_of(piece) if at % 2 == 0 else html_of(quoted(piece)) if piece in QUOTED else computed[piece]
    head = summary.verdict(run, evidence), summary.scope(run, evidence), summary.facts(run)
    return framed(_TITLE, _read("style.css"), "\n".join([*head, f'<ol class="contents">{contents}</ol>', body]))

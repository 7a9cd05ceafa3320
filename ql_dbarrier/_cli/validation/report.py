"""A verification as one HTML page that loads nothing else."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.metadata import version

from ..._pages import framed
from .findings import Finding, Findings

_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; margin: 2rem; }
h1 { font-size: 1.5rem; overflow-wrap: anywhere; }
h2 { font-size: 1.15rem; margin-top: 2rem; }
.verdict { border-left: 5px solid; padding: .6rem 1rem; font-weight: 600; }
.passed { border-color: #2e8b57; background: #2e8b5722; }
.failed { border-color: #c0392b; background: #c0392b22; }
dl { display: grid; grid-template-columns: max-content auto; gap: .2rem 1.5rem; }
dt { font-weight: 600; }
dd { margin: 0; overflow-wrap: anywhere; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #8885; text-align: left; white-space: nowrap; }
.off :is(th, td):nth-child(-n+8) { text-align: right; background: #8881; }
.notes td { white-space: normal; }
.unchecked td:first-child { white-space: normal; min-width: 24rem; background: #8881; }
"""


def report_page(findings: Findings, circumstances: Mapping[str, str], notes: Sequence[str]) -> str:
    facts = {
        "Checked": findings.subject,
        "Against": f"{findings.benchmarks}, in ql-dbarrier {version('ql-dbarrier')}",
        "Tolerance": findings.allowed,
        "Largest difference": findings.largest_differences if findings.checked() else "none was measured",
        "Scale": "the largest of spot, strike, the reference value, the rebates and the payoff's amounts: "
        "cash, spot to its power, or 1 for a bull or a bear" + "; times the position's size" * findings.of_positions,
        "Resolution": "the largest difference that passes",
        **circumstances,
        "Run at": f"{datetime.datetime.now(datetime.timezone.utc):%Y-%m-%d %H:%M} UTC",
    }
    unchecked = [[str(each.problem), *each.cells] for each in findings.unchecked]
    header = ["Line", "Measure", "Number", "Benchmark", "Against", "Difference", "Of scale", "Resolution"]
    header += findings.header
    parts = [
        f'<p class="verdict {"passed" if findings.passed else "failed"}">{escape(findings.verdict)}</p>',
        "<dl>" + "".join(f"<dt>{name}</dt><dd>{escape(fact)}</dd>" for name, fact in facts.items()) + "</dl>",
        _section("Notes on reading the book", "notes", ["Note"], [[note] for note in notes]),
        _section("Rows that are off, worst first", "off", header, list(map(_cells, findings.off))),
        _section("Rows that could not be checked", "unchecked", ["Problem", *findings.header], unchecked),
        _section("Rows that pass", "off", header, list(map(_cells, findings.sound))),
    ]
    return framed(f"Verification of {findings.book}", _STYLE, "\n".join(parts))


def _cells(finding: Finding) -> list[str]:
    numbers = repr(finding.value), repr(finding.reference)
    sizes = f"{finding.difference:.4g}", f"{finding.share_of_scale:.2e}", f"{finding.resolution:.3g}"
    return [str(finding.line), finding.measure, *numbers, finding.against, *sizes, *finding.cells]


def _section(title: str, kind: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return ""
    head, body = _row("th", header), "\n".join(_row("td", row) for row in rows)
    table = f'<table class="{kind}">\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>'
    return f'<h2>{title}</h2>\n<div class="scroll">{table}</div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

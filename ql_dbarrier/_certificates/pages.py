"""A certificate as text, and as one HTML page that loads nothing else."""

import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from .._pages import framed
from .provenance import cited, sources_of
from .record import Record

_TITLE = "Certificate of value"
_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; }
.verdict { border-left: 5px solid; padding: .6rem 1rem; font-weight: 600; }
.passed { border-color: #2e8b57; background: #2e8b5722; }
.failed { border-color: #c0392b; background: #c0392b22; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #8884; text-align: left; vertical-align: top; }
td { overflow-wrap: anywhere; min-width: 5rem; }
td:first-child { overflow-wrap: normal; }
tr { break-inside: avoid; }
"""


class _Section(NamedTuple):
    title: str
    preface: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()


def _verdict(record: Record) -> str:
    proved, fast = f"The value is enclosed to {record['digits']} digits", record["fast"]
    if "refused" in fast:
        return f"{proved}. The fast path refuses this trade."
    return f"{proved}. The fast value is {'within' if fast['within_bound'] else 'OUTSIDE'} its error bound."


def _fast_rows(fast: Record) -> list[tuple[str, str]]:
    if "refused" in fast:
        return [("Refused", fast["refused"])]
    return [
        ("Value", repr(fast["value"])),
        ("Distance from the true value, at most", fast["distance"]),
        ("Its own error bound", f"{fast['error_bound']:.2E}"),
        ("Effect of rounding the inputs to floats, at most", fast["input_rounding"]),
    ]


def _sections(record: Record, statements: bool) -> list[_Section]:
    inputs = {**record["inputs"], **record["inputs"].get("model", {}), "model": None}
    model = "Heston's model" if "model" in record["inputs"] else "the model of Black and Scholes"
    columns = ("pays", "weight", "series", "terms", "tail_bound")
    told = 3 if statements else 2
    issue = {**record["versions"], "source SHA-256": record["source_sha256"], "issued": record["issued"]}
    return [
        _Section(
            "Enclosure",
            f"In {model}, with the barriers always watched. Rounded outwards.",
            list(zip(("At least", "At most"), record["enclosure"], strict=True)),
        ),
        _Section("Inputs", "Each is exact.", [(name, str(term)) for name, term in inputs.items() if term is not None]),
        _Section(
            "Series",
            f"The value is the weighted sum of these, in ball arithmetic. S is the spot at expiry. Terms summed: "
            f"{record['terms']}. Those left out come to {record['tail_bound']} at most, which the enclosure includes.",
            [[str(part[name]) for name in columns] for part in record["series"]],
            ("Pays", "Weight", "Series", "Terms", "Tail bound"),
        ),
        _Section("Fast value", f"From price(method={record['method']!r}).", _fast_rows(record["fast"])),
        _Section(
            "Claims that it rests on",
            "They are listed here, not run. To check them against the installed code, run: ql-dbarrier prove",
            [(claim["name"], claim["label"], cited(claim["statement"]))[:told] for claim in record["claims"]],
            ("Claim", "Label", "Statement")[:told],
        ),
        _Section("Sources", "", [(source,) for source in sources_of(record["claims"])]),
        _Section("Issued by", "", [(name, str(fact)) for name, fact in issue.items()]),
    ]


def text_of(record: Record) -> str:
    lines = [_TITLE, _verdict(record)]
    for title, preface, rows, header in _sections(record, statements=False):
        lines += ["", title, *textwrap.wrap(preface, 110, initial_indent="  ", subsequent_indent="  ")]
        table = [header, *rows] if header and rows else rows
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    return "\n".join(lines) + "\n"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"


def html_of(record: Record) -> str:
    body = ""
    for title, preface, rows, header in _sections(record, statements=True):
        table = (_row("th", header) if header and rows else "") + "".join(_row("td", row) for row in rows)
        body += f"<h2>{title}</h2>\n<p>{escape(preface)}</p>\n<table>\n{table}</table>\n"
    outcome = "passed" if record["fast"].get("within_bound") else "failed"
    return framed(_TITLE, _STYLE, f'<p class="verdict {outcome}">{escape(_verdict(record))}</p>\n{body}')

"""A model's study as tables and a plot."""

import io
import math
import re
from html import escape
from itertools import cycle

import matplotlib.style
from matplotlib.figure import Figure

from .evidence.findings import Comparison, Plot, Study
from .typesetting import inline

_STYLE = {
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def _figure(plot: Plot, name: str) -> str:
    with matplotlib.style.context(["default", {**_STYLE, "svg.hashsalt": name}]):  # type: ignore[list-item]
        figure, drawn = Figure((6.4, 2.6), layout="constrained"), io.StringIO()
        axes = figure.subplots()
        for (label, distances), style in zip(plot.lines.items(), cycle(("o-", "s--"))):
            axes.plot(plot.steps, [float(each) or math.nan for each in distances], style, label=label, markersize=4)
        axes.set(xscale="log" if plot.is_logarithmic else "linear", yscale="log")
        axes.set(xlabel=plot.across, ylabel="Distance, in money")
        axes.set_xticks(plot.steps, [f"{step:g}" for step in plot.steps])
        axes.set_xticks([], minor=True)
        axes.xaxis.set_inverted(plot.steps[0] > plot.steps[-1])
        figure.legend(loc="outside upper center", ncols=2)
        figure.savefig(
            drawn, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    # The page gives the colour of the ink. It needs no namespaces, and each of its ids must be its own.
    svg = drawn.getvalue()[drawn.getvalue().index("<svg") :].replace("#000000", "currentColor")
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"|<defs>\s*<style.*?</defs>', "", svg, flags=re.DOTALL)
    return f"<figure>{svg}<figcaption>{inline(plot.caption)}</figcaption></figure>"


def _row(each: Comparison) -> str:
    kind, word = (
        ("partial", "Refused") if each.is_refused else ("failed", "Fails") if each.fails else ("passed", "Holds")
    )
    numbers = (f"{each.ours:.6f}", f"{each.theirs:.6f}", f"{abs(each.ours - each.theirs):.1e}", f"{each.allowed:.1e}")
    cells = "".join(f'<td class="figure">{number.replace("nan", "")}</td>' for number in numbers)
    note = f"<small>{escape(each.note)}</small>" if each.note else ""
    return f'<tr><td>{inline(each.case)}{note}</td>{cells}<td class="{kind}">{word}</td></tr>'


def _table(first: str, other: str, comparisons: list[Comparison]) -> str:
    heads = "".join(f'<th class="figure">{head}</th>' for head in ("Ours", other, "Difference", "Allowed"))
    rows = "\n".join(map(_row, comparisons))
    return f'<div class="scroll"><table class="study"><tr><th>{first}</th>{heads}<th></th></tr>\n{rows}\n</table></div>'


def html_of_study(study: Study | str, name: str) -> str:
    if isinstance(study, str):
        return f'<p class="verdict failed">There are no results, as {escape(study)}</p>'
    return "\n".join(
        [
            f"<h4>Limiting cases</h4>{_table('Case', 'Limit', study.limits)}",
            f"<h4>Convergence</h4>{_figure(study.convergence, name)}",
            f"<h4>Stress results</h4><p>The check is {inline(study.stressed_against)}.</p>",
            _table("Stress", "Check", study.stresses),
            f"<h4>Benchmarks</h4>{_table('Against', 'Theirs', study.benchmarks)}",
        ]
    )

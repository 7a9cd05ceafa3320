"""The report: one page with every table, and the ladder and the buckets drawn."""

import math
from collections.abc import Iterator, Sequence
from html import escape

from ..._pages import framed
from . import charts
from .tables import Line, Section, Table, grid_of

_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 1120px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.25em; margin-top: 2em; border-bottom: 2px solid #1c2430 }
h3 { font-size: 1.05em; margin: 1.5em 0 .4em } a { color: #1f5fa8; margin-right: 1em }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .7em; text-align: left; white-space: nowrap; border-bottom: 1px solid #e3e7ec }
th { vertical-align: top; border-bottom-color: #8792a2 } th small { display: block; font-weight: normal }
.number { text-align: right } small, .note { color: #596577 } .problem { color: #b3261e; font-weight: 600 }
.marked { background: #eef3f9; font-weight: 600 } li { overflow-wrap: anywhere }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(300px, 1fr)); gap: .5em 1em }
svg text { font-size: 10.5px; fill: #596577 } svg .title { font-size: 12.5px; font-weight: 600; fill: #1c2430 }
.grid { stroke: #e3e7ec } .zero { stroke: #8792a2 } .spot { stroke: #8792a2; stroke-dasharray: 3 3 }
polyline { fill: none; stroke: #1f5fa8; stroke-width: 1.6 } circle, .long { fill: #1f5fa8 }
.short, .barrier { fill: #d9772b } @media print { svg, tr { break-inside: avoid } }
"""


def page_of(title: str, sections: Sequence[Section], notes: Sequence[str]) -> str:
    links = [f'<a href="#{at}">{escape(each.title.partition(":")[0])}</a>' for at, each in enumerate(sections)]
    parts = [f"<nav>{''.join(links)}</nav>"] * (len(links) > 1)
    for at, section in enumerate(sections):
        parts.append(f'<h2 id="{at}">{escape(section.title)}</h2>')
        parts += _listed("Problems", section.problems, "problem")
        for table in section.tables:
            parts += [f"<h3>{escape(table.title)}</h3>", *_drawn(table, section), *_tabled(table)]
            parts += [f'<p class="note">{escape(table.note)}</p>'] * bool(table.note)
    return framed(title, _STYLE, "\n".join([*parts, *_listed("Notes", notes, "note")]))


def _listed(title: str, texts: Sequence[str], kind: str) -> list[str]:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return [f'<h3>{title}</h3><ul class="{kind}">{items}</ul>'] if texts else []


def _drawn(table: Table, section: Section) -> Iterator[str]:
    if table.name == "buckets":
        *lines, total = table.lines
        drawn = [
            charts.bars(f"{name.replace('_', ' ')}, {figure.unit}", [line.item for line in lines], _column(lines, name))
            for name, figure in total.figures.items()
        ]
        yield f'<div class="charts">{"".join(drawn)}</div>'
    elif table.name == "ladder":
        spots, middle = _column(table.lines, "spot"), table.lines[len(table.lines) // 2].figures
        levels = [level for each in section.tables if each.name == "barriers" for level in _column(each.lines, "level")]
        drawn = [
            charts.curve(
                f"{name}, {middle[name].unit}", spots, _column(table.lines, name), middle["spot"].value, levels
            )
            for name in ("profit", "delta", "gamma")
        ]
        yield f'<div class="charts">{"".join(drawn)}</div>'
        yield '<p class="note">The dashed line is at spot, and each triangle is at a barrier.</p>'


def _column(lines: Sequence[Line], name: str) -> list[float]:
    return [line.figures[name].value if name in line.figures else math.nan for line in lines]


def _tabled(table: Table) -> Iterator[str]:
    if not table.lines:
        return
    grid = grid_of(table)
    kinds = ["number" * is_number for is_number in grid.is_number]
    head = zip(grid.headings, grid.units, kinds, strict=True)
    yield '<div class="scroll"><table><thead><tr>'
    yield from (f'<th class="{kind}">{escape(name)}<small>{escape(unit)}</small></th>' for name, unit, kind in head)
    yield "</tr></thead><tbody>"
    for row in grid.rows:
        leaves_out = grid.headings[-1].startswith("rows") and row[-1] != "0"
        marked = ' class="marked"' * ((table.name, row[0]) in (("buckets", "total"), ("ladder", "0%")))
        cells = zip(row, [*kinds[:-1], kinds[-1] + " problem" * leaves_out], strict=True)
        yield f"<tr{marked}>" + "".join(f'<td class="{kind}">{escape(cell)}</td>' for cell, kind in cells) + "</tr>"
    yield "</tbody></table></div>"

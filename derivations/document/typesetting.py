"""Markdown and LaTeX as HTML with MathML, which a browser sets without loading anything."""

import re
from html import escape

from latex2mathml.converter import convert
from markdown_it import MarkdownIt

_MATHS = re.compile(r"```math\n(.*?)```|`[^`]*`|\$([^$]+)\$", re.DOTALL)


def _equation(latex: str) -> str:
    latex = re.sub(r"\\(exp|sin|cos|ln)", r"\\, \g<0>", latex)  # MathML puts no space before a function's name.
    return f'<div class="equation">{convert(latex, display="block")}</div>'


def html_of(markdown: str) -> str:
    formulas: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if not match.lastindex:
            return match[0]
        formulas.append(_equation(match[1]) if match[1] else convert(match[2]))
        return f"<!--{len(formulas) - 1}-->\n" if match[1] else f"<i><!--{len(formulas) - 1}--></i>"

    html = MarkdownIt().enable("table").render(_MATHS.sub(set_aside, markdown))
    html = re.sub(r"\d[\d.]*e-\d+", r'<span class="number">\g<0></span>', html)
    html = html.replace("<table>", '<div class="scroll"><table>').replace("</table>", "</table></div>")
    return re.sub(r"(?:<i>)?<!--(\d+)-->(?:</i>)?", lambda match: formulas[int(match[1])], html)


def inline(text: str) -> str:
    """Plain text, but for code between backticks."""
    return "".join(f"<code>{part}</code>" if at % 2 else part for at, part in enumerate(escape(text).split("`")))


def sections_of(markdown: str) -> dict[str, str]:
    """The text under each heading of the second level."""
    return dict(section.split("\n", 1) for section in markdown.split("\n## ")[1:])

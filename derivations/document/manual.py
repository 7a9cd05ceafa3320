"""What the model document takes from the manual. A page is found by its file's name, in whichever folder it is."""

import re
from pathlib import Path

from .typesetting import sections_of

# Each passage, by the name that parts.md gives it in double braces, as a page and its sections.
QUOTED = {
    "not_proved": ("proofs", "What is not proved"),
    "labels": ("proofs", "Labels"),
    "to_the_code": ("proofs", "From the proofs to the code"),
    "slips": ("proofs", "Slips that the claims catch"),
    "contracts": ("contracts", "What is paid at expiry", "What a touch does", "When the barriers are looked at"),
    "problem": ("mathematics", "Assumptions", "The problem"),
    "sources": ("mathematics", "Sources"),
    "limits": ("limits", "Scale", "The supported range", "Refusals"),
    "accuracy": ("performance", "Accuracy"),
    "errata": ("errata", "Vector Risk", "Chapter 15", "Pelsser"),
}
# Where a link to each page leads: to the part of the document that quotes it, or that covers its subject.
ANCHORS = {
    "approximations": "approximations",
    "contracts": "contracts",
    "engines": "dates",
    "errata": "errata",
    "heston": "heston",
    "high-precision": "checks",
    "limits": "limits",
    "mathematics": "derivations",
    "performance": "published",
    "proofs": "code",
    "smile": "local",
}
# Links to these pages name them by a title that the document does not have.
_CALLED = {"engines": "the section on dates"}
_LINK = re.compile(r"\[([^]]+)\]\(([^)#]*)[^)]*\)")


def _page(name: str) -> str:
    package = Path(__file__).parents[1]
    folder = package / "docs" if (package / "docs").is_dir() else package.parent / "docs"
    if len(found := list(folder.rglob(f"{name}.md"))) != 1:
        raise LookupError(f"the manual has {len(found)} pages called {name}.md")
    return found[0].read_text(encoding="utf-8")


def as_written(passage: str) -> str:
    """Its Markdown, less examples and pictures. Where it has several sections, each keeps its heading."""
    page, *headings = QUOTED[passage]
    sections = sections_of(_page(page))
    if missing := [heading for heading in headings if heading not in sections]:
        raise LookupError(f"{page}.md has no section {missing[0]!r}")
    text = "\n".join(f"## {heading}\n" * (len(headings) > 1) + sections[heading] for heading in headings)
    text = re.sub(r"^!\[.*\n\n(.+\n)+", "", text, flags=re.MULTILINE)  # with the caption that follows
    return re.sub(r"^(?=##)", "#", re.sub(r"```python\n.*?```", "", text, flags=re.DOTALL), flags=re.MULTILINE)


def pages_cited(passage: str) -> set[str]:
    return {Path(link[2]).stem or QUOTED[passage][0] for link in _LINK.finditer(as_written(passage))}


def quoted(passage: str) -> str:
    """With each link leading to a part of the document."""

    def within(link: re.Match[str]) -> str:
        page = Path(link[2]).stem or QUOTED[passage][0]
        words = _CALLED.get(page, link[1].removesuffix(".md"))
        return f"[{words}](#{ANCHORS[page]})" if page in ANCHORS else words

    return _LINK.sub(within, as_written(passage))

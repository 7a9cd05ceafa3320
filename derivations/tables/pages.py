"""Keeps the marked tables of the manual in step with the code."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import approximations, published

PAGES = [Path(__file__).parents[2] / "docs" / "methods" / f"{name}.md" for name in ("errata", "approximations")]
TABLES: dict[str, Callable[[], str]] = {
    **{name: partial(published.table, name) for name in published.NAMES},
    "haug": approximations.haug,
    "shift": approximations.shift,
}
MARKED = re.compile(r"<!-- table (\S+) -->\n.*?<!-- end -->", re.DOTALL)


def refreshed(text: str) -> str:
    return MARKED.sub(lambda match: f"<!-- table {match[1]} -->\n\n{TABLES[match[1]]()}\n\n<!-- end -->", text)

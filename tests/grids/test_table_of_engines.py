"""The manual's table of what each engine prices, against the table of routes."""

import re
from pathlib import Path

from ql_dbarrier._routes import ROUTES

TERMS_OF_HEADING = {
    "Curved barriers": {"lower_growth", "upper_growth"},
    "Cash dividends": {"cash_dividends"},
    "Early exercise": {"early_exercise"},
}


def test_the_manual_says_what_the_routes_honour():
    page = (Path(__file__).parents[2] / "docs" / "guide" / "choosing-an-engine.md").read_text(encoding="utf-8")
    table = page.partition("<!-- routes -->\n")[2].partition("\n\n")[0]
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    terms = [TERMS_OF_HEADING.get(heading, {heading.strip("`")}) for heading in headings[1:]]
    stated = {
        name: set().union(*(each for each, cell in zip(terms, cells, strict=True) if cell))
        for names, *cells in rows
        for name in re.findall("`(.*?)`", names)
    }
    routed = {}
    for route in ROUTES:
        routed.setdefault(route.engine or "price", set()).update(route.honours.split())
    routed["QuantoEngine"] = routed["AnalyticEngine"]  # it takes the same routes
    assert stated == routed

"""Each statement of docs/methods/errata.md about a table or a listing. Those about formulas are claims."""

import math

import mpmath
import pytest

import ql_dbarrier as dbl
from derivations import misprints
from derivations.sources import chapter
from derivations.sources.notation import Misprint
from derivations.tables import pages, published
from derivations.tables.published import cells
from ql_dbarrier import reference


def wrong(name):
    return [cell for cell in cells(name) if cell.is_wrong]


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_the_pages_tables_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert pages.refreshed(text) == text, "run python -m derivations.tables"


def test_every_table_is_on_a_page():
    shown = [name for page in pages.PAGES for name in pages.MARKED.findall(page.read_text(encoding="utf-8"))]
    assert sorted(shown) == sorted(pages.TABLES)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["1", "2", "15.1", "15.2", "15.3", "15.4", "15.6"])
def test_the_recomputed_values_are_the_references(name):
    for cell in cells(name):
        assert cell.value == pytest.approx(float(reference.price(**cell.trade, digits=12)), abs=1e-9)


def test_how_many_cells_are_wrong():
    counts = {name: len(wrong(name)) for name in published.NAMES}
    assert counts == {"1": 16, "2": 14, "15.1": 0, "15.2": 0, "15.3": 47, "15.4": 49, "15.5": 5, "15.6": 11, "15.7": 5}


def test_only_pelssers_finite_differences_are_wrong():
    off = wrong("1") + wrong("2")
    assert all(cell.column.startswith("FD") for cell in off)
    assert round(max(abs(float(cell.printed) - cell.value) for cell in off), 2) == 0.61


@pytest.mark.slow
@pytest.mark.parametrize(("name", "explained"), [("15.3", 43), ("15.4", 45)])
def test_the_wrong_growth_rate_explains_all_but_four_wrong_puts(name, explained):
    term = chapter.put(Misprint.PUT_LIMIT)

    def as_printed(trade):
        with mpmath.workdps(40):
            knock_out = float(misprints.series(term, **trade))
        vanilla = dbl.price(**trade | {"lower": 0, "upper": math.inf, "knock": "out"})
        return knock_out if trade["knock"] == "out" else vanilla - knock_out

    others = [cell for cell in wrong(name) if not cell.matches(as_printed(cell.trade))]
    assert all(cell.trade["upper_growth"] for cell in wrong(name))
    assert (len(wrong(name)) - len(others), len(others)) == (explained, 4)
    assert {cell.trade["vol"] for cell in others} == {0.15}


def test_the_wrong_cells_of_haugs_table_are_at_the_lowest_volatility():
    assert {cell.trade["vol"] for cell in wrong("15.5")} == {0.1}


def test_table_15_6_repeats_15_5_and_should_repeat_15_2():
    assert [cell.printed for cell in cells("15.6")] == [cell.printed for cell in cells("15.5")]
    assert all(printed.matches(cell.value) for printed, cell in zip(cells("15.2"), cells("15.6"), strict=False))


def test_haugs_approximation_is_never_low_in_table_15_7():
    assert min(cell.value for cell in cells("15.7")) > -1e-12


def test_the_tables_do_not_use_the_listings_carry():
    def listed_carry(rate, dividend):
        return 0.0 if dividend == 0 else rate - dividend if dividend != rate else rate

    def price(trade, dividend):
        return dbl.price(**trade, dividend=trade["rate"] - listed_carry(trade["rate"], dividend))

    live = [cell for cell in cells("15.1") if cell.printed and cell.value > 0.1]
    assert not any(cell.matches(price(cell.trade, dividend=0.0)) for cell in live)
    assert all(cell.matches(price(cell.trade, dividend=0.05)) for cell in live)


def test_the_figures_quoted_for_rule_36():
    with mpmath.workdps(100):
        terms, value = misprints.by_rule_36("1e-10", **misprints.LOW_VOLATILITY_CALL)
    assert (terms, f"{float(value):.1e}") == (36, "-8.8e+16")
    assert round(float(reference.price(**misprints.LOW_VOLATILITY_CALL, digits=10)), 4) == 9.5163

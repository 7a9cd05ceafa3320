"""xlsx and Parquet, in and out."""

import datetime
import re
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.cli.running import TRADE, book, on_book, refused, run, worth

NAMES, CELLS = list(TRADE), list(TRADE.values())


def workbook(*rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


def priced(made, options=""):
    made.save("book.xlsx")
    return run(f"price book.xlsx {options}")


def test_a_workbook_with_a_title_gaps_dates_and_text_numbers():
    dated = (TRADE | {"expiry": datetime.datetime(2027, 3, 4), "upper": 120.125, "rate": "0,05"}).values()
    made = workbook(["Title"], [], NAMES, CELLS, [], list(dated), [-1, *CELLS[1:]])
    result = priced(made, "--date 2027-01-15")
    assert result.values == [worth(), worth(expiry=48 / 365, upper=120.125), None]
    assert result.problems[2].startswith("row 7: spot")


def test_formats_that_carry_meaning():
    made = workbook([*NAMES, "id"], [*CELLS, 7], [100, 100, 0.8, *CELLS[3:]])
    for cell, number_format in (("G2", "0%"), ("H2", "000"), ("C3", "0.0%")):
        made.active[cell].number_format = number_format
    result = priced(made)
    assert (result.values, result.rows[0]["id"]) == ([worth(), None], "007")
    assert "percentage" in result.problems[1]
    priced(made, "-o out.xlsx")
    kept = openpyxl.load_workbook("out.xlsx").active
    assert [(kept[cell].value, kept[cell].number_format) for cell in ("G2", "H2")] == [(0.2, "0%"), (7, "000")]


def test_a_formula_without_a_result_is_not_an_empty_cell():
    made = workbook([*NAMES, "rebate"], [*CELLS, None], [*CELLS, "=1+1"])
    made.active["H2"].number_format = "0.00"
    result = priced(made)
    assert result.values == [worth(), None]
    assert "=1+1" in result.problems[1]


def test_a_merged_cell_holds_for_each_of_its_rows():
    made = workbook([*NAMES, "payoff"], [*CELLS, "put"], CELLS, CELLS)
    made.active.merge_cells("H2:H3")
    assert priced(made).values == [worth(payoff="put"), worth(payoff="put"), worth()]


def test_the_sheet_is_found_or_asked_for():
    made = workbook(["About"], ["spot", "is the price now"])
    for title, vol in (("Monday", 0.2), ("Tuesday", 0.3)):
        sheet = made.create_sheet(title)
        sheet.append(NAMES)
        sheet.append([*CELLS[:-1], vol])
    assert refused(priced(made), "'Monday', 'Tuesday'", "--sheet")
    assert refused(priced(made, "--sheet Friday"), "'Friday'", "'Monday'")
    assert priced(made, "--sheet tuesday").values == [worth(vol=0.3)]
    del made["Tuesday"]
    assert priced(made).values == [worth()]


def test_text_stays_text_in_a_workbook_and_values_keep_every_digit():
    texts = ["007", "=1+1", "#N/A", "1e5", "2027-02-30", "12345678901234567890"]
    content = book(*({"=id": text, "spot": 90 + at} for at, text in enumerate(texts)), {"=id": "bell\a"})
    values = on_book(content).values
    assert on_book(content, "-o out.xlsx").status == 0
    header, *rows = openpyxl.load_workbook("out.xlsx").active.rows
    assert [(row[7].value, row[7].data_type) for row in [header, *rows[:-1]]] == [(t, "s") for t in ["=id", *texts]]
    assert [row[8].value for row in rows] == values
    assert [cell.value for cell in rows[-1][:7]] == CELLS


def test_parquet_keeps_its_types():
    columns = {name: [cell] * 2 for name, cell in TRADE.items()} | {
        "upper": [Decimal("120.125")] * 2,
        "expiry": [datetime.date(2027, 3, 4), None],
        "rebate": pa.array([None, 1.0], pa.float32()),
        "payoff": pa.array(["put", "call"]).dictionary_encode(),
        "out_after_in": [False, True],
        "id": [2**60, 1],
        "tags": [["a"], []],
    }
    table = pa.table(columns)
    pq.write_table(table, "book.parquet")
    for output in ("out.parquet", "out.json", "out.csv", "out.xlsx"):
        assert run(f"price book.parquet --date 2027-01-15 -o {output}").status == 1
    written = pq.read_table("out.parquet")
    assert written.select(list(columns)).equals(table)
    assert written["value"].to_pylist() == [worth(upper=120.125, expiry=48 / 365, payoff="put"), None]
    assert written["problem"].to_pylist() == [None, "row 2: expiry is empty"]
    assert openpyxl.load_workbook("out.xlsx").active["K2"].value == str(2**60)


@pytest.mark.parametrize(("module", "extra"), [("openpyxl", "xlsx"), ("pyarrow.parquet", "parquet")])
def test_a_missing_library_names_its_extra(monkeypatch, tmp_path, module, extra):
    on_book(book({}), f"-o given.{extra}")
    monkeypatch.setitem(sys.modules, module, None)
    assert refused(run(f"price given.{extra}"), f"ql-dbarrier[{extra}]")
    assert refused(on_book(book({}), f"-o out.{extra}"), f"ql-dbarrier[{extra}]")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book.csv", f"given.{extra}"]


def test_plain_numbers_and_dates_that_pass_through_are_typed_in_a_workbook():
    cells = {"42": 42, "-1.25": -1.25, "1.50": 1.5, "2027-03-04": datetime.datetime(2027, 3, 4)}
    on_book(book(*({"note": cell} for cell in cells)), "-o out.xlsx")
    _, *rows = openpyxl.load_workbook("out.xlsx").active.values
    assert [row[7] for row in rows] == list(cells.values())


@pytest.mark.parametrize(("number", "shown"), [(0.25, '0.00"%"'), (0.25, r"0.00\%"), (0.0025, "0.00%"), (25, '0" bp"')])
def test_a_cell_is_read_as_it_is_shown(number, shown):
    workbook = openpyxl.Workbook()
    workbook.active.append(list(TRADE))
    workbook.active.append(list((TRADE | {"rate": number}).values()))
    workbook.active["F2"].number_format = shown
    workbook.save("book.xlsx")
    assert run("price book.xlsx").values == [worth(rate=0.0025)]


@pytest.mark.parametrize(("is_stale", "saved", "is_read"), [(True, 0, False), (True, 2, True), (False, 0, True)])
def test_a_zero_saved_for_a_formula_that_awaits_calculation_is_no_result(is_stale, saved, is_read):
    """This is how XlsxWriter saves a formula."""
    made = workbook([*NAMES, "rebate"], [*CELLS, "=1+1"], [*CELLS, 0])
    made.calculation.fullCalcOnLoad = is_stale or None
    made.save("made.xlsx")
    with zipfile.ZipFile("made.xlsx") as old, zipfile.ZipFile("book.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>%d</v>" % saved, old.read(name)))
    assert run("price book.xlsx").values == [worth(rebate=saved) if is_read else None, worth()]


def test_a_bare_count_of_days_in_a_workbook_that_counts_from_1904():
    made = workbook(
        NAMES, list((TRADE | {"expiry": (datetime.date(2027, 3, 4) - datetime.date(1904, 1, 1)).days}).values())
    )
    made.epoch = datetime.datetime(1904, 1, 1)
    priced(made, "--date 2027-01-15 -o out.xlsx")
    assert [run(f"price {name}.xlsx --date 2027-01-15").values for name in ("book", "out")] == [
        [worth(expiry=48 / 365)]
    ] * 2


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_parquet_duration_is_a_length_of_time(unit):
    lives = pa.array([datetime.timedelta(73), datetime.timedelta(0.5), None], pa.duration(unit))
    pq.write_table(pa.table({name: [cell] * 3 for name, cell in TRADE.items()} | {"expiry": lives}), "book.parquet")
    assert run("price book.parquet").values == [worth(expiry=0.2), worth(expiry=0.5 / 365), None]

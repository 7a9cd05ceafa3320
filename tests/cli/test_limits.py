"""No row is lost: a book beyond the limits is refused, and within them every row comes out."""

import random
import zipfile
from pathlib import Path

import openpyxl
import pytest

from ql_dbarrier._books.files import delimited
from ql_dbarrier._books.files.book import MOST_COLUMNS
from tests.cli.running import HEADER, ROW, TRADE, on_book, refused, run, worth


@pytest.mark.parametrize("command", ["price", "verify"])
@pytest.mark.parametrize("rows_before", [0, 300])
def test_a_line_that_is_too_long_is_refused(command, rows_before):
    content = f"{HEADER},note\n" + f"{ROW},a\n" * rows_before + f"{ROW},{'x' * 4_200_000}\n{ROW},b\n"
    assert refused(on_book(content, "-o out.csv", command), f"line {rows_before + 2} ", "2,000,000")
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("content", [f"{HEADER}{{}}\n{ROW}\n", f"{HEADER}\n" + f"{ROW}\n" * 300 + f"{ROW}{{}}\n"])
def test_too_many_columns_are_refused(content):
    assert refused(on_book(content.format("," * MOST_COLUMNS), "-o out.csv"), "16,384 columns")


@pytest.mark.slow
def test_every_row_comes_out_of_a_damaged_book(small_blocks, monkeypatch):
    monkeypatch.setattr(delimited, "LONGEST_LINE", 150)
    rng, finished = random.Random(0), 0
    for _ in range(60):
        notes = ["".join(rng.choices(['"', ",", "a", " ", "\0", "x" * 70], k=rng.randrange(3))) for _ in range(6)]
        result = on_book(f"id,{HEADER},note\n" + "".join(f"T{at},{ROW},{note}\n" for at, note in enumerate(notes)))
        if result.status == 0:
            finished += 1
            assert [row["id"] for row in result.rows] == [f"T{at}" for at in range(6)]
        elif result.status == 1:
            assert all(f"T{at}," in result.out for at in range(6))
    assert finished > 3


def test_rows_between_two_stray_quotes_are_missed_aloud():
    result = on_book(f'{HEADER},note\n{ROW},"a\n{ROW},b\n{ROW},c"\n{ROW},d\n')
    assert (result.values, "down to line 4" in result.problems[0]) == ([None, worth()], True)


def test_a_stray_cell_far_away_is_named_briefly():
    workbook = openpyxl.Workbook()
    for row in (list(TRADE), list(TRADE.values())):
        workbook.active.append(row)
    workbook.active["XFD50"] = "x"
    workbook.save("book.xlsx")
    result = run("price book.xlsx")
    assert (result.values[0], "XFD50" in result.err, len(result.err) < 300) == (worth(), True, True)


def test_an_ods_file_is_refused_by_name():
    with zipfile.ZipFile("book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    assert refused(run("price -", Path("book.ods").read_bytes()), ".ods", "xlsx or CSV")

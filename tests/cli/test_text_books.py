"""Encodings, delimiters and the shapes of rows."""

import gzip

import pytest

from ql_dbarrier._books.files import delimited
from tests.cli.running import EXAMPLE, HEADER, ROW, book, on_book, refused, rows_of, run, worth

NAMED = book({"id": "Société €"}, {"id": "007", "payoff": "put"})


def test_the_example_book_keeps_its_rows_and_gains_values():
    result, given = run(f"price {EXAMPLE}"), rows_of(EXAMPLE.read_text())
    assert (result.status, result.err) == (0, "")
    assert list(result.rows[0]) == [*given[0], "value", "problem"]
    for row, priced in zip(given, result.rows, strict=True):
        assert row.items() <= priced.items()
        terms = {name: cell if cell.isalpha() else float(cell) for name, cell in row.items() if name != "id"}
        assert float(priced["value"]) == worth(**terms)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    result = on_book(NAMED.replace("\n", line_end).encode(encoding))
    assert result.values == [worth(), worth(payoff="put")]
    assert [row["id"] for row in result.rows] == ["Société €", "007"]
    assert ("--encoding" in result.err) == (encoding == "cp1252")


@pytest.mark.slow
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_blocks_may_end_anywhere(monkeypatch, line_end):
    notes = ["é", f"one{line_end}two", "", "last"]
    lines = [f"{HEADER},note", *(f'{ROW},"{note}"' for note in notes), f"-{ROW},bad"]
    for size in range(25, 75):
        monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", size)
        result = on_book(line_end.join(lines))
        assert [row["note"] for row in result.rows] == [*notes, "bad"]
        assert result.values == [*[worth()] * 4, None]
        assert result.problems[-1].startswith("line 7: spot")


def test_a_code_page_that_shows_late():
    result = on_book(book(*[{"id": "a"}] * 3000, {"id": "é"}).encode("cp1252"))
    assert result.rows[-1]["id"] == "é"
    assert "line 3002" in result.err


def test_a_named_encoding_is_used_and_held_to():
    content = book({"id": "Łódź"}).encode("cp1250")
    assert on_book(content, "--encoding cp1250").rows[0]["id"] == "Łódź"
    assert refused(on_book(content, "--encoding utf-8"), "line 2", "--encoding")


@pytest.mark.parametrize(("delimiter", "options"), [("\t", ""), (";", ""), ("|", ""), (":", "--delimiter :")])
def test_delimiters(delimiter, options):
    assert on_book(book({"note": "a, b"}, delimiter=delimiter), options).values == [worth()]


@pytest.mark.parametrize(
    "above", ["Book of 3 May\n\n", "sep=,\n", '12" pipes\n', '"Open quote\n', "Spot,100,Rate,5%,Vol,20%\n", ",,,,\n"]
)
def test_text_above_the_header(above):
    assert on_book(f"{above}{HEADER}\n{ROW}\n").values == [worth()]


@pytest.mark.parametrize("above", ["Dividend,3%\n", "Spot,Vol,Rate\n90,0.3,0.01\n\n"])
def test_cells_above_the_header_are_mentioned(above):
    result = on_book(f"{above}{HEADER}\n{ROW}\n")
    assert result.values == [worth()]
    assert "nothing above it is used" in result.err


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}\n\n{ROW}\n,,,,,,\n  \n,,\n",
        f"{HEADER}\n{ROW}",
        f"{HEADER}\n{ROW}\n\x1a",
        f"{HEADER}\n{ROW},\n",
        f"{HEADER},\n{ROW}\n",
        f",{HEADER},,\n,{ROW},,\n",
        f'{HEADER},note\n{ROW}, "a, b"\n'.replace(",1", ", 1"),
        f"{HEADER}\n{ROW}\n".replace("lower", '"Lower\nbarrier"'),
    ],
)
def test_untidy_rows(content):
    result = on_book(content, "--ignore note" * ("note" in content))
    assert (result.status, result.values, result.err) == (0, [worth()], "")


def test_standard_input():
    assert run("price -", NAMED.encode("utf-16")).values == [worth(), worth(payoff="put")]


@pytest.mark.parametrize("options", ["", "--threads 1"])
def test_lines_are_counted_through_titles_gaps_and_cells_of_several_lines(small_blocks, options):
    note = "one\n" * 60 + 'and "two"'
    result = on_book(
        "Title\n\n" + book({"note": note}, {"vol": -1}, *[{}] * 9, {"spot": "abc"}) + f"\n{ROW},\n", options
    )
    assert result.status == 1
    assert result.rows[0]["note"] == note
    assert result.values == [worth(), None, *[worth()] * 9, None, worth()]
    assert result.problems[1].startswith("line 65: vol")
    assert result.problems[11] == "line 75: spot must be a number, got 'abc'"
    assert "2 of 13 rows" in result.err


@pytest.mark.parametrize("place", [0, 1, 2])
def test_an_unclosed_quote_costs_only_its_own_row(place):
    notes = ['"open' if row == place else "fine" for row in range(3)]
    result = on_book(f"{HEADER},note\n" + "".join(f"{ROW},{note}\n" for note in notes))
    assert result.values == [None if row == place else worth() for row in range(3)]
    assert "quote" in result.problems[place]


@pytest.mark.parametrize("last", ["kept", ""])
def test_an_unquoted_comma_does_not_shift_cells(last):
    result = on_book(f"{HEADER},note\n{ROW},a\n1,{ROW},{last}\n")
    assert result.values == [worth(), None]
    assert f"line 3: the row has 9 cells and the header 8; left over: {last!r}" in result.problems[1]


def test_a_short_row_takes_defaults_and_is_mentioned():
    result = on_book(f"{HEADER},rebate\n{ROW}\n100,100\n")
    assert result.values == [worth(), None]
    assert "line 2 has 7 cells" in result.err


def test_a_second_header_in_another_order_stops_the_run():
    result = on_book(book({}) + book({}).replace("rate,vol", "vol,rate"), "-o out.csv")
    assert refused(result, "line 3", "second header")


@pytest.mark.parametrize("cells", [{"rate": "T"}, {"strike": "x", "vol": "x"}, {"strike": "spot", "vol": "?"}])
def test_a_stray_name_of_a_term_costs_only_its_own_row(cells):
    assert on_book(book(cells, {})).values == [None, worth()]


def test_a_row_of_totals_is_not_a_trade():
    content = f"id,{HEADER}\nA,{ROW}\nTotal,{ROW}\n"
    result = on_book(content)
    assert (result.status, result.values, "totals" in result.err) == (0, [worth(), None], True)
    assert on_book(content, "--as-written").values == [worth()] * 2


def test_a_header_alone():
    assert on_book(HEADER)[:2] == (0, f"{HEADER},value,problem\n")


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"", "empty"),
        (ROW, "no header"),
        (bytes(range(256)), "no header"),
        (gzip.compress(b"", mtime=0), "compressed"),
        (b"\xd0\xcf\x11\xe0....", ".xls"),
        (b"PK\x03\x04....", "xlsx"),
        (b"PAR1....", "Parquet"),
        (NAMED.encode("utf-16")[:-1], "utf-16"),
    ],
)
def test_files_that_are_no_book(content, word):
    assert refused(on_book(content), "book.csv", word)

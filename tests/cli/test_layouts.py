"""Layouts: reading by one, drafting one, and what a bad one is told."""

from pathlib import Path

import pytest

from tests.cli.running import EXAMPLE, book, exact, on_book, refused, run, worth

STORED = Path(__file__).parents[1] / "books" / "stored"


def by_layout(content, layout, options="", command="price"):
    Path("layout.toml").write_text(layout, "utf-8")
    return on_book(content, f"--layout layout.toml {options}", command)


def test_a_stored_layout_of_version_1():
    result = run(f"price {STORED / 'book-1.csv'} --layout {STORED / 'layout-1.toml'}")
    changes = [{}, {"payoff": "put", "upper": float("inf")}, {"knock": "kiko", "out_after_in": True}]
    values = [exact(expiry=182 / 365, dividend=0.02, **change) for change in changes]
    sizes = [float(row["position_value"]) / value for row, value in zip(result.rows, values, strict=False)]
    assert (sizes, result.values[3:]) == (pytest.approx([1e6, -2500, 1000], rel=1e-11), [None] * 3)
    assert all(
        word in problem
        for word, problem in zip(("cancelled", "Schwebend", "Zertifikat"), result.problems[3:], strict=True)
    )


@pytest.mark.parametrize("command", ["price", "verify"])
def test_a_column_must_be_a_term_or_ignored(command):
    content = book({"Qty": 5, "Observation": "Tokyo"})
    assert refused(by_layout(content, "version = 1", command=command), "'Qty', 'Observation'")
    result = by_layout(content, 'version = 1\nignore = ["Qty", "observation", "Absent"]', command=command)
    assert (result.status, result.err) == (0, "")


def test_a_column_that_the_layout_reads_must_be_there():
    assert refused(by_layout(book({}), 'version = 1\n[columns]\nArt = "payoff"'), "no column 'Art'")


def test_the_order_of_a_date_is_not_guessed():
    content = book({"expiry": "03/04/2027"}, {"expiry": "25/03/2027"})
    assert by_layout(content, "version = 1", "--date 2027-01-15").values == [None, worth(expiry=69 / 365)]


def test_a_flag_comes_before_a_constant_and_a_priced_book_is_read_again():
    layout = 'version = 1\n[constants]\nvol = "10%"'
    by_layout(book({"vol": None}), layout, "--explain -o priced.csv")
    assert run("price priced.csv --layout layout.toml --vol 0.2").values == [worth()]


@pytest.mark.parametrize(
    ("lines", "word"),
    [
        ('[columns]\nArt = "payof"', "must be one of"),
        ("[columns]\nArt = payoff", "TOML"),
        ('[colums]\nArt = "payoff"', "[columns]"),
        ('[words.payoff]\nKauf = "cal"', "payoff must be"),
        ('[words.richtung]\nKauf = "buy"', "must be one of"),
        ('[words.status]\nOffen = "offen"', "no status"),
        ('[units]\nspot = "%"', "no unit"),
        ('[units]\nexpiry = "business days"', "no unit"),
        ('[constants]\nvol = "high"', "must be a number"),
        ('[constants]\nmonitoring = "often"', "monitoring"),
        ('\ndate_order = "dym"', "dmy"),
        ('\nday_count = "BUS/252"', "ACT/360"),
        ('\nignore = "Nr"', "a list"),
    ],
)
def test_a_bad_layout_names_its_line(lines, word):
    assert refused(by_layout(book({}), f"version = 1\n{lines}\n"), "layout.toml", "line 3", word)


@pytest.mark.parametrize("layout", ["", "version = 2", 'version = "1"'])
def test_a_layout_states_its_version(layout):
    assert refused(by_layout(book({}), layout), "version = 1")


@pytest.mark.parametrize("name", ["book.csv", "blotter.csv"])
def test_a_draft_reads_the_book_as_the_guesses_do(name):
    content = EXAMPLE.with_name(name).read_text()
    assert by_layout(content, on_book(content, command="layout").out).out == on_book(content).out


def test_a_draft_marks_its_doubts_and_leaves_a_stop_standing():
    content = book({"Call/Put": "Kaufoption", "Obs Mode": 2, 'Say "\u202e"': "", "Qty": 5})
    draft = on_book(content, command="layout").out
    marked = [line for line in draft.splitlines() if "DOUBT" in line]
    assert all(any(word in line for line in marked) for word in ('"Kaufoption"', '"Qty"'))
    draft = on_book(content := content.replace("Kaufoption", "Call"), command="layout").out
    assert '# "Obs Mode" = ""  # DOUBT' in draft
    assert refused(by_layout(content, draft), "'Obs Mode'")
    assert by_layout(content, draft, "--ignore 'Obs Mode'").values == [worth()]


def test_a_book_in_any_language_gets_a_draft():
    result = on_book("Отчёт\nЦена;Страйк;Срок\n100;100;0,5\n", command="layout")
    assert (result.status, '"Страйк",' in result.out, "no column gives spot" in result.out) == (0, True, True)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ('ignore = [\n"Nr",\n]\ndate = "41/01/2027"', ["line 5", "date"]),
        ('[columns]\n# Kurs\nKurs = "spot"', ["line 4", "no column 'Kurs'"]),
        ('[columns]\nrate = "vol"\nvol = "vol"', ["line 4", "'rate' gives this term already"]),
        ("[constants]\nspot = 1", ["line 3", "drop the constant"]),
    ],
)
def test_an_entry_that_does_not_fit_the_book_or_the_others_names_its_line(entries, words, tmp_path):
    (tmp_path / "desk.toml").write_text(f"version = 1\n{entries}\n")
    assert refused(on_book(book({}), "--layout desk.toml"), "desk.toml", *words)

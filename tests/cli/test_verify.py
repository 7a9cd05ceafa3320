import hashlib
import json
import signal
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import pytest

from ql_dbarrier import reference
from ql_dbarrier._cli.validation import verification
from tests.cli.running import EXAMPLE, HEADER, book, exact, on_book, refused, rows_of, run, worth


def verified(content, options=""):
    return on_book(content, options, command="verify")


def off_by(*errors):
    return book(*({"id": f"T{at}", "npv": exact() + error} for at, error in enumerate(errors)))


def test_our_prices_pass():
    result = run(f"verify {EXAMPLE}")
    assert result.status == 0
    assert "0 of 8 rows off by more than 1e-12 of scale" in result.out


def test_a_fault_in_our_prices_would_be_found(monkeypatch):
    priced = verification.priced
    monkeypatch.setattr(verification, "priced", lambda trades, greeks: {"value": priced(trades)["value"] + 1e-9})
    assert verified(book({})).status == 1


def test_an_interrupt_that_a_library_swallows_still_stops_the_run(monkeypatch):
    price = reference.price

    def swallowing(**terms):
        with suppress(BaseException):
            signal.raise_signal(signal.SIGTERM)
        return price(**terms)

    monkeypatch.setattr(reference, "price", swallowing)
    assert verified(book({}, {})) == (143, "", "Interrupted.\n")


def test_an_approximation_is_held_against_the_exact_value():
    result = verified(book({"method": "haug", "expiry": 5}), "--format csv")
    assert (result.status, float(result.rows[0]["reference"])) == (1, worth(expiry=5))


def test_rows_that_are_off_come_worst_first():
    result = verified(off_by(0.01, 0, -3, 0.5), "--column NPV --format csv")
    assert result.status == 1
    assert [(row["id"], row["line"]) for row in result.rows] == [("T2", "4"), ("T3", "5"), ("T0", "2")]
    assert [float(row["difference"]) for row in result.rows] == pytest.approx([-3, 0.5, 0.01])
    assert "3 of 4 rows off" in result.err
    table = verified(off_by(0.01, 0, -3, 0.5), "--column npv").out
    assert table.index("T2") < table.index("T3") < table.index("T0")
    assert "T1" not in table


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("--tolerance 0.011", 0),
        ("--tolerance 0.009", 1),
        ("--tolerance 0", 1),
        ("--relative-tolerance 1.1e-4", 0),
        ("--relative-tolerance 0.9e-4", 1),
        ("--tolerance 0.006 --relative-tolerance 0.6e-4", 0),
    ],
)
def test_tolerances(options, status):
    assert verified(off_by(0.01), f"--column npv {options}").status == status


def test_a_row_that_cannot_be_checked_does_not_pass():
    changes = [{"npv": ""}, {"npv": "nan"}, {"lower": 130}]
    result = verified(book(*({"npv": exact()} | change for change in [{}, *changes])), "--column npv --format json")
    assert result.status == 1
    starts = ["line 3: npv", "line 4: npv", "line 5: lower"]
    for row, start in zip(json.loads(result.out), starts, strict=True):
        assert row["problem"].startswith(start)


@pytest.mark.parametrize("dialect", ["", "--same-dialect"])
def test_a_priced_book_verifies_whatever_its_decimal_mark(dialect):
    on_book(book({"expiry": "0,5", "rate": "0,05", "vol": "0,2"}, delimiter=";"), f"-o priced.csv {dialect}")
    assert run("verify priced.csv --column value").status == 0


def test_a_rounded_price_is_settled_by_the_terms_when_its_column_is_silent():
    content = book({"expiry": "0,5", "rate": "0,05", "vol": "0,2", "npv": "2,208"}, delimiter=";")
    assert verified(content, "--column npv --tolerance 0.001").status == 0


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "parquet"])
def test_the_list_can_go_to_a_file(ending):
    assert verified(off_by(0, 1), f"--column npv -o off.{ending}").status == 1
    content = Path(f"off.{ending}").read_bytes()
    if ending == "json":
        assert [row["id"] for row in json.loads(content)] == ["T1"]
    else:
        assert [row["id"] for row in rows_of(run("price -", content).out)] == ["T1"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= set(dict(attributes))

    def handle_data(self, text):
        self.texts.append(text)


def test_the_report_is_self_contained_and_shows_users_text_as_text():
    note, heading = "<script>alert('é')</script> & co", "<img src=x>"
    Path("<b>.csv").write_text(book({"note": note, heading: 5}, {"payoff": "<i>", heading: 1}), "utf-8")
    assert run(f"verify '<b>.csv' --column '{heading}' --report page.html").status == 1
    page = Page("page.html")
    assert not page.tags & {"script", "img", "b", "i", "link"}
    assert not page.attributes & {"src", "href"}
    assert {note, heading, "<i>", repr(exact())} <= set(page.texts)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--column absent", "no column"),
        ("--tolerance nan", "--tolerance"),
        ("--relative-tolerance -1", "--relative-tolerance"),
        ("--report book.csv", "overwrite"),
        ("--report nowhere/page.html", "no folder"),
    ],
)
def test_bad_flags(options, word):
    assert refused(verified(book({}), options), word)


def test_nothing_to_verify_is_not_a_pass():
    assert refused(verified(HEADER), "no rows")


def test_prices_that_are_not_checked_are_mentioned():
    content = book({"NPV": 9})
    assert "--column NPV" in on_book(content, command="verify").err
    assert "--column" not in on_book(content, "--column NPV", "verify").err


def test_a_percentage_is_no_price():
    assert "must be a price, got '2.2%'" in on_book(book({"npv": "2.2%"}), "--column npv", "verify").out


@pytest.mark.parametrize(("payoff", "status"), [("asset", 0), ("cash_call", 1)])
def test_scale_counts_a_power_that_is_paid(payoff, status):
    terms = {"payoff": payoff, "power": 2, "upper": 101}
    assert on_book(book(terms | {"npv": exact(**terms) + 1e-5}), "--column npv", "verify").status == status


def test_a_scale_that_overflows_passes_nothing():
    result = on_book(book({"payoff": "asset", "power": 200, "npv": 1}), "--column npv", "verify")
    assert (result.status, "1 row could not be checked" in result.out) == (1, True)


def test_trades_with_dates_are_checked():
    rows = [{"monitoring": 4}, {"window": "0.1:0.3"}, {"barrier_steps": "3M:85:115"}, {"cash_dividends": "3M:2"}]
    assert "0 of 4 rows off by more than its stated accuracy" in verified(book(*rows)).out
    as_if_continuous = book(*({"npv": exact()} | row for row in rows))
    assert "4 of 4 rows off" in verified(as_if_continuous, "--column npv").out


def test_the_report_has_what_it_takes_to_run_it_again():
    content = book({"expiry": "03/04/2027", "vol": 20, "rate": None, "Zins": "5%", "id": "T1"})
    options = "--date 2027-01-15 --day-count ACT/360 --date-order dmy --percent vol --map Zins=rate --rebate 0.5"
    assert verified(content, f"{options} --report page.html").status == 0
    texts = Page("page.html").texts
    assert hashlib.sha256(content.encode()).hexdigest() in texts
    for name, setting in zip(options.split()[:10:2], options.split()[1::2], strict=False):
        assert texts[texts.index(name) + 1] == setting
    assert "--rebate 0.5" in texts
    assert any("assumed a call" in text for text in texts)

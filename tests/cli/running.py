"""Runs the command in this process, and says what a trade is worth by the reference."""

import csv
import io
import shlex
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest

from ql_dbarrier import reference
from ql_dbarrier._cli.commands import commands

EXAMPLE = Path(__file__).parents[2] / "examples" / "book.csv"
TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 0.5, "rate": 0.05, "vol": 0.2}
HEADER = ",".join(TRADE)
ROW = ",".join(map(str, TRADE.values()))


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return rows_of(self.out)

    @property
    def values(self):
        return [float(row["value"]) if row["value"] else None for row in self.rows]

    @property
    def problems(self):
        return [row["problem"] for row in self.rows]


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def run(command, stdin=b""):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        patch("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin))),
        pytest.raises(SystemExit) as ending,
    ):
        commands(shlex.split(command), "ql-dbarrier")
    return Result(ending.value.code, out.buffer.getvalue().decode(), err.getvalue())


def on_book(content, options="", command="price"):
    Path("book.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return run(f"{command} book.csv {options}")


def book(*changes, delimiter=","):
    """One row for each dictionary of changes to TRADE. A cell changed to None drops its column."""
    rows = [TRADE | change for change in changes]
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if rows[0].get(name, "") is not None]
    text = io.StringIO()
    writer = csv.DictWriter(text, names, delimiter=delimiter, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def flags(**changes):
    return " ".join(f"--{name.replace('_', '-')}={value}" for name, value in (TRADE | changes).items())


@cache
def exact(**changes):
    return float(reference.price(**TRADE | changes, digits=17))


def worth(**changes):
    return pytest.approx(exact(**changes), rel=0, abs=1e-12 * (TRADE | changes)["spot"])


def refused(result, *words):
    """Whether the command stopped on unusable input, with a message that has all these words."""
    return result.status == 2 and not result.out and all(word in result.err for word in words)

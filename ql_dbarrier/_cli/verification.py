"""`ql-dbarrier verify`."""

import hashlib
import math
import shlex
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import click
import mpmath
import numpy as np

from .. import reference
from .._books.arrays import strings
from .._books.files import Block, Book, open_book
from .._books.messages import shortened
from .._books.settings import DATED, Settings
from .._books.spellings import squeezed
from .._books.trades import TradeReader, Trades, find_column
from .._certificates.provenance import source_hash
from .._contract.words import Payoff
from .findings import Finding, Findings, Tolerance
from .messages import Notes, Unusable, printable
from .output import Destination, Rows, refuse_overwriting, whole_file
from .pricing import priced
from .progress import progress_bar
from .report import report_page

_DIGITS, _DIGITS_WITH_DATES = 20, 14
# What the manual states for trades with these terms, as a share of scale.
_ACCURACIES = {"model": 1e-10, "monitoring": 1e-10, "window": 1e-10, "barrier_steps": 1e-8, "cash_dividends": 1e-8}
_PRICE_HEADINGS = ("value", "price", "npv", "pv", "premium", "positionvalue")


def verify_book(
    source: str,
    settings: Settings,
    column: str | None,
    of_positions: bool,
    tolerance: Tolerance,
    destination: Destination,
    report: str | None,
) -> bool:
    """Whether every row was checked and is within the tolerance."""
    refuse_overwriting(report, source, "the book itself")
    refuse_overwriting(report, destination.path, "the output")
    notes = Notes()
    with open_book(source, settings, notes) as book, ExitStack() as files:
        compared = None if column is None else find_column(book, column)
        reader = TradeReader(book, settings, notes, compared)
        if compared is None and (unused := [name for name in book.header if squeezed(name) in _PRICE_HEADINGS]):
            notes.tell(f"column {unused[0]!r} is not checked; to check it, pass --column {shlex.quote(unused[0])}")
        heading = None if compared is None else book.header[compared]
        of_positions = of_positions or "positionvalue" in squeezed(heading or "")
        if of_positions and not reader.positions:
            raise Unusable("position values need the size of each position; name its column with --map COLUMN=notional")
        if heading and reader.positions and not of_positions:
            notes.tell(f"{heading!r} is taken as the price of one unit; if it is the position's, pass --positions")
        findings = Findings(book.name, book.header, heading, tolerance, of_positions)
        results = ["line", "value", "reference", "difference"]
        # A table names each row and no more; a file has all its cells.
        used = (compared, *reader.plan.terms.values())
        labels = [at for at, name in enumerate(book.header) if at not in used and name not in (*results, "problem")]
        listed = labels[:1] if destination.form == "table" else range(len(book.header))
        # Files are opened first, so that a wrong path does not cost a long run.
        page = files.enter_context(whole_file(report)) if report else None
        listing = replace(book, header=[book.header[at] for at in listed], types=None)
        writer = files.enter_context(destination.open(listing, results, notes))

        with progress_bar("Verifying") as advance:
            for trades in reader:
                for done, finding in enumerate(_check_rows(reader, trades, of_positions), 1):
                    findings.add(finding)
                    advance(trades.block, done)
        if not findings.checked and not findings.unchecked:
            raise Unusable(f"{book.name} has a header but no rows to verify")
        if found := [*findings.worst_first(), *findings.unchecked]:
            numbers = {name: np.array([getattr(each, name) for each in found]) for name in results}
            block = Block(numbers["line"], [strings([each.cells[at] for each in found]) for at in listed])
            writer.write(Rows(block, numbers, {at: each.problem for at, each in enumerate(found) if each.problem}))
        if page:
            page.write(report_page(findings, _circumstances(book, reader), notes.told).encode(errors="replace"))

    lines = [f"Held {findings.prices} against the reference.", findings.verdict]
    lines += [f"Largest difference: {findings.largest_differences}."] * bool(findings.checked)
    for line in lines:
        click.echo(printable(line), err=destination.path is None and destination.form != "table")
    return findings.passed


def _circumstances(book: Book, reader: TradeReader) -> dict[str, str]:
    """All that it takes to get the same numbers again."""
    digest = hashlib.sha256()
    assert book.path
    with book.path.open("rb") as file:
        for piece in iter(partial(file.read, 1 << 20), b""):
            digest.update(piece)
    digits = f"{_DIGITS} significant digits; {_DIGITS_WITH_DATES}, estimated, for a trade with dates"
    return {
        "Reference's precision": digits,
        "Source's SHA-256": source_hash(),
        "Book's SHA-256": digest.hexdigest(),
        **reader.conventions(),
    }


def _check_rows(reader: TradeReader, trades: Trades, of_positions: bool) -> Iterator[Finding]:
    block, problems = trades.block, trades.problems
    sizes = reader.sizes(trades) if of_positions else np.ones(len(block))
    values = priced(trades)["value"] * sizes if trades.compared is None else trades.compared
    if of_positions:
        problems |= trades.size_problems | problems
    columns = [block.text(column) for column in range(len(block.columns))]
    for row in np.delete(np.arange(len(block)), trades.totals).tolist():
        finding = Finding(int(block.lines[row]), [column[row].as_py() for column in columns], float(values[row]))
        if row not in problems:
            try:
                finding = _compared(finding, trades.keywords_of(row), float(sizes[row]))
            except (ValueError, ArithmeticError) as error:
                problems[row] = str(error)
        if row in problems:
            finding = finding._replace(problem=reader.place(block, row) + shortened(problems[row]))
        yield finding


def _compared(finding: Finding, terms: dict[str, Any], size: float) -> Finding:
    terms.pop("method", None)  # an approximation is held against the exact value
    exact = reference.price(**terms, digits=_DIGITS_WITH_DATES if any(map(terms.get, DATED)) else _DIGITS)
    scale = abs(size) * np.nanmax([terms["spot"], terms.get("strike", 0.0), abs(float(exact)), *_amounts(terms)])
    if not scale < math.inf:
        raise ValueError("the payoff or the value is too large for a float")
    exact = mpmath.fmul(exact, size, prec=80)
    return finding._replace(
        reference=float(exact),
        difference=float(mpmath.fsub(finding.value, exact, prec=80)),
        scale=float(scale),
        accuracy=max([finding.accuracy, *(each for name, each in _ACCURACIES.items() if terms.get(name))]),
    )


def _amounts(terms: dict[str, Any]) -> list[float]:
    """The sizes of what may be paid, where spot and strike may understate them."""
    payoff = terms.get("payoff", Payoff.CALL)
    amounts = [terms.get(name, 0.0) for name in ("rebate", "rebate_lower", "rebate_upper")]
    if payoff in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT, Payoff.GAP_CALL, Payoff.GAP_PUT):
        amounts.append(terms.get("cash", 1.0))
    if payoff in (Payoff.BULL, Payoff.BEAR):
        amounts.append(1.0)
    elif payoff not in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT, Payoff.NONE):
        amounts.append(float(mpmath.power(terms["spot"], terms.get("power", 1))))
    return list(map(abs, amounts))

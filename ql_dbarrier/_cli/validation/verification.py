"""`ql-dbarrier verify`."""

import hashlib
import shlex
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
import mpmath
import numpy as np

from ..._books.arrays import strings
from ..._books.files import Block, Book, open_book
from ..._books.messages import shortened
from ..._books.settings import Settings
from ..._books.spellings import squeezed
from ..._books.trades import TradeReader, Trades, find_column
from ..._certificates.provenance import source_hash
from ..._contract.words import Knock, Payoff
from ...reference._words import product_named
from ..messages import Notes, Unusable, printable
from ..output import Destination, Rows, refuse_overwriting, whole_file
from ..pricing import priced
from ..progress import progress_bar
from .benchmarks import DIGITS, DIGITS_WITH_DATES, Benchmark, Benchmarks
from .findings import FALSE_ALARMS, Finding, Findings, Tolerance
from .greek_columns import GREEKS, GreekChoices, Unit, likely_unit
from .listing import with_texts
from .report import report_page

_PRICE_HEADINGS = ("value", "price", "npv", "pv", "premium", "positionvalue")
_NUMBERS = ("line", "value", "reference", "difference", "resolution")


class Request(NamedTuple):
    column: str | None
    """That of the prices. None asks for our own."""
    of_positions: bool
    greeks: GreekChoices | None
    tolerance: Tolerance
    paths: int
    seed: int
    lists_all: bool


def verify_book(
    source: str, settings: Settings, request: Request, destination: Destination, report: str | None
) -> bool:
    """Whether everything was checked and is within the tolerance."""
    refuse_overwriting(report, source, "the book itself")
    refuse_overwriting(report, destination.path, "the output")
    notes = Notes()
    with open_book(source, settings, notes) as book, ExitStack() as files:
        checker = _Checker(book, settings, request, notes)
        reader = checker.reader
        findings = Findings(
            book.name, book.header, checker.subject, request.tolerance, checker.of_positions, request.lists_all
        )
        texts = [*["measure"] * bool(request.greeks), "against", "verdict"]
        # A table names each row and no more; a file has all its cells.
        used, added = {*checker.columns.values(), *reader.plan.read}, (*texts, *_NUMBERS, "problem")
        labels = [at for at, name in enumerate(book.header) if at not in used and name not in added]
        listed = labels[:1] if destination.form == "table" else range(len(book.header))
        # Files are opened first, so that a wrong path does not cost a long run.
        page = files.enter_context(whole_file(report)) if report else None
        writer = files.enter_context(destination.open(with_texts(book, listed, texts, notes), _NUMBERS, notes))

        with progress_bar("Verifying") as advance:
            for trades in reader:
                for row, finding in checker.findings(trades):
                    findings.add(finding)
                    advance(trades.block, row + 1)
        findings.close()
        if not findings.checked() and not findings.unchecked:
            raise Unusable(f"{book.name} has a header but no rows to verify")
        _suggest_flags(findings, checker.units, notes)
        if found := [*findings.off, *findings.unchecked, *findings.sound]:
            numbers = {name: np.array([getattr(each, name) for each in found]) for name in _NUMBERS}
            cells = [[each.cells[at] for each in found] for at in listed]
            cells += [[getattr(each, name) for each in found] for name in texts]
            problems = {at: each.problem for at, each in enumerate(found) if each.problem}
            writer.write(Rows(Block(numbers["line"], list(map(strings, cells))), numbers, problems))
        if page:
            circumstances = _circumstances(book, reader, request)
            page.write(report_page(findings, circumstances, notes.told).encode(errors="replace"))

    lines = [f"Held {findings.subject} against {findings.benchmarks}.", findings.verdict]
    lines += [f"Largest difference: {findings.largest_differences}."] * bool(findings.checked())
    for line in lines:
        click.echo(printable(line), err=destination.path is None and destination.form != "table")
    return findings.passed


def _circumstances(book: Book, reader: TradeReader, request: Request) -> dict[str, str]:
    """All that it takes to get the same numbers again."""
    assert book.path
    is_file = isinstance(market := reader.plan.settings.market, str) and Path(market).is_file()
    of_greeks = ", ".join(f"{name}={each:g}" for name, each in request.tolerance.of_greeks.items())
    return {
        "Reference's precision": f"{DIGITS} significant digits; {DIGITS_WITH_DATES}, estimated, for a trade with dates",
        "Simulation": f"{request.paths:,} paths from seed {request.seed}; its noise fails one sound book in "
        f"{1 / FALSE_ALARMS:,.0f}",
        "Source's SHA-256": source_hash(),
        "Book's SHA-256": _digest(book.path),
        **({"Market's SHA-256": _digest(Path(str(market)))} if is_file else {}),
        "--greek-tolerance": of_greeks or "not given",
        **reader.conventions(),
    }


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for piece in iter(partial(file.read, 1 << 20), b""):
            digest.update(piece)
    return digest.hexdigest()


def _suggest_flags(findings: Findings, units: dict[str, Unit], notes: Notes) -> None:
    for name in GREEKS:
        if findings.hidden[name]:
            notes.tell(f"--tolerance is too wide to check {name}; give it its own, with --greek-tolerance {name}=X")
        ratios = [each.value / each.reference for each in findings.off if each.measure == name and each.reference]
        if ratios and name not in units and (unit := likely_unit(ratios)):
            notes.tell(f"each {name} that is off looks to be in another unit; if it is, pass --units {name}={unit}")


class _Checker:
    """Knows where each number to be checked comes from: a column, or else our own pricer."""

    def __init__(self, book: Book, settings: Settings, request: Request, notes: Notes) -> None:
        self._settings, self._request, self._notes = settings, request, notes
        compared, greeks = None if request.column is None else find_column(book, request.column), request.greeks
        heading = None if compared is None else book.header[compared]
        self.of_positions = request.of_positions or "positionvalue" in squeezed(heading or "")
        ignored = [find_column(book, name) for name in settings.ignored if name in book.header]
        # Only the reader can tell whether a theta or a rho that the user has not named is Heston's.
        named = greeks.columns(book, self.of_positions, [*ignored, *_ambiguous(book)]) if greeks else {}
        reader = self.reader = TradeReader(book, settings, notes, compared, named.values())
        self.columns = greeks.columns(book, self.of_positions, [*ignored, *reader.plan.read]) if greeks else {}
        self.units = dict(greeks.units) if greeks else {}
        self._greeks = list(self.columns or (GREEKS if greeks else ()))
        if greeks and heading and not self.columns:
            raise Unusable(f"{book.name} has no column for any of {', '.join(GREEKS)}; name one with --greek-column")
        if stray := [name for name in self.units if name not in self.columns]:
            raise Unusable(f"--units names {stray[0]}, which has no column; name one with --greek-column")
        if heading is None and (unused := [name for name in book.header if squeezed(name) in _PRICE_HEADINGS]):
            notes.tell(f"column {unused[0]!r} is not checked; to check it, pass --column {shlex.quote(unused[0])}")
        if not greeks and (unused := [name for name in book.header if squeezed(name) in ("delta", "gamma", "vega")]):
            notes.tell(f"column {unused[0]!r} is not checked; to check the Greeks, pass --greeks")
        if self.of_positions and not reader.positions:
            raise Unusable("position values need the size of each position; name its column with --map COLUMN=notional")
        if heading and reader.positions and not self.of_positions:
            notes.tell(f"{heading!r} is taken as the price of one unit; if it is the position's, pass --positions")

        what = "position values" if self.of_positions else "prices"
        self.subject = f"ql-dbarrier's {what}" if heading is None else f"the {what} in column {heading!r}"
        described = [
            f"{book.header[at]!r}" + (f" (times {self.units[name].text})" if name in self.units else "")
            for name, at in self.columns.items()
        ]
        self.subject += f" and the Greeks in {', '.join(described)}" if described else " and Greeks" * bool(greeks)
        self.columns |= {} if compared is None else {"value": compared}

    def findings(self, trades: Trades) -> Iterator[tuple[int, Finding]]:
        """Each after its row of the block."""
        reader, block, problems, measures = self.reader, trades.block, trades.problems, ["value", *self._greeks]
        sizes = reader.sizes(trades) if self.of_positions else np.ones(len(block))
        numbers = {} if trades.compared is None else {"value": trades.compared}
        unread = {name: dict[int, str]() for name in measures}
        if ours := [name for name in measures if name not in self.columns]:
            results = priced(trades, ours != ["value"])
            numbers |= {name: results[name] * sizes for name in ours}
        for name in {*self._greeks} - {*ours}:
            numbers[name] = reader.column_numbers(trades, self.columns[name], unread[name])
        if self.of_positions:
            problems |= trades.size_problems | problems
        texts = [block.text(column) for column in range(len(block.columns))]
        for row in np.delete(np.arange(len(block)), trades.totals).tolist():
            line, cells = int(block.lines[row]), [column[row].as_py() for column in texts]
            terms = trades.keywords_of(row)
            benchmarks = Benchmarks(terms, self._request.paths, (self._request.seed << 40) + line)
            for name in measures:
                if name == "theta" and name in ours and terms.get("market"):
                    self._notes.tell("our own theta on a smile is left out, since the simulation cannot check it")
                    continue
                if name == "theta" and terms.get("market"):
                    self._notes.tell("theta on a smile cannot be checked; to do without it, --ignore its columns")
                finding = Finding(line, cells, name, float(numbers[name][row]))
                try:
                    if problem := problems.get(row) or unread[name].get(row):
                        raise ValueError(problem)
                    self._question_products(cells, terms)
                    unit = self.units.get(name, Unit())
                    factor = float(sizes[row] * unit.factor * benchmarks.spot**unit.spots)
                    finding = _compared(
                        finding, benchmarks.value if name == "value" else benchmarks.greek(name), factor
                    )
                except (ValueError, ArithmeticError) as error:
                    finding = finding._replace(problem=reader.place(block, row) + shortened(str(error)))
                yield row, finding
                if finding.problem and name == "value":
                    break

    def _question_products(self, cells: list[str], terms: dict[str, object]) -> None:
        """Holds the reader to the reference's own table of names, where no layout has given words another meaning."""
        words = [(term, cells[at]) for at, term in self.reader.plan.read.items() if at < len(cells)]
        knock = terms.get("knock", Knock.OUT)
        for term, name in (*words, *self._settings.terms.items()):
            if term in ("product", "payoff", "knock") and term not in self._settings.words:
                meant = product_named(name)
                is_whole = "payoff" in meant or name.lower().startswith("d")  # A bare knock may be one barrier's.
                # A one-touch that pays at the hit is a knock-out's rebate, and a bare touch has its knock beside it.
                is_open = terms.get("payoff") == Payoff.NONE or "doubletouch" in squeezed(name)
                if meant and is_whole and not is_open and meant["knock"] != knock:
                    raise ValueError(f"{term} {name!r} was not read with the knock {meant['knock']}, as it should be")


def _ambiguous(book: Book) -> list[int]:
    return [at for at, name in enumerate(book.header) if squeezed(name) in ("theta", "rho")]


def _compared(finding: Finding, benchmark: Benchmark, factor: float) -> Finding:
    """`factor` takes the benchmark, which is of one unit, to the column's units."""
    expected = mpmath.fmul(benchmark.value, factor, prec=80)
    sizes = {name: abs(factor) * getattr(benchmark, name) for name in ("scale", "noise", "grain", "slack")}
    if not np.isfinite([float(expected), *sizes.values()]).all():
        raise ValueError(f"the {finding.measure} is too large for a float")
    return finding._replace(
        reference=float(expected),
        difference=float(mpmath.fsub(finding.value, expected, prec=80)),
        against=benchmark.against,
        accuracy=benchmark.accuracy,
        **sizes,
    )

"""`ql-dbarrier reference`."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Any

import mpmath
import numpy as np

from ... import reference
from ..._books.arrays import strings
from ..._books.files import Block, Book, open_book
from ..._books.messages import counted, shortened
from ..._books.settings import Settings
from ..._books.trades import TradeReader
from ...reference._inputs import read_bits
from ..messages import Notes, Unusable, say
from ..output import Destination, Rows
from ..progress import progress_bar
from ..typed import as_typed
from .drawn import HEADER, Range, drawn_rows
from .greek_columns import GREEKS
from .listing import with_texts

_PROBLEMS_SAID = 5
_DRAWN_AT_ONCE = 1000
_NO_RHOS = "rho and dividend_rho are left empty under Heston's model, where the reference needs the two rates equal"


def pack_book(source: str, settings: Settings, destination: Destination, digits: int, greeks: bool) -> bool:
    """Whether every row has its numbers."""
    notes = Notes()
    return _write(open_book(source, settings, notes), settings, destination, digits, greeks, notes)


def pack_drawn(
    count: int, seed: int, ranges: Mapping[str, Range], destination: Destination, digits: int, greeks: bool
) -> bool:
    def blocks() -> Iterator[Block]:
        rows = drawn_rows(count, seed, ranges)
        for start in range(0, count, _DRAWN_AT_ONCE):
            columns = list(map(strings, zip(*islice(rows, _DRAWN_AT_ONCE), strict=True)))
            yield Block(start + 1 + np.arange(len(columns[0])), columns, (start + len(columns[0])) / count)

    @contextmanager
    def book() -> Iterator[Book]:
        yield Book("the drawn book", list(HEADER), blocks)

    spans = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, (low, high) in ranges.items())
    say(f"Drawing {counted(count, 'row')} from seed {seed}: {spans}.")
    settings = Settings(decimal=".", as_written=True, ignored=("case",))
    return _write(book(), settings, destination, digits, greeks, _Unsaid())


class _Unsaid(Notes):
    """What was assumed in reading a drawn book is nothing that the user wrote."""

    def announce(self, text: str) -> None:
        pass


def _write(
    opening: AbstractContextManager[Book],
    settings: Settings,
    destination: Destination,
    digits: int,
    greeks: bool,
    notes: Notes,
) -> bool:
    try:
        read_bits(digits)
    except ValueError as error:
        raise Unusable(f"--{error}") from None
    names, count, failures = ["value", *GREEKS * greeks], 0, list[str]()
    with opening as book:
        reader = TradeReader(book, settings, notes)
        with (
            destination.open(with_texts(book, range(len(book.header)), names, notes), [], notes) as writer,
            progress_bar("Valuing", wanted=not destination.streams_to_terminal) as advance,
        ):
            for trades in reader:
                block, results = trades.block, [[""] * len(trades.block) for _ in names]
                cells = [block.text(column) for column in range(len(book.header))]
                for row in np.flatnonzero(trades.is_sound).tolist():
                    typed = {term: cells[at][row].as_py() for term, at in reader.plan.terms.items() if at < len(cells)}
                    terms = as_typed(trades.keywords_of(row), {**settings.terms, **typed})
                    terms.pop("method", None)  # An approximation's row gets the exact value.
                    try:
                        for column, number in zip(results, _numbers(terms, digits, greeks), strict=False):
                            column[row] = "" if number is None else _decimal(number, digits)
                    except (ValueError, ArithmeticError) as error:
                        trades.problems[row] = str(error)
                    if greeks and terms.get("model"):
                        notes.tell(_NO_RHOS)
                    advance(block, row + 1)
                problems = {row: reader.place(block, row) + shortened(x) for row, x in sorted(trades.problems.items())}
                writer.write(Rows(Block(block.lines, [*cells, *map(strings, results)]), {}, problems))
                count, failures = count + len(block) - len(trades.totals), [*failures, *problems.values()]
    if destination.path or destination.form != "table":
        for problem in failures[:_PROBLEMS_SAID]:
            say(problem)
    if failures:
        say(f"{len(failures):,} of {counted(count, 'row')} could not be valued in full.")
    elif destination.path:
        say(f"Wrote {counted(count, 'row')} to {digits} digits into {destination.path}.")
    return not failures


def _numbers(terms: Mapping[str, Any], digits: int, greeks: bool) -> Iterator[Any]:
    """The value comes first, so that a row whose Greeks are refused still has it."""
    yield reference.price(**terms, digits=digits)
    if greeks:
        results = reference.greeks(**terms, digits=digits)
        yield from (getattr(results, name) for name in GREEKS)


def _decimal(number: Any, digits: int) -> str:
    text = mpmath.nstr(number, digits, strip_zeros=False, min_fixed=-5, max_fixed=digits)
    return text.replace(".e", "e").removesuffix(".") if number else "0"

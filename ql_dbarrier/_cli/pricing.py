"""`ql-dbarrier price`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import click
import numpy as np

from .._arrays.batch import GREEKS, VALUES, evaluate_job, thread_count
from .._books.explain import explained
from .._books.files import open_book
from .._books.messages import counted
from .._books.settings import DATED, Settings
from .._books.trades import TradeReader, Trades, book_of_flags, find_column, trade_of_flags
from .._results import GREEK_NAMES
from .._vector.threads import mapped
from .marks import PREMIUMS, marking_job, premiums
from .messages import Notes, Unusable, say
from .output import Destination, Rows
from .progress import progress_bar
from .totals import Totals

_PROBLEMS_SAID = 5
_SLOW_ROWS = 256  # checks and windows take milliseconds a row, so a whole block would stall the progress bar


class Wanted(NamedTuple):
    greeks: bool
    explains: bool
    tolerance: float | None
    threads: int | None

    def names(self, on_market: bool) -> tuple[str, ...]:
        return (*marking_job(self.greeks).names, *PREMIUMS) if on_market else GREEK_NAMES if self.greeks else ("value",)

    def results(self, trades: Trades, reached: Callable[[int], None] = lambda row: None) -> dict[str, np.ndarray]:
        if "market" not in trades.keywords:
            return priced(trades, self.greeks, self.threads, reached)
        trades.keywords["tolerance"] = self.tolerance
        results = priced(trades, self.greeks, self.threads, reached)
        return results | premiums(trades, results["value"])


def price_trade(settings: Settings, destination: Destination, wanted: Wanted, plain: bool, stops: bool) -> bool:
    """Whether the trade was priced. If not and `stops`, that is an error."""
    if not settings.terms:
        raise Unusable("give a BOOK, or - for standard input, or one trade's terms as flags")
    notes, book = Notes(), book_of_flags(settings)
    trade = trade_of_flags(settings, notes)
    results = wanted.results(trade)
    if plain and not wanted.greeks:
        results = {"value": results["value"]}
    results |= {"priced_as": explained(trade, None)} if wanted.explains else {}
    for problem in trade.problems.values():
        if stops:
            raise Unusable(problem)
        say(problem)
    if plain:
        for name, (number,) in results.items():
            click.echo(
                f"{name:<{max(13, *map(len, results))}}{number:{' ' * (name != 'priced_as')}}"
                if len(results) > 1 and number is not None
                else number
            )
        return not trade.problems
    terms = enumerate(trade.keywords.get(name) for name in book.header)
    numbers = {at: term for at, term in terms if term is not None and term.dtype == float}
    with destination.open(book, list(results), notes) as writer:
        writer.write(Rows(trade.block, results, trade.problems, numbers))
    return not trade.problems


def price_book(
    source: str,
    settings: Settings,
    destination: Destination,
    wanted: Wanted,
    total_by: Sequence[str],
    total_in: str | None,
    totals_to: Destination | None,
    stops: bool,
) -> bool:
    """Whether every trade was priced."""
    notes, count, failed, unsized, passed = Notes(), 0, 0, 0, 0
    first_problems: list[str] = []
    with open_book(source, settings, notes) as book:
        reader = TradeReader(book, settings, notes)
        if (total_by or total_in or totals_to) and not reader.positions:
            raise Unusable("totals need the size of each position; name its column with --map COLUMN=notional")
        names = wanted.names(bool(reader.markets))
        scaled = {f"position_{name}": name for name in names if reader.positions and name not in ("error", *PREMIUMS)}
        totals = Totals(book, [find_column(book, name) for name in total_by], list(scaled), reader.markets, total_in)
        destination.refuse_if_too_long(book)
        blocks = iter(reader)
        coming = next(blocks, None)  # Most stops then come before anything is written.
        with (
            destination.open(book, [*names, *scaled, *["priced_as"] * wanted.explains], notes) as writer,
            progress_bar("Pricing", wanted=not destination.streams_to_terminal) as advance,
        ):

            def write(trades: Trades) -> None:
                nonlocal count, passed, failed, unsized, first_problems
                results = wanted.results(trades, partial(advance, trades.block))
                if (sizes := reader.sizes(trades) if reader.positions else None) is not None:
                    results |= {name: results[of] * sizes + 0.0 for name, of in scaled.items()}  # never -0
                    totals.add(trades, trades.each("quote"), results)
                results |= {"priced_as": explained(trades, sizes)} if wanted.explains else {}
                problems = reader.placed_problems(trades)
                if stops and problems:
                    raise Unusable(next(iter(problems.values())))
                writer.write(Rows(trades.block, results, problems, reader.numbers(trades), reader.decimal_mark))
                count, passed = count + len(trades.block) - len(trades.totals), passed + len(trades.totals)
                failed, unsized = failed + len(trades.problems), unsized + len(problems) - len(trades.problems)
                first_problems = [*first_problems, *problems.values()][:_PROBLEMS_SAID]

            while coming:  # Arrow and the kernel release the GIL, so the next block is read meanwhile.
                jobs: list[Callable[[], Trades | None]] = [partial(write, coming), partial(next, blocks, None)]
                coming = mapped(lambda job: job(), jobs, min(wanted.threads or 2, 2))[1]
    if not count + passed:
        notes.tell(f"{book.name} has a header but no rows")
    totals.report(totals_to, notes)
    if destination.path or destination.form != "table":
        for problem in first_problems:
            say(problem)
    if failed:
        say(f"{failed:,} of {counted(count, 'row')} could not be priced.")
    if unsized:
        say(f"{unsized:,} of {counted(count, 'row')} got a value but no position.")
    if destination.path and not first_problems:
        besides = f", beside {counted(passed, 'row')} of totals" if passed else ""
        say(f"Priced {counted(count, 'row')} into {destination.path}{besides}.")
    return not first_problems


def priced(
    trades: Trades, greeks: bool = False, threads: int | None = None, reached: Callable[[int], None] = lambda row: None
) -> dict[str, np.ndarray]:
    """The results by name, NaN in the rows that have a problem. New problems are added to those of `trades`."""
    count = len(trades.block)
    is_sound = trades.is_sound
    job = marking_job(greeks) if "market" in trades.keywords else GREEKS if greeks else VALUES
    results = {name: np.full(count, np.nan) for name in job.names}
    done = count - int(is_sound.sum())
    for rows in _batches(trades, is_sound, thread_count(threads)):
        batch = evaluate_job(job, trades.keywords_of(rows), threads)
        trades.problems |= {int(rows[at]): problem for at, problem in batch.problems.items()}
        for name, column in results.items():
            column[rows] = batch.results[name]
        done += len(rows)
        reached(done)
    return results


def _batches(trades: Trades, is_sound: np.ndarray, threads: int) -> Iterator[np.ndarray]:
    """Rows to price in one call: those that the series take, then those with dates, then those with a model."""
    has_model = trades.has("model") | trades.has("market")
    has_dates = np.any([trades.has(keyword) for keyword in DATED], axis=0)
    for is_alike, step in (
        (~has_model & ~has_dates, len(is_sound)),
        (~has_model & has_dates, _SLOW_ROWS),
        (has_model, max(16, 8 * threads)),
    ):
        rows = np.flatnonzero(is_sound & is_alike)
        yield from (rows[start : start + step] for start in range(0, len(rows), step))

"""One run of the command, from its files to what it writes and says."""

import shutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import MofNCompleteColumn
from rich.progress import Progress as Bar

from ..._books.markets import Markets
from ..._books.messages import counted
from ..._books.settings import Settings
from ..._books.trades.pairs import spot_rate
from ..endings import stop_if_asked
from ..messages import Notes, say
from ..output import Destination, refuse_overwriting, whole_file
from ..output.files import refuse_unwritable
from .figures import PairRisk, Progress, Request
from .page import page_of
from .positions import read_positions
from .scenarios import read_scenarios
from .tables import Conversion, Section, sections_of
from .writing import text_of, write_figures

_PROBLEMS_SAID = 5
_BARRIERS_ON_A_TERMINAL = 20


class Files(NamedTuple):
    book: str
    scenarios: str | None
    destination: Destination
    report: str | None


def report_risk(files: Files, settings: Settings, request: Request, by_trade: bool, total_in: str | None) -> bool:
    """Whether nothing had a problem. All the input is checked before the first trade is solved."""
    notes = Notes()
    _refuse_clashes(files, settings)
    books, markets = read_positions(files.book, settings, notes)
    assert isinstance(markets, Markets)
    pairs = [book.pair for book in books if book.market]
    scenarios = read_scenarios(files.scenarios, markets, pairs, settings, notes) if files.scenarios else {}
    conversion = None
    if total_in := total_in and total_in.strip().upper():
        conversion = Conversion(total_in, {pair: spot_rate(markets, pair[3:], total_in) for pair in pairs})
    with _progress_bar() as progress, warnings.catch_warnings(record=True) as cautions:
        risks = [
            PairRisk(book, request, {name: each.get(book.pair, {}) for name, each in scenarios.items()}, progress)
            for book in books
        ]
    for caution in cautions:
        notes.tell(str(caution.message), str(caution.message)[:30])
    sections = sections_of(risks, by_trade, conversion)
    if files.report:
        title = "Risk of " + ("the book" if files.book == "-" else Path(files.book).name)
        with whole_file(files.report) as file:
            file.write(page_of(title, sections, notes.told).encode(errors="replace"))
    _write(sections, files.destination, notes)
    problems = [problem for section in sections for problem in section.problems]
    for problem in problems[:_PROBLEMS_SAID] if files.destination.path or files.destination.form != "table" else ():
        say(problem)
    if problems:
        say(f"{counted(len(problems), 'problem')}. Each total says how many rows it leaves out.")
    if written := [name for name in (files.destination.path, files.report) if name]:
        say(f"Wrote {' and '.join(written)}.")
    return not problems


def _refuse_clashes(files: Files, settings: Settings) -> None:
    read = {"book": files.book, "market": settings.market, "scenarios": files.scenarios, "layout": settings.layout}
    for what, name in read.items():
        for written in (files.destination.path, files.report):
            refuse_overwriting(written, name, f"the {what}")
    if files.report:
        refuse_overwriting(files.report, files.destination.path, "the output")
        refuse_unwritable(files.report)


def _write(sections: Sequence[Section], destination: Destination, notes: Notes) -> None:
    if destination.form != "table":
        write_figures(sections, destination, notes)
        return
    with whole_file(destination.path) if destination.path else nullcontext(sys.stdout.buffer) as file:
        if file.isatty():
            lines, encoding = (
                text_of(sections, shutil.get_terminal_size().columns, _BARRIERS_ON_A_TERMINAL),
                sys.stdout.encoding,
            )
        else:
            lines, encoding = text_of(sections, sys.maxsize, None), "utf-8"
        file.write("\n".join(lines).encode(encoding, "replace"))
        file.flush()


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """Only a terminal sees anything, but every step heeds Ctrl-C."""
    console, columns = Console(stderr=True), (*Bar.get_default_columns(), MofNCompleteColumn())
    with (
        Bar(*columns, console=console, transient=True, redirect_stdout=False)
        if sys.stderr.isatty()
        else nullcontext() as bar
    ):

        def advance(activity: str, done: int, total: int) -> None:
            stop_if_asked()
            if bar and not done:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(activity, total=total or None)
            elif bar:
                bar.update(bar.task_ids[0], completed=done)

        yield advance

"""The command and its flags. It imports what does its work only when run, which keeps --help quick."""

import sys
from typing import Any

import click

from ..messages import Unusable
from ..options import (
    BOOK,
    FILE,
    GroupedCommand,
    book_options,
    cell_options,
    output_options,
    settings_from,
    term_options,
)


def _ladder_step(context: click.Context, parameter: click.Parameter, given: str) -> float:
    try:
        if 0.001 <= (percent := float(given.strip().removesuffix("%"))) < 100:
            return percent / 100
    except ValueError:
        pass
    raise click.BadParameter(f"must be a percentage from 0.001 up, such as 0.5, got {given!r}")


@click.command(cls=GroupedCommand, no_args_is_help=True)
@click.argument("book", type=BOOK)
@output_options
@click.option(
    "--report", metavar="FILE.html", type=FILE, help="Also write one page, with the ladder and buckets drawn."
)
@click.option("--scenarios", metavar="FILE", type=FILE, help="Add the profit or loss under each scenario in this file.")
@click.option("--by-trade", is_flag=True, help="Add each trade's own figures.")
@click.option("--total-in", metavar="CURRENCY", help="Add up all pairs in this currency, at today's spots.")
@click.option(
    "--step",
    default="0.5",
    callback=_ladder_step,
    metavar="PERCENT",
    help="From one spot of the ladder to the next.  [default: 0.5]",
)
@click.option(
    "--rungs", type=click.IntRange(1, 200), default=10, metavar="N", help="On each side of spot.  [default: 10]"
)
@click.option(
    "--roll", type=click.IntRange(1, 366), metavar="DAYS", help="Theta's days.  [default: to the next business day]"
)
@click.option("--threads", type=click.IntRange(min=1), metavar="N", help="Trades solved at once.  [default: all cores]")
@term_options
@cell_options
@book_options
def risk(
    book: str,
    output: str | None,
    form: str | None,
    guard_formulas: bool,
    report: str | None,
    scenarios: str | None,
    by_trade: bool,
    total_in: str | None,
    step: float,
    rungs: int,
    roll: int | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Report the risk of a BOOK of FX positions by pair, on the quotes of --market.

    Delta and gamma (per 1% of spot) are amounts of the first currency. Value, theta (a day's roll), the risk to each
    volatility quote (per point) and both rhos (per basis point) are amounts of the second. A spot ladder and the live
    barriers follow. Each total says how many rows with a problem it leaves out, and the exit status is then 1.

    \b
    ql-dbarrier risk book.csv --market quotes.csv
    ql-dbarrier risk book.csv --market quotes.csv --scenarios moves.csv --report risk.html -o risk.xlsx
    """
    from ..output import Destination
    from .figures import Request
    from .run import Files, report_risk

    settings, destination = settings_from(options), Destination.choose(output, form, book, False, guard_formulas)
    if settings.market is None:
        raise Unusable("risk needs FX quotes; give them with --market FILE")
    if rungs * step >= 1:
        raise Unusable(f"{rungs} rungs of {100 * step:g}% take spot to zero; reduce --rungs or --step")
    request = Request([step * rung for rung in range(-rungs, rungs + 1)], roll, threads)
    is_whole = report_risk(Files(book, scenarios, destination, report), settings, request, by_trade, total_in)
    sys.exit(0 if is_whole else 1)

"""The flags of `ql-dbarrier verify`."""

import sys
from typing import Any

import click

from .options import BOOK, FILE, GroupedCommand, book_options, cell_options, output_options, settings_from, term_options


@click.command(cls=GroupedCommand, no_args_is_help=True)
@click.argument("book", type=BOOK)
@click.option("--column", metavar="NAME", help="Check the prices in this column instead of ql-dbarrier's own.")
@click.option("--positions", is_flag=True, help="--column holds the values of whole positions, not of one unit.")
@click.option("--tolerance", type=float, metavar="X", help="The difference allowed, in the price's own units.")
@click.option(
    "--relative-tolerance",
    type=float,
    metavar="X",
    help="The difference allowed, as a share of the largest of spot, strike, value and the amounts paid.  "
    "[default without --tolerance: 1e-12, or 1e-8 with --column]",
)
@click.option("--greeks", is_flag=True, help="Also check the columns delta, gamma and so on; without any, our own.")
@click.option("--greek-column", multiple=True, metavar="GREEK=NAME", help="A Greek's column, if named otherwise.")
@click.option(
    "--units",
    multiple=True,
    metavar="GREEK=UNIT",
    help="What our Greek, per 1.00 and per year, is multiplied by in its column, as vega=1%,theta=day,rho=bp or "
    "gamma=1%*spot.",
)
@click.option("--greek-tolerance", multiple=True, metavar="GREEK=X", help="In place of --tolerance, in its own units.")
@click.option(
    "--paths",
    type=click.IntRange(min=1000),
    default=200_000,
    metavar="N",
    help="For rows that only the simulation can check.  [default: 200000]",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The simulation's.  [default: 0]")
@click.option("--all", "lists_all", is_flag=True, help="Also list the rows that the reference passes.")
@click.option("--report", metavar="FILE.html", type=FILE, help="Also write one self-contained page.")
@output_options
@term_options
@cell_options
@book_options
def verify(
    book: str,
    column: str | None,
    positions: bool,
    guard_formulas: bool,
    tolerance: float | None,
    relative_tolerance: float | None,
    greeks: bool,
    greek_column: tuple[str, ...],
    units: tuple[str, ...],
    greek_tolerance: tuple[str, ...],
    paths: int,
    seed: int,
    lists_all: bool,
    report: str | None,
    output: str | None,
    form: str | None,
    **options: Any,
) -> None:
    """Hold a BOOK's prices against the reference, or against the simulation where there is none.

    Lists the rows that are off, worst first, then those that could not be checked, and then those that the simulation
    passes. Each has its benchmark, and as its resolution the largest difference that would pass.

    \b
    ql-dbarrier verify book.csv
    ql-dbarrier verify book.csv --column npv --tolerance 0.0001 --report report.html
    ql-dbarrier verify book.csv --column npv --greeks --units vega=1%,theta=day
    """
    from .output import Destination
    from .validation.findings import Tolerance
    from .validation.greek_columns import GreekChoices, Unit, by_greek
    from .validation.verification import Request, verify_book

    choices = GreekChoices(
        by_greek("--greek-column", greek_column, str, "delta=NAME"),
        by_greek("--units", units, Unit.read, "vega=1%, rho=bp, theta=day, theta=-1/252 or gamma=1%*spot"),
    )
    of_greeks = by_greek("--greek-tolerance", greek_tolerance, float, "delta=0.0001")
    allowed = Tolerance.choose(tolerance, relative_tolerance, column is None, of_greeks)
    wanted = choices if greeks or greek_column or units or greek_tolerance else None
    request = Request(column, positions, wanted, allowed, paths, seed, lists_all)
    destination = Destination.choose(output, form or (None if output else "table"), book, False, guard_formulas)
    if not verify_book(book, settings_from(options), request, destination, report):
        sys.exit(1)

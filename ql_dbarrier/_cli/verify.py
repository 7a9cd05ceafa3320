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
    report: str | None,
    output: str | None,
    form: str | None,
    **options: Any,
) -> None:
    """Hold a BOOK's prices against the arbitrary-precision reference.

    Lists the rows that are off, worst first, and then those that could not be checked.

    \b
    ql-dbarrier verify book.csv
    ql-dbarrier verify book.csv --column npv --tolerance 0.0001 --report report.html
    """
    from .findings import Tolerance
    from .output import Destination
    from .verification import verify_book

    allowed = Tolerance.choose(tolerance, relative_tolerance, own_prices=column is None)
    destination = Destination.choose(output, form or (None if output else "table"), book, False, guard_formulas)
    if not verify_book(book, settings_from(options), column, positions, allowed, destination, report):
        sys.exit(1)

"""The commands. Each imports what does its work only when run, which keeps --help quick."""

import sys
from typing import Any

import click

from .._extras import import_extra
from .certify import certify
from .compile import compile_ahead
from .endings import CleanlyEndingGroup
from .messages import Unusable
from .options import (
    BOOK,
    FILE,
    GroupedCommand,
    book_options,
    cell_options,
    market_options,
    output_options,
    refuse_market,
    settings_from,
    term_options,
)
from .prove import prove
from .reference import reference
from .risk import risk
from .verify import verify


@click.group(cls=CleanlyEndingGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="ql-dbarrier", prog_name="ql-dbarrier")
def commands() -> None:
    """Price, verify and draw double-barrier options.

    Exit status: 0 all well, 1 some rows failed, 2 unusable input.
    """


@commands.command(cls=GroupedCommand, no_args_is_help=True)
@click.argument("book", required=False, type=BOOK)
@output_options
@click.option("--greeks", is_flag=True, help="Add the Greeks, and a bound or an estimate of the value's error.")
@click.option("--explain", is_flag=True, help="Add priced_as: each row's contract in plain words.")
@click.option("--same-dialect", is_flag=True, help="Write CSV with the book's delimiter, decimal mark and encoding.")
@click.option("--total-by", multiple=True, metavar="COLUMN", help="Total the positions by this column. Repeatable.")
@click.option("--total-in", metavar="CURRENCY", help="Convert the totals to this currency, at the spots of --market.")
@click.option(
    "--tolerance", type=float, metavar="X", help="With --market: the error allowed, as a share of the amounts paid."
)
@click.option("--totals", metavar="FILE", type=FILE, help="Write the totals here, and not to standard error.")
@click.option(
    "--errors",
    type=click.Choice(["raise", "nan"]),
    help="Stop at a trade that cannot be priced, or leave it without a value.  [default: nan for a BOOK, else raise]",
)
@click.option("--threads", type=click.IntRange(min=1), metavar="N", help="For large books.  [default: all cores]")
@term_options
@cell_options
@book_options
def price(
    book: str | None,
    output: str | None,
    form: str | None,
    greeks: bool,
    explain: bool,
    same_dialect: bool,
    guard_formulas: bool,
    total_by: tuple[str, ...],
    total_in: str | None,
    tolerance: float | None,
    totals: str | None,
    errors: str | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Price one trade from flags, or every row of a BOOK.

    A BOOK is a CSV, TSV, xlsx or Parquet file, or - for standard input, whose columns are named as the terms below.
    With a BOOK, a term's flag stands in for a column that it lacks.

    \b
    ql-dbarrier price --spot 100 --strike 100 --lower 80 --upper 120 --expiry 0.5 --rate 5% --vol 20%
    ql-dbarrier price book.csv --greeks -o priced.xlsx
    """
    from .output import Destination, refuse_overwriting
    from .pricing import Wanted, price_book, price_trade

    settings, destination = settings_from(options), Destination.choose(output, form, book, same_dialect, guard_formulas)
    refuse_overwriting(totals, output, "the output")
    totals_to = Destination.choose(totals, None, book, guards_formulas=guard_formulas) if totals else None
    if settings.market is None and (total_in or tolerance is not None):
        raise Unusable(f"--{'total-in' if total_in else 'tolerance'} needs --market")
    wanted = Wanted(greeks, explain, tolerance, threads)
    if book is None:
        if totals or total_by or total_in:
            raise Unusable("totals need a BOOK")
        is_priced = price_trade(settings, destination, wanted, output is None and form is None, errors != "nan")
    else:
        is_priced = price_book(book, settings, destination, wanted, total_by, total_in, totals_to, errors == "raise")
    sys.exit(0 if is_priced else 1)


@commands.command(cls=GroupedCommand, no_args_is_help=True)
@click.argument("book", type=BOOK)
@term_options
@cell_options
@book_options
def layout(book: str, **options: Any) -> None:
    """Print a layout for a BOOK: our best guess at what it means, to edit, keep and pass with --layout."""
    from .._books.draft import draft_layout
    from .messages import Notes

    click.echo(draft_layout(book, settings_from(options), Notes()).encode(), nl=False)


@commands.command(cls=GroupedCommand, no_args_is_help=True)
@click.option("-o", "--output", required=True, metavar="FILE", type=FILE, help="A .png, .svg or .pdf file.")
@click.option(
    "--against",
    type=click.Choice(["spot", "vol", "time", "expiry"], case_sensitive=False),
    default="spot",
    show_default=True,
    help="The horizontal axis. time runs from today to expiry; expiry varies the option's life.",
)
@click.option(
    "--show",
    multiple=True,
    metavar="PANELS",
    help="Any of value, delta, gamma, vega, theta, rho, dividend_rho, vanna, volga and touch.  "
    "[default: value,delta,gamma,vega,theta,touch]",
)
@click.option("--span", nargs=2, type=float, metavar="FROM TO", help="The ends of the horizontal axis.")
@click.option("--points", type=int, default=201, show_default=True, help="Points on each curve.")
@click.option("--dpi", type=click.IntRange(20, 1200), default=120, metavar="N", help="Dots per inch.  [default: 120]")
@term_options
@cell_options
@market_options
def plot(
    output: str,
    against: str,
    show: tuple[str, ...],
    span: tuple[float, float] | None,
    points: int,
    dpi: int,
    **options: Any,
) -> None:
    """Draw one trade's value, Greeks and touch probabilities.

    \b
    ql-dbarrier plot --spot 100 --strike 100 --lower 80 --upper 120 --expiry 0.5 --rate 5% --vol 20% -o greeks.png
    """
    from .._books.trades import read_flags
    from .._plot import DEFAULT_PANELS, plot
    from .messages import Notes
    from .output import whole_file

    kind = output.rpartition(".")[2].lower()
    if kind not in ("png", "svg", "pdf"):
        raise Unusable(f"-o must name a .png, .svg or .pdf file, got {output!r}")
    terms = read_flags(settings_from(options), Notes())
    panels = ",".join(show).split(",") if show else DEFAULT_PANELS
    figure = import_extra("matplotlib.figure", "plot").Figure()  # not pyplot's, which may want a screen
    try:
        plot(against=against, show=panels, span=span, points=points, figure=figure, **terms)
    except ValueError as error:
        raise Unusable(str(error)) from None
    with whole_file(output) as file:
        figure.savefig(file, format=kind, dpi=dpi)


refuse_market(certify, "a price on the smile has no proof. Hold it against a simulation with verify")
refuse_market(reference, "a price on the smile has no reference value. Hold it against a simulation with verify")
for command in (risk, verify, reference, certify, prove, compile_ahead):
    commands.add_command(command)

"""The flags of `ql-dbarrier reference`."""

import math
import sys
from typing import Any

import click

from .._books.settings import Settings
from .messages import Unusable
from .options import BOOK, GroupedCommand, book_options, cell_options, output_options, settings_from, term_options

_ROWS = 200


@click.command(cls=GroupedCommand)
@click.argument("book", required=False, type=BOOK)
@click.option("--digits", type=int, default=30, metavar="N", help="Significant digits.  [default: 30]")
@click.option("--greeks", is_flag=True, help="Add the Greeks.")
@click.option("--rows", type=click.IntRange(min=1), metavar="N", help=f"How many trades to draw.  [default: {_ROWS}]")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Of the draw.  [default: 0]")
@click.option(
    "--range",
    "ranges",
    multiple=True,
    metavar="TERM=LOW:HIGH",
    help="Of the draw, for spot, expiry, vol, rate or dividend, as vol=0.05:0.2. Repeatable.",
)
@output_options
@term_options
@cell_options
@book_options
def reference(
    book: str | None,
    digits: int,
    greeks: bool,
    rows: int | None,
    seed: int | None,
    ranges: tuple[str, ...],
    guard_formulas: bool,
    output: str | None,
    form: str | None,
    **options: Any,
) -> None:
    """Write reference values to any number of digits, for testing another pricer.

    Numbers in a BOOK are taken exactly as typed, and results are written as decimal strings. Without a BOOK it draws a
    seeded one, whose column "case" names each row's hard corner.

    \b
    ql-dbarrier reference book.csv --digits 40 --greeks -o pack.csv
    ql-dbarrier reference --rows 1000 --range vol=0.05:0.2 -o pack.json
    """
    from .output import Destination
    from .validation.drawn import RANGES
    from .validation.pack import pack_book, pack_drawn

    settings, destination = settings_from(options), Destination.choose(output, form, book, False, guard_formulas)
    if book is not None:
        if rows is not None or seed is not None or ranges:
            raise Unusable("--rows, --seed and --range are for drawing a book, and so take no BOOK")
        is_whole = pack_book(book, settings, destination, digits, greeks)
    elif settings != Settings():
        raise Unusable("terms and the flags for reading need a BOOK; a drawn one takes --rows, --seed and --range")
    else:
        chosen = RANGES | dict(_range(text, list(RANGES)) for text in ranges)
        is_whole = pack_drawn(rows or _ROWS, seed or 0, chosen, destination, digits, greeks)
    sys.exit(0 if is_whole else 1)


def _range(text: str, names: list[str]) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.partition("=")
    try:
        low, high = (float(end.removesuffix("%")) / (100 if end.endswith("%") else 1) for end in ends.split(":"))
    except ValueError:
        low = high = math.nan
    if name not in names or not (-math.inf if name in ("rate", "dividend") else 0) < low <= high < math.inf:
        raise Unusable(
            f"--range takes TERM=LOW:HIGH for any of {', '.join(names)}, with LOW no more than HIGH, and above zero "
            f"unless it is a rate; got {text!r}"
        )
    return name, (low, high)

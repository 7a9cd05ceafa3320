"""The command that issues a certificate, or checks a saved one."""

import sys
from pathlib import Path
from typing import Any, BinaryIO

import click

from .._books.settings import Settings
from .messages import Notes, Unusable, printable
from .options import GroupedCommand, cell_options, settings_from, term_options
from .typed import as_typed

_FORMS = {".json": "json", ".html": "html", ".htm": "html", ".txt": "text"}


@click.command(cls=GroupedCommand, no_args_is_help=True)
@click.option("--digits", type=int, metavar="N", help="Significant digits to prove.  [default: 30]")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "html"], case_sensitive=False),
    help="Overrides the format that OUT's name implies.  [default: text]",
)
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    type=click.Path(dir_okay=False, readable=False, allow_dash=True),
    help="Write to a .txt, .json or .html file.",
)
@click.option("--check", "saved", metavar="FILE.json", type=click.File("rb"), help="Check a saved certificate again.")
@term_options
@cell_options
def certify(digits: int | None, form: str | None, output: str | None, saved: BinaryIO | None, **options: Any) -> None:
    """Prove one trade's value, and write a certificate to file.

    Numbers are taken exactly as typed. Exits with 1 if the fast value is outside its error bound, or a saved
    certificate does not hold. Needs the extra "prove".

    \b
    ql-dbarrier certify --spot 100 --strike 100 --lower 80 --upper 120 --expiry 0.5 --rate 5% --vol 20% -o trade.json
    ql-dbarrier certify --check trade.json
    """
    settings = settings_from(options)
    if saved and (settings != Settings() or digits is not None or form or output):
        raise Unusable("--check takes no other option: the certificate holds its own terms")
    try:
        passed = _check(saved) if saved else _issue(settings, 30 if digits is None else digits, form, output)
    except ValueError as error:
        raise Unusable(str(error)) from None
    sys.exit(0 if passed else 1)


def _check(saved: BinaryIO) -> bool:
    from .._certificates import Certificate

    check = Certificate.from_json(saved.read()).check()
    click.echo("The certificate holds." if check else "The certificate does NOT hold.")
    for kind, lines in (("Problem", check.problems), ("Note", check.notes)):
        for line in lines:
            click.echo(printable(f"{kind}: {line}."))
    return bool(check)


def _issue(settings: Settings, digits: int, form: str | None, output: str | None) -> bool:
    from .._books.trades import read_flags
    from .._certificates import certify
    from .output import whole_file

    path = None if output == "-" else output
    if not (form := form or (_FORMS.get(Path(path).suffix.lower()) if path else "text")):
        raise Unusable(f"-o must name a .txt, .json or .html file, or come with --format; got {path!r}")
    terms = as_typed(read_flags(settings, Notes()), settings.terms)
    certificate = certify(**terms, digits=digits)
    text = {"text": certificate.__str__, "json": certificate.to_json, "html": certificate.to_html}[form]()
    if path:
        with whole_file(path) as file:
            file.write(text.encode())
    else:
        click.echo(text.encode(), nl=False)
    return certificate.passed

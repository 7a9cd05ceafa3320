import sys

import click

from . import MODULES, claims, report


@click.command()
@click.argument("modules", nargs=-1, type=click.Choice(MODULES), metavar="[MODULE]...")
def main(modules: tuple[str, ...]) -> None:
    """Prints the claims of these modules, or of all, with their verdicts. Exits with 1 if any fails."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    failures = report(*modules)
    print(f"\n{len(claims(*modules))} claims, {failures} failed")
    sys.exit(bool(failures))


main(prog_name="python -m derivations")

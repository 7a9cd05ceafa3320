"""The command that checks the proofs."""

import sys
from contextlib import ExitStack

import click

from .._extras import import_extra
from .._proofs import derivations
from .endings import stop_if_asked
from .messages import Unusable


@click.command()
@click.argument("modules", nargs=-1, metavar="[MODULE]...")
@click.option(
    "--report",
    metavar="FILE.html",
    type=click.Path(dir_okay=False, readable=False),
    help="Also study every model, and write the model document as one self-contained page.",
)
def prove(modules: tuple[str, ...], report: str | None) -> None:
    """Check the proofs against the installed code.

    Prints each claim with its label and verdict, and exits with 1 if one fails. All of them take a few minutes; name a
    MODULE, such as images or code.contracts, to check only its claims. Needs the extra "prove".

    \b
    ql-dbarrier prove
    ql-dbarrier prove --report model.html
    """
    from .output import whole_file

    package = derivations()
    import_extra("flint", "prove")
    if unknown := [module for module in modules if module not in package.MODULES]:
        raise Unusable(f"there is no module {unknown[0]!r}; choose from {', '.join(package.MODULES)}")
    is_sound = True
    with ExitStack() as stack:
        if report is not None:  # Whatever stops the report should do so before the wait.
            for library in ("latex2mathml", "matplotlib"):
                import_extra(library, "prove")
            file = stack.enter_context(whole_file(report))
        run = derivations("running").check_aloud(modules, between=stop_if_asked)
        if report is not None:
            evidence = derivations("document.evidence").gather_aloud(between=stop_if_asked)
            file.write(derivations("document").page(run, evidence).encode())
            is_sound = derivations("document.evidence").is_sound(evidence)
    sys.exit(0 if run.passed and is_sound else 1)

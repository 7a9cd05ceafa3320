"""The command that compiles every kernel ahead of first use."""

import time
from pkgutil import resolve_name

import click

from .endings import stop_if_asked
from .messages import Unusable

_PARTS = {
    "series": "_series.kernel:compile_kernels",
    "words": "_arrays.columns:compile_kernels",
    "dates": "_grids.flat:compile_all",
    "grids": "_grids.compiling:compile_kernels",
    "heston": "_heston.blocks:compile_kernels",
    "smile": "_smile.compiling:compile_kernels",
    "simulation": "reference._simulation:compile_kernels",
    "fx": "_fx.kernels:compile_kernels",
}


@click.command("compile")
@click.argument("parts", nargs=-1, metavar="[PART]...", type=click.Choice(list(_PARTS)))
def compile_ahead(parts: tuple[str, ...]) -> None:
    """Compile now, so that no first price has to wait.

    For container images and cluster workers. The code is for this kind of processor, and is kept beside the package,
    or in NUMBA_CACHE_DIR if that is set. It takes a few minutes; name a PART to compile only that: series (closed
    forms), words (arrays of words), dates (monitoring and windows), grids, heston, smile, fx or simulation.

    \b
    ql-dbarrier compile
    NUMBA_CACHE_DIR=/opt/kernels ql-dbarrier compile series words
    """
    from .._vector.cache import cache_folders, unsaved, writable_folder

    if (folder := writable_folder()) is None:
        tried = " or ".join(map(str, cache_folders()))
        raise Unusable(f"cannot write to {tried}, so nothing would be kept; set NUMBA_CACHE_DIR to another folder")
    for part in parts or _PARTS:
        start = time.perf_counter()
        resolve_name(f"{__name__.partition('.')[0]}.{_PARTS[part]}")()
        if unsaved:
            raise Unusable(f"could not write {unsaved[0]} to {folder}; is the disk full?")
        click.echo(f"{part}: {time.perf_counter() - start:.1f} s")
        stop_if_asked()
    click.echo(f"Kept in {folder}")

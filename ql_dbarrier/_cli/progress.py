"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TextColumn

from .._books.files import Block
from .endings import stop_if_asked


@contextmanager
def progress_bar(activity: str, wanted: bool = True) -> Iterator[Callable[[Block, int], None]]:
    """Gives a function of the current block and the number of its rows done. Only a terminal sees anything."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda block, rows: stop_if_asked()
        return
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[rows]:,} rows"))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(activity, total=1, rows=0)

        def advance(block: Block, rows: int) -> None:
            stop_if_asked()
            share = block.share_before + (block.share_read - block.share_before) * rows / len(block)
            progress.update(task, completed=share, rows=block.rows_before + rows)

        yield advance

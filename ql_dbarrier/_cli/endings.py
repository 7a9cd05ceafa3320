"""Ends a command without a traceback when it is interrupted or the system refuses something."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from .._extras import MissingExtra
from .messages import Unusable, say

# What a shell reports for a process that these signals end.
_INTERRUPTED, _PIPE_CLOSED, _TERMINATED = 130, 141, 143


class CleanlyEndingGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _unwinding_on_termination():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            say("Interrupted.")
            sys.exit(_INTERRUPTED)
        except BrokenPipeError:
            # Python flushes the streams once more on its way out, and would complain.
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            sys.exit(_PIPE_CLOSED)
        except MissingExtra as error:
            raise Unusable(str(error)) from None
        except OSError as error:
            raise Unusable(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """Lets `kill` remove unfinished files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)

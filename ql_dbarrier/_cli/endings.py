"""Ends a command without a traceback when it is interrupted or the system refuses something."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from .._extras import MissingExtra
from .messages import Unusable, say, signals_received

_PIPE_CLOSED = 141  # what a shell reports for SIGPIPE


class CleanlyEndingGroup(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        signals_received.clear()
        try:
            with _unwinding_on_signals():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            say("Interrupted.")
            sys.exit(128 + (signals_received[0] if signals_received else signal.SIGINT))
        except BrokenPipeError:
            # Python flushes the streams once more on its way out, and would complain.
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            sys.exit(_PIPE_CLOSED)
        except MissingExtra as error:
            raise Unusable(str(error)) from None
        except OSError as error:
            raise Unusable(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None


def stop_if_asked() -> None:
    """For long loops: a signal's interrupt reaches only the main thread, and a library may swallow it."""
    if signals_received:
        raise KeyboardInterrupt


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Lets `kill` remove unfinished files, as Ctrl-C does."""

    def stop(number: int, frame: object) -> None:
        signals_received.append(number)
        raise KeyboardInterrupt

    with ExitStack() as restore:
        for number in (signal.SIGINT, signal.SIGTERM):
            if threading.current_thread() is threading.main_thread() and signal.getsignal(number) != signal.SIG_IGN:
                restore.callback(signal.signal, number, signal.signal(number, stop))
        yield

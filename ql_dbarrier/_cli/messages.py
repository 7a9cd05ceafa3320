"""What the commands say beside their results."""

import re
import sys

import click

from .._books import messages

signals_received: list[int] = []
# Control codes, and the marks that turn the direction of text or break a line.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


class Unusable(click.ClickException):
    """Ends a command with status 2."""

    exit_code = 2

    def format_message(self) -> str:
        return printable(self.message[:4000])


class Notes(messages.Notes):
    """Notes that go to standard error as they come."""

    def __init__(self) -> None:
        import pyarrow

        super().__init__()
        pyarrow.enable_signal_handlers(False)  # Blocks are short, so Python can see to Ctrl-C itself.

    def announce(self, text: str) -> None:
        say(f"Note: {text}")

    def checkpoint(self) -> None:
        if signals_received:
            raise KeyboardInterrupt


def say(text: str) -> None:
    # sys.stderr is looked up each time, because a progress bar replaces it to keep lines above itself.
    print(printable(text), file=sys.stderr)


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor, change its state or reorder a line."""
    return UNPRINTABLE.sub(lambda match: repr(match[0])[1:-1], text)

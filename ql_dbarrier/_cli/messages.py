"""What the commands say beside their results."""

import re
import sys

import click


class Unusable(click.ClickException):
    """Input that cannot be used at all, as against a bad row."""

    exit_code = 2

    def format_message(self) -> str:
        return printable(self.message)


class Notes:
    """Tells the user, once a topic, what was inferred or looks doubtful."""

    def __init__(self) -> None:
        self._topics: set[str] = set()

    def tell(self, text: str, topic: str | None = None) -> None:
        if (topic or text) not in self._topics:
            self._topics.add(topic or text)
            say(f"Note: {text}")


def say(text: str) -> None:
    # sys.stderr is looked up each time, because a progress bar replaces it to keep lines above itself.
    print(printable(text), file=sys.stderr)


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or change its state."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

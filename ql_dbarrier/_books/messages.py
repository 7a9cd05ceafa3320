"""What reading a book has to say: errors, and notes."""

from collections.abc import Sequence


class BookError(ValueError):
    """Input that cannot be used at all, as against a bad row."""


class Notes:
    """Collects, once a topic, what was inferred or looks doubtful."""

    def __init__(self) -> None:
        self._by_topic: dict[str, str] = {}

    @property
    def told(self) -> list[str]:
        return list(self._by_topic.values())

    def tell(self, text: str, topic: str | None = None) -> None:
        if (topic or text) not in self._by_topic:
            self._by_topic[topic or text] = text
            self.announce(text)

    def stop(self, text: str, column: int | None = None) -> None:
        """For a doubt about a whole column, which only the user can settle."""
        raise BookError(text)

    def announce(self, text: str) -> None:
        """Called with each new note."""

    def checkpoint(self) -> None:
        """Called before each block of rows, so that a caller can end a long reading."""


def listed(texts: Sequence[str], most: int = 25) -> str:
    """Quoted, and cut short so that a message stays readable."""
    shown = ", ".join(repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shortened(problem: str) -> str:
    return problem if len(problem) <= 500 else f"{problem[:300]} ... {problem[-150:]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

"""Writes a book's own cells, and after them columns of text."""

from collections.abc import Sequence
from dataclasses import replace

from ..._books.files import Book
from ..messages import Notes
from ..output.rows import unused_name


def with_texts(book: Book, kept: Sequence[int], texts: Sequence[str], notes: Notes) -> Book:
    """The book to open a writer on. The added columns keep their names, so that `value` is always this run's."""
    own, taken = [book.header[at] for at in kept], {*book.header}
    names = [unused_name(f"input_{name}", taken) if name in texts else name for name in own]
    if changes := [f"{old} as {new}" for old, new in zip(own, names, strict=True) if old != new]:
        notes.tell(f"the book's own columns are kept: {', '.join(changes)}")
    return replace(book, header=[*names, *texts], types=None)

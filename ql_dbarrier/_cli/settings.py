"""Moved to `_books`."""

from .._books.settings import Settings

__all__ = ["Settings"]

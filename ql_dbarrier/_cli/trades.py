"""Moved to `_books`."""

from .._books.trades import read_flags

__all__ = ["read_flags"]

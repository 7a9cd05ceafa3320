"""The `ql-dbarrier` command."""

from .process import main

__all__ = ["main"]

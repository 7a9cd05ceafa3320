"""The `ql-dbarrier` command."""

from .commands import main

__all__ = ["main"]

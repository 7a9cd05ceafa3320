"""Numba compilation with an on-disk cache."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event
from numba.core.runtime import rtsys

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def cached_jit(function: Callable[..., Any], variant: str = "") -> Any:
    """Compiles on first call. The cache is beside the source, or in the user's cache folder if that is read-only.

    Closures of one function each need their own `variant`, for a cache file each and distinct symbols.
    """
    if variant:
        function.__qualname__ = f"{function.__name__}_{variant}"
    _listen_for_compilation()
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba found nowhere to write.
        return numba.njit(**_OPTIONS)(function)
    if store := getattr(dispatcher, "_cache", None):
        load = store.load_overload
        store.load_overload = lambda signature, context: load(signature, _LoadingContext(context))
    return dispatcher


class _LoadingContext:
    """Numba sets up its whole compiler before it reads a cache, which doubles start-up. Only its runtime is needed."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class _CompilationNotice(event.Listener):
    """Explains the pause, once a process and only to a person."""

    shown = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith(f"{__package__}.")
        if ours and not self.shown and sys.stderr is not None and sys.stderr.isatty():
            self.shown = True
            print("ql-dbarrier: compiling for this machine, on first use only...", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _listen_for_compilation() -> None:
    event.register("numba:compile", _CompilationNotice())

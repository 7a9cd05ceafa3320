"""Makes a slip in the package that this process has loaded, for the code that no private copy runs."""

import ast
import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any
from unittest.mock import patch

import ql_dbarrier

from ..code import loader
from ..code.coverage import is_listed

# The places that each module of claims should guard. None is compiled, since a slip must not reach the kernels' cache.
WATCHERS = {
    "public.series": ("_series.exact", "_series.kernel.run_columns", "_series.approximations"),
    "public.words": ("_contract.monitoring", "_contract.products"),
    "public.engines": ("reference._pricer",),
    "public.heston": ("_heston.closed",),
}


def watchers(place: str) -> list[str]:
    return [claims for claims, entries in WATCHERS.items() if any(is_listed(place, entry) for entry in entries)]


def modules() -> set[str]:
    entries = (entry for entries in WATCHERS.values() for entry in entries)
    return {entry if loader.path_of(entry).exists() else entry.rpartition(".")[0] for entry in entries}


def _loaded() -> list[ModuleType]:
    return [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == ql_dbarrier.__name__]


def _forget() -> None:
    """Empties the caches of the words that have been read."""
    for module in _loaded():
        if "._contract." in module.__name__:
            for member in vars(module).values():
                getattr(member, "cache_clear", lambda: None)()


def _functions(member: Any) -> list[FunctionType]:
    parts = vars(member).values() if isinstance(member, type) else [member]
    unwrapped = (inspect.unwrap(getattr(part, "fget", part)) for part in parts)
    return [each for each in unwrapped if isinstance(each, FunctionType)]


@contextmanager
def _swapped(function: FunctionType, other: FunctionType) -> Iterator[None]:
    before = function.__code__, function.__defaults__
    function.__code__, function.__defaults__ = other.__code__, other.__defaults__
    try:
        yield
    finally:
        function.__code__, function.__defaults__ = before


@contextmanager
def edited(name: str, edit: ast.Module) -> Iterator[None]:
    """Runs the statements that differ. A function keeps its identity, so that whatever imported it sees the slip."""
    module = import_module(f"{ql_dbarrier.__name__}.{name}")
    pairs = zip(loader.syntax(name).body, edit.body, strict=True)
    changed = [new for old, new in pairs if ast.dump(old) != ast.dump(new)]
    scope = dict(vars(module))
    exec(compile(ast.Module(changed, []), loader.path_of(name), "exec"), scope)
    with ExitStack() as stack:
        stack.callback(_forget)
        for member, old in list(vars(module).items()):
            if (new := scope[member]) is old:
                continue
            for function, other in zip(_functions(old), _functions(new), strict=True):
                stack.enter_context(_swapped(function, other))
            for holder in () if _functions(old) else _loaded():
                if vars(holder).get(member) is old:
                    stack.enter_context(patch.object(holder, member, new))
        _forget()
        yield

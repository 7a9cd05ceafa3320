"""Loads private copies of the package's numerical source, which report their branches and can be edited."""

import ast
import builtins
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import mpmath

import ql_dbarrier

from ..checker.numerics import WORKING_DIGITS
from . import doubles, primitives, traced
from .branches import Branch, Marked, reporter

_PACKAGE, _FOLDER = ql_dbarrier.__name__, Path(ql_dbarrier.__file__).parent
_TABLES = ("_contract.knocks", "_contract.payoffs", "_contract.same_side")
_FAST = (*_TABLES, "_vector", "_series")
_COMPILER = ("_vector.lanes", "_vector.cache", "_vector.kernels", "_series.exact", "_series.kernel")
# These call compiled code, or are called only by the routes, so no private copy runs them.
UNCOPIED = ("_series.exact", "_series.kernel", "_series.approximations", "reference._pricer")
_SIMULATION = "reference._simulation"  # It is compiled, and `public.simulation` runs it as installed.
_FIFTY_DIGITS = 130.0  # the fast path cuts its tails at exp(-this) here

_edits: dict[str, ast.Module] = {}


def traced_modules() -> list[str]:
    """Named from the top of the package, as in "_series.images"."""
    paths = (path for package in ("_series", "reference") for path in sorted((_FOLDER / package).rglob("*.py")))
    names = (".".join(path.relative_to(_FOLDER).with_suffix("").parts).removesuffix(".__init__") for path in paths)
    return [*_TABLES, *(name for name in names if not name.startswith(_SIMULATION))]


def path_of(name: str) -> Path:
    stem = _FOLDER.joinpath(*name.split("."))
    return stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")


def syntax(name: str) -> ast.Module:
    return ast.parse(path_of(name).read_text(encoding="utf-8"))


@cache
def _compiled(name: str, edit: ast.Module | None) -> tuple[CodeType, list[Branch]]:
    if edit or name.startswith("_vector"):
        return compile(edit or syntax(name), path_of(name), "exec"), []
    marked = Marked(name, syntax(name))
    return compile(marked.instrumented(), path_of(name), "exec"), marked.branches


class Arithmetic(NamedTuple):
    copied: tuple[str, ...]
    replacements: Callable[[str, dict[str, Any], Callable[[str], Any]], dict[str, Any]]
    is_running: Callable[[], bool] = lambda: True
    maths: Callable[[], Any] = lambda: math


class Copy:
    """One copy of the source, on one arithmetic."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._modules: dict[str, Any] = {}

    def module(self, name: str) -> Any:
        if name not in self._modules:
            code, branches = _compiled(name, _edits.get(name))
            module = self._modules[name] = ModuleType(f"{_PACKAGE}.{name}")
            is_package = path_of(name).name == "__init__.py"
            module.__package__ = module.__name__ if is_package else module.__name__.rpartition(".")[0]
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            vars(module)["_took_"] = reporter(branches, self._arithmetic.is_running)
            try:
                with mpmath.workdps(WORKING_DIGITS):
                    exec(code, vars(module))
                    vars(module).update(self._arithmetic.replacements(name, vars(module), self.module))
            except BaseException:
                del self._modules[name]
                raise
        return self._modules[name]

    def _is_copied(self, name: str) -> bool:
        return name.startswith(self._arithmetic.copied) and name not in _COMPILER and not name.startswith(_SIMULATION)

    def _import(self, name: str, scope: Any = None, _: Any = None, members: Any = (), level: int = 0) -> Any:
        if name == "math" and scope["__package__"].endswith(("_series", "_vector")):
            return self._arithmetic.maths()
        inner = resolve_name("." * level + name, scope["__package__"]).removeprefix(f"{_PACKAGE}.") if level else ""
        if inner == "_contract" and all(self._is_copied(f"{inner}.{member}") for member in members):
            return SimpleNamespace(**{member: self.module(f"{inner}.{member}") for member in members})
        if not self._is_copied(inner):
            return builtins.__import__(name, scope, None, members, level)
        module = self.module(inner)
        for member in members:
            if not hasattr(module, member):
                setattr(module, member, self.module(f"{inner}.{member}"))
        return module


@cache
def _fast_copy(negligible: float | None) -> Copy:
    if negligible is None:
        return Copy(Arithmetic(_FAST, doubles.replacements, lambda: doubles.Machine.is_running))
    replacements = partial(primitives.replacements, negligible)
    return Copy(Arithmetic(_FAST, replacements, lambda: traced.Machine.active, primitives.exact_math))


@cache
def _reference_copy() -> Copy:
    return Copy(Arithmetic(("reference",), lambda *_: {}))


def fast(name: str, negligible: float | None = _FIFTY_DIGITS) -> Any:
    """A module of the fast path on exact numbers. One of `_series` or `_vector` needs only its last name."""
    packages = (f"{package}." for package in ("_series", "_vector") if path_of(f"{package}.{name}").exists())
    return _fast_copy(negligible).module(next(packages, "") + name)


def in_doubles(name: str) -> Any:
    """A module of the fast path on NumPy's doubles."""
    return fast(name, None)


def other(name: str) -> Any:
    """A module of the reference."""
    _reference_copy().module("reference")  # First, as Python would: its modules import one another through it.
    return _reference_copy().module(name)


def start_afresh(name: str = "") -> None:
    """Drops the copies that hold this module, or all of them."""
    if not name.startswith(_FAST):
        _reference_copy.cache_clear()
    if not name.startswith("reference"):
        _fast_copy.cache_clear()


@contextmanager
def edited(name: str, edit: ast.Module) -> Iterator[None]:
    """Within this, claims see one module changed. It shows that they would notice."""
    _edits[name] = edit
    start_afresh(name)
    try:
        yield
    finally:
        del _edits[name]
        start_afresh(name)

"""Numba compilation, with an on-disk cache that can be neither stale nor fatal.

Numba's own cache watches only the file of the compiled function, and raises on a damaged file or a failed write. Here
a file's name is a hash of all the source that the function can embed, and any failure means only compiling again.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from .boxing import SignalSafeCompiler
from .threads import uninterrupted

_PACKAGE = __name__.partition(".")[0]
_OWN_FOLDER = Path(__file__).parents[1] / "__pycache__"
_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cached_jit(function: Callable[..., Any], variant: str = "", embeds: str = __name__, **options: Any) -> Any:
    """Compiles on first call. Ctrl-C is safe at any time.

    A closure needs its own `variant`, and the module whose code it `embeds`. The options are those of `numba.njit`.
    """
    if variant:
        function.__qualname__ = f"{function.__name__}_{variant}"
    options = {"nopython": True, "nogil": True, "error_model": "numpy", **options}
    dispatcher = _Dispatcher(function, targetoptions=options, pipeline_class=SignalSafeCompiler)
    if (own := source_key(function.__module__)) and (other := source_key(embeds)):
        dispatcher._cache = _Store(f"{function.__module__}.{function.__qualname__}", _hash(own, other))  # noqa: SLF001
    return dispatcher


class _Dispatcher(CPUDispatcher):
    _cache: NullCache

    def compile(self, signature: Any) -> Any:
        """LLVM calls back into Python. It would lose a signal handler's exception there, and link missing code."""
        is_importing = getattr(self.py_func.__globals__.get("__spec__"), "_initializing", False)
        if is_importing or global_compiler_lock.is_locked():  # Another thread would wait for this one's lock.
            return super().compile(signature)
        return uninterrupted(partial(super().compile, signature))


@cache
def source_key(module: str) -> str | None:
    """A hash of a loaded module and all that it imports from this package. None if some source is not installed."""
    sources: dict[str, str | None] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imports = _read(name)
            waiting += imports
    if None in sources.values():
        return None
    return _hash(*(sources[name] for name in sorted(sources)))


@cache
def _read(name: str) -> tuple[str | None, list[str]]:
    """A module's source, and the modules that it imports when it loads."""
    try:
        spec: Any = sys.modules[name].__spec__
        source = spec.loader.get_source(name)  # the loader can read from a zip
    except (ImportError, AttributeError, KeyError):
        return None, []
    imports = []
    for relative, members in _RELATIVE_IMPORT.findall(source or ""):
        base = resolve_name(relative, spec.parent)
        imports += [base, *(f"{base}.{member}" for member in re.findall(r"\w+", members))]
    return source, [each for each in imports if each in sys.modules]


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def cache_folders() -> list[Path]:
    """Each is read, and the first that can be is written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, _PACKAGE)]
    return [_OWN_FOLDER, Path(user_cache_dir("numba", False), _PACKAGE)]


def writable_folder() -> Path | None:
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


unsaved: list[str] = []
"""The functions that this process compiled and could not keep."""


class _Store(NullCache):
    def __init__(self, function: str, key: str) -> None:
        self._function, self._key = re.sub(r"[^\w.]", "", function), key

    def _name(self, signature: Any, codegen: Any) -> str:
        build = _hash(str(signature), codegen.magic_tuple(), sys.version, numba.__version__, np.__version__)
        return f"{self._function}-{self._key}-{build}.machine"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would set up its whole compiler here, which doubles start-up. Only its runtime is needed.
        rtsys.initialize(context)
        for folder in cache_folders():
            with suppress(Exception):
                stored = (folder / self._name(signature, context.codegen())).read_bytes()
                if stored[:4] == _checksum(stored[4:]):
                    return CompileResult._rebuild(context, *pickle.loads(stored[4:]))  # noqa: SLF001
        _explain_the_pause()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        name, payload = self._name(signature, compiled.codegen), serialize.dumps(compiled._reduce())  # noqa: SLF001
        for folder in cache_folders():
            unfinished = folder / f"{uuid.uuid4().hex}.partial"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                unfinished.write_bytes(_checksum(payload) + payload)
                unfinished.replace(folder / name)
                return self._drop_outdated(folder)
            except OSError:
                with suppress(OSError):
                    unfinished.unlink()
        unsaved.append(self._function)

    def _drop_outdated(self, folder: Path) -> None:
        if folder == _OWN_FOLDER:  # the others may serve several releases
            for path in folder.glob(f"{self._function}-*.machine"):
                if self._key not in path.name:
                    path.unlink(missing_ok=True)


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(4, "big")


@cache
def _explain_the_pause() -> None:
    """Once a process, and only to a person."""
    with suppress(AttributeError, OSError, ValueError):  # The host may have closed the stream, or replaced it.
        if sys.stderr.isatty():
            print("ql-dbarrier: compiling for this machine, on first use only...", file=sys.stderr)

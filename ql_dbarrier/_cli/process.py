"""Starts and ends the command's own process quickly. None of this would be polite in someone else's."""

import gc
import sys

from .commands import commands

# Where these are installed, Arrow and Numba import them only to see if they are there, which takes half a second.
_UNUSED = ("pandas", "scipy")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # importing Numba makes about as many, and all of them stay


class _HideUnused:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"ql-dbarrier's command line does not load {name}", name=name)


def main() -> None:
    sys.meta_path.insert(0, _HideUnused())
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        commands(prog_name="ql-dbarrier")
    finally:
        gc.freeze()  # or Python searches every module for garbage on its way out

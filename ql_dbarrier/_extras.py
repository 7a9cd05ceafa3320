"""Imports of the libraries that only an extra installs."""

import importlib
from types import ModuleType


class MissingExtra(ImportError):
    """A library is missing, and the message names the extra that installs it."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise MissingExtra(
            f"this needs {library}, which comes with ql-dbarrier[{extra}]: "
            f'run pip install ".[{extra}]" in a clone, or pip install {library}'
        ) from error

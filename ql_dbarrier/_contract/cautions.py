"""Warnings about input that is valid, but may not be what was meant."""

import inspect
import traceback
import warnings
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np

from .words import Knock

_INSIDE = ("ql_dbarrier.", "functools")  # A cached property puts a frame of its own between two of ours.


def warn_user(message: str) -> None:
    """Warns at the user's own line, however deep in the package this is called."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    inside = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith(_INSIDE), frames)
    warnings.warn(message, stacklevel=1 + sum(1 for _ in inside))


def warn_of_barrier_type(knock: Any, lower: Any, upper: Any) -> None:
    """QuantLib's enums are plain integers, and ql.Barrier's DownOut and UpOut are ql.DoubleBarrier's KIKO and KOKI."""
    first = knock[0] if isinstance(knock, list | tuple) and knock else knock
    is_number = type(first) is int or getattr(getattr(first, "dtype", None), "kind", "") in ("i", "u")
    if not is_number or (type(knock) is int and knock < Knock.KIKO):
        return
    with suppress(TypeError, ValueError):  # bad input is named elsewhere
        if np.any(np.isin(knock, (Knock.KIKO, Knock.KOKI)) & (np.equal(lower, 0) | np.equal(upper, np.inf))):
            warn_user(
                "a single barrier of type 2 or 3 is priced as KIKO or KOKI, so as a knock-in. If ql.Barrier.DownOut or "
                "UpOut was meant, give 'out', or use ql_dbarrier.BarrierOption; if not, give 'kiko' or 'koki'"
            )

"""The process that test_signals.py sends SIGINT to, every millisecond from when it says that it is ready."""

import faulthandler
import json
import random
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import redirect_stdout

import numpy as np
from numba import types

from ql_dbarrier._cli.compile import compile_ahead
from ql_dbarrier._vector import cache
from ql_dbarrier._vector.threads import mapped
from tests.host.features import PRICING

interruptions, deadline = Counter(), [None]


def on_signal(number, frame):
    if deadline[0] is not None and time.perf_counter() > deadline[0]:
        deadline[0] = None
        raise KeyboardInterrupt


def interrupt(name, work, after=0.0):
    """Repeats the work until the first signal that comes after so many seconds."""
    try:
        deadline[0] = time.perf_counter() + after
        while deadline[0] is not None:  # Python itself drops an exception that is raised in a finaliser.
            work()
    except KeyboardInterrupt:
        interruptions[name] += 1
    except RuntimeError:  # which QuantLib turns it into
        assert deadline[0] is None


def is_plain(kind):
    """Whether Numba passes it to and from Python without running any Python."""
    if isinstance(kind, types.BaseTuple):
        return all(map(is_plain, kind))
    plain = types.Number, types.Boolean, types.Array, types.NoneType, types.Omitted, types.NumPyRandomGeneratorType
    return isinstance(kind, plain)


def arrays_in(thing):
    if isinstance(thing, tuple):
        return [array for item in thing for array in arrays_in(item)]
    return [thing] if isinstance(thing, np.ndarray) else []


def entry_points():
    """Each kernel is interrupted on the arguments of its first call, and then called in earnest."""
    call, seen, unsafe = cache._Dispatcher.__call__, set(), []

    def first_interrupted(kernel, *arguments, **keywords):
        if kernel not in seen and threading.get_ident() == threading.main_thread().ident:
            seen.add(kernel)
            name = f"{kernel.__module__}.{kernel.py_func.__qualname__}"
            saved = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]

            def restore():
                for array, copy in saved:
                    array[...] = copy

            for _ in range(12):
                interrupt(name, lambda: (restore(), call(kernel, *arguments, **keywords)))
            restore()
            made = [kind for each in kernel.nopython_signatures for kind in (each.return_type, *each.args)]
            unsafe.extend(f"{name}: {kind}" for kind in made if not is_plain(kind))
        return call(kernel, *arguments, **keywords)

    cache._Dispatcher.__call__ = first_interrupted
    with redirect_stdout(None):
        compile_ahead([], standalone_mode=False)
    ahead = {kernel: len(kernel.signatures) for kernel in seen}
    for feature in PRICING.values():
        feature()
    del cache._Dispatcher.__call__
    assert unsafe == []
    missed = [kernel for kernel in seen if len(kernel.signatures) != ahead.get(kernel)]
    assert not missed, f"ql-dbarrier compile leaves these to be compiled on first use: {missed}"


def features():
    for name, feature in PRICING.items():
        feature()
        start = time.perf_counter()
        feature()
        seconds = time.perf_counter() - start
        for _ in range(12):
            interrupt(name, feature, random.uniform(0, seconds))
        feature()


def loading():
    """A new dispatcher has to compile the function, or load it."""
    for _ in range(20):
        kernel = cache.cached_jit(pair)
        interrupt("loading", lambda kernel=kernel: kernel(3), random.uniform(0, 0.004))
        assert kernel(3)[1].tolist() == [1, 1, 1]


def threads():
    for _ in range(400):
        interrupt("threads", lambda: mapped(abs, range(6), 3))
    assert mapped(abs, [-1, -2, -3], 3) == [1, 2, 3]


def pair(size):
    return np.zeros(size), np.ones(size)


if __name__ == "__main__":
    faulthandler.enable()
    random.seed(1)
    signal.signal(signal.SIGINT, on_signal)
    print("ready", flush=True)
    globals()[sys.argv[1]]()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    print(json.dumps(interruptions))

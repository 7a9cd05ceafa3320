"""Carries QuantLib's notifications to Python, and on to the options that depend on them."""

import itertools
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import QuantLib as ql

from .calls import bound

# Settings cannot be observed from Python, but a term structure that moves with the evaluation date can.
_CLOCK = ql.BlackConstantVol(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())


class Signal:
    """Counts changes. A result is current for as long as `count()` is what `listen()` gave before it was calculated.

    Like a QuantLib lazy object, it passes on only the first change after someone has listened.
    """

    __slots__ = ("_next", "count", "fire", "firing", "quote")

    def __init__(self) -> None:
        self.quote = ql.SimpleQuote(0.0)
        """Holds the count, so that C++ tells any number of options. Set to the same value again, it tells none."""
        self.count = bound(ql.Quote.value, self.quote)
        self.firing: list[None] = []
        """An item for each notification under way, in any thread."""
        self._next = [0.0]
        latest = iter(partial(self._next.__getitem__, 0), None)
        counts: Any = itertools.count(1.0) if ql.LazyObject.forwardsAllNotifications() else latest
        # Made of built-ins alone, since Ctrl-C can stop any Python function before its first line, and lose a change.
        enter, leave = map(self.firing.append, itertools.repeat(None)), iter(self.firing.pop, 0)
        self.fire = zip(enter, map(bound(ql.SimpleQuote.setValue, self.quote), counts), leave, strict=False).__next__

    def listen(self) -> float:
        count = self.count()
        self._next[0] = count + 1
        return count


class Watch:
    """Fires a signal when a subject or the evaluation date changes.

    The garbage collector cannot see the reference that C++ holds to the callback. It leads only to the signal,
    never back to here, so there is no cycle to leak.
    """

    def __init__(self, *subjects: ql.Observable) -> None:
        _release_retired()
        self.signal = Signal()
        self._observer = ql.Observer(self.signal.fire)
        self.add(*subjects, _CLOCK)

    def add(self, *subjects: ql.Observable) -> None:
        for subject in subjects:
            self._observer.registerWith(subject)

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        # QuantLib crashes if an observer is destroyed during its own callback, where a collection can start.
        # At exit this module's names may be gone already, so the test for that is bound beforehand.
        if not is_finalizing() and "_observer" in vars(self):
            _retired[id(self.signal.firing)] = self.signal.firing, vars(self).pop("_observer")
            _release_retired()


_retired: dict[int, tuple[list[None], ql.Observer]] = {}


def _release_retired() -> None:
    for key in list(_retired):
        firing = _retired.get(key, ([None],))[0]
        if not firing:  # no thread can take over between this test and the next line
            _retired.pop(key, None)

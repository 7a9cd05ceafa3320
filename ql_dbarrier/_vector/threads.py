"""Threads that live for one call, and that Ctrl-C cannot leave stuck.

`threading` and `concurrent.futures` take their locks in Python, so an interrupt can leave one held for ever, and the
process then hangs. Here a thread is started, and waited for, with single calls into C.
"""

import _thread
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Worker:
    """Starts on the work at once, which must raise nothing. Raises RuntimeError if no thread can be started."""

    def __init__(self, work: Callable[[], None]) -> None:
        if sys.is_finalizing():
            raise RuntimeError("Python is shutting down")
        self._has_ended, self._running = False, _thread.allocate_lock()
        self._running.acquire()
        _thread.start_new_thread(self._run, (work,))

    def _run(self, work: Callable[[], None]) -> None:
        try:
            work()
        finally:
            self._has_ended = True
            self._running.release()

    def wait(self, interruptions: list[BaseException]) -> None:
        while not self._has_ended:
            try:
                self._running.acquire()
            except BaseException as interruption:
                interruptions.append(interruption)


def mapped(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    until: Callable[[Result], object] = lambda result: False,
) -> list[Result]:
    """The results in order, from this thread and others. No item starts after an error, or once `until` holds.

    The caller works too, since a thread that has to be started or woken costs as much as thousands of prices.
    """
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: dict[int, BaseException] = {}

    def work() -> None:
        with suppress(IndexError):  # Nothing is waiting.
            while True:
                index, item = waiting.popleft()
                try:
                    results[index] = function(item)
                    if until(results[index]):
                        waiting.clear()
                except BaseException as error:
                    errors[index if isinstance(error, Exception) else -1] = error
                    waiting.clear()

    workers: list[_Worker] = []
    interruptions: list[BaseException] = []
    try:
        with suppress(RuntimeError):
            workers.extend(_Worker(work) for _ in range(min(threads, len(waiting)) - 1))
        work()
    finally:
        waiting.clear()
        for worker in workers:
            worker.wait(interruptions)
    if interruptions or errors:
        raise interruptions[0] if interruptions else errors[min(errors)]
    return [results[index] for index in sorted(results)]


def uninterrupted(work: Callable[[], Result]) -> Result:
    """Does the work in a thread where no signal handler runs. What a handler raises meanwhile is raised afterwards."""
    if threading.get_ident() != threading.main_thread().ident:
        return work()
    results: list[Result] = []
    errors: list[BaseException] = []

    def keep() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    try:
        worker = _Worker(keep)
    except RuntimeError:
        return work()
    worker.wait(errors)
    if errors:
        raise errors[0]
    return results[0]

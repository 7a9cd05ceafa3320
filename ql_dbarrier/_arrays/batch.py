"""Arrays of trades, in chunks, on all cores. Threads live for one call, so forks and other threads are safe."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._contract.words import complaint
from .._results import GREEK_NAMES, numbers_in
from .._vector.threads import mapped
from . import routing
from .inputs import Inputs, is_one_trade
from .pricers import pricer_of

_LONGEST_CHUNK = 1 << 17  # threads wait for the GIL between chunks, so longer is faster
_SHORTEST_CHUNK, _SHORTEST_WITH_DATES = 1 << 14, 128
_IN_FLIGHT = 1 << 18  # trades being converted at once, over all threads; up to twice as many in a short run
_SLOW_CHUNK = 16  # for trades that take milliseconds each


class Batch(NamedTuple):
    results: dict[str, NDArray[np.float64]]  # NaN where there is a problem
    problems: dict[int, str]  # by flat index


class Job(NamedTuple):
    """A kernel program, its outputs' names, and how to treat one trade that the program leaves."""

    program: str
    names: tuple[str, ...]
    one: Callable[[Mapping[str, Any]], tuple[float, ...]]


VALUES = Job("value", ("value",), lambda keywords: (pricer_of(keywords).value(),))
GREEKS = Job("greeks", GREEK_NAMES, lambda keywords: numbers_in(pricer_of(keywords).greeks()))


def evaluate(keywords: Mapping[str, Any], *, greeks: bool = False, threads: int | None = None) -> Batch:
    """Prices every trade that it can, and says what is wrong with the others."""
    return evaluate_job(GREEKS if greeks else VALUES, keywords, threads)


def evaluate_job(job: Job, keywords: Mapping[str, Any], threads: int | None = None) -> Batch:
    run = _Run(job, keywords)
    return Batch(run.results, dict(run.problems(threads, first_only=False)))


def evaluate_all(job: Job, keywords: Mapping[str, Any], threads: int | None = None, errors: str = "raise") -> list[Any]:
    """The job's outputs as floats, arrays or Series. The first trade with a problem raises, unless `errors` is nan."""
    thread_count(threads)
    if not isinstance(errors, str) or errors not in ("raise", "nan"):
        raise ValueError(complaint("errors", "must be 'raise' or 'nan'", errors))
    if errors == "raise" and is_one_trade(keywords):
        return list(job.one(keywords))
    run = _Run(job, keywords)
    shape, labels = run.inputs.shape, run.inputs.labels
    if problems := run.problems(threads, first_only=errors == "raise"):
        row, message = problems[0]
        placed = f"{message} (at {labels.place(row, shape)})" if shape else message
        if errors == "raise":
            raise ValueError(placed)
        summary = f"{len(problems):,} of {run.size:,} trades could not be priced and are NaN. The first: {placed}"
        warnings.warn(summary, RuntimeWarning, stacklevel=3)
    return [labels.on(result, name) if shape else float(result) for name, result in run.results.items()]


def thread_count(threads: Any) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise ValueError(complaint("threads", "must be a whole number, 1 or more", threads))
    return int(threads)


def _chunk_size(inputs: Inputs, size: int, workers: int) -> int:
    """Gives every worker the same number of equal chunks, where there are trades enough."""
    if inputs.is_stepped:
        return 1 if inputs.has_market else _SLOW_CHUNK
    shortest, longest = (
        (_SHORTEST_WITH_DATES, _SHORTEST_CHUNK) if inputs.has_dates else (_SHORTEST_CHUNK, _LONGEST_CHUNK)
    )
    rounds = max(size // min(_IN_FLIGHT, longest * workers), 1)  # Rounded down, as each costs a pass through Python.
    return max(math.ceil(size / (rounds * workers)), shortest)


class _Run:
    def __init__(self, job: Job, keywords: Mapping[str, Any]) -> None:
        self.job, self.inputs = job, Inputs(keywords)
        self.results = {name: np.empty(self.inputs.shape) for name in job.names}
        self.flat_results = [result.reshape(-1) for result in self.results.values()]
        self.size = math.prod(self.inputs.shape)

    def problems(self, threads: int | None, first_only: bool) -> list[tuple[int, str]]:
        """Fills the results, and lists (flat index, message) in order for each trade that fails."""
        workers = thread_count(threads)
        step = _chunk_size(self.inputs, self.size, workers)

        def work(start: int) -> list[tuple[int, str]]:
            return list(islice(self._fill(start, min(start + step, self.size)), 1 if first_only else None))

        found = mapped(work, range(0, self.size, step), workers, until=lambda problems: first_only and problems)
        return [problem for problems in found for problem in problems]

    def _fill(self, start: int, stop: int) -> Iterator[tuple[int, str]]:
        outputs = [result[start:stop] for result in self.flat_results]
        routing.fill(self.job.program, self.inputs.trades(start, stop), outputs)
        for row in np.flatnonzero(np.isnan(outputs[0])).tolist():
            try:
                results, problem = self.job.one(self.inputs.keywords(start + row)), None
            except ValueError as error:
                results, problem = (math.nan,) * len(outputs), str(error)
            for output, result in zip(outputs, results, strict=True):
                output[row] = result
            if problem is not None:
                yield start + row, problem

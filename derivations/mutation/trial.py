"""Tries slips: first on the probes, and then, if they change a value, on the claims that reach them."""

import signal
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .. import MODULES, claims
from ..checker import Verdict
from ..code import loader
from ..code.branches import Branch, recording
from . import installed
from .probe import probes, public_probes
from .slips import Slip, slips

_PROBE_SECONDS = 0.5  # for each slip, at the probes' usual speed


class Effect(Enum):
    CHANGES = "change a value"
    BREAKS = "only raise, refuse or hang"
    NONE = "change nothing that the random trades show"
    UNDECIDED = "end the process that tries them"


class Outcome(NamedTuple):
    effect: Effect
    caught_by: str | None = None
    seconds: tuple[tuple[str, float], ...] = ()  # for each claim that was tried

    @property
    def is_missed(self) -> bool:
        return self.effect == Effect.CHANGES and not self.caught_by


class Timed(NamedTuple):
    """A claim or a probe, and how it fares on the source as it is."""

    subject: Any
    result: Any
    seconds: float
    taken: set[Branch]
    public: str = ""  # the module of `public` that it belongs to or stands for, if it runs the installed package

    def enters(self, slip: Slip) -> bool:
        """For a constant, whether it calls any function of the same module."""
        return bool(slip.guard) or any(branch.function.startswith(slip.module) for branch in self.taken)

    def reaches(self, slip: Slip) -> bool:
        if self.public or installed.watchers(slip.place):
            return self.public in installed.watchers(slip.place)
        if slip.guard:
            return slip.guard in self.taken
        side = "reference" if slip.module.startswith("reference") else ("_series", "_contract")
        return any(branch.function.startswith(side) for branch in self.taken)


class _OutOfTime(BaseException):
    pass


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _OutOfTime

    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def _timed(subject: Any, function: Callable[[], Any], public: str = "") -> Timed:
    if public:
        function()  # The first run may compile, which would not be timed fairly.
    start = time.process_time()
    with recording() as taken:
        result = function()
    return Timed(subject, result, time.process_time() - start, taken, public)


def made(slip: Slip) -> AbstractContextManager[None]:
    edit = installed.edited if installed.watchers(slip.place) else loader.edited
    return edit(slip.module, slip.made_in(loader.syntax(slip.module)))


def every_slip(seed: int) -> list[Slip]:
    """In a random order."""
    copied = set(loader.traced_modules()) - set(loader.UNCOPIED)
    found = (slip for module in copied | installed.modules() for slip in slips(module, loader.syntax(module)))
    chosen = (slip for slip in found if slip.module in copied or installed.watchers(slip.place))
    return sorted(chosen, key=lambda slip: slip.rank(seed))


class Bench:
    """Making one runs every claim on the code and every probe once, which also fills their caches."""

    def __init__(self, probe_trades: int = 1000) -> None:
        loader.start_afresh()
        on_code = claims(*(module for module in MODULES if module.startswith("code.")))
        timed = [_timed(claim, claim.verdict) for claim in on_code]
        timed += [_timed(claim, claim.verdict, claim.module) for claim in claims(*installed.WATCHERS)]
        self.claims = sorted(timed, key=lambda each: each.seconds)
        self._spent, self._caught = defaultdict[tuple[str, str], float](float), Counter[tuple[str, str]]()
        self._probes = []
        for probe in probes(probe_trades):
            with suppress(ValueError):  # a named method may not apply
                self._probes.append(_timed(probe, probe.results))
        # The reference's take one trade each. Quick ones come early, so that a slip meets many kinds of trade.
        fast = [each for each in self._probes if np.ndim(each.result) > 1]
        ranked = enumerate((each for each in self._probes if np.ndim(each.result) == 1), 1)
        self._probes = fast + [each for _, each in sorted(ranked, key=lambda pair: pair[0] * pair[1].seconds ** 2)]
        calls = (_timed(probe, probe.results, public) for public, probe in public_probes(probe_trades))
        self._probes += [each for each in calls if each.seconds < _PROBE_SECONDS]

    @property
    def failures(self) -> dict[str, Verdict]:
        return {each.subject.name: each.result for each in self.claims if not each.result.passed}

    def _effect(self, slip: Slip) -> Effect:
        effect, spent = Effect.NONE, 0.0
        reaching = (each for each in self._probes if each.reaches(slip))
        for (results, allowed), before, seconds, *_ in sorted(reaching, key=lambda each: not each.enters(slip)):
            try:
                with _within(3 * seconds + 0.5):
                    after = results()
                if (abs(after - before) > allowed(before)).any():
                    return Effect.CHANGES
            except (Exception, _OutOfTime):
                return Effect.BREAKS
            if ((after != after) & (before == before)).any():
                effect = Effect.BREAKS
            if (spent := spent + seconds) > _PROBE_SECONDS:
                break
        return effect

    def learn(self, slip: Slip, outcome: Outcome) -> None:
        """It changes only the order in which claims are tried."""
        for place in (slip.module, slip.place):
            for name, seconds in outcome.seconds:
                self._spent[place, name] += seconds
                self._caught[place, name] += name == outcome.caught_by

    def _seconds_a_catch(self, slip: Slip, claim: Timed) -> float:
        module, place = ((each, claim.subject.name) for each in (slip.module, slip.place))
        in_module = (min(claim.seconds, 1) + self._spent[module]) / (1 + self._caught[module]) ** 2
        return (in_module + self._spent[place]) / (1 + 4 * self._caught[place]) ** 2

    def _try_claims(self, slip: Slip) -> Outcome:
        reaching, tried = (each for each in self.claims if each.reaches(slip)), []
        for claim, _, seconds, *_ in sorted(reaching, key=lambda each: self._seconds_a_catch(slip, each)):
            start, fails = time.process_time(), False
            with suppress(_OutOfTime), _within(2 * seconds + 1):
                fails = not claim.verdict().passed
            tried.append((claim.name, time.process_time() - start))
            if fails:
                return Outcome(Effect.CHANGES, claim.name, tuple(tried))
        return Outcome(Effect.CHANGES)

    def judge(self, slip: Slip) -> Outcome:
        with ExitStack() as stack:
            try:
                stack.enter_context(made(slip))
            except Exception:  # The slip is in a statement that runs when the module loads.
                return Outcome(Effect.BREAKS)
            effect = self._effect(slip)
            return self._try_claims(slip) if effect == Effect.CHANGES else Outcome(effect)

"""What a verification allows, and what it found."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from ..._books.messages import counted
from ..messages import Unusable

REFERENCE, SIMULATION = "reference", "simulation"
FALSE_ALARMS = 1e-3
"""The chance that the simulation's noise fails a sound book, however many rows it has."""
_BIAS = 0.5  # Of the simulation, in standard errors
_GROSS = 0.1  # Of a Greek's own size


class Finding(NamedTuple):
    """One number of one row against its benchmark, in its column's units. With a problem, it was not checked."""

    line: int
    cells: list[str]
    measure: str = "value"
    value: float = math.nan
    reference: float = math.nan
    difference: float = math.nan
    scale: float = math.nan
    accuracy: float = 1e-12  # that the manual states for such a number, as a share of scale
    against: str = ""
    noise: float = 0.0  # The standard error of a simulation
    grain: float = 0.0  # What one more path that pays would add to it
    slack: float = 0.0  # Any further doubt of the benchmark
    resolution: float = math.nan
    """The largest difference that passes. It is set once the finding is judged."""
    problem: str | None = None

    @property
    def share_of_scale(self) -> float:
        return self.difference / (self.scale or 1)  # a closed position has no scale

    @property
    def verdict(self) -> str:
        return "not checked" if self.problem else "ok" if abs(self.difference) <= self.resolution else "off"


class Tolerance(NamedTuple):
    absolute: float
    relative: float  # of scale
    is_stated_accuracy: bool = False  # then a row that is priced less exactly is allowed what is stated for it
    of_greeks: Mapping[str, float] = {}  # in place of `absolute`

    @classmethod
    def choose(
        cls, absolute: float | None, relative: float | None, own_prices: bool, of_greeks: Mapping[str, float]
    ) -> "Tolerance":
        flags = [("--tolerance", absolute), ("--relative-tolerance", relative)]
        for name, given in [*flags, *(("--greek-tolerance", each) for each in of_greeks.values())]:
            if given is not None and not 0 <= given < math.inf:
                raise Unusable(f"{name} must be a finite number, zero or more, got {given}")
        if absolute is None and relative is None:
            return cls(0.0, 1e-12 if own_prices else 1e-8, own_prices, of_greeks)
        return cls(absolute or 0.0, relative or 0.0, False, of_greeks)

    def at(self, finding: Finding) -> float:
        if finding.measure != "value":
            share = max(self.relative, finding.accuracy)
            return self.of_greeks.get(finding.measure, self.absolute) + share * finding.scale
        return self.absolute + (finding.accuracy if self.is_stated_accuracy else self.relative) * finding.scale

    def hides(self, finding: Finding) -> bool:
        """Whether a Greek that is far from its benchmark passes only by `absolute`, which may be meant for prices."""
        if finding.measure in ("value", *self.of_greeks) or finding.verdict != "ok":
            return False
        return abs(finding.difference) > max(_GROSS * abs(finding.reference), finding.resolution - self.absolute)

    def __str__(self) -> str:
        if not self.relative:
            return f"{self.absolute:g}"
        return (f"{self.absolute:g} plus " if self.absolute else "") + f"{self.relative:g} of scale"


@dataclass
class Findings:
    """Call `close` after the last `add`: a simulated number can be judged only once it is known how many there are."""

    book: str
    header: list[str]
    subject: str
    """What was checked, in words."""
    tolerance: Tolerance
    of_positions: bool = False
    lists_all: bool = False
    loosest: float = 0.0  # of the stated accuracies
    largest: float = 0.0
    largest_of_scale: float = 0.0
    counts: Counter[tuple[bool, str]] = field(default_factory=Counter)
    """Of the numbers checked, by whether they are Greeks and by benchmark."""
    off: list[Finding] = field(default_factory=list)
    unchecked: list[Finding] = field(default_factory=list)
    sound: list[Finding] = field(default_factory=list)
    """Those that are listed though they pass."""
    hidden: Counter[str] = field(default_factory=Counter)
    """By name, the Greeks that the tolerance `hides`."""
    _simulated: list[Finding] = field(default_factory=list)

    def add(self, finding: Finding) -> None:
        if finding.problem:
            self.unchecked.append(finding)
            return
        self.counts[finding.measure != "value", finding.against] += 1
        if finding.measure == "value":
            self.loosest = max(self.loosest, finding.accuracy)
            self.largest = max(self.largest, abs(finding.difference))
            self.largest_of_scale = max(self.largest_of_scale, abs(finding.share_of_scale))
        if finding.against == SIMULATION:
            self._simulated.append(finding)
            return
        self._judge(finding, 0.0)

    def close(self) -> None:
        errors = self.standard_errors
        for finding in self._simulated:
            # The second term matters where so few paths pay that their count is not normal.
            self._judge(finding, (errors + _BIAS) * finding.noise + errors**2 * finding.grain + finding.slack)
        self.off.sort(key=lambda each: -abs(each.difference) / (each.resolution or 1))
        self.sound.sort(key=lambda each: each.line)

    def _judge(self, finding: Finding, doubt: float) -> None:
        finding = finding._replace(resolution=self.tolerance.at(finding) + doubt)
        if finding.verdict == "off":
            self.off.append(finding)
        elif self.tolerance.hides(finding):
            self.hidden[finding.measure] += 1
            self.sound.append(finding)
        elif self.lists_all or finding.against == SIMULATION:
            self.sound.append(finding)

    @property
    def standard_errors(self) -> float:
        """How many of them noise alone may reach in any of the simulated numbers, by Bonferroni's bound."""
        return -NormalDist().inv_cdf(FALSE_ALARMS / 2 / max(len(self._simulated), 1))

    def checked(self, greeks: bool = False) -> int:
        return self.counts[greeks, REFERENCE] + self.counts[greeks, SIMULATION]

    @property
    def passed(self) -> bool:
        return not self.off and not self.unchecked

    @property
    def benchmarks(self) -> str:
        if not self._simulated:
            return "the reference"
        if not (self.counts[False, REFERENCE] or self.counts[True, REFERENCE]):
            return "the simulation"
        simulated = [(self.counts[False, SIMULATION], "row"), (self.counts[True, SIMULATION], "Greek")]
        return f"the reference, or the simulation for {' and '.join(counted(*each) for each in simulated if each[0])}"

    @property
    def allowed(self) -> str:
        allowed = str(self.tolerance)
        if self.tolerance.is_stated_accuracy and self.loosest > self.tolerance.relative:
            allowed = f"its stated accuracy, {self.tolerance.relative:g} to {self.loosest:.1g} of scale"
        if self.counts[False, SIMULATION]:
            allowed += f", with {self.standard_errors + _BIAS:.1f} standard errors more where simulated"
        return allowed

    @property
    def verdict(self) -> str:
        off, unchecked = (Counter(each.measure != "value" for each in kind) for kind in (self.off, self.unchecked))
        parts = [f"{off[False]:,} of {counted(self.checked(), 'row')} off by more than {self.allowed}"]
        parts += [f"{off[True]:,} of {counted(self.checked(True), 'Greek')} off"] * bool(self.checked(True))
        if hidden := self.hidden.total():
            parts.append(f"{counted(hidden, 'Greek')} within the tolerance but over {_GROSS:.0%} from the benchmark")
        parts += [
            f"{counted(unchecked[greeks], noun)} could not be checked"
            for greeks, noun in ((False, "row"), (True, "Greek"))
            if unchecked[greeks]
        ]
        return "; ".join(parts) + "."

    @property
    def largest_differences(self) -> str:
        return f"{self.largest:.3g} in price, {self.largest_of_scale:.3g} of scale"

"""What a verification allows, and what it found."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from .._books.messages import counted
from .messages import Unusable


class Tolerance(NamedTuple):
    absolute: float
    relative: float  # of scale
    is_stated_accuracy: bool = False  # then a row that is priced less exactly is allowed what is stated for it

    @classmethod
    def choose(cls, absolute: float | None, relative: float | None, own_prices: bool) -> "Tolerance":
        for name, given in (("--tolerance", absolute), ("--relative-tolerance", relative)):
            if given is not None and not 0 <= given < math.inf:
                raise Unusable(f"{name} must be a finite number, zero or more, got {given}")
        if absolute is None and relative is None:
            return cls(0.0, 1e-12 if own_prices else 1e-8, own_prices)
        return cls(absolute or 0.0, relative or 0.0)

    def at(self, finding: "Finding") -> float:
        return self.absolute + (finding.accuracy if self.is_stated_accuracy else self.relative) * finding.scale

    def __str__(self) -> str:
        if not self.relative:
            return f"{self.absolute:g}"
        return (f"{self.absolute:g} plus " if self.absolute else "") + f"{self.relative:g} of scale"


class Finding(NamedTuple):
    """A row that is off, or that has a problem and was not checked."""

    line: int
    cells: list[str]
    value: float = math.nan
    reference: float = math.nan
    difference: float = math.nan
    scale: float = math.nan
    accuracy: float = 1e-12  # that the manual states for such a trade, as a share of scale
    problem: str | None = None

    @property
    def share_of_scale(self) -> float:
        return self.difference / (self.scale or 1)  # a closed position has no scale


@dataclass
class Findings:
    book: str
    header: list[str]
    column: str | None  # None if the prices are our own
    tolerance: Tolerance
    of_positions: bool = False
    loosest: float = 0.0  # of the stated accuracies
    checked: int = 0
    largest: float = 0.0
    largest_of_scale: float = 0.0
    off: list[Finding] = field(default_factory=list)
    unchecked: list[Finding] = field(default_factory=list)

    def add(self, finding: Finding) -> None:
        if finding.problem:
            self.unchecked.append(finding)
            return
        size = abs(finding.difference)
        self.checked += 1
        self.largest, self.loosest = max(self.largest, size), max(self.loosest, finding.accuracy)
        self.largest_of_scale = max(self.largest_of_scale, abs(finding.share_of_scale))
        if not size <= self.tolerance.at(finding):
            self.off.append(finding)

    def worst_first(self) -> list[Finding]:
        """By how many times the tolerance each is off."""
        return sorted(self.off, key=lambda each: -abs(each.difference) / (self.tolerance.at(each) or 1))

    @property
    def passed(self) -> bool:
        return not self.off and not self.unchecked

    @property
    def prices(self) -> str:
        what = "position values" if self.of_positions else "prices"
        return f"ql-dbarrier's {what}" if self.column is None else f"the {what} in column {self.column!r}"

    @property
    def allowed(self) -> str:
        if self.tolerance.is_stated_accuracy and self.loosest > self.tolerance.relative:
            return f"its stated accuracy, {self.tolerance.relative:g} to {self.loosest:g} of scale"
        return str(self.tolerance)

    @property
    def verdict(self) -> str:
        verdict = f"{len(self.off):,} of {counted(self.checked, 'row')} off by more than {self.allowed}"
        return verdict + (f"; {counted(len(self.unchecked), 'row')} could not be checked." if self.unchecked else ".")

    @property
    def largest_differences(self) -> str:
        return f"{self.largest:.3g} in price, {self.largest_of_scale:.3g} of scale"

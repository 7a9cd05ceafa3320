"""What a verification allows, and what it found."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from .messages import Unusable, counted


class Tolerance(NamedTuple):
    absolute: float
    relative: float  # of scale

    @classmethod
    def choose(cls, absolute: float | None, relative: float | None, own_prices: bool) -> "Tolerance":
        for name, given in (("--tolerance", absolute), ("--relative-tolerance", relative)):
            if given is not None and not 0 <= given < math.inf:
                raise Unusable(f"{name} must be a finite number, zero or more, got {given}")
        if absolute is None and relative is None:
            relative = 1e-12 if own_prices else 1e-8
        return cls(absolute or 0.0, relative or 0.0)

    def at(self, scale: float) -> float:
        return self.absolute + self.relative * scale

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
    problem: str | None = None


@dataclass
class Findings:
    book: str
    header: list[str]
    column: str | None  # None if the prices are our own
    tolerance: Tolerance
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
        self.largest, self.largest_of_scale = max(self.largest, size), max(self.largest_of_scale, size / finding.scale)
        if not size <= self.tolerance.at(finding.scale):
            self.off.append(finding)

    def worst_first(self) -> list[Finding]:
        """By how many times the tolerance each is off."""
        return sorted(self.off, key=lambda each: -abs(each.difference) / (self.tolerance.at(each.scale) or 1))

    @property
    def passed(self) -> bool:
        return not self.off and not self.unchecked

    @property
    def prices(self) -> str:
        return "ql-dbarrier's prices" if self.column is None else f"the prices in column {self.column!r}"

    @property
    def verdict(self) -> str:
        verdict = f"{len(self.off):,} of {counted(self.checked, 'row')} off by more than {self.tolerance}"
        return verdict + (f"; {counted(len(self.unchecked), 'row')} could not be checked." if self.unchecked else ".")

    @property
    def largest_differences(self) -> str:
        return f"{self.largest:.3g} in price, {self.largest_of_scale:.3g} of scale"

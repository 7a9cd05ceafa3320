"""Chooses each row's decimal mark: by the flag, else by the row's own cells, else by the whole book."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..arrays import cells_where
from ..messages import Notes
from .numbers import Readings

MARK_NAMES = {".": "point", ",": "comma"}
_SETTLE = "--decimal point or --decimal comma"


class NumberColumn(NamedTuple):
    text: pa.Array
    readings: Readings


Columns = Mapping[str, NumberColumn]
Locator = Callable[[int], str]


class DecimalMarks:
    def __init__(
        self,
        given: str | None,
        survey: Callable[[], set[str]],
        point_is_usual: bool,
        notes: Notes,
    ) -> None:
        self._given, self._survey, self._point_is_usual, self._notes = given, survey, point_is_usual, notes
        self._seen: dict[str, str] = {}

    @property
    def mark(self) -> str:
        """The mark of the first rows."""
        return self._given or next(iter(self._seen), ".")

    def choose(self, columns: Columns, locate: Locator, problems: dict[int, str]) -> dict[str, np.ndarray]:
        """Each column's numbers, NaN where there is none."""
        if not columns:
            return {}
        if self._given:
            uses_comma = np.asarray(self._given == ",")
            other = "." if uses_comma else ","
            for name, (text, readings) in columns.items():
                for row, cell in cells_where(text, readings.needs(other)):
                    problems.setdefault(row, f"{name} {cell!r} is no number with --decimal {MARK_NAMES[self._given]}")
        else:
            uses_comma = self._infer(columns, locate, problems)
        return {name: np.where(uses_comma, each.comma, each.point) for name, (_, each) in columns.items()}

    def _infer(self, columns: Columns, locate: Locator, problems: dict[int, str]) -> np.ndarray:
        needs = {mark: {name: each.needs(mark) for name, (_, each) in columns.items()} for mark in MARK_NAMES}
        uses_point, uses_comma = (np.any(list(needs[mark].values()), axis=0) for mark in ".,")
        for row in np.flatnonzero(uses_point & uses_comma).tolist():
            names = [next(name for name, mask in needs[mark].items() if mask[row]) for mark in ".,"]
            point, comma = (f"{name} {columns[name].text[row].as_py()!r}" for name in names)
            problems.setdefault(row, f"{point} has a decimal point but {comma} a decimal comma; correct one")
        for mark, example in _examples(columns, locate, among=uses_point ^ uses_comma).items():
            self._seen.setdefault(mark, example)
        if len(self._seen) > 1:
            self._notes.tell(
                f"the decimal mark varies ({' but '.join(self._seen.values())}), so each row is read by its own",
                "marks vary",
            )

        is_open = ~(uses_point | uses_comma)
        for name, (text, readings) in columns.items():
            ambiguous = readings.is_ambiguous()
            if (ambiguous & is_open).any():
                if len(self.in_whole_book) == 1:
                    uses_comma = uses_comma | (is_open & ("," in self.in_whole_book))
                else:
                    for row, cell in cells_where(text, ambiguous & is_open):
                        if "," in cell or self.in_whole_book or not self._point_is_usual:
                            either = f"{readings.point[row]:g} or {readings.comma[row]:g}"
                            problems.setdefault(row, f"{name} {cell!r} could be {either}; say which with {_SETTLE}")
            as_thousands = ambiguous & ((abs(readings.comma) > abs(readings.point)) == uses_comma)
            for row in np.flatnonzero(as_thousands).tolist():
                if row not in problems:
                    number, mark = (readings.comma, "comma") if uses_comma[row] else (readings.point, "point")
                    self._notes.tell(
                        f"{locate(row)}{name} {text[row].as_py()!r} is read as {number[row]:g}, since other cells "
                        f"have a decimal {mark}; to be sure, pass {_SETTLE}",
                        "thousands",
                    )
                    break
        return uses_comma

    @cached_property
    def in_whole_book(self) -> set[str]:
        return self._survey()


def marks_needed(blocks: Iterable[Columns]) -> set[str]:
    """The marks without which some cell would be no number."""
    readings = (column.readings for columns in blocks for column in columns.values())
    return {mark for each in readings for mark in MARK_NAMES if each.needs(mark).any()}


def _examples(columns: Columns, locate: Locator, among: np.ndarray) -> dict[str, str]:
    """For each mark that some cell needs, one such cell."""
    examples: dict[str, str] = {}
    for mark in MARK_NAMES:
        for name, (text, readings) in columns.items():
            if mark not in examples and (needs := readings.needs(mark) & among).any():
                row = int(needs.argmax())
                examples[mark] = f"{locate(row)}{name} {text[row].as_py()!r}"
    return examples

"""The table of quotes: one checked row for each tenor."""

import math
from collections.abc import Mapping, Sized
from numbers import Integral
from typing import Any, NamedTuple

from .._contract.rules import parse_number
from .._contract.words import complaint, is_missing
from .conventions import parse_pair
from .smiles import DELTAS
from .tenors import Period, Tenor, parse_tenor, tenor_of

COLUMNS = ("rate", "dividend", "points", "atm", "rr25", "bf25", "rr10", "bf10", "mixing")
_REQUIRED = ("rate", "atm", "rr25", "bf25")
_OF_THE_FILE = ("pair", "date", "spot")  # so that a pair's rows of a market file will do as they are
_HIGHEST_VOL, _HIGHEST_RATE, _HIGHEST_MIXING = 2.0, 1.5, 2.0
_AS_DECIMALS = "is too large: quotes are decimals, so 8% is 0.08"


class Row(NamedTuple):
    label: object
    """The tenor as it was given, or the text of one of QuantLib's objects, which cannot be pickled."""
    tenor: Tenor
    cells: dict[str, float]
    """Those that are quoted. It is never changed."""
    kind: Any = None
    """The class of such an object."""

    @property
    def given(self) -> object:
        """The tenor as it was given."""
        if self.kind is None:
            return self.label
        return self.kind(self.label) if isinstance(self.tenor, Period) else self.kind.from_date(self.tenor)

    @property
    def name(self) -> str:
        return self.label if isinstance(self.label, str) else str(self.tenor)

    def spreads(self) -> dict[int, tuple[float, float]]:
        return {n: (self.cells[f"rr{n}"], self.cells[f"bf{n}"]) for n in DELTAS if f"rr{n}" in self.cells}

    def changed(self, cells: Mapping[str, float]) -> "Row":
        return self._replace(cells={**self.cells, **cells}).checked()

    def checked(self) -> "Row":
        try:
            _check(self.cells)
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None
        return self


def parse_rows(quotes: object, pair: str) -> list[Row]:
    """From a DataFrame, whose index may be the tenors, or a mapping of columns, in which a number serves every row."""
    columns = _columns(quotes)
    for cell in _cells(columns.get("pair", ()), 1):
        if not is_missing(cell) and "".join(parse_pair(cell)) != pair:
            raise ValueError(f"quotes has rows of another pair, {cell}; read_markets makes a market for each")
    if unknown := [name for name in columns if name not in ("tenor", *COLUMNS, *_OF_THE_FILE)]:
        raise ValueError(f"quotes has the unknown column {unknown[0]!r}; the columns are tenor, {', '.join(COLUMNS)}")
    if not (tenors := _cells(columns.get("tenor", ()), 1)):
        raise ValueError("quotes must have a column named tenor, and at least one row")
    table = {name: _cells(columns[name], len(tenors)) for name in COLUMNS if name in columns}
    for name, cells in table.items():
        if len(cells) != len(tenors):
            short = f": {tenors[len(cells)]} has none" if len(cells) < len(tenors) else ""
            raise ValueError(f"quotes has {len(tenors)} tenors but {len(cells)} of {name}{short}")
    rows = []
    for at, given in enumerate(tenors):
        tenor = parse_tenor("tenor", given)
        if kind := type(given) if hasattr(given, "thisown") else None:  # one of QuantLib's objects
            given = given.ISO() if hasattr(given, "ISO") else str(given)
        filled = {name: cells[at] for name, cells in table.items() if not (is_missing(cells[at]) or cells[at] == "")}
        row = Row(given, tenor, {}, kind)
        rows.append(row.changed({name: _number(f"{row.name}: {name}", cell) for name, cell in filled.items()}))
    if 0 < len(lacking := [row for row in rows if "mixing" not in row.cells]) < len(rows):
        raise ValueError(f"{lacking[0].name}: mixing is missing, though other tenors have it")
    return rows


def _columns(quotes: Any) -> dict[str, object]:
    """Cells are paired by position, so columns that carry labels must have them in one order."""
    if isinstance(quotes, list | tuple) and quotes and all(isinstance(row, Mapping) for row in quotes):
        quotes = {name: [row.get(name) for row in quotes] for each in quotes for name in each}
    if not hasattr(quotes, "keys"):
        raise ValueError(complaint("quotes", "must be a DataFrame or a mapping of columns", quotes))
    columns = {str(name).strip().lower(): quotes[name] for name in quotes.keys()}  # noqa: SIM118
    labelled = {name: list(column.keys()) for name, column in columns.items() if hasattr(column, "keys")}
    first, labels = next(iter(labelled.items()), ("", []))
    if "tenor" not in columns and not any(isinstance(label, Integral) for label in labels):
        columns["tenor"] = labels
    elif "tenor" not in labelled and labels and all(map(tenor_of, labels)):
        labelled["tenor"] = _cells(columns["tenor"], 1)
    for name, own in () if hasattr(quotes, "columns") else labelled.items():
        if own != labels:
            raise ValueError(f"quotes has {first} and {name} on different indexes; align them first")
    return columns


def _cells(column: object, count: int) -> list[object]:
    if isinstance(column, Mapping):
        return list(column.values())
    is_column = isinstance(column, Sized) and not isinstance(column, str) and getattr(column, "ndim", True)
    return list(column) if is_column else [column] * count  # type: ignore[call-overload]


def _number(keyword: str, cell: object) -> float:
    if isinstance(cell, str) and cell.strip().endswith("%"):
        return parse_number(keyword, cell, lambda text: float(text.strip()[:-1].rstrip() + "e-2"))
    return parse_number(keyword, cell)


def _check(cells: Mapping[str, float]) -> None:
    tens = ("rr10", "bf10") if "rr10" in cells or "bf10" in cells else ()
    for name in (*_REQUIRED, *tens):
        if name not in cells:
            raise ValueError(f"{name} is missing")
    if ("dividend" in cells) == ("points" in cells):
        raise ValueError("give dividend or points, not both" if "points" in cells else "dividend or points is missing")
    widest = max(2 * cells["atm"], 0.1)
    limits = {"atm": _HIGHEST_VOL, "rate": _HIGHEST_RATE, "dividend": _HIGHEST_RATE, "points": math.inf}
    for name, number in cells.items():
        if not math.isfinite(number):
            raise ValueError(complaint(name, "must be a finite number", number))
        if name == "atm" and number <= 0:
            raise ValueError(complaint(name, "must be above zero", number))
        if name == "mixing":
            if not 0 <= number <= _HIGHEST_MIXING:
                raise ValueError(complaint(name, f"must be from 0 to {_HIGHEST_MIXING:g}, so 60% is 0.6", number))
        elif abs(number) >= limits.get(name, widest):
            raise ValueError(complaint(name, _AS_DECIMALS, number))

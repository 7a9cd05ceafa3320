"""The sources' printed tables, each cell beside its recomputed value."""

import csv
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import ql_dbarrier as dbl

from .layout import markdown, rounded

Trade = dict[str, Any]

_CHAPTER_CONTRACTS = {
    "15.1": {"payoff": "call", "knock": "out"},
    "15.2": {"payoff": "call", "knock": "in"},
    "15.3": {"payoff": "put", "knock": "in"},
    "15.4": {"payoff": "put", "knock": "out"},
    **{name: {"payoff": "call", "knock": "in"} for name in ("15.5", "15.6", "15.7")},
}
_PELSSER_EXPIRIES = {"1": 1 / 12, "2": 0.5}
NAMES = (*_PELSSER_EXPIRIES, *_CHAPTER_CONTRACTS)


class Cell(NamedTuple):
    column: str
    trade: Trade
    printed: str  # empty where the scan has lost it
    value: float
    decimals: int  # the table's. The chapter drops trailing zeros.

    def matches(self, value: float) -> bool:
        return abs(float(self.printed) - value) <= 0.5 * 10.0**-self.decimals

    @property
    def is_wrong(self) -> bool:
        return bool(self.printed) and not self.matches(self.value)

    def __str__(self) -> str:
        value = rounded(self.value, self.decimals)
        if self.is_wrong:
            return f"~~{self.printed}~~ **{value}**"
        return value if self.printed else f"({value})"


class Row(NamedTuple):
    labels: dict[str, str]
    cells: list[Cell]


def _records(source: str, name: str) -> list[dict[str, str]]:
    with (Path(__file__).parents[1] / "sources" / f"{source}_tables.csv").open(encoding="utf-8", newline="") as file:
        return [record for record in csv.DictReader(file) if record.pop("table") == name]


def _pelsser_row(name: str, record: dict[str, str]) -> Row:
    labels = {keyword: record.pop(keyword) for keyword in ("vol", "upper", "lower")}
    plain: Trade = {"spot": 1000, "strike": 1000, "rate": 0.05, "expiry": _PELSSER_EXPIRIES[name]}
    plain |= {keyword: float(text) for keyword, text in labels.items()}
    trades = {
        column: plain | ({"rebate_upper": plain["upper"] - 1000} if "rebate" in column else {}) for column in record
    }
    return Row(labels, [Cell(column, trade, record[column], dbl.price(**trade), 2) for column, trade in trades.items()])


def _chapter_row(name: str, record: dict[str, str]) -> Row:
    labels = {keyword: record.pop(keyword) for keyword in ("upper", "lower", "upper_growth", "lower_growth")}
    terms: Trade = {"spot": 110, "strike": 110, "rate": 0.05, **_CHAPTER_CONTRACTS[name]}
    terms |= {keyword: float(text) for keyword, text in labels.items()}
    cells = []
    for column, printed in record.items():
        expiry, vol = map(float, column.split())
        trade: dict[str, Any] = terms | {"expiry": expiry, "vol": vol}
        value = dbl.price(**trade, method="haug" if name in ("15.5", "15.7") else "auto")
        value, decimals = (value - dbl.price(**trade), 7) if name == "15.7" else (value, 4)
        cells.append(Cell(f"T {expiry}, σ {vol:.2f}", trade, printed, value, decimals))
    return Row(labels, cells)


@cache
def rows(name: str) -> list[Row]:
    read: Callable[[str, dict[str, str]], Row] = _pelsser_row if name in _PELSSER_EXPIRIES else _chapter_row
    return [read(name, record) for record in _records("pelsser" if name in _PELSSER_EXPIRIES else "chapter", name)]


def cells(name: str) -> list[Cell]:
    return [cell for row in rows(name) for cell in row.cells]


def table(name: str) -> str:
    """Recomputed, with each wrong figure struck out before the right one."""
    symbols = {"vol": "σ", "upper": "U", "lower": "L", "upper_growth": "δ1", "lower_growth": "δ2"}
    shown = [label for label in rows(name)[0].labels if any(float(row.labels[label]) for row in rows(name))]
    header = [*(symbols[label] for label in shown), *(cell.column for cell in rows(name)[0].cells)]
    return markdown(header, ([*(row.labels[label] for label in shown), *map(str, row.cells)] for row in rows(name)))

"""Risk as tables of totals, in a desk's units."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._books.messages import counted
from ..._fx.market import FxMarket
from ..._market.curves import Floats
from .barriers import Barrier
from .figures import PairRisk, Position

POINT, BASIS_POINT = 0.01, 0.0001
VOLATILITY_QUOTES = {"atm": "vega", "rr25": "rr25", "bf25": "bf25", "rr10": "rr10", "bf10": "bf10"}


class Figure(NamedTuple):
    value: float  # NaN if there is none
    unit: str
    rows: int | None = None
    """How many rows of the book it adds up. None if it is no total."""
    left_out: int = 0
    style: str = ""
    """Its format. An amount has none, and shares its decimals with the table's others."""


class Line(NamedTuple):
    item: str
    figures: dict[str, Figure]
    detail: str = ""

    @property
    def left_out(self) -> int:
        return max(figure.left_out for figure in self.figures.values())


class Table(NamedTuple):
    name: str
    title: str
    item: str
    """The heading of its lines' items."""
    lines: list[Line]
    note: str = ""
    detail: str = ""
    """The heading of its lines' details, if they have any."""


class Section(NamedTuple):
    pair: str
    title: str
    tables: list[Table]
    problems: Sequence[str] = ()


class Conversion(NamedTuple):
    currency: str
    rates: Mapping[str, float]
    """By pair, what one unit of its second currency is worth."""


def sections_of(
    risks: Sequence[PairRisk], by_trade: bool = False, conversion: Conversion | None = None
) -> list[Section]:
    """One for each pair, and one that adds them up if there are several."""
    sections = [_section(risk, by_trade) for risk in risks]
    if len(risks) > 1 or conversion:
        sections.append(Section("all", "All pairs", list(_across_pairs(risks, conversion))))
    return sections


def _total(amounts: Floats, unit: str, unread: int) -> Figure:
    rows = int((~np.isnan(amounts)).sum())
    return Figure(float(np.nansum(amounts)) + 0.0 if rows else math.nan, unit, rows, len(amounts) - rows + unread)


def _section(risk: PairRisk, by_trade: bool) -> Section:
    book, market = risk.book, risk.book.market
    rows = counted(len(book.positions) + len(book.unread), "row")
    if market is None or np.isnan(risk.value).all():
        nothing = Line("", {"value": _total(risk.value, book.pair[3:], len(book.unread))})
        title = f"{book.pair or 'No pair'}: {rows}, none valued"
        return Section(book.pair, title, [Table("summary", "Summary", "", [nothing])], risk.problems)
    model = "stochastic local" if market.mixing else "local"
    title = f"{book.pair}: {rows} on {market.date}, spot {market.spot:.10g}, {model} volatility"
    tables = [table for table in _Tables(risk, market).all(by_trade) if table.lines or table.note]
    return Section(book.pair, title, tables, risk.problems)


def _across_pairs(risks: Sequence[PairRisk], conversion: Conversion | None) -> Iterator[Table]:
    """Without a conversion each currency has its own total. A row with no pair may belong to any of them."""
    known = [risk for risk in risks if risk.book.pair]
    currencies = [conversion.currency] if conversion else list(dict.fromkeys(risk.book.pair[3:] for risk in known))

    def total(currency: str, amounts: Sequence[Floats]) -> Figure:
        parts, unread = [], 0
        for risk, each in zip(risks, amounts, strict=True):
            if conversion or risk.book.pair[3:] in (currency, ""):
                parts.append(each * (conversion.rates.get(risk.book.pair, math.nan) if conversion else 1.0))
                unread += len(risk.book.unread)
        return _total(np.concatenate(parts), currency, unread)

    note = f"Amounts are converted to {conversion.currency} at today's spots." if conversion else ""
    values, thetas = [risk.value for risk in risks], [risk.theta for risk in risks]
    totals = [Line(each, {"value": total(each, values), "theta": total(each, thetas)}) for each in currencies]
    yield Table("totals", "Totals", "currency", totals, note)
    profits = [
        Line(name, {"profit": total(currency, [risk.profits[name] for risk in risks])}, currency)
        for name in risks[0].profits
        for currency in currencies
    ]
    if profits:
        yield Table("scenarios", "Scenarios", "scenario", profits, detail="currency")


class _Tables:
    def __init__(self, risk: PairRisk, market: FxMarket) -> None:
        self._risk, self._market, self._positions = risk, market, risk.book.positions
        self._first, self._second = market.pair[:3], market.pair[3:]
        self._price = f".{max(round(-math.log10(market.conventions.pip)), 0) + 1}f"

    def all(self, by_trade: bool) -> Iterator[Table]:
        risk, measures = self._risk, self._measures()
        roll = f"Theta is a roll of {counted(risk.roll or 0, 'day')}, with spot and each tenor's quotes held."
        summary = Line("", {name: self._total(*each) for name, each in measures.items()})
        yield Table("summary", "Summary", "", [summary], roll)
        yield Table("buckets", "Risk by tenor", "tenor", list(self._buckets()))
        yield Table("ladder", "Spot ladder", "move", list(self._ladder()))
        yield self._barriers()
        profits = [Line(name, {"profit": self._total(each, self._second)}) for name, each in risk.profits.items()]
        yield Table("scenarios", "Scenarios", "scenario", profits)
        trades = [
            Line(_label(position), {name: Figure(each[row] + 0.0, unit) for name, (each, unit) in measures.items()})
            for row, position in enumerate(self._positions if by_trade else ())
        ]
        yield Table("trades", "Trades", "trade", trades)

    def _total(self, amounts: Floats, unit: str) -> Figure:
        return _total(amounts, unit, len(self._risk.book.unread))

    def _measures(self) -> dict[str, tuple[Floats, str]]:
        risk, spot = self._risk, self._market.spot
        return {
            "value": (risk.value, self._second),
            "delta": (risk.delta, self._first),
            "delta_premium_adjusted": (risk.delta - risk.value / spot, self._first),
            "gamma": (risk.gamma * spot / 100, f"{self._first} per 1%"),
            "theta": (risk.theta, self._second),
            **self._by_quote(self._market.tenors),
        }

    def _by_quote(self, tenors: Sequence[object]) -> dict[str, tuple[Floats, str]]:
        """The risk to each kind of quote, when those of these tenors move together."""
        kinds = {column: (name, POINT, "point") for column, name in VOLATILITY_QUOTES.items()}
        kinds["rate"] = f"rho_{self._second}", BASIS_POINT, "bp"
        kinds["dividend"] = f"rho_{self._first}", BASIS_POINT, "bp"
        kinds["mixing"] = "mixing", POINT, "point"
        buckets = self._risk.buckets
        return {
            name: (step * np.sum(found, axis=0), f"{self._second} per {unit}")
            for column, (name, step, unit) in kinds.items()
            if (found := [buckets[tenor, column] for tenor in tenors if (tenor, column) in buckets])
        }

    def _buckets(self) -> Iterator[Line]:
        tenors = self._market.tenors
        for label, some in [*((str(tenor), [tenor]) for tenor in tenors), ("total", tenors)]:
            if figures := {name: self._total(*each) for name, each in self._by_quote(some).items()}:
                yield Line(label, figures)

    def _ladder(self) -> Iterator[Line]:
        for move, profit, delta, gamma in zip(self._risk.moves.tolist(), *self._risk.ladder, strict=True):
            spot = self._market.spot * (1 + move)
            figures = {
                "spot": Figure(spot, "", style=self._price),
                "profit": self._total(profit, self._second),
                "delta": self._total(delta, self._first),
                "gamma": self._total(gamma * spot / 100, f"{self._first} per 1%"),
            }
            yield Line(f"{100 * move:+.6g}%" if move else "0%", figures)

    def _barriers(self) -> Table:
        found = self._risk.barriers
        lines = [self._barrier(self._positions[row], each) for row in sorted(found) for each in found[row]]
        lines.sort(key=lambda line: abs(line.figures["distance"].value))
        note = "" if lines else "No barrier is live. "
        if left_out := len(self._positions) + len(self._risk.book.unread) - len(found):
            note += f"This leaves out {counted(left_out, 'row')} with a problem."
        return Table("barriers", "Barriers, nearest first", "trade", lines, note.strip(), "barrier")

    def _barrier(self, position: Position, barrier: Barrier) -> Line:
        when = f", from {barrier.first_look}" if barrier.first_look else ", touched now" if barrier.is_breached else ""
        figures = {
            "level": Figure(barrier.level, "", style=self._price),
            "distance": Figure(100 * (barrier.level / self._market.spot - 1), "%", style="+.2f"),
            "chance": Figure(100 * barrier.chance, "%", style=".1f"),
            "value_change": Figure(position.size * barrier.value_change + 0.0, self._second),
            "delta_change": Figure(position.size * barrier.delta_change + 0.0, self._first),
        }
        return Line(_label(position), figures, f"{barrier.side}, {barrier.effect}{when}")


def _label(position: Position) -> str:
    return f"{position.name} ({position.place})" if position.name else position.place


class Grid(NamedTuple):
    """A table as text, for people to read."""

    headings: list[str]
    units: list[str]
    rows: list[list[str]]
    is_number: list[bool]


def grid_of(table: Table) -> Grid:
    """The summary has a row for each figure. Other tables count rows with a problem if they hold totals."""
    figures = [figure for line in table.lines for figure in line.figures.values()]
    largest = max((abs(each.value) for each in figures if not each.style and each.value == each.value), default=0.0)
    decimals = min(max(3 - math.floor(math.log10(largest)), 0), 8) if largest else 0

    def text(figure: Figure | None) -> str:
        if figure is None or math.isnan(figure.value):
            return ""
        return (
            format(figure.value, figure.style)
            if figure.style
            else f"{round(figure.value, decimals) + 0.0:,.{decimals}f}"
        )

    if table.name == "summary":
        rows = [
            [name.replace("_", " "), text(each), each.unit, f"{each.left_out:,}"]
            for name, each in table.lines[0].figures.items()
        ]
        return Grid(["measure", "total", "unit", "rows left out"], [""] * 4, rows, [False, True, False, True])
    units = {name: figure.unit for line in reversed(table.lines) for name, figure in line.figures.items()}
    units = dict.fromkeys(units, "") if "currency" in (table.item, table.detail) else units
    columns = [(table.item, "", False, [line.item for line in table.lines])]
    if table.detail:
        columns.append((table.detail, "", False, [line.detail for line in table.lines]))
    columns += [
        (name.replace("_", " "), unit, True, [text(line.figures.get(name)) for line in table.lines])
        for name, unit in units.items()
    ]
    if any(figure.rows is not None for figure in figures):
        columns.append(("rows", "left out", True, [f"{line.left_out:,}" for line in table.lines]))
    headings, unit_row, is_number, cells = zip(*columns, strict=True)
    return Grid(list(headings), list(unit_row), list(map(list, zip(*cells, strict=True))), list(is_number))

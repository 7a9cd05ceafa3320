"""The scenario file: named changes of spot and the quotes, with a row for each change or for each scenario."""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..._books.markets import Markets
from ..._books.messages import BookError, Notes
from ..._books.settings import Settings
from ..._books.spellings import split_unit
from ..._books.tables import Table, read_table
from ..._fx.market import FxMarket, Key
from ..._fx.quotes import COLUMNS
from ..._fx.tenors import tenor_of

Scenarios = dict[str, dict[str, dict[Key, float]]]
"""By name and then by pair, the changes that `FxMarket.bumped` takes."""

_NAMES, _CHANGES = ("scenario", "name", "date", "id"), ("change", "shift", "amount")
_PARTS_OF_A_KEY = ("pair", "tenor", "quote", "column", "key")
_UNIT = r"(?i)(%|(?<![a-z])bps?)\W*$"
_LARGEST_BARE = 0.25  # beyond which a change of a volatility or a rate was surely meant in points


class _Change(NamedTuple):
    place: str
    scenario: str
    key: str
    amount: float
    is_percent: bool  # or in basis points


def read_scenarios(
    source: str, markets: Markets, pairs: Collection[str], settings: Settings, notes: Notes
) -> Scenarios:
    """`pairs` are the book's, which a key without a pair moves. Raises BookError, which names any key at fault."""
    table = read_table(source, (*_NAMES, *_CHANGES, *_PARTS_OF_A_KEY), settings, notes)
    named = next((at for name in _NAMES if (at := table.find(name)) is not None), None)
    if named is None:
        raise BookError(f"{table.name} has no column 'scenario', which names each one")
    names = table.text(named)
    if "" in names:
        raise BookError(f"{table.places[names.index('')]}the scenario has no name")
    scenarios: Scenarios = {name: {} for name in names}
    meanings: dict[str, list[tuple[FxMarket, Key]]] = {}
    for change in _changes(table, named):
        try:
            if change.key not in meanings:
                meanings[change.key] = list(_quotes_of(change.key, markets, pairs))
            for market, key in meanings[change.key] if not math.isnan(change.amount) else ():
                amount = _amount(change, market, key, meanings[change.key], settings.as_written)
                changes = scenarios[change.scenario].setdefault(market.pair, {})
                changes[key] = changes.get(key, 0.0) + amount
        except ValueError as error:
            raise BookError(f"{change.place}scenario {change.scenario!r}, key {change.key!r}: {error}") from None
    return scenarios


def _changes(table: Table, named: int) -> Iterator[_Change]:
    """With a column of changes, a row's other cells make its key. Without one, each heading is a key."""
    names, changed = table.text(named), table.find(*_CHANGES)
    others = [at for at, heading in enumerate(table.header) if at != named and (heading or any(table.text(at)))]
    if changed is None:
        if twice := next((name for at, name in enumerate(names) if name in names[:at]), None):
            raise BookError(f"{table.name} has two rows for scenario {twice!r}, but no column 'change'")
        keys = {at: [re.sub(_UNIT, "", table.header[at]).rstrip(" ([_")] * len(names) for at in others}
    else:
        parts = [at for name in _PARTS_OF_A_KEY if (at := table.find(name)) is not None]
        if unknown := [table.header[at] for at in others if at not in (changed, *parts)]:
            raise BookError(f"{table.name}: the column {unknown[0]!r} is none of scenario, pair, tenor, quote, change")
        keys = {changed: [" ".join(filter(None, row[1:])) for row in zip(names, *map(table.text, parts), strict=True)]}
    if not keys:
        raise BookError(f"{table.name} has no column of changes")
    for at, amounts in table.numbers(list(keys)).items():
        has_unit = split_unit(table.header[at])[1] in ("%", "bp")
        for place, name, key, cell, amount in zip(
            table.places, names, keys[at], table.text(at), amounts.tolist(), strict=True
        ):
            if math.isinf(amount) or (changed is not None and key and math.isnan(amount)):
                raise BookError(f"{place}the change of {key!r} must be a finite number, got {cell!r}")
            if key or not math.isnan(amount):  # A name alone is a scenario that changes nothing.
                yield _Change(place, name, key, amount, has_unit or bool(re.search(_UNIT, cell)))


def _quotes_of(key: str, markets: Markets, pairs: Collection[str]) -> Iterator[tuple[FxMarket, Key]]:
    """A key is a quote, after a pair and a tenor if it is not for them all."""
    *words, column = re.findall(r"(?:[a-z]{3}[/ ][a-z]{3}\b(?=.)|o/n|[a-z\d-]+)", key.lower().replace("_", " ")) or [""]
    if column not in ("spot", *COLUMNS):
        raise ValueError(f"it must end in one of spot, {', '.join(COLUMNS)}")
    if words and tenor_of(words[0]) is None:
        pair = re.sub(r"\W", "", words.pop(0)).upper()
        if pair not in markets and pair not in markets.problems:
            raise ValueError(f"{pair} is no tenor, and no pair of the market file, which has {', '.join(markets)}")
        pairs = [pair]
    if (tenor := " ".join(words).upper()) and (column == "spot" or tenor_of(tenor) is None):
        raise ValueError("spot has no tenor" if column == "spot" else f"{tenor} is no tenor")
    for market in (markets[pair] for pair in pairs if pair in markets):
        rows = market.state.rows
        if column == "spot":
            yield market, "spot"
        elif tenor:
            market.bumped({(tenor, column): 0.0})  # It says what is wrong with the key.
            yield market, (rows[market.state.place_of(tenor) or 0].given, column)
        elif column in market.quotes:
            yield from ((market, (row.given, column)) for row in rows if column in row.cells)
        else:
            raise ValueError(f"{market.pair} has no {column}, only {', '.join(list(market.quotes)[1:])}")


def _amount(change: _Change, market: FxMarket, key: Key, moved: list[tuple[FxMarket, Key]], as_written: bool) -> float:
    """A percentage of spot is relative. Every other change is an amount to add."""
    if key == "spot":
        if change.amount and not change.is_percent and len(moved) > 1:
            raise ValueError("one amount cannot suit every pair's spot; name the pair, or write a percentage")
        return change.amount * market.spot if change.is_percent else change.amount
    if key[1] == "points" and change.is_percent:
        raise ValueError("forward points change by pips, not by a percentage")
    if (
        key[1] not in ("points", "mixing")
        and abs(change.amount) >= _LARGEST_BARE
        and not (change.is_percent or as_written)
    ):
        raise ValueError(
            f"a change of {change.amount:g} is {100 * change.amount:g} points; write {change.amount:g}% for "
            f"{change.amount:g}, or pass --as-written"
        )
    return change.amount

"""The market file: FX quotes with a row for each pair and tenor. It is a stored format, whose version is 1."""

import datetime
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from .._contract.cautions import warn_user
from .._fx.conventions import parse_pair
from .._fx.market import FxMarket
from .._fx.quotes import COLUMNS
from .._fx.tenors import Period, moment_of, tenor_of
from .._market.heston import Heston
from .files import Source
from .messages import BookError, Notes
from .settings import Settings
from .tables import Table, read_table
from .trades.words import is_absent

if TYPE_CHECKING:
    from .._market.curves import Floats

VERSION = 1
_MODEL = ("v0", "kappa", "theta", "sigma", "rho")
_NUMBERS = ("version", "spot", "settlement_days", "pip", "weekend_weight", *_MODEL)
_WORDS = ("butterfly", "premium_adjusted", "delta", "at_the_money", "calendar", "cut", "event_weights")
_HEADINGS = ("pair", "date", "tenor", *COLUMNS, *_NUMBERS, *_WORDS)
_ALIASES = {
    "pair": ("ccy pair", "currency pair"),
    **{f"{kind}{n}": (f"{n}d {kind}", f"{n} {kind}", f"{kind} {n}d") for kind in ("rr", "bf") for n in (25, 10)},
}
_TRUTHS = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}
_TIME = re.compile(r"(?:\s+|T)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)\s*([ap]m)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$", re.IGNORECASE)


class Markets(Mapping[str, FxMarket]):
    """The markets of a file, by pair. A pair may be looked up as "EURUSD" or as "eur/usd"."""

    def __init__(self, markets: dict[str, FxMarket], problems: dict[str, str]) -> None:
        self._markets = markets
        self.problems = problems
        """For each pair that has no market, why."""

    def __getitem__(self, pair: str) -> FxMarket:
        name = re.sub(r"[\s/_.-]", "", str(pair).upper())
        if name not in self._markets:
            raise KeyError(self.problems.get(name, f"no market for {pair!r}; the pairs are {', '.join(self)}"))
        return self._markets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._markets)

    def __len__(self) -> int:
        return len(self._markets)

    def __repr__(self) -> str:
        return repr(self._markets)


def read_markets(path: Source, *, errors: str = "raise", **conventions: Any) -> Markets:
    """A mapping from each pair in a file, or a DataFrame, to its `FxMarket`.

    The file may have any format and number style that a book may. Its columns are pair, date and spot, and then those
    of `FxMarket`'s quotes. It may have a column for any convention, and v0, kappa, theta, sigma and rho for a model.
    Other keywords are `FxMarket`'s, and serve each pair for which the file does not say.

    Raises ValueError, which names the pair and the tenor, for quotes that are missing, absurd or allow arbitrage. With
    errors="skip" such a pair is left out instead, and the result's `problems` says why.

    `path` is that file or DataFrame.
    """
    if errors not in ("raise", "skip"):
        raise ValueError(f"errors must be 'raise' or 'skip', got {errors!r}")
    notes = Notes()
    markets = load_markets(path, None, notes, conventions)
    if markets.problems and errors == "raise":
        raise BookError("\n".join(markets.problems.values()))
    for note in notes.told:
        warn_user(note)
    return markets


def load_markets(
    source: Source, settings: Settings | None, notes: Notes, conventions: Mapping[str, Any] | None = None
) -> Markets:
    """A fault of the whole file raises BookError. One of a single pair is among the result's problems."""
    table = read_table(source, _HEADINGS, settings, notes)
    found = {name: table.find(name, *_ALIASES.get(name, ())) for name in _HEADINGS}
    places = {name: place for name, place in found.items() if place is not None}
    if lacking := [name for name in ("pair", "date", "spot", "tenor") if name not in places]:
        raise BookError(f"{table.name} has no column {lacking[0]!r}; a market file starts with pair, date, spot, tenor")
    for place, heading in enumerate(table.header):
        if place not in places.values() and any(table.text(place)):
            notes.tell(f"{table.name}: the column {heading!r} is no part of a market, and is not used")
    file = _File(table, places)
    if later := [each for each in file.numbers.get("version", ()) if each > VERSION]:
        raise BookError(f"{table.name} has version {later[0]:g}, and this release reads only version {VERSION}")
    markets, problems = {}, {}
    for pair, rows in file.rows_by_pair().items():
        try:
            markets[pair] = file.market(pair, rows, conventions or {})
        except ValueError as error:
            problems[pair] = str(error) if str(error).startswith(table.name) else f"{table.name}: {error}"
    return Markets(markets, problems)


class _File:
    def __init__(self, table: Table, places: dict[str, int]) -> None:
        self._table, self._places = table, places
        numeric = {name: place for name, place in places.items() if name in (*COLUMNS, *_NUMBERS)}
        self._texts = {name: table.text(place) for name, place in places.items() if name not in numeric}
        try:
            read = table.numbers(list(numeric.values()))
        except BookError as error:
            row = next((row for row, place in enumerate(table.places) if str(error).startswith(place)), None)
            where = "" if row is None else f" ({self._texts['pair'][row]} {self._texts['tenor'][row]})"
            raise BookError(f"{error}{where}") from None
        self.numbers: dict[str, Floats] = {name: read[place] for name, place in numeric.items()}

    def rows_by_pair(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(self._texts["pair"]):
            try:
                rows.setdefault("".join(parse_pair(cell)), []).append(row)
            except ValueError as error:
                raise BookError(f"{self._table.places[row]}{error}") from None
        return rows

    def market(self, pair: str, rows: list[int], conventions: Mapping[str, Any]) -> FxMarket:
        given = {name: self._one(pair, name, rows) for name in ("date", *_NUMBERS[1:], *_WORDS) if name in self._places}
        given = {name: value for name, value in given.items() if value is not None}
        model = _MODEL if given.keys() & _MODEL else ()
        if lacking := [name for name in ("date", "spot", *model) if name not in given]:
            raise ValueError(f"{pair}: {lacking[0]} is missing")
        if model:
            given["model"] = Heston(*map(given.pop, model))
        quotes = {name: self.numbers[name][rows] for name in COLUMNS if name in self.numbers}
        keywords = {**conventions, **given}
        if any(weight == weight for weight in quotes.get("mixing", ())):
            keywords.pop("mixing", None)
        return FxMarket(pair, quotes={"tenor": list(map(self._tenor, rows)), **quotes}, **keywords)

    def _one(self, pair: str, name: str, rows: list[int]) -> Any:
        """What holds for a whole pair. It may stand in one of its rows or in all."""
        cells = [(row, cell) for row in rows if (cell := self._cell(name, row)) is not None]
        for row, cell in cells:
            if cell != cells[0][1]:
                tenor = self._texts["tenor"][row]
                raise ValueError(f"{self._table.places[row]}{pair} {tenor}: {name} is {cell}, but {cells[0][1]} above")
        return cells[0][1] if cells else None

    def _cell(self, name: str, row: int) -> object:
        if name in self.numbers:
            return number if (number := float(self.numbers[name][row])) == number else None
        if is_absent(text := self._texts[name][row]):
            return None
        if name == "date":
            return self._moment(row)
        if name == "event_weights":
            return tuple(tuple(re.split(r"\s*[=:]\s*|\s+", each.strip())) for each in re.split("[;|]", text) if each)
        return _TRUTHS.get(text.lower(), text) if name == "premium_adjusted" else text

    def _moment(self, row: int) -> datetime.date:
        text, date = self._texts["date"][row], self._table.date(self._places["date"], row)
        if serial := re.fullmatch(r"\d{5,6}[.,](\d*[1-9]\d*)", text):
            seconds = round(float(f"0.{serial[1]}") * 86400)
            return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(seconds=seconds)
        if not (found := _TIME.search(text)) or not found[1].strip("0:."):
            return date
        (hour, rest), half, zone = found[1].split(":", 1), (found[2] or "").lower(), (found[3] or "").upper()
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        offset = "+00:00" if zone in ("Z", "UTC") else zone and f"{zone[:3]}:{zone[-2:]}"
        if (moment := moment_of(f"{date}T{hours:02}:{rest.partition('.')[0]}{offset}")) is None:
            raise ValueError(f"{self._table.places[row]}date {text!r} has no such time of day")
        return moment

    def _tenor(self, row: int) -> str:
        """As it is written, but for a date, which is given in ISO's form."""
        if isinstance(tenor_of(text := self._texts["tenor"][row]), Period):
            return text
        try:
            return self._table.date(self._places["tenor"], row).isoformat()
        except BookError as error:
            raise BookError(str(error).replace("is no date", "is no date, nor a tenor such as ON or 3M")) from None

"""Which columns hold another system's Greeks, and in what units."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from ..._books.files import Book
from ..._books.spellings import squeezed
from ..._books.trades import find_column
from ..._results import GREEK_NAMES
from ..messages import Unusable

GREEKS = tuple(name for name in GREEK_NAMES if name not in ("value", "error"))
_FACTORS = {"point": 0.01, "pct": 0.01, "percent": 0.01, "bp": 1e-4, "day": 1 / 365, "year": 1.0}
_USUAL = {"1%": 0.01, "bp": 1e-4, "day": 1 / 365, "1/252": 1 / 252, "-1": -1.0, "-day": -1 / 365}
_T = TypeVar("_T")


class Unit(NamedTuple):
    """The column holds our Greek times `factor`, times spot to the power `spots`."""

    factor: float = 1.0
    spots: int = 0
    text: str = ""

    @classmethod
    def read(cls, text: str) -> "Unit":
        words = text.strip().lower()
        factor, spots = -1.0 if words.startswith("-") else 1.0, 0
        for word in map(str.strip, words.removeprefix("-").split("*")):
            if word == "spot":
                spots += 1
            else:
                factor *= _FACTORS.get(word) or float(Fraction(word.removesuffix("%"))) / (100 if "%" in word else 1)
        if not 0 < abs(factor) < math.inf:
            raise ValueError
        return cls(factor, spots, text.strip())


class GreekChoices(NamedTuple):
    headings: Mapping[str, str]
    units: Mapping[str, Unit]

    def columns(self, book: Book, of_positions: bool, others: Collection[int]) -> dict[str, int]:
        """Each Greek's column, if it has one. `others` are ignored or hold terms, as Heston's theta and rho may."""
        found = {}
        for name in GREEKS:
            if name in self.headings:
                found[name] = find_column(book, self.headings[name])
                continue
            for wanted in [f"position_{name}"] * of_positions + [name]:
                places = [at for at, each in enumerate(book.header) if squeezed(each) == squeezed(wanted)]
                if len(places := [at for at in places if at not in others]) > 1:
                    raise Unusable(f"{book.name} has several columns {wanted!r}; name one, as --greek-column {name}=#N")
                if places:
                    found.setdefault(name, places[0])
        return found


def by_greek(flag: str, pairs: Sequence[str], read: Callable[[str], _T], example: str) -> dict[str, _T]:
    """From texts such as "vega=1%,theta=day"."""
    names, found = {squeezed(name): name for name in GREEKS}, {}
    for pair in (each for text in pairs for each in re.split(r",(?=[\w\s]+=)", text)):
        name, _, text = pair.partition("=")
        try:
            found[names[squeezed(name)]] = read(text)
        except (KeyError, ValueError, ArithmeticError):
            raise Unusable(f"{flag} takes, for any of {', '.join(GREEKS)}, such as {example}; got {pair!r}") from None
    return found


def likely_unit(ratios: Sequence[float]) -> str | None:
    """A usual unit that would explain these ratios of a column to our Greek."""
    return next((text for text, factor in _USUAL.items() if all(abs(r / factor - 1) < 0.1 for r in ratios)), None)

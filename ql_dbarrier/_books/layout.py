"""Settings from a layout file and from a caller's own options, which come first."""

import codecs
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .messages import BookError
from .settings import BOOK_TERMS, KEYWORDS, PER_YEAR, WORDS, Settings, typed
from .spellings import Meaning, folded, split_unit, takes, term_named

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
TERMS = list(map(typed, (*KEYWORDS, *BOOK_TERMS)))


def settings_of(
    terms: Mapping[str, object],
    layout: str | os.PathLike[str] | None = None,
    mapped: Iterable[tuple[str, str]] = (),
    ignored: Iterable[str] = (),
    percent: Iterable[str] = (),
    as_written: bool = False,
    market: object = None,
    **options: object,
) -> Settings:
    """`options` are those that a layout may hold too, such as `date_order`."""
    stored = Settings() if layout is None else _read_layout(layout)
    given: dict[str, Any] = {
        name: _prefixed(f"--{name.replace('_', '-')}", _OPTIONS[name], value)
        for name, value in options.items()
        if value is not None
    }
    units = {_prefixed("--percent", _term, name).keyword: "%" for name in percent}
    if wrong := [term for term in units if not takes(term, "%")]:
        raise BookError(f"--percent takes {', '.join(PER_YEAR)}, got {wrong[0]!r}")
    return replace(
        stored,
        terms={**stored.terms, **{term: _cell(value) for term, value in terms.items()}},
        mapped=(
            *stored.mapped,
            *((column, _prefixed("--map takes COLUMN=TERM, where TERM", _term, term)) for column, term in mapped),
        ),
        ignored=tuple(ignored),
        market=market,
        units={**stored.units, **units},
        as_written=as_written or stored.as_written,
        **given,
    )


def _prefixed(name: str, read: Callable[[Any], Any], value: object) -> Any:
    try:
        return read(value)
    except ValueError as error:
        raise BookError(f"{name} {error}, got {value!r}") from None


def _cell(value: object) -> str:
    if isinstance(value, dict):
        raise ValueError("must be one value")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text in quotes")
    return value


def _one_of(choices: Mapping[str, str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        if _text(value).lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return choices[_text(value).lower()]

    return read


def _term(name: object) -> Meaning:
    if not (meaning := term_named(_text(name))):
        raise ValueError(f"must be one of {', '.join(TERMS)}")
    return meaning


def _delimiter(value: object) -> str:
    text = "\t" if value in ("tab", r"\t") else _text(value)
    if len(text) != 1 or not text.isascii() or text in '"\r\n':
        raise ValueError("must be one ASCII character, or tab")
    return text


def _encoding(name: object) -> str:
    try:
        "a".encode(_text(name))  # This also refuses codecs that are not for text.
    except LookupError:
        raise ValueError("must be a name such as cp1250 or shift_jis") from None
    return codecs.lookup(_text(name)).name


_OPTIONS: dict[str, Callable[[object], str]] = {
    "date": _cell,
    "day_count": _text,
    "date_order": _one_of({order: order for order in ("dmy", "mdy", "ymd")}),
    "decimal": _one_of(MARKS),
    "delimiter": _delimiter,
    "encoding": _encoding,
    "sheet": _text,
}


def _read_layout(path: str | os.PathLike[str]) -> Settings:
    try:
        text = Path(path).read_text("utf-8-sig")
        stored = tomllib.loads(text)
    except ValueError as error:
        raise BookError(f"{path} is not TOML in UTF-8: {error}") from None
    found: dict[str, Any] = {"layout": str(path), "mapped": (), "terms": {}, "units": {}, "words": {}, "places": {}}
    lines = _lines_of_entries(text)
    for keys, value in [(("version",), stored.pop("version", None)), *_entries(stored)]:
        place = f"{path}, line {lines.get(keys, 1)}"
        try:
            _read_entry(keys, value, place, found)
        except ValueError as error:
            raise BookError(f"{place}: {'.'.join(keys)} = {value!r}: {error}") from None
    return Settings(**found)


def _entries(table: dict[str, Any], keys: tuple[str, ...] = ()) -> Iterable[tuple[tuple[str, ...], object]]:
    for key, value in table.items():
        yield from _entries(value, (*keys, key)) if isinstance(value, dict) else [((*keys, key), value)]


def _read_entry(keys: tuple[str, ...], value: object, place: str, found: dict[str, Any]) -> None:
    from .trades import check_cell

    match keys:
        case ["version"]:
            if type(value) is not int or value != VERSION:
                raise ValueError(f"this release reads layouts that say version = {VERSION}")
        case ["ignore"] if isinstance(value, list):
            found["headings"] = tuple(map(_text, value))
        case ["as_written"] if isinstance(value, bool):
            found["as_written"] = value
        case [option] | ["constants", "date" as option] if option in _OPTIONS:
            found[option] = _OPTIONS[option](value)
            check_cell(option, found[option])
        case ["columns", heading]:
            if heading in found.get("headings", ()):
                raise ValueError("is also under ignore")
            term = _term(value).keyword
            if term not in WORDS and (others := [name for name, (each, _) in found["mapped"] if each == term]):
                raise ValueError(f"{others[0]!r} gives this term already")
            found["mapped"] += ((heading, _term(value)),)
            found["places"]["columns", heading] = place
        case ["units", name]:
            term, (rest, unit) = _term(name).keyword, split_unit(f"x {_text(value)}")
            if rest != "x" or not takes(term, unit) or not (unit or value == "decimal"):
                raise ValueError("is no unit of this term, such as %, bp, decimal, days, months or millions")
            found["units"][term] = unit or "decimal"
        case ["constants", name]:
            term = _term(name).keyword
            found["terms"][term], found["places"]["constants", term] = _cell(value), place
            check_cell(term, _cell(value))
        case ["words", name, cell]:
            term = _term(name).keyword
            if found["words"].setdefault(term, {}).setdefault(folded(cell), _cell(value)) != _cell(value):
                raise ValueError("gives one cell two meanings, since letter case does not count")
            check_cell(term, _cell(value))
        case _:
            parts = ", ".join(_OPTIONS)
            raise ValueError(
                f"a layout has version, a list ignore, as_written, {parts}, "
                "and then the tables [columns], [units], [constants] and [words.TERM]"
            )


def _lines_of_entries(text: str) -> dict[tuple[str, ...], int]:
    """The line on which each entry ends. The parser keeps no places, so each is parsed alone under its table."""
    found: dict[tuple[str, ...], int] = {}
    table = entry = ""
    for number, line in enumerate(text.split("\n"), 1):
        if not entry and line.lstrip().startswith("["):
            table = f"{line}\n"
            continue
        entry += f"{line}\n"
        with suppress(ValueError):
            found |= {keys: number for keys, _ in _entries(tomllib.loads(table + entry))}
            entry = ""
    return found

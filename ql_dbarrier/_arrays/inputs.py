"""The keywords of an array of trades, as arrays that broadcast, and again as the keywords of any one trade."""

import math
from collections.abc import Mapping, Sized
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._contract.monitoring import parse_monitoring
from .._contract.products import Default, with_product
from .._contract.words import METHODS, WORD_TERMS, Method, complaint, is_missing
from .._market.heston import Heston
from .._terms import OMITTED, Dates, Terms, with_defaults
from . import columns
from .labels import Labels
from .pricers import without_market
from .routing import Trades

_SCALARS = (int, float, str, np.generic, type(None), type(OMITTED))
_SCHEDULES = ("barrier_steps", "cash_dividends", "monitoring_dates")
_FX_TERMS = ("market", "payment_date", "tolerance")
_FLAT_TERMS = ("spot", "rate", "dividend", "vol")
_OPEN_ENDS = {"window start": -math.inf, "window end": math.inf}
_NO_END = object()  # beside a row's window that is no pair, which is kept whole for the error
_NAN = np.full(1, math.nan)
_UNDESCRIBED = Trades(Terms._make([_NAN] * len(Terms._fields)), Dates._make([_NAN] * len(Dates._fields)), _NAN)


def _checks(monitoring: Any) -> int | None:
    """Negative for so many a year."""
    with suppress(ValueError):
        parsed = parse_monitoring(monitoring)
        return 0 if parsed is None else -parsed.checks if parsed.per_year else parsed.checks
    return None


_READERS = {name: words.find for name, words in (*WORD_TERMS.items(), ("method", METHODS))} | {"monitoring": _checks}


def is_one_trade(keywords: Mapping[str, Any]) -> bool:
    return all(
        isinstance(value, _SCALARS)
        or (name in ("expiry", *_FX_TERMS) and keywords.get("market") is not None and not _is_sequence(value))
        or (name == "model" and all(isinstance(each, _SCALARS) for each in getattr(value, "__dict__", {}).values()))
        or (name == "window" and _is_one_window(value))
        or (name in _SCHEDULES and not _has_one_a_row(name, value))
        for name, value in keywords.items()
    )


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Sized) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _is_one_window(window: Any) -> bool:
    if not _is_sequence(window):
        return True
    is_column = getattr(window, "ndim", 1) > 1 or (hasattr(window, "dtype") and any(map(is_missing, window)))
    is_empty = not isinstance(window, tuple) and all(map(is_missing, window))
    return not (is_column or is_empty or any(map(_is_sequence, window)))


def _has_one_a_row(name: str, schedule: Any) -> bool:
    """Whether it holds schedules, where a schedule holds times or rows of numbers."""
    if not _is_sequence(schedule) or isinstance(schedule, Mapping) or hasattr(schedule, "columns"):
        return False
    if name == "monitoring_dates":
        return any(is_missing(item) or _is_sequence(item) for item in schedule)
    return any(is_missing(item) or (_is_sequence(item) and all(map(_is_sequence, item))) for item in schedule)


def _objects(items: Any) -> NDArray[Any]:
    return np.fromiter(items, object, len(items))


def _window_ends(window: Any) -> tuple[Any, Any]:
    """A tuple is (start, end), and each may be an array. Anything else holds a pair, or None, for each trade."""
    if _is_one_window(window):
        return tuple(_objects([end]).reshape(()) for end in _pair(window))  # type: ignore[return-value]
    is_tuple = isinstance(window, tuple)
    if len(window) == 2 and all(isinstance(item, tuple) if is_tuple else hasattr(item, "dtype") for item in window):
        if isinstance(window, tuple | list):
            requirement = "must be a list of pairs, or a tuple (starts, ends) of arrays; this could be either"
            raise ValueError(complaint("window", requirement, window))
    elif is_tuple and len(window) == 2:
        return window
    pairs = [_pair(item) for item in getattr(window, "values", window)]
    return _objects([start for start, _ in pairs]), _objects([end for _, end in pairs])


def _pair(window: Any) -> tuple[Any, Any]:
    if is_missing(window):
        return None, None
    return (*window,) if _is_sequence(window) and len(window) == 2 else (window, _NO_END)


def _parted(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords, with zeros for what a market takes the place of, and those that come with a market."""
    from .._fx.trades import refuse_market_terms

    refuse_market_terms(keywords)
    if isinstance(keywords["market"], Mapping):
        raise ValueError("market must be an FxMarket, or one for each trade, such as book.pair.map(markets)")
    given = {**keywords, **dict.fromkeys(_FLAT_TERMS, 0.0)}
    return given, {name: given.pop(name, None) for name in _FX_TERMS}


class Inputs:
    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self.has_market = keywords.get("market") is not None
        given, fx_terms = _parted(keywords) if self.has_market else (without_market(keywords), {})
        routes = {"method": given.pop("method", Method.AUTO), "monitoring": given.pop("monitoring", None)}
        # A product, such as DOT, overrules a word that is marked as a default.
        given = with_defaults({"payoff": Default("call"), "knock": Default("out"), **given})
        self._has_model = given.get("model") is not None
        values = {name: given[name] for name in Terms._fields} | routes | fx_terms
        values |= zip(_OPEN_ENDS, _window_ends(given.get("window")), strict=True)
        if self._has_model:
            values |= {f"model {name}": value for name, value in vars(given["model"]).items()}
        self.labels = Labels(given | values)
        words = {*_READERS, *fx_terms, *(("expiry", *_OPEN_ENDS) if self.has_market else ())}
        self._arrays = {name: columns.as_array(name, value, name in words) for name, value in values.items()}
        for name in _SCHEDULES:
            if not is_missing(value := given.get(name)):
                self._arrays[name] = _objects(value) if _has_one_a_row(name, value) else _objects([value]).reshape(())
        self.shape = columns.common_shape(self._arrays)
        shared = () if self.has_market else (name for name, array in self._arrays.items() if array.size == 1)
        self._shared = {name: self._numbers(name, 0, 1) for name in shared}

    @property
    def has_dates(self) -> bool:
        plain = {"monitoring": 0, **_OPEN_ENDS}
        return any(name not in self._shared or self._shared[name][0] != value for name, value in plain.items())

    @property
    def is_stepped(self) -> bool:
        """Whether some trades may take milliseconds each."""
        return self._has_model or self.has_market or any(name in self._arrays for name in _SCHEDULES)

    def trades(self, start: int, stop: int) -> Trades:
        """A trade that columns of doubles cannot describe gets the method NaN."""
        if self.has_market:
            return _UNDESCRIBED
        chunk = {name: self._shared.get(name) for name in self._arrays}
        chunk = {name: self._numbers(name, start, stop) if found is None else found for name, found in chunk.items()}
        numbers: dict[str, Any] = chunk
        if any(np.isnan(numbers[name].max()) for name in WORD_TERMS):
            self._read_products(numbers, start, stop)
            unread = sum(0 * numbers[name] for name in WORD_TERMS)
            numbers["method"] = numbers["method"] + unread
        method = numbers["method"] + sum(numbers.get(name, 0.0) for name in _SCHEDULES)
        first, last = (numbers[name] for name in _OPEN_ENDS)
        is_absent = np.isnan(first) & np.isnan(last)
        window = np.where(is_absent, -math.inf, first), np.where(is_absent, math.inf, last)
        dates = Dates(np.abs(numbers["monitoring"]), 1.0 * (numbers["monitoring"] < 0), *window)
        terms = Terms._make(numbers[name] for name in Terms._fields)
        return Trades(terms, dates, method * math.nan if self._has_model else method)

    def keywords(self, row: int) -> dict[str, Any]:
        trade = {name: array.flat[row] for name, array in self._spread_out.items()}
        first, last = (trade.pop(name) for name in _OPEN_ENDS)
        is_absent = is_missing(first) and is_missing(last)
        trade["window"] = first if last is _NO_END else None if is_absent else (first, last)
        if self.has_market:
            trade = {name: value for name, value in trade.items() if name not in _FLAT_TERMS}
            trade["market"] = math.nan if trade["market"] is None else trade["market"]  # which is then named as missing
        if self._has_model:
            parameters = {name.split()[1]: trade.pop(name) for name in self._arrays if name.startswith("model ")}
            trade |= {"model": Heston(**parameters), "vol": None}
        return trade

    @cached_property
    def _spread_out(self) -> dict[str, NDArray[Any]]:
        return {name: np.broadcast_to(array, self.shape) for name, array in self._arrays.items()}

    def _numbers(self, name: str, start: int, stop: int) -> NDArray[np.float64]:
        chunk = columns.chunk_of(self._arrays[name], self.shape, start, stop)
        if name in _READERS:
            return columns.codes_of(chunk, _READERS[name])
        if name in _SCHEDULES:
            return np.array(
                [0.0 if is_missing(item) or (_is_sequence(item) and not len(item)) else math.nan for item in chunk]
            )
        if name in _OPEN_ENDS and chunk.dtype.kind not in "fiub":
            # What is no number makes the window end before it starts.
            end = _OPEN_ENDS[name]
            return np.array([end if item is None else columns.number_of(item, -end) for item in chunk])
        return columns.numbers_of(chunk)

    def _read_products(self, numbers: dict[str, Any], start: int, stop: int) -> None:
        """Gives a payoff and a knock to the trades in which either word names a product."""
        names, known = ("payoff", "knock"), {}
        codes = np.array([np.broadcast_to(numbers[name], stop - start) for name in names])
        rows = np.flatnonzero(np.isnan(codes).any(axis=0))
        chunks = (columns.chunk_of(self._arrays[name], self.shape, start, stop) for name in names)
        words = zip(*(np.broadcast_to(chunk, stop - start)[rows].tolist() for chunk in chunks), strict=True)
        for row, pair in zip(rows.tolist(), words, strict=True):
            with suppress(ValueError, TypeError):
                if pair not in known:
                    spelt_out = with_product(dict(zip(names, pair, strict=True)))
                    known[pair] = [WORD_TERMS[name].parse(spelt_out[name]) for name in names]
                codes[:, row] = known[pair]
        numbers.update(zip(names, codes, strict=True))

"""The terms that a book may hold, and what the user has said about how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._terms import Terms

DAY_COUNT = "ACT/365F"
HESTON = ("v0", "kappa", "theta", "sigma", "rho")
SCHEDULES = ("monitoring_dates", "window", "barrier_steps", "cash_dividends")
DATED = ("monitoring", *SCHEDULES)
KEYWORDS = (*Terms._fields, *DATED, "payment_date", "method", "model", *HESTON)
PER_YEAR = ("vol", "rate", "dividend", "carry", "lower_growth", "upper_growth")
SIZES = ("notional", "quantity", "payout")
LEVELS = ("lower", "upper", "barrier", "barrier_2", "knock_in_barrier", "knock_out_barrier")
WINDOW = ("window_start", "window_end")
TIMES = (*WINDOW, "payment_date")
OF_MARKET = ("spot", "rate", "dividend", "vol", "carry", "forward", "date", "model", "cash_dividends", *HESTON)
CURRENCIES = ("currency", *(f"{of}_currency" for of in ("base", "option", "call", "put", "notional", "payout")))
OWN_WORDS = ("payoff", "knock", "out_after_in", "rebate_at", "touched", "monitoring", "method", "model")
DESK_WORDS = ("product", "lower_knock", "upper_knock", "pay_at", "exercise", "status", "pair", *CURRENCIES)
WORDS = (*OWN_WORDS, *DESK_WORDS)
BOOK_TERMS = (*DESK_WORDS, *LEVELS[2:], *WINDOW, "date", "carry", "forward", *SIZES, "multiplier", "direction")
NUMBERS = (*(each for each in KEYWORDS if each not in (*WORDS, *SCHEDULES, *TIMES)), *LEVELS[2:], "carry", "forward")


@dataclass(frozen=True)
class Settings:
    terms: Mapping[str, str] = field(default_factory=dict)  # one text for every row, from flags or a layout
    date: str | None = None
    day_count: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # by term
    as_written: bool = False
    mapped: tuple[tuple[str, tuple[str, str]], ...] = ()  # (column, (term, unit))
    ignored: tuple[str, ...] = ()
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None  # Its name. With one, nothing is guessed.
    places: Mapping[tuple[str, str], str] = field(default_factory=dict)  # of its columns and constants, for errors
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by term, a cell and our word for it
    headings: tuple[str, ...] = ()  # These mark the header, and a layout's need not be read.
    takes_any_header: bool = False
    market: Any = None  # a market file or table, an FxMarket, or a mapping of them


def typed(term: str) -> str:
    """As a layout and --map name it, where a bare `sigma` is the volatility."""
    return f"heston_{term}" if term in HESTON else term


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")

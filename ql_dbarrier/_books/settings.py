"""What the user has said about how to read trades."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._terms import Terms

DAY_COUNT = "ACT/365F"
HESTON = ("v0", "kappa", "theta", "sigma", "rho")
DATED = ("monitoring", "window", "barrier_steps", "cash_dividends")
KEYWORDS = (*Terms._fields, *DATED, "method", "model", *HESTON)
PER_YEAR = ("vol", "rate", "dividend", "carry", "lower_growth", "upper_growth")
SIZES = ("notional", "quantity", "payout")
BOOK_TERMS = (
    *("product", "status", "date", "carry", "forward"),
    *(*SIZES, "multiplier", "direction", "pair", "currency", "notional_currency"),
)
"""What a column may hold besides a keyword of `price`."""


@dataclass(frozen=True)
class Settings:
    terms: Mapping[str, str] = field(default_factory=dict)  # from flags, as typed
    date: str | None = None
    day_count: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    percent: tuple[str, ...] = ()
    as_written: bool = False
    mapped: tuple[tuple[str, tuple[str, str]], ...] = ()  # (column, (keyword, unit))
    ignored: tuple[str, ...] = ()
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    headings: tuple[str, ...] = ()  # These mark the header of a table that is no book.


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")

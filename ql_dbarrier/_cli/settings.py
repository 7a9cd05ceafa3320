"""What the user has said about how to read trades."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._terms import Terms

KEYWORDS = (*Terms._fields, "monitoring", "window", "method")
PER_YEAR = ("vol", "rate", "dividend", "lower_growth", "upper_growth")


@dataclass(frozen=True)
class Settings:
    terms: Mapping[str, str] = field(default_factory=dict)  # from flags, as typed
    date: str | None = None
    day_count: str = "ACT/365F"
    date_order: str | None = None
    decimal: str | None = None
    percent: tuple[str, ...] = ()
    as_written: bool = False
    mapped: tuple[tuple[str, str], ...] = ()  # (column, keyword)
    ignored: tuple[str, ...] = ()
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")

"""Expiries that are written as dates or tenors."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from ..messages import BookError, Notes
from ..settings import DAY_COUNT, Settings
from ..spellings import likely_meanings

_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(r"(?:,?\s+|t)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)\s*([ap]m)?\s*(?:z|utc|[-+]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[\s,.]+")
_PERIOD = r"(\d{1,5}(?:\.\d+)?)\s*(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)(?![a-z])\s*"
When = float | datetime.date | str
"""Years; or on an FX market a date or a tenor, which its own rules then place."""
NOMINAL_YEARS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}
SERIALS = range(32874, 109575)  # the years 1990 to 2199, as spreadsheets count days


def possible_dates(text: str, from_1904: bool = False) -> dict[str, datetime.date]:
    """The date that the text is under each order of day, month and year. A text that shows its order fits all."""
    text = _WEEKDAY.sub("", _TIME.sub("", text.strip().lower()))
    if re.fullmatch(r"\d{5,6}([.,]\d+)?", text) and (serial := int(re.split("[.,]", text)[0])) in SERIALS:
        return dict.fromkeys(
            _ORDERS,
            (datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)) + datetime.timedelta(serial),
        )
    if compact := re.fullmatch(r"((?:19|20|21)\d\d)(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if len(parts) != 3 or not re.fullmatch(r"\w[\w\s,./-]*", text):
        return {}
    is_named = not all(part.isdecimal() for part in parts)
    found = {}
    for order in _ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if is_named:
            month = next((str(n) for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)), "")
        if len(year) == 4 or (len(year) == 2 and not (is_named and order == "ymd")):
            with suppress(ValueError, OverflowError):
                found[order] = datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    if found and (is_named or len(parts[0]) == 4):
        return dict.fromkeys(_ORDERS, next(iter(found.values())))
    return found


def nominal_years(tenor: str) -> float:
    periods = [(float(count), *NOMINAL_YEARS[unit[0]]) for count, unit in re.findall(_PERIOD, tenor.lower())]
    return sum(count * length / per_year for count, length, per_year in periods)


def _day_counts() -> Any:
    """QuantLib is loaded only for a book that has dates."""
    from ..._plugin.reading import day_counts

    return day_counts


def date_above(rows: Sequence[Sequence[str]]) -> str:
    """A valuation date that stands beside its label, above the header."""
    for row in rows:
        cells = [part.strip() for cell in row for part in cell.split(": ", 1) if part.strip()]
        for label, cell in pairwise(cells):
            if possible_dates(cell) and any(each.keyword == "date" for each in likely_meanings(label)):
                return cell
    return ""


class Expiries:
    """Turns dates and tenors into years. A ValueError's message is the row's problem."""

    def __init__(
        self,
        settings: Settings,
        above: str,
        all_dates: Callable[[], Iterable[str]],
        notes: Notes,
        from_1904: bool = False,
    ) -> None:
        self._settings, self._order, self._above = settings, settings.date_order, above
        self._whole_column, self._notes, self._from_1904 = all_dates, notes, from_1904
        self.today = None if settings.date is None else self._valuation_date(settings.date)
        self.years = lru_cache(100_000)(self._years)
        if settings.day_count:
            try:
                _day_counts().year_fraction_by(settings.day_count)
            except ValueError as error:
                raise BookError(f"--day-count {error}") from None

    def expiry(self, text: str, today: str) -> When:
        if isinstance(years := self.years("expiry", text, today), float) and years < 0:
            raise ValueError(
                f"expiry {text!r} is before {'--date' if self.today else 'the valuation date'} {self._start(today)}"
            )
        return years

    def _years(self, keyword: str, text: str, today: str) -> When:
        """`today` is the row's own valuation date, if it has one."""
        try:
            return self._work_out(text, today)
        except ValueError as error:
            raise ValueError(f"{keyword} {text!r} {error}") from None

    def _work_out(self, text: str, today: str) -> When:
        tenor = re.sub(r"^(o/?n|overnight)$", "1d", text.strip().lower())
        if re.fullmatch(f"({_PERIOD})+", tenor):
            periods = [(float(count), unit[0]) for count, unit in re.findall(_PERIOD, tenor)]
            is_whole = all(count.is_integer() for count, _ in periods)
            if is_whole and self._settings.market is not None:
                return tenor.upper()
            if not (is_whole and (self.today or self._settings.day_count)):
                return nominal_years(tenor)
            end = self._start(today)
            months = sum(count * {"y": 12, "m": 1}.get(unit, 0) for count, unit in periods)
            days = sum(count * {"w": 7, "d": 1}.get(unit, 0) for count, unit in periods)
            end = _day_counts().advance(_day_counts().advance(end, f"{months:.0f}M"), f"{days:.0f}D")
        elif possible_dates(text) and self._settings.market is not None:
            return self.date(text)
        elif possible_dates(text):
            self._start(today)
            end = self.date(text)
            if (time := _TIME.search(text.strip().lower())) and time[1].strip("0:."):
                self._notes.tell(f"{text!r} has a time of day; only whole days are counted", "time of day")
        else:
            raise ValueError("is not a number of years, a date or a tenor such as 6M")
        start = self._start(today)
        years = self._year_fraction(start, end)
        return min(years, -1 / 365) if end < start else years  # 30/360 counts the 30th as the 31st

    @cached_property
    def _year_fraction(self) -> Callable[[datetime.date, datetime.date], float]:
        return _day_counts().year_fraction_by(self._settings.day_count or DAY_COUNT)

    def _start(self, own: str) -> datetime.date:
        stated = own.strip() or self._above
        if self.today:
            if stated and self.today not in possible_dates(stated, self._from_1904).values():
                self._notes.tell(f"--date {self.today} is used, and not the book's {stated!r}", "two dates")
            return self.today
        if not stated:
            raise ValueError("needs the valuation date; give it with --date")
        if not own.strip():
            self._notes.tell(f"the valuation date is {stated!r}, from above the header; --date gives another")
        try:
            return self.date(stated)
        except ValueError as error:
            raise ValueError(f"has the valuation date {stated!r}, which {error}") from None

    def date(self, text: str) -> datetime.date:
        if not (dates := possible_dates(text, self._from_1904)):
            raise ValueError("is no date")
        if not (self._order or self._settings.layout) and len(set(dates.values())) > 1:
            dates = self._narrowed_by_column(text, dates)
        return self._only(dates)

    def _narrowed_by_column(self, text: str, dates: dict[str, datetime.date]) -> dict[str, datetime.date]:
        narrowed = {order: date for order, date in dates.items() if order in self.orders_of_book}
        if len(set(narrowed.values())) != 1:
            return dates
        order, date = next(iter(narrowed.items()))
        self._notes.tell(
            f"{text!r} is read as {date}, since only that order fits the other dates; "
            f"to be sure, pass --date-order {order}",
            "date order",
        )
        return narrowed

    @cached_property
    def orders_of_book(self) -> set[str]:
        orders = set(_ORDERS)
        for text in self._whole_column():
            orders &= set(possible_dates(text)) or orders
        return orders

    def _only(self, dates: dict[str, datetime.date]) -> datetime.date:
        if self._order:
            if self._order not in dates:
                raise ValueError(f"is no date with --date-order {self._order}")
            return dates[self._order]
        if len(set(dates.values())) > 1:
            choices = " or ".join(f"{date} (--date-order {order})" for order, date in dates.items())
            raise ValueError(f"could be {choices}")
        return next(iter(dates.values()))

    def _valuation_date(self, text: str) -> datetime.date:
        if text.lower() == "today":
            return datetime.date.today()
        if not (dates := possible_dates(text)):
            raise BookError(f"--date must be a date such as 2027-01-15, or today, got {text!r}")
        try:
            return self._only(dates)
        except ValueError as error:
            raise BookError(f"--date {text!r} {error}") from None

"""Reads the ways of giving a time: tenors, dates, a time of day and a cut."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from .._contract.words import complaint

_PERIOD = r"(\d{1,4})\s*(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)\s*"
_CUTS = {"new york": "10:00 America/New_York", "ny": "10:00 America/New_York", "tokyo": "15:00 Asia/Tokyo"}
USUAL_CUT = _CUTS["new york"]


class Period(NamedTuple):
    months: int
    days: int


Tenor = Period | datetime.date


def moment_of(given: object) -> datetime.date | None:
    """A date, or a datetime if it was given as one; None if it is neither."""
    with suppress(ValueError, TypeError, RuntimeError):
        if isinstance(given, np.datetime64):
            given = given.item() if given.dtype == "datetime64[D]" else given.astype("datetime64[us]").item()
        elif isinstance(given, str) and re.match(r"\d{4}-\d\d-\d\d", text := given.strip()):
            kind = datetime.datetime if len(text) > 10 else datetime.date
            given = kind.fromisoformat(re.sub("Z$", "+00:00", text))
        elif hasattr(given, "serialNumber"):  # a ql.Date
            given = given.to_date()  # type: ignore[attr-defined]
        if isinstance(given, datetime.datetime):
            return datetime.datetime.combine(given.date(), given.timetz())
        if isinstance(given, datetime.date):
            return given
    return None


def day_of(moment: datetime.date) -> datetime.date:
    return moment.date() if isinstance(moment, datetime.datetime) else moment


def tenor_of(given: object) -> Tenor | None:
    """None if it is neither a date nor a period, such as ON, 3M, 1Y6M or a ql.Period."""
    if moment := moment_of(given):
        return day_of(moment)
    text = re.sub(r"^(o/?n|overnight)$", "1d", str(given).strip().lower())
    if not re.fullmatch(f"({_PERIOD})+", text):
        return None
    counts = dict.fromkeys("dwmy", 0)
    for count, unit in re.findall(_PERIOD, text):
        counts[unit[0]] += int(count)
    return Period(12 * counts["y"] + counts["m"], 7 * counts["w"] + counts["d"])


def parse_tenor(keyword: str, given: object) -> Tenor:
    if (tenor := tenor_of(given)) is None:
        raise ValueError(complaint(keyword, "must be a date such as 2027-07-12, or a tenor such as ON or 3M", given))
    return tenor


def parse_moment(given: object, has_cut: bool) -> datetime.date:
    """Without a cut, midnight with no time zone is a plain date, since that is how pandas holds one."""
    if (moment := moment_of(given)) is None or not 1901 < moment.year < 2199:
        raise ValueError(complaint("date", "must be a date such as 2027-01-12, with or without a time", given))
    is_plain = isinstance(moment, datetime.datetime) and moment.timetz() == datetime.time() and not has_cut
    return day_of(moment) if is_plain else moment


def parse_cut(given: object) -> tuple[datetime.time, datetime.tzinfo | None]:
    """The time of day at which options expire, and its zone if it has one."""
    if isinstance(given, datetime.time):
        return given.replace(tzinfo=None), given.tzinfo
    with suppress(ValueError, KeyError, OSError):
        time, _, zone = _CUTS.get(str(given).strip().lower(), str(given).strip()).partition(" ")
        if ":" in time:
            cut = datetime.time.fromisoformat(time.zfill(5))
            return cut.replace(tzinfo=None), ZoneInfo(zone.strip()) if zone else cut.tzinfo
    requirement = "must be New York, Tokyo, or a time such as '10:00' or '15:00 Europe/London'"
    raise ValueError(complaint("cut", requirement, given))


def days_to_cut(moment: datetime.date, cut: object) -> float:
    """From a moment to the cut on its own date. A plain date is at the cut, and a time without a zone is the cut's."""
    if not isinstance(moment, datetime.datetime):
        return 0.0
    time, zone = parse_cut(cut)
    at_cut = datetime.datetime.combine(moment.date(), time, moment.tzinfo and (zone or moment.tzinfo))
    return (at_cut - moment) / datetime.timedelta(1)

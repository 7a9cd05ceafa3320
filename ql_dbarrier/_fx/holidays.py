"""Business days, copied out of QuantLib's calendars so that a market never changes and can be pickled."""

import datetime
from typing import NamedTuple

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray

from .._contract.words import complaint

_CALENDARS = {
    "ARS": "Argentina", "AUD": "Australia", "BRL": "Brazil", "BWP": "Botswana", "CAD": "Canada", "CHF": "Switzerland",
    "CLP": "Chile", "CNH": "HongKong", "CNY": "China", "CZK": "CzechRepublic", "DKK": "Denmark", "EUR": "TARGET",
    "GBP": "UnitedKingdom", "HKD": "HongKong", "HUF": "Hungary", "IDR": "Indonesia", "ILS": "Israel", "INR": "India",
    "ISK": "Iceland", "JPY": "Japan", "KRW": "SouthKorea", "MXN": "Mexico", "MYR": "Malaysia", "NOK": "Norway",
    "NZD": "NewZealand", "PHP": "Philippines", "PLN": "Poland", "RON": "Romania", "RUB": "Russia", "SAR": "SaudiArabia",
    "SEK": "Sweden", "SGD": "Singapore", "THB": "Thailand", "TRY": "Turkey", "TWD": "Taiwan", "UAH": "Ukraine",
    "XAG": "UnitedKingdom", "XAU": "UnitedKingdom", "ZAR": "SouthAfrica",
}  # fmt: skip
_OBSERVES_US_HOLIDAYS = {"ARS", "CLP", "MXN"}  # for these a US holiday does not count towards the spot lag
LAST_DATE = datetime.date(2199, 12, 30)


class Holidays(NamedTuple):
    """Each array says which days are open, from `start`."""

    name: str
    start: datetime.date
    counted: tuple[NDArray[np.bool_], ...]
    """The spot lag must pass in each of these."""
    settling: NDArray[np.bool_]
    expiring: NDArray[np.bool_]


def holidays_of(currencies: tuple[str, str], calendar: object, start: datetime.date, count: int) -> Holidays:
    """For `count` days. A calendar that is given, as such or by its name in QuantLib, stands for all of them."""
    count = min(count, (LAST_DATE - start).days)
    first = ql.Date(start.day, start.month, start.year)

    def open_days(each: ql.Calendar) -> NDArray[np.bool_]:
        is_open = np.ones(count, bool)
        try:
            closed = each.holidayList(first, first + (count - 1), True)
        except RuntimeError as error:
            raise ValueError(f"the calendar {each.name()} cannot be read ({error}); give another as calendar") from None
        is_open[np.array([day.serialNumber() for day in closed], int) - first.serialNumber()] = False
        return is_open

    if calendar is not None:
        is_open = open_days(given := _named(calendar) if isinstance(calendar, str) else _checked(calendar))
        return Holidays(given.name(), start, (is_open,), is_open, is_open)
    calendars = {code: _usual(code) for code in dict.fromkeys((*currencies, "USD"))}
    days = {code: open_days(each) for code, each in calendars.items()}
    counted = [code for code in currencies if code != "USD" or _OBSERVES_US_HOLIDAYS & {*currencies}]
    dates = np.datetime64(start) + np.arange(count)
    return Holidays(
        ", ".join(f"{code}: {each.name()}" for code, each in calendars.items()),
        start,
        tuple(days[code] for code in counted),
        np.logical_and.reduce(list(days.values())),
        np.is_busday(dates) & (dates != dates.astype("datetime64[Y]")),
    )


def _usual(currency: str) -> ql.Calendar:
    if currency == "USD":
        return ql.UnitedStates(ql.UnitedStates.FederalReserve)
    return getattr(ql, _CALENDARS.get(currency, "WeekendsOnly"), ql.WeekendsOnly)()


def _checked(calendar: object) -> ql.Calendar:
    if not isinstance(calendar, ql.Calendar):
        raise ValueError(complaint("calendar", "must be a ql.Calendar, or a name such as TARGET+Japan", calendar))
    return calendar


def _named(names: str) -> ql.Calendar:
    """Names of QuantLib's classes or of currencies, joined by plus signs."""
    known = {name.upper(): name for name in (*_CALENDARS.values(), "WeekendsOnly", "NullCalendar")} | _CALENDARS
    joint = None
    for name in names.upper().replace(" ", "").split("+"):
        is_new_york = name in ("USD", "UNITEDSTATES")
        one = _usual("USD") if is_new_york else getattr(ql, known.get(name, ""), lambda: _checked(names))()
        joint = one if joint is None else ql.JointCalendar(joint, one)
    return joint

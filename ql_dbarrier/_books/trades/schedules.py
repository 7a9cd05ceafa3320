"""Cells that hold times: a window, barrier steps and cash dividends."""

import re
from collections.abc import Callable
from typing import Any

from ..._contract.words import complaint
from .dates import When
from .words import is_absent

_FORMS = {
    "monitoring_dates": (1, "must be times, as in 0.1; 3M; 2027-06-15"),
    "window": (2, "must be a start and an end, as in 0.1:0.4 or 1M:3M"),
    "barrier_steps": (3, "must be steps of time:lower:upper, as in 0.25:85:115; 6M:90:110"),
    "cash_dividends": (2, "must be payments of time:amount, as in 0.25:1.5; 9M:1.5"),
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf", re.IGNORECASE)


def read_schedule(keyword: str, text: str, years: Callable[[str], When]) -> Any:
    """Also reads [(0.25, 85, 115)], which is how pandas saves a list. `years` reads a date or a tenor."""
    if is_absent(text) or text.strip() in ("[]", "()"):
        return None
    width, requirement = _FORMS[keyword]
    if re.fullmatch(r"[(\[].*[)\]]", text.strip()):
        # Without a space, (0,1) may be a number.
        comma = ", +" if keyword == "window" else ","
        rows = [re.split(comma, row) for row in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)]
        rows += [[]] * bool(re.sub(r"[(\[][^()\[\]]*[)\]]|[\s,()\[\]]", "", text))
    elif keyword == "window" and len(ends := re.split(r"(?i)\s(?:to|[-–])\s", text)) == 2:
        rows = [ends]
    else:
        rows = [row.split(":") for row in re.split(r"[;|,\s]+", re.sub(r"\s*:\s*", ":", text)) if row]
    rows = [[item.strip(" '\"") for item in row] for row in rows]
    rows = [[item] for row in rows for item in row] if width == 1 and all(rows) and ":" not in text else rows
    times = width if keyword == "window" else 1
    is_sound = all(len(row) == width and all(map(_NUMBER.fullmatch, row[times:])) for row in rows)
    if not is_sound or not rows or (keyword == "window" and len(rows) > 1):
        raise ValueError(complaint(keyword, requirement, text))
    table = tuple((*(read_time(item, years) for item in row[:times]), *map(float, row[times:])) for row in rows)
    return table[0] if keyword == "window" else table if width > 1 else tuple(time for (time,) in table)


def read_time(text: str, years: Callable[[str], When]) -> When:
    """Five digits are a spreadsheet's date, and eight are a date without its hyphens."""
    return float(text) if _NUMBER.fullmatch(text) and not re.match(r"\d{5}", text) else years(text)

"""Holds a saved certificate against a fresh one.

What is true of the trade is proved again, whoever issued it. What is true only of a program must be what the installed
one gives, if that is the program named. If it is not, each field that differs is said to be unconfirmed.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from ..reference._inputs import MAX_DIGITS, Trade, read_trade
from .decimals import UPWARD, furthest
from .provenance import cited
from .record import Record, enclosure, fast_verdict, input_rounding, keywords_of, record_of

_FINER_DIGITS = 10
_PROOF_LIBRARIES = ("mpmath", "python-flint")
_OF_THE_PROOF = ("enclosure", "series", "terms", "tail_bound")
_OF_THE_FAST_PATH = ("fast.value", "fast.error_bound", "fast.refused")
_PROVED_AGAIN = ("enclosure", "fast.input_rounding", "fast.distance", "fast.within_bound")
_BOUND_DRIFT = (
    0.25  # Other arithmetic changes a bound's last digits, and more of one that holds a difference of prices.
)


class Check(NamedTuple):
    """True if there is no problem. Notes say what has changed since, and which fields could not be confirmed."""

    problems: list[str]
    notes: list[str]

    def __bool__(self) -> bool:
        return not self.problems


def check(record: Record) -> Check:
    try:
        keywords = keywords_of(record["inputs"])
        fresh = record_of(keywords, record["method"], record["digits"])
    except TypeError as error:
        raise ValueError(f"the certificate's inputs are malformed: {error}") from None
    trade = read_trade(keywords, None)
    problems = [*_enclosure_problems(record, trade), *_fast_problems(record, trade), *_inconsistencies(record)]
    if not fresh["fast"].get("within_bound", True):
        problems.append(f"the installed fast path gives {fresh['fast']['value']!r}, which is outside its error bound")

    is_same_source = record["source_sha256"] == fresh["source_sha256"]
    notes = [] if is_same_source else ["the installed source is not the source that issued it"]
    changed = {name: now for name, now in fresh["versions"].items() if record["versions"].get(name) != now}
    notes += [
        f"{name} was {record['versions'].get(name, 'not stated')}, and is now {changed[name]}" for name in changed
    ]

    saved, now = _fields(record), _fields(fresh)
    saved |= {f"versions.{name}": given for name, given in record["versions"].items() if name not in fresh["versions"]}
    unconfirmed = []
    for name in (name for name in saved | now if saved.get(name, ...) != now.get(name, ...)):
        if is_same_source and not _is_explained(name, set(changed), record, fresh):
            problems.append(f"its {name} is not what the installed code gives{_instead(name, saved, now)}")
        elif name in saved and name not in _PROVED_AGAIN:
            unconfirmed.append(name + _instead(name, saved, now))
    if unconfirmed:
        notes.append(
            f"these fields were NOT confirmed, since the installed code gives others: {', '.join(unconfirmed)}"
        )
    elif notes and not problems:
        notes.append("every figure and claim was confirmed all the same")
    return Check(problems, notes)


def _enclosure_problems(record: Record, trade: Trade) -> Iterator[str]:
    (low, high), digits = (ends := _ends(record)), record["digits"]
    finer = enclosure(trade, "auto", min(digits + _FINER_DIGITS, MAX_DIGITS))
    if not low <= finer[0] <= finer[1] <= high:
        yield f"the enclosure does not hold the value, which is from {finer[0]} to {finer[1]}"
    elif furthest(ends, ends) > UPWARD.scaleb(high.copy_abs(), -digits) and not finer[0] <= 0 <= finer[1]:
        yield f"the enclosure is too wide for {digits} digits"


def _fast_problems(record: Record, trade: Trade) -> Iterator[str]:
    fast, ends = record["fast"], _ends(record)
    if "refused" in fast:
        return
    stated = Decimal(fast["input_rounding"])
    verdict = fast_verdict(fast["value"], fast["error_bound"], stated, ends)
    if any(fast[name] != follows for name, follows in verdict.items()):
        yield "the fast value's distance or verdict does not follow from the figures beside it"
    elif not fast["within_bound"]:
        yield "the certified fast value is outside its error bound"
    try:
        moved = input_rounding(trade)
    except (ValueError, OverflowError):
        yield "it gives a fast value for inputs that floats cannot hold"
        return
    # It is rounded up to three digits, from enclosures of twenty.
    if furthest((stated,), (moved,)) > UPWARD.add(UPWARD.divide(moved, 40), UPWARD.scaleb(ends[1].copy_abs(), -19)):
        yield f"its fast.input_rounding is {stated}, but rounding the inputs moves the value by {moved}"


def _inconsistencies(record: Record) -> Iterator[str]:
    """What no version has ever issued."""
    if record["terms"] != sum(part["terms"] for part in record["series"]):
        yield "its terms is not what its series add up to"
    tails = (Decimal(part["tail_bound"]) for part in record["series"])
    if Decimal(record["tail_bound"]) != reduce(UPWARD.add, tails, Decimal(0)):
        yield "its tail_bound is not what its series add up to"
    if not record["claims"]:
        yield "it lists no claims"
    try:
        issued = datetime.fromisoformat(record["issued"])
        if issued.date() > (datetime.now(timezone.utc) + timedelta(days=1)).date():  # Clocks and time zones differ.
            yield "its issued is in the future"
    except ValueError:
        yield "its issued is not a time"
    if not re.fullmatch("[0-9a-f]{64}", record["source_sha256"]):
        yield "its source_sha256 is not a SHA-256"


def _ends(record: Record) -> tuple[Decimal, Decimal]:
    return Decimal(record["enclosure"][0]), Decimal(record["enclosure"][1])


def _fields(record: Record) -> Record:
    """All that the inputs and the program decide, with each figure of the fast path as a field of its own."""
    fields = {
        name: field for name, field in record.items() if name not in ("fast", "issued", "source_sha256", "versions")
    }
    fields["claims"] = [claim | {"statement": cited(claim["statement"])} for claim in record["claims"]]
    return fields | {f"fast.{name}": figure for name, figure in record["fast"].items()}


def _is_explained(name: str, changed: set[str], saved: Record, fresh: Record) -> bool:
    """Whether other libraries, or another processor, could make the same source give this field."""
    if name == "series" and _payments(saved) != _payments(fresh):
        return False
    if name in _OF_THE_PROOF:
        return not changed.isdisjoint(_PROOF_LIBRARIES)
    saved, fresh = saved["fast"], fresh["fast"]
    if name in _OF_THE_FAST_PATH and changed and "value" in saved and "value" in fresh:
        is_near = abs(saved["value"] - fresh["value"]) <= 2 * fresh["error_bound"]
        return is_near and abs(saved["error_bound"] - fresh["error_bound"]) <= _BOUND_DRIFT * fresh["error_bound"]
    return name in _PROVED_AGAIN and bool(changed)


def _payments(record: Record) -> list[tuple[str, str]]:
    """The contract alone decides these."""
    return [(part["pays"], part["weight"]) for part in record["series"]]


def _instead(name: str, saved: Record, now: Record) -> str:
    if name == "claims":
        others = [claim["name"] for claim in saved[name] if claim not in now[name]]
        missing = {claim["name"] for claim in now[name]} - {claim["name"] for claim in saved[name]}
        return f" ({len(others)} of its {len(saved[name])} differ, and it lacks {len(missing)})"
    is_figure = all(isinstance(fields.get(name), str | int | float) for fields in (saved, now))
    return f" ({saved[name]} there, and {now[name]} now)" if is_figure else ""

"""Works out what a certificate says, as plain data. docs/reference/certificates.md defines each field."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import Any

from .._arrays.pricing import greeks
from .._contract.words import METHODS, SAME_SIDE, UNTOUCHED, Side
from .._extras import import_extra
from .._market.heston import Heston
from ..reference import enclosure_of
from ..reference._contracts import Block, Event
from ..reference._inputs import Trade, read_trade
from ..reference._levels import Level
from ..reference._maths import exclusive
from .decimals import UPWARD, briefly, exactly, furthest, nearest, rounded
from .provenance import claims_for, source_hash, sources_of, versions

FORMAT, FORMAT_VERSION = "ql-dbarrier certificate", 1
Record = dict[str, Any]

_WHEN = {
    Event.NOW: "today",
    Event.ALWAYS: "whatever is touched",
    Event.TOUCH: "if the {side} barrier is touched",
    Event.FIRST: "if the {side} barrier is touched first",
    Event.ONLY: "if the {side} barrier alone is touched",
    Event.EITHER: "if either barrier is touched",
    Event.NEITHER: "if neither barrier is touched",
    Event.CERTAIN: "when the forward reaches the {side} barrier",
}


def _inputs(trade: Trade) -> Record:
    """Every term, defaults included, so that the record does not depend on them."""
    inputs: Record = {}
    for name, term in trade.terms._asdict().items():
        if name == "touched":
            inputs[name] = None if term == UNTOUCHED else str(Side(term))
        elif name == "out_after_in":
            inputs[name] = bool(term)
        else:
            inputs[name] = str(term) if isinstance(term, Enum) else exactly(term) if term == term else None
    if trade.model:
        inputs |= {"vol": None, "model": {name: exactly(number) for name, number in vars(trade.model).items()}}
    return inputs


def keywords_of(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The converse of `_inputs`."""
    keywords = {name: term for name, term in inputs.items() if term is not None}
    return keywords | ({"model": Heston(**keywords["model"])} if "model" in keywords else {})


def _in_floats(trade: Trade) -> dict[str, Any]:
    given = keywords_of(_inputs(trade))
    numbers = {name: term for name, term in trade.terms._asdict().items() if isinstance(term, Fraction | float)}
    keywords = given | {name: float(number) for name, number in numbers.items() if name in given}
    return keywords | ({"model": Heston(*map(float, vars(trade.model).values()))} if trade.model else {})


def _level(level: Level) -> str:
    power = f"^({briefly(level.exponent)})" if level.exponent != 1 else ""
    return f"{briefly(level.base)}{power}" + (f" exp({briefly(level.growth)})" if level.growth else "")


def _pays(block: Block, is_same_side: bool) -> str:
    side = ("inner" if block.inner else "outer") if is_same_side else str(block.side)
    when, claim = _WHEN[block.event].format(side=side), block.claim
    if claim is None:
        return f"1 {when}" + (", at the touch" if block.event in (Event.TOUCH, Event.FIRST) else "")
    paid = "1" if claim.power == 0 else "S" if claim.power == 1 else f"S^{briefly(claim.power)}"
    ends = [*map(_level, filter(None, [claim.low])), "S", *map(_level, filter(None, [claim.high]))]
    return f"{paid} at expiry" + (f" for {' < '.join(ends)}" if len(ends) > 1 else "") + f", {when}"


def _series_method(method: str) -> str:
    return method if method in ("images", "residues") else "auto"


def enclosure(trade: Trade, method: str, digits: int) -> tuple[Decimal, Decimal]:
    low, high, _, _ = enclosure_of(trade, _series_method(method), digits)
    return _outwards(low, high, digits)


def _outwards(low: Any, high: Any, digits: int) -> tuple[Decimal, Decimal]:
    return rounded(low, digits + 2, up=False), rounded(high, digits + 2, up=True)


def fast_verdict(value: float, error: float, input_rounding: Decimal, ends: tuple[Decimal, Decimal]) -> Record:
    point = Decimal(value)
    return {
        "distance": str(furthest((point,), ends)),
        "within_bound": nearest(point, ends) <= UPWARD.add(Decimal(error), input_rounding),
    }


def input_rounding(trade: Trade) -> Decimal:
    """`price` takes the nearest floats, whose own value may differ. This bounds the difference."""
    nearby = read_trade(_in_floats(trade), None)
    if _inputs(nearby) == _inputs(trade):
        return Decimal(0)
    return furthest(*(enclosure(each, "auto", 20) for each in (trade, nearby)))


def _fast(trade: Trade, method: str, ends: tuple[Decimal, Decimal]) -> Record:
    try:
        result = greeks(**_in_floats(trade), method=method)
    except (ValueError, OverflowError) as refusal:
        return {"refused": str(refusal)}
    value, error, moved = float(result.value), float(result.error), input_rounding(trade)
    stated = {"value": value, "error_bound": error, "input_rounding": str(moved)}
    return stated | fast_verdict(value, error, moved, ends)


def record_of(terms: Mapping[str, Any], method: Any, digits: int) -> Record:
    import_extra("flint", "prove")
    from ..reference._balls import parts_of

    method, trade = str(METHODS.parse(method)), read_trade(terms, None)
    if trade.dated_by:
        raise ValueError(
            f"{trade.dated_by[0]} cannot be certified: with dates the reference's error is estimated, not proved. "
            "Use reference.price, or ql-dbarrier verify"
        )
    low, high, valuation, depth = enclosure_of(trade, _series_method(method), digits)
    with exclusive():
        parts = parts_of(valuation, depth)
    ends, tails = _outwards(low, high, digits), [UPWARD.plus(rounded(part.tail, 6, up=True)) for part in parts]
    series = [
        {
            "pays": _pays(part.block, trade.terms.knock in SAME_SIDE),
            "weight": exactly(part.weight),
            "series": part.kind,
            "terms": part.terms,
            "tail_bound": str(tail),
        }
        for part, tail in zip(parts, tails, strict=True)
    ]
    claims = claims_for({part.kind for part in parts})
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "inputs": _inputs(trade),
        "method": method,
        "digits": int(digits),
        "enclosure": [str(end) for end in ends],
        "series": series,
        "terms": sum(part.terms for part in parts),
        "tail_bound": str(reduce(UPWARD.add, tails, Decimal(0))),
        "fast": _fast(trade, method, ends),
        "claims": claims,
        "sources": sources_of(claims),
        "versions": versions(),
        "source_sha256": source_hash(),
        "issued": datetime.datetime.now(datetime.timezone.utc).isoformat(timespec="seconds"),
    }

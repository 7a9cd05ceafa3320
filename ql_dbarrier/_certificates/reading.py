"""Reads a saved certificate, and refuses one of the wrong shape."""

import json
import math
from decimal import Decimal
from typing import Any

from .record import FORMAT, FORMAT_VERSION, Record

_PRICED = {"value": float, "error_bound": float, "input_rounding": Decimal, "distance": Decimal, "within_bound": bool}
_SHAPE = {
    "inputs": dict,
    "method": str,
    "digits": int,
    "enclosure": [Decimal],
    "series": [{"pays": str, "weight": str, "series": str, "terms": int, "tail_bound": Decimal}],
    "terms": int,
    "tail_bound": Decimal,
    "fast": dict,
    "claims": [{"name": str, "label": str, "statement": str}],
    "versions": dict,
    "source_sha256": str,
    "issued": str,
}


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(value.get(name), part) for name, part in shape.items())
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if shape is float:  # Other programs write 2.0 as 2.
        return type(value) in (int, float) and abs(value) < math.inf
    try:
        return isinstance(value, str) and Decimal(value).is_finite() if shape is Decimal else type(value) is shape
    except ArithmeticError:
        return False


def _once(pairs: list[tuple[str, object]]) -> Record:
    """A person would read the first of two values, and Python the last."""
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a field is given twice")
    return fields


def read_record(text: str | bytes) -> Record:
    try:
        record = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text, object_pairs_hook=_once)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"a certificate must be JSON, and this is not: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"this is not a certificate: its format must be {FORMAT!r}")
    if (given := record.get("format_version")) != FORMAT_VERSION:
        raise ValueError(f"format_version must be {FORMAT_VERSION}, got {given!r}: a later ql-dbarrier may read it")
    is_refused = _fits(record.get("fast"), {"refused": str}) and len(record["fast"]) == 1
    for name, shape in (_SHAPE | {"fast": dict if is_refused else _PRICED}).items():
        if not _fits(record.get(name), shape) or (name == "enclosure" and len(record[name]) != 2):
            raise ValueError(f"the certificate's {name} is missing or malformed")
    if not is_refused and "refused" in record["fast"]:
        raise ValueError("the certificate's fast is malformed: it has both a value and a refusal")
    return record

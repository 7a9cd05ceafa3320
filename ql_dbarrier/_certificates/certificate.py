"""The certificate that users hold."""

import json
from copy import deepcopy
from decimal import Decimal
from typing import Any

from .checking import Check, check
from .pages import html_of, text_of
from .reading import read_record
from .record import Record, record_of


class Certificate:
    """One trade's proved value. Get one from `certify` or `from_json`; `str` gives it as text.

    `record` holds its fields, as `to_dict` gives them.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @classmethod
    def from_json(cls, text: str | bytes) -> "Certificate":
        """Reads a saved one, without checking it. Raises ValueError if it is no certificate."""
        return cls(read_record(text))

    @property
    def enclosure(self) -> tuple[Decimal, Decimal]:
        """The least and the most that the value can be."""
        low, high = self._record["enclosure"]
        return Decimal(low), Decimal(high)

    @property
    def passed(self) -> bool:
        """Whether it says that the fast value is within its own error bound of the enclosure."""
        return self._record["fast"].get("within_bound", False)

    def check(self) -> Check:
        """Works out every field again with the installed code. The result is true if it has no `problems`.

        If other source issued the certificate, its `notes` name the fields that could not be confirmed. Raises
        ValueError if the inputs are no trade.
        """
        return check(self._record)

    def to_dict(self) -> dict[str, Any]:
        """A copy of the fields that `to_json` writes."""
        return deepcopy(self._record)

    def to_json(self) -> str:
        """The form to keep, which `from_json` reads."""
        return json.dumps(self._record, indent=2) + "\n"

    def to_html(self) -> str:
        """One page that loads nothing else."""
        return html_of(self._record)

    def __str__(self) -> str:
        return text_of(self._record)

    def __repr__(self) -> str:
        return "<Certificate: from {} to {}>".format(*self.enclosure)


def certify(*, digits: int = 30, method: Any = "auto", **terms: Any) -> Certificate:
    """Proves one trade's value to `digits` significant digits, and holds `price` against it.

    The keywords are those of `price`, read exactly as the reference reads them: pass "0.05" for a twentieth, since a
    float means its binary value. Raises ValueError for bad terms, and for a trade with dates.
    Needs the extra `prove`.
    """
    return Certificate(record_of(terms, method, digits))

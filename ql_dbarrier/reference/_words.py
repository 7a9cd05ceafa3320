"""The reference's own reading of the words that stand for numbers or for whole contracts.

The fast side has tables of these too. They are written twice, so that a slip in one shows against the other.
"""

import re
from collections.abc import Mapping
from typing import Any

from .._contract.monitoring import Monitoring
from .._contract.products import with_product
from .._contract.words import Knock, Payoff

_CHECKS_A_YEAR = {"monthly": 12, "weekly": 52, "daily": 365, "hourly": 24 * 365}
_NO_TOUCHES, _ONE_TOUCHES = ("nt", "notouch"), ("ot", "onetouch", "touch")
_KNOCKS = {
    **dict.fromkeys((*_NO_TOUCHES, "ko", "knockout", "out"), Knock.OUT),
    **dict.fromkeys((*_ONE_TOUCHES, "ki", "knockin", "in"), Knock.IN),
    "kiko": Knock.KIKO,
    "koki": Knock.KOKI,
}
_PAYOFFS = {"c": (Payoff.CALL, Payoff.CASH_CALL), "p": (Payoff.PUT, Payoff.CASH_PUT)}  # Plain, and digital
_NAME = re.compile(
    rf"(?:fx)?(call|put)?(?:double|dbl|d)?(?:barrier)?({'|'.join(_KNOCKS)})(?:barrier)?(call|put|c|p)?(?:option)?"
)


def product_named(name: str) -> dict[str, Knock | Payoff]:
    """The knock of a name such as DNT or "knock-in put", and its payoff if it says one. Empty for any other name."""
    letters = re.sub(r"[\s_-]", "", name.lower())
    plain = letters.replace("digital", "").replace("binary", "")
    if not (parts := _NAME.fullmatch(plain)):
        return {}
    kind, side = parts[2], parts[1] or parts[3]
    if kind in _NO_TOUCHES + _ONE_TOUCHES:
        return {"knock": _KNOCKS[kind], "payoff": Payoff.CASH}
    return {"knock": _KNOCKS[kind], "payoff": _PAYOFFS[side[0]][plain != letters]} if side else {"knock": _KNOCKS[kind]}


def spelt_out(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """With any product's name as a knock and a payoff. The fast side only says whether the two keywords may stand."""
    given = with_product(keywords)
    for keyword in ("payoff", "knock"):
        if isinstance(name := keywords.get(keyword), str) and given[keyword] is not name:
            given |= product_named(name)
    return given


def own_checks(monitoring: Monitoring | None, word: object) -> Monitoring | None:
    """With the count that this word stands for, if it is not a number."""
    if not (monitoring and monitoring.per_year):
        return monitoring
    name = (word.decode() if isinstance(word, bytes) else str(word)).strip().lower()
    return monitoring._replace(checks=_CHECKS_A_YEAR[name])

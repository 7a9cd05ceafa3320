"""The single-barrier instrument: a double barrier that lacks one side."""

import math
from typing import Any

import QuantLib as ql

from ..._contract.rules import parse_number
from ..._contract.words import Knock, Side, Vocabulary, complaint
from ..engines.engine import Engine
from ..reading.calls import not_null
from .arguments import Positional, extra_terms
from .double_barrier import KEYWORDS
from .option import Option, kept

_MEANINGS = {
    ql.Barrier.DownIn: (Side.LOWER, Knock.IN),
    ql.Barrier.UpIn: (Side.UPPER, Knock.IN),
    ql.Barrier.DownOut: (Side.LOWER, Knock.OUT),
    ql.Barrier.UpOut: (Side.UPPER, Knock.OUT),
}
_TYPES = Vocabulary(
    "barrierType",
    dict(zip(("down_in", "up_in", "down_out", "up_out"), _MEANINGS, strict=True)),
    **dict(zip(("down_and_in", "up_and_in", "down_and_out", "up_and_out"), _MEANINGS, strict=True)),
)


class BarrierOption(Option, ql.BarrierOption, ql.Stock):
    """Takes the arguments of ql.BarrierOption and a ql.Barrier type, then the keywords of DoubleBarrierOption.

    Its barrier is the lower one if it is down, and else the upper. `touched` may be True, and a step (date, level).

    `barrierType`, `barrier`, `rebate`, `payoff` and `exercise` are QuantLib's. Raises ValueError for bad terms.
    """

    def __init__(
        self, barrierType: Any, barrier: float, rebate: float, payoff: Any, exercise: ql.Exercise, **terms: Any
    ) -> None:
        if unknown := sorted(terms.keys() - KEYWORDS):
            raise TypeError(f"unknown keyword {unknown[0]!r}")
        self._type, terms = _TYPES.parse(barrierType), kept(terms)
        side, knock = _MEANINGS[self._type]
        if not (level := not_null("barrier", parse_number("barrier", barrier))) >= 0:
            raise ValueError(complaint("barrier", "must be a number, zero or more", barrier))
        other = "upper" if side == Side.LOWER else "lower"
        for name in (f"{other}_growth", f"rebate_{other}", "out_after_in"):
            if terms.get(name):
                raise ValueError(complaint(name, f"needs a second barrier, and this one is the {side}", terms[name]))

        def levels(level: Any) -> tuple[Any, Any]:
            return (level, math.inf) if side == Side.LOWER else (0.0, level)

        keywords = dict(terms)
        if isinstance(terms.get("touched"), bool):
            keywords["touched"] = side if terms["touched"] else None
        if isinstance(steps := terms.get("barrier_steps"), tuple):
            keywords["barrier_steps"] = [(s[0], *levels(s[1])) if _is_pair(s) else s for s in steps]
        arguments = {"barrierType": barrierType, "barrier": barrier, "rebate": rebate, "payoff": payoff}
        given = Positional(knock, *levels(level), rebate, payoff, exercise)
        self._level = level
        self._set_up({**arguments, "exercise": exercise, **terms}, given, keywords)

    def _plain(self) -> ql.Instrument:
        kind = _PlainQuanto if self._is_quanto else _Plain
        return kind(self._type, self._level, self._sheet.terms.rebate, self._given.payoff, self._given.exercise)

    def impliedVolatility(self, targetValue: float, process: Any = None, *arguments: Any, **keywords: Any) -> float:
        """As on DoubleBarrierOption. Without one of this package's engines or terms, it is QuantLib's own search."""
        if isinstance(self._engine, Engine) or process is None or extra_terms(self._sheet, self._given):
            return super().impliedVolatility(targetValue, process, *arguments, **keywords)
        return self._plain().impliedVolatility(targetValue, process, *arguments, **keywords)


def _is_pair(step: Any) -> bool:
    return isinstance(step, tuple | list) and len(step) == 2


class QuantoBarrierOption(BarrierOption, ql.QuantoBarrierOption):
    _is_quanto = True


class _Plain(ql.BarrierOption):
    """A subclass, which register() leaves as it is."""


class _PlainQuanto(ql.QuantoBarrierOption):
    pass

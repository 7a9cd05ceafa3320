"""The cells by which a column that is not read may contradict a default. Patterns are Arrow's, and ignore case."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._contract.words import UNTOUCHED, Knock, Payoff, RebateAt
from .words import DEAD, KNOCKED

Row = dict[str, Any]  # keywords, an array or a scalar each


class Sign(NamedTuple):
    term: str
    cells: str
    heading: str = ""  # if empty, any that is not of names
    differs: Callable[[Row], Any] = lambda row: True  # the rows that were read otherwise than the cell says
    if_defaulted: tuple[str, ...] | None = None  # any of these, or always if empty; by default the term itself


NAMES = re.compile(
    "counterpart|cpty|client|customer|trader|sales|broker|owner|user|issuer|country|region|rating|grade"
    "|^(underlying|ticker|symbol)$"
)
"""Headings under which a word such as Dot or Short is a name."""

_GAP = "[[:space:][:punct:]\xa0–—]"  # Arrow compiles a pattern anew for each block, and "any but a letter" is slow


def _word(pattern: str) -> str:
    return f"(^|{_GAP})({pattern})($|{_GAP})"


def _cell(pattern: str) -> str:
    return rf"^\s*({pattern})\s*$"


_YES = _cell(r"y|yes|t|true|x|1(\.0)?")
_NO = _cell(r"n|no|f|false|0(\.0)?|-1")
_NOT_ZERO = r"^\W*[\d.,]*[1-9]"
_ONE_TOUCH = "|".join(("one.?touch", _word(r"(?-i:(FX)?DOT)\d*"), _cell("d?ot")))
_CASH = "|".join(
    (_ONE_TOUCH, "(no|double).?touch|or.?nothing|range.?bet", _word(r"(fx)?dnt\d*|digital|digi|binary"), _cell("nt"))
)
_PUT = "|".join(
    (
        f"(^|{_GAP})puts?($|[[:punct:]]| +($|[^a-z ]|(?-i:[A-Z])|opt|spread|knock|double|barrier|d?k[io]))",  # no verb
        r"(?-i:[a-z]Put|\d P\d|[A-Z]{3} P [A-Z]{3} C)",
        _word(r"(fx)?d?k[io].?p(ut)?|straddle|strangle"),
        _cell("p"),
    )
)
_IN = "|".join(
    (
        r"knock.?ins?($|[^a-z]|call|put|opt)",
        r"(down|up|double)\W*(and\W*|&\W*)?in($|[^a-z])",
        _word(r"(fx)?(d?ki|kiko|koki)(c|p|call|put)?\d*"),
        _ONE_TOUCH,
        _cell("in|di"),
    )
)
_OTHER_PRODUCTS = _word("asian|lookback|tarf|accumulator|accrual|corridor|wedding.?cake|forward|swap|collar|fader")


def _is_plain(row: Row) -> Any:
    return np.isin(row["payoff"], (Payoff.CALL, Payoff.PUT))


def _is_live(row: Row) -> Any:
    return row["touched"] == UNTOUCHED


def _is_one_touch(row: Row) -> Any:
    return (row["payoff"] == Payoff.CASH) & (row["knock"] == Knock.IN)


def _has_rebate_at_hit(row: Row) -> Any:
    rebates = sum(row.get(name, 0) != 0 for name in ("rebate", "rebate_lower", "rebate_upper"))
    return (rebates > 0) & (row["rebate_at"] == RebateAt.HIT)


SIGNS = (
    Sign("payoff", _PUT, "", lambda row: row["payoff"] == Payoff.CALL),
    Sign("payoff", _CASH, "", _is_plain, ("payoff", "knock")),
    Sign("payoff", _cell(r"dnt|dot|(double.?)?(no|one).?touch|digital|binary"), "", _is_plain, ()),
    Sign("payoff", _cell(r"(cash|asset|gap).?(call|put)|cash|asset"), "payo|flag", _is_plain),
    Sign("payoff", _OTHER_PRODUCTS, "product|instrument|structure|^(option |trade |deal )?type"),
    Sign("payoff", _YES, r"\b(put|digital|binary|dnt|touch)\b", _is_plain),
    Sign("payoff", _NO, r"\b(call|phi|omega|cp)\b"),
    Sign("knock", _IN, "", lambda row: row["knock"] == Knock.OUT),
    Sign("knock", f"{_YES}|{_cell('i')}", r"\b(knock ?in|ki|in|io|knock)$"),
    Sign("knock", _cell("i"), "flag"),
    Sign("knock", _NO, r"^(is )?(knock ?out|ko|out)$"),
    Sign("touched", DEAD, "", _is_live, ()),
    Sign("touched", KNOCKED, "status|state|event", _is_live, ()),
    Sign(
        "touched",
        rf"{_YES}|{_cell('lower|upper|up|down')}|\d[-/.]\w+[-/.]\d",
        r"\b(knocked|hit|triggered|breach(ed)?|touched|dead|expired|(ko|ki|knock ?(in|out)?|touch|trigger) date)\b",
        _is_live,
        (),
    ),
    Sign("touched", _NO, r"\b(a?live|active)\b", _is_live),
    Sign("rebate", _NOT_ZERO, r"rebate(?!.*(date|ccy|curr))"),
    Sign("rebate_at", _word("at.?(hit|touch)|immediate(ly)?|instant"), "", _is_one_touch),
    Sign("rebate_at", _NO, "pay.* at expiry", _is_one_touch),
    Sign("rebate_at", _word("expiry|maturity|deferred"), "rebate|pay", _has_rebate_at_hit),
    Sign("monitoring", _word("european|discrete|daily|weekly|monthly|close|expiry"), "barrier|monitor|observ"),
    Sign("window", r"\d", "window"),
    Sign("right to exercise early", f"{_word('american|bermudan')}|{_cell('a')}", "exercise"),
    Sign("direction", _cell("sell|sold|short|s")),
    Sign("direction", rf"{_NO}|sell|sold|short", r"\b(side|direction|sign|buy|bought|long)\b"),
    Sign("direction", _YES, r"\b(sell|sold|short)\b"),
    Sign(
        "dividend",
        _NOT_ZERO,
        r"\b(div|dvd|foreign r|carry|fwd|forward|future|swap p|repo\b|borrow)"
        r"(?!.*(date|vol|delta|rho|ision|freq|p ?n? ?l$))",
    ),
)

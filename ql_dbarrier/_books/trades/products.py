"""Each row's payoff and knock, from all the columns and flags that speak of them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..._contract.products import DIGITALS
from ..._contract.words import Knock, Payoff, complaint
from ..arrays import kinds_of
from .words import VOCABULARIES, code_of, product_named

UNSTATED = -999


class Source(NamedTuple):
    name: str
    keyword: str  # payoff, knock or product
    text: pa.Array


def read_products(sources: list[Source], problems: dict[int, str]) -> dict[str, np.ndarray]:
    """`payoff` and `knock`, which are UNSTATED where no cell gives them, and `is_one_touch`."""
    kinds, examples = kinds_of([source.text for source in sources])
    terms = {keyword: np.full(len(examples), UNSTATED) for keyword in ("payoff", "knock")}
    terms["is_one_touch"] = np.zeros(len(examples), bool)
    complaints = {}
    for kind, cells in enumerate(zip(*(source.text.take(examples).to_pylist() for source in sources), strict=True)):
        try:
            stated = _merged([(source, cell) for source, cell in zip(sources, cells, strict=True) if cell.strip()])
        except ValueError as error:
            complaints[kind] = str(error)
            continue
        for keyword, code in stated.items():
            terms[keyword][kind] = code
    for row in np.flatnonzero(np.isin(kinds, list(complaints))).tolist():
        problems.setdefault(row, complaints[kinds[row]])
    return {keyword: codes[kinds] for keyword, codes in terms.items()}


def _merged(cells: list[tuple[Source, str]]) -> dict[str, Any]:
    said = [(source, cell, _terms_of(source.keyword, cell)) for source, cell in cells]
    is_touch = any(terms and terms.get("family") == "touch" for *_, terms in said)
    stated: dict[str, Any] = {}
    by: dict[str, str] = {}
    for source, cell, terms in said:
        for keyword, code in (terms or {}).items():
            if is_touch and keyword == "payoff" and code in DIGITALS:  # systems book a touch as a call or a put
                continue
            if stated.setdefault(keyword, code) != code:
                raise ValueError(f"{by[keyword]} and {source.name} {cell!r} disagree")
            by.setdefault(keyword, f"{source.name} {cell!r}")
    family = stated.pop("family", None)
    if family == "touch":
        stated.setdefault("payoff", Payoff.CASH)
        if "knock" not in stated:
            raise ValueError(f"{by['family']} may be a no-touch or a one-touch; write DNT or DOT, or give the knock")
    elif family == "digital":
        if "payoff" not in stated:
            raise ValueError(f"{by['family']} does not say what is paid; write cash, cash_call or cash_put")
        stated["payoff"] = DIGITALS.get(stated["payoff"], stated["payoff"])
    is_complete = len(stated) == 2 and not (stated["payoff"] in DIGITALS and _exotic(said))
    for source, cell, terms in said:
        if terms is None and source.keyword != "product":
            requirement = f"{VOCABULARIES[source.keyword].requirement}, or a product such as DNT"
            raise ValueError(complaint(source.keyword, requirement, cell))
        is_vanilla = source.keyword == "product" and "vanilla" in cell.lower() and "knock" not in stated
        if (terms is None and not is_complete) or is_vanilla:
            raise ValueError(complaint(source.name, "must name a product such as DNT, DOT, DKO call or DKI put", cell))
    return stated | {"is_one_touch": family == "touch" and stated["knock"] == Knock.IN}


def _exotic(said: list[tuple[Source, str, Any]]) -> bool:
    """Whether a name that was not understood speaks of more than a call or a put."""
    words = r"(?i)touch|dnt|\bdot\b|digi|binary|nothing|asian|accrual|accumul|window|partial|quanto|basket|american"
    return any(terms is None and re.search(words, cell) for _, cell, terms in said)


def _terms_of(keyword: str, cell: str) -> dict[str, Any] | None:
    if keyword != "product" and (code := code_of(keyword, cell)) is not None:
        return {keyword: code}
    terms = product_named(cell)
    # A bare payoff under knock is a slip, but DKO is a product under either.
    return terms if keyword == "product" or (terms and (keyword in terms or {"knock", "family"} & {*terms})) else None

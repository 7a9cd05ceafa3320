"""Columns whose heading only suggests a term. They are read if their cells bear it out and no other column competes."""

import re
from collections.abc import Collection, Mapping, Sequence

from ..._terms import REQUIRED
from ..settings import HESTON, SIZES
from ..spellings import Meaning, likely_meanings, spaced, split_unit, squeezed
from .dates import possible_dates
from .words import code_of, currencies_of, product_named

Candidates = dict[str, list[int]]  # keyword -> columns

_CELLS = {
    "model": "(?i)heston",
    "monitoring": r"(?i)^\s*(\d+|continuous|hourly|daily|weekly|monthly)\s*$",
    **dict.fromkeys(("barrier_steps", "cash_dividends"), r"\w:|\(\d"),
    **dict.fromkeys(("currency", "notional_currency"), r"^\s*[A-Za-z]{3}\s*$"),
    **dict.fromkeys(SIZES, r"^\W*([A-Z]{3})?\W*\d[^%]*$"),
}
_NUMBER = r"^\W*\d"


def candidates_by_heading(header: Sequence[str], columns: Collection[int]) -> Candidates:
    found: Candidates = {}
    for column in columns:
        for keyword, _ in () if _is_greek(header, column) else likely_meanings(header[column]):
            found.setdefault(keyword, []).append(column)
    return found


def _is_greek(header: Sequence[str], column: int) -> bool:
    """Whether a theta or a rho stands where a priced book has them, after vega."""
    before = " ".join(re.sub(r"^input|\d+$", "", squeezed(name)) for name in header[max(column - 2, 0) : column + 1])
    return before.endswith(("vega theta", "vega theta rho"))


def heston_columns(header: Sequence[str], candidates: Candidates, given: set[str]) -> dict[int, Meaning]:
    """Only beside v0 and kappa are theta, sigma and rho Heston's, and only if no heading says so more plainly."""
    if not (given & {*HESTON} or {"v0", "kappa"} <= {*candidates}):
        return {}
    found: dict[int, Meaning] = {}
    for keyword in HESTON:
        columns = candidates.get(keyword, [])
        plainer = [at for at in columns if split_unit(header[at])[0] not in (keyword, "σ", "corr", "correlation")]
        found |= {at: Meaning(keyword, split_unit(header[at])[1]) for at in plainer or columns}
    return found


def borne_out(candidates: Candidates, header: Sequence[str], cells: Mapping[int, list[str]]) -> Candidates:
    """`cells` has a sample of each column that is still free. A pair or a status is known under any heading."""
    suited = {
        keyword: [at for at in columns if at in cells and _suits(keyword, cells[at], header[at])]
        for keyword, columns in candidates.items()
        if keyword not in HESTON
    }
    pairs = [at for at, some in cells.items() if any(map(currencies_of, some))]
    suited["pair"] = sorted(pairs, key=lambda at: not re.search("pair|cross|underl|ccy|curr", squeezed(header[at])))
    live = [at for at, some in cells.items() if {"live", "alive"} & set(map(squeezed, some))]
    suited["status"] = suited.get("status") or live
    return suited


def _suits(keyword: str, cells: list[str], heading: str) -> bool:
    if keyword == "status" or (
        keyword in (*REQUIRED, "dividend", "barrier_1", "barrier_2") and len(spaced(heading)) > 1
    ):
        return True
    if keyword == "direction":  # words that are not understood must cost the position, and not pass for a buy
        is_word = any(code_of(keyword, cell) for cell in cells)
        return is_word or (bool(cells) and squeezed(heading) not in ("position", "bs", "ls", "way"))
    if keyword == "rebate_at":
        return any(code_of(keyword, cell) for cell in cells)
    if keyword == "product":  # a lone letter, or "cash", may be a grade or a kind of settlement
        named = [squeezed(cell) for cell in cells if product_named(cell)]
        is_type = bool(re.search("type|kind|put", squeezed(heading))) and 0 < len(named) == len(cells)
        return is_type or bool(set(named) - {"c", "p", "i", "o", "cash"})
    if keyword == "date":
        return any(map(possible_dates, cells))
    return any(re.search(_CELLS.get(keyword, _NUMBER), cell) for cell in cells)


def drop_rivals(suited: Candidates, given: set[str], has_dividends: bool) -> list[int]:
    """Drops what a given term or another column makes needless or doubtful. Gives the rival sizes, if there are any."""

    def drop(*keywords: str) -> None:
        suited.update({keyword: [] for keyword in keywords})

    drop(*given)
    if has_dividends or given & {"carry", "forward"}:
        drop("carry", "forward")
    sizes = [*suited.get("notional", []), *suited.get("quantity", [])]
    rivals = sizes if len(sizes) > 1 and not given & {"notional", "quantity"} else []
    if rivals or given & {"notional", "quantity"}:
        drop("notional", "quantity")
    if rivals or "cash" in given:
        drop("payout")
    if not any(keyword in given or suited.get(keyword) for keyword in SIZES):
        drop("direction", "notional_currency")
    if "quantity" not in given and not suited.get("quantity"):
        drop("multiplier")
    if suited.get("pair") and not suited.get("notional_currency"):  # as in Notional, Ccy
        suited["notional_currency"] = [at for at in suited.get("currency", []) if {at - 1, at + 1} & {*sizes}]
        drop(*["currency"] * bool(suited["notional_currency"]))
    for keyword in ("date", "status", "pair", "currency", "notional_currency"):
        suited[keyword] = suited.get(keyword, [])[:1]
    return rivals

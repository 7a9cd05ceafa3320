"""Columns whose heading only suggests a term. They are read if their cells bear it out and no other column competes."""

import re
from collections.abc import Collection, Mapping, Sequence

from ..messages import Notes, listed
from ..settings import CURRENCIES, HESTON, LEVELS, NUMBERS, SIZES, TIMES, WORDS, Settings
from ..spellings import BARRIER, NAMES, REMARKS, likely_meanings, spaced, squeezed
from .dates import possible_dates
from .words import currencies_of, currency_named, is_not_applicable, known_facts, names_underlying

_CELLS = {
    "model": "(?i)heston",
    **dict.fromkeys(("barrier_steps", "cash_dividends"), r"\w:|\(\d"),
    **dict.fromkeys(SIZES, r"^\W*([A-Z]{3})?\W*\d[^%]*$"),
    **dict.fromkeys((*TIMES, "monitoring_dates"), r"\d"),
}


def guessed(
    header: Sequence[str],
    texts: Mapping[int, list[str]],
    read: Mapping[int, str],
    settings: Settings,
    gaps: Collection[str],
    notes: Notes,
) -> dict[str, list[int]]:
    """The columns for each term. `texts` samples the free columns, and `gaps` are the terms with empty cells."""
    constants = settings.terms
    given, found = {*read.values(), *constants}, dict[str, list[int]]()
    has_own_payoff = "payoff" in (*constants, *(squeezed(header[at]) for at in read))
    for at, cells in texts.items():
        cells, heading = [cell for cell in cells if not is_not_applicable(cell)], spaced(header[at])
        cells = [cell for cell in cells if not names_underlying(heading, cell)]
        terms = [term for term, _ in likely_meanings(header[at]) if term not in HESTON and _suits(term, cells, heading)]
        if "product" in terms and re.search(
            "strateg|(trade|deal|security|instrument) (name|code)", heading
        ):  # Names fill in, and never overrule.
            said = {fact for cell in cells for fact in known_facts("product", cell) or ()}
            terms = [] if {"payoff", "knock"} <= given or (has_own_payoff and said - {"knock", "count"}) else terms
        if heading == "b" and "carry" not in settings.units and {*cells} - {"0"} == {"1"}:
            terms = []  # Ones and zeros under a lone letter are a flag.
        if not terms and cells:  # A pair or a status is known under any heading.
            is_remark, is_live = REMARKS.search(heading), {"live", "alive"} & {*map(squeezed, cells)}
            terms = ["pair"] * (all if is_remark else any)(map(currencies_of, cells))
            terms += ["status"] * bool(is_live and not (is_remark or NAMES.search(heading)))
        for term in terms[:1]:
            found.setdefault(term, []).append(at)

    def drop(*terms: str) -> None:
        found.update({term: [] for term in terms})

    def has(*terms: str) -> bool:
        return any(term in given or found.get(term) for term in terms)

    drop(*given - {"product", "status"})
    if "rate" in constants:  # Then rf may be the risk-free rate.
        found["dividend"] = [at for at in found.get("dividend", []) if squeezed(header[at]) != "rf"]
    gaps = {*gaps, *(term for term, columns in found.items() if any("" in texts[at] for at in columns))}
    if (has("dividend") and "dividend" not in gaps) or given & {"carry", "forward"}:
        drop("carry", "forward")
    if has("lower") and has("upper") and not gaps & {"lower", "upper"}:
        drop(*LEVELS[2:])
        found["product"] = [at for at in found.get("product", []) if not {*map(squeezed, texts[at])} <= {"up", "down"}]
    elif has("barrier_2") and not has("barrier"):  # as in KO Level, KO Level 2
        found["barrier"] = found.pop("knock_out_barrier", [])
    sizes = [*found.get("notional", []), *found.get("quantity", [])]
    sizes += [at for at, cells in texts.items() if sizes and _scales_size(header[at], cells)]
    if given & {"notional", "quantity"}:
        drop("notional", "quantity")
    elif len(sizes) > 1:
        drop(*SIZES)
        notes.tell(
            f"{listed([header[at] for at in sizes])} may each be the size of a position, so none is worked out; "
            "choose with --map COLUMN=notional, and to multiply them map the other to quantity"
        )
    drop(*["payout"] * has("cash"), *["multiplier"] * (not has("quantity")), *["direction"] * (not has(*SIZES)))
    pairs = sorted(
        found.get("pair", []), key=lambda at: not re.search("pair|cross|underl|ccy|curr", squeezed(header[at]))
    )
    found["pair"] = pairs[:1]
    if has("pair"):  # Then a bare Ccy is that of the amount before it, or else after it.
        for at in list(found.get("currency", [])):
            beside = [
                term
                for step in (-1, 1)
                for term in SIZES
                if at + step in found.get(term, []) or read.get(at + step) == term
            ]
            if beside and not has(term := "payout_currency" if beside[0] == "payout" else "notional_currency"):
                found[term] = [at]
                found["currency"].remove(at)
        drop("base_currency")
    elif not (
        has("base_currency")
        and any(re.search("(?i)quot|dom|term|count|2", header[at]) for at in found.get("currency", []))
    ):
        drop("base_currency", *["option_currency"] * (not re.search("domestic|foreign", " ".join(header).lower())))
    return {term: columns[:1] if term in ("date", *CURRENCIES) else columns for term, columns in found.items()}


def _scales_size(heading: str, cells: list[str]) -> bool:
    """A notional may or may not include its leverage already."""
    factors = [cell for cell in cells if re.match(r"\s*\d", cell) and not re.fullmatch(r"1(00)?([.,]0+)? ?[%x]?", cell)]
    return bool(factors and re.search("leverage|gearing|participation", heading.lower()))


def _suits(term: str, cells: list[str], heading: str) -> bool:
    if term in (*NUMBERS, *TIMES, "product", "monitoring") and any(cell.startswith("=") for cell in cells):
        return True  # A formula that was never calculated must cost its row.
    if term in _CELLS:
        return any(re.search(_CELLS[term], cell) for cell in cells)
    if term in CURRENCIES:
        return any(re.fullmatch("[A-Za-z]{3}|BASE|QUOTE", currency_named(cell.strip())) for cell in cells)
    if term == "date":
        return any(map(possible_dates, cells))
    if term == "pair":
        return any(map(currencies_of, cells))
    if term not in (*WORDS, "direction"):
        is_plain = term in ("spot", "lower", "upper", "expiry", "rate", "vol", "dividend") and len(heading) > 1
        return is_plain or (not cells and term in LEVELS) or any(re.match(r"\W*\d", cell) for cell in cells)
    known = {squeezed(cell): facts for cell in cells if (facts := known_facts(term, cell))}
    if term == "direction":  # Words that are not understood must cost the position, and not pass for a purchase.
        return bool(known) or (
            heading not in ("position", "way") and any(len(heading) > 3 or cell.isalpha() for cell in cells)
        )
    if term == "status":  # A state may be Indiana.
        return heading != "state" or bool({*known} - {"in", "out"})
    if term == "product":  # A lone letter, or "cash", may be a grade or a kind of settlement.
        idle = {"base_currency", "currency", "barrier", *["style"] * (not re.search(BARRIER, heading))}
        named = {cell for cell, facts in known.items() if {*facts} - idle}
        named |= {
            cell
            for cell in cells
            if re.search(r"\b(\w{,3}k[oi]|knock|dnt|touch)\b", spaced(cell)) and not REMARKS.search(heading)
        }
        is_type = bool(re.search("type|kind|put|^p ?c$|up|direction", heading)) and len(known) == len(cells)
        return any(is_type or (len(cell) > 1 and cell != "cash") for cell in named)
    if term == "monitoring" and not re.search("monitor|barrier obs|freq", heading):  # A 1 may be a code or a count.
        return any(not cell.isdecimal() for cell in known)
    return bool(known)

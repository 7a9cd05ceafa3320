"""Cells that hold words, or anything else but one number."""

import re
from typing import Any

from ..._contract.monitoring import parse_monitoring
from ..._contract.products import product_terms
from ..._contract.words import METHODS, WORD_TERMS, Method, Payoff, Vocabulary, complaint
from ..._terms import DEFAULTS
from ..spellings import CURRENCY, spaced, squeezed

_DIRECTIONS = Vocabulary("direction", {"buy": 1, "sell": -1, "long": 1, "short": -1}, b=1, s=-1, l=1, bought=1, sold=-1)
_MODELS = Vocabulary("model", {"heston": 1, "black_scholes": 0}, bs=0, bsm=0, black=0, gk=0, garman_kohlhagen=0)
VOCABULARIES = {**WORD_TERMS, "method": METHODS, "model": _MODELS, "direction": _DIRECTIONS}
WORD_KEYWORDS = ("out_after_in", "rebate_at", "touched", "method", "model", "monitoring")
_PAIR = re.compile(r"\W*(?:FX\W)?([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X?| CURNCY)?\W*")
DEAD = (
    r"^\W*((barrier|lower|upper|already|has|was|is|been)[\W_]*)*(knocked|ko'?e?d\b|ki'?e?d$|dead\b|expired|matured"
    r"|terminated|cancell?ed|exercised|unwound|lapsed|extinguished|triggered|breached|touched|activated|hit\W*$)"
    r"|(^|[^t] |[^o]t |[^a-z ])knocked.?(in|out)"
)
"""Life-cycle words, unless after "not"."""
KNOCKED = r"^\s*(k[oi]\b|(out|in|closed|settled|inactive|void|deleted)\s*$)"
"""Those that are life-cycle words only in a status."""

# Words that say nothing of the payoff or the knock.
_FILLER = re.compile(
    rf"\b(fx|fxo|eq|equity|index|commodity|otc|options?|opt|vanilla|european|exotic|barriers?|\d+[dwmy]"
    rf"|{CURRENCY.lower()}{{2}})\b"
)
_SYNONYMS = {
    "rebate_at": {"athit": "hit", "touch": "hit", "atexpiry": "expiry", "maturity": "expiry"}
    | {"attouch": "hit", "immediate": "hit", "atmaturity": "expiry", "deferred": "expiry"},
    "touched": {"no": "none", "false": "none"},
    # Excel writes its booleans in the user's language.
    "out_after_in": {
        **dict.fromkeys(("y", "t", "wahr", "vrai", "verdadero", "vero", "waar"), "true"),
        **dict.fromkeys(("n", "f", "falsch", "faux", "falso", "onwaar"), "false"),
    },
}
_SPELLINGS = {
    keyword: {squeezed(word): word for word in words.spellings if word} | _SYNONYMS.get(keyword, {})
    for keyword, words in VOCABULARIES.items()
}


def code_of(keyword: str, text: str) -> Any:
    """None if the text is not one of the keyword's words."""
    text = re.sub(r"^([01])[.,]0+$", r"\1", text.strip())
    if re.search(r"[^\w\s\"'-]|^-", text):  # "call?" and "-1" are not tidied into words
        return None
    word = _SPELLINGS[keyword].get(squeezed(text))
    return None if word is None else VOCABULARIES[keyword].find(word)


def product_named(text: str) -> dict[str, Any] | None:
    """What a name says of the payoff, the knock and the family: a touch or a digital. None if it is not understood."""
    if len(text) > 100 or re.search(r"[^\w\s\"'()/,&-]|^\s*-", text):
        return None
    words = _FILLER.sub("", spaced(text))
    words, is_digital = re.subn(r"\b(digital|binary|cash or nothing)\b", "", words)
    name = squeezed(words)
    terms: dict[str, Any] = {"family": "digital"} if is_digital else {}
    if name in ("", "double", "dbl"):
        return terms
    if name in ("touch", "doubletouch") and "option" in text.lower():  # ORE's, which has the knock beside it
        return {"family": "touch"}
    for keyword in ("payoff", "knock"):
        if (code := code_of(keyword, name.removeprefix("double"))) is not None and name != "none":
            return terms | {keyword: code}
    if found := product_terms(name):
        return terms | found | ({"family": "touch"} if found.get("payoff") == Payoff.CASH else {})
    return None


def currencies_of(text: str) -> tuple[str, ...]:
    """The base and the quote currency if the text is a pair; otherwise empty."""
    codes = pair.groups() if (pair := _PAIR.fullmatch(text.upper())) else ()
    is_pair = all(re.fullmatch(CURRENCY, code) for code in codes) or (text.isupper() and {"USD", "EUR"} & {*codes})
    return codes if is_pair else ()


def is_not_applicable(text: str) -> bool:
    """How people, R and databases write that a trade has no such term."""
    return squeezed(text) in ("", "na", "nan", "none", "null")


def is_absent(text: str) -> bool:
    """A spreadsheet's #N/A is a failed look-up, and may hide a term."""
    return is_not_applicable(text) and bool(re.fullmatch(r"[\w\s/<>-]*", text))


def read_word(keyword: str, text: str) -> Any:
    """What `price` takes for the text; the default if it is empty."""
    if keyword in ("touched", "monitoring", "model") and is_absent(text):
        text = ""
    if keyword == "monitoring":
        return _monitoring(text)
    if not text.strip() and keyword != "direction":
        return (DEFAULTS | {"method": Method.AUTO, "model": -1})[keyword]
    if keyword == "direction" and re.fullmatch(r"[-+]?1", text.strip()):
        return int(text)
    if (code := code_of(keyword, text)) is None:
        raise ValueError(complaint(keyword, VOCABULARIES[keyword].requirement, text))
    return code


def _monitoring(text: str) -> int | str | None:
    word = text.strip().lower()
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", word):  # 1.000 may be one or a thousand
        raise ValueError(complaint("monitoring", "must be written without a point or comma", text))
    parsed = parse_monitoring(re.sub(r",0+$", "", word))
    return parsed and (word if parsed.per_year else parsed.checks)

"""What one cell of words says, as facts: "RKO put" has the way `reverse`, the knock `out` and the side `put`."""

import re
from functools import lru_cache

from ..._contract.monitoring import parse_monitoring
from ..._contract.words import METHODS, WORD_TERMS, Vocabulary, complaint
from ..settings import CURRENCIES
from ..spellings import CURRENCY, spaced, squeezed

Facts = dict[str, str]

_FACTS = {
    "side": "call put",
    "pays": "cash asset gap ratio none",
    "knock": "in out kiko koki up_in_up_out down_in_down_out",
    "way": "up down",
    "money": "reverse regular",
    "count": "single double",
    "monitoring": "continuous 1 hourly daily weekly monthly",
    "paid": "hit expiry",
    "style": "european american",
    "out_after_in": "true false",
}
_FACT_OF = {word: fact for fact, words in _FACTS.items() for word in words.split()}  # Any other word is its own fact.
_CCY = CURRENCY.lower()
_LETTERS = {"c": "call", "p": "put", "u": "up", "d": "down", "i": "in", "o": "out"}
# A desk's phrase, in which a space is optional, and our words for it. The first that fits is taken.
_PHRASES = {
    "fx kiko barrier option": "kiko true unordered",
    "european (style )?barrier": "1 barrier",
    "american (style )?barrier": "continuous barrier",
    "european (?=r?k[oi]|knock|reverse)": "unclear desk_name",
    "european (?=up|down|(double|single) (knock|barrier))": "unclear textbook_name",
    "european (?=double|dbl|single|dk[oi]|d?[no]t\\b|no t|one t)": "unclear",
    "european": "european",
    "american": "american",
    "up (and )?in up (and )?out": "up_in_up_out",
    "down (and )?in down (and )?out": "down_in_down_out",
    "kiko|knock in knock out": "kiko",
    "koki": "koki",
    "(pay|paid|payment|payable) (at|on) (expiry|maturity)|deferred": "expiry",
    "(pay |paid |payment |payable )?(at|on) (hit|touch)|instant|immediate(ly)?": "hit",
    "(at|on) (expiry|maturity)( only)?": "at_expiry",
    "double touch(?! option)": "double touch in",
    "no touch|nt": "touch out",
    "(one|1) touch|ot": "touch in",
    "touch": "touch",
    "dnt": "double touch out",
    "dot": "double touch in",
    "e(?=[dr]?k[oi])": "1",
    "a(?=[dr]?k[oi])": "continuous",
    "[d2](?=e?k[oi])|double|dbl": "double",
    "r(?=k[oi])|reverse|rev": "reverse",
    "knock out|ko|out": "out",
    "knock in|ki|in": "in",
    "u(?=k[oi])|up|upper|above": "up",
    "down|dn|lower|below": "down",
    "regular": "regular",
    "single": "single",
    "(cash or nothing|digital|digi|binary)": "cash",
    "asset or nothing": "asset",
    "cash (?=call|put)": "cash",
    "asset (?=call|put)": "asset",
    "gap (?=call|put)": "gap",
    "call": "call",
    "put": "put",
    "(plain )?vanilla|no barrier": "vanilla",
    "barriers?": "barrier",
    "w(?=d?k[oi])|window(ed)?|partial( time)?": "window",
    "continuous(ly)?": "continuous",
    "daily( close)?": "daily",
    **{word: word for word in ("hourly", "weekly", "monthly", "discrete")},
    r"fxo?|eq|equity|index|commodity|otc|options?|opt|exotic|standard|style|and|with|\d+[dwmy]": "",
}
_PATTERNS = [(re.compile(f"(?:{each.replace(' ', ' ?')}) ?"), words) for each, words in _PHRASES.items()]
_INITIALS = re.compile(r"([cp]?[ud] ?(?:a|n|and)? ?[io][cp]?|[cpudio])\b ?")  # as in PDI, U&O and C
_OF_CURRENCY = re.compile(
    rf"({_CCY}) ?({_CCY})\b ?|({_CCY}) ?(call|put|c|p)\b ?|(call|put) (?:on )?({_CCY})\b(?! {_CCY}) ?"
)
_UNPRICED = re.compile(
    r"\b(fx)?(tar[fn]|target|koda|accu|decu|accru|asian|averag|avg|look ?back|quanto|compo|basket|worst|best"
    r"|rainbow|parisian|soft\b|fader|wedding|bermud|cliquet|ratchet|ladder|chooser|auto ?call|forward|fwd|ndf"
    r"|swap|future|collar|straddle|strangle|spread|seagull|butterfly|risk reversal|variance|outside|two asset"
    r"|dual|sequential|pivot|trf|dcd|snowball|phoenix|corridor|range (bet|binary)"
    r"|cancell?able|callable|extendible|perpetual|shout|installment)"
)
_EVERYDAY = re.compile(r"\b(target(?! red)|asian|best(?! of)|composite|futures?|phoenix)\b")
# Whole cells that have a meaning under one term alone.
_PAID = {"(at)?(hit|touch|knockout|ko)|immediate(ly)?|instant": "hit", "(at)?(expiry|maturity|end)|deferred": "expiry"}
_CELLS = {
    "payoff": {"bull": "ratio call", "bear": "ratio put"}
    | {each: f"{each} strikeless" for each in ("cash", "asset", "none")},
    "monitoring": {
        "a|amer|cont|anytime|intraday": "continuous",
        "eod|endofday": "daily",
        "e|euro|(at)?(expiry|maturity|expiration)(only)?|final|terminal": "1",
    },
    "exercise": {
        "e|eur?o?|european(exercise|style)?|(at|on)?(expiry|maturity)(only)?": "european",
        "a|am|amer|american(exercise|style)?": "american",
    },
    "rebate_at": _PAID,
    "pay_at": _PAID,
    "out_after_in": {  # Excel writes its booleans in the user's language.
        "true|yes|[yt1]|wahr|vrai|verdadero|vero|waar|(ko|knockout)?(always|(at)?anytime|untilexpiry)": "true",
        "false|no|[nf0]|falsch|faux|falso|onwaar|(ko|knockout)?(only)?(before|until)(ki|knockin)|firsttouch": "false",
    },
}
_DEAD = re.compile(
    r"\b(knock(ed)? ?(in|out)|knocked|k[oi] ?(e?d)?|dead|expired|matured|terminat(ed|ion)|canc\w*|cxl(e?d)?"
    r"|exercised|unwound|unwind|lapsed|extinguished|triggered|breached|touched|activated|hit|closed|inactive|void(ed)?"
    r"|deleted|rejected|reversed|novated|abandoned|torn up|redeemed|past expiry"
    r"|(not?|non)( longer)? (a?live|active|open))\b"
    r"|^(early )?(out|in|settled|expd?|expiry|xprd|mat|maturity|term ?d?|can|exer?|exercise)$"
)
_LIVE = re.compile(
    r"a?live|active|open|new|untouched|outstanding|confirmed|booked|amended"
    r"|(.* )?(not?|non|never) (?!(longer )?(a?live|active|open)\b).*"
)
SIGNS = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
_CURRENCY_WORDS = {
    "BASE": "base|foreign|for|ccy1|first",
    "QUOTE": "quote|domestic|dom|ccy2|terms?|counter|second",
    "EUR": "euros?",
    "USD": "usdollars?",
    "GBP": "sterling",
    "JPY": "japaneseyen",
}
_PAIR = re.compile(r"\W*(?:FX\W)?([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X?| CURNCY)?\W*")
_VOCABULARIES = {
    **WORD_TERMS,
    "method": METHODS,
    "model": Vocabulary("model", {"heston": 1, "black_scholes": 0}, bs=0, bsm=0, black=0, gk=0, garman_kohlhagen=0),
    "direction": Vocabulary(
        "direction",
        {"buy": 1, "sell": -1, "long": 1, "short": -1},
        **dict.fromkeys(("b", "l", "bought", "buys", "webuy", "purchase", "purchased"), 1),
        **dict.fromkeys(("s", "sold", "sells", "wesell", "sale", "write", "written"), -1),
    ),
}


@lru_cache(maxsize=4096)
def facts_of(term: str, cell: str) -> Facts:
    """Raises ValueError if the cell is none of the term's words. A product's and a status's say `unknown` instead."""
    cell = cell.strip()
    word = (
        "?"
        if re.search(r"[^\w\s\"'()/,&-]|^-", re.sub(r"(?<=\d)\.0+$", "", cell))
        else squeezed(re.sub(r"[.,]0+$", "", cell))
    )
    if not cell or (is_absent(cell) and (term, word) != ("payoff", "none")):
        return {f"no_{term}": cell} if cell else {}
    if term in CURRENCIES:
        # A sign such as $ is settled later, by the pair.
        return {"value_currency" if term == "currency" else term: cell if cell in SIGNS else currency_named(cell)}
    if term == "pair":
        return dict(zip(("base_currency", "currency"), currencies_of(cell), strict=False))
    if term == "status":
        words = spaced(cell)
        return {"live": cell} if _LIVE.fullmatch(words) else {"dead" if _DEAD.search(words) else "unknown": cell}
    if term in ("touched", "method", "model", "direction"):
        if term == "method" and word in ("blackscholes", "vannavolga"):
            return {term: "black_scholes" if word[0] == "b" else "vanna_volga"}
        if term == "direction" and re.fullmatch(r"[-+]?1(\.0+)?", cell):
            return {term: cell.partition(".")[0]}
        if (code := _VOCABULARIES[term].find("none" if word in ("no", "false") else word)) is not None:
            return {term: str(int(code))}
    elif term == "monitoring" and cell[0].isdecimal():
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):  # 1.000 may be one or a thousand.
            raise ValueError(complaint(term, "must be written without a point or comma", cell))
        return {term: str(checks.checks)} if (checks := parse_monitoring(re.sub(r",0+$", "", cell))) else {}
    elif known := [
        ours
        for each, ours in _CELLS.get("payoff" if term == "product" else term, {}).items()
        if re.fullmatch(each, word)
    ]:
        return _as_facts(known[0])
    elif term != "out_after_in":
        facts = _phrase(cell) if word != "?" and len(cell) <= 100 else {"unknown": cell}
        is_of_barrier = term.endswith("knock") or term == "monitoring"
        if is_of_barrier and {"unclear", "style"} & {*facts}:
            facts["monitoring"] = "continuous" if facts.pop("style", "") == "american" else "1"
        if term in ("rebate_at", "pay_at"):
            facts = facts if {*facts} == {"paid"} else {"unknown": cell}
        is_slip = "unknown" in facts or (term != "payoff" and {*facts} == {"side"})
        if term == "product" or not is_slip:
            return facts
    requirement = (
        _VOCABULARIES[term].requirement if term in _VOCABULARIES else _REQUIREMENTS.get(term, "must be in or out")
    )
    raise ValueError(complaint(term, requirement + ", or a product such as DNT" * (term in ("payoff", "knock")), cell))


_REQUIREMENTS = {
    "monitoring": "must be a number of checks, or one of continuous, hourly, daily, weekly, monthly, at expiry",
    "exercise": "must be European, since a book is priced with no early exercise",
    "pay_at": "must be one of hit, expiry",
}


def known_facts(term: str, cell: str) -> Facts | None:
    """None unless every word of the cell is understood."""
    try:
        facts = facts_of(term, cell)
    except ValueError:
        return None
    return None if "unknown" in facts else facts


def names_underlying(heading: str, cell: str) -> bool:
    """Best Buy and a Brent future are what an option is written on, though they share a word with a product."""
    rest, count = _EVERYDAY.subn("", spaced(cell))
    is_of_names = heading in ("instrument", "security", "contract", "deal", "trade")
    return is_of_names and count > 0 and {*_phrase(rest)} == {"unknown"}


def _as_facts(words: str) -> Facts:
    return {_FACT_OF.get(word, word): word for word in words.split()}


def _phrase(cell: str) -> Facts:
    """Every word either adds a fact or is named as unknown."""
    facts: Facts = {}
    rest = words = spaced(cell)
    if _UNPRICED.search(rest):
        return {"unpriced": cell}
    while rest:
        length, said = _first_phrase(rest)
        if any(facts.setdefault(fact, word) != word for fact, word in said.items()):
            facts["unknown"] = cell
        rest = rest[length:]
    if (
        "knock" in facts
        and facts.get("style") == "european"
        and not re.search("european (call|put|vanilla|digi)", words)
    ):
        facts["unclear"] = "unclear"  # as in DKO Call (European)
    return facts


def _first_phrase(text: str) -> tuple[int, Facts]:
    if found := _OF_CURRENCY.match(text):
        if found[1]:
            return found.end(), {"base_currency": found[1].upper(), "currency": found[2].upper()}
        side = found[4] or found[5]
        return found.end(), {f"{_LETTERS[side[0]]}_currency": (found[3] or found[6]).upper()}
    for pattern, words in _PATTERNS:
        if (found := pattern.match(text)) and not re.match("(in|out)put", text):
            rest = text[found.end() :]
            # Words may run together, as in FXDNT, if what follows is understood too.
            if (
                not rest
                or found[0][-1] == " "
                or (len(found[0] + rest.split()[0]) > 2 and "unknown" not in _first_phrase(rest)[1])
            ):
                return found.end(), _as_facts(words)
    if found := _INITIALS.match(text):
        return found.end(), _as_facts(" ".join(_LETTERS.get(letter, "") for letter in found[1].replace("and", "")))
    word = text.partition(" ")[0]
    return len(word) + 1, {"unknown": word} | ({"count": "?"} if re.fullmatch(r"\w{,3}k[oi]", word) else {})


def currency_named(cell: str) -> str:
    """A code, or BASE or QUOTE. Any other cell comes back in capitals, but GBp, which is pence."""
    word = re.sub("(?<=.)(ccy|currency)$", "", squeezed(cell))
    codes = [code for code, words in _CURRENCY_WORDS.items() if re.fullmatch(words, word)]
    return codes[0] if codes else cell if cell == "GBp" else SIGNS.get(cell, cell.upper())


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
    return is_not_applicable(text) and bool(re.fullmatch(r"[\w\s/<>–—-]*", text))

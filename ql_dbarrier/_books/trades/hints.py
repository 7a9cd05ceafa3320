"""The headings and cells by which a column that is not read speaks of a term.

Patterns of headings are searched for in their words, in lower case. Patterns of cells are of a whole cell.
"""

import re
from typing import NamedTuple

from ..spellings import BARRIER, CURRENCY, NAMES, REMARKS

EMPTY, _YES, _NO = r"n/?a|nan|null|none|-|", r"y|yes|t|true|x|1(\.0)?", r"n|no|f|false|[0.,]+ ?%?"
START, END = "start|begin|from|first|effective|activation", "end|to|until|last"
_BOUND = f"{START}|{END}"
_ALWAYS = r"c|cont.*|american.*|a|am|amer|any ?time|intraday|24 ?h.*"
_NAMES_ALWAYS = rf"\bcont(inuous\w*)?\b|intraday|path dep|american.*{BARRIER}|{BARRIER}.*american"
_KO_STAYS = r"\b(ko|knock ?out|out) .*(after|live|always|any|persist|dominant)"
_KO_ENDS = r"(ko|knock.?out)?.?(only)?.?(before|until).?(ki|knock.?in)"
_THEIR_SIDE = r"(client|customer|cpty|counterpart\w*) (side|dir|buy|b s$|bs$|long|position)"
# The agent, source or place of a term says nothing of the term itself.
_NO_DETAIL = r"^(?!.*\b(source|page|cut|agent|by|observer|location|notice|status|instructions?)\b)"
_NO_FIGURE = r"^(?!.*\b(price|ratio|rate|prob\w*|spot|vol|value|pv|pnl|limit)\b)"
_NO_MEASURE = (
    r"^(?!.*(date|vol|delta|rho|vega|prem|price|value|pv|mtm|ision|freq|spot|strike|barrier|fx rate|exchange|fee|coupon"
    r"|p ?n? ?l$))"
)


class Heading(NamedTuple):
    """A heading that speaks of a term."""

    term: str
    words: str
    confirming: str = ""
    denying: str = ".*"  # Only such cells can fail to confirm.


_HEADINGS = (
    Heading(
        "window",
        rf"window|^partial$|({BARRIER}|observ|monitor).*\b({_BOUND}|period|tenor|days)\b"
        "|barrier date",
        f"{_NO}|{_ALWAYS}|full.*|life.*|whole.*",
    ),
    Heading("monitoring", f"{_NO_FIGURE}.*({_NAMES_ALWAYS})", f"{_YES}|{_ALWAYS}", rf"{_NO}|\pL.*"),
    Heading("monitoring", r"^obs\w*$(?<!er)", rf"\d+|{_ALWAYS}|(\pL+ ){{4}}.*"),  # These count rows, or are remarks.
    Heading(
        "monitoring",
        rf"{_NO_DETAIL}(?!obs\w*$|.*({_NAMES_ALWAYS}|\b({_BOUND})\b))"
        rf"(.*((monitor(ing|ed| (type|freq|style))|^monitor$)|observ|\bobs\b|watch(ed|ing)?\b(?! list)"
        rf"|sampling|discrete|fixings|\bmon (type|freq|style)|\b(fix|fixing|check) (freq|sched|dates|days|type|count))"
        rf"|.*{BARRIER}.* (style|freq|sched|check|fixing|interval|monitor)|(freq\w*|periodicity|checks)$)",
        f"{_NO}|{_ALWAYS}|ok|pass(ed)?",
    ),
    Heading(
        "monitoring",
        rf"european.*{BARRIER}|{BARRIER}.*(european|at expiry)|^(is )?ek[oi]( flag)?$|(expiry|maturity|close) only",
        f"{_NO}|{_ALWAYS}",
    ),
    Heading(
        "monitoring",
        rf"{_NO_DETAIL}(?!.*(ccy|curr|dist|prox|pa(y|id)|rebate|settle)).*({BARRIER}|^(checked|schedule)$)",
        denying=r"e|eur?o?|terminal|(.* )?(clos(e|ing)|fix(ing)?|expiry|expiration|maturity|business days?)( .*)?",
    ),
    Heading(
        "exercise",
        rf"{_NO_DETAIL}(?!.*(date|price|time|barrier|auto))"
        r".*(exercis(e|able)\b|^(is )?(american|bermudan|callable)$|early ex)",
        f"{_NO}|eu?|euro.*|auto.*|manual|cash|physical|(at )?(expiry|maturity)",
    ),
    Heading("exercise", r"^(is )?european$", "", _NO),
    Heading("exercise", r"^(ex|exer|a e|e a|am eur?|eur? am)\b|^(?!.*barr).*amer", "", "a|am|amer.*"),
    Heading("exercise", r"^style$", "", "am|amer"),
    Heading("out_after_in", _KO_STAYS, f"{_NO}|{_KO_ENDS}"),
    Heading(
        "out_after_in", rf"^(?!.*{_KO_STAYS}).*(kiko|\b(ko|knock ?out|out) .*before|barrier order|sequential)", _KO_ENDS
    ),
    Heading("payout_currency", r"\bpa(y|id).* in (base|foreign|ccy ?1)", _NO),
    Heading("payout_currency", r"cash.*asset|asset.*cash", "", "a|asset.*"),
    Heading("pay_at", r"\bpa(y|id).* (expiry|maturity)|deferred", _YES),
    Heading("pay_at", r"\bpa(y|id).* (hit|touch)|instant|immediate", _NO),
    Heading("pay_at", r"\bpa(y|id)|settle|timing|when", "", r"h|pah|.*(hit|touch|trigger|breach|instant|immediate).*"),
    Heading("rebate_at", r"rebate", "", r".*(expiry|maturity|defer).*"),
    Heading("rebate_at", r"rebate.*(expiry|maturity|defer)", _NO),
    Heading("rebate", r"rebate(?!.*(date|ccy|curr))", _NO, r"=.*|\W*([A-Z]{3} ?)?\d.*"),
    Heading("barrier", rf"^(?!.*(date|shift|dist|prob|%)).*({BARRIER}|level|lower|upper)", _NO, r"[\d.,' ]+"),
    Heading("payoff", r"\b(put|digital|binary|dnt|touch)\b", "", _YES),
    Heading("payoff", r"\b(call|phi|omega|cp)\b", "", f"{_NO}|-1"),
    Heading("knock", r"\b(knock ?in|ki|in|io|knock)$", "", _YES),
    Heading("knock", r"^(is )?(knock ?out|ko|out)$", "", _NO),
    Heading(
        "status",
        rf"{_NO_FIGURE}.*\b(knocked|hit|triggered|breach(ed)?|touched|dead|expired|cancell?ed|terminated"
        r"|(ko|ki|knock ?(in|out)?|touch|trigger) date)\b(?<!at hit)",
        "",
        rf"{_YES}|lower|upper|up|down|.*\d[-/.]\w+[-/.]\d.*",
    ),
    Heading("status", rf"{_NO_FIGURE}(?!.*{_KO_STAYS}).*\b(a?live|active)\b", "", _NO),
    Heading("quanto", r"quanto", _NO),
    Heading("direction", r"\b(side|direction|sign|buy|bought|long)\b", "", f"{_NO}|-1|.*(sell|sold|short).*"),
    Heading("direction", _THEIR_SIDE, denying=r"b|s|(buy|bought|sell|sold|long|short).*"),
    Heading("direction", r"\b(sells?|sold|short)\b", "", _YES),
    Heading(
        "dividend",
        rf"{_NO_MEASURE}.*\b(div|dvd|foreign r|carry|fwd|forward|swap p|repo\b|borrow|yield|yld|depo"
        rf"|{CURRENCY.lower()} (rate|ir|ois))",
        _NO,
        r"=.*|\W*\d.*",
    ),
    Heading("foreign_rate", _NO_MEASURE, _NO, r"-?\d?[.,]\d+ ?%?|.*\d ?(%|bps?)"),
)
# Cells that speak of a term under any heading.
CELLS = {
    "out_after_in": r"(ko|knock.?out).?(always|(at )?any.?time|until.?expiry|after.?(ki|knock.?in))",
    "direction": r"sld|writer|sell to \w+|verkauf|verkoop|vente|ven[td]a|vendita",
}
# Headings over dates, which deny the default only if they fall within the trade's life.
OVER_DATES = {
    "window": rf"{BARRIER}|window|observ|monitor"
    rf"|^(?=.*\b({_BOUND})\b)(({_BOUND}|date|dt|period|fixing|active|partial)\b ?)+$",
    "exercise": r"exercise",
}
_OTHER_SUBJECT = (
    r"\b(prem|report|market|exchange|venue|listing|zone|entity|margin|collat|csa|fee|billing|statement|(re)?hedg"
    r"|rebalanc|valuation|risk|data|update|delta|gamma|vega|theta|book)"
)
_PAYOUT = r"^(?!.*(prem|fee|rebate)).*\b(pay|paid|settle|deliver)"
# Headings over currencies, and which of the pair confirms the default.
OVER_CURRENCIES = (
    (
        "option_currency",
        rf"^(?!.*({_OTHER_SUBJECT}|value|price|pay)).*\b(call|opt|bought|buy|underl|dealt|primary|receive)",
        "base",
    ),
    ("option_currency", r"^(?!.*call).*\b(sold|sell|put)", "quote"),
    (
        "payout_currency",
        rf"{_PAYOUT}|^(?!.*({_OTHER_SUBJECT}|pv|value|price|mtm|p ?n? ?l\b|base|1|for|underl|call"
        r"|put|opt|bought|sold))",
        "quote",
    ),
    ("rebate_currency", r"rebate", "quote"),
)
# Under these, a word such as Base or Foreign names a currency too.
OF_CURRENCY = rf"{_PAYOUT}|ccy|curr|\bon$"
_NO_SUBJECT = (
    r"\d|^.{0,3}$|\b(misc|other|extra|unnamed|col|field|attr|param|flag|info|detail|feature|term|conv|option|opt|contract"
    r"|(sub)?type|style|kind|mode|class|variant|flavou?r|basis|method|rule"
    r"|sched|freq|period|interval|reset|fix|check|when|how)"
)
_TERM_NAME = r"(monitor|observ|exercise|status|product|style|ccy|curr).* (name|descr\w*|label|id|no)$"


def rules_for(heading: str) -> list[Heading]:
    return [each for each in _HEADINGS if re.search(each.words, heading)]


def kind_of(heading: str, has_our_headings: bool) -> str:
    """Whether the column holds `names`, `remarks`, a term's `labels`, something `aside` from the trade, or `terms`.

    Daily and American are everyday words, which say nothing of the contract in a column that is aside. Whoever writes
    our own headings would use ours for a term too, so there any heading with a subject of its own is aside.
    """
    if re.search(_TERM_NAME, heading):
        return "labels"
    if NAMES.search(heading) and not re.search(_THEIR_SIDE, heading):
        return "names"
    if REMARKS.search(heading):
        return "remarks"
    if re.search(BARRIER, heading) or any(each.term in ("monitoring", "exercise") for each in rules_for(heading)):
        return "terms"
    is_aside = re.search(_OTHER_SUBJECT, heading) or (has_our_headings and not re.search(_NO_SUBJECT, heading))
    return "aside" if is_aside else "terms"

"""One row's contract, from all its cells of words together. A ValueError's message is the row's problem."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._contract.words import UNTOUCHED, Knock, Method, Payoff, RebateAt, complaint
from ..messages import listed
from ..settings import CURRENCIES, LEVELS
from ..spellings import BARRIER, spaced
from .barriers import Level, place
from .columns import Plan
from .words import SIGNS, Facts, facts_of

# Of two currencies, the market quotes first the one that comes first here.
_FIRSTS = ("XAU", "XAG", "EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
_OTHER_SIDE = {"call": "put", "put": "call"}
_IDLE = {"unknown", "side", "barrier", "base_currency", "currency"}  # A name with no more than these is only a label.
_KIKO = "that a KIKO cannot knock out once it has knocked in, though in most FX books it can, which out_after_in says"


class Said(NamedTuple):
    term: str
    heading: str
    cell: str

    def __str__(self) -> str:
        return f"{self.heading} {listed([self.cell])}"


class Product(NamedTuple):
    """The first eight are keywords of `price`, but for `model`, which is 1 for Heston's and -1 if unstated."""

    payoff: int = Payoff.CALL
    knock: int = Knock.OUT
    out_after_in: bool = False
    rebate_at: int = RebateAt.HIT
    touched: int = UNTOUCHED
    monitoring: int | str | None = None
    method: int | str = Method.AUTO
    model: int = -1
    lower: str = ""  # The term that holds this barrier's level.
    upper: str = ""
    needs_window: bool = False
    needs_checks: bool = False
    pays_amount: bool = False  # Its size is an amount paid, and not units of the underlying.
    pays_at_hit: bool = False
    pays_base: bool = False
    is_sized_by_strike: bool = False
    base: str = ""
    quote: str = ""
    problem: str = ""
    size_problem: str = ""
    defaulted: frozenset[str] = frozenset()
    assumed: frozenset[str] = frozenset()
    unrecognised: frozenset[str] = frozenset()


def product_of(cells: Sequence[Said], levels: Sequence[Level], sizes: Sequence[str], plan: Plan) -> Product:
    """`sizes` are the terms of size that this row fills."""
    assumed, defaulted = set[str](), set[str]()
    facts, by, unrecognised = _gathered(cells, plan)
    _settle_pair(facts, assumed)
    is_on_quote = _settle_side(facts, by, plan.is_strict, defaulted)
    _settle_watching(facts, by, plan, assumed)
    lower, upper = place(levels, facts, [term for term in LEVELS if term in plan.given], assumed)
    _refuse_unclear(facts, by, cells, lower, upper)
    _settle_kiko(facts, plan, defaulted, assumed)
    pays = facts.get("pays", "cash" if "touch" in facts else "")
    pays_amount, pays_at_hit = pays in ("cash", "none"), _pays_at_hit(pays, facts, by, defaulted, assumed)
    paid_in = _paid_in(facts, by, sizes, plan.is_fx, defaulted) if pays == "cash" else ""
    base, quote = facts.get("base_currency", ""), facts.get("currency", "")
    pays, side = "asset" if paid_in == base != "" else pays, "" if "strikeless" in facts else facts["side"]
    payoff = {"call": "bull", "put": "bear"}[side] if pays == "ratio" else "_".join(filter(None, (pays, side)))
    held_in = (paid_in if "payout" in sizes else "") or facts.get("notional_currency", "")
    owed_in = (paid_in or quote) if pays_amount else ""
    monitoring, method = facts.get("monitoring", "continuous"), facts.get("method", str(Method.AUTO.value))
    left = {"monitoring": lower or upper, "knock": lower or upper, "exercise": not {"style", "touch"} & {*facts}}
    defaulted |= {term for term, matters in left.items() if matters and term not in facts}
    defaulted |= {"barrier"} if not (len(levels) > 1 or {"way", "money", "vanilla"} & {*facts}) else set()
    defaulted |= {"product"} if not (pays or plan.is_own("payoff")) else set()
    return Product(
        payoff=Payoff.NONE if pays_at_hit else Payoff[payoff.upper()],
        knock=Knock.OUT if pays_at_hit else Knock[facts.get("knock", "out").upper()],
        out_after_in=facts.get("out_after_in") == "true",
        rebate_at=RebateAt[facts.get("paid", "hit").upper()],
        touched=int(facts.get("touched", UNTOUCHED)),
        monitoring=None if monitoring == "continuous" else int(monitoring) if monitoring.isdecimal() else monitoring,
        method=Method(int(method)) if method.isdecimal() else method,
        model=int(facts.get("model", -1)),
        lower=lower,
        upper=upper,
        needs_window="window" in facts,
        needs_checks="discrete" in facts and monitoring == "continuous",
        pays_amount=pays_amount,
        pays_at_hit=pays_at_hit,
        pays_base=pays == "asset" and (pays_amount or pays_at_hit),
        is_sized_by_strike=bool(base) and held_in == quote != "" and not pays,
        base=base,
        quote=quote,
        size_problem=_size_problem(held_in, owed_in, base, quote, not pays, is_on_quote),
        defaulted=frozenset(defaulted),
        assumed=frozenset(assumed),
        unrecognised=frozenset(unrecognised),
    )


def _gathered(cells: Sequence[Said], plan: Plan) -> tuple[Facts, dict[str, Said], list[str]]:
    """The facts, the cell that gave each, and the cells that are not understood but do not matter."""
    facts: Facts = dict.fromkeys(plan.traits, "")
    by: dict[str, Said] = {}
    unknown: list[tuple[Said, Facts]] = []
    for said in cells:
        own = facts_of(said.term, said.cell)
        if said.term == "product" and {"style", "unclear"} & {*own} and re.search(BARRIER, spaced(said.heading)):
            own = facts_of("knock", said.cell)
        if "unpriced" in own:
            raise ValueError(f"{said} is a product that is not priced")
        if "unknown" in own:
            unknown.append((said, own))
            continue
        if said.term == "product" and "strikeless" in own and plan.is_own("payoff"):
            continue  # "Cash" is then a kind of settlement, or a class of asset.
        for fact, word in own.items():
            fact = f"{said.term[:6]}{fact}" if said.term.endswith("_knock") and fact in ("knock", "way") else fact
            may_differ = fact in ("live", "dead", "notional_currency") or fact.startswith("no_")
            if facts.setdefault(fact, word) != word and not may_differ:
                raise ValueError(f"{by[fact]} and {said} disagree")
            by.setdefault(fact, said)
    is_complete = "knock" in facts and bool({"side", "strikeless", "touch"} & {*facts})
    for said, own in unknown:
        is_label = is_complete and ("is_own" in facts or {*own} <= _IDLE)
        if plan.is_strict or not (is_label or said.term == "status"):
            known = "live or expired" if said.term == "status" else "DNT or RKO call"
            raise ValueError(f"{said} is no {said.term} that is known, such as {known}; a layout can say what it means")
    if "dead" in facts and int(facts.get("touched", UNTOUCHED)) == UNTOUCHED:
        raise ValueError(
            f"{by['dead']} is not that of an untouched, live trade; name the barrier under touched, or drop the row"
        )
    return facts, by, [f"{said}{' is taken as live' * (said.term == 'status')}" for said, _ in unknown]


def _settle_pair(facts: Facts, assumed: set[str]) -> None:
    """Puts codes for BASE, QUOTE and signs such as $, and finds the pair from an option's currencies if need be."""
    pair = {"BASE": facts.get("base_currency"), "QUOTE": facts.get("currency")}
    for fact in [each for each in CURRENCIES if each in facts]:
        if code := SIGNS.get(facts[fact]):
            facts.pop(fact)
            facts |= {fact: code} if code in pair.values() else {}
        elif facts[fact] in pair:
            if not (code := pair[facts[fact]]):
                raise ValueError(f"{fact} names one currency of a pair, but the row has no pair")
            facts[fact] = code
    if "value_currency" in facts:
        facts.setdefault("currency", facts["value_currency"])
    named = {facts[fact] for fact in ("call_currency", "put_currency", "option_currency") if fact in facts}
    if "base_currency" in facts or not named:
        return
    named |= {facts["currency"]} if "currency" in facts else set()
    firsts = [code for code in _FIRSTS if code in named]
    if not firsts or len(named) > 2 or (len(named) == 1 and firsts[0] not in _FIRSTS[:3]):
        raise ValueError(f"an option on {' and '.join(sorted(named))} needs its pair")
    assumed.add("that each pair is quoted the usual way round")
    facts |= dict(zip(("base_currency", "currency"), (firsts[0], *(named - {firsts[0]})), strict=False))


def _settle_side(facts: Facts, by: dict[str, Said], is_strict: bool, defaulted: set[str]) -> bool:
    """A put on the second currency is a call on the first. Says whether the option is booked on the second alone."""
    if not {"side", "strikeless", "touch", "call_currency", "put_currency"} & {*facts}:
        if "pays" in facts:
            raise ValueError(f"{by['pays']} does not say what is paid; write cash, cash_call or cash_put")
        if "no_payoff" in facts:
            raise ValueError(complaint("payoff", "must be given", facts["no_payoff"]))
        facts["side"] = "call"
        defaulted.add("payoff")
    if "touch" in facts:  # Systems book a touch as a call or a put.
        if facts.get("pays", "cash") not in ("cash", "asset"):
            raise ValueError(f"{by['touch']} and {by['pays']} disagree")
        facts["strikeless"] = ""
    elif "strikeless" in facts and "side" in facts and by["strikeless"].heading != "payoff":
        raise ValueError(f"{by['strikeless']} and {by['side']} disagree")
    if "strikeless" in facts:
        return False
    named = {(side, facts[f"{side}_currency"]) for side in _OTHER_SIDE if f"{side}_currency" in facts}
    if "option_currency" in facts and "side" in facts:
        named.add((facts["side"], facts["option_currency"]))
    if not named:
        dealt = by.get("notional_currency")
        is_dealt = dealt and re.search("dealt|traded", dealt.heading.lower()) and not is_strict
        if is_dealt and "base_currency" in facts and facts.get("notional_currency", "") == facts.get("currency"):
            raise ValueError(f"{dealt} may make this a {facts['side']} on that currency; give option_currency")
        defaulted.add("option_currency")
        return False
    base, quote = facts["base_currency"], facts.get("currency")
    sides = {side if code == base else _OTHER_SIDE[side] if code == quote else None for side, code in named}
    if len(named) == 1 and "side" in facts and facts["side"] not in (*sides, *dict(named)):
        sides.add(None)
    if None in sides or len(sides) > 1:
        options = " and ".join(f"a {side} on {code}" for side, code in sorted(named))
        raise ValueError(f"{options} does not fit {base}{quote or ''} and the row's other cells")
    facts["side"] = str(sides.pop())
    return all(code == quote for _, code in named) or facts.get("option_currency", base) != base


def _settle_watching(facts: Facts, by: dict[str, Said], plan: Plan, assumed: set[str]) -> None:
    """A "European knock-out" is watched only at expiry on an FX desk, and always in a textbook."""
    if "at_expiry" in facts:
        fact, word = ("paid", "expiry") if "touch" in facts else ("monitoring", "1")
        if facts.setdefault(fact, word) != word:
            raise ValueError(f"{by['at_expiry']} and {by[fact]} disagree")
    if "monitoring" not in facts and ("desk_name" if plan.is_fx else "textbook_name") in facts:
        facts["monitoring"] = "1" if plan.is_fx else "continuous"
        assumed.add(f"that {by['unclear']} is watched {'only at expiry' if plan.is_fx else 'continuously'}")


def _refuse_unclear(facts: Facts, by: dict[str, Said], cells: Sequence[Said], lower: str, upper: str) -> None:
    lacks_knock, is_continuous = "knock" not in facts, facts.get("monitoring", "continuous") == "continuous"
    is_american = facts.get("style") == "american" and "touch" not in facts
    watchers = [spaced(said.heading) for said in cells if "monitoring" in facts_of(said.term, said.cell)]
    of_one = (
        r"\b(lower|upper|1|2)\b" if facts.get("knock", "in") in ("in", "out") else r"\b(k[io]|in|out|lower|upper|1|2)\b"
    )
    is_of_one = lower and upper and not is_continuous and len(watchers) == 1 and re.search(of_one, watchers[0])
    for fact, is_unclear, reason in (
        ("touch", lacks_knock, "may be a no-touch or a one-touch; write DNT or DOT, or give the knock"),
        ("style", is_american, "may mean early exercise, which is not priced here; a barrier's style is monitoring"),
        ("unclear", "monitoring" not in facts, "may be watched always or only at expiry; say which with monitoring"),
        ("monitoring", is_of_one, "speaks of one barrier, and the two must be watched alike"),
        ("unordered", "ordered" not in facts, "does not say which barrier knocks in; give lower_knock and upper_knock"),
        ("vanilla", (lower or upper) and lacks_knock, "has a barrier's level, but no knock"),
        ("no_knock", (lower or upper) and lacks_knock, "gives no knock, though the row has a barrier"),
        *((fact, lacks_knock, "does not say whether the barrier knocks in or out") for fact in ("way", "money")),
    ):
        if fact in facts and is_unclear:
            raise ValueError(f"{by.get(fact, 'the row')} {reason}")


def _settle_kiko(facts: Facts, plan: Plan, defaulted: set[str], assumed: set[str]) -> None:
    """Our default holds only for our own word, since a desk's KIKO is usually the other kind."""
    if facts.get("knock") in ("kiko", "koki") and "out_after_in" not in facts:
        if (plan.is_fx or "ordered" in facts) and not plan.is_own("knock"):
            raise ValueError("a KIKO's knock-out may or may not stay live after the knock-in; give out_after_in")
        defaulted.add("out_after_in")
        assumed.add(_KIKO)
    if facts.get("knock") == "kiko" and "ordered" not in facts and not plan.is_own("knock"):
        assumed.add("that a KIKO knocks in at its lower barrier")


def _pays_at_hit(pays: str, facts: Facts, by: dict[str, Said], defaulted: set[str], assumed: set[str]) -> bool:
    """Our own `cash` and `in` pay at expiry whatever `rebate_at` says, but not whatever `pay_at` does."""
    is_one_touch = pays in ("cash", "asset") and "strikeless" in facts and facts.get("knock") == "in"
    is_one_touch &= "touch" in facts or ("paid" in by and by["paid"].term == "pay_at")
    if "paid" not in facts:
        defaulted.add("pay_at" if is_one_touch else "rebate_at")
        assumed.update(["that a one-touch is priced as paid at expiry, unless pay_at is hit"] * is_one_touch)
    return is_one_touch and facts.get("paid") == "hit"


def _paid_in(facts: Facts, by: dict[str, Said], sizes: Sequence[str], is_fx: bool, defaulted: set[str]) -> str:
    """The currency of a cash payoff, if it is stated. That of a touch's notional is, where there is no other amount."""
    is_ours = "touch" not in facts and by["pays"].term == "payoff" and "cash" in by["pays"].cell.lower()
    is_one_amount = not (is_ours or {"notional", "payout"} <= {*sizes})
    code = facts.get("payout_currency", facts.get("notional_currency", "") if is_one_amount else "")
    base, quote = facts.get("base_currency"), facts.get("currency")
    if code and not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError(complaint("payout_currency", "must be a code such as USD", code))
    if code and code not in (base, quote) and (quote or (is_fx and code in _FIRSTS[:6])):
        raise ValueError(f"a payout in {code} needs a pair that has {code}; a quanto is not priced")
    if not (code or is_ours):
        defaulted.add("payout_currency")
        if facts.get("value_currency", quote) != quote and not re.search(
            "(?i)pv|val|pric", by["value_currency"].heading
        ):
            raise ValueError(f"{by['value_currency']} may be the payout's currency; give payout_currency")
    return code


def _size_problem(held_in: str, paid_in: str, base: str, quote: str, is_plain: bool, is_on_quote: bool) -> str:
    if not held_in:
        return f"the option is on {quote}, so its size may be in either currency; give notional_currency" * is_on_quote
    if paid_in:
        return f"the size is in {held_in}, but the payoff is in {paid_in}; give payout_currency" * (held_in != paid_in)
    is_known = not quote or held_in == base or (held_in == quote and is_plain if base else held_in != quote)
    return f"the size is in {held_in}, but it must count units of the underlying" * (not is_known)

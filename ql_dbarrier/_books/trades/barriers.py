"""Which of a row's levels is its lower barrier, which its upper, and what each does."""

from collections.abc import Sequence
from typing import NamedTuple

from .words import Facts

_OPPOSITE = {"up": "down", "down": "up"}
_PAIRS = {"in in": "in", "out out": "out", "in out": "kiko", "out in": "koki"}
_WAYS = {"lower": "down", "upper": "up"}


class Level(NamedTuple):
    """All that matters of a level but its number, so that rows which are alike are worked out once."""

    term: str
    is_none: bool  # 0 or inf
    is_zero: bool
    is_highest: bool
    is_above_spot: bool
    is_below_spot: bool
    is_above_strike: bool


def place(levels: Sequence[Level], facts: Facts, columns: Sequence[str], assumed: set[str]) -> tuple[str, str]:
    """The terms that hold the lower and the upper barrier, empty for none. `facts` gains the knock that they imply."""
    is_single = bool({"way", "money", "vanilla"} & {*facts}) or facts.get("count") == "single"
    given = [each for each in levels if not each.is_none or (each.term == "upper" and each.is_zero and not is_single)]
    gaps = [term for term in _WAYS if term not in [each.term for each in levels]]
    gap = next((f"{term} is empty" for term in (*gaps, *columns) if term in columns), "no column gives a barrier")
    if len(given) > 2:
        raise ValueError(f"the row has three barriers or more: {', '.join(each.term for each in given)}")
    if len(given) == 2:
        return _two(given, facts)
    names = [each.term for each in given] or [""]
    if given and (own := _own(given[0], facts, "upper" if names[0] in ("upper", "barrier_2") else "lower")):
        if own.get("knock", facts.get("knock")) != facts.get("knock", own.get("knock")):
            raise ValueError(f"the barrier under {names[0]} knocks {own['knock']}, but the product is {facts['knock']}")
        facts |= own
    if not gaps and names[0] in ("", *_WAYS):  # Our own way to write a single barrier, or none.
        return "lower" * (names == ["lower"]), "upper" * (names == ["upper"])
    if facts.get("count") == "double" or facts.get("knock", "in") not in ("in", "out"):
        raise ValueError(f"the product has two barriers, but {gap if names[0] in ('', *_WAYS) else 'one level'}")
    if not given:
        if "vanilla" in facts and facts.get("knock", "out") == "out":
            return "", ""
        if (
            {"knock", "barrier", "touch", "way", "money", "count"} & {*facts}
            or "names_knocks" not in facts
            or not columns
        ):
            raise ValueError(gap)
        assumed.add("that a row with no knock and no level is a vanilla")
        return "", ""
    if "knock" not in facts and "is_flags" not in facts and names[0] in _WAYS:
        raise ValueError(f"{gaps[0]} is empty; for a single barrier give the knock, or write 0 or inf")
    if not is_single and "is_flags" not in facts:
        assumed.add("that a row with one level has a single barrier")
    return _one(given[0], facts, assumed)


def _own(level: Level, facts: Facts, slot: str) -> Facts:
    """The knock and the way that belong to this barrier alone."""
    own = {fact: facts[f"{slot}_{fact}"] for fact in ("knock", "way") if f"{slot}_{fact}" in facts}
    return own | ({"knock": level.term.split("_")[1]} if level.term.startswith("knock") else {})


def _one(level: Level, facts: Facts, assumed: set[str]) -> tuple[str, str]:
    way, in_the_money = facts.get("way"), {"call": "up", "put": "down"}.get(facts.get("side", ""))
    in_the_money = None if "strikeless" in facts else in_the_money
    if in_the_money and "money" in facts:
        implied = in_the_money if facts["money"] == "reverse" else _OPPOSITE[in_the_money]
        if (way := way or implied) != implied:
            raise ValueError(f"a {facts['money']} barrier on a {facts['side']} is {implied}, but this one is {way}")
    if level.term in _WAYS:
        if way not in (None, _WAYS[level.term]):
            raise ValueError(f"the product's barrier is {way}, but its level is under {level.term}")
        way = _WAYS[level.term]
    elif facts.get("money") == "reverse" and in_the_money and level.is_above_strike != (way == "up"):
        raise ValueError("a reverse barrier is in the money, but this level is not")
    elif not way and facts.get("monitoring") == "1":  # Spot may well be beyond such a barrier, so the strike decides.
        way = in_the_money if level.is_above_strike == (in_the_money == "up") else None
    elif not way and (level.is_above_spot or level.is_below_spot):
        assumed.add("that a single barrier above spot is up, and one below is down")
        way = "up" if level.is_above_spot else "down"
    if not way:
        raise ValueError("the barrier may be up or down; say which, as in up-and-out")
    return ("", level.term) if way == "up" else (level.term, "")


def _two(given: list[Level], facts: Facts) -> tuple[str, str]:
    if ("way" in facts or {"reverse", "single"} & {*facts.values()}) and "is_own" not in facts:
        raise ValueError("the product has one barrier, but the row has two levels")
    given.sort(key=lambda each: {"lower": 0, "upper": 2}.get(each.term, 1))
    owns = [_own(level, facts, slot) for level, slot in zip(given, _WAYS, strict=True)]
    knock = facts.get("knock")
    is_told_apart = "has_sides" in facts or (knock not in (None, "in", "out") and not all(owns))
    if given[0].is_highest and not is_told_apart and not any(each.term in _WAYS for each in given):
        given, owns = given[::-1], owns[::-1]
    if any("knock" in own for own in owns):
        implied = _PAIRS.get(" ".join(own.get("knock", knock or "") for own in owns))
        low_is_up = owns[0].get("way") == "up" if "way" in owns[0] else given[0].is_above_spot
        high_is_down = owns[1].get("way") == "down" if "way" in owns[1] else given[1].is_below_spot
        if implied in ("kiko", "koki") and (low_is_up or high_is_down):
            same_side = {("kiko", True): "up_in_up_out", ("koki", False): "down_in_down_out"}
            implied = same_side.get((implied, low_is_up)) if facts.get("out_after_in") != "false" else None
        if not implied or not (knock in (None, implied) or (knock == "kiko" and implied not in ("in", "out"))):
            raise ValueError("the knocks of the two barriers make no product that is priced, or not the one named")
        facts |= {"knock": implied, "ordered": ""}
    return given[0].term, given[1].term

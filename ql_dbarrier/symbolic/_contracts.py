"""Puts a contract together from the values of claims on sets of paths."""

from collections.abc import Collection
from types import SimpleNamespace
from typing import Any

import sympy as sp
from sympy import Expr

from .._contract.payoffs import PAYS, takes_a_power
from .._contract.products import with_product
from .._contract.words import SAME_SIDE, WORD_TERMS, Knock, Method, RebateAt, Side, Vocabulary, complaint
from ._evaluation import Piecewise
from ._series import Barrier, Claim, Images, Residues, free, never, touch
from ._symbols import ALWAYS_SYMBOLS, NO_BARRIER, exact, spot, strike, symbols

_METHODS = Vocabulary("method", {"images": Method.IMAGES, "residues": Method.RESIDUES})
_WORDS = {"payoff": "call", "knock": "out", "out_after_in": False, "rebate_at": "hit"}
_NUMBERS = {"cash": 1, "power": 1, "rebate": 0, "lower_growth": 0, "upper_growth": 0}
_NOT_TAKEN = ("touched", "monitoring", "window", "barrier_steps", "cash_dividends", "model")
_CASH = Claim(((sp.S.One, sp.S.Zero),))
_IN_AT = {
    Knock.KIKO: Side.LOWER,
    Knock.KOKI: Side.UPPER,
    Knock.UP_IN_UP_OUT: Side.LOWER,
    Knock.DOWN_IN_DOWN_OUT: Side.UPPER,
}


def _read(keywords: dict[str, Any]) -> SimpleNamespace:
    given = {name: term for name, term in with_product(keywords).items() if term is not None}
    if refused := [name for name in _NOT_TAKEN if name in given]:
        raise ValueError(f"{refused[0]} must be None: a formula is for a new trade, always watched, on a flat market")
    if unknown := [name for name in given if name not in _WORDS and name not in symbols]:
        raise TypeError(f"unknown keyword {unknown[0]!r}")
    given = {**_WORDS, **_NUMBERS, **given}
    given = given | {name: given.get(name, given["rebate"]) for name in ("rebate_lower", "rebate_upper")}
    terms = {name: WORD_TERMS[name].parse(x) if name in _WORDS else exact(name, x) for name, x in given.items()}
    for name in ALWAYS_SYMBOLS:
        if terms.setdefault(name, symbols[name]) not in (symbols[name], NO_BARRIER.get(name)):
            raise ValueError(complaint(name, "stays a symbol in a formula: give its value to evaluate", given[name]))
    if endless := [name for name in terms if name != "upper" and terms[name] is sp.oo]:
        raise ValueError(complaint(endless[0], "must be finite", given[endless[0]]))
    return SimpleNamespace(**terms)


def _payoff(terms: SimpleNamespace) -> Claim:
    pays, power = PAYS[terms.payoff], terms.power
    if power != 1 and not takes_a_power(terms):
        raise ValueError(complaint("power", "must be 1 for a bull or a bear", power))
    if pays.side and not (power.is_positive or power.is_negative):
        raise ValueError(complaint("power", "must be known to be above zero, or below", power))
    amounts = (sp.Integer(x) if isinstance(x, float) else x for x in pays.amounts(strike, terms.cash))
    claim = Claim(tuple((x, p) for x, p in zip(amounts, (sp.S.Zero, pays.exponent * power), strict=True) if x != 0))
    if not pays.side:
        return claim
    return claim.beyond(strike ** (1 / power), pays.side if power.is_positive else -pays.side)


def _barriers(terms: SimpleNamespace) -> dict[Side, Barrier]:
    inward = {Knock.UP_IN_UP_OUT: (-1, -1), Knock.DOWN_IN_DOWN_OUT: (1, 1)}.get(terms.knock, (1, -1))
    both = map(Barrier, (terms.lower, terms.upper), (terms.lower_growth, terms.upper_growth), inward)
    barriers = {side: each for side, each in zip(Side, both, strict=True) if each.level.is_Symbol}
    if terms.knock in SAME_SIDE and _IN_AT[terms.knock] not in barriers:
        raise ValueError(f"{_IN_AT[terms.knock]} must be a barrier for knock {terms.knock}")
    return barriers


class _Paths:
    """Values on the paths that touch none of some barriers, or one of them first."""

    def __init__(self, barriers: dict[Side, Barrier], method: Method) -> None:
        self._barriers, self._series = barriers, Images if method == Method.IMAGES else Residues

    def avoiding(self, sides: Collection[Side], claim: Claim) -> Expr:
        barriers = [barrier for side, barrier in self._barriers.items() if side in sides]
        if not claim.legs:
            return sp.S.Zero
        if len(barriers) < 2:
            return never(barriers[0], claim) if barriers else free(claim)
        return self._series(*barriers).neither(claim)

    def first(self, side: Side, among: Collection[Side], claim: Claim | None) -> Expr:
        barriers = [barrier for each, barrier in self._barriers.items() if each in among]
        if side not in self._barriers or (claim and not claim.legs):
            return sp.S.Zero
        near = self._barriers[side]
        return self._series(*barriers).first(near, claim) if len(barriers) == 2 else touch(near, claim)


def _value(terms: SimpleNamespace, paths: _Paths) -> Expr:
    payoff, both = _payoff(terms), tuple(Side)

    def rebate(side: Side, among: Collection[Side]) -> Expr:
        amount = terms.rebate_lower if side == Side.LOWER else terms.rebate_upper
        return amount * paths.first(side, among, None if terms.rebate_at == RebateAt.HIT else _CASH) if amount else 0

    if terms.knock == Knock.OUT:
        return paths.avoiding(both, payoff) + sum(rebate(side, both) for side in both)
    watched = [_IN_AT[terms.knock]] if terms.knock in SAME_SIDE else both  # The inner one shields the outer.
    untouched = terms.rebate * paths.avoiding(watched, _CASH)
    if terms.knock == Knock.IN:
        return free(payoff) - paths.avoiding(both, payoff) + untouched
    (out,) = set(both) - {_IN_AT[terms.knock]}
    if terms.out_after_in or terms.knock in SAME_SIDE:
        return paths.avoiding([out], payoff) - paths.avoiding(watched, payoff) + rebate(out, [out]) + untouched
    return paths.first(_IN_AT[terms.knock], both, payoff) + rebate(out, both) + untouched


def formula(*, method: Any = "images", **keywords: Any) -> Expr:
    """The price of a contract, by `method` "images" or "residues", with the condition under which it holds.

    The keywords are those of `price`. Spot, strike, the barriers, expiry, the rates and vol stay symbols, but that
    `lower=0` or `upper=inf` leaves a barrier out. Any other amount may be a number or a symbol, as in
    `rebate=symbolic.rebate`. Where spot has reached a barrier, or the barriers meet, the expression is NaN.

    Raises ValueError for a contract that this series does not cover.
    """
    name, terms = _METHODS.parse(method), _read(keywords)
    barriers = _barriers(terms)
    if name == Method.RESIDUES and (len(barriers) < 2 or terms.knock in SAME_SIDE):
        raise ValueError("method 'residues' needs a barrier on each side of spot; use method='images'")
    conditions = [each.level < spot if each.inward > 0 else spot < each.level for each in barriers.values()]
    if len(barriers) == 2 and terms.knock in SAME_SIDE:
        conditions.append(terms.lower < terms.upper)
    if len(barriers) == 2 and terms.lower_growth != terms.upper_growth:
        conditions.append(barriers[Side.LOWER].end < barriers[Side.UPPER].end)
    return Piecewise((_value(terms, _Paths(barriers, name)), sp.And(*conditions)), (sp.nan, True))

"""The keywords of `price`: how they part into a contract and a market, and the flat row that they pack into."""

import math
from collections import namedtuple
from collections.abc import Iterator, Mapping, Sized
from typing import Any, NamedTuple

from ._contract import contract as contracts
from ._contract.contract import PLAIN_TERMS, Contract, parse_contract
from ._contract.products import with_product
from ._contract.rules import enforce, parse_number
from ._contract.schedules import Number, parse_rows
from ._contract.words import complaint, is_missing
from ._market.dividends import parse_dividends
from ._market.heston import HESTON_RULES, Heston, HestonMarket
from ._market.markets import FLAT_RULES, Flat

Terms = namedtuple(
    "Terms",
    "spot strike lower upper expiry rate dividend vol cash power rebate rebate_lower rebate_upper "
    "lower_growth upper_growth payoff knock out_after_in rebate_at touched",
)
Terms.__doc__ = "The row that the kernel and the reference read: floats, exact numbers, or one lane a trade."


class _Omitted:
    def __repr__(self) -> str:
        return "<omitted>"


OMITTED: Any = _Omitted()
"""The default of a keyword for which None would be a slip, such as a failed look-up of a barrier."""
NO_DIVIDEND = float("0")
"""A default that can be told from a zero that was given."""


class Dates(NamedTuple):
    """The timelines of an array of trades, a float a trade or one for all."""

    checks: Any  # 0 if monitoring is continuous
    per_year: Any  # 1 or 0, as in Monitoring
    start: Any  # of the window: minus infinity if there is none
    end: Any


REQUIRED = ("spot", "lower", "upper", "expiry", "rate", "vol")
DEFAULTS = {**contracts.DEFAULTS, "dividend": 0.0}
RULES = (*FLAT_RULES, *contracts.RULES)
_TIMED = ("monitoring", "monitoring_dates", "window", "barrier_steps", "cash_dividends")
_KEYWORDS = frozenset((*Terms._fields, *_TIMED, "model"))
_PLAIN_COUNT = len(PLAIN_TERMS)


def packed(contract: Contract, market: Flat) -> Terms:
    """Without the contract's timeline."""
    return tuple.__new__(Terms, market[:1] + contract[:4] + market[1:4] + contract[4:_PLAIN_COUNT])


def with_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """A barrier that is left out is not there, and with a model the `vol` is zero."""
    if unknown := [name for name in keywords if name not in _KEYWORDS]:
        raise TypeError(f"unknown keyword {unknown[0]!r}")
    given = {name: value for name, value in keywords.items() if value is not OMITTED}
    if (model := given.get("model")) is not None:
        if not isinstance(model, Heston):
            raise ValueError(complaint("model", "must be a ql_dbarrier.Heston", model))
        if given.get("vol") is not None:
            raise ValueError("vol and model cannot both be given: the model takes the place of vol")
        given["vol"] = 0.0
    if "lower" in given or "upper" in given:
        given = {"lower": 0.0, "upper": math.inf} | given
    if missing := [name for name in REQUIRED if name not in given]:
        raise TypeError(f"missing required keyword {missing[0]!r}")
    return contracts.with_defaults({"dividend": 0.0, **given})


def parse_trade(keywords: Mapping[str, Any], number: Number = float) -> tuple[Contract, Flat | HestonMarket]:
    """One checked trade from scalar keywords. `number` converts each numeric term, and must pass inf and NaN."""
    contract, flat, model = parse_parts(keywords, number)
    if model is None:
        return contract, flat
    return contract, HestonMarket(flat.spot, model, flat.as_curves().curves, flat.cash_dividends)


def parse_parts(keywords: Mapping[str, Any], number: Number = float) -> tuple[Contract, Flat, Heston | None]:
    """The same, with any model beside a flat market that has no volatility."""
    given = with_defaults(with_product(keywords))
    if isinstance(given.get("cash_dividends"), Iterator):  # The contract reads them too, for a step that is due today.
        given["cash_dividends"] = list(given["cash_dividends"])
    flat = Flat(*(parse_number(name, given[name], number) for name in ("spot", "rate", "dividend", "vol")))
    enforce(FLAT_RULES, flat)
    contract = parse_contract(given, number)
    if not is_missing(checks := given.get("monitoring_dates")):
        contract = _with_checks(contract, checks, number)
    flat = flat._replace(cash_dividends=parse_dividends(given.get("cash_dividends"), contract.expiry, number))
    if (model := given.get("model")) is not None:
        model = Heston(**{name: parse_number(name, value, number) for name, value in vars(model).items()})
        enforce(HESTON_RULES, model)
    return contract, flat, model


def _with_checks(contract: Contract, given: Any, number: Number) -> Contract:
    """Those that are past, or outside the window, do not count."""
    if contract.monitoring:
        raise ValueError(complaint("monitoring", "cannot be given together with monitoring_dates", given))
    if isinstance(given, str) or not (isinstance(given, Sized) and getattr(given, "ndim", True) and len(given)):
        raise ValueError(complaint("monitoring_dates", "must be a list of one or more times", given))
    rows = parse_rows("monitoring_dates", [(time,) for time in given], ("time",), contract.expiry, number)  # type: ignore[attr-defined]
    if (times := sorted({time for (time,) in rows}))[-1] > contract.expiry:
        raise ValueError(
            complaint("monitoring_dates", f"must not be after expiry ({contract.expiry:g} years)", times[-1])
        )
    start, end = contract.window or (0.0, math.inf)
    return contract._replace(monitoring_dates=tuple(time for time in times if max(start, 0.0) <= time <= end))


def parse_terms(keywords: Mapping[str, Any], number: Number = float) -> Terms:
    return packed(*parse_parts(keywords, number)[:2])

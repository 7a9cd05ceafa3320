"""One trade on an FX market: its dates as times, and what it is worth today.

Each day's spot is for delivery on that day's spot date, and each payment is made then too. The market's curves allow
for that, from today's spot date on, so only a payment on some other day needs a further discount.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._contract.contract import Contract
from .._contract.words import Payoff, RebateAt, complaint, is_missing
from .._results import Greeks, Pricer, combined
from .._terms import OMITTED, parse_parts
from .dates import DAYS_A_YEAR
from .tenors import parse_tenor

if TYPE_CHECKING:
    from .state import State

OF_THE_MARKET = ("spot", "rate", "dividend", "vol", "model", "cash_dividends")
_LATEST_PAYMENT = 31  # days after the last tenor's delivery, over which its forward rate is taken to go on


class Piece(NamedTuple):
    """A part of a trade, whose payments are all delayed alike."""

    discount: float
    """For the delay beyond the delivery of its expiry."""
    years: float
    """Of that delay."""
    contract: Contract


class FxTrade(NamedTuple):
    contract: Contract
    payment: int | None = None
    """The day on which all that is owed at expiry is paid, if that is not the expiry's delivery."""

    def pieces(self, state: "State") -> list[Piece]:
        contract, dates = self.contract, state.dates
        usual = Piece(1.0, 0.0, contract)
        delivery = float(np.interp(contract.expiry * DAYS_A_YEAR, dates.times, dates.spot_days))
        if self.payment is None or abs(self.payment - delivery) < 1e-6:
            return [usual]
        if self.payment > dates.spot_days[state.days[-1]] + _LATEST_PAYMENT:
            raise ValueError(f"payment_date is more than a month beyond the last tenor, {state.rows[-1].name}")
        due, paid = state.rates.to_delivery(np.array([delivery, self.payment]))[0].tolist()
        delayed = Piece(math.exp(due - paid), (self.payment - delivery) / DAYS_A_YEAR, contract)
        if contract.rebate_at == RebateAt.EXPIRY or not (contract.rebate_lower or contract.rebate_upper):
            return [delayed]
        return [
            delayed._replace(contract=contract._replace(rebate_lower=0.0, rebate_upper=0.0)),
            usual._replace(contract=contract._replace(payoff=Payoff.NONE, rebate=0.0)),
        ]

    def pricer(self, state: "State", of_contract: Callable[[Contract], Pricer]) -> Pricer:
        if self.payment is None:
            return of_contract(self.contract)
        return _Discounted([(piece, of_contract(piece.contract)) for piece in self.pieces(state)])


class _Discounted(NamedTuple):
    parts: list[tuple[Piece, Pricer]]

    def value(self) -> float:
        return sum(piece.discount * pricer.value() for piece, pricer in self.parts)

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        parts = [(piece, pricer.greeks(wanted)) for piece, pricer in self.parts]
        whole = combined([(piece.discount, greeks) for piece, greeks in parts])
        lag = sum(piece.years * piece.discount * greeks.value for piece, greeks in parts)
        return replace(whole, rho=whole.rho - lag)


def refuse_market_terms(keywords: Mapping[str, Any]) -> None:
    for name in OF_THE_MARKET:
        if keywords.get(name) is not None and keywords[name] is not OMITTED:
            advice = {"model": "give the model to FxMarket", "cash_dividends": "a currency pays none"}
            raise ValueError(f"{name} and market cannot both be given: {advice.get(name, 'market.bumped moves it')}")


def parse_fx_trade(state: "State", keywords: Mapping[str, Any]) -> FxTrade:
    """From the scalar keywords of `price`, less `market`. Each time is a date, a tenor or a number of years."""
    refuse_market_terms(keywords)
    terms = {name: value for name, value in keywords.items() if name not in OF_THE_MARKET}
    if "expiry" not in terms:
        raise TypeError("missing required keyword 'expiry'")
    time, payment = state.time_of("expiry", terms["expiry"]), terms.pop("payment_date", None)
    terms["expiry"] = time / DAYS_A_YEAR

    def years(keyword: str, given: object, is_start: bool = False) -> object:
        """What starts today has started, though the cut is yet to come."""
        if given is None or (isinstance(given, Real) and not isinstance(given, np.timedelta64)):
            return given
        day = state.dates.expiry_day(parse_tenor(keyword, given))
        days = day + state.dates.to_cut
        if abs(max(days, 0.0) - time) < 1e-9 and day >= 0 and not (is_start and day == 0):
            return terms["expiry"]
        return (min(days, 0.0) if is_start and day <= 0 else days) / DAYS_A_YEAR

    if len(window := _items(terms.get("window"))) == 2:
        terms["window"] = years("window", window[0], is_start=True), years("window", window[1])
    if steps := [_items(step) for step in _items(terms.get("barrier_steps"))]:
        terms["barrier_steps"] = [step and (years("barrier_steps", step[0], True), *step[1:]) for step in steps]
    if checks := _items(terms.get("monitoring_dates")):
        terms["monitoring_dates"] = [years("monitoring_dates", each) for each in checks]
    contract = parse_parts(terms | {"spot": state.spot, "rate": 0.0, "vol": 0.0})[0]
    if is_missing(payment) or payment != payment:
        return FxTrade(contract)
    day = state.dates.expiry_day(parse_tenor("payment_date", payment))
    if day < 0 or state.dates.time(day) < time - 1e-9:
        raise ValueError(complaint("payment_date", "must not be before expiry", payment))
    return FxTrade(contract, day)


def _items(given: object) -> list[Any]:
    """Empty for what is no list, which is then left for the contract's own rules to name."""
    if isinstance(given, Mapping):
        return [(key, *_items(value)) for key, value in given.items()]
    if hasattr(given, "columns"):
        return list(given.itertuples(index=False))  # type: ignore[attr-defined]
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes) and getattr(given, "ndim", True)
    return list(given) if is_list else []  # type: ignore[call-overload]

"""A contract in calendar dates, as an instrument holds it: immutable, and free of any market."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import QuantLib as ql

from .._contract.contract import Contract, with_steps
from .._contract.payoffs import PAYS, has_no_strike, ignores_strike
from .._contract.schedules import Steps
from .._contract.words import UNTOUCHED, Knock, Payoff, RebateAt, Side
from .._market.dividends import Dividends
from .reading.dates import DAYS_A_YEAR, date_of, iso


@dataclass(frozen=True)
class TermSheet:
    """Days are QuantLib's serial numbers."""

    terms: Contract
    """Checked, with the barriers of `growth_start`. Its times come from the days below, in `contract_on`."""
    expiry: int
    payment: int
    """When everything owed at expiry is paid: `expiry` or later."""
    growth_start: int
    monitoring_dates: tuple[int, ...] | None = None
    """Ascending, distinct, inside the window if there is one, and none after expiry. Some or all may be past."""
    window: tuple[int, int] | None = None
    """The first and last days on which the barriers are live. Either may be past; neither is after expiry."""
    expiry_fixing: float | None = None
    barrier_steps: Steps | None = None
    """(day, lower, upper), ascending, none after expiry. Some or all may be past."""
    settlement: tuple[int, Any] | None = None
    """The business days from a trade to its delivery, and their ql.Calendar."""
    exercise: Any = None
    """A ql.Exercise that is not European. `exercise.interpreted` replaces it by the next three."""
    early_exercise: tuple[tuple[int, int], ...] | None = None
    """The first and last days of each period in which it is allowed."""
    touches_from: int = 0
    """The first day of an American exercise that stands for a touch."""
    pays_asset_at_hit: bool = False
    """Whether the rebates stand for the asset, at its price on the barrier."""
    unsupported: str | None = None
    """Names a payoff or an exercise that only QuantLib's own engines might price."""
    _latest: dict[int, Contract] = field(default_factory=dict, init=False, compare=False, repr=False)

    @cached_property
    def _strike_level(self) -> float | None:
        """The level of the underlying at which the payoff turns, if there is one."""
        try:
            level = self.terms.strike ** (1 / self.terms.power)
        except (ZeroDivisionError, OverflowError):
            return None
        return level if 0 < level < math.inf and not has_no_strike(self.terms) else None

    @cached_property
    def strike_bears(self) -> bool:
        """Whether the strike has any bearing on what is paid."""
        terms, level = self.terms, self._strike_level
        if level is None or terms.knock != Knock.OUT or not self.is_watched_on(self.expiry) or self.early_exercise:
            return level is not None
        lower, upper = self.barriers_on(self.expiry)
        side = PAYS[terms.payoff].side * terms.power
        is_never_paid = (side > 0 and level >= upper) or (side < 0 and level <= lower)
        return lower < level < upper or not (is_never_paid or ignores_strike(terms))

    @cached_property
    def smile_strike(self) -> float | None:
        """Where a smile is read; None for at spot."""
        return self._strike_level if self.strike_bears else None

    def spot_date(self, day: int) -> int:
        """When what is traded on this day is delivered."""
        if self.settlement is None:
            return day
        days, calendar = self.settlement
        return calendar.advance(date_of(day), days, ql.Days).serialNumber()

    def with_terms(self, **terms: Any) -> "TermSheet":
        return replace(self, terms=self.terms._replace(**terms))

    def barriers_on(self, day: int) -> tuple[float, float]:
        if begun := [step for step in self.barrier_steps or () if step[0] <= day]:
            return begun[-1][1:]
        terms, years = self.terms, (day - self.growth_start) / DAYS_A_YEAR
        return terms.lower * math.exp(terms.lower_growth * years), terms.upper * math.exp(terms.upper_growth * years)

    def is_watched_on(self, day: int) -> bool:
        """Whether the terms that are dates let a level on this day count as a touch."""
        if self.monitoring_dates is not None:
            return day in self.monitoring_dates
        return day <= self.expiry if self.window is None else self.window[0] <= day <= self.window[1]

    def contract_on(self, today: int, dividends: Dividends = ()) -> Contract:
        """As it stands today: today's barriers, and times in years of 365 days. A step waits for today's dividend."""
        if dividends and self.barrier_steps:
            return self.timed_from(today, dividends)
        if (contract := self._latest.get(today)) is None:
            self._latest.clear()
            contract = self.timed_from(today)
            if not self.barrier_steps:
                lower, upper = self._usable_barriers_on(today)
                contract = contract._replace(lower=lower, upper=upper)
            self._latest[today] = contract
        return contract

    def timed_from(self, today: int, dividends: Dividends = ()) -> Contract:
        def years(day: int) -> float:
            return (day - today) / DAYS_A_YEAR

        dates, window = self.monitoring_dates, self.window
        periods = [
            (years(max(first, today)), years(last)) for first, last in self.early_exercise or () if last >= today
        ]
        contract = self.terms._replace(
            expiry=years(self.expiry),
            monitoring_dates=None if dates is None else tuple(years(day) for day in dates if day >= today),
            window=window and (years(window[0]), years(window[1])),
            early_exercise=tuple(periods) or None,
        )
        steps = tuple((years(int(day)), lower, upper) for day, lower, upper in self.barrier_steps or ())
        return with_steps(contract, steps, dividends) if steps else contract

    def _usable_barriers_on(self, today: int) -> tuple[float, float]:
        lower, upper = self.barriers_on(today)
        # Barriers that are not live may have crossed: before a window in which they widen, or after their last check.
        if lower < upper or not self.is_watched_on(today):
            return lower, upper
        if self.terms.touched == UNTOUCHED:
            raise ValueError(f"touched must be given, since the curved barriers have met by {iso(today)}")
        # The level of a barrier that has been touched no longer matters.
        return (upper / 2, upper) if self.terms.touched == Side.LOWER else (lower, 2 * lower)

    def rebates_at_hit(self) -> "TermSheet | None":
        """The part of the trade that is paid at a hit, so that `payment` does not delay it. None if there is none."""
        terms = self.terms
        if terms.rebate_at == RebateAt.EXPIRY or not (terms.rebate_lower or terms.rebate_upper):
            return None
        return self.with_terms(payoff=Payoff.NONE, rebate=0.0)

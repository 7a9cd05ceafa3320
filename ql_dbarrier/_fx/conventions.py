"""What a market's quotes mean, with each pair's usual conventions for those that are not given."""

import datetime
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._contract.rules import parse_number
from .._contract.words import complaint
from .tenors import USUAL_CUT, Period, day_of, moment_of, parse_cut, tenor_of

_NEXT_DAY = {"CAD", "TRY", "RUB", "PHP", "KZT", "PKR"}  # against the dollar
_LARGE_PIPS = {"JPY", "HUF", "KRW", "INR", "THB", "CLP", "COP", "IDR", "ISK"}
_LONGEST_LAG = 10
_SPELLINGS = {
    "butterfly": {"broker": ("brokers", "market", "strangle"), "smile": ()},
    "at_the_money": {"straddle": ("dns", "deltaneutral", "deltaneutralstraddle"), "forward": ("fwd", "atmf")},
}


class Conventions(NamedTuple):
    """Each is the keyword of `FxMarket` of that name. Printed, they are a few plain sentences."""

    butterfly: str
    premium_adjusted: bool
    delta: str
    at_the_money: str
    settlement_days: int
    calendar: str
    cut: str | datetime.time
    pip: float
    weekend_weight: float
    event_weights: tuple[tuple[datetime.date, float], ...]

    def __str__(self) -> str:
        kinds = {"spot": "spot deltas", "forward": "forward deltas"}
        delta = kinds.get(self.delta, f"spot deltas up to {self.delta} and forward deltas beyond")
        money = "the delta-neutral straddle" if self.at_the_money == "straddle" else "the forward"
        weights = [("weekend days", self.weekend_weight)] * (self.weekend_weight != 1) + list(self.event_weights)
        return (
            f"Deltas are {delta}, {'' if self.premium_adjusted else 'not '}premium-adjusted. At the money is {money}. "
            f"Butterflies are {'brokers’ strangles' if self.butterfly == 'broker' else 'smile butterflies'}. "
            f"Spot is T+{self.settlement_days} ({self.calendar}). The cut is {self.cut}, and a pip is {self.pip:g}."
        ).replace("’", "'") + "".join(f" The weight of {day} is {weight:g}." for day, weight in weights)

    @property
    def money_share(self) -> float:
        """ln(strike / forward) at the money, over the total variance."""
        return 0.0 if self.at_the_money == "forward" else -0.5 if self.premium_adjusted else 0.5

    @property
    def last_spot_delta(self) -> Period | None:
        """The longest tenor with spot deltas, unless all have the same kind."""
        return tenor if isinstance(tenor := tenor_of(self.delta), Period) else None


def parse_pair(given: object) -> tuple[str, str]:
    codes = re.fullmatch(r"([A-Z]{3})[\s/_.-]*([A-Z]{3})", str(given).strip().upper())
    if not codes or codes[1] == codes[2]:
        raise ValueError(complaint("pair", "must be two currencies, such as EURUSD", given))
    return codes[1], codes[2]


def parse_conventions(currencies: tuple[str, str], given: Mapping[str, object]) -> Conventions:
    """None is the pair's usual convention. The calendar's name is left for the caller to fill in."""
    usual = {
        "butterfly": "broker",
        "premium_adjusted": currencies[1] != "USD",
        "delta": "1Y",
        "at_the_money": "straddle",
        "settlement_days": 1 if "USD" in currencies and _NEXT_DAY & {*currencies} else 2,
        "cut": USUAL_CUT,
        "pip": 0.01 if currencies[1] in _LARGE_PIPS else 1e-4,
        "weekend_weight": 1.0,
        "event_weights": {},
    }
    chosen = {name: default if given.get(name) is None else given[name] for name, default in usual.items()}
    if not isinstance(is_adjusted := chosen["premium_adjusted"], bool | np.bool_):
        raise ValueError(complaint("premium_adjusted", "must be True, False or None", is_adjusted))
    if (delta := str(chosen["delta"]).strip().lower()) not in ("spot", "forward"):
        if not isinstance(tenor_of(delta), Period):
            requirement = "must be spot, forward, or the longest tenor that has spot deltas, such as 1Y"
            raise ValueError(complaint("delta", requirement, chosen["delta"]))
        delta = delta.upper()
    if not isinstance(lag := chosen["settlement_days"], Real) or lag not in range(_LONGEST_LAG + 1):
        raise ValueError(complaint("settlement_days", f"must be a whole number from 0 to {_LONGEST_LAG}", lag))
    if not 0 < (pip := parse_number("pip", chosen["pip"])) < math.inf:
        raise ValueError(complaint("pip", "must be a finite number above zero", pip))
    if (cut := chosen["cut"]) != USUAL_CUT:
        parse_cut(cut)
    return Conventions(
        _word("butterfly", chosen["butterfly"]),
        bool(is_adjusted),
        delta,
        _word("at_the_money", chosen["at_the_money"]),
        int(float(lag)),
        "",
        cut if isinstance(cut, datetime.time) else str(cut),
        pip,
        _weight("weekend_weight", chosen["weekend_weight"]),
        _events(chosen["event_weights"]),
    )


def _word(keyword: str, given: object) -> str:
    for word, others in _SPELLINGS[keyword].items():
        if re.sub("[^a-z]", "", str(given).lower()) in (word, *others):
            return word
    raise ValueError(complaint(keyword, "must be " + " or ".join(_SPELLINGS[keyword]), given))


def _weight(keyword: str, given: object) -> float:
    if not 0 <= (weight := parse_number(keyword, given)) < math.inf:
        raise ValueError(complaint(keyword, "must be a finite number, zero or more", given))
    return weight


def _events(given: object) -> tuple[tuple[datetime.date, float], ...]:
    try:
        pairs = dict(given).items()  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise ValueError(complaint("event_weights", "must map dates to weights", given)) from None
    events = {}
    for date, weight in pairs:
        if (moment := moment_of(date)) is None:
            raise ValueError(complaint("event_weights", "must have dates as its keys", date))
        events[day_of(moment)] = _weight(f"event_weights of {date}", weight)
    return tuple(sorted(events.items()))

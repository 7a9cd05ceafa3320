"""A seeded book that covers a stated range and its hard corners, each row labelled with its kind.

Every number has few enough bits that its decimal is exact, so a pricer in doubles gets just the trade that is valued.
"""

import math
import random
from collections.abc import Iterator, Mapping
from decimal import Decimal

from ..._contract.words import Knock, Payoff

Range = tuple[float, float]
RANGES: dict[str, Range] = {
    "spot": (0.5, 5000.0),
    "expiry": (1 / 365, 5.0),
    "vol": (0.05, 0.8),
    "rate": (-0.02, 0.1),
    "dividend": (-0.02, 0.1),
}
CASES = ("ordinary", "strike outside the corridor", "low volatility", "narrow corridor", "spot beside a barrier")
HEADER = (
    *("case", "payoff", "knock", "spot", "strike", "lower", "upper", "expiry", "rate", "dividend", "vol"),
    *("cash", "rebate", "rebate_at"),
)
_PAYOFFS = (Payoff.CALL, Payoff.PUT, Payoff.CALL, Payoff.PUT, Payoff.CASH, Payoff.CASH_CALL, Payoff.ASSET_PUT)
_KNOCKS = (Knock.OUT, Knock.OUT, Knock.OUT, Knock.IN, Knock.IN, Knock.KIKO, Knock.KOKI)
_BITS = 12
_FINER_BITS = 12  # Of a distance from spot, beyond those that it takes to see it at all


def drawn_rows(count: int, seed: int, ranges: Mapping[str, Range]) -> Iterator[list[str]]:
    """The cases take turns. Python keeps `random()` the same in every release, so a seed always gives one book."""
    draws = _Draws(random.Random(seed))
    for at in range(count):
        trade = _trade(CASES[at % len(CASES)], draws, ranges)
        yield [f"{Decimal(term):f}" if isinstance(term := trade[name], float) else str(term) for name in HEADER]


def _short(number: float, bits: int = _BITS) -> float:
    mantissa, exponent = math.frexp(number)
    return math.ldexp(round(mantissa * 2**bits), exponent - bits)


class _Draws:
    def __init__(self, source: random.Random) -> None:
        self._source = source

    def even(self, low: float, high: float) -> float:
        return low + (high - low) * self._source.random()

    def spread(self, low: float, high: float) -> float:
        """Evenly in the logarithm."""
        return math.exp(self.even(math.log(low), math.log(high)))

    def index(self, count: int) -> int:
        return int(self.even(0, count))


def _within(number: float, ends: Range) -> float:
    """A short number near this one, unless that would leave the range."""
    return short if ends[0] <= (short := _short(number)) <= ends[1] else min(max(number, ends[0]), ends[1])


def _trade(case: str, draws: _Draws, ranges: Mapping[str, Range]) -> dict[str, object]:
    spot, expiry, vol = (_within(draws.spread(*ranges[name]), ranges[name]) for name in ("spot", "expiry", "vol"))
    rate, dividend = (_within(draws.even(*ranges[name]), ranges[name]) for name in ("rate", "dividend"))
    deviation = min(vol * math.sqrt(expiry), 0.8)
    if case == "low volatility":  # The barriers are then within reach of the forward alone.
        vol = _short(draws.spread(0.001, 0.01))
        deviation = vol * math.sqrt(expiry) + abs(rate - dividend) * expiry
    reach = (0.02, 0.3) if case == "narrow corridor" else (0.4, 2.5)
    below, above = (deviation * draws.spread(*reach) for _ in range(2))
    if case == "spot beside a barrier":
        beside = (below + above) * draws.spread(1e-6, 1e-3)
        below, above = (beside, above) if draws.index(2) else (below, beside)
    strike = draws.even(-below, above)
    if case == "strike outside the corridor":
        beyond = deviation * draws.spread(0.01, 1.0)
        strike = -below - beyond if draws.index(2) else above + beyond

    def level(distance: float) -> float:
        return _short(spot * math.exp(distance), min(_FINER_BITS - math.frexp(min(below, above))[1], 52))

    payoff = _PAYOFFS[draws.index(4 if case == "strike outside the corridor" else len(_PAYOFFS))]
    amount = 1.0 if payoff in (Payoff.CASH, Payoff.CASH_CALL) else spot * deviation
    return {
        "case": case,
        "payoff": payoff,
        "knock": _KNOCKS[draws.index(len(_KNOCKS))],
        "spot": spot,
        "strike": level(strike),
        "lower": level(-below),
        "upper": level(above),
        "expiry": expiry,
        "rate": rate,
        "dividend": dividend,
        "vol": vol,
        "cash": 1.0,
        "rebate": 0.0 if draws.index(3) else _short(amount * draws.even(0.05, 0.5)),
        "rebate_at": ("hit", "expiry")[draws.index(2)],
    }

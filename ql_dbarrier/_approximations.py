"""The two textbook approximations. The error of each is measured against the exact value."""

import math
from dataclasses import replace

from ._exact import series_greeks, series_value
from ._results import GREEK_NAMES, Greeks, numbers_in
from ._terms import Terms
from ._words import UNTOUCHED, Knock, Payoff, complaint

BARRIER_SHIFT = 0.5826  # -zeta(1/2) / sqrt(2 pi), rounded as it is quoted

Portfolio = list[tuple[float, Terms]]


def shifted(terms: Terms, interval: float) -> tuple[Terms, float]:
    """The trade whose continuous barriers stand in for checks `interval` years apart, and their shift per vol."""
    per_vol = BARRIER_SHIFT * math.sqrt(interval)
    factor = math.exp(min(per_vol * terms.vol, 700.0))
    return terms._replace(lower=terms.lower / factor, upper=terms.upper * factor), per_vol


def haug_knock_ins(terms: Terms) -> Portfolio:
    """Haug's ten single-barrier knock-ins: (15.2.3) and (15.2.4), corrected."""
    opposite = Payoff.PUT if terms.payoff == Payoff.CALL else Payoff.CALL
    legs: Portfolio = []
    for first, second in ((terms.lower, terms.upper), (terms.upper, terms.lower)):
        # Each further touch reflects the strike in the last barrier, and moves that barrier out by one width.
        weight, strike, barrier, payoff = 1.0, terms.strike, first, terms.payoff
        for _ in range(5):
            lower, upper = (barrier, math.inf) if first < second else (0.0, barrier)
            legs.append(
                (weight, terms._replace(strike=strike, lower=lower, upper=upper, payoff=payoff, knock=Knock.IN))
            )
            weight, strike = -weight * strike / barrier, barrier / strike * barrier
            barrier, payoff = barrier * (first / second), opposite if payoff == terms.payoff else terms.payoff
    return legs


def _check_haug(terms: Terms) -> None:
    conditions = [
        ("payoff", "call or put", terms.payoff in (Payoff.CALL, Payoff.PUT), str(Payoff(terms.payoff))),
        ("knock", "in or out", terms.knock in (Knock.IN, Knock.OUT), str(Knock(terms.knock))),
        ("power", "1", terms.power == 1, terms.power),
        ("strike", "above zero", terms.strike > 0, terms.strike),
        ("lower", "above zero", terms.lower > 0, terms.lower),
        ("upper", "finite", terms.upper < math.inf, terms.upper),
    ]
    for name in ("rebate", "rebate_lower", "rebate_upper", "lower_growth", "upper_growth"):
        conditions.append((name, "zero", getattr(terms, name) == 0, getattr(terms, name)))
    for keyword, requirement, holds, value in conditions:
        if not holds:
            raise ValueError(complaint(keyword, f"must be {requirement} for method 'haug'", value))


def _haug_portfolio(terms: Terms) -> Portfolio:
    _check_haug(terms)
    if terms.touched != UNTOUCHED or not terms.lower < terms.spot < terms.upper:
        return [(1.0, terms)]
    vanilla = [(1.0, terms._replace(lower=0.0, upper=math.inf, knock=Knock.OUT))]
    knock_ins = haug_knock_ins(terms)
    if _value(knock_ins) >= _value(vanilla):
        return vanilla if terms.knock == Knock.IN else []
    return knock_ins if terms.knock == Knock.IN else vanilla + [(-weight, leg) for weight, leg in knock_ins]


def _value(portfolio: Portfolio) -> float:
    return math.fsum(weight * series_value(leg) for weight, leg in portfolio)


def haug_value(terms: Terms) -> float:
    return _value(_haug_portfolio(terms))


def haug_greeks(terms: Terms) -> Greeks[float]:
    legs = [(weight, numbers_in(series_greeks(leg))) for weight, leg in _haug_portfolio(terms)]
    exact = series_greeks(terms)
    totals = (math.fsum(weight * greeks[i] for weight, greeks in legs) for i in range(len(GREEK_NAMES)))
    return measured_against(exact, Greeks(*totals))


def measured_against(exact: Greeks[float], approximate: Greeks[float]) -> Greeks[float]:
    return replace(approximate, error=abs(approximate.value - exact.value) + exact.error)

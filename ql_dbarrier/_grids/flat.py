"""Monitoring dates and windows on a flat market."""

from .._monitoring import parse_monitoring
from .._results import Greeks
from .._terms import Terms
from .market import Curves
from .quadrature import Quadrature
from .schedule import Schedule, make_schedule

Window = tuple[float, float] | None


def flat_value(terms: Terms, monitoring: object, window: Window) -> float:
    """The value of one checked trade. `monitoring` is as the user gave it, and `window` is in years from today."""
    schedule = make_schedule(terms.expiry, parse_monitoring(monitoring), window)
    if terms.expiry == 0:
        return _at_expiry(terms, schedule).value
    return Quadrature(terms, Curves.flat(terms), schedule).value()


def flat_greeks(terms: Terms, monitoring: object, window: Window) -> Greeks[float]:
    """The same with the Greeks. Theta holds the checks and the window still in the calendar."""
    schedule = make_schedule(terms.expiry, parse_monitoring(monitoring), window)
    if terms.expiry == 0:
        return _at_expiry(terms, schedule)
    return Quadrature(terms, Curves.flat(terms), schedule).greeks()


def _at_expiry(terms: Terms, schedule: Schedule) -> Greeks[float]:
    """The last check is now, so it makes no difference how often the barriers were looked at."""
    from .._single import greeks_of  # it imports this package

    if not schedule.is_live_now:
        terms = terms._replace(lower=min(terms.lower, terms.spot / 2), upper=max(terms.upper, 2 * terms.spot))
    return greeks_of(terms)

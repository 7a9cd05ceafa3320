"""One trade, by whichever route its method and monitoring call for."""

from collections.abc import Mapping, Sequence
from typing import Any

from . import _approximations
from ._exact import series_greeks, series_value
from ._monitoring import check_interval, parse_monitoring
from ._results import Greeks
from ._terms import Terms, check, parse_terms
from ._words import METHODS, Method, complaint

SERIES_METHODS = frozenset((Method.AUTO, Method.IMAGES, Method.RESIDUES))


def value_of(terms: Sequence[float], method: Method = Method.AUTO, monitoring: Any = None, window: Any = None) -> float:
    if monitoring is None and window is None and method in SERIES_METHODS:
        return series_value(terms, method)
    return _routed(Terms._make(terms), method, monitoring, window, with_greeks=False)


def greeks_of(
    terms: Sequence[float], method: Method = Method.AUTO, monitoring: Any = None, window: Any = None
) -> Greeks[float]:
    return _routed(Terms._make(terms), method, monitoring, window, with_greeks=True)


def parse_trade(keywords: Mapping[str, Any]) -> tuple[Terms, Method, Any, Any]:
    """The arguments of `value_of` and `greeks_of`, from the scalar keywords of `price`."""
    terms = dict(keywords)
    route = METHODS.parse(terms.pop("method", Method.AUTO)), terms.pop("monitoring", None), terms.pop("window", None)
    return parse_terms(terms), *route


def _routed(terms: Terms, method: Method, monitoring: Any, window: Any, with_greeks: bool) -> Any:
    check(terms)
    checks = parse_monitoring(monitoring)
    if window is not None and method != Method.AUTO:
        raise ValueError(complaint("method", "must be 'auto' with a window", str(method)))
    if method == Method.SHIFT:
        if checks is None:
            raise ValueError(complaint("monitoring", "must be discrete for method 'shift'", monitoring))
        moved, per_vol = _approximations.shifted(terms, check_interval(checks, terms.expiry))
        if not with_greeks:
            return series_value(moved)
        approximate = series_greeks(moved, shift_per_vol=per_vol)
        return _approximations.measured_against(greeks_of(terms, monitoring=monitoring), approximate)
    if checks is not None or window is not None:
        if method != Method.AUTO:
            raise ValueError(complaint("method", "must be 'auto' or 'shift' with discrete monitoring", str(method)))
        from . import _grids  # not before it is needed, to keep start-up short

        return (_grids.flat_greeks if with_greeks else _grids.flat_value)(terms, monitoring, window)
    if method == Method.HAUG:
        return (_approximations.haug_greeks if with_greeks else _approximations.haug_value)(terms)
    return (series_greeks if with_greeks else series_value)(terms, method)

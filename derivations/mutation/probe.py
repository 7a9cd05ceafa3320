"""Decides whether a slip changes a value, with no claim and no expected value: it compares the code with itself.

Its trades are random, and are none of the claims'. A change is one beyond the accuracy that the manual promises.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from random import Random
from typing import Any, NamedTuple

import numpy as np

import ql_dbarrier as dbl
from ql_dbarrier import Method
from ql_dbarrier._results import GREEK_NAMES

from ..code.batches import run
from ..code.draws import beyond_the_series, draws, scale
from ..code.loader import other
from ..code.trades import Trade
from ..public.tools import columns, on_today, option_of, process_of

_SEED, _DIGITS, _DATED_DIGITS = 2, 20, 6
_BARE = ("spot", "strike", "lower", "upper", "expiry", "rate", "dividend", "vol")
_PER_SPOT = np.array([0, 1, 2, 0, 0, 0, 0, 1, 0])  # the power of spot in the unit of each Greek


class Probe(NamedTuple):
    results: Callable[[], Any]  # NaN stands for a refusal
    allowed: Callable[[Any], Any]  # the change in each of them


def _scales(trades: list[Trade], results: Any) -> Any:
    return np.array([[scale(trade, row[0])] for trade, row in zip(trades, results, strict=True)])


def _values(trades: list[Trade], method: Method = Method.AUTO) -> Probe:
    is_plain = [t["payoff"] in ("call", "put") and t["knock"] in ("in", "out") and "power" not in t for t in trades]

    def allowed(values: Any) -> Any:
        scales = _scales(trades, values)
        is_relative = np.array(is_plain)[:, None] & (values > 1e-30 * scales)
        return np.minimum(1e-12 * scales, np.where(is_relative, 1e-8 * values, np.inf))

    return Probe(partial(run, "value", trades, method), allowed)


def _greeks(trades: list[Trade]) -> Probe:
    spots = np.array([[trade["spot"]] for trade in trades])
    return Probe(
        lambda: run("greeks", trades)[:, :-1],
        lambda rows: 1e-9 * (abs(rows) + _scales(trades, rows) / spots**_PER_SPOT),
    )


def _fast(trades: list[Trade]) -> Iterator[Probe]:
    is_summed = ~np.isnan(run("value", trades, may_integrate=False)[:, 0])
    summed = [trade for trade, holds in zip(trades, is_summed, strict=True) if holds]
    integrated = [trade for trade, holds in zip(trades, is_summed, strict=True) if not holds]
    yield _values(summed[:8])  # It is quick, and most slips show in it.
    yield _values(summed)
    yield _greeks(summed[:150])
    for is_out in (True, False):
        alike = [trade for trade in integrated if (trade["knock"] == "out") == is_out]
        yield _values(alike[:30])
        yield _greeks(alike[:3])
    plain = [{name: trade[name] for name in (*_BARE, "payoff", "knock")} for trade in trades[:300:2]]
    yield Probe(partial(run, "haug_value", plain), lambda values: 1e-11 * _scales(plain, np.nan_to_num(values)))
    ordinary = [trade for trade in trades[:300:2] if trade["knock"] == "out"]
    yield Probe(partial(run, "densities", ordinary), lambda rows: 1e-9 * abs(rows) + 1e-200)


def _by_reference(function: str, trade: Trade, method: str = "auto") -> Probe:
    def results() -> Any:
        result = getattr(other("reference"), function)(**trade, method=method, digits=_DIGITS)
        numbers = [getattr(result, name) or 0 for name in GREEK_NAMES[:-1]] if function == "greeks" else result
        return np.array(numbers, dtype=object).reshape(-1)

    return Probe(results, lambda numbers: abs(numbers) * 2 * 10.0**-_DIGITS)


def _on_dates(trade: Trade) -> Probe:
    """Its digits are counted from 1e-10 of the trade's amounts, if the value is less."""
    return Probe(
        lambda: np.array([other("reference").price(**trade, digits=_DATED_DIGITS)], dtype=object),
        lambda value: (abs(value) + 1e-10 * scale(trade, 0)) * 2 * 10.0**-_DATED_DIGITS,
    )


def _reference(trades: list[Trade]) -> Iterator[Probe]:
    for at, trade in enumerate(trades):
        yield _by_reference("enclose" if at % 7 == 3 else "price", trade)
        if at % 6 == 0:
            yield _by_reference("price", trade, ("images", "residues", "laplace")[at // 6 % 3])
        if at % 50 == 0:
            yield _by_reference("greeks", trade)


def probes(count: int = 1000) -> Iterator[Probe]:
    trades = draws(count, _SEED)
    yield from _fast(trades)
    yield from _reference(trades[: count // 2])
    for trade in beyond_the_series(count // 20, _SEED):
        yield _by_reference("price", trade) if "model" in trade else _on_dates(trade)
    for trade in beyond_the_series(count // 50, _SEED)[::4]:
        yield _by_reference("greeks", trade)
    ordinary = {name: trades[0][name] for name in _BARE}
    for name in ("dnt", "dot put", "dko", "digital dki put", "call kiko", "binary koki c"):
        yield _by_reference("price", ordinary | {"knock": name})
    for word, years in (("hourly", 3e-4), ("daily", 0.007), ("weekly", 0.05), ("monthly", 0.2)):
        yield _on_dates(ordinary | {"monitoring": word, "expiry": years, "lower": 0.999 * ordinary["spot"]})


def _installed(compute: Callable[..., Any], trades: list[Trade], share: float = 1e-10) -> Probe:
    """A refusal counts as NaN, one trade at a time."""

    def row(trade: Trade) -> Any:
        try:
            result = compute(**trade)
        except ValueError:
            return np.full(len(GREEK_NAMES) - 1, np.nan)
        numbers = [getattr(result, name) for name in GREEK_NAMES[:-1]] if isinstance(result, dbl.Greeks) else [result]
        return np.resize([np.ravel(each)[0] for each in numbers], len(GREEK_NAMES) - 1).astype(float)

    spots = np.array([[trade["spot"]] for trade in trades])
    return Probe(
        lambda: np.array([row(trade) for trade in trades]),
        lambda rows: share * (abs(rows) + _scales(trades, np.nan_to_num(rows)) / spots**_PER_SPOT),
    )


def _in_an_array(function: Callable[..., Any], as_columns: bool) -> Callable[..., Any]:
    def compute(method: str = "auto", **trade: Any) -> Any:
        arrayed = columns([trade] * 2) if as_columns else trade | {"spot": [trade["spot"]] * 2}
        return function(**arrayed, method=method)

    return compute


def _on_the_reference_engine(**trade: Any) -> float:
    with on_today():
        return option_of(trade, dbl.ReferenceEngine(process_of(trade), digits=12)).NPV()


def public_probes(count: int = 1000) -> Iterator[tuple[str, Probe]]:
    """Calls of the installed package, each with the module of claims that should notice a change in it."""
    random, ordinary = Random(_SEED), draws(count // 20, _SEED)[::2]
    frequencies = ("hourly", "daily", "weekly", "monthly", "continuous", 1, 7, "3")
    bare: list[Trade] = [
        {name: trade[name] for name in _BARE} | {"knock": random.choice(("in", "out"))} for trade in ordinary
    ]
    shifted = [trade | {"method": "shift", "monitoring": random.choice(frequencies)} for trade in ordinary]
    lone = [trade | {random.choice(("rebate_lower", "upper_growth")): 0.02} for trade in bare]
    trades = [*ordinary, *bare, *lone, *shifted, *(trade | {"method": "haug"} for trade in bare)]
    for function in (dbl.price, dbl.greeks):
        for compute in (function, _in_an_array(function, False), _in_an_array(function, True)):
            yield "public.series", _installed(compute, trades, 1e-9)

    stems = ("dnt", "dot", "dko", "dki", "kiko", "koki", "double touch", "knock-in")
    names = map("".join, product(("", "digital ", "call "), stems, ("", " put", " c")))
    named = [random.choice(bare) | {"knock": name} for name in names]
    named += [trade | {"payoff": trade["knock"], "knock": random.choice(("in", "out"))} for trade in named]
    named += [trade | {"payoff": random.choice(("call", "put", "cash"))} for trade in named[::2]]
    timed = [trade | {"expiry": trade["expiry"] / 20, "monitoring": random.choice(frequencies)} for trade in bare]
    yield from (("public.words", _installed(dbl.price, each)) for each in (named, timed))

    for trade in ordinary[:12]:
        dated = {"expiry": random.randint(5, 40) / 365, "monitoring": random.choice((None, 2, "monthly"))}
        yield "public.engines", _installed(_on_the_reference_engine, [trade | dated])

    for trade in beyond_the_series(count // 5, _SEED)[::4]:
        at_hit = trade | {"rebate_at": random.choice(("hit", "expiry"))}
        yield "public.heston", _installed(dbl.price, [at_hit, trade | {"lower": 0, "upper": np.inf}])

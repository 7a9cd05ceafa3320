"""The reference's walk over dates gives the values of the backward induction."""

import math
from operator import mul
from random import Random

import mpmath

from .. import dates, greeks, prices
from ..checker import Checks, agree, at_most, checked, holds
from .contracts import derived, same
from .loader import other
from .methods import refuses
from .trades import BASE, CURVES, REBATES, Trade

_DIGITS = 8
_FULL = BASE | REBATES | {"lower": 88, "upper": 115}
_PLAIN = BASE | {"lower": 88, "upper": 115}
_LIVE = {"out_after_in": True}
_UP, _DOWN = {"knock": "up_in_up_out", "lower": 106}, {"knock": "down_in_down_out", "upper": 95}
_STEP, _DROP = {"barrier_steps": ((0.25, 92, 122),)}, {"cash_dividends": ((0.25, 4),)}
_NO_BARRIER = {"lower": 0, "upper": math.inf}
UNEVEN = (0.125, 0.2, 0.45)  # times of checks

DATED: list[Trade] = [
    *({**_FULL, "monitoring": 3, "knock": knock} for knock in ("out", "in", "kiko")),
    {**_FULL, **_LIVE, **CURVES, "monitoring": 2, "knock": "koki", "payoff": "put", "rebate_at": "expiry"},
    {**_FULL, **_UP, "monitoring": 2},
    {**_FULL, **_DOWN, **_DROP, "monitoring": 2, "payoff": "gap_put", "cash": 99},
    {**_FULL, **_STEP, "monitoring": 4, "window": (0.2, 0.4), "payoff": "bull"},
    {**_PLAIN, "monitoring": 8, "spot": 87, "power": 2, "strike": 9500},
    {**_FULL, **_LIVE, "monitoring": 2, "knock": "kiko", "touched": "lower"},
    {**_FULL, "window": (0, 0.25)},
    {**_PLAIN, **CURVES, "window": (0.125, 0.375), "knock": "in", "rebate": 2},
    {**_PLAIN, **_STEP, "knock": "kiko", "payoff": "put"},
    {**_PLAIN, **CURVES, "window": (0, 0.375), "knock": "koki", "rebate_lower": 3},
    {**_PLAIN, "window": (-1, -0.5), "cash_dividends": ((0.25, 4),)},
    {**_PLAIN, **_LIVE, **_DROP, "knock": "koki", "payoff": "asset"},
    {**_PLAIN, **_STEP, **_DROP, "dividend": -0.4},
    {**_PLAIN, **_UP, "barrier_steps": ((0.25, 109, 125),)},
    {**_PLAIN, "barrier_steps": ((0.125, 0, math.inf), (0.375, 0, 120)), "payoff": "cash_put"},
    {**_PLAIN, **_LIVE, "window": (0.25, 0.5), "knock": "kiko", "rebate_upper": 5, "rebate_at": "expiry"},
    {**_FULL, "cash_dividends": ((0.5, 3),), "rate": -0.04, "dividend": -0.07},
    {**_PLAIN, **_NO_BARRIER, "cash_dividends": ((0.25, 90),), "payoff": "put", "strike": 30},
    {**_PLAIN, **_LIVE, **_STEP, "knock": "koki", "touched": "upper", "rebate_lower": 3},
    {**_PLAIN, "monitoring": 2, "lower_growth": 0.5, "upper_growth": -0.3, "rebate_lower": 3, "rebate_upper": 3},
    {**_PLAIN, **_STEP, "knock": "kiko", "rebate_upper": 5, "vol": 0.12},
    {**_FULL, **_STEP, "monitoring": 1, "payoff": "cash"},
    {**_FULL, **_DROP, "monitoring": 4, "knock": "in", "touched": "lower"},
    {**_FULL, "monitoring": 1, "cash_dividends": ((0.25, 1000),)},
]


@checked("It prices checks, windows, steps and dividends, for each knock type and rebate.", f"at {_DIGITS} digits")
def values() -> Checks:
    for trade in DATED:
        yield agree(other("reference").price(**trade, digits=_DIGITS + 1), dates.value(**trade), _DIGITS).about(trade)
    listed = other("reference").price(**_FULL, monitoring_dates=UNEVEN, digits=_DIGITS + 1)
    yield agree(listed, dates.value(**_FULL, monitoring=UNEVEN), _DIGITS)


@checked("Its products of matrices and vectors of long integers are exact.", "on examples")
def long_products() -> Checks:
    code, random = other("reference._dates.matrices"), Random(0)
    for bits in (10, 70, 300):
        tables = [[[random.getrandbits(bits + shift) for _ in range(4)] for _ in range(3)] for shift in (0, 40)]
        vectors = [[random.getrandbits(bits + shift) for _ in range(4)] for shift in (20, 0)]
        pairs = list(zip(tables, vectors, strict=True))
        packed = [(code.Matrix([(0, row) for row in table], 4), code.Vector(vector)) for table, vector in pairs]
        expected = [sum(sum(map(mul, table[row], vector)) for table, vector in pairs) for row in range(3)]
        yield holds(code.sum_of_products(packed, 3) == expected)


@checked("Dates that change nothing leave the derived value.", "at 30 digits")
def idle_dates() -> Checks:
    for trade, idle in (
        (_PLAIN | {"knock": "kiko"}, {"barrier_steps": [(0.25, 88, 115)]}),
        (_PLAIN | {"lower": 0, "upper": 1e4, "expiry": 0.125}, {"monitoring": "monthly"}),
    ):
        yield agree(other("reference").price(**trade, **idle, digits=31), derived(trade), 30).about(trade)


@checked("Its Greeks are the derivatives of those values, live, knocked in or knocked out.", "at 4 digits")
def idle_greeks() -> Checks:
    code, idle = other("reference"), {"cash_dividends": [(0, 4)], "barrier_steps": [(0.25, 88, 115)], "spot": 104}
    for kind in ({**_LIVE, "knock": "kiko", "touched": "lower"}, {"touched": "upper", "rebate_upper": 5}):
        trade = _PLAIN | {"rebate_at": "expiry"} | kind
        result, expected = code.greeks(**trade | idle, digits=5), greeks.by_differences(**trade)
        for name, wanted in expected.items():
            yield same(getattr(result, name), mpmath.chop(wanted, 1e-30), 4).about(f"the {name} of {trade}")
    checked_once = _PLAIN | _DROP | {"monitoring": 1}
    delta = (dates.value(**checked_once | {"spot": 100.01}) - dates.value(**checked_once | {"spot": 99.99})) / 0.02
    yield agree(code.greeks(**checked_once, digits=5).delta, delta, 4)
    yield at_most(abs(code.greeks(**_FULL | idle, touched="upper", digits=3).theta), 0)
    yield holds(refuses(code.greeks, **_PLAIN | idle | {"vol": 0}))


@checked("With no volatility, or once it is settled, a trade follows its one path.", "at 14 digits")
def known_paths() -> Checks:
    price, idle = other("reference").price, {"barrier_steps": [(0.25, 88, 115)], "digits": 16}
    kinds: list[Trade] = [{}, {"knock": "in"}, {"knock": "kiko", **_LIVE}, {"knock": "koki", "rebate_at": "expiry"}]
    paths: list[Trade] = [{"vol": 0, "dividend": dividend} for dividend in (0.02, 0.5, -0.9)]
    paths += [{"vol": 0, "spot": 88, "payoff": "put"}, {"vol": 0, "touched": "upper"}, {"vol": 0, "touched": "lower"}]
    paths += [{"vol": 0, "payoff": "put"}, {"vol": 0, "strike": 105}]
    for trade in (_FULL | kind | path for kind in kinds for path in paths):
        yield same(price(**trade, **idle), derived(trade), 14).about(trade)
    still, rate = _FULL | {"vol": 0, "payoff": "put", "strike": 110}, mpmath.mpf(_FULL["rate"])
    forward = 100 * mpmath.exp((rate - _FULL["dividend"]) / 4)
    for dated, later in (
        ({"cash_dividends": [(0.25, 4)]}, prices.value(**still | {"spot": forward - 4, "expiry": 0.25})),
        ({"cash_dividends": [(0.25, 20)]}, 3),
        ({"cash_dividends": [(0.25, 200)], "lower": 0}, 110 * mpmath.exp(-rate / 4)),
        ({"cash_dividends": [(0.25, 12)], "dividend": 0.05}, 3),
        ({"monitoring": 2, "dividend": -0.9}, 5),
        ({"barrier_steps": [(0.25, 80, 95)]}, 5),
        ({"window": (0.25, 0.5), "lower_growth": 0.6}, 3),
        ({"window": (0, 0.4), "upper": 100 * math.exp(0.25), "upper_growth": -0.97, "lower_growth": 0.4}, 5),
    ):
        yield agree(price(**still | dated, digits=16), later * mpmath.exp(-rate / 4), 14).about(dated)
    monthly = _PLAIN | {"vol": 0, "dividend": -0.9, "rebate_upper": 5, "monitoring": "monthly", "expiry": 0.45}
    yield agree(price(**monthly, digits=16), 5 * mpmath.exp(-rate * (mpmath.mpf(0.45) - 0.25)), 14)
    lapsed = _FULL | _DOWN | {"barrier_steps": [(0, 76, math.inf)]}
    no_touch = _PLAIN | {"lower": 76, "upper": math.inf, "payoff": "cash", "cash": 2, "rebate_lower": 3}
    yield agree(price(**lapsed, digits=16), derived(no_touch), 14)
    yield at_most(abs(price(**_PLAIN | {"strike": 120}, monitoring=2, digits=5)), 0)


@checked("It refuses what it cannot price or prove.", "on examples")
def refusals() -> Checks:
    code, meeting = other("reference"), {"lower_growth": 0.7, "upper_growth": -0.5, "knock": "kiko"}
    yield holds(refuses(code.enclose, **BASE, monitoring=2))
    for terms in (
        {"monitoring": 2, "method": "images"},
        {"monitoring": 10**6},
        {"window": (1, 2)},
        {"window": (0, 0.45), **meeting},
        {"cash_dividends": [(0.25, 1000)], "payoff": "bear", "lower": 0},
    ):
        yield holds(refuses(code.price, **BASE | terms, digits=3)).about(terms)

"""Seeded trades with dates and windows, and the two pricers that they are put to."""

import math

import numpy as np

from ql_dbarrier._grids.flat import Compiled
from ql_dbarrier._grids.quadrature import Quadrature
from ql_dbarrier._results import GREEK_NAMES
from ql_dbarrier._terms import parse_trade
from tests import trades

MARKETS = {"desk": trades.desk, "stress": trades.stress, "knife edges": trades.knife_edges}
TIMELINES = ("checks", "window", "both")
TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 1, "rate": 0.05, "dividend": 0.02, "vol": 0.2}


def _checks(rng, trade, most):
    """Named frequencies leave a short first period, down to a fraction of a second."""
    per_year = {"monthly": 12, "weekly": 52, "daily": 365, "hourly": 8760}
    name = str(rng.choice(list(per_year)))
    if rng.random() < 0.4 or trade["expiry"] * per_year[name] > most:
        return {"monitoring": int(most ** rng.random() + 0.5)}
    whole = math.floor(trade["expiry"] * per_year[name])
    stub = {"expiry": (whole + 10 ** rng.uniform(-7, 0)) / per_year[name]} if rng.random() < 0.3 else {}
    return {"monitoring": name, **stub}


def _window(rng, expiry):
    """Its ends crowd today, expiry and each other."""
    start, end = sorted(rng.random(2))
    gap = 10 ** rng.uniform(-6, -1)
    start = rng.choice([start, -0.5, 0.0, gap * end, (1 - gap) * end], p=[0.55, 0.05, 0.1, 0.15, 0.15])
    end = rng.choice([end, 1.5, 1.0, 1 - gap * (1 - end)], p=[0.65, 0.05, 0.15, 0.15])
    return {"window": (float(start * expiry), float(end * expiry))}


def _moved_spot(rng, trade):
    """On a barrier, or up to three deviations beyond it."""
    beyond = rng.choice([0.0, 3 * rng.random()]) * min(trade["vol"] * math.sqrt(trade["expiry"]), 1.0)
    return float(rng.choice([trade["lower"] * math.exp(-beyond), trade["upper"] * math.exp(beyond)]))


def draws(market, timeline, count, seed=0, most_checks=400):
    """Every payoff, knock type and rebate."""
    rng = np.random.default_rng([seed, 4])
    rows = trades.rows(trades.with_any_contract(MARKETS[market](count, seed), seed))
    for trade in rows:
        if timeline != "window":
            trade |= _checks(rng, trade, most_checks)
        if timeline != "checks":
            trade |= _window(rng, trade["expiry"])
        if rng.random() < 0.15:
            trade["spot"] = _moved_spot(rng, trade)
        if rng.random() < 0.15 and trade["payoff"] not in ("bull", "bear"):
            power = float(rng.choice([-2, -1, 0, 0.5, 2, 3]))
            trade |= {"power": power, "strike": trade["strike"] ** power}
        if rng.random() < 0.15:
            trade |= [{"lower": 0.0}, {"upper": math.inf}][rng.integers(2)]
        elif rng.random() < 0.08:
            trade["touched"] = str(rng.choice(["lower", "upper"]))
        if rng.random() < 0.2:
            trade["upper_growth"] = trade["lower_growth"]
    return rows


def general(trade):
    """The quadrature on panels, which shares no numerical code with the compiled path."""
    contract, market = parse_trade(trade)
    return Quadrature(contract, market.as_curves())


def compiled(trade):
    """The kernel's own Greeks: NaN where it would hand the trade on."""
    return Compiled(*parse_trade(trade)).greeks()


def gaps(trade, got, expected):
    """Each Greek's error, as a share of its size plus its unit. For one trade or for columns."""
    scale, shares = trades.scale(trade, np.asarray(expected.value, float)), {}
    for name in GREEK_NAMES[1:-1]:
        unit = scale / trade["spot"] ** {"delta": 1, "vanna": 1, "gamma": 2}.get(name, 0)
        exact = np.asarray(getattr(expected, name), float)
        shares[name] = abs(getattr(got, name) - exact) / (abs(exact) + unit)
    return shares

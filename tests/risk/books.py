"""A made-up FX market, and seeded books and scenarios on it."""

import numpy as np

import ql_dbarrier as dbl

QUOTES = {
    "tenor": ["ON", "1W", "2W", "1M", "2M", "3M", "6M", "9M", "1Y"],
    "rate": [0.04] * 9,
    "dividend": [0.02] * 9,
    "atm": [0.085, 0.081, 0.08, 0.079, 0.079, 0.08, 0.081, 0.082, 0.083],
    "rr25": [-0.003, -0.004, -0.005, -0.007, -0.009, -0.01, -0.012, -0.013, -0.014],
    "bf25": [0.0012, 0.0013, 0.0014, 0.0016, 0.0018, 0.002, 0.0023, 0.0026, 0.0028],
    "rr10": [-0.0055, -0.0075, -0.0095, -0.013, -0.017, -0.019, -0.023, -0.025, -0.027],
    "bf10": [0.004, 0.0045, 0.005, 0.0057, 0.0064, 0.0072, 0.0085, 0.0096, 0.0105],
}
KINDS = [  # payoff, knock, and whether it has each barrier
    ("cash", "out", True, True),
    ("call", "out", False, True),
    ("put", "out", True, True),
    ("put", "in", True, False),
    ("cash", "in", False, True),
    ("call", "out", True, False),
    ("call", "kiko", True, True),
    ("none", "out", True, False),
]


def market(mixing=0.6, **changed):
    quotes = {name: column for name, column in (QUOTES | changed).items() if column is not None}
    return dbl.FxMarket("EURUSD", "2027-01-12", 1.08, quotes, mixing=mixing)


def book(fx, count, seed=0):
    """Expiries from a week to a year, with barriers from 0.3 to 2.2 deviations away."""
    random = np.random.default_rng(seed)
    payoff, knock, has_lower, has_upper = zip(*(KINDS[at % len(KINDS)] for at in range(count)), strict=True)
    expiry = np.round(np.exp(random.uniform(np.log(7), np.log(360), count))) / 365
    down, up = 0.08 * np.sqrt(expiry) * random.uniform(0.3, 2.2, (2, count))
    return {
        "payoff": np.array(payoff),
        "knock": np.array(knock),
        "expiry": expiry,
        "strike": fx.spot * np.exp(random.uniform(-0.4 * down, 0.4 * up)),
        "lower": np.where(has_lower, fx.spot * np.exp(-down), 0.0),
        "upper": np.where(has_upper, fx.spot * np.exp(up), np.inf),
        "rebate": 1.0 * (np.array(payoff) == "none"),
    }


def amounts_paid(fx, terms):
    """For a call or a put, its payoff two deviations out."""
    return np.where(np.isin(terms["payoff"], ["cash", "none"]), 1.0, fx.spot * 2 * 0.08 * np.sqrt(terms["expiry"]))


def daily_scenarios(fx, count, seed=0):
    """Spot moves by 0.6% and the one-month volatility by 0.4 points, as standard deviations."""
    random, scenarios = np.random.default_rng(seed), []
    for spot, level, skew, wings, rate in random.standard_normal((count, 5)):
        changes = {"spot": fx.spot * 0.006 * spot}
        for tenor in fx.tenors:
            weight = min((fx.years("1M") / fx.years(tenor)) ** 0.3, 1.5)
            moves = {"atm": 4e-3 * level, "rr25": 5e-4 * skew, "rr10": 9e-4 * skew, "bf25": 1e-4 * wings}
            changes |= {(tenor, name): weight * move for name, move in (moves | {"bf10": 3e-4 * wings}).items()}
            changes[tenor, "rate"] = 3e-4 * rate
        scenarios.append(changes)
    return scenarios

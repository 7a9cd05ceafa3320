"""What the reference's tests share."""

import math

import mpmath

from tests.trades import desk, rows, stress, with_any_contract

mp = mpmath.MPContext()  # The tests' own, so that the global precision stays at its default.
mp.dps = 600

TRADE = {"spot": 100, "strike": 100, "lower": 80, "upper": 120, "expiry": 0.5, "rate": 0.05, "dividend": 0.02}
TRADE["vol"] = 0.2
NO_BARRIERS = {"lower": 0, "upper": math.inf}
NO_REBATES = {"rebate": 0, "rebate_lower": 0, "rebate_upper": 0}


def desk_trades(count, seed, curved=0.3):
    return rows(with_any_contract(desk(count, seed), seed, curved))


def stress_trades(count, seed, curved=0.3):
    return rows(with_any_contract(stress(count, seed), seed, curved))


def total(*values):
    return mp.fsum(values)


def agree(first, second, digits):
    """Whether two numbers have this many significant digits in common. Zero agrees only with zero."""
    first, second = mp.mpf(first), mp.mpf(second)
    return abs(first - second) <= abs(second) * mp.mpf(10) ** -digits


def black_scholes(maths, sign, spot, strike, expiry, rate, dividend, vol):
    spot, strike, expiry, rate, dividend, vol = map(maths.mpf, (spot, strike, expiry, rate, dividend, vol))
    forward, deviation = spot * maths.exp((rate - dividend) * expiry), vol * maths.sqrt(expiry)
    d1 = maths.log(forward / strike) / deviation + deviation / 2
    undiscounted = forward * maths.ncdf(sign * d1) - strike * maths.ncdf(sign * (d1 - deviation))
    return sign * maths.exp(-rate * expiry) * undiscounted

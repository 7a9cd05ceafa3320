"""Made-up markets, and the textbook formulas that the tests hold them against."""

import datetime
import math

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq
from scipy.special import ndtr

import ql_dbarrier as dbl

DATE = datetime.date(2027, 3, 9)
MILD = {
    "tenor": ["ON", "1W", "1M", "3M", "6M", "1Y", "2Y"],
    "rate": [0.041, 0.041, 0.0405, 0.04, 0.039, 0.038, 0.037],
    "dividend": [0.02, 0.02, 0.0205, 0.021, 0.0215, 0.022, 0.023],
    "atm": [0.09, 0.076, 0.074, 0.076, 0.078, 0.081, 0.084],
    "rr25": [-0.002, -0.003, -0.0045, -0.006, -0.007, -0.008, -0.0085],
    "bf25": [0.0014, 0.0015, 0.0018, 0.0023, 0.0027, 0.0032, 0.0035],
    "rr10": [-0.0036, -0.0055, -0.008, -0.011, -0.013, -0.015, -0.016],
    "bf10": [0.0045, 0.005, 0.0058, 0.0078, 0.0095, 0.0115, 0.0125],
}
YEN = {
    "tenor": ["1M", "3M", "1Y", "3Y"],
    "rate": 0.008,
    "points": [-45.0, -130.0, -500.0, -1350.0],
    "atm": [0.21, 0.19, 0.16, 0.135],
    "rr25": [-0.08, -0.085, -0.095, -0.096],
    "bf25": [0.0035, 0.003, 0.002, 0.0005],
}
MANAGED = {  # so skewed that only a supple shape meets it
    "tenor": ["1W", "3M", "1Y"],
    "rate": 0.3,
    "dividend": 0.04,
    "atm": [0.08, 0.15, 0.21],
    "rr25": [0.035, 0.077, 0.1],
    "bf25": [0.008, 0.011, 0.0135],
    "rr10": [0.067, 0.15, 0.195],
    "bf10": [0.026, 0.04, 0.048],
}
FLAT = {"tenor": ["1M", "6M", "1Y"], "rate": 0.04, "dividend": 0.015, "atm": 0.1, "rr25": 0.0, "bf25": 0.0}
NO_LAG = {"settlement_days": 0, "calendar": ql.NullCalendar()}


def euro(quotes=MILD, date=DATE, **keywords):
    return dbl.FxMarket("EURUSD", date, 1.1, quotes, **keywords)


def yen(**keywords):
    return dbl.FxMarket("USDJPY", DATE, 150.0, YEN, **keywords)


def managed(**keywords):
    return dbl.FxMarket("USDTRY", DATE, 40.0, MANAGED, **keywords)


def changed(quotes, tenor, **cells):
    table = {
        name: list(np.broadcast_to(np.array(column, object), len(quotes["tenor"]))) for name, column in quotes.items()
    }
    for name, cell in cells.items():
        table[name][table["tenor"].index(tenor)] = cell
    return table


def black(sign, forward, strike, deviation):
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def quotes_of(market, tenor, delta_type, atm_type):
    """What a broker would read off the surface, with QuantLib's deltas."""
    forward, root = market.forward(tenor), math.sqrt(market.years(tenor))
    quotes = market.quotes
    term = (market.delivery_date(tenor) - market.spot_date).days / 365
    domestic = math.exp(-quotes["rate"][quotes["tenor"].index(tenor)] * term)
    discounts = domestic, domestic * forward / market.spot

    def strike(delta, vol):
        kind = ql.Option.Put if delta < 0 else ql.Option.Call
        deltas = ql.BlackDeltaCalculator(kind, delta_type, market.spot, *discounts, vol * root)
        return deltas.strikeFromDelta(delta) if delta else deltas.atmStrike(atm_type)

    def own_vol(delta):
        return brentq(lambda vol: market.vol(tenor, strike(delta, vol)) - vol, 0.02, 2.5 * level, xtol=1e-12)

    def strangle_miss(vol, delta):
        strikes, signs = np.array([strike(-delta, vol), strike(delta, vol)]), np.array([-1, 1])
        on_smile = black(signs, forward, strikes, market.vol(tenor, strikes) * root)
        return (on_smile - black(signs, forward, strikes, vol * root)).sum()

    level = market.vol(tenor, forward)
    read = {"atm": own_vol(0)}
    for n in (25, 10) if "rr10" in quotes else (25,):
        put, call = own_vol(-n / 100), own_vol(n / 100)
        is_broker = market.conventions.butterfly == "broker"
        both = brentq(strangle_miss, 0.5 * level, 2 * level, (n / 100,), 1e-12) if is_broker else (put + call) / 2
        read |= {f"rr{n}": call - put, f"bf{n}": both - read["atm"]}
    return read

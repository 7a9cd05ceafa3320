"""The surface gives back the quotes, allows no arbitrage, and moves smoothly."""

import datetime
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.linalg import solve_banded

import ql_dbarrier as dbl
from tests.fx.markets import DATE, FLAT, MILD, NO_LAG, black, changed, euro, managed, quotes_of, yen

Q = ql.DeltaVolQuote
BP = 1e-4


def assert_gives_back(market, delta_type_of, atm_type=Q.AtmDeltaNeutral):
    for at, tenor in enumerate(market.tenors):
        for name, read in quotes_of(market, tenor, delta_type_of(tenor), atm_type).items():
            assert read == pytest.approx(market.quotes[name][at], abs=0.01 * BP), (tenor, name)


@pytest.mark.slow
@pytest.mark.parametrize("butterfly", ["broker", "smile"])
@pytest.mark.parametrize(("at_the_money", "atm_type"), [("straddle", Q.AtmDeltaNeutral), ("forward", Q.AtmFwd)])
@pytest.mark.parametrize(
    ("delta", "adjusted", "delta_type"),
    [("spot", False, Q.Spot), ("spot", True, Q.PaSpot), ("forward", False, Q.Fwd), ("forward", True, Q.PaFwd)],
)
def test_every_convention(butterfly, at_the_money, atm_type, delta, adjusted, delta_type):
    market = euro(butterfly=butterfly, at_the_money=at_the_money, delta=delta, premium_adjusted=adjusted)
    assert_gives_back(market, lambda _: delta_type, atm_type)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "short", "long"), [(euro, Q.Spot, Q.Fwd), (yen, Q.PaSpot, Q.PaFwd), (managed, Q.PaSpot, None)]
)
def test_usual_conventions(make, short, long):
    assert_gives_back(make(), lambda tenor: long if tenor in ("2Y", "3Y") else short)


def test_clarks_example():
    """Foreign Exchange Option Pricing (2011), whose smile between the quotes is SABR's."""
    quotes = {
        "tenor": ["2022-01-04"],
        "rate": 0.0294,
        "dividend": 0.0346,
        "atm": 0.1825,
        "rr25": -0.006,
        "bf25": 0.0095,
    }
    market = dbl.FxMarket("EURUSD", "2021-01-04", 1.3465, quotes, **NO_LAG)
    strikes = [market.strike("1Y", delta) for delta in (-0.25, "atm", 0.25)]
    assert strikes == pytest.approx([1.2034, 1.3620, 1.5410], abs=1e-4)
    strangle = np.array([1.2050, 1.5449])
    vols = market.vol("1Y", [*strikes, *strangle])
    assert vols == pytest.approx([0.1949, 0.1825, 0.1889, 0.1947, 0.1893], abs=BP)
    cost = market.discount("1Y") * black(np.array([-1, 1]), market.forward("1Y"), strangle, vols[3:]).sum()
    assert cost == pytest.approx(0.078634, abs=2e-5)


def test_flat_quotes_make_a_flat_surface():
    vols = euro(FLAT).vol(np.array([0, 1e-5, 0.003, 0.05, 0.3, 0.99])[:, None], 1.1 * np.exp(np.linspace(-3, 3, 241)))
    assert vols == pytest.approx(0.1, abs=0.02 * BP)


@pytest.mark.slow
@pytest.mark.parametrize("make", [euro, yen, managed])
def test_no_arbitrage_at_any_time_or_strike(make):
    """Gatheral's g is the density over a positive factor, so it can be read where prices underflow."""
    market, y, before = make(), 4e-4 * np.sinh(np.linspace(-9.5, 9.5, 2001)), 0.0
    pillars = market.years(list(market.tenors))
    for years in np.unique([*np.geomspace(1e-5, pillars[-1], 50), *pillars, *(pillars[:-1] + 1e-4)]):
        w = market.vol(years, market.forward(years) * np.exp(y)) ** 2 * years
        slope = np.gradient(w, y)
        g = (1 - y * slope / (2 * w)) ** 2 - slope**2 / 4 * (1 / w + 0.25) + np.gradient(slope, y) / 2
        assert g.min() > 0.01
        assert (w > before).all()
        before = w


@pytest.mark.slow
@pytest.mark.parametrize("make", [euro, yen, managed])
def test_the_local_variance_gives_the_surface(make):
    """By plain Crank-Nicolson on Dupire's equation in the strike, at the tenors and half way between them."""
    market = make()
    local = market.state.surface.local
    strikes = np.exp(0.002 * np.sinh(np.linspace(-8.6, 8.6, 4001)))
    below, above = np.diff(strikes)[:-1], np.diff(strikes)[1:]
    calls = np.maximum(1 - strikes, 0)
    for start, end, row in zip(local.days, local.days[1:], local.log_variances, strict=False):
        weight = np.exp(np.interp(np.log(strikes[1:-1]), local.y, row)) * strikes[1:-1] ** 2 / (below + above)
        bands = np.zeros((3, len(strikes)))
        bands[0, 2:], bands[1, 1:-1], bands[2, :-2] = weight / above, -weight / above - weight / below, weight / below
        for days in ((start, (start + end) / 2), ((start + end) / 2, end)):
            first, last = np.interp(days, local.knots, local.clock)
            for step in np.diff(np.linspace(0, 1, 201) ** 3) * (last - first):
                calls = 2 * solve_banded((1, 1), [[0], [1], [0]] - step / 2 * bands, calls) - calls
            near, years = np.abs(np.log(strikes)) < 0.8 * math.sqrt(last), days[1] / 365
            vols = market.vol(years, market.forward(years) * strikes[near])
            low, high = (black(1, 1.0, strikes[near], (vols + miss) * math.sqrt(years)) for miss in (-BP / 10, BP / 10))
            assert ((low < calls[near]) & (calls[near] < high)).all(), days


@pytest.mark.slow
@pytest.mark.parametrize("key", [("ON", "atm"), ("1M", "rr25"), ("3M", "bf10"), ("3M", "dividend")])
def test_smooth_in_each_quote(key):
    market, strikes = euro(), np.linspace(0.9, 1.3, 9)
    vols = [market.bumped({key: 2e-5 * n}).vol("4M", strikes) for n in range(7)]
    assert np.abs(np.diff(vols, 4, axis=0)).max() < 1e-10


@pytest.mark.parametrize("make", [euro, managed])
def test_bumped_is_the_market_of_the_moved_quotes(make):
    market, strikes = make(), np.exp(np.linspace(-0.3, 0.3, 7))
    quotes = changed(market.quotes, "3M", rr25=market.quotes["rr25"][market.tenors.index("3M")] + 1e-3)
    fresh = dbl.FxMarket(market.pair, DATE, market.spot + 0.01, quotes)
    bumped = market.bumped({"spot": 0.01, ("3M", "rr25"): 1e-3})
    assert bumped.vol("5M", market.spot * strikes) == pytest.approx(fresh.vol("5M", market.spot * strikes), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tenor", "cells", "message"),
    [
        ("6M", {"atm": 0.05}, "6M: the quotes atm allow arbitrage against those of 3M"),
        ("3M", {"bf25": -0.02}, "3M: the quotes atm, rr25, bf25 allow arbitrage: calls are not convex"),
        ("1Y", {"bf10": -0.025}, "1Y: the quotes atm, .*bf10 allow arbitrage"),
        ("6M", {"bf10": 0.06}, "1Y: the quotes atm, rr10, bf10 allow arbitrage against those of 6M"),
    ],
)
@pytest.mark.parametrize("butterfly", ["broker", "smile"])
def test_arbitrage_is_named(tenor, cells, message, butterfly):
    with pytest.raises(ValueError, match=f"EURUSD: {message}"):
        euro(changed(MILD, tenor, **cells), butterfly=butterfly)


def test_a_search_that_fails_is_not_called_arbitrage(monkeypatch):
    for limit in ("_MOST_ROUNDS", "_MOST_SUPPLE_ROUNDS"):
        monkeypatch.setattr(f"ql_dbarrier._fx.slices.{limit}", 1)
    with pytest.raises(ValueError, match=r"ON: no smooth local volatility was found.*not shown to allow arbitrage"):
        euro()


def test_weights_share_out_the_variance_between_tenors():
    event = datetime.date(2027, 3, 18)
    market = euro(FLAT, weekend_weight=0.1, event_weights={"2027-03-18": 4})
    dates = [DATE + datetime.timedelta(day) for day in range((market.expiry_date("1M") - DATE).days + 1)]
    weights = np.array([4 if date == event else 0.1 if date.weekday() > 4 else 1 for date in dates[1:]])
    accrued = np.diff(market.vol(dates, 1.1) ** 2 * market.years(dates))
    assert accrued == pytest.approx(weights / weights.sum() * 0.01 * market.years("1M"), rel=1e-4)


def test_hestons_parameters_are_recovered_from_its_own_smile():
    today, counter, model = ql.Date.from_date(DATE), ql.Actual365Fixed(), dbl.Heston(0.008, 1.8, 0.012, 0.3, -0.35)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, counter))
    process = ql.HestonProcess(curve, curve, ql.QuoteHandle(ql.SimpleQuote(1.0)), *vars(model).values())
    surface = ql.HestonBlackVolSurface(ql.HestonModelHandle(ql.HestonModel(process)))
    rows = []
    for days in (30, 91, 182, 365, 730):
        vols, years = np.full(3, 0.1), days / 365
        for _ in range(15):
            y = np.array([-0.6744897502, 0, 0.6744897502]) * vols * math.sqrt(years) + vols**2 * years / 2
            vols = np.array([surface.blackVol(years, math.exp(each)) for each in y])
        rows.append((f"{days}D", 0.0, 0.0, vols[1], vols[2] - vols[0], (vols[0] + vols[2]) / 2 - vols[1]))
    quotes = dict(zip(("tenor", "rate", "dividend", "atm", "rr25", "bf25"), zip(*rows, strict=True), strict=True))
    market = euro(quotes, butterfly="smile", mixing=0.5, **NO_LAG)
    assert vars(market.model) == pytest.approx(vars(model), rel=0.01)
    assert market.bumped({("91D", "rr25"): 0.002}).model == market.rolled().model == market.model

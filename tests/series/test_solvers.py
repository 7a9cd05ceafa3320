import math

import pytest
from scipy import optimize

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.trades import desk, rows

CALL = {"spot": 100, "strike": 105, "lower": 80, "upper": 130, "expiry": 0.5, "rate": 0.03}


def exact(trade, **changes):
    return float(reference.price(**{**trade, **changes}, digits=18))


def without(trade, *names):
    return {name: value for name, value in trade.items() if name not in names}


def test_a_knock_out_has_two_implied_vols():
    value = exact(CALL, vol=0.1)
    low, high = dbl.implied_vols(value, **CALL)
    assert low == pytest.approx(0.1, rel=1e-11)
    assert high > 0.2
    assert exact(CALL, vol=high) == pytest.approx(value, rel=1e-11)


def test_two_roots_just_under_the_peak_are_both_found_and_none_above_it():
    peak = optimize.minimize_scalar(lambda vol: -exact(CALL, vol=vol), bounds=(0.1, 0.3), options={"xatol": 1e-9})
    low, high = dbl.implied_vols(-peak.fun * (1 - 1e-9), **CALL)
    assert peak.x - 1e-4 < low < peak.x < high < peak.x + 1e-4
    assert dbl.implied_vols(-peak.fun * (1 + 1e-9), **CALL) == []


@pytest.mark.slow
def test_desk_trades_give_their_vol_back():
    solved = 0
    for trade in rows(desk(60, 31)):
        value = exact(trade)
        if value > 1e-20 and abs(exact(trade, vol=trade["vol"] * 1.01) - value) > 1e-6 * value:
            roots = dbl.implied_vols(value, **without(trade, "vol"))
            assert roots == sorted(roots)
            assert min(abs(root / trade["vol"] - 1) for root in roots) < 1e-7
            solved += 1
    assert solved > 45


def test_a_value_that_many_vols_give_is_refused():
    with pytest.raises(ValueError, match="does not determine vol"):
        dbl.implied_vols(3.0, **{**CALL, "spot": 140, "rebate": 3})


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_barrier_is_found(side):
    trade = {**CALL, "vol": 0.25}
    assert dbl.implied_barriers(exact(trade), side=side, **without(trade, side)) == [pytest.approx(trade[side])]


@pytest.mark.parametrize("when", [{"window": (0.25, 0.5)}, {"monitoring": 3}], ids=str)
@pytest.mark.parametrize(("lower", "upper"), [(105, 130), (100, 130), (70, 98)])
def test_a_barrier_that_is_not_live_today_may_be_on_either_side_of_spot(when, lower, upper):
    trade = {**CALL, "vol": 0.25, "strike": 80, "lower": lower, "upper": upper, **when}
    for side in ("lower", "upper"):
        found = dbl.implied_barriers(dbl.price(**trade), side=side, **without(trade, side))
        assert found == [pytest.approx(trade[side])]


def test_the_live_barrier_is_found_while_spot_is_beyond_the_one_that_knocked_in():
    trade = {**CALL, "vol": 0.25, "spot": 78, "knock": "kiko", "out_after_in": True, "touched": "lower"}
    assert dbl.implied_barriers(exact(trade), side="upper", **without(trade, "upper")) == [pytest.approx(130)]


def test_the_keywords_that_cannot_change_a_value_do_not_stop_a_search():
    roots = dbl.implied_vols(exact(CALL, vol=0.1), **CALL, method="residues", threads=1, monitoring="continuous")
    assert roots[0] == pytest.approx(0.1, rel=1e-11)


def test_a_search_that_overflows_says_how_to_avoid_that():
    with pytest.raises(ValueError, match=r"cannot search at vol 4\.\d+, so narrow min_vol and max_vol"):
        dbl.implied_vols(0.15, **{**CALL, "expiry": 30, "knock": "in", "payoff": "bear"})


def test_a_corridor_is_found():
    no_touch = {"spot": 100, "expiry": 0.25, "rate": 0.03, "vol": 0.1, "payoff": "cash"}
    [(lower, upper)] = dbl.implied_corridors(0.2, **no_touch)
    assert lower * upper == pytest.approx(100**2)
    assert exact(no_touch, lower=lower, upper=upper) == pytest.approx(0.2, rel=1e-11)
    assert dbl.implied_corridors(1.5, **no_touch) == []


def test_bad_input():
    with pytest.raises(TypeError, match="vol is what is solved for"):
        dbl.implied_vols(1.0, **CALL, vol=0.2)
    with pytest.raises(ValueError, match="value must be a finite number"):
        dbl.implied_vols(math.nan, **CALL)
    with pytest.raises(ValueError, match="min_vol and max_vol"):
        dbl.implied_vols(1.0, **CALL, min_vol=0)

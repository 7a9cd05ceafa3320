"""The option as a QuantLib lazy object: recalculation, observers, freezing, composites and memory."""

import gc
import sys
import weakref

import pytest
import QuantLib as ql
from pytest import approx

import ql_dbarrier as dbl
from ql_dbarrier._plugin.engines.engine import Engine
from ql_dbarrier._plugin.engines.series import Averaging
from tests.plugin.markets import (
    ACT365,
    EXPIRY,
    IN,
    PUT,
    TODAY,
    FlatMarket,
    Listener,
    composite_of,
    exact,
    make,
    make_plain,
    move_to,
    vanilla,
)

CHANGES = {
    "spot": (lambda m: m.spot.setValue(103.0), {"spot": 103.0}),
    "rate": (lambda m: m.rate.setValue(0.01), {"rate": 0.01}),
    "dividend": (lambda m: m.dividend.setValue(0.06), {"dividend": 0.06}),
    "vol": (lambda m: m.vol.setValue(0.15), {"vol": 0.15}),
    "spot handle": (lambda m: m.spots.linkTo(ql.SimpleQuote(97.0)), {"spot": 97.0}),
    "rate handle": (lambda m: m.rates.linkTo(ql.FlatForward(TODAY, 0.03, ACT365)), {"rate": 0.03}),
    "dividend handle": (lambda m: m.dividends.linkTo(ql.FlatForward(TODAY, 0.0, ACT365)), {"dividend": 0.0}),
    "vol handle": (lambda m: m.vols.linkTo(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.3, ACT365)), {"vol": 0.3}),
    "date": (lambda m: move_to(TODAY + 30), {"expiry": 152 / 365}),
}


class Counting(Averaging):
    """Counts a value as a reading of the market that no Greek asked for."""

    values = all_greeks = 0

    def market(self, *arguments):
        self.values += 1
        return super().market(*arguments)

    def greeks(self, *arguments):
        values, greeks = self.values, super().greeks(*arguments)
        self.values, self.all_greeks = values, self.all_greeks + 1
        return greeks


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_reaches_the_value_the_greeks_a_composite_and_an_observer(market, engine, name):
    change, terms = CHANGES[name]
    option, held = make(engine), make(engine)
    book, listener = composite_of(held), Listener(option)
    assert option.NPV() == book.NPV() == approx(exact(), abs=1e-12)
    delta = option.delta()
    change(market)
    assert listener.take()
    assert option.NPV() == book.NPV() == approx(exact(**terms), abs=1e-12)
    assert option.delta() == make(dbl.AnalyticEngine(market.process)).delta() != delta


def test_nothing_is_calculated_until_it_is_asked_for_or_twice(market):
    counter = Counting("a counter", market.process)
    engine = Engine(counter)
    option = make(engine)
    market.spot.setValue(101.0)
    assert (counter.values, counter.all_greeks) == (0, 0)
    option.NPV(), option.NPV(), composite_of(option).NPV()
    assert (counter.values, counter.all_greeks) == (1, 0)
    option.delta(), option.vega(), option.errorEstimate(), option.greeks()
    assert (counter.values, counter.all_greeks) == (1, 1)
    option.recalculate()
    assert (counter.values, counter.all_greeks) == (2, 1)


def test_a_term_that_comes_back_with_an_earlier_date_is_not_ignored(engine):
    move_to(TODAY + 60)
    option = make(engine, barrier_steps=[(TODAY + 30, 70.0, 130.0)])
    assert option.NPV() == approx(exact(lower=70, upper=130, expiry=122 / 365), abs=1e-12)
    move_to(TODAY)
    with pytest.raises(ValueError, match="AnalyticEngine cannot honour barrier_steps"):
        option.NPV()


@pytest.mark.parametrize("vols", [(0.3, 0.21, 0.21), (0.21, 0.21, 0.3), (0.3, 0.21, 0.3)])
def test_a_smile_that_appears_on_either_side_is_warned_of(market, engine, vols):
    option = make(engine)
    option.NPV()
    dates, matrix = [EXPIRY, EXPIRY + 30], ql.Matrix([[vol, vol] for vol in vols])
    market.vols.linkTo(ql.BlackVarianceSurface(TODAY, ql.NullCalendar(), dates, [80, 100, 120], matrix, ACT365))
    with pytest.warns(UserWarning, match="reads the volatility at one strike"):
        assert option.NPV() == approx(exact(vol=0.21), abs=1e-12)


def test_observers_hear_what_they_would_from_quantlibs_option(market, engine):
    options = make(engine), make_plain(ql.AnalyticDoubleBarrierEngine(market.process))
    listeners = [Listener(option) for option in options]
    for step, spot in enumerate(range(101, 110)):
        if step % 3 == 1:
            for option in options:
                option.NPV()
        market.spot.setValue(spot)
        assert [listener.take() for listener in listeners] == [step % 3 == 1] * 2


def test_making_an_option_leaves_quantlibs_forwarding_default_alone_and_follows_it(market):
    make()
    assert not ql.LazyObject.forwardsAllNotifications()
    ql.LazyObject.alwaysForwardNotifications()
    try:
        option = make(dbl.AnalyticEngine(market.process))
        assert ql.LazyObject.forwardsAllNotifications()
    finally:
        ql.LazyObject.forwardFirstNotificationOnly()
    listener = Listener(option)
    market.spot.setValue(101.0), market.spot.setValue(102.0)
    assert listener.take() == 2


def test_an_observer_that_prices_at_once_sees_the_new_market(market, engine):
    option, seen = make(engine), []
    observer = ql.Observer(lambda: seen.append(option.NPV()))
    observer.registerWith(option)
    option.NPV()
    market.rate.setValue(0.01), market.vol.setValue(0.3)
    observer.unregisterWith(option)
    assert list(dict.fromkeys(seen)) == approx([exact(rate=0.01), exact(rate=0.01, vol=0.3)], abs=1e-12)


def test_one_engine_serves_many_options(market, engine):
    uppers = range(105, 125)
    options = [make(engine, upper=upper) for upper in uppers]
    for spot in (100.0, 102.0):
        market.spot.setValue(spot)
        expected = [exact(spot=spot, upper=upper) for upper in uppers]
        assert [option.NPV() for option in options] == approx(expected, abs=1e-12)


def test_a_frozen_option_keeps_its_value_and_even_greeks_not_yet_asked_for(market, engine):
    option, delta = make(engine), make(engine).delta()
    listener, value = Listener(option), option.NPV()
    option.freeze()
    market.spot.setValue(105.0)
    option.freeze()
    assert (option.NPV(), option.delta(), composite_of(option).NPV()) == (value, delta, value)
    assert listener.take() == 0
    book = composite_of(option)
    book.NPV()
    option.unfreeze()
    assert listener.take() == 1
    assert option.NPV() == book.NPV() == approx(exact(spot=105.0), abs=1e-12)


def test_recalculate_moves_a_frozen_option_once(market, engine):
    option = make(engine)
    book, listener = composite_of(option), Listener(option)
    option.freeze()
    book.NPV()
    market.spot.setValue(105.0)
    option.recalculate()
    assert listener.take()
    market.spot.setValue(110.0)
    assert option.NPV() == book.NPV() == approx(exact(spot=105.0), abs=1e-12)


def test_an_error_is_frozen_with_its_message(market, engine):
    option = make(engine)
    market.spot.setValue(-1.0)
    option.freeze()
    market.spot.setValue(100.0)
    with pytest.raises(ValueError, match=r"spot .* -1"):
        option.NPV()
    option.unfreeze()
    assert option.NPV() == approx(exact(), abs=1e-12)


@pytest.mark.skipif(not hasattr(ql, "ObservableSettings"), reason="this QuantLib cannot hold back notifications")
@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, ql.AnalyticDoubleBarrierEngine])
def test_recalculate_catches_up_with_notifications_that_were_switched_off(market, kind):
    option = make(kind(market.process))
    book = composite_of(option)
    book.NPV()
    ql.ObservableSettings.instance().disableUpdates(False)
    try:
        market.vol.setValue(0.3)
    finally:
        ql.ObservableSettings.instance().enableUpdates()
    option.recalculate()
    assert option.NPV() == book.NPV() == approx(exact(vol=0.3), abs=1e-12)


def test_engines_swap_back_and_forth(market, engine):
    other = FlatMarket(spot=95.0)
    tree = ql.BinomialCRRDoubleBarrierEngine(market.process, 50)
    option = make()
    book = composite_of(option)
    for chosen, expected in 2 * [
        (engine, exact()),
        (tree, make_plain(tree).NPV()),
        (dbl.PelsserEngine(other.process), exact(spot=95.0)),
    ]:
        option.setPricingEngine(chosen)
        assert option.pricingEngine() is chosen
        assert book.NPV() == option.NPV() == approx(expected, abs=1e-12)
    listener = Listener(option)
    market.spot.setValue(101.0)
    assert listener.take() == 0


def test_a_composite_prices_options_that_python_has_dropped(market):
    book = ql.CompositeInstrument()
    book.add(make(dbl.AnalyticEngine(market.process), payoff=PUT), 2.0)
    book.add(make(dbl.AnalyticEngine(market.process), payoff=PUT, knock=IN), 2.0)
    book.subtract(vanilla(market.process, PUT))
    gc.collect()
    for spot in (100.0, 90.0):
        market.spot.setValue(spot)
        assert book.NPV() == approx(vanilla(market.process, PUT).NPV(), abs=1e-11)
    move_to(EXPIRY + 1)
    assert book.NPV() == 0


def test_a_failure_inside_a_composite_is_explained_and_recovered_from(market, engine):
    book = composite_of(make(engine))
    book.NPV()
    market.spot.setValue(-1.0)
    with pytest.warns(RuntimeWarning, match=r"80/120 .* 2027-07-05: spot .* -1"), pytest.raises(RuntimeError):
        book.NPV()
    market.spot.setValue(101.0)
    assert book.NPV() == approx(exact(spot=101.0), abs=1e-12)


@pytest.mark.parametrize("kind", [dbl.AnalyticEngine, ql.AnalyticDoubleBarrierEngine])
def test_an_option_and_its_engine_are_freed_without_the_collector(market, kind):
    gc.disable()
    try:
        option = make(kind(market.process))
        book = composite_of(option)
        book.NPV(), option.freeze()
        remains = [weakref.ref(part) for part in (option, option.pricingEngine(), option._valuation.link)]
        del option, book
        assert [part() for part in remains] == [None] * 3
    finally:
        gc.enable()


@pytest.mark.slow
def test_a_hundred_thousand_options_leave_nothing_behind(market, engine):
    def churn(count):
        for number in range(count):
            option = make(engine if number % 10 else dbl.AnalyticEngine(market.process), exercise=exercise)
            option.NPV()
        gc.collect()
        return sys.getallocatedblocks()

    exercise = ql.EuropeanExercise(EXPIRY)
    before = churn(1_000)
    # C++ objects that leaked would show here too, since they hold Python callbacks.
    assert churn(100_000) - before < 1_000


def test_the_collector_may_take_an_engine_during_its_own_notification(market, engine):
    collected, survivor = [], make(engine)
    collector = ql.Observer(lambda: collected.append(gc.collect(0)))
    gc.disable()
    try:
        for step in range(50):
            cycles = [[make(dbl.AnalyticEngine(market.process))] for _ in range(5)]
            for cycle in cycles:
                collector.registerWith(cycle[0])
                cycle[0].NPV()
                cycle.append(cycle)
            del cycles, cycle
            survivor.NPV()
            market.spot.setValue(90.0 + step / 10)
    finally:
        gc.enable()
    assert any(collected)
    assert survivor.NPV() == approx(exact(spot=market.spot.value()), abs=1e-12)

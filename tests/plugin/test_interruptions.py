"""Interrupts, other threads and failing markets leave no stale value behind."""

import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from tests.plugin.markets import composite_of, exact, make

ALLOCATING_THREAD = """
import sys, threading
import ql_dbarrier as dbl
from tests.plugin.markets import *

def allocate():
    while True:
        [[] for _ in range(1000)]

move_to(TODAY)
market = FlatMarket()
make(dbl.AnalyticEngine(market.process)).NPV()
observer = ql.Observer(lambda: [[] for _ in range(50)])
sys.setswitchinterval(1e-5)
threading.Thread(target=allocate, daemon=True).start()
for step in range(400):
    for _ in range(5):
        cycle = [make(dbl.AnalyticEngine(market.process))]
        cycle.append(cycle)
        observer.registerWith(cycle[0])
        cycle[0].NPV()
    market.spot.setValue(90.0 + step % 20)
"""


@pytest.mark.filterwarnings("ignore")
def test_after_an_interrupt_at_any_line_the_next_change_gives_right_values(market, engine):
    option = make(engine)
    book, expected = composite_of(option), {spot: exact(spot=spot) for spot in (95.0, 105.0)}
    book.NPV()

    def interrupt(frame, event, _):
        nonlocal countdown
        countdown -= 1
        if countdown == 0:
            raise KeyboardInterrupt
        return interrupt

    for events in range(1, 2000):
        countdown, previous = events, sys.gettrace()
        try:
            sys.settrace(interrupt)
            market.spot.setValue(100.0)
            book.NPV()
        except (KeyboardInterrupt, RuntimeError):  # which QuantLib turns it into
            pass
        finally:
            sys.settrace(previous)
        for spot, value in expected.items():
            market.spot.setValue(spot)
            assert (book.NPV(), option.NPV()) == approx((value, value), abs=1e-12)
        if countdown > 0:
            break
    assert 20 < events < 1999


@pytest.mark.slow
def test_another_threads_collector_may_take_engines_during_a_notification():
    root = Path(__file__).parents[2]
    assert subprocess.run([sys.executable, "-c", ALLOCATING_THREAD], cwd=root).returncode == 0


@pytest.mark.filterwarnings("ignore:cannot price")
def test_an_option_frozen_on_a_failing_market_fails_in_a_composite_too(market, engine):
    option = make(engine)
    book = composite_of(option)
    book.NPV()
    market.spot.setValue(-1.0)
    option.freeze()
    market.spot.setValue(105.0)
    with pytest.raises(ValueError, match="spot"):
        option.NPV()
    with pytest.raises(RuntimeError):
        book.NPV()
    option.unfreeze()
    assert (book.NPV(), option.NPV()) == approx((exact(spot=105.0),) * 2, abs=1e-12)


def test_a_frozen_option_keeps_its_value_in_a_composite_made_later(market, engine):
    option = make(engine)
    option.freeze()
    market.spot.setValue(105.0)
    assert composite_of(option).NPV() == approx(exact(), abs=1e-12)

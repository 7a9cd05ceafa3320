import math
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import ql_dbarrier as dbl
from ql_dbarrier import reference
from tests.cli.running import TRADE, exact, flags, refused, run, worth


def drawn(**keywords):
    """Each panel's curves, by title and label."""
    figure = dbl.plot(figure=Figure(), **TRADE | keywords)
    return {
        axes.get_title("left"): {line.get_label(): dict(zip(*line.get_data(), strict=True)) for line in axes.lines}
        for axes in figure.axes
    }


def test_against_spot_with_the_vanilla_and_the_barriers():
    panels = drawn(span=(70, 130), points=7)
    assert list(panels) == ["Value", "Delta", "Gamma", "Vega", "Theta", "Touch probabilities"]
    assert panels["Value"]["Double barrier"][110] == worth(spot=110)
    assert panels["Value"]["Vanilla"][110] == worth(spot=110, lower=0, upper=math.inf)
    assert panels["Gamma"]["Double barrier"][100] == pytest.approx(float(reference.greeks(**TRADE).gamma))
    lines = dbl.plot(figure=Figure(), show="value", **TRADE).axes[0].lines
    assert [line.get_xdata()[0] for line in lines if line.get_label() == "Barriers"] == [80, 120]


def test_touch_probabilities():
    (curves,) = drawn(show="touch", against="vol", span=(0.25, 0.5), points=2, knock="in", rebate=3).values()
    lower = exact(vol=0.25, payoff="none", rebate_lower=1, rebate_at="expiry") * math.exp(0.025)
    assert curves["Lower first"][0.25] == pytest.approx(lower)
    assert sum(curves[name][0.25] for name in ("Lower first", "Upper first", "Neither")) == pytest.approx(1)


def test_time_moves_curved_barriers_and_expiry_does_not():
    options = {"show": "value", "span": (0.125, 0.25), "points": 2, "upper_growth": 0.1}
    later = worth(expiry=0.375, upper=120 * math.exp(0.0125), upper_growth=0.1)
    assert drawn(against="time", **options)["Value"]["Double barrier"][0.125] == later
    assert drawn(against="expiry", **options)["Value"]["Double barrier"][0.125] == worth(expiry=0.125, upper_growth=0.1)


def test_a_lone_check_stays_at_expiry():
    curve = drawn(against="time", show="value", monitoring=1, span=(0, 0.4), points=3)["Value"]["Double barrier"]
    assert list(curve) == [0, 0.2, 0.4]
    spread = [exact(expiry=0.3, lower=0, upper=math.inf, payoff="gap_call", cash=100, strike=k) for k in (100, 120)]
    assert curve[0.2] == pytest.approx(spread[0] - spread[1])


@pytest.mark.parametrize("checks", [2, 2.0, "2"])
def test_checks_are_used_up_as_time_passes(checks):
    curve = drawn(against="time", show="value", monitoring=checks)["Value"]["Double barrier"]
    assert list(curve) == [0, 0.25]
    assert curve[0.25] == pytest.approx(dbl.price(**TRADE | {"expiry": 0.25}, monitoring=1))


@pytest.mark.parametrize("against", ["spot", "vol", "time"])
@pytest.mark.parametrize(
    "terms",
    [
        {"lower": 0},
        {"upper": math.inf, "spot": 70},
        {"payoff": "none", "rebate": 1},
        {"knock": "kiko", "touched": "lower"},
        {"lower_growth": 0.5, "upper_growth": -0.5},
    ],
)
def test_unusual_trades_can_be_drawn(against, terms):
    curve = drawn(against=against, show="value", points=9, **terms)["Value"]["Double barrier"]
    assert len(curve) >= 9
    assert np.isfinite(list(curve.items())).all()


def test_a_window_counts_for_the_trade_and_not_for_the_vanilla():
    curves = drawn(show="value", span=(90, 100), points=2, window=(0, 0.25))["Value"]
    assert curves["Double barrier"][100] == dbl.price(**TRADE, window=(0, 0.25))
    assert curves["Vanilla"][100] == worth(lower=0, upper=math.inf)


def test_without_a_figure_pyplot_makes_one():
    pyplot.switch_backend("agg")
    figure = dbl.plot(show="value", **TRADE)
    assert pyplot.gcf() is figure
    pyplot.close(figure)


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.svg", b"<?xml")])
def test_the_command_writes_a_picture(name, start):
    assert run(f"plot {flags()} --show value,touch --against vol --dpi 40 -o {name}") == (0, "", "")
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("-o p.doc", ".png"),
        ("-o p.png --show charm", "charm"),
        ("-o p.png --span 120 80", "span"),
        ("-o p.png --against time --span 0 1", "expiry"),
        ("-o p.png --against time --window 0:0.2", "window"),
        ("-o p.png --points 1", "points"),
        ("-o p.png --lower 130", "lower"),
    ],
)
def test_bad_flags(tmp_path, options, word):
    assert refused(run(f"plot {flags()} {options}"), word)
    assert not list(tmp_path.iterdir())


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert refused(run(f"plot {flags()} -o p.png"), "ql-dbarrier[plot]")

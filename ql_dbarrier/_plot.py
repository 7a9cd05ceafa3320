"""Pictures of one trade's value, Greeks and touch probabilities."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._batch import evaluate
from ._extras import import_extra
from ._results import GREEK_NAMES
from ._terms import Terms, has_no_strike, parse_terms
from ._words import UNTOUCHED, Knock, Payoff, RebateAt, complaint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_PANELS = ("value", "delta", "gamma", "vega", "theta", "touch")
_PANELS = (*(name for name in GREEK_NAMES if name != "error"), "touch")
_AXIS_LABELS = {"spot": "Spot", "vol": "Volatility", "time": "Years from today", "expiry": "Years to expiry"}
_MOST_POINTS = 100_000
_BLUE, _GREY, _RED, _GREEN, _AMBER = "#0072b2", "#808080", "#d55e00", "#009e73", "#e69f00"

_Keywords = dict[str, Any]


def plot(
    *,
    against: str = "spot",
    show: str | Sequence[str] = DEFAULT_PANELS,
    span: tuple[float, float] | None = None,
    points: int = 201,
    figure: "Figure | None" = None,
    monitoring: int | str | None = None,
    window: tuple[float, float] | None = None,
    method: Any = "auto",
    **terms: Any,
) -> "Figure":
    """Draws one trade, given by the scalar keywords of `price`, beside the same payoff without barriers.

    `against` is "spot", "vol", "time" (from today to expiry, with curved barriers moving on) or "expiry", and `span`
    gives the ends of that axis. `show` names the panels: "value", any Greek, and "touch" for the probability that
    each barrier is touched first. Returns the Matplotlib figure drawn on: `figure`, which should be empty, or else a
    new one from pyplot. Needs the `plot` extra.
    """
    panels = [name.strip().lower() for name in ([show] if isinstance(show, str) else show)]
    against = against.lower()
    if against not in _AXIS_LABELS:
        raise ValueError(complaint("against", f"must be one of {', '.join(_AXIS_LABELS)}", against))
    if against == "time" and window is not None:
        raise ValueError(complaint("against", "cannot be time for a trade with a window", against))
    if not panels or not set(panels) <= set(_PANELS):
        raise ValueError(complaint("show", f"must name some of {', '.join(_PANELS)}", show))
    if not 2 <= points <= _MOST_POINTS:
        raise ValueError(complaint("points", f"must be from 2 to {_MOST_POINTS}", points))
    trade = parse_terms(terms)

    axis = _axis(trade, against, span, points, monitoring)
    moved = _moved(trade, against, axis, monitoring) | {"window": window}
    needs_greeks = bool(set(panels) - {"value", "touch"})
    curves = _results({**moved, "method": method}, needs_greeks, against, axis)
    vanilla = None if trade.payoff == Payoff.NONE else _results(_without_barriers(moved), needs_greeks, against, axis)
    touches = _touch_probabilities(moved, against, axis) if "touch" in panels else {}

    figure = figure or import_extra("matplotlib.pyplot", "plot").figure()
    figure.set_layout_engine("constrained")
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(max(7, 3.6 * columns), 1.2 + (3.2 if len(panels) == 1 else 2.4) * rows)
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        if panel == "touch":
            _draw_touches(axes, axis, touches)
        else:
            axes.plot(axis, curves[panel], color=_BLUE, label="Double barrier", zorder=3)
            if vanilla:
                _draw_vanilla(axes, axis, vanilla[panel])
            axes.set_title(panel.replace("_", " ").capitalize(), loc="left", fontsize="medium")
        _mark(axes, trade, against, axis)
        if place > len(panels) - columns:
            axes.set_xlabel(_AXIS_LABELS[against])
    figure.suptitle(_title(trade, monitoring, window), fontsize="medium", wrap=True)
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines if line.get_gid() != "touch"}
    named = [line for label, line in lines.items() if not label.startswith("_")]
    if named:
        figure.legend(handles=named, loc="outside lower center", ncols=len(named), frameon=False)
    return figure


def _axis(trade: Terms, against: str, span: Sequence[float] | None, points: int, monitoring: Any) -> np.ndarray:
    if against in ("time", "expiry") and trade.expiry == 0 and span is None:
        raise ValueError(complaint("expiry", f"must be above zero to plot against {against}", trade.expiry))
    low, high = _usual_span(trade, against) if span is None else span
    if not 0 <= low < high < math.inf or (against == "spot" and low == 0):
        raise ValueError(complaint("span", f"must be two values of {against}, the smaller first", span))
    if against == "time" and high > trade.expiry:
        raise ValueError(complaint("span", f"must end by expiry ({trade.expiry})", span))
    axis = np.linspace(low, high, points)
    if against == "spot":
        # The curves break at a barrier, so it gets a point on each side.
        edges = np.outer([trade.lower, trade.upper], [1 - 1e-9, 1 + 1e-9]).ravel()
        return np.union1d(axis, edges[(low < edges) & (edges < high)])
    if against == "time" and _is_count(monitoring):
        # Only on a day of a check are those that remain equally spaced from today.
        step = trade.expiry / monitoring
        return np.unique(np.minimum(np.round(axis / step), monitoring - 1)) * step
    return axis


def _usual_span(trade: Terms, against: str) -> tuple[float, float]:
    if against == "vol":
        high = max(2.5 * trade.vol, 0.1)
        return high / 50, high
    if against == "time":
        life, closing = trade.expiry, trade.lower_growth - trade.upper_growth
        if closing > 0 and trade.lower > 0:
            life = min(life, math.log(trade.upper / trade.lower) / closing)  # the barriers meet
        return 0.0, 0.99 * life  # Greeks can grow without bound at the end
    if against == "expiry":
        return trade.expiry / 50, 2 * trade.expiry
    reach = math.exp(min(max(2 * trade.vol * math.sqrt(trade.expiry), 0.05), 1.0))
    low = min(trade.lower or trade.spot / reach, trade.spot)
    high = max(trade.upper if trade.upper < math.inf else trade.spot * reach, trade.spot)
    margin = 0.12 * (high - low)
    return max(low - margin, low / 2), high + margin


def _is_count(monitoring: Any) -> bool:
    return isinstance(monitoring, int | np.integer) and int(monitoring) > 0


def _moved(trade: Terms, against: str, axis: np.ndarray, monitoring: Any) -> _Keywords:
    """The trade at each point of the axis."""
    keywords = {**trade._asdict(), "monitoring": monitoring}
    if against != "time":
        return {**keywords, against: axis}
    if _is_count(monitoring):
        keywords["monitoring"] = np.round(monitoring * (1 - axis / trade.expiry)).astype(int)
    return {
        **keywords,
        "expiry": trade.expiry - axis,
        "lower": trade.lower * np.exp(trade.lower_growth * axis),
        "upper": trade.upper * np.exp(trade.upper_growth * axis),
    }


def _without_barriers(keywords: _Keywords) -> _Keywords:
    barriers = {"lower": 0.0, "upper": math.inf, "knock": Knock.OUT, "touched": UNTOUCHED}
    return {**keywords, **barriers, "monitoring": None, "window": None}


def _touch_probabilities(keywords: _Keywords, against: str, axis: np.ndarray) -> dict[str, np.ndarray]:
    """Undiscounted values of one unit, so that monitoring dates and an earlier touch count as they do in the price."""
    unit = {
        **keywords,
        **{"payoff": Payoff.NONE, "knock": Knock.OUT, "rebate_at": RebateAt.EXPIRY},
        **{"rate": 0.0, "dividend": keywords["dividend"] - keywords["rate"], "rebate_lower": 0.0, "rebate_upper": 0.0},
    }
    claims = {
        "Lower first": {"rebate_lower": 1.0},
        "Upper first": {"rebate_upper": 1.0},
        "Neither": {"payoff": Payoff.CASH, "cash": 1.0},
    }
    return {name: _results({**unit, **claim}, False, against, axis)["value"] for name, claim in claims.items()}


def _results(keywords: _Keywords, greeks: bool, against: str, axis: np.ndarray) -> dict[str, np.ndarray]:
    batch = evaluate(keywords, greeks=greeks)
    if batch.problems:
        first = min(batch.problems)
        raise ValueError(f"at {against} {axis[first]:g}: {batch.problems[first]}")
    return batch.results


def _draw_vanilla(axes: "Axes", axis: np.ndarray, vanilla: np.ndarray) -> None:
    """A vanilla many times larger than the trade runs off the panel, or the trade would look flat."""
    own = np.asarray(axes.lines[0].get_ydata())
    axes.plot(axis, vanilla, color=_GREY, linestyle="--", linewidth=1.1, label="Vanilla")
    if (height := np.ptp(own)) > 0:
        nearest = vanilla[np.argmin(abs(vanilla - own.mean()))]  # some of it always stays in view
        bottom, top = min(own.min(), nearest), max(own.max(), nearest)
        bottom, top = (
            max(min(bottom, vanilla.min()), bottom - 2 * height),
            min(max(top, vanilla.max()), top + 2 * height),
        )
        axes.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))


def _draw_touches(axes: "Axes", axis: np.ndarray, probabilities: dict[str, np.ndarray]) -> None:
    for (name, probability), colour in zip(probabilities.items(), (_AMBER, _GREEN, "black"), strict=True):
        axes.plot(axis, probability, color=colour, label=name, gid="touch")
    axes.set_ylim(-0.05, 1.05)
    axes.set_title("Touch probabilities", loc="left", fontsize="medium")
    axes.legend(fontsize="small", frameon=False)


def _mark(axes: "Axes", trade: Terms, against: str, axis: np.ndarray) -> None:
    if against == "spot":
        for barrier in (trade.lower, trade.upper):
            if axis[0] <= barrier <= axis[-1]:
                axes.axvline(barrier, color=_RED, linewidth=1, label="Barriers")
    if against != "time":
        axes.axvline(getattr(trade, against), color=_GREY, linestyle=":", linewidth=1, label=f"Given {against}")
    axes.set_xlim(axis[0], axis[-1])
    axes.grid(alpha=0.2)
    axes.spines[["top", "right"]].set_visible(False)
    if against == "vol":
        axes.xaxis.set_major_formatter(lambda vol, _: f"{100 * vol:g}%")


def _title(trade: Terms, monitoring: Any, window: tuple[float, float] | None) -> str:
    knock = f"Knock-{trade.knock}" if trade.knock in (Knock.IN, Knock.OUT) else str(trade.knock).upper()
    contract = [f"{knock} {str(trade.payoff).replace('_', ' ')}".removesuffix(" none")]
    if not has_no_strike(trade):
        contract.append(f"strike {trade.strike:g}")
    contract.append(f"barriers {trade.lower:g} and {trade.upper:g}")
    if trade.lower_growth or trade.upper_growth:
        contract.append(f"growing {100 * trade.lower_growth:g}% and {100 * trade.upper_growth:g}%")
    if trade.rebate or trade.rebate_lower or trade.rebate_upper:
        contract.append("with rebates")
    if trade.power != 1:
        contract.append(f"power {trade.power:g}")
    if trade.touched != UNTOUCHED:
        contract.append(f"{trade.touched} touched")
    if monitoring is not None:
        contract.append(f"{monitoring} checks")
    if window is not None:
        contract.append(f"live from {window[0]:g} to {window[1]:g} y")
    rates = ", ".join(f"{name} {100 * getattr(trade, name):g}%" for name in ("vol", "rate", "dividend"))
    return f"{', '.join(contract)}\nSpot {trade.spot:g}, expiry {trade.expiry:.4g} y, {rates}"

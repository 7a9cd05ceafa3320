"""Lays curves out on a Matplotlib figure."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._contract.payoffs import has_no_strike
from .._contract.words import SAME_SIDE, UNTOUCHED, Knock
from .curves import Curves, Trade

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AXIS_LABELS = {"spot": "Spot", "vol": "Volatility", "time": "Years from today", "expiry": "Years to expiry"}
_BLUE, _GREY, _RED, _GREEN, _AMBER = "#0072b2", "#808080", "#d55e00", "#009e73", "#e69f00"


def draw(figure: "Figure", panels: Sequence[str], curves: Curves, trade: Trade, heading: str) -> None:
    against, axis, results, vanilla, touches = curves
    figure.set_layout_engine("constrained")
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(max(7, 3.6 * columns), 1.2 + (3.2 if len(panels) == 1 else 2.4) * rows)
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        if panel == "touch":
            _draw_touches(axes, axis, touches)
        else:
            axes.plot(axis, results[panel], color=_BLUE, label="Double barrier", zorder=3)
            if vanilla:
                _draw_vanilla(axes, axis, vanilla[panel])
            axes.set_title(panel.replace("_", " ").capitalize(), loc="left", fontsize="medium")
        _mark(axes, trade, against, axis)
        if place > len(panels) - columns:
            axes.set_xlabel(AXIS_LABELS[against])
    figure.suptitle(heading, fontsize="medium", wrap=True)
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines if line.get_gid() != "touch"}
    named = [line for label, line in lines.items() if not label.startswith("_")]
    if named:
        figure.legend(handles=named, loc="outside lower center", ncols=len(named), frameon=False)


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


def _mark(axes: "Axes", trade: Trade, against: str, axis: np.ndarray) -> None:
    contract = trade.contract
    for place in {"spot": trade.levels, "vol": []}.get(against, trade.events):
        if axis[0] <= place <= axis[-1]:
            is_now = against == "spot" and place in (contract.lower, contract.upper)
            label = "Barriers" if is_now else "Later barriers" if against == "spot" else "Steps and dividends"
            axes.axvline(place, color=_RED, linewidth=1, linestyle="-" if is_now else "-.", label=label)
    if against != "time":
        given = getattr(contract if against == "expiry" else trade.market, against)
        axes.axvline(given, color=_GREY, linestyle=":", linewidth=1, label=f"Given {against}")
    axes.set_xlim(axis[0], axis[-1])
    axes.grid(alpha=0.2)
    axes.spines[["top", "right"]].set_visible(False)
    if against == "vol":
        axes.xaxis.set_major_formatter(lambda vol, _: f"{100 * vol:g}%")


def title(trade: Trade) -> str:
    terms, market, model, fx = trade
    knock = f"Knock-{terms.knock}" if terms.knock in (Knock.IN, Knock.OUT) else str(terms.knock).upper()
    if terms.knock in SAME_SIDE:
        knock = knock.replace("_", "-").capitalize()
    contract = [f"{knock} {str(terms.payoff).replace('_', ' ')}".removesuffix(" none")]
    if not has_no_strike(terms):
        contract.append(f"strike {terms.strike:g}")
    contract.append(f"barriers {terms.lower:g} and {terms.upper:g}")
    if terms.lower_growth or terms.upper_growth:
        contract.append(f"growing {100 * terms.lower_growth:g}% and {100 * terms.upper_growth:g}%")
    if steps := terms.barrier_steps:
        time, lower, upper = steps[0]
        contract.append(f"{len(steps)} steps" if steps[1:] else f"{lower:g} and {upper:g} from {time:.4g} y")
    if terms.rebate or terms.rebate_lower or terms.rebate_upper:
        contract.append("with rebates")
    if terms.power != 1:
        contract.append(f"power {terms.power:g}")
    if terms.touched != UNTOUCHED:
        contract.append(f"{terms.touched} touched")
    if checks := terms.monitoring:
        contract.append(f"{checks.as_given if checks.per_year else checks.checks} checks")
    if terms.monitoring_dates is not None:
        contract.append(f"{len(terms.monitoring_dates)} checks")
    if terms.window is not None:
        contract.append(f"live from {terms.window[0]:g} to {terms.window[1]:g} y")
    rates = [f"{name} {100 * getattr(market, name):g}%" for name in ("vol", "rate", "dividend")]
    if model is not None:
        rates[0] = f"Heston ({', '.join(f'{name} {value:g}' for name, value in vars(model).items())})"
    if fx:
        rates = [fx.describe(), f"{100 * market.vol:.3g}% at the money"]
    if market.cash_dividends:
        rates.append(f"cash dividends of {sum(amount for _, amount in market.cash_dividends):g}")
    return f"{', '.join(contract)}\nSpot {market.spot:g}, expiry {terms.expiry:.4g} y, {', '.join(rates)}"

"""Pictures of one trade's value, Greeks and touch probabilities."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._arrays.pricers import without_market
from .._contract.words import complaint
from .._extras import import_extra
from .._results import GREEK_NAMES
from .._terms import parse_parts
from .curves import Trade, axis_for, curves_along
from .drawing import AXIS_LABELS, draw, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_PANELS = ("value", "delta", "gamma", "vega", "theta", "touch")
_PANELS = (*(name for name in GREEK_NAMES if name != "error"), "touch")
_MOST_POINTS = 100_000


class _Usual(int):
    """A default that can be told from the same number when it is given."""


_POINTS, _POINTS_ON_A_MARKET = _Usual(201), 33


def plot(
    *,
    against: str = "spot",
    show: str | Sequence[str] = DEFAULT_PANELS,
    span: tuple[float, float] | None = None,
    points: int = _POINTS,
    figure: "Figure | None" = None,
    monitoring: int | str | None = None,
    window: tuple[Any, Any] | None = None,
    method: Any = "auto",
    **terms: Any,
) -> "Figure":
    """Draws one trade, given by the scalar keywords of `price`, beside the same payoff without barriers.

    `against` is "spot", "vol", "time" (from today to expiry, as barriers move and dividends pass) or "expiry", and
    `span` gives its ends. `show` names the panels: "value", any Greek, and "touch" for the probability that
    each barrier is touched first. Returns the Matplotlib figure drawn on: `figure`, which should be empty, or else a
    new one from pyplot. Needs the `plot` extra.

    With a `market` there are 33 points by default, and the quotes are held by delta and tenor. Spot moves with both
    rates held, "vol" moves every quote at the money alike, and "time" rolls the market by whole days.

    `points` is the number on each curve. Raises ValueError for bad terms, or "time" with a `window` and no `market`.
    """
    panels = [name.strip().lower() for name in ([show] if isinstance(show, str) else show)]
    against = against.lower()
    if against not in AXIS_LABELS:
        raise ValueError(complaint("against", f"must be one of {', '.join(AXIS_LABELS)}", against))
    if against == "time" and window is not None:
        raise ValueError(complaint("against", "cannot be time for a trade with a window", against))
    if not panels or not set(panels) <= set(_PANELS):
        raise ValueError(complaint("show", f"must name some of {', '.join(_PANELS)}", show))
    if not 2 <= points <= _MOST_POINTS:
        raise ValueError(complaint("points", f"must be from 2 to {_MOST_POINTS}", points))
    terms |= {"monitoring": monitoring, "window": window}
    if terms.get("market") is None:
        trade = Trade(*parse_parts(without_market(terms)))
    else:
        from .on_market import trade_on_market

        trade, points = trade_on_market(terms), _POINTS_ON_A_MARKET if points is _POINTS else points
    if against == "vol" and trade.model is not None:
        raise ValueError(complaint("against", "cannot be vol for a trade with a model", against))

    curves = curves_along(axis_for(trade, against, span, points), against, trade, panels, method)
    figure = figure or import_extra("matplotlib.pyplot", "plot").figure()
    draw(figure, panels, curves, trade, title(trade))
    return figure

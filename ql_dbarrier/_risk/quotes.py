"""The public `quote_risk`."""

from typing import Any, NamedTuple

from .._fx.dates import DAYS_A_YEAR
from .._fx.market import FxMarket, Key
from .._market.curves import Floats
from .portfolio import Holding, Moved, Portfolio

_STEP = 1e-6
"""The fits are smooth to 1e-10, and a quote's effect bends over about 1e-2, so this loses 1e-4 to each."""


class _Bump(NamedTuple):
    key: Key
    step: float
    moved: Moved
    after: float
    """The day of the tenor before. Nothing up to then depends on the quote."""


def quote_risk(*, market: FxMarket, threads: int | None = None, errors: str = "raise", **terms: Any) -> dict[Key, Any]:
    """Each trade's derivative by each of the market's quotes, per 1.00 of the quote.

    It takes the keywords of `price`, with one `market`. The result maps each key of `market.bumped`, which is "spot" or
    (tenor, column), to a float, or to an array or Series as `price` would give. So a vega per volatility point is
    `risk["3M", "atm"] / 100`. All other quotes are held, and so are Heston's parameters.

    Raises ValueError as `price` does. With errors="nan" such a trade is NaN instead, and one warning counts them.
    """
    portfolio = Portfolio(market, terms, threads, errors)
    risk, labels = by_quote(portfolio), portfolio.inputs.labels
    portfolio.warn()
    return {key: labels.on(row, "risk") if portfolio.shape else float(row) for key, row in risk.items()}


def by_quote(portfolio: Portfolio) -> dict[Key, Floats]:
    """It warns of nothing: a trade that fails is NaN, and is among the portfolio's problems."""
    bumps = _bumps(portfolio.market)

    def derivatives(holding: Holding) -> list[float]:
        is_paid_later = holding.trade.payment is not None
        return [
            holding.greek("delta"),
            *(
                holding.change(b.moved) / b.step if is_paid_later or b.after < holding.day - 1e-9 else 0.0
                for b in bumps
            ),
        ]

    results, keys = portfolio.each(derivatives, 1 + len(bumps)) + 0.0, ["spot", *(bump.key for bump in bumps)]
    return dict(zip(keys, results, strict=True))


def _bumps(market: FxMarket) -> list[_Bump]:
    state, bumps, after = market.state, [], -1.0
    for row, day in zip(state.rows, state.days, strict=True):
        for column in row.cells:
            key, step = (row.given, column), _STEP
            if column == "points":
                step *= state.spot / state.conventions.pip * day / DAYS_A_YEAR + 1
            try:
                moved = market.bumped({key: step})
            except ValueError:  # The quote is at the edge of what it may be.
                moved = market.bumped({key: (step := -step)})
            bumps.append(_Bump(key, step, Moved.of(market, moved), after))
        after = state.dates.time(day)
    return bumps

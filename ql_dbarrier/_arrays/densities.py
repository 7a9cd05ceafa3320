"""Where and when paths end: the public densities and probabilities. All are risk-neutral and undiscounted."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract.words import SIDES, Method, Payoff, RebateAt, Side
from .._results import TouchProbabilities
from .._series.kernel import scalar_kernel
from .._terms import NO_DIVIDEND, OMITTED, Terms, parse_terms
from .batch import VALUES, Job, evaluate_all


def _one_trade(keywords: Mapping[str, Any]) -> tuple[float, ...]:
    terms = parse_terms({name: keywords[name] for name in Terms._fields if name in keywords})
    results = scalar_kernel("densities")((*terms, Method.AUTO, 0.0))
    if math.isnan(results[0]):
        raise ValueError(f"there is no finite density with vol {terms.vol!r} and expiry {terms.expiry!r}")
    return results


_DENSITIES = Job("densities", ("survival", "lower", "upper"), _one_trade)


def survival_density(
    *,
    level: ArrayLike,
    spot: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    dividend: ArrayLike = 0.0,
    lower_growth: ArrayLike = 0.0,
    upper_growth: ArrayLike = 0.0,
) -> Any:
    """The density, per unit of spot, of ending at `level` with neither barrier touched.

    The keywords are those of `price`, and broadcast. The result is risk-neutral and undiscounted, for barriers that
    are always watched under Black-Scholes. Raises ValueError for bad terms.
    """
    market = dict(locals())
    market["strike"] = market.pop("level")
    try:
        return evaluate_all(_DENSITIES, market)[0]
    except ValueError as error:
        raise ValueError(str(error).replace("strike", "level")) from None


def first_touch_density(
    *,
    side: Side | str,
    spot: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    dividend: ArrayLike = 0.0,
    lower_growth: ArrayLike = 0.0,
    upper_growth: ArrayLike = 0.0,
) -> Any:
    """The density, per year, of the first touch being on this side and at the time `expiry`.

    `side` is "lower" or "upper".
    The keywords are those of `price`, and broadcast. The result is risk-neutral and undiscounted, for barriers that
    are always watched under Black-Scholes. Raises ValueError for bad terms.
    """
    market = dict(locals())
    is_lower = SIDES.parse(market.pop("side")) == Side.LOWER
    return evaluate_all(_DENSITIES, {**market, "strike": 0.0})[1 if is_lower else 2]


def touch_probabilities(
    *,
    spot: ArrayLike = OMITTED,
    lower: ArrayLike = OMITTED,
    upper: ArrayLike = OMITTED,
    expiry: Any,
    rate: ArrayLike = OMITTED,
    vol: ArrayLike = OMITTED,
    dividend: ArrayLike = NO_DIVIDEND,
    lower_growth: ArrayLike = 0.0,
    upper_growth: ArrayLike = 0.0,
    market: Any = None,
) -> TouchProbabilities[Any]:
    """The probabilities that the lower barrier is touched first by expiry, that the upper is, and that neither is.

    The keywords are those of `price`. With a `market` they are under its model, in the second currency's measure.

    The probabilities are risk-neutral, for barriers that are always watched. Raises ValueError for bad terms.
    """
    terms = {**locals(), "payoff": Payoff.NONE}
    events = ({"rebate_lower": 1.0}, {"rebate_upper": 1.0}, {"payoff": Payoff.CASH})
    if market is not None:
        terms |= {"dividend": OMITTED if dividend is NO_DIVIDEND else dividend, "rebate_at": RebateAt.EXPIRY}
        values = [evaluate_all(VALUES, {**terms, **event})[0] for event in events]
        return TouchProbabilities(*(value / sum(values) for value in values))  # Together they are the discount.
    evaluate_all(VALUES, terms)  # pays nothing: it names any bad input as the user gave it
    # With the same carry and no interest, a unit paid on an event is worth that event's probability.
    terms |= {"rate": 0.0, "dividend": np.subtract(dividend, rate, dtype=float)}
    return TouchProbabilities(*(evaluate_all(VALUES, {**terms, **event})[0] for event in events))

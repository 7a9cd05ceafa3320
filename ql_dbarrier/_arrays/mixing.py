"""Fits a market's mixing weights to quoted prices of touch options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contract.legs import amounts_of
from .._contract.words import complaint
from .._extras import import_extra
from .._fx.market import FxMarket
from .._market.curves import Floats
from .batch import VALUES, evaluate, evaluate_all
from .inputs import Inputs
from .labels import Labels
from .marks import fx_trade_at
from .pricers import state_of

_HIGHEST, _FIRST_STEP, _SETTLED, _MOST_ROUNDS = 1.5, 0.2, 2e-3, 8
_WEIGHTS = np.linspace(0, _HIGHEST, 15001)
_FELT = 2e-4  # of the amounts paid: the least change, per unit of mixing, by which a quote can tell a weight


@dataclass(frozen=True, eq=False)
class MixingFit:
    """What `calibrate_mixing` found. The arrays have an entry for each quote, in the order given.

    market: the market with the fitted weights.
    tenor: the tenor whose weight each quote helped to set.
    quoted, value: each quote, and the model's value for it, in the units of `price`.
    """

    market: FxMarket
    """With the fitted weights, which are its `mixing`."""
    tenor: tuple[object, ...]
    """The tenor up to which each quote set the weight."""
    quoted: Floats
    value: Floats
    """On the fitted market."""

    @property
    def misses(self) -> Floats:
        """The model's value less the quoted one."""
        return self.value - self.quoted

    @property
    def error(self) -> float:
        """The largest miss, without its sign."""
        return float(np.abs(self.misses).max())

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each quote."""
        weights = dict(zip(self.market.tenors, self.market.mixing or (), strict=True))
        columns = {"tenor": self.tenor, "mixing": [weights[each] for each in self.tenor], "quoted": self.quoted}
        return import_extra("pandas", "pandas").DataFrame(columns | {"value": self.value, "miss": self.misses})

    def __repr__(self) -> str:
        pairs = zip(self.market.tenors, self.market.mixing or (), strict=True)
        weights = ", ".join(f"{weight:.3f} to {tenor}" for tenor, weight in pairs if tenor in self.tenor)
        return f"<MixingFit: {weights}; the largest of {len(self.quoted)} misses is {self.error:.2g}>"


def calibrate_mixing(value: ArrayLike, *, market: FxMarket, threads: int | None = None, **terms: Any) -> MixingFit:
    """The mixing weights, from 0 to 1.5, that best give these values of one-touches, no-touches or other barriers.

    `terms` are the keywords of `price` for the quoted trades, and broadcast with `value`, which is in the units of
    `price`. The quotes are grouped by the first tenor at or after their expiry. From the shortest on, each group sets
    one weight, back to the group before, by least squares in shares of the amounts paid. Later tenors take the last.

    A quote that no weight meets shows in the result's `misses`. Raises ValueError for a trade that cannot be priced,
    and for a group whose values do not depend on the weight, as those of vanillas do not.
    """
    state, inputs = state_of(market), Inputs({**terms, "market": market})
    Labels({"value": value, **terms})
    try:
        numbers, places = np.asarray(value, float), np.arange(math.prod(inputs.shape)).reshape(inputs.shape)
        quoted, places = (each.flatten() for each in np.broadcast_arrays(numbers, places))
    except (TypeError, ValueError):
        raise ValueError(complaint("value", f"must be numbers, one for each trade {inputs.shape}", value)) from None
    if not (len(quoted) and np.isfinite(quoted).all()):
        raise ValueError(complaint("value", "must be one or more finite numbers", value))
    evaluate_all(VALUES, {**terms, "market": market, "method": "black_scholes"}, threads)  # to name any bad trade
    trades = [inputs.keywords(row) for row in places.tolist()]
    contracts = [fx_trade_at(inputs, row)[1].contract for row in places.tolist()]
    sizes = np.array([amounts_of(contract, market.spot) for contract in contracts])
    groups = np.searchsorted(market.years(list(market.tenors)), [contract.expiry - 1e-12 for contract in contracts])

    def values(weights: Floats, rows: list[int]) -> Floats:
        columns = {name: [trades[row][name] for row in rows] for name in trades[0]}
        batch = evaluate(columns | {"market": market.with_mixing(weights.tolist())}, threads=threads)
        for at, problem in batch.problems.items():
            raise ValueError(f"quote {rows[at]}, with a mixing of {weights[groups[rows[at]]]:.3g}: {problem}")
        return batch.results["value"]

    weights, first = np.full(len(state.rows), 0.5), 0
    for group in np.unique(groups).tolist():
        rows = np.flatnonzero(groups == group).tolist()

        def misses(weight: float, rows: list[int] = rows, first: int = first) -> Floats:
            weights[first:] = weight
            return (values(weights, rows) - quoted[rows]) / sizes[rows]

        weights[first:] = _best_weight(misses, float(weights[first]), state.rows[group].name)
        first = group + 1
    tenors = tuple(market.tenors[group] for group in groups)
    return MixingFit(market.with_mixing(weights.tolist()), tenors, quoted, values(weights, list(range(len(quoted)))))


def _best_weight(misses: Callable[[float], Floats], start: float, tenor: str) -> float:
    """A value is nearly linear in the square of the weight, but it may turn. So after one secant come parabolas."""
    second = start + _FIRST_STEP if start + _FIRST_STEP <= 1 else start - _FIRST_STEP
    tried = {weight: misses(weight) for weight in (max(start, _FIRST_STEP), max(second, 2 * _FIRST_STEP))}
    if np.ptp(list(tried.values()), axis=0).max() < _FELT * _FIRST_STEP:
        tried |= {weight: misses(weight) for weight in (0.0, 1.0) if weight not in tried}
        if np.ptp(list(tried.values()), axis=0).max() < _FELT:
            raise ValueError(
                f"the quotes up to {tenor} cannot set a mixing weight, since their values barely depend on it"
            )
    for _ in range(_MOST_ROUNDS):
        best = min(tried, key=lambda each: tried[each] @ tried[each])
        near = sorted(tried, key=lambda each: abs(each - best))[:3]
        powers = (0, 1, 2) if len(near) == 3 else (0, 2)
        curves = np.linalg.solve(np.power.outer(near, powers), [tried[each] for each in near])
        sizes = np.linalg.norm(np.power.outer(_WEIGHTS, powers) @ curves, axis=1)
        # Of two weights that meet a quote, the nearer is taken.
        weight = float(_WEIGHTS[(sizes + _FELT / 4 * np.abs(_WEIGHTS - best)).argmin()])
        if abs(weight - best) < _SETTLED and len(near) == 3:
            return weight
        if any(abs(weight - each) < _SETTLED / 2 for each in tried):
            if len(near) == 3:
                break
            weight = sum(near) / 2
        tried[weight] = misses(weight)
    return min(tried, key=lambda each: tried[each] @ tried[each])

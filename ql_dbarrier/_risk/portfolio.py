"""The trades of one call, each made ready to be valued again on markets near their own."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays.batch import thread_count
from .._arrays.inputs import Inputs
from .._arrays.marks import fx_trade_at
from .._contract.contract import Contract
from .._contract.same_side import portfolio_of
from .._contract.words import SAME_SIDE, complaint
from .._fx.dates import DAYS_A_YEAR
from .._fx.market import FxMarket
from .._fx.models import fx_pricer, smile_market
from .._fx.state import State
from .._lazy import cached_property
from .._market.curves import Curves, Floats
from .._routes import pricer_for
from .._smile.market import SmileMarket
from .._smile.pricer import SmileSolver
from .._smile.revaluation import Revaluation
from .._vector.threads import mapped


class Moved(NamedTuple):
    """A market near the trades' own."""

    state: State
    smile: SmileMarket

    @classmethod
    def of(cls, market: FxMarket, moved: FxMarket) -> "Moved":
        return cls(moved.state, smile_market(moved.state, like=smile_market(market.state)))


class _Part(NamedTuple):
    piece: int
    weight: float
    solver: SmileSolver
    revaluation: Revaluation


class Holding:
    """One trade. Off the smile, or with no variance to come, it is a closed form, and is simply priced again."""

    def __init__(self, inputs: Inputs, row: int, marks: bool = True) -> None:
        self.row = row
        self._state, self.trade, self._method, self._settings = fx_trade_at(inputs, row)
        self.pricer = fx_pricer(self._state, self.trade, self._method, self._settings)  # It raises as `price` would.
        self.day = self.trade.contract.expiry * DAYS_A_YEAR
        self.parts: list[_Part] = []
        if self._method == "auto" and self._state.surface.clock(self.day):
            for at, piece in enumerate(self.trade.pieces(self._state)):
                contract = piece.contract
                for weight, part in portfolio_of(contract) if contract.knock in SAME_SIDE else [(1.0, contract)]:
                    solver = (make := partial(self._solver, part))(smile_market(self._state))
                    self.parts.append(_Part(at, weight, solver, Revaluation(solver, make, marks)))

    def _solver(self, contract: Contract, market: SmileMarket) -> SmileSolver:
        solver = pricer_for(contract, market, "auto", self._settings)
        assert isinstance(solver, SmileSolver)
        return solver

    def value(self, moved: Moved) -> float:
        if not self.parts:
            return fx_pricer(moved.state, self.trade, self._method, self._settings).value()
        value = self._sum(moved.state, lambda part: part.revaluation.value(moved.smile))
        # Knock-outs that offset each other can come to less than nothing by their errors.
        return max(value, 0.0) if len(self.parts) > 1 and self._mark >= 0 and -value < 1e-3 * self._size else value

    def change(self, moved: Moved) -> float:
        """To first order, on a market with the same spot."""
        # Where every mixing weight is zero there is no grid in variance, and a small one acts only by its square.
        if not self.parts:
            return self.value(moved) - self._mark
        if moved.smile.calibration.model and not self.parts[0].solver.market.calibration.model:
            return 0.0
        return (
            self._sum(moved.state, lambda part: part.solver.value() + part.revaluation.change(moved.smile)) - self._mark
        )

    def by_spot(self, moved: Moved, curves_at: Callable[[float], Curves]) -> Floats:
        """The value, delta and gamma."""
        if not self.parts:
            greeks = fx_pricer(moved.state, self.trade, self._method, self._settings).greeks()
            return np.array([greeks.value, greeks.delta, greeks.gamma])
        return np.asarray(self._sum(moved.state, lambda part: part.revaluation.by_spot(moved.smile, curves_at)))

    def greek(self, name: str) -> float:
        """Delta or gamma, as `greeks` gives it."""
        if not self.parts:
            return getattr(self.pricer.greeks(name), name)
        return self._sum(self._state, lambda part: getattr(part.solver.greeks(name), name))

    def spot_greeks(self) -> tuple[float, float]:
        return self.greek("delta"), self.greek("gamma")

    @cached_property
    def _mark(self) -> float:
        return self._sum(self._state, lambda part: part.solver.value()) if self.parts else self.pricer.value()

    @cached_property
    def _size(self) -> float:
        return max(part.solver.size for part in self.parts)

    def _sum(self, state: State, of_part: Callable[[_Part], Any]) -> Any:
        delays = [1.0] if self.trade.payment is None else [piece.discount for piece in self.trade.pieces(state)]
        return state.rates.to_spot_date * sum(part.weight * delays[part.piece] * of_part(part) for part in self.parts)


class Portfolio:
    """Trades from the keywords of `price`, on one market. One that has a problem takes no further part."""

    def __init__(self, market: object, terms: Mapping[str, Any], threads: int | None, errors: str) -> None:
        if not isinstance(market, FxMarket):
            raise ValueError(complaint("market", "must be one FxMarket, since each has quotes of its own", market))
        if not isinstance(errors, str) or errors not in ("raise", "nan"):
            raise ValueError(complaint("errors", "must be 'raise' or 'nan'", errors))
        self.market, self.threads, self.raises = market, thread_count(threads), errors == "raise"
        self.inputs = Inputs({**terms, "market": market})
        self.shape, self.problems = self.inputs.shape, dict[int, str]()
        self._holdings: dict[int, Holding] = {}

    def each(
        self, work: Callable[[Holding], Sequence[float] | Floats], count: int, keep: bool = False, marks: bool = True
    ) -> Floats:
        """So many numbers for each trade, with the trades in the last axes. NaN for a trade with a problem."""
        results = np.full((count, size := math.prod(self.shape)), math.nan)

        def fill(row: int) -> bool:
            try:
                if row not in self.problems:
                    holding = self._holdings.get(row) or Holding(self.inputs, row, marks)
                    results[:, row] = work(holding)
                    if keep:
                        self._holdings[row] = holding
            except ValueError as error:
                self.problems[row] = str(error)
            return self.raises and row in self.problems

        mapped(fill, range(size), self.threads, until=bool)
        if self.raises and self.problems:
            raise ValueError(self._first_problem())
        return results.reshape(count, *self.shape)

    def warn(self) -> None:
        """Of any problems, at the line that called the public function."""
        if self.problems:
            counts = f"{len(self.problems):,} of {math.prod(self.shape):,}"
            message = f"{counts} trades could not be priced and are NaN. The first: {self._first_problem()}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _first_problem(self) -> str:
        row, message = min(self.problems.items())
        return f"{message} (at {self.inputs.labels.place(row, self.shape)})" if self.shape else message

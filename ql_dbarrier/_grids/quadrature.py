"""Prices by quadrature on the exact transition densities: monitoring dates, windows, term structures and dividends.

The method is that of Andricopoulos, Widdicks, Duck and Newton (2003), "Universal option valuation using quadrature
methods". Where the barriers are watched, the density is the image series of Kunitomo and Ikeda (1992).
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from .._contract.contract import Contract
from .._contract.legs import Barrier, Claim, Leg, scale_of
from .._lazy import cached_property
from .._market.curves import Curves, Floats, Shift
from .._market.markets import TermStructure
from .._stepping.events import Moments
from .._stepping.solver import Solution, Solver
from .._stepping.trade import Trade
from .panels import ORDER, before_dividend, to_chebyshev
from .rollback import Panels, Payments, Sides, Vanilla, roll_back
from .steps import Path, make_path, plan_times, refined
from .time_grids import TIE, TimeGrid, dividend_levels, make_time_grids

_ACCURACY = 1e-10  # of scale
_SETTLED = 2e-9  # of scale; a fifth of the accuracy on curves
_FEW_STEPS = 1000  # beyond these, panels narrow, since the errors of the steps add up
_FEW_PIECES, _COARSER = 32, 1.25  # on curves of more pieces, wider panels trade spare digits for time
_FINER = 0.6  # panel widths in the second run, which measures the error
_ROUNDING, _ROUNDING_A_STEP = 5e-13, 4e-16
_WIPED_OUT = 1e-12  # a variance: panels narrow to its deviation towards the price that a dividend takes to zero

_DERIVATIVES = [chebyshev.chebder(np.eye(ORDER), order) for order in (1, 2)]
_NO_LAYERS = np.empty((0, 3))
_NOTHING = Panels(np.empty(0), np.empty(0), _NO_LAYERS, _NO_LAYERS)
_ONE_CLAIM = Payments(1.0, 0.0, (0.0, 0.0))


class Quadrature(Solver):
    def __init__(self, contract: Contract, market: TermStructure) -> None:
        super().__init__(Trade(contract, market))
        self._curves = self.trade.smooth_curves

    @cached_property
    def _settled(self) -> tuple[Floats, Floats]:
        """The times and the legs, once halving the steps that are not exact no longer changes them."""
        trade, times = self.trade, self._planned(self._curves)
        coarseness = _COARSER if trade.timeline.period and len(times) > _FEW_PIECES else 1.0
        legs = self._legs(self._curves, times, coarseness)
        while len(finer := refined(self._curves, trade.timeline, times)) > len(times):
            times, earlier, legs = finer, legs, self._legs(self._curves, finer, coarseness)
            if not np.abs(legs - earlier)[:, 0].sum() > _SETTLED * self._size(legs):
                break
        if self._rounding(times, legs) > _ACCURACY * max(self._size(legs), scale_of(trade.contract, trade.spot)):
            raise ValueError("the knock-in is too small a difference of large values to be accurate: reduce power")
        return times, legs

    def _planned(self, curves: Curves) -> Floats:
        return plan_times(self.trade.contract, self.trade.amounts, curves, self.trade.timeline, self.trade.events)

    @cached_property
    def _times_for_shifts(self) -> Floats:
        """One grid serves every shift up to the widest, so that differences between them are smooth."""
        scales, span = self._scales(), self.stencil.span
        # A yield that accrues unevenly has kinks of its own, which must not cancel those of the rate.
        dividend = -span * scales.dividend / 2 if self._curves.accrual else 0.0
        shifted = self._curves.shifted(Shift(span * scales.vol, span * scales.rate, dividend))
        return np.union1d(self._settled[0], refined(shifted, self.trade.timeline, self._planned(shifted)))

    def _solve(self) -> Solution:
        return Solution(*self._settled[1].sum(axis=0).tolist())

    def _solve_shifted(self, shift: Shift) -> Floats:
        return self._legs(self._curves.shifted(shift), self._times_for_shifts, 1.0).sum(axis=0)[:2]

    def _error(self) -> float:
        times, legs = self._settled
        finer = self._legs(self._curves, refined(self._curves, self.trade.timeline, times), _FINER)
        return 4 * np.abs(finer - legs)[:, 0].sum() + self._rounding(times, legs)

    def _size(self, legs: Floats) -> float:
        return max(self.trade.amounts, abs(legs[:, 0].sum()))

    def _rounding(self, times: Floats, legs: Floats) -> float:
        size = max(self.trade.amounts, np.abs(legs[:, 0]).sum())
        return (_ROUNDING + _ROUNDING_A_STEP * len(times)) * size

    def _legs(self, curves: Curves, times: Floats, coarseness: float) -> Floats:
        """A row for each leg: its value, and the first two derivatives by the logarithm of spot."""
        path, moments = make_path(curves, self.trade.timeline, self.trade.events, times)
        coarseness *= min((_FEW_STEPS / len(path.times)) ** 0.12, 1.0)
        claim = self.trade.claim.seen_from_today(float(path.drift[-1]), float(path.rate[-1]))
        claim = claim._replace(edge=claim.edge + claim.side * TIE)
        vanillas, rows = _vanillas(claim, path, moments), []
        for leg in self.trade.position.legs:
            if leg.knocks_in and len(vanillas) > 1:
                vanillas = _tabulated(vanillas, path, moments, coarseness)
            grids, has_survivors = make_time_grids(leg, claim, path, moments, self.trade.pays_at_hit)
            owed = (leg.claims, leg.cash * math.exp(-path.rate[-1])) if has_survivors else (0.0, 0.0)
            payments = Payments(*owed, leg.rebates)
            knocks_in = leg.sides_knock_in if leg.knocks_in else None
            *_, today = _solutions(grids, vanillas, payments, knocks_in, coarseness)
            rows.append(_at_spot(today.edges, today.values))
        return np.array(rows)


def _solutions(
    grids: list[TimeGrid], vanillas: list[Vanilla], payments: Payments, knocks_in: Sides, coarseness: float
) -> Iterator[Panels]:
    """That after each dividend, from the last, with its layers moved to before it. Then today's."""
    later = _NOTHING
    for at in reversed(range(len(grids))):
        grid = grids[at]
        if len(later.edges):
            lower, upper = (before_dividend(layers, grid.dividend) for layers in later[2:])
            later = later._replace(lower_layers=lower, upper_layers=upper)
            yield later
        later = roll_back(grid, later, vanillas[at], payments, knocks_in, coarseness)
    yield later


def _vanillas(claim: Claim, path: Path, moments: Moments) -> list[Vanilla]:
    """One for the end of each time grid, with its layers but no panels."""
    # Beside the jump at the strike, a power fades like a layer of its own.
    fading = (0.5 / claim.power) ** 2 if claim.power else 0.0
    layers = [_NO_LAYERS if math.isinf(claim.edge) else _layers_at(claim.edge, fading)]
    variances = np.diff(np.append(path.variance[np.flatnonzero(moments.dividends)], path.variance[-1]))
    for dividend, variance in zip(dividend_levels(claim, path, moments)[0][-2::-1], variances[::-1], strict=True):
        moved = before_dividend(layers[-1] + [0.0, 0.0, variance], dividend)
        layers.append(np.vstack([moved, _layers_at(dividend, _WIPED_OUT)]))
    return [Vanilla(claim, claim.tilt, each, *_NOTHING[:2]) for each in reversed(layers)]


def _tabulated(vanillas: list[Vanilla], path: Path, moments: Moments, coarseness: float) -> list[Vanilla]:
    """The same with panels before each dividend, for the paths that knock in."""
    leg = Leg(Barrier(-math.inf, 0.0), Barrier(math.inf, 0.0), 1.0)
    grids, payments = make_time_grids(leg, vanillas[0].claim, path, moments, False)[0], _ONE_CLAIM
    tables = vanillas[-1:]
    laters = _solutions(grids, vanillas, payments, None, coarseness)
    for grid, vanilla, later in zip(grids[-2::-1], vanillas[-2::-1], laters, strict=False):
        edges, values, *layers = roll_back(grid.last_node(), later, vanilla, payments, None, coarseness)
        layers += [vanilla.layers, _layers_at(edges[0]), _layers_at(edges[-1])]
        tables.append(vanilla._replace(layers=np.vstack(layers), edges=edges, values=values))
    return tables[::-1]


def _layers_at(x: float, *variances: float) -> Floats:
    """A jump, and these smoother layers in the same place."""
    return np.array([(x, x, variance) for variance in (*variances, 0.0)])


def _at_spot(edges: Floats, values: Floats) -> Floats:
    """The value and its two derivatives at 0."""
    panel = int(np.searchsorted(edges[1:-1], 0.0))
    half = (edges[panel + 1] - edges[panel]) / 2
    coefficients = to_chebyshev(values[panel * ORDER : (panel + 1) * ORDER])
    basis = np.cos(np.arange(ORDER) * math.acos(min(max(-edges[panel] / half - 1, -1.0), 1.0)))
    # The highest degrees hold only noise, which differentiating would magnify.
    noise = 4 * np.abs(coefficients[-ORDER // 4 :]).max()
    clean = coefficients * (np.maximum.accumulate(np.abs(coefficients)[::-1])[::-1] > noise)
    slope, curvature = (basis[: len(to)] @ to @ clean for to in _DERIVATIVES)
    return np.array([basis @ coefficients, slope / half, curvature / half**2])

"""Local volatility fitted straight to the quotes, with one slice of time for each tenor.

Prices solve Dupire's forward equation, as in `_smile/dupire.py`, so they allow no arbitrage. Within a slice ln a(y) has
one coefficient for each quote, and Newton's method makes the prices at its end meet the quotes to rounding. Where that
shape cannot meet them, or only with a wild wing, ln a is the least rough of a far larger family that does.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._market.curves import Floats
from .._smile.dupire import numerov, talbot
from .arbitrage import why_unfitted
from .kernels import attempt
from .shapes import ROUGHNESS, Lean, Supple
from .smiles import Smile

SPACING = 0.05
_WIDEST, _CORE = 20.0, 0.5  # nodes are at core·sinh(n·spacing), the core in deviations of the first tenor
_MOST_ROUNDS, _MOST_SUPPLE_ROUNDS, _SETTLED, _MET = 40, 150, 2e-11, 1e-9
_LONGEST_MOVE = 1.5  # of ln a, in one round
_TAME, _WILDEST = 3.5, 12.0  # the most by which ln a may differ from its level at the forward
_MEMORY = 6  # rounds, of Anderson's acceleration
_POLES, _WEIGHTS = talbot(7)


def nodes(first_deviation: float, parts: int = 1) -> Floats:
    """They move continuously with the quotes, and suit every tenor. Each cell of the fit's is cut into `parts`."""
    core = _CORE * first_deviation
    count = math.ceil(math.asinh(_WIDEST / core) / SPACING) * parts
    return core * np.sinh(SPACING / parts * np.arange(-count, count + 1))


class Slice(NamedTuple):
    smile: Smile
    shape: Lean | Supple
    unknowns: Floats
    """The coefficients of ln a, and then the smile butterflies as shares of the volatility at the money."""
    prices: Floats
    """f on the nodes, at the tenor."""

    @property
    def clock(self) -> float:
        """τ at the tenor: the total variance at the money."""
        return self.smile.money[1] ** 2

    @property
    def butterflies(self) -> Floats:
        return self.unknowns[len(self.unknowns) - len(self.smile.wings) :]

    def log_variances(self, y: Floats) -> Floats:
        basis = self.shape.basis(y)
        return basis @ self.unknowns[: basis.shape[1]]


def fit(smiles: Sequence[Smile], known: Sequence[Slice] = ()) -> tuple[Slice, ...]:
    """Raises ValueError, naming the tenor, if the quotes allow arbitrage or cannot be met.

    `known` is the fit of a similar market. Its slices are kept up to the first change. Each later one starts the search
    and keeps its kind of shape if it can, so that a small move of a quote is a small move of the surface.
    """
    slices: list[Slice] = []
    for smile, old in zip(smiles, known, strict=False):
        if smile != old.smile:
            break
        slices.append(old)
    y = nodes(smiles[0].money[1])
    operators, starts = numerov(y), {(old.smile.tenor, old.smile.deltas): old for old in known}
    for smile in smiles[len(slices) :]:
        search, found = _Search(y, operators, slices[-1] if slices else None, smile), None
        if start := starts.get((smile.tenor, smile.deltas)):
            found = search.solved(type(start.shape).of(smile), start.unknowns, 1.5 * _TAME)
        if not (found := found or search.solved(Lean.of(smile)) or search.solved(Supple.of(smile))):
            raise ValueError(why_unfitted(smile, [(each.smile, each.butterflies) for each in slices]))
        slices.append(found)
    return tuple(slices)


class _Search(NamedTuple):
    y: Floats
    operators: tuple[Floats, Floats]
    earlier: Slice | None
    smile: Smile

    def solved(self, shape: Lean | Supple, start: Floats | None = None, tame: float = _TAME) -> Slice | None:
        y, operators, earlier, smile = self
        if (accrued := smile.money[1] ** 2 - (earlier.clock if earlier else 0.0)) <= 0:
            return None
        basis, before = shape.basis(y), earlier.prices if earlier else _at_the_start(y)
        quotes = np.array(smile.money), np.array(smile.wings).reshape(-1, 5), smile.is_adjusted, smile.is_broker
        if start is None:
            start = np.append(np.zeros(basis.shape[1]), smile.likely_butterflies())
        solve, limit = (_newton, tame) if isinstance(shape, Lean) else (_least_rough, _WILDEST)
        with suppress(np.linalg.LinAlgError):
            unknowns, (misses, _, prices) = solve(
                lambda tried: attempt(tried, _POLES, _WEIGHTS, y, *operators, before, basis, accrued, *quotes),
                basis,
                start,
            )
            logarithms = basis @ unknowns[: basis.shape[1]]
            if misses @ misses < _MET**2 and np.abs(logarithms - logarithms[len(y) // 2]).max() < limit:
                return Slice(smile, shape, unknowns, prices)
        return None


def _at_the_start(y: Floats) -> Floats:
    """f is zero, but Numerov's weights miss the kink that it at once has at the forward. This makes up for that."""
    return (y == 0) * y[len(y) // 2 + 1] / 12


_Outcome = tuple[Floats, Floats, Floats]  # of `attempt`


def _shortened(move: Floats, basis: Floats) -> Floats:
    return move / max(1.0, np.abs(basis @ move[: basis.shape[1]]).max() / _LONGEST_MOVE)


def _newton(tried: Callable[[Floats], _Outcome], basis: Floats, unknowns: Floats) -> tuple[Floats, _Outcome]:
    outcome, damping = tried(unknowns), 1.0
    size = math.sqrt(outcome[0] @ outcome[0])
    for _ in range(_MOST_ROUNDS):
        if not size > _SETTLED or damping < 1e-3:
            break
        move: Floats = np.linalg.solve(outcome[1], -outcome[0]).astype(float)
        moved = unknowns + damping * (_shortened(move, basis) if size > 1e-4 else move)
        trial = tried(moved)
        if (left := math.sqrt(trial[0] @ trial[0])) < size:
            unknowns, outcome, size, damping = moved, trial, left, min(2 * damping, 1.0)
        elif size < _MET:  # so what is left is rounding
            break
        else:
            damping /= 4
    return unknowns, outcome


def _least_rough(tried: Callable[[Floats], _Outcome], basis: Floats, unknowns: Floats) -> tuple[Floats, _Outcome]:
    """Each move goes to the least rough shape that meets the linearised quotes, sped up by Anderson's method."""
    outcome, history = tried(unknowns), list[tuple[Floats, Floats]]()
    roughness, corner = np.pad(ROUGHNESS, (0, len(unknowns) - len(ROUGHNESS))), np.zeros((len(outcome[0]),) * 2)
    for _ in range(_MOST_SUPPLE_ROUNDS):
        system = np.vstack([np.hstack([roughness, outcome[1].T]), np.hstack([outcome[1], corner])])
        move = np.linalg.solve(system, -np.append(roughness @ unknowns, outcome[0]))[: len(unknowns)]
        if not (size := np.abs(move).max()) > 1e-9:
            return unknowns + move, tried(unknowns + move)
        history = [*history[-_MEMORY:], (unknowns + move, move)] if size < 0.05 else []
        if len(history) > 1:
            targets, moves = np.diff(history, axis=0).transpose(1, 2, 0)
            move = move - targets @ np.linalg.lstsq(moves, move, rcond=1e-12)[0]
        move = _shortened(move if history else move / 2, basis)
        while not np.isfinite((outcome := tried(unknowns + move))[0]).all() and np.abs(move).max() > 1e-6:
            move /= 4
        unknowns = unknowns + move
    return unknowns, outcome

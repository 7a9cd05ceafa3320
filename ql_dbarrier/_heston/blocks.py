"""The compiled loops: Gaussian elimination on a sparse matrix of dense blocks, and Stieltjes's procedure.

The unknowns must be in an order in which elimination fills nothing in, as those of a `Mesh` are.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._vector.cache import cached_jit

Complex = NDArray[np.complex128]
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
_in_any_order = partial(cached_jit, fastmath={"contract", "reassoc"})


class Pattern(NamedTuple):
    """Blocks are numbered row by row."""

    slots: Indices  # the number of the block in each row and column
    starts: Indices  # where each row's entries begin in `later`
    later: Indices  # the columns of the blocks to the right of the diagonal


def pattern_of(is_filled: NDArray[np.bool_]) -> Pattern:
    rows, later = np.nonzero(np.triu(is_filled, 1))
    slots = is_filled.cumsum(dtype=np.int64).reshape(is_filled.shape) - 1
    return Pattern(slots, rows.searchsorted(np.arange(len(slots) + 1)), np.ascontiguousarray(later))


@cached_jit
def factorise(blocks: Complex, slots: Indices, starts: Indices, later: Indices) -> None:
    """In place. Each block on the diagonal is inverted, and those to its right are multiplied by the inverse."""
    product = np.empty_like(blocks[0])
    for i in range(len(slots)):
        pivot, neighbours = blocks[slots[i, i]], later[starts[i] : starts[i + 1]]
        _copy(np.linalg.inv(pivot), pivot)
        for j in neighbours:
            right = blocks[slots[i, j]]
            _copy(np.dot(pivot, right, product), right)
            for k in neighbours:
                _subtract(np.dot(blocks[slots[k, i]], right, product).ravel(), blocks[slots[k, j]].ravel())


@_in_any_order
def solve(blocks: Floats, slots: Indices, starts: Indices, later: Indices, loads: Floats, solution: Floats) -> None:
    """With factorised blocks. `loads` has a row for each row of blocks, and is overwritten. `solution` starts at zero.

    Each complex number is two floats. On blocks this small, plain loops over those take half the time of BLAS.
    """
    for_real, for_imaginary = np.empty(loads.shape[1]), np.empty(loads.shape[1])

    def add_product(sign: float, row: int, column: int, source: Floats, target: Floats) -> None:
        for j in range(0, len(for_real), 2):
            x, y = source[column, j], source[column, j + 1]
            for_real[j], for_real[j + 1], for_imaginary[j], for_imaginary[j + 1] = x, -y, y, x
        slot = slots[row, column]
        for i in range(blocks.shape[1]):
            real = imaginary = 0.0
            for j in range(len(for_real)):
                real += blocks[slot, i, j] * for_real[j]
                imaginary += blocks[slot, i, j] * for_imaginary[j]
            target[row, 2 * i] += sign * real
            target[row, 2 * i + 1] += sign * imaginary

    for row in range(len(slots)):
        add_product(1.0, row, row, loads, solution)
        for at in range(starts[row], starts[row + 1]):
            add_product(-1.0, later[at], row, solution, loads)
    for row in range(len(slots) - 1, -1, -1):
        for at in range(starts[row], starts[row + 1]):
            add_product(-1.0, row, later[at], solution, solution)


@cached_jit
def recurrence(points: Floats, current: Floats, count: int) -> tuple[Floats, Floats]:
    """That of the polynomials orthonormal on these points, for the weights current², which is overwritten."""
    diagonal, beside, last = np.zeros(count), np.zeros(count), np.zeros(len(points))
    for k in range(count):
        centre = square = 0.0
        for i, point in enumerate(points):
            last[i] = point * current[i] - beside[k - 1] * last[i]
            centre += last[i] * current[i]
        for i in range(len(points)):
            last[i] -= centre * current[i]
            square += last[i] ** 2
        diagonal[k], beside[k] = centre, np.sqrt(square)
        for i in range(len(points)):
            last[i], current[i] = current[i], last[i] / beside[k]
    return diagonal, beside


def compile_kernels() -> None:
    """Ahead of the first price."""
    blocks, pattern = np.ones((1, 1, 1), complex), pattern_of(np.ones((1, 1), bool))
    factorise(blocks, *pattern)
    solve(blocks.view(float), *pattern, np.ones((1, 2)), np.zeros((1, 2)))
    recurrence(np.arange(2.0), np.ones(2), 1)


# Plain loops compile in a fraction of the time of NumPy's assignments.
@cached_jit
def _copy(source: Complex, target: Complex) -> None:
    for row in range(len(source)):
        for column in range(len(source)):
            target[row, column] = source[row, column]


@cached_jit
def _subtract(source: Complex, target: Complex) -> None:
    for i in range(len(source)):
        target[i] -= source[i]

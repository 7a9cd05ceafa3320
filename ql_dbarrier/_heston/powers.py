"""A high power of a linear map, for far fewer applications of it: Arnoldi's method (1951).

A smoothing map applied n times is close to a polynomial in it whose degree is a few times √n.
"""

import math
from collections.abc import Callable

import numpy as np

from .._market.curves import Floats

_MOST_VECTORS = 160
_BETWEEN_TRIES = 3


def apply_repeatedly(
    linear: Callable[[Floats], Floats], start: Floats, times: int, errors: Callable[[Floats], Floats]
) -> Floats:
    """`linear` applied so many times to `start`. `errors` weighs a change of the result: below 1 it is negligible."""
    while times and (length := float(np.linalg.norm(start))):
        count = min(times, _MOST_VECTORS)
        basis, projected = np.zeros((count + 1, len(start))), np.zeros((count + 1, count + 1))
        basis[0], guess, calm = start / length, np.zeros(len(start)), 0
        for size in range(1, count + 1):
            image = linear(basis[size - 1])
            for _ in range(2):  # A second pass restores what rounding took from the orthogonality.
                overlaps = basis[:size] @ image
                image -= overlaps @ basis[:size]
                projected[:size, size - 1] += overlaps
            projected[size, size - 1] = rest = np.linalg.norm(image)
            basis[size] = image / (rest or 1.0)
            if size % _BETWEEN_TRIES == 0:
                with np.errstate(all="ignore"):  # An early projection may grow, and then it does not settle.
                    earlier, guess = guess, length * _first_column(projected[:size, :size], times) @ basis[:size]
                    calm = calm + 1 if np.abs(errors(guess - earlier)).max() <= 1 and size > math.sqrt(times) else 0
                if calm == 2:  # One small change may be chance.
                    return guess
        # The projection is exact for as many applications as have been made.
        start, times = length * _first_column(projected, count) @ basis, times - count
    return start


def _first_column(matrix: Floats, power: int) -> Floats:
    return np.linalg.matrix_power(matrix, power)[:, 0]

"""Dupire's equation over one slice, compiled."""

from functools import partial

import numpy as np

from .._market.curves import Floats
from .._vector.cache import cached_jit

compiled = partial(cached_jit, fastmath={"contract", "reassoc"})


@compiled
def resolve(
    poles: np.ndarray, weights: np.ndarray, mass: Floats, stiffness: Floats, source: Floats, basis: Floats, out: Floats
) -> None:
    """Adds Re Σ weight·u to the last column of `out`, where (pole·mass − stiffness) u = source.

    The other columns get its derivatives, as each column of `basis` is taken from the logarithms of mass's columns.
    """
    size, count = basis.shape
    lower, upper = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    pivots, u = np.zeros(size, np.complex128), np.zeros(size, np.complex128)
    real, imaginary = np.zeros((size, count)), np.zeros((size, count))
    for k in range(len(poles)):
        pole, weight = poles[k], weights[k]
        for i in range(1, size - 1):
            below = pole * mass[0, i] - stiffness[0, i]
            pivot = pole * mass[1, i] - stiffness[1, i] - below * upper[i - 1]
            pivots[i] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            lower[i], upper[i] = below * pivots[i], (pole * mass[2, i] - stiffness[2, i]) * pivots[i]
            u[i] = source[i] * pivots[i] - lower[i] * u[i - 1]
        for i in range(size - 2, 0, -1):
            u[i] -= upper[i] * u[i + 1]
            out[i, count] += (weight * u[i]).real
        for i in range(1, size - 1):
            factor, back = weight * pole * pivots[i], lower[i]
            a, b, c = factor * mass[0, i] * u[i - 1], factor * mass[1, i] * u[i], factor * mass[2, i] * u[i + 1]
            for m in range(count):
                p, q, r, x, y = basis[i - 1, m], basis[i, m], basis[i + 1, m], real[i - 1, m], imaginary[i - 1, m]
                real[i, m] = a.real * p + b.real * q + c.real * r - back.real * x + back.imag * y
                imaginary[i, m] = a.imag * p + b.imag * q + c.imag * r - back.real * y - back.imag * x
        for i in range(size - 2, 0, -1):
            back = upper[i]
            for m in range(count):
                x, y = real[i + 1, m], imaginary[i + 1, m]
                real[i, m] -= back.real * x - back.imag * y
                imaginary[i, m] -= back.real * y + back.imag * x
                out[i, m] += real[i, m]

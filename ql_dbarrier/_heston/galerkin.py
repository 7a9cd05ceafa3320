"""Time: Galerkin's discontinuous method, with a cubic on each step.

With constant rates a step is Padé's (3, 4) approximation to the exponential, of order 7, and costs two complex solves.
A carry that changes within the step enters by its moments, and is met by iterating with the same factors.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from .._market.curves import Floats
from .blocks import factorise, solve
from .elements import Mesh

SAMPLES = 32
"""A step reads the curves at the ends of this many equal parts."""
_MAX_ITERATIONS = 60
_OUTWARDS = np.array([-1.0, 1.0])

_SERIES = np.diag(np.sqrt([1.0, 3.0, 5.0, 7.0]))  # orthonormal on a step
_START, _END = legendre.legval(np.array([-1.0, 1.0]), _SERIES).T
_RATES = 2 * np.outer(_END, _END) * np.triu(np.add.outer(range(4), range(4)) % 2) + np.outer(_START, _START)
_POLES, _MODES = np.linalg.eig(_RATES)
_UPPER = _POLES.imag > 0  # the other two are their conjugates
_POLES, _TO_MODES, _FROM_MODES = _POLES[_UPPER], np.linalg.inv(_MODES)[_UPPER], 2 * _MODES[:, _UPPER]

_CUTS = np.linspace(-1.0, 1.0, SAMPLES + 1)
_FIT = np.linalg.pinv(legendre.legval(_CUTS, _SERIES).T)
_NODES, _WEIGHTS = legendre.leggauss(4)
_VALUES = legendre.legval(_CUTS[:-1, None] + (1 + _NODES) / SAMPLES, _SERIES)
_PRODUCTS = np.einsum("ipn,jpn,n->pij", _VALUES, _VALUES, _WEIGHTS / 2)  # their means over each part


def cubic_through(samples: Floats) -> Floats:
    return _FIT @ samples


def at_end(cubic: Floats) -> Floats:
    return (_END @ cubic.reshape(4, -1)).reshape(cubic.shape[1:])


def rate_at_end(cubic: Floats) -> Floats:
    """Per step."""
    return np.tensordot(2 * legendre.legval(1.0, legendre.legder(_SERIES)), cubic, 1)


class Stepper:
    """Steps of one length on one mesh, with the values at its two ends given.

    At zero variance spot only drifts, so there an end's value counts in proportion to the carry towards it. To
    impose it outright would raise a boundary layer of no width, and ripples over the whole mesh.
    """

    def __init__(self, mesh: Mesh, operators: Floats, length: float, carry: float, accuracy: float) -> None:
        self.mesh, self._carry, self._accuracy = mesh, carry * length, accuracy
        size, slots = operators.shape[1], mesh.pattern.slots
        self._zeros = int(operators[2, 0, 0] == 0)  # how many of the variances are zero
        self._inflows = np.maximum(_OUTWARDS * self._carry, 0.0)
        in_v, entries = -length * operators, mesh.matrices[:, mesh.is_filled]
        in_v[1] -= self._carry * np.eye(size)
        real, self._factors = entries.T @ in_v.reshape(3, -1), []
        for pole in _POLES:
            blocks = real.astype(complex)
            blocks[:, :: size + 1] += pole * entries[0, :, None]
            blocks = blocks.reshape(-1, size, size)
            for end, inflow in zip(mesh.ends, self._inflows, strict=True):
                blocks[slots[end, mesh.is_filled[end]], self._zeros :] = 0.0
                blocks[slots[end, end]] += np.diag(np.where(np.arange(size) < self._zeros, inflow, 1.0))
            factorise(blocks, *mesh.pattern)
            self._factors.append(blocks)

    def step(self, load: Floats, ends: Floats, carries: Floats | None) -> Floats:
        """The four coefficients of the cubic. `ends` has those of the two ends, `carries` the carry of each part."""
        loads, rows, zeros = _START[:, None, None] * load, self.mesh.ends, self._zeros
        loads[:, rows, zeros:] = ends[:, :, zeros:]
        loads[:, rows, :zeros] += self._inflows[:, None] * ends[:, :, :zeros]
        if carries is None:
            return self._solve(loads)
        moments = np.tensordot(carries - self._carry / SAMPLES, _PRODUCTS, 1)
        inflows = np.maximum(np.outer(_OUTWARDS, carries), 0.0) - self._inflows[:, None] / SAMPLES
        inflows = np.tensordot(inflows, _PRODUCTS, 1)
        loads[:, rows, :zeros] += np.einsum("sij,jsv->isv", inflows, ends[:, :, :zeros])

        def response(cubic: Floats) -> Floats:
            loads = self.mesh.matrices[1] @ (moments @ cubic.reshape(4, -1)).reshape(cubic.shape)
            loads[:, rows, zeros:] = 0.0
            loads[:, rows, :zeros] -= np.einsum("sij,jsv->isv", inflows, cubic[:, rows, :zeros])
            return self._solve(loads)

        return _fixed_point(response, self._solve(loads), self._accuracy)

    def _solve(self, loads: Floats) -> Floats:
        modes = (_TO_MODES @ loads.reshape(4, -1)).reshape(2, *loads.shape[1:])
        solved = np.zeros_like(modes)
        for blocks, mode, solution in zip(self._factors, modes, solved, strict=True):
            solve(blocks.view(float), *self.mesh.pattern, mode.view(float), solution.view(float))
        return (_FROM_MODES @ solved.reshape(2, -1)).real.reshape(loads.shape)


class Unsettled(ArithmeticError):
    """The carry changes too much within a step."""


def _fixed_point(response: Callable[[Floats], Floats], start: Floats, accuracy: float) -> Floats:
    """Solves u = start + response(u) by conjugate residuals, which converge where plain iteration would not."""
    solution, residual = start, response(start)
    searched: list[tuple[Floats, Floats]] = []
    for _ in range(_MAX_ITERATIONS):
        if abs(residual).max() <= accuracy:
            return solution + residual
        direction, image = residual, residual - response(residual)
        for earlier, earlier_image in searched:
            overlap = np.vdot(earlier_image, image)
            direction, image = direction - overlap * earlier, image - overlap * earlier_image
        norm = np.linalg.norm(image)
        searched.append((direction / norm, image / norm))
        share = np.vdot(image, residual) / norm**2
        solution, residual = solution + share * direction, residual - share * image
    raise Unsettled

"""The change of variable that takes a step's local volatility out of the noise and into the drift."""

from collections.abc import Callable

import numpy as np

from ..._market.curves import Floats
from .kernels import Table

Profile = Callable[[Floats], Floats]
"""A function of y."""
NO_TABLE = Table(np.empty(0), np.empty(0), 1.0, np.empty(0, np.int32), 0.0)
_NODES, _GUIDES = 2048, 4096
_MARGIN = 8.0  # Deviations of the step, beyond the furthest paths


def table_of(log_deviations: Profile, low: float, high: float, variance: float) -> Table:
    """For paths from `low` to `high` in y, and the logarithm of their volatility on a clock that gains `variance`."""
    margins = _MARGIN * np.sqrt(variance) * np.exp(log_deviations(np.array([low, high]))) + 1e-9
    y = np.linspace(low - margins[0], high + margins[1], _NODES)
    # Nodes that are even in y are too few where the volatility is low, so the second pass starts from the first's.
    for _ in range(2):
        z = np.append(0.0, np.cumsum(np.diff(y) * np.exp(-log_deviations((y[1:] + y[:-1]) / 2))))
        spacing = float(z[-1]) / (_NODES - 1)
        y = np.interp(np.arange(_NODES) * spacing, z, y)
    logarithms = log_deviations(y)
    # By Itô's lemma dz = dW − (σ + dσ/dy) dτ / 2, and dσ/dy is the slope of ln σ in z.
    drifts = -(np.exp(logarithms) + np.gradient(logarithms, spacing)) / 2
    drifts[[0, -1]] = -np.exp(logarithms[[0, -1]]) / 2
    density = _GUIDES / float(y[-1] - y[0])
    guide = np.searchsorted(y[1:-1], y[0] + np.arange(_GUIDES) / density).astype(np.int32)
    return Table(y, drifts, spacing, guide, density)

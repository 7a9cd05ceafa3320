"""Differences and interpolation on uneven nodes."""

import numpy as np

from .._market.curves import Floats


def differences(nodes: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives, each as three rows of weights: on the node below, itself, and the one above.

    They are zero at the two ends.
    """
    below, above = np.diff(nodes)[:-1], np.diff(nodes)[1:]
    first, second = np.zeros((2, 3, len(nodes)))
    second[0, 1:-1], second[2, 1:-1] = 2 / (below * (below + above)), 2 / (above * (below + above))
    first[0, 1:-1], first[2, 1:-1] = -second[0, 1:-1] * above / 2, second[2, 1:-1] * below / 2
    first[1], second[1] = -first[0] - first[2], -second[0] - second[2]
    return first, second


def cubic_weights(nodes: Floats, points: Floats) -> tuple[np.ndarray, Floats]:
    """For each point, the places of the four nodes around it, and Lagrange's weights on them."""
    count = min(4, len(nodes))
    places = (nodes.searchsorted(points) - 2).clip(0, len(nodes) - count)[:, None] + np.arange(count)
    near, is_own = nodes[places], np.eye(count, dtype=bool)
    gaps = near[:, :, None] - near[:, None, :] + is_own
    return places, np.where(is_own, 1.0, (points[:, None] - near)[:, None, :] / gaps).prod(axis=2)


def interpolated(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """`values` has a row for each node. Points beyond the nodes take the nearest."""
    places, weights = cubic_weights(nodes, points.clip(nodes[0], nodes[-1]))
    return np.einsum("pk,pk...->p...", weights, values[places])

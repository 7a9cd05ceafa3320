"""Every point at which a smooth function takes a value."""

import math
from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np

Function = Callable[[float], float]
ROUNDING = 1e-13  # the relative noise of a price, for `noise`
_GOLDEN = (3 - math.sqrt(5)) / 2


class Plateau(ValueError):
    """The function has the value, to within its noise, all the way from `start` to `stop`."""

    def __init__(self, start: float, stop: float) -> None:
        super().__init__(start, stop)
        self.start, self.stop = start, stop


def all_roots(
    gap: Function, low: float, high: float, *, points: int = 240, noise: float = 0.0, precision: float = 1e-15
) -> list[float]:
    """The zeros of `gap` in [low, high], ascending; 0 < low. Values within `noise` of zero count as zero.

    It samples a geometric grid and adds each turning point that heads for zero, so it finds two roots in one step.
    `precision` is the share of a root to which it is found.
    """
    samples = [(x, gap(x)) for x in np.geomspace(low, high, points).tolist()]
    turns = [
        _turning_point(gap, before[0], at, after[0], precision**0.5 / 3)
        for before, at, after in zip(samples, samples[1:], samples[2:], strict=False)
        if _heads_for_zero(before[1], at[1], after[1], noise)
    ]
    samples = sorted({*samples, *turns})
    roots = [
        _ridders(gap, left, right, precision)
        for left, right in pairwise(samples)
        if min(left[1], right[1]) < -noise and max(left[1], right[1]) > noise
    ]
    for is_zero, run in groupby(samples, key=lambda sample: abs(sample[1]) <= noise):
        if is_zero:
            places = [x for x, _ in run]
            if places[-1] > places[0] * (1 + 1e-6):
                raise Plateau(places[0], places[-1])
            roots.append(places[0])
    return sorted(roots)


def _heads_for_zero(before: float, at: float, after: float, noise: float) -> bool:
    sign = math.copysign(1.0, before)
    return -noise <= sign * at < sign * before - noise and sign * at <= sign * after


def _turning_point(
    gap: Function, left: float, best: tuple[float, float], right: float, share: float
) -> tuple[float, float]:
    """Golden-section search."""
    sign = math.copysign(1.0, gap(left))
    while right - left > share * right:
        x = best[0]
        trial = x + _GOLDEN * (right - x if right - x > x - left else left - x)
        value = gap(trial)
        if sign * value < sign * best[1]:
            (left, right), best = ((x, right) if trial > x else (left, x)), (trial, value)
        else:
            left, right = (left, trial) if trial > x else (trial, right)
    return best


def _ridders(gap: Function, left: tuple[float, float], right: tuple[float, float], share: float) -> float:
    """Ridders' method, which at least halves the bracket each step."""
    previous = math.nan
    while True:
        middle = (left[0] + right[0]) / 2
        at_middle = gap(middle)
        size = math.hypot(at_middle, math.sqrt(abs(left[1])) * math.sqrt(abs(right[1])))
        x = middle + (middle - left[0]) * math.copysign(1.0, left[1]) * at_middle / size
        at_x = gap(x)
        if at_x == 0 or at_middle == 0 or right[0] - left[0] <= share * x:
            return x
        if abs(x - previous) <= share * x and left[0] < x < right[0]:
            return x
        ordered, previous = sorted((left, (middle, at_middle), (x, at_x), right)), x
        left, right = next((a, b) for a, b in pairwise(ordered) if (a[1] < 0) != (b[1] < 0))

"""The compiled loops: strikes from deltas, one Newton step of a tenor's fit, and implied variance through a slice.

As in `_smile/dupire.py`, y = ln(strike / forward), and the option out of the money is worth forward·exp(y/2)·f.
"""

import math

import numpy as np

from .._market.curves import Floats
from .._smile.kernels import resolve
from .._vector.cache import cached_jit

_POINTS = 8  # of the interpolation between nodes. With fewer, a price's slope would jump as a strike passes a node
_NUDGE = 1e-5  # of a deviation, for the slope in a smile butterfly


@cached_jit
def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


@cached_jit
def _black(y: float, deviation: float) -> float:
    far, half = abs(y) / deviation, deviation / 2
    return math.exp(-abs(y) / 2) * _normal(half - far) - math.exp(abs(y) / 2) * _normal(-half - far)


@cached_jit
def strike_of(delta: float, deviation: float, is_adjusted: bool) -> float:
    """The y of a forward delta, which is negative for a put; NaN if no strike has it.

    Two calls share each premium-adjusted delta, and the market means the higher strike. The logarithm of the delta is
    concave in x, which is ±d1 or ±d2, so Newton's method climbs to that root from below.
    """
    sign, x = math.copysign(1.0, delta), -3.0
    tilt, offset = (sign * deviation, -(deviation**2) / 2) if is_adjusted else (0.0, 0.0)
    for _ in range(60 if deviation > 0 and (is_adjusted or abs(delta) < 1) else 0):
        share = _normal(x)
        slope = math.exp(-x * x / 2) / math.sqrt(2 * math.pi) / share - tilt
        if not slope > 0:
            break
        move = (math.log(abs(delta) / share) + tilt * x - offset) / slope
        x += move
        if abs(move) < 1e-9:
            return -sign * x * deviation + (offset if is_adjusted else deviation**2 / 2)
    return math.nan


@cached_jit
def strikes_of(delta: float, deviations: Floats, is_adjusted: bool) -> Floats:
    strikes = np.empty(len(deviations))
    for i in range(len(deviations)):
        strikes[i] = strike_of(delta, deviations[i], is_adjusted)
    return strikes


@cached_jit
def _add_miss(
    y: Floats, before: Floats, growth: Floats, strike: float, deviation: float, weight: float, row: Floats
) -> float:
    """Returns weight·(f − Black's f) at a strike, and adds its slopes in the coefficients to `row`."""
    if not y[_POINTS] < strike < y[-_POINTS]:
        return math.nan
    first, count = 0, growth.shape[1] - 1
    while y[first + _POINTS // 2] < strike:
        first += 1
    price = 0.0
    for i in range(first, first + _POINTS):
        share = weight
        for j in range(first, first + _POINTS):
            if j != i:
                share *= (strike - y[j]) / (y[i] - y[j])
        # Across the forward it is the same call or put that is smooth.
        intrinsic = 2 * math.sinh(abs(y[i]) / 2) if (y[i] < 0) != (strike < 0) else 0.0
        price += share * (before[i] + growth[i, count] + intrinsic)
        for m in range(count):
            row[m] += share * growth[i, m]
    return price - weight * _black(strike, deviation)


@cached_jit
def attempt(
    unknowns: Floats,
    poles: np.ndarray,
    weights: np.ndarray,
    y: Floats,
    mass: Floats,
    stiffness: Floats,
    before: Floats,
    basis: Floats,
    accrued: float,
    money: Floats,
    wings: Floats,
    is_adjusted: bool,
    is_broker: bool,
) -> tuple[Floats, Floats, Floats]:
    """The misses of a tenor's quotes, their Jacobian, and f at the tenor.

    The unknowns are the coefficients of ln a, and then each delta's smile butterfly as a share of the volatility at
    the money. `money` and `wings` are those of `Smile`. A miss is about a share of that volatility too.
    """
    size, count = basis.shape
    masses, source, growth = np.zeros((3, size)), np.zeros(size), np.zeros((size, count + 1))
    for i in range(size):
        logarithm = 0.0
        for m in range(count):
            logarithm += basis[i, m] * unknowns[m]
        slowness = 2 / accrued * math.exp(-logarithm)
        for k in range(3):
            j = i + 1 - k
            if j > 0 and j < size - 1:
                masses[k, j] = mass[k, j] * slowness
                source[j] += stiffness[k, j] * before[i]
    source[size // 2] += 1.0
    resolve(poles, weights, masses, stiffness, source, basis, growth)

    level, rows = money[1], 1 + 3 * len(wings)
    misses, slopes, spare = np.zeros(rows), np.zeros((rows, len(unknowns))), np.zeros(count)
    misses[0] = _add_miss(y, before, growth, money[0], level, 2.5 / level, slopes[0])
    for n in range(len(wings)):
        delta, reversal, butterfly = wings[n, 0], wings[n, 1], wings[n, 2]
        own, last, unit = count + n, 3 + 3 * n, 1 / (level * delta)
        for side in range(2):
            sign, row = 2 * side - 1, 1 + 3 * n + side
            for nudges in range(-1, 2):
                deviation = level * (1 + unknowns[own] + nudges * _NUDGE) + sign * reversal / 2
                strike = strike_of(sign * delta, deviation, is_adjusted)
                miss = _add_miss(y, before, growth, strike, deviation, unit, spare if nudges else slopes[row])
                misses[row] += miss * (nudges == 0)
                slopes[row, own] += miss * nudges / (2 * _NUDGE)
            if is_broker:
                strike = wings[n, 3 + side]
                weight = unit * math.exp(strike / 2) / 2
                misses[last] += _add_miss(y, before, growth, strike, level + butterfly, weight, slopes[last])
        if not is_broker:
            misses[last], slopes[last, own] = unknowns[own] - butterfly / level, 1.0
    after = np.empty(size)
    for i in range(size):
        after[i] = before[i] + growth[i, count]
    return misses, slopes, after


@cached_jit
def march(y: Floats, variances: Floats, clock: Floats, w: Floats) -> None:
    """Fills the rows of `w` from the third on with the implied total variance at those readings of the clock.

    It solves Dupire's equation in Gatheral's form, ∂w/∂τ = a·[(1 − y w'/2w)² − w'²(1/w + 1/4)/4 + w''/2], by backward
    differences of second order, with two Newton steps each. Far out, where the drift would outrun the nodes, enough
    diffusion is added to keep the scheme monotone. At both ends w is flat.
    """
    size = len(y)
    upper, change = np.zeros(size), np.zeros(size)
    for n in range(2, len(clock)):
        step, now = clock[n] - clock[n - 1], w[n]
        ratio = step / (clock[n - 1] - clock[n - 2]) if clock[n - 1] > clock[n - 2] else 0.0
        weight, memory = step * (1 + ratio) / (1 + 2 * ratio), ratio**2 / (1 + 2 * ratio)
        for i in range(size):
            now[i] = w[n - 1, i] + ratio * (w[n - 1, i] - w[n - 2, i])
        for _ in range(2):
            for i in range(size):
                left, right, back = max(i - 1, 0), min(i + 1, size - 1), 0.0
                rate, below, own, above = 1.0, 0.0, 0.0, 0.0
                if left < i < right:
                    near, far = y[i] - y[left], y[right] - y[i]
                    fall, rise, span = (now[i] - now[left]) / near, (now[right] - now[i]) / far, near + far
                    slope, inverse = (fall * far + rise * near) / span, 1 / now[i]
                    lean = 1 - y[i] * slope * inverse / 2
                    drift = -lean * y[i] * inverse - slope * (inverse + 0.25) / 2
                    diffusion = math.sqrt(math.sqrt(1 + (drift * span / 2) ** 4)) / span
                    rate = lean**2 - slope**2 * (inverse + 0.25) / 4 + diffusion * (rise - fall)
                    below, above = (diffusion - drift * far / span) / near, (diffusion + drift * near / span) / far
                    own = slope * (lean * y[i] + slope / 4) * inverse**2 - below - above
                    back = weight * variances[i] * below
                pace = weight * variances[i]
                miss = w[n - 1, i] + memory * (w[n - 1, i] - w[n - 2, i]) + pace * rate - now[i]
                pivot = 1 / (1 - pace * own - back * upper[left])
                upper[i], change[i] = pace * above * pivot, (miss + back * change[left]) * pivot
            for i in range(size - 1, -1, -1):
                change[i] += upper[i] * change[min(i + 1, size - 1)]
                now[i] += change[i]


def compile_kernels() -> None:
    """With the types that a market uses."""
    line, table, poles = np.arange(3.0), np.ones((3, 3)), np.zeros(0, complex)
    strike_of(0.25, 0.1, True)
    strikes_of(0.25, line, True)
    attempt(line, poles, poles, np.arange(20.0), table, table, line, table, 1.0, line, table[:0], True, True)
    march(line, line, line, table)

"""The complementary error function off the real axis and far along it.

mpmath's is ten times slower for the complex arguments of the contour integral, and overflows a float on huge real
ones. Both series here are summed in fixed point.
"""

from collections.abc import Iterable
from itertools import count
from typing import Any


def _series(mp: Any, z: Any, ratios: Iterable[tuple[int, int]]) -> Any:
    """1 + r₁z + r₁r₂z² + ..., for ratios given as numerator and denominator, until the terms vanish."""
    bits = mp.prec
    x, y = (int(mp.ldexp(part, bits)) for part in (z.real, z.imag))
    real, imag, total_real, total_imag = 1 << bits, 0, 0, 0
    for above, below in ratios:
        total_real += real
        total_imag += imag
        real, imag = ((real * x - imag * y) * above >> bits) // below, ((real * y + imag * x) * above >> bits) // below
        if abs(real) + abs(imag) < 64:
            break
    return mp.mpc(mp.ldexp(total_real, -bits), mp.ldexp(total_imag, -bits))


def erfc(mp: Any, z: Any) -> Any:
    if not z.imag and mp.mag(z) < 64:
        return mp.erfc(z)
    if z.real < 0:
        return 2 - erfc(mp, -z)
    exponent = mp.fneg(mp.fmul(z, z, exact=True), exact=True)
    size = abs(exponent)
    if size > 0.7 * mp.prec + 30:  # The smallest term of the asymptotic series is about exp(-size).
        with mp.extraprec(30):
            terms = ((2 * k - 1, 2) for k in range(1, int(min(size, mp.prec))))
            value = mp.exp(exponent) / (mp.sqrt(mp.pi) * z) * _series(mp, 1 / exponent, terms)
    else:
        with mp.extraprec(30 + int(1.45 * max(-exponent.real, 0))):
            terms = ((2 * k - 1, k * (2 * k + 1)) for k in count(1))
            value = 1 - 2 * z / mp.sqrt(mp.pi) * _series(mp, exponent, terms)
    return +value if z.imag else +value.real

"""Lipton's series, for Heston's model with no correlation and no carry.

On the clock of the variance that has accrued, the log price is then a Brownian motion with drift -1/2, whatever the
variance does. So the sine series holds, each mode's exp(-rate × variance) replaced by its mean.

Proofs: lipton and code.reference_heston.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .._contract.words import Side, complaint
from .._market.heston import Heston
from .._terms import Terms
from . import _formulas as formulas
from ._contracts import CASH, Claim
from ._expansion import Expansion, Signed
from ._formulas import Corridor, Leg
from ._maths import FLOATS, Floats, Number, mp
from ._residues import modes_for
from ._series import Exponential, OutOfReach, Sum, elementary_work
from ._valuation import Valuation


def mean_variance(maths: Any, model: Heston, expiry: Number) -> Number:
    """The mean of the variance that accrues, for a kappa above zero."""
    return model.theta * expiry + (model.v0 - model.theta) * (1 - maths.exp(-model.kappa * expiry)) / model.kappa


def log_mean_decay(maths: Any, rate: Number, model: Heston, expiry: Number) -> Number:
    """ln E[exp(-rate × the variance that accrues)], which is Cox, Ingersoll and Ross's bond. sigma is above zero."""
    kappa, root = model.kappa, maths.sqrt(model.kappa**2 + 2 * rate * model.sigma**2)
    fading = maths.exp(-root * expiry)
    below = root + kappa + (root - kappa) * fading
    from_theta = 2 * kappa * model.theta / model.sigma**2 * (maths.log(2 * root / below) - (root - kappa) * expiry / 2)
    return from_theta - 2 * rate * model.v0 * (1 - fading) / below


def wave_rate(maths: Any, k: Number, width: Number) -> Number:
    """Mode k decays at this rate, and at 1/8 more for the drift."""
    return (k * maths.pi / width) ** 2 / 2


def log_decay_tail(maths: Any, count: Number, log_next: Number) -> Number:
    """Bounds the sum of the mean decays over k > count, given `log_mean_decay` at `wave_rate(count + 1)`.

    `log_mean_decay` over the root of the rate falls as the rate grows, so a geometric series is above them.
    """
    return log_next - maths.log(1 - maths.exp(log_next / (count + 1)))


class _Modes:
    """constant + the sum of amplitude(k) × the mean decay of mode k, where ln |amplitude| is `log_most` at most."""

    def __init__(
        self,
        maths: Floats,
        log_decay: Callable[[Number], Number],
        width: Number,
        amplitude: Callable[[int], Number],
        log_most: Number,
        constant: Number = 0,
    ) -> None:
        self._maths, self._log_decay, self._width = maths, log_decay, width
        self._amplitude, self._log_most, self._constant = amplitude, log_most, constant
        self.size = maths.rough(log_most) if maths.rough(constant) else maths.rough(self._tail(0))

    def _tail(self, count: int) -> Number:
        log_next = self._log_decay(wave_rate(self._maths, count + 1, self._width))
        return self._log_most + log_decay_tail(self._maths, count, log_next)

    def _term(self, k: int) -> Number:
        rate = wave_rate(self._maths, k, self._width) + self._maths.number(Fraction(1, 8))
        return self._amplitude(k) * self._maths.exp(self._log_decay(rate))

    def truncate(self, tolerance: Number) -> Sum:
        modes = modes_for(self._maths, self._tail, tolerance)
        tail = self._maths.exp(self._tail(len(modes)))
        work = 6 * elementary_work() * len(modes)
        return Sum(work, lambda: sum(map(self._term, modes), self._constant), tail, "lipton", len(modes))


class _Lipton(Expansion):
    """Of terms with a unit volatility, so that the legs have the right tilt. Here they accrue no variance."""

    def __init__(self, maths: Floats, terms: Terms, model: Heston, bits: int) -> None:
        super().__init__(maths, terms, "residues", bits)
        self._model, self._variance = model, maths.number(0)

    def _log_decay(self, rate: Number) -> Number:
        maths, model = self._maths, self._model
        numbers, expiry = Heston(*map(maths.number, vars(model).values())), maths.number(self._terms.expiry)
        if model.sigma:
            return log_mean_decay(maths, rate, numbers, expiry)
        return -rate * (mean_variance(maths, numbers, expiry) if model.kappa else numbers.v0 * expiry)

    def _corridor(self, side: Side) -> Corridor:
        width = self._distance(Side.LOWER) + self._distance(Side.UPPER)
        return Corridor(self._distance(side), width, width, self._variance, 0)

    def _always(self, claim: Claim) -> Signed:
        self._require_martingale(claim)
        maths, terms = self._maths, self._terms
        yield (
            1,
            Exponential(maths, maths.number(claim.power) * self._log_spot - maths.number(terms.rate * terms.expiry)),
        )

    def _touch(self, side: Side, claim: Claim | None) -> Signed:
        raise OutOfReach("with a model it has no series for a single barrier, or for one that outlasts a knock-in")

    def _require_martingale(self, claim: Claim) -> None:
        if claim.low or claim.high or claim.power not in (0, 1):
            raise OutOfReach("with a model it has no series for a payoff outside the barriers but cash or the asset")

    def _first(self, side: Side, claim: Claim | None) -> Signed:
        if claim is None and self._terms.rate:
            raise OutOfReach("with a model it has no series for rebate_at='hit', unless the rate is zero")
        self._require_martingale(claim or CASH)
        maths, corridor, offset = self._maths, self._corridor(side), self._leg(side, claim or CASH).offset
        half, scale = maths.number(Fraction(1, 2)), maths.exp(offset)

        def amplitude(k: int) -> Number:
            return -scale * formulas.touch_residue(maths, k, half * half, corridor)

        perpetual = scale * formulas.touch_transform(maths, half, corridor)
        yield 1, _Modes(maths, self._log_decay, corridor.width, amplitude, offset, perpetual)

    def _neither(self, claim: Claim) -> Signed:
        if not (part := self._inside(claim)):
            return
        maths, corridor = self._maths, self._corridor(Side.LOWER)
        leg: Leg = next(self._halves(Side.LOWER, part))

        def amplitude(k: int) -> Number:
            integral = formulas.exponential_integral(maths, formulas.mode_leg(maths, k, corridor, leg)).imag
            return formulas.survival_coefficient(maths, k, corridor) * integral

        log_most = maths.log(maths.number(2)) + leg.offset + maths.Max(leg.slope * leg.low, leg.slope * leg.high)
        yield 1, _Modes(maths, self._log_decay, corridor.width, amplitude, log_most)


class HestonValuation(Valuation):
    def __init__(self, terms: Terms, model: Heston, method: str, bits: int) -> None:
        needed = {"rho": (model.rho, 0), "dividend": (terms.dividend, terms.rate)}
        needed |= {name: (getattr(terms, name), 0) for name in ("lower_growth", "upper_growth")}
        for name, (given, value) in needed.items():
            if given != value:
                wanted = "equal rate" if name == "dividend" else "be 0"
                raise ValueError(complaint(name, f"must {wanted} for the reference with a model", float(given)))
        if method not in ("auto", "residues"):
            raise OutOfReach("with a model there is only the sine series")
        self.model, self._is_random = model, bool(terms.expiry and (model.v0 or model.kappa * model.theta))
        super().__init__(terms._replace(vol=Fraction(self._is_random)), "auto", bits)
        # The bond's formula cancels where the variance is nearly certain, or hardly accrues.
        small = [number for number in (model.sigma, model.kappa, model.v0, model.theta, terms.expiry) if number]
        self._guard_bits = 2 * sum(abs(mp.mag(FLOATS.number(number))) for number in small) + 24

    def expansion(self, maths: Floats, terms: Terms, depth: int) -> Expansion:
        return _Lipton(maths, terms, self.model, depth) if self._is_random else super().expansion(maths, terms, depth)

    def precision(self, depth: int) -> int:
        return super().precision(depth) + self._guard_bits

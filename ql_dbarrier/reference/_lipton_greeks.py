"""Greeks of Lipton's series, by central differences whose steps shrink until two agree."""

from fractions import Fraction
from functools import cache

from .._market.heston import Heston
from ._greeks import DERIVATIVES, difference, differentiate
from ._lipton import HestonValuation
from ._maths import FLOATS, Number, as_fraction, mp
from ._valuation import Valuation

_FIRST_SPARE_BITS, _LAST_SPARE_BITS = 8, 256  # Of the step. The last tells a Greek 100 digits below the value.
_INPUTS = {name: inputs for name, inputs in DERIVATIVES.items() if "rho" not in name} | {"theta": ("expiry",)}


def lipton_greeks(valuation: HestonValuation, depth: int) -> dict[str, Number]:
    """All but the two rhos, given the depth that the value took. Vega is for a shift of √v0 and √theta alike."""
    if valuation.is_settled or not valuation.terms.vol:  # No variance is left to matter, so the market is a flat one.
        flat = Valuation(valuation.terms._replace(vol=_root(valuation.model.v0, depth)), "auto", valuation.bits)
        return {name: greek for name, greek in differentiate(flat, depth).items() if name in _INPUTS}
    spare, greeks = _FIRST_SPARE_BITS, dict[str, Number]()
    coarse = _differences(valuation, depth, spare, list(_INPUTS))
    while coarse and spare < _LAST_SPARE_BITS:
        spare *= 2
        fine = _differences(valuation, depth, spare, list(coarse))
        greeks |= {name: x for name, x in fine.items() if abs(x - coarse[name]) <= mp.ldexp(abs(x), -valuation.bits)}
        coarse = {name: x for name, x in fine.items() if name not in greeks}
    return greeks | dict.fromkeys(coarse, mp.zero)


def _root(variance: Fraction, bits: int) -> Fraction:
    with mp.workprec(bits):
        return as_fraction(mp.sqrt(FLOATS.number(variance)))


def _differences(valuation: HestonValuation, depth: int, spare: int, names: list[str]) -> dict[str, Number]:
    terms, model, step_bits = valuation.terms, valuation.model, valuation.bits // 2 + spare
    depth += 2 * (step_bits + spare - mp.mag(valuation.scales.clearance))
    roots = _root(model.v0, depth), _root(model.theta, depth)
    clearance = Fraction(2) ** (mp.mag(valuation.scales.clearance) - 2)
    units = {
        "spot": terms.spot * clearance,
        "vol": Fraction(2) ** mp.mag(FLOATS.number(max(roots))),
        "expiry": -terms.expiry,
    }
    steps = {name: unit / 2**step_bits for name, unit in units.items()}

    @cache
    def moved(inputs: tuple[str, ...] = (), sign: int = 0) -> Number:
        spot, shift, time = (sign * steps[name] * (name in inputs) for name in ("spot", "vol", "expiry"))
        v0, theta = (
            level + shift * (2 * root + shift) for level, root in zip((model.v0, model.theta), roots, strict=True)
        )
        shifted = Heston(v0, model.kappa, theta, model.sigma, model.rho)
        # Spot moves only once the contract's state is read, so that no step undoes a touch.
        other = HestonValuation(terms._replace(expiry=terms.expiry + time), shifted, "auto", valuation.bits)
        return other.estimate(depth, spot=terms.spot + spot).value

    with mp.workprec(valuation.precision(depth)):
        spans = {name: mp.fprod(FLOATS.number(abs(steps[each])) for each in _INPUTS[name]) for name in names}
        return {name: difference(moved, *_INPUTS[name]) / span for name, span in spans.items()}

"""Vanna-volga, after Castagna and Mercurio (2007), with the weights of QuantLib's engines.

Three quoted vanillas match a claim's vega, vanna and volga. What they cost above Black-Scholes is added in full to a
claim without barriers, and times the probability of no touch to one that a touch ends.
"""

import math

import numpy as np

from .._contract import knocks
from .._contract.cautions import warn_user
from .._contract.contract import Contract
from .._contract.legs import scale_of
from .._contract.payoffs import has_kink, is_digital
from .._contract.words import UNTOUCHED, Knock, Payoff, RebateAt, complaint
from .._lazy import cached_property
from .._market.curves import Floats, Shift
from .._market.markets import Flat
from .._market.quotes import ThreeQuotes
from .._results import GREEK_NAMES, Greeks
from .._series.exact import Series
from .._stepping.differentiation import Stencil, bumped_greeks, differentiate

_NO_BARRIERS = {"lower": 0.0, "upper": math.inf}
_NO_REBATES = {"rebate": 0.0, "rebate_lower": 0.0, "rebate_upper": 0.0}
_GREEK_ACCURACY = 1e-9  # of scale, as the series promise
_STENCIL = Stencil(points_a_side=2, noise=1e-13)


class VannaVolga:
    def __init__(self, contract: Contract, market: ThreeQuotes) -> None:
        if knocks.is_one_sided(contract):
            raise ValueError(complaint("knock", "must not be kiko or koki for vanna-volga", str(contract.knock)))
        contract, self._due_now = knocks.after_touches(contract, market.spot)
        self._contract, self._market = contract._replace(touched=UNTOUCHED), market
        self._excess = 0.0

    def value(self) -> float:
        value = self.quiet_value()
        if self._excess > _GREEK_ACCURACY * scale_of(self._contract, self._market.spot):
            message = "vanna-volga gives a value that allows arbitrage here, so the nearest that does not is used"
            warn_user(message)
        return value

    def quiet_value(self) -> float:
        contract, market = self._contract, self._market
        claim = contract._replace(knock=Knock.OUT, **_NO_REBATES)
        # A gap payoff takes either sign, so nothing bounds it.
        is_bounded, sign = has_kink(claim) or is_digital(claim), self._sign(claim)
        plain, limit = claim._replace(**_NO_BARRIERS), sign * math.inf if is_bounded else None
        if market.vanilla is None or contract.payoff == Payoff.CASH:
            quoted, spread = self._corrected(plain, 1.0, limit), 0.0
        else:
            quoted = market.vanilla
            spread = quoted - self._corrected(plain._replace(expiry=market.maturity), 1.0, limit)
        out = self._corrected(claim, self._survival, quoted if is_bounded else None, spread)
        discount = math.exp(-market.flat.rate * contract.expiry)
        if contract.knock == Knock.IN:
            no_touch = claim._replace(payoff=Payoff.CASH, cash=contract.rebate)
            return quoted - out + self._corrected(no_touch, self._survival, contract.rebate * discount)
        most = discount if contract.rebate_at == RebateAt.EXPIRY else max(discount, 1.0)
        for name in ("rebate_lower", "rebate_upper"):
            if rebate := getattr(contract, name):
                out += self._corrected(
                    claim._replace(payoff=Payoff.NONE, **{name: rebate}), self._survival, rebate * most
                )
        return out + self._due_now

    @staticmethod
    def _sign(claim: Contract) -> float:
        return -1.0 if claim.cash < 0 and claim.payoff in (Payoff.CASH, Payoff.CASH_CALL, Payoff.CASH_PUT) else 1.0

    def _corrected(self, claim: Contract, weight: float, bound: float | None, more: float = 0.0) -> float:
        """Kept between zero and `bound`, as QuantLib's engines do."""
        greeks = Series(claim, self._market.flat).greeks()
        value = greeks.value + weight * (float(self._prices @ _hedged(greeks)) + more)
        kept = value if bound is None else min(max(value, min(bound, 0.0)), max(bound, 0.0))
        self._excess = max(self._excess, abs(value - kept))
        return kept

    @cached_property
    def _prices(self) -> Floats:
        """What the market charges above Black-Scholes for a unit of vega, of vanna and of volga."""
        flat, maturity = self._market.flat, self._market.maturity
        vols = (flat.vol, *(flat.vol + spread for spread in self._market.spreads))
        plain = self._contract._replace(
            expiry=maturity, payoff=Payoff.CALL, knock=Knock.OUT, power=1.0, **_NO_BARRIERS, **_NO_REBATES
        )
        strikes = self._market.strikes(flat, maturity, vols)
        if not strikes[1] < strikes[0] < strikes[2]:
            raise ValueError(f"the put's strike must be below the money and the call's above, got {strikes}")
        calls = [plain._replace(strike=strike) for strike in strikes]
        at_the_money = [Series(call, flat).greeks() for call in calls]
        quoted = [Series(call, flat._replace(vol=vol)).value() for call, vol in zip(calls, vols, strict=True)]
        extra = np.subtract(quoted, [greeks.value for greeks in at_the_money])
        return np.linalg.solve(list(map(_hedged, at_the_money)), extra).astype(float)

    @cached_property
    def _survival(self) -> float:
        flat = self._market.flat
        unit = self._contract._replace(payoff=Payoff.CASH, cash=1.0, knock=Knock.OUT, **_NO_REBATES)
        return Series(unit, flat._replace(rate=0.0, dividend=flat.dividend - flat.rate)).value()

    def greeks(self, wanted: str | None = None) -> Greeks[float]:
        """By differences, with the quotes held by delta. Vega moves all three alike."""
        contract, flat = self._contract, self._market.flat
        value, deviation = self.value(), min(flat.vol * math.sqrt(contract.expiry), 1.0)
        room = math.log(max(contract.lower / flat.spot, 1e-300)), math.log(contract.upper / flat.spot)
        scales = Shift(flat.vol, deviation / contract.expiry, deviation / contract.expiry, deviation)
        found = bumped_greeks(self._shifted, GREEK_NAMES, flat.spot, scales, _STENCIL, room)
        life = min(contract.expiry, self._market.maturity)
        found["theta"] = differentiate(lambda time: self._shifted(Shift(), time), life, _STENCIL).first[0]
        units = scale_of(contract, flat.spot) * np.array([1, 1 / flat.spot, 1])
        plain = Series(contract, flat).greeks()
        error = plain.error + _GREEK_ACCURACY * np.abs(self._prices) @ (np.abs(_hedged(plain)) + units)
        return Greeks(value=value, error=float(error), **{name: float(greek) for name, greek in found.items()})

    def _shifted(self, shift: Shift, time: float = 0.0) -> Floats:
        market, contract, (spot, rate, dividend, vol, *_) = self._market, self._contract, self._market.flat
        flat = Flat(spot * math.exp(shift.spot), rate + shift.rate, dividend + shift.dividend, vol + shift.vol)
        later = contract._replace(expiry=contract.expiry - time)
        moved = market._replace(flat=flat, maturity=market.maturity - time, vanilla=None)
        if market.vanilla is not None:  # which keeps its spread over the rule's own vanilla
            own = [VannaVolga(each._replace(knock=Knock.OUT, **_NO_BARRIERS), on).quiet_value()
                   for each, on in ((later, moved), (contract, market._replace(vanilla=None)))]  # fmt: skip
            moved = moved._replace(vanilla=market.vanilla + own[0] - own[1])
        return np.array([VannaVolga(later, moved).quiet_value()])


def _hedged(greeks: Greeks[float]) -> Floats:
    return np.array([greeks.vega, greeks.vanna, greeks.volga])

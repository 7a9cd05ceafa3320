"""Lipton's series in the code is the derived one."""

from importlib import import_module
from typing import Any
from unittest.mock import patch

import sympy as sp

import ql_dbarrier

from .. import lipton, power_payoffs
from ..checker import Checks, equal, proved, zero
from ..lipton import BY_ROOT, decay, mean, reversion, root, v, vol_of_vol
from ..problem import between, k, power, tau, w, x
from .trades import BASE, Trade

MODELS = [
    {"v0": 0.05, "kappa": 1.5, "theta": 0.07, "sigma": 0.3},
    {"v0": 0.09, "kappa": 0.4, "theta": 0.03, "sigma": 0.6},  # the variance reaches zero
]
_SETTING = {"dividend": BASE["rate"], "upper": 119}  # Spot is off centre, so that the two barriers cannot be swapped.
TRADES: list[Trade] = [
    {name: term for name, term in (BASE | _SETTING | change).items() if name != "vol"}
    for change in ({}, {"payoff": "put", "strike": 130}, {"payoff": "cash"}, {"power": 2, "strike": 9500})
]


def _fast(name: str) -> Any:
    return import_module(f"{ql_dbarrier.__name__}._heston.{name}")


@proved("The fast path's `riccati_solution` is the derived mean decay.")
def fast_decay() -> Checks:
    code, limit = _fast("transform"), (reversion - root) / vol_of_vol**2
    with patch.multiple(code, _exprel=lambda z: (sp.exp(z) - 1) / z, _logrel=lambda z: sp.log(1 + z) / z):
        constant, slope = code.riccati_solution(-decay.subs(BY_ROOT), root, limit, vol_of_vol**2, reversion * mean, tau)
    # Two functions with one derivative and one start are equal, whatever their logarithms look like.
    gap = constant + slope * v - lipton.log_transform()
    yield zero(gap.diff(tau))
    yield zero(sp.simplify(sp.powsimp(sp.factor_terms(gap)).subs(tau, 0)))


@proved("Its `mode_weight` is a power's integral against a mode, as in (31).")
def fast_weights() -> Checks:
    code, (start, end), wave = _fast("closed"), sp.symbols("start end", real=True), k * sp.pi / w
    with patch.object(code, "np", sp):
        weight = sp.nsimplify(code.mode_weight(power, wave, -x, start - x, end - x))
    derived = sp.exp(-power * x) * between(lipton.shape(power_payoffs.moment()), start, end)
    yield equal(2 / w * sp.sin(wave * x) * weight, derived)

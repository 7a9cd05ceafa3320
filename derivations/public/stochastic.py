"""Stochastic local volatility lies between local volatility and Heston's model, and meets each."""

import QuantLib as ql

import ql_dbarrier as dbl

from ..checker import Checks, checked
from ..code.contracts import derived
from .heston import SKEWED
from .smile import KINDS, displaced, displaced_process
from .tools import IN_DAYS, heston_engine, heston_of, near, of_spot, on_today, option_of, process_of

_SHARE = 2e-4


@checked("With `mixing` at zero it gives the displaced diffusion's value.", of_spot(_SHARE))
def unmixed() -> Checks:
    with on_today():
        engine = dbl.SmileEngine(displaced_process(), heston_of(IN_DAYS, SKEWED), mixing=0)
        yield near(option_of(IN_DAYS, engine).NPV(), derived(displaced(IN_DAYS)), _SHARE, IN_DAYS)


@checked("On Heston's own surface it is Heston's model, with correlation and carry.", of_spot(_SHARE))
def own_surface() -> Checks:
    with on_today():
        model = heston_of(IN_DAYS, SKEWED)
        engine = dbl.SmileEngine(process_of(IN_DAYS, ql.HestonBlackVolSurface(ql.HestonModelHandle(model))), model)
        for trade in KINDS[:3]:
            yield near(
                option_of(trade, engine).NPV(), option_of(trade, heston_engine(trade, SKEWED)).NPV(), _SHARE, trade
            )

"""Heston's model, local and stochastic local volatility, and vanna-volga."""

from dataclasses import replace
from functools import cache
from typing import Any

import QuantLib as ql

import ql_dbarrier as dbl

from ...code.heston import MODELS, TRADES
from ...code.trades import REBATES, Trade
from ...public.heston import SKEWED, abroad, by_lipton, vanilla, without_vol
from ...public.smile import displaced, displaced_process, process_with_local_volatility
from ...public.tools import IN_DAYS, WITH_REBATES, by_quantlib, heston_engine, heston_of, option_of, process_of
from ...public.vanna_volga import vanna_volga_market
from .findings import Plot, Study, compared, errors, sampled, simulated, stressed
from .flat import NO_BARRIER, price, single_barrier

_MARKET = ("rate", "dividend", "vol")


def _model(trade: Trade) -> dbl.Heston:
    """A stress of the volatility scales √v0, √θ and σ alike."""
    scale = trade["vol"] / IN_DAYS["vol"]
    return replace(SKEWED, v0=SKEWED.v0 * scale**2, theta=SKEWED.theta * scale**2, sigma=SKEWED.sigma * scale)


def _heston(trade: Trade, model: dbl.Heston | None = None) -> float:
    return dbl.price(**without_vol(trade), model=model or _model(trade))


def _quantlibs_heston() -> float:
    return by_quantlib(IN_DAYS, ql.FdHestonDoubleBarrierEngine(heston_of(IN_DAYS, SKEWED), 400, 100, 50))


def heston() -> Study:
    call, tolerances = IN_DAYS, (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9)
    still, no_carry = dbl.Heston(call["vol"] ** 2, 1.5, call["vol"] ** 2, 1e-9, -0.6), TRADES[0] | REBATES
    put = call | {"payoff": "put", "strike": 88, "lower": 0, "monitoring": 1}
    options = (option_of(put, heston_engine(put, SKEWED, tolerance)) for tolerance in tolerances)
    caption = (
        "The grid's error for a put whose upper barrier is checked at expiry alone, against QuantLib's Fourier "
        "integral. The grids come in steps, so a tighter tolerance need not change the value."
    )
    return Study(
        [
            compared("A variance that stays put leaves the series' value", _heston(call, still), price(call), 1e-5),
            compared(
                "With ρ = 1e-9 and no carry, the grid gives Lipton's series",
                _heston(no_carry, dbl.Heston(**MODELS[0], rho=1e-9)),
                by_lipton(MODELS[0], no_carry),
                1e-5,
            ),
            compared(
                "Barriers at 20 and 300 leave Heston's vanilla",
                _heston(call | {"lower": 20, "upper": 300}),
                vanilla(call, SKEWED),
                1e-5,
            ),
        ],
        Plot(caption, "Tolerance", tolerances, errors(options, vanilla(put, SKEWED))),
        "the same trade as a put in the other currency, where ρ changes sign. Volatility scales √v₀, √θ and σ alike",
        stressed(call, _heston, lambda trade: _heston(*abroad(trade, _model(trade))), 2e-5),
        [
            compared(
                "QuantLib's `FdHestonDoubleBarrierEngine`, 400 by 100 by 50: the call",
                _heston(call),
                _quantlibs_heston(),
                5e-4,
            ),
            compared(
                "QuantLib's `AnalyticHestonEngine`: no barrier",
                _heston(call | NO_BARRIER),
                vanilla(call, SKEWED),
                1e-10,
            ),
            simulated("the call, with rebates", WITH_REBATES, heston_engine(call, SKEWED), 1e-5),
        ],
    )


@cache
def _local_engine(rate: float, vol: float) -> dbl.SmileEngine:
    return dbl.SmileEngine(displaced_process(rate, vol))


def _local(trade: Trade) -> float:
    return option_of(trade, _local_engine(trade["rate"], trade["vol"])).NPV()


def local_volatility() -> Study:
    call, process, tolerances = IN_DAYS, displaced_process(), (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6)
    options = (option_of(call, dbl.SmileEngine(process, tolerance=tolerance)) for tolerance in tolerances)
    caption = (
        "The error against the displaced diffusion's exact value. It includes that of the calibration and of the "
        "surface's interpolation. The coarsest grids already meet the looser tolerances."
    )
    peer = single_barrier(
        call,
        ql.FdBlackScholesBarrierEngine(process_with_local_volatility(), 400, 400, 0, ql.FdmSchemeDesc.Douglas(), True),
    )
    return Study(
        [
            compared(
                "A flat surface leaves the series' value",
                option_of(call, dbl.SmileEngine(process_of(call))).NPV(),
                price(call),
                2e-5,
            ),
            compared(
                "With no barrier, the surface's vanilla is given back",
                _local(call | NO_BARRIER),
                by_quantlib(call | NO_BARRIER, ql.AnalyticEuropeanEngine(process)),
                2e-5,
            ),
            compared(
                "A displaced diffusion has the series' value on displaced levels",
                _local(call),
                price(displaced(call)),
                2e-5,
            ),
        ],
        Plot(caption, "Tolerance", tolerances, errors(options, price(displaced(call)))),
        "the displaced diffusion's exact value. The yield follows the rate, as that value needs no carry",
        stressed(call, _local, lambda trade: price(displaced(trade)), 1e-4),
        [
            compared(
                "QuantLib's `FdBlackScholesBarrierEngine`, given the local volatility: one barrier",
                _local(call | {"lower": 0}),
                peer,
                1e-4,
            ),
            simulated("the call, with rebates", WITH_REBATES, _local_engine(call["rate"], call["vol"]), 2e-5),
        ],
    )


@cache
def _stochastic_engine(*market: float, **settings: Any) -> dbl.SmileEngine:
    trade = IN_DAYS | dict(zip(_MARKET, market, strict=True))
    model = heston_of(trade, _model(trade))
    return dbl.SmileEngine(process_of(trade, ql.HestonBlackVolSurface(ql.HestonModelHandle(model))), model, **settings)


def _stochastic(trade: Trade) -> float:
    return option_of(trade, _stochastic_engine(*(trade[name] for name in _MARKET))).NPV()


def stochastic_local_volatility() -> Study:
    call, market, tolerances = IN_DAYS, [IN_DAYS[name] for name in _MARKET], (3e-3, 1e-3, 3e-4, 1e-4)
    options = (option_of(call, _stochastic_engine(*market, tolerance=tolerance)) for tolerance in tolerances)
    unmixed = dbl.SmileEngine(displaced_process(), heston_of(call, SKEWED), mixing=0)
    half = _stochastic_engine(*market, mixing=0.5)
    return Study(
        [
            compared(
                "With `mixing` at 0, the model is local volatility",
                option_of(call, unmixed).NPV(),
                price(displaced(call)),
                2e-4,
            ),
            compared("On Heston's own surface, it is Heston's model", _stochastic(call), _heston(call), 2e-4),
            compared(
                "With `mixing` at 0.5, the surface's vanilla is still given back",
                option_of(call | NO_BARRIER, half).NPV(),
                vanilla(call, SKEWED),
                2e-4,
            ),
        ],
        Plot(
            "The error against `HestonEngine`, on Heston's own surface.",
            "Tolerance",
            tolerances,
            errors(options, _heston(call)),
        ),
        "`HestonEngine`, on the surface of each stressed model",
        stressed(call, _stochastic, _heston, 5e-4),
        [
            compared(
                "QuantLib's `FdHestonDoubleBarrierEngine`, on the surface's model: the call",
                _stochastic(call),
                _quantlibs_heston(),
                5e-4,
            ),
            simulated("the call with rebates, and `mixing` at 0.5", WITH_REBATES, half, 2e-4),
        ],
    )


def _quotes(trade: Trade, size: float = 1) -> tuple[Any, ...]:
    return vanna_volga_market(trade, trade["vol"] * (1 + 0.06 * size), trade["vol"] * (1 - 0.02 * size))[0]


def _vanna_volga(trade: Trade, size: float = 1) -> float:
    return option_of(trade, dbl.VannaVolgaEngine(*_quotes(trade, size))).NPV()


def _quantlibs_vanna_volga(trade: Trade) -> float:
    return by_quantlib(trade, ql.VannaVolgaWODoubleBarrierEngine(*_quotes(trade)))


def vanna_volga() -> Study:
    call, sizes = IN_DAYS, (1, 0.1, 0.01, 0.001, 0.0001)
    market, by_strike = vanna_volga_market(call, 0.265, 0.245)
    quoted = [call | NO_BARRIER | {"strike": strike, "vol": vol} for strike, vol in by_strike.items()]
    caption = "The rule has no grid to refine. Its correction to the series' value falls in proportion to the smile."
    lines = {"From the value at the money": [abs(_vanna_volga(call, size) - price(call)) for size in sizes]}
    return Study(
        [
            compared("Flat quotes leave the series' value", _vanna_volga(call, 0), price(call), 1e-9),
            *(
                compared(
                    f"The vanilla at the 25-delta {name}'s strike is given back",
                    option_of(trade, dbl.VannaVolgaEngine(*market)).NPV(),
                    price(trade),
                    1e-9,
                )
                for name, trade in zip(("put", "call"), quoted, strict=True)
            ),
        ],
        Plot(caption, "Size of the smile", sizes, lines),
        "QuantLib's `VannaVolgaWODoubleBarrierEngine`, which takes no strike outside the corridor",
        stressed(call, _vanna_volga, _quantlibs_vanna_volga, 2e-4, without="strike"),
        [
            compared(
                "QuantLib's `VannaVolgaWODoubleBarrierEngine`: the call",
                _vanna_volga(call),
                _quantlibs_vanna_volga(call),
                1e-4,
            ),
            sampled(
                "Our simulation: flat quotes, since the rule has no paths of its own",
                _vanna_volga(call, 0),
                *dbl.reference.simulate(**call),
            ),
        ],
    )

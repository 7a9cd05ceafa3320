"""Black and Scholes's model on a flat market, with barriers that are always watched and with dates."""

import math

import mpmath
import QuantLib as ql

import ql_dbarrier as dbl

from ... import dates, knock_outs, prices
from ...checker.numerics import add_up
from ...code.trades import CURVES, Trade
from ...problem import k, n
from ...public.tools import FIFTH, IN_DAYS, WITH_REBATES, by_quantlib, date_at, dividends_of, option_of, process_of
from ...sources import pelsser
from .findings import Comparison, Plot, Study, compared, sampled, simulated, stressed

NO_BARRIER: Trade = {"lower": 0, "upper": math.inf}


def price(trade: Trade) -> float:
    return dbl.price(**trade)


def reference(trade: Trade) -> float:
    return float(dbl.reference.price(**trade, digits=14))


def _up_and_out(trade: Trade, engine: ql.PricingEngine) -> ql.BarrierOption:
    terms = ql.PlainVanillaPayoff(ql.Option.Call, trade["strike"]), ql.EuropeanExercise(date_at(trade["expiry"]))
    option = ql.BarrierOption(ql.Barrier.UpOut, trade["upper"], 0, *terms)
    option.setPricingEngine(engine)
    return option


def single_barrier(trade: Trade, engine: ql.PricingEngine) -> float:
    """The call without its lower barrier, on QuantLib's own instrument."""
    return _up_and_out(trade, engine).NPV()


def quantlibs_paths(trade: Trade, process: ql.BlackScholesMertonProcess) -> Comparison:
    """QuantLib's biased simulation looks at the barrier on its time steps alone, which makes them the checks."""
    paths = ql.MCBarrierEngine(process, "pseudorandom", timeSteps=10, requiredSamples=100_000, isBiased=True, seed=1)
    ours = option_of(trade | {"lower": 0, "monitoring": 10}, dbl.TermStructureEngine(process)).NPV()
    theirs = _up_and_out(trade, paths)
    return sampled("QuantLib's `MCBarrierEngine`: one barrier, ten checks", ours, theirs.NPV(), theirs.errorEstimate())


def _partial_sums() -> Plot:
    trade, counts = IN_DAYS | {"expiry": 0.5, "vol": 0.35}, range(1, 8)
    with mpmath.workdps(30):
        point, value = prices.point_of(**trade), price(trade)
        images = [abs(add_up(knock_outs.call(), n, range(1 - count, count), point) - value) for count in counts]
        modes = [abs(add_up(pelsser.call, k, range(1, count + 1), point) - value) for count in counts]
    caption = (
        "The distance from `price` to the partial sums of each derived series, for half a year at a volatility of 35%. "
        "Both fall until the rounding of a double is all that is left."
    )
    lines = {"Kunitomo and Ikeda's images": images, "Pelsser's sine series": modes}
    return Plot(caption, "Terms (for images, on each side)", counts, lines, is_logarithmic=False)


def series() -> Study:
    call, process = IN_DAYS, process_of(IN_DAYS)
    vanilla, engine = by_quantlib(call | NO_BARRIER, ql.AnalyticEuropeanEngine(process)), dbl.AnalyticEngine(process)
    discount = math.exp(-call["rate"] * call["expiry"])
    certain = call["spot"] * math.exp(-call["dividend"] * call["expiry"]) - discount * call["strike"]
    up_and_out = single_barrier(call, ql.AnalyticBarrierEngine(process))
    limits: list[tuple[str, Trade, float]] = [
        ("Barriers at 1 and 10,000 leave Black and Scholes's call", {"lower": 1, "upper": 1e4}, vanilla),
        ("A lower barrier at 1 leaves the up-and-out call", {"lower": 1}, up_and_out),
        ("A knock-in is the vanilla less the knock-out", {"knock": "in"}, vanilla - price(call)),
        ("At a volatility of 0.01%, the forward's payoff is certain", {"vol": 1e-4}, certain),
        ("A trillionth of a year from expiry, the payoff is left", {"expiry": 1e-12}, call["spot"] - call["strike"]),
        ("A hair from a barrier, the rebate is left", {"spot": call["upper"] - 1e-10, "rebate": 2}, 2),
    ]
    peer, kinds = (
        ql.AnalyticDoubleBarrierEngine(process, 20),
        {"call": {}, "knock-in put": {"payoff": "put", "knock": "in"}},
    )
    return Study(
        [compared(case, price(call | change), value, 1e-11) for case, change, value in limits],
        _partial_sums(),
        "the reference",
        stressed(call, price, reference, 1e-12),
        [
            *(
                compared(
                    f"QuantLib's `AnalyticDoubleBarrierEngine`: the {name}",
                    price(call | kind),
                    by_quantlib(call | kind, peer),
                    1e-12,
                )
                for name, kind in kinds.items()
            ),
            simulated("the call", call, engine),
            simulated("a KIKO with rebates and curved barriers", WITH_REBATES | CURVES | {"knock": "kiko"}, engine),
        ],
    )


def _more_checks() -> Plot:
    counts = [4**power for power in range(1, 7)]
    values = [price(IN_DAYS | {"monitoring": count}) for count in counts]
    shifted = [price(IN_DAYS | {"monitoring": count, "method": "shift"}) for count in counts]
    caption = (
        "With n checks, the value nears the continuous one as 1/√n. It nears Broadie, Glasserman and Kou's shifted "
        "barriers faster, as their theorem says."
    )
    lines = {
        "From the continuous value": [abs(value - price(IN_DAYS)) for value in values],
        "From the shifted barriers' value": [abs(a - b) for a, b in zip(values, shifted, strict=True)],
    }
    return Plot(caption, "Checks", counts, lines)


def on_dates() -> Study:
    call, process, drop = IN_DAYS, process_of(IN_DAYS), IN_DAYS | {"cash_dividends": ((FIFTH, 4),)}
    below = call | NO_BARRIER | {"strike": call["upper"]}
    spread = price(call | NO_BARRIER) - price(below | {"payoff": "gap_call", "cash": call["strike"]})
    limits: list[tuple[str, Trade, float]] = [
        ("A window over the whole life is continuous monitoring", {"window": (0, 1)}, price(call)),
        ("One check, at expiry, leaves a call that is cut off at the barrier", {"monitoring": 1}, spread),
        ("A step to the same levels changes nothing", {"barrier_steps": [(FIFTH, 85, 120)]}, price(call)),
        ("A dividend of 1e-9 changes next to nothing", {"cash_dividends": [(FIFTH, 1e-9)]}, price(call)),
    ]
    schedule = ql.DividendSchedule(dividends_of(drop))
    peer = single_barrier(drop, ql.FdBlackScholesBarrierEngine(process, schedule, 800, 800))
    engine, paying = dbl.TermStructureEngine(process), dbl.TermStructureEngine(process, dividends=dividends_of(drop))
    return Study(
        [compared(case, price(call | change), value, 1e-9) for case, change, value in limits],
        _more_checks(),
        "the derivations' backward induction, with six checks",
        stressed(call | {"monitoring": 6}, price, lambda trade: dates.value(**trade), 1e-10),
        [
            quantlibs_paths(call, process),
            compared(
                "QuantLib's `FdBlackScholesBarrierEngine`: one barrier, and a dividend of 4",
                price(drop | {"lower": 0}),
                peer,
                1e-4,
            ),
            simulated("a window, with rebates", WITH_REBATES | {"window": (30 / 365, 110 / 365)}, engine),
            simulated("a step and a dividend", drop | {"barrier_steps": ((FIFTH, 92, 126),)}, paying),
        ],
    )

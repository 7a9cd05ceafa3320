"""Black and Scholes's model on curves, and with early exercise."""

import QuantLib as ql

import ql_dbarrier as dbl

from ... import dates
from ...code.trades import Trade
from ...dates import Piece
from ...public.curves import CALM, WILD
from ...public.exercise import PUT, american, perpetual_put
from ...public.tools import (
    FIFTH,
    IN_DAYS,
    TODAY,
    WITH_REBATES,
    by_quantlib,
    date_at,
    option_of,
    process_of,
    process_on_curves,
)
from .findings import Plot, Study, compared, errors, sampled, simulated, stressed
from .flat import NO_BARRIER, price, quantlibs_paths, single_barrier

_GRIDS = (25, 50, 100, 200, 400, 800)


def _on_curves(trade: Trade, later: Piece = WILD) -> float:
    return option_of(trade, dbl.TermStructureEngine(process_on_curves(trade, [later]))).NPV()


def curves() -> Study:
    call = IN_DAYS | CALM
    process, unchanged = process_on_curves(call, [WILD]), Piece(FIFTH, **CALM)
    faster = Piece(FIFTH, 4 * CALM["rate"], 4 * CALM["dividend"], 2 * CALM["vol"])
    vanilla, engine = (
        by_quantlib(call | NO_BARRIER, ql.AnalyticEuropeanEngine(process)),
        dbl.TermStructureEngine(process),
    )
    options = (option_of(call, dbl.FiniteDifferenceEngine(process, grid, 2 * grid)) for grid in _GRIDS)
    caption = (
        "`FiniteDifferenceEngine` nears the induction's value with the square of its grid. `xGrid` is twice `tGrid`."
    )
    peer = single_barrier(call, ql.FdBlackScholesBarrierEngine(process, 1460, 800))
    return Study(
        [
            compared("Flat curves leave the series' value", _on_curves(call, unchanged), price(call), 1e-8),
            compared(
                "Curves that run the clock four times as fast after 0.2 years leave a flat trade of one year",
                _on_curves(call, faster),
                price(call | {"expiry": 1}),
                1e-8,
            ),
            compared(
                "Barriers at 1 and 10,000 leave QuantLib's vanilla",
                _on_curves(call | {"lower": 1, "upper": 1e4}),
                vanilla,
                1e-8,
            ),
        ],
        Plot(caption, "tGrid", _GRIDS, errors(options, dates.value(**call, changes=(WILD,)))),
        "the derivations' backward induction. A stress of the market is of its first spell",
        stressed(call, _on_curves, lambda trade: dates.value(**trade, changes=(WILD,)), 1e-8),
        [
            quantlibs_paths(call, process),
            compared(
                "QuantLib's `FdBlackScholesBarrierEngine`: one barrier", _on_curves(call | {"lower": 0}), peer, 1e-4
            ),
            simulated("the call, with rebates", WITH_REBATES | CALM, engine),
        ],
    )


def exercise() -> Study:
    call, long = IN_DAYS | {"dividend": 0}, PUT | {"expiry": 5}
    european = call | {"rebate_upper": call["upper"] - call["strike"]}
    process, early = process_of(PUT), ql.AmericanExercise(TODAY, date_at(PUT["expiry"]))
    at_expiry = option_of(PUT, dbl.FiniteDifferenceEngine(process), ql.BermudanExercise([date_at(PUT["expiry"])]))
    tree = by_quantlib(PUT, ql.BinomialCRRDoubleBarrierEngine(process, 2000), early)
    vanilla = by_quantlib(PUT | NO_BARRIER, ql.QdFpAmericanEngine(process), early)
    paths, standard_error = dbl.reference.simulate(**european)
    caption = "A five-year American put nears the perpetual put, whose value is known. `xGrid` is twice `tGrid`."
    return Study(
        [
            compared("A Bermudan put with one date is European", at_expiry.NPV(), price(PUT), 2e-5),
            compared(
                "With no dividend, a call is exercised only at the upper barrier",
                american(call).NPV(),
                price(european),
                2e-5,
            ),
            compared("A five-year put is all but perpetual", american(long).NPV(), perpetual_put(long), 2e-5),
            compared(
                "Deep in the money, a put is exercised now",
                american(PUT | {"spot": 75}).NPV(),
                PUT["strike"] - 75,
                1e-12,
            ),
        ],
        Plot(
            caption, "tGrid", _GRIDS, errors((american(long, grid, 2 * grid) for grid in _GRIDS), perpetual_put(long))
        ),
        "a grid four times as fine each way, for an American call",
        stressed(
            IN_DAYS | {"dividend": 0.1},
            lambda each: american(each).NPV(),
            lambda each: american(each, 800, 1600).NPV(),
            5e-5,
        ),
        [
            compared(
                "QuantLib's `BinomialCRRDoubleBarrierEngine`, 2,000 steps: the put", american(PUT).NPV(), tree, 5e-5
            ),
            compared(
                "QuantLib's `QdFpAmericanEngine`: the put with no barrier",
                american(PUT | NO_BARRIER).NPV(),
                vanilla,
                5e-5,
            ),
            sampled(
                "Our simulation: the call with no dividend, exercised at the barrier",
                american(call).NPV(),
                paths,
                standard_error,
            ),
        ],
    )

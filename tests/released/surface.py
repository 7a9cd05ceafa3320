"""The public surface as plain data. `python -m tests.released.surface` prints it, to pin a new release."""

import dataclasses
import enum
import inspect
import json

import click
import QuantLib as ql

import ql_dbarrier as dbl
from ql_dbarrier._cli.commands import commands

TRADE = {
    "spot": 100,
    "strike": 100,
    "lower": 80,
    "upper": 120,
    "expiry": 0.5,
    "rate": 0.05,
    "dividend": 0.02,
    "vol": 0.2,
}
PAYOFFS = "call put cash asset cash_call cash_put asset_call asset_put gap_call gap_put bull bear none".split()  # noqa: SIM905
CHANGES = [
    *({"payoff": payoff, "knock": knock, "rebate": 1.5} for payoff in PAYOFFS for knock in ("out", "in", "kiko")),
    {"knock": "koki", "out_after_in": True, "rebate_lower": 2, "rebate_at": "expiry"},
    {"knock": "kiko", "out_after_in": True, "touched": "lower", "rebate_upper": 2},
    {"lower_growth": 0.1, "upper_growth": -0.05, "rebate": 1},
    {"power": -0.5, "strike": 0.1, "payoff": "put"},
    {"lower": 0},
    {"spot": 125, "knock": "in"},
    {"vol": 0},
    {"expiry": 0, "spot": 110},
    *({"method": method} for method in ("images", "residues", "haug")),
    {"method": "shift", "monitoring": "weekly"},
    {"monitoring": 12, "rebate": 1},
    {"monitoring": "daily", "knock": "kiko", "payoff": "put"},
    {"window": (0.1, 0.3), "knock": "in", "rebate": 1},
]
HESTON = (0.04, 1.5, 0.05, 0.4, -0.5)
LATER_CHANGES = [
    {"cash_dividends": [(0.25, 2.0)]},
    {"barrier_steps": [(0.25, 75, 125)], "rebate": 1},
    {"knock": "up_in_up_out", "lower": 110, "upper": 130},
    {"knock": "down_in_down_out", "lower": 70, "upper": 90, "payoff": "put"},
    {"vol": None, "model": dbl.Heston(*HESTON)},
    {"vol": None, "model": dbl.Heston(*HESTON[:4], 0), "dividend": 0.05, "payoff": "cash"},
]
GREEKS = ("value", "delta", "gamma", "vega", "theta", "rho", "dividend_rho", "vanna", "volga")
ENGINES = ("Analytic", "KunitomoIkeda", "Pelsser", "Haug", "Reference", "TermStructure", "FiniteDifference")


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f" = {p.default!r}") for p in found]


def signatures():
    found = {f"reference.{name}": parameters(getattr(dbl.reference, name)) for name in dbl.reference.__all__}
    for name in dbl.__all__:
        thing = getattr(dbl, name)
        if isinstance(thing, enum.EnumMeta):
            found |= {f"{name}.{member.name}": [f"VALUE {member.value}"] for member in thing}
        else:
            found[name] = parameters(thing) if callable(thing) else []
        if inspect.isclass(thing) and not isinstance(thing, enum.EnumMeta):
            found |= members(name, thing)
    for name in dbl.symbolic.__all__:
        thing = getattr(dbl.symbolic, name)
        found[f"symbolic.{name}"] = parameters(thing) if inspect.isfunction(thing) else []
    return found


def members(name, kind):
    """The public methods and properties that this package gives to a class."""
    found = {}
    for member, thing in inspect.getmembers(kind):
        function = thing.fget if isinstance(thing, property) else thing
        is_ours = inspect.isroutine(function) and (getattr(function, "__module__", "") or "").startswith("ql_dbarrier")
        if is_ours and not member.startswith("_"):
            found[f"{name}.{member}"] = parameters(function)
    return found


def without(*names):
    return {name: number for name, number in TRADE.items() if name not in names}


def figures(greeks):
    return [getattr(greeks, name) for name in GREEKS]


def flags():
    context = click.Context(commands)
    return {
        name: [spelling for option in commands.get_command(context, name).params for spelling in option.opts]
        for name in commands.list_commands(context)
    }


def quote(level):
    return ql.QuoteHandle(ql.SimpleQuote(level))


def engine_results():
    today, basis = ql.Date(4, 1, 2027), ql.Actual360()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        dates = [today, today + 90, today + 400]
        process = ql.BlackScholesMertonProcess(
            quote(100),
            ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, basis)),
            ql.YieldTermStructureHandle(ql.ForwardCurve(dates, [0.06, 0.06, 0.03], basis)),
            ql.BlackVolTermStructureHandle(ql.BlackVarianceCurve(today, dates[1:], [0.17, 0.21], basis)),
        )
        call, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(today + 182)
        option = dbl.DoubleBarrierOption(
            ql.DoubleBarrier.KnockOut, 80, 120, 0, call, exercise, payment_date=today + 184
        )
        found = {}
        for name in ENGINES:
            option.setPricingEngine(getattr(dbl, f"{name}Engine")(process))
            found[f"{name}Engine"] = figures(option.greeks())
        return found


def model_results():
    today, basis = ql.Date(4, 1, 2027), ql.Actual365Fixed()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        spot, exercise = quote(100), ql.EuropeanExercise(today + 91)
        rates, yields = (ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis)) for rate in (0.05, 0.02))
        vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, basis))
        process = ql.BlackScholesMertonProcess(spot, yields, rates, vol)
        heston = ql.HestonProcess(rates, yields, spot, *HESTON)
        model, correlation = ql.HestonModel(heston), quote(0.3)

        forward = ql.DeltaVolQuote.Fwd
        smile = [
            ql.DeltaVolQuote(quote(0.2), forward, 91 / 365, ql.DeltaVolQuote.AtmDeltaNeutral),
            ql.DeltaVolQuote(-0.25, quote(0.215), 91 / 365, forward),
            ql.DeltaVolQuote(0.25, quote(0.195), 91 / 365, forward),
        ]
        engines = {
            "BinaryEngine": dbl.BinaryEngine(process),
            "QuantoEngine": dbl.QuantoEngine(process, yields, vol, correlation),
            "HestonEngine": dbl.HestonEngine(model, process=heston),
            "SmileEngine": dbl.SmileEngine(process),
            "SmileEngine with a model": dbl.SmileEngine(process, model, mixing=0.6),
            "VannaVolgaEngine": dbl.VannaVolgaEngine(*map(ql.DeltaVolQuoteHandle, smile), spot, rates, yields),
        }
        cash = ql.CashOrNothingPayoff(ql.Option.Call, 0, 1)
        option, found = dbl.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, 85, 115, 0, cash, exercise), {}
        for name, engine in engines.items():
            option.setPricingEngine(engine)
            found[name] = [option.NPV()]
        single = dbl.BarrierOption(ql.Barrier.DownOut, 90, 1, ql.PlainVanillaPayoff(ql.Option.Call, 100), exercise)
        single.setPricingEngine(dbl.AnalyticEngine(process))
        return found | {"BarrierOption": figures(single.greeks())}


def values():
    """Each entry is a value and its Greeks, or a solver's or a density's results."""
    found = {str(change): figures(dbl.greeks(**TRADE | change)) for change in CHANGES + LATER_CHANGES}
    market = without("strike")
    return (
        found
        | engine_results()
        | model_results()
        | {
            "implied_barriers": dbl.implied_barriers(3.0, side="upper", **without("upper")),
            "implied_corridors": [
                *dbl.implied_corridors(0.25, payoff="cash", **without("lower", "upper", "strike"))[0]
            ],
            "implied_vols": dbl.implied_vols(2.0, **without("vol")),
            "survival_density": [dbl.survival_density(level=105, **market)],
            "first_touch_density": [dbl.first_touch_density(side="upper", **market)],
            "touch_probabilities": dataclasses.astuple(dbl.touch_probabilities(**market)),
        }
    )


if __name__ == "__main__":
    parts = {"signatures": signatures(), "flags": flags(), "values": values()}
    lines = (",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) for part in parts.values())
    print("{\n" + ",\n".join(f'"{name}": {{\n{text}\n}}' for name, text in zip(parts, lines, strict=True)) + "\n}")

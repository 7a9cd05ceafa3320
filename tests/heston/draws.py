"""Seeded random trades under Heston's model, as keywords of `price`, and a much finer solve of each."""

import math
from dataclasses import replace

import numpy as np

import ql_dbarrier as dbl
from ql_dbarrier._heston.layout import LADDER, HestonLayout, TooLarge
from ql_dbarrier._heston.rollback import HestonRollback
from ql_dbarrier._heston.scales import Scales
from ql_dbarrier._routes import Settings, pricer_for
from ql_dbarrier._terms import parse_trade
from ql_dbarrier.reference._simulation import Sampling, simulate_on


def _spread(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _knock_out(rng, model, days, deviation):
    spot = float(rng.choice([1.0843, 100.0, 4780.0]))
    return {
        "spot": spot,
        "strike": spot * math.exp(deviation * rng.uniform(-0.7, 0.7)),
        "lower": spot * math.exp(-deviation * rng.uniform(0.3, 2.5)),
        "upper": spot * math.exp(deviation * rng.uniform(0.3, 2.5)),
        "expiry": days / 365,
        "rate": rng.uniform(-0.01, 0.06),
        "dividend": rng.uniform(0.0, 0.05),
        "payoff": str(rng.choice(["call", "put", "cash"])),
        "cash": spot,
        "model": model,
    }


def desk(seed):
    """A knock-out of two weeks to two years: volatility 5% to 40%, κ 0.5 to 4, σ 0.1 to 0.9, ρ −0.8 to 0.4."""
    rng = np.random.default_rng([seed, 0])
    v0, days = _spread(rng, 0.05, 0.4) ** 2, round(_spread(rng, 14, 730))
    model = dbl.Heston(
        v0, _spread(rng, 0.5, 4), v0 * _spread(rng, 0.5, 2), rng.uniform(0.1, 0.9), rng.uniform(-0.8, 0.4)
    )
    return _knock_out(rng, model, days, math.sqrt(v0 * days / 365))


def sharp(seed):
    """A desk knock-out whose density has a sharp front: |ρ| 0.5 to 0.997, κ to 10, σ to 1.5, and rates to 12%."""
    rng, trade = np.random.default_rng(seed), desk(seed)
    rho = float(rng.choice([-1, 1]) * (1 - _spread(rng, 10**-2.5, 10**-0.3)))
    model = replace(trade["model"], rho=rho, kappa=_spread(rng, 10**-0.3, 10), sigma=rng.uniform(0.1, 1.5))
    return trade | {"model": model, "rate": rng.uniform(0, 0.12)}


def wide(seed):
    """Any contract of a day to ten years: volatility 3% to 100%, κ to 10, σ to 2, any ρ, and their ends."""
    rng = np.random.default_rng([seed, 1])

    def or_zero(number):
        return 0.0 if rng.random() < 0.05 else number

    level, days = _spread(rng, 0.03, 1.0) ** 2, round(_spread(rng, 1, 3650))
    rho = rng.choice([-1.0, 1.0]) if rng.random() < 0.06 else rng.uniform(-1, 1)
    parameters = level, _spread(rng, 0.1, 10), level * _spread(rng, 0.25, 4), _spread(rng, 0.02, 2)
    model = dbl.Heston(*map(or_zero, parameters), float(rho))
    trade = _knock_out(rng, model, days, min(math.sqrt(level * days / 365), 0.8))
    if rng.random() < 0.2:
        side, sign = ("lower", -1) if rng.random() < 0.5 else ("upper", 1)
        trade[side] = trade["spot"] * math.exp(sign * _spread(rng, 1e-6, 0.1) * math.sqrt(level * days / 365))
    return with_any_contract(trade | {"rate": rng.uniform(-0.02, 0.12)}, rng)


def with_any_contract(trade, rng):
    spot, expiry, payoff = trade["spot"], trade["expiry"], str(rng.choice([str(word) for word in dbl.Payoff]))
    knock = str(rng.choice(["out", "out", "out", "in", "in", "kiko", "koki", "up_in_up_out", "down_in_down_out"]))
    trade = trade | {"payoff": payoff, "knock": knock, "rebate_at": str(rng.choice(["hit", "expiry"]))}
    if payoff == "none" or rng.random() < 0.4:
        unit = 1.0 if payoff in ("bull", "bear") else spot
        trade |= {name: unit * rng.uniform(0, 0.5) for name in ("rebate", "rebate_lower", "rebate_upper")}
    width = trade["upper"] / trade["lower"]
    if knock == "up_in_up_out":
        trade |= {"lower": trade["upper"], "upper": trade["upper"] * width**0.3}
    elif knock == "down_in_down_out":
        trade |= {"lower": trade["lower"] / width**0.3, "upper": trade["lower"]}
    elif knock in ("kiko", "koki"):
        trade["out_after_in"] = bool(rng.random() < 0.3)
    elif rng.random() < 0.25:
        trade |= {"lower": 0.0} if rng.random() < 0.5 else {"upper": math.inf}
    times = np.sort(rng.uniform(0, expiry, 3)).tolist()
    if rng.random() < 0.15:
        shift = width ** rng.uniform(-0.2, 0.2)
        moved = (trade["lower"] * shift, trade["upper"] * shift)
        trade["barrier_steps"] = [(times[1], *(moved if rng.random() < 0.7 else (0.0, math.inf))), (times[2], *moved)]
    if rng.random() < 0.15 and payoff not in ("bull", "bear"):  # which are infinite at a spot of zero
        trade["cash_dividends"] = [(time, spot * rng.uniform(0, 0.05) * math.log(width)) for time in times[:2]]
    timelines = [
        {"monitoring": int(rng.integers(1, 9))},
        {"monitoring_dates": tuple(times)},
        {"window": (0.0, times[1])},
        {"window": (times[0], times[2])},
    ]
    return trade | (timelines[rng.integers(4)] if rng.random() < 0.25 else {})


def mirrored(trade):
    """A call or a put without rebates, seen from the other currency. Its value is in units of spot times strike."""
    model, swapped = trade["model"], {"call": "put", "put": "call", "kiko": "koki", "koki": "kiko"}
    kappa = model.kappa - model.rho * model.sigma
    return trade | {
        **{name: swapped.get(trade[name], trade[name]) for name in ("payoff", "knock")},
        "spot": 1 / trade["spot"],
        "strike": 1 / trade["strike"],
        "lower": 1 / trade["upper"],
        "upper": 1 / trade["lower"],
        "rate": trade["dividend"],
        "dividend": trade["rate"],
        "model": dbl.Heston(model.v0, kappa, model.kappa * model.theta / kappa, model.sigma, -model.rho),
    }


def _parsed(trade):
    """Also takes `monitoring_dates`, in years."""
    contract, market = parse_trade({name: term for name, term in trade.items() if name != "monitoring_dates"})
    return contract._replace(monitoring_dates=trade.get("monitoring_dates")), market


def pricer_of(trade, tolerance=1e-5):
    return pricer_for(*_parsed(trade), "auto", Settings(tolerance))


def simulated(trade, paths, seed):
    """The value and its standard error."""
    return simulate_on(*_parsed(trade), Sampling(paths, seed))


def finer_value(pricer, rungs=2):
    """With each of its grids some rungs finer, as far as the limits on size allow, and on a wider domain."""
    if hasattr(pricer, "parts"):
        values = [finer_value(part, rungs) for _, part in pricer.parts]
        return None if None in values else sum(w * value for (w, _), value in zip(pricer.parts, values, strict=True))
    value = pricer.value()
    for grid in getattr(pricer, "_grids", {}).values():
        scales = Scales(grid.layout.scales.task, grid.layout.scales.market, 25.0)
        rung = LADDER.index(grid.layout.fineness)
        for fineness in reversed(LADDER[rung + 1 : rung + 1 + rungs]):
            try:
                value += HestonRollback(HestonLayout(scales, fineness), scales.market, 1e-11 * grid.size).jet()[0]
            except TooLarge:
                continue
            value -= grid.estimate.jet[0]
            break
        else:
            return None
    return value

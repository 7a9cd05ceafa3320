"""Local volatilities whose barrier prices are known by other means, as the plain data that the simulation takes."""

import numpy as np

from ql_dbarrier._market.local_variance import SlicedVariance
from ql_dbarrier._terms import parse_parts
from ql_dbarrier.reference._simulation import Sampling, simulate_contract
from ql_dbarrier.reference._simulation.market import Market


def displaced(vol, shift, weights):
    """Spot plus `shift` times the forward is lognormal. `weights` say how many days' variance each day holds."""
    clock = vol**2 * np.append(0.0, np.cumsum(weights)) / 365
    y, days = np.linspace(-2, 2, 2001), len(weights)
    log_variances = 2 * np.log1p(shift * np.exp(-y))
    return SlicedVariance(np.arange(days + 1.0), clock, np.array([0.0, days]), y, log_variances[None])


def hestons_own(model, days, slices=96):
    """E[v | spot] in Heston's model, by Fourier inversion. With that model, the leverage is one."""
    ends = days * np.linspace(0, 1, slices + 1) ** 2
    years = ends / 365
    clock = model.theta * years - (model.v0 - model.theta) * np.expm1(-model.kappa * years) / model.kappa
    y, rows = np.sqrt(clock[-1]) * np.sinh(np.linspace(-7, 7, 561)) / 80, []
    for time, variance in zip((years[1:] + years[:-1]) / 2, (clock[1:] + clock[:-1]) / 2, strict=True):
        u = (np.arange(1500) + 0.5) * 0.08 / np.sqrt(variance)
        waves, near = _characteristic(model, u, time), y[np.abs(y) < 25 * np.sqrt(variance)]
        # The transform of E[v; y] is the rate of change of the density's, over that of the diffusion.
        rates = (_characteristic(model, u, time * 1.0001) - _characteristic(model, u, time * 0.9999)) / (2e-4 * time)
        density, weighted = (np.array([waves, -2 * rates / (u * (u + 1j))]) @ np.exp(-1j * np.outer(u, near))).real
        is_clear = (density > 1e-5 * density.max()) & (weighted > 0)
        mean = model.theta + (model.v0 - model.theta) * np.exp(-model.kappa * time)
        rows.append(np.interp(y, near[is_clear], np.log(weighted[is_clear] / density[is_clear] / mean)))
    return SlicedVariance(ends, clock, ends, y, np.array(rows))


def _characteristic(model, u, time):
    pull = model.kappa - 1j * model.rho * model.sigma * u
    root = np.sqrt(pull**2 + model.sigma**2 * u * (u + 1j))
    ratio, decay = (pull - root) / (pull + root), np.exp(-root * time)
    level = model.kappa * model.theta * ((pull - root) * time - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
    return np.exp((level + model.v0 * (pull - root) * (1 - decay) / (1 - ratio * decay)) / model.sigma**2)


def simulated(trade, sliced, model=None, mixing=((np.inf, 1.0),), is_of_paying_stock=False, **sampling):
    """`trade` has the keywords of `price` but for the volatility, and expires as the smile ends."""
    contract, flat, _ = parse_parts(trade | {"vol": 0.0, "expiry": sliced.days[-1] / 365})
    market = Market.flat(*flat[:4], contract.expiry, flat.cash_dividends)
    market = market.with_smile(sliced, sliced.days[-1], is_of_paying_stock)
    return simulate_contract(
        contract, market.with_model(model, mixing=mixing) if model else market, Sampling(**sampling)
    )

"""What a calibration's misses of the vanillas could do to one trade."""

import math

import numpy as np

from .._contract.cautions import warn_user
from .._market.curves import Floats
from .dupire import black, implied
from .fit import Misses
from .grid import Grids
from .market import SmileMarket

_SPOILED = 1e-2  # of the amounts paid
_UNSEEN = 0.1  # the weight of a miss on a day when nothing happens: it mostly changes only when variance accrues


def share_from_misses(
    grids: Grids, market: SmileMarket, level: int, size: float, tolerance: float, warns: bool = True
) -> float:
    """As a share of `size`. Beyond the tolerance it warns, and if the value is spoiled it raises ValueError."""
    schedule, trade = grids.schedule, grids.trade
    misses = market.calibration.misses(schedule.expiry, level)
    days = misses.days.clip(max=schedule.expiry)
    rate, dividend, _ = trade.curves.read(days / schedule.days_a_year)
    x = misses.y + (rate - dividend + [_log_kept(market, day) for day in days])[:, None]
    shares = misses.shares * _weights(grids, days, x, misses)
    worst = np.unravel_index(shares.argmax(), shares.shape)
    smooth = sum(float(shares.max(where=side, initial=0.0)) for side in (misses.y < 0, misses.y >= 0))
    sharp = _at_expiry(grids, misses, x[-1, 0] - misses.y[-1, 0]) / size
    if smooth + sharp <= tolerance:
        return smooth + sharp

    day, y, deviation = float(misses.days[worst[0]]), misses.y[worst][None], misses.deviations[worst][None]
    miss = (implied(y, black(y, deviation)[0] + misses.misses[worst]) - deviation)[0]
    message = (
        f"the calibration misses the surface by {abs(miss) / math.sqrt(market.quotes.years(day)) * 1e4:,.1f} bp at "
        f"strike {trade.spot * math.exp(x[worst]):.5g} on {market.quotes.date(day)}, and its misses could move this "
        f"value by {smooth + sharp:.2%} of the amounts paid. The surface has a kink or allows arbitrage there: correct "
        "the quotes, or interpolate them smoothly"
    )
    if market.calibration.model:
        message += ". If local volatility fits, no leverage can undo so large a sigma times mixing: reduce the mixing"
    # At a kink the surface's own digital jumps, so the smoothed one is no worse a mark, and is not refused.
    if smooth > max(_SPOILED, tolerance):
        raise ValueError(message)
    if warns:
        warn_user(f"{message}. The error estimate allows for it")
    return smooth + sharp


def _log_kept(market: SmileMarket, day: float) -> float:
    return sum(math.log1p(-share) for due, share in market.calibration.local.payouts().items() if due <= day)


def _weights(grids: Grids, days: Floats, x: Floats, misses: Misses) -> Floats:
    """Vanillas count near the barriers and the strike, on the last day and near any other with an event."""
    marks = np.concatenate([[*nodes.levels, nodes.strike] for nodes in grids.nodes])
    marks = marks[np.isfinite(marks)] if np.isfinite(marks).any() else np.zeros(1)
    away = np.abs(x[:, :, None] - marks).min(axis=2) / misses.deviations
    events = grids.trade.events.times[1:] * grids.schedule.days_a_year
    seen = np.bincount(days[:-1].searchsorted(events - 1e-9), minlength=len(days))
    weights = np.maximum(seen / seen.sum(), _UNSEEN) * np.sqrt(days / days[-1])
    weights[-1] = 1.0
    return weights[:, None] * np.exp(-(away**2))


def _at_expiry(grids: Grids, misses: Misses, forward: float) -> float:
    """From the payoff's kink or jump at its strike, and its jumps at barriers that are looked at only then."""
    trade, claim, total = grids.trade, grids.trade.claim, 0.0
    events, has_claim = trade.leg_events[-1], any(leg.claims or leg.knocks_in for leg in trade.position.legs)

    def paid(x: float) -> float:
        return claim.asset * math.exp(claim.level + claim.power * x) + claim.cash

    if has_claim and misses.y[-1, 0] < (y := claim.edge - forward) < misses.y[-1, -1]:
        vanilla, digital = misses.near(y)
        total += abs(claim.power * (paid(claim.edge) - claim.cash)) * math.exp(-y) * vanilla
        total += abs(paid(claim.edge)) * digital
    for level, wall in zip(events.checked[-1].tolist(), events.walls[-2].tolist(), strict=True):
        if level != wall and misses.y[-1, 0] < (y := level - forward) < misses.y[-1, -1]:
            total += max(abs(paid(level)), *map(abs, trade.position.legs[-1].rebates)) * misses.near(y)[1]
    return total

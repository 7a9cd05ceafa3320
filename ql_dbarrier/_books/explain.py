"""Says in words what each row was priced as."""

from typing import Any

import numpy as np

from .._contract.words import UNTOUCHED, Knock, Method, Payoff, RebateAt, Side
from .._terms import DEFAULTS
from .trades import Trades
from .trades.products import Product


def explained(trades: Trades, sizes: np.ndarray | None) -> np.ndarray:
    """None in the rows that were not priced."""
    texts = np.full(len(trades.block), None)
    for row in np.flatnonzero(trades.is_sound).tolist():
        parts = _in_words(DEFAULTS | trades.keywords_of(row), trades.products[trades.kinds[row]])
        if sizes is not None and not np.isnan(size := sizes[row]):
            parts.append(f"{'sold' if size < 0 else 'bought'} {abs(size):,.12g}")
        texts[row] = "; ".join(parts)
    return texts


def _in_words(terms: dict[str, Any], product: Product) -> list[str]:
    payoff, knock = Payoff(terms["payoff"]), Knock(terms["knock"])
    ways = {"lower": "down", "upper": "up"}
    levels = {side: f"{terms[side]:.10g}" for side in ways if 0 < terms[side] < np.inf}
    amount = (
        f"1 {product.base or 'unit of the underlying'}"
        if product.pays_base or payoff == Payoff.ASSET
        else f"{terms['cash']:.10g} {product.quote}".strip()
    )
    if product.pays_at_hit or payoff in (Payoff.CASH, Payoff.ASSET):
        name = (
            "one-touch" if product.pays_at_hit else {Knock.OUT: "no-touch", Knock.IN: "one-touch"}.get(knock, "claim")
        )
        parts = [f"{name} that pays {amount} at {'the hit' if product.pays_at_hit else 'expiry'}"]
    elif payoff == Payoff.NONE:
        parts = ["rebates alone"]
    else:
        name = str(payoff).replace("_", " ") + f" on {product.base}" * bool(product.base)
        parts = [f"European {name} struck at {terms['strike']:.10g}"]
    if not levels:
        parts.append("no barrier")
    else:
        ins = {Knock.IN: ways, Knock.KIKO: ["lower"], Knock.UP_IN_UP_OUT: ["lower"], Knock.OUT: []}.get(
            knock, ["upper"]
        )
        does = {side: "touch" if product.pays_at_hit else f"knock-{'in' if side in ins else 'out'}" for side in levels}
        parts.append(" and ".join(f"{side} {does[side]} at {level}" for side, level in levels.items()))
        if knock in (Knock.KIKO, Knock.KOKI):
            parts.append(f"the knock-out {'stays live' if terms['out_after_in'] else 'lapses'} after the knock-in")
        checks = terms.get("monitoring")
        watched = (
            "continuously"
            if checks is None
            else "at expiry only"
            if checks == 1
            else checks
            if isinstance(checks, str)
            else f"{checks} times"
        )
        watched = f"on {len(dates)} listed days" if (dates := terms.get("monitoring_dates")) else watched
        window = terms.get("window")
        parts.append(
            f"watched {watched}"
            + (f" from {_when(window[0], 'now')} to {_when(window[1], 'expiry')}" if window else "")
        )
    extras = ["power", "lower_growth", "upper_growth", "barrier_steps", "cash_dividends", "model", "payment_date"]
    extras += (
        [] if product.pays_at_hit else ["rebate", "rebate_lower", "rebate_upper", *["cash"] * (payoff != Payoff.CASH)]
    )
    stated = [
        name for name in extras if terms.get(name) not in (None, DEFAULTS.get(name, 0)) and terms[name] == terms[name]
    ]
    parts += [f"{name.replace('_', ' ')} {terms[name]}" for name in stated]
    parts += [f"knock-out rebates paid at {RebateAt(terms['rebate_at'])}"] * any("rebate" in name for name in stated)
    parts += [] if terms["touched"] == UNTOUCHED else [f"{Side(terms['touched'])} barrier already touched"]
    parts += [f"by the method {product.method}"] * (product.method != Method.AUTO)
    if market := terms.get("market"):
        return [*parts, f"expiry {_when(terms['expiry'])}", f"on the market for {market.pair} of {market.date}"]
    rates = [f"{name} {100 * terms[name]:.6g}%" for name in ("rate", "dividend", "vol") if name in terms]
    return [*parts, f"expires in {_when(terms['expiry'])}", ", ".join([f"spot {terms['spot']:.10g}", *rates])]


def _when(time: object, if_open: str = "") -> str:
    return f"{time:.6g} years" if isinstance(time, float) else str(time or if_open)

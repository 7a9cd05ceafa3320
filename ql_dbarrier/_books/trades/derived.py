"""Terms that follow from several cells of a row."""

from typing import Any

import numpy as np

from ..._contract.words import Knock
from ..._terms import DEFAULTS
from ..settings import HESTON
from .cells import Trades, complain

_LARGEST_CARRY = 1.0


def fill_rebates(keywords: dict[str, Any]) -> None:
    """An empty cell for one barrier's rebate means the row's `rebate`."""
    for keyword in ("rebate_lower", "rebate_upper"):
        if isinstance(own := keywords.get(keyword), np.ndarray):
            keywords[keyword] = np.where(np.isnan(own), keywords.get("rebate", DEFAULTS["rebate"]), own)


def order_barriers(keywords: dict[str, Any]) -> None:
    """Barriers 1 and 2 may come in either order, unless the trade tells them apart."""
    if not {"rebate_lower", "rebate_upper", "lower_growth", "upper_growth"} & set(keywords):
        lower, upper = keywords["lower"], keywords["upper"]
        swap = (lower > upper) & (upper > 0) & np.isin(keywords.get("knock", Knock.OUT), (Knock.IN, Knock.OUT))
        keywords["lower"], keywords["upper"] = np.where(swap, upper, lower), np.where(swap, lower, upper)


def fill_dividend(trades: Trades, as_written: bool) -> None:
    """Where a row has no dividend, q = r − b, with the carry b given or else ln(F/S)/T."""
    keywords, problems = trades.keywords, trades.problems
    sources = [keyword for keyword in ("carry", "forward") if keyword in keywords]
    dividend = keywords.get("dividend", np.nan)
    for keyword in sources:
        carry = given = keywords.pop(keyword)
        is_used = np.isnan(dividend) & ~np.isnan(given)
        if keyword == "forward":
            with np.errstate(all="ignore"):
                carry = np.where(keywords["expiry"] == 0, 0.0, np.log(given / keywords["spot"]) / keywords["expiry"])
            is_odd = ~(abs(carry) < (np.inf if as_written else _LARGEST_CARRY))
            is_odd &= (keywords["spot"] > 0) & (keywords["expiry"] > 0)
            complain(problems, is_used & is_odd, "forward is too far from spot to be an outright price for expiry")
            complain(problems, is_used & trades.has("cash_dividends"), "forward cannot be given with cash_dividends")
        dividend = np.where(is_used, keywords["rate"] - np.nan_to_num(carry), dividend)
    if sources and "dividend" not in keywords:
        complain(problems, np.isnan(dividend), f"{sources[0]} is empty")
    trades.defaulted["dividend"] = np.isnan(dividend)
    if isinstance(dividend, np.ndarray):
        keywords["dividend"] = np.where(np.isnan(dividend), DEFAULTS["dividend"], dividend)


def choose_models(trades: Trades) -> None:
    """Makes `model` say which rows are Heston's: those that name it, or else that have its parameters."""
    keywords, problems, count = trades.keywords, trades.problems, len(trades.block)
    if not {"model", *HESTON} & set(keywords):
        return
    has = {name: np.broadcast_to(~np.isnan(keywords.get(name, np.nan)), count) for name in ("vol", *HESTON)}
    named = np.broadcast_to(keywords.get("model", -1), count)
    is_heston = np.where(named < 0, np.any([has[name] for name in HESTON], axis=0), named == 1)
    both = "vol and Heston's parameters cannot both be given, unless a model column or --model says which to use"
    complain(problems, is_heston & has["vol"] & (named < 0), both)
    complain(problems, ~is_heston & ~has["vol"], "vol is empty")
    for name in HESTON:
        complain(problems, is_heston & ~has[name], f"{name} is needed for Heston's model")
    keywords["model"] = is_heston

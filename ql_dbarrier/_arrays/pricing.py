"""The public `price` and `greeks`."""

import inspect
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from .._contract.cautions import warn_of_barrier_type
from .._contract.products import Default
from .._contract.words import METHODS, WORD_TERMS
from .._market.heston import Heston
from .._results import Greeks
from .._routes import SERIES
from .._series.kernel import scalar_kernel
from .._terms import NO_DIVIDEND, OMITTED
from .batch import GREEKS, VALUES, evaluate_all, thread_count

P = ParamSpec("P")
_CALL, _OUT = Default("call"), Default("out")
_PLAIN_NUMBERS = frozenset((float, int, np.float64))


@lru_cache(maxsize=1024, typed=True)
def _kernel_codes(*words: Any) -> tuple[float, ...] | None:
    """The kernel's last inputs, from the word terms and the method; None if it cannot take them."""
    codes = [each.find(word) for each, word in zip((*WORD_TERMS.values(), METHODS), words, strict=True)]
    return (*map(float, codes), 0.0) if None not in codes and str(codes[-1]) in SERIES.methods else None


def _warn_of_barrier_type(knock: Any, lower: Any, upper: Any) -> None:
    if not isinstance(knock, str):
        warn_of_barrier_type(knock, 0 if lower is OMITTED else lower, math.inf if upper is OMITTED else upper)


def price(
    *,
    spot: ArrayLike = OMITTED,
    lower: ArrayLike = OMITTED,
    upper: ArrayLike = OMITTED,
    expiry: Any,
    rate: ArrayLike = OMITTED,
    vol: ArrayLike = OMITTED,
    strike: ArrayLike | None = None,
    dividend: ArrayLike = NO_DIVIDEND,
    payoff: Any = _CALL,
    cash: ArrayLike = 1.0,
    power: ArrayLike = 1.0,
    knock: Any = _OUT,
    out_after_in: Any = False,
    rebate: ArrayLike = 0.0,
    rebate_lower: ArrayLike | None = None,
    rebate_upper: ArrayLike | None = None,
    rebate_at: Any = "hit",
    lower_growth: ArrayLike = 0.0,
    upper_growth: ArrayLike = 0.0,
    touched: Any = None,
    monitoring: Any = None,
    monitoring_dates: Any = None,
    window: Any = None,
    barrier_steps: Any = None,
    cash_dividends: Any = None,
    model: Heston | None = None,
    market: Any = None,
    payment_date: Any = None,
    tolerance: float | None = None,
    method: Any = "auto",
    threads: int | None = None,
    errors: str = "raise",
) -> Any:
    """The value of a double-barrier option: a float, or an array or Series if a keyword is one.

    `expiry` is in years. `rate`, `dividend`, `vol` and the growths are continuous, per year: 5% is 0.05.
    Leave out `lower` or `upper` for a single barrier. A barrier at time t is its level times exp(growth * t).

    payoff: call, put, cash, asset, cash_call, cash_put, asset_call, asset_put, gap_call, gap_put, bull, bear or none.
    knock: out, in, kiko (in at the lower barrier, out at the upper), koki, up_in_up_out or down_in_down_out.
        Either may name a product instead, such as DNT or "double knock-in put".
    rebate: owed on a knock-out, at `rebate_at` (hit or expiry); for knock-ins, also at expiry if nothing was touched.
    touched: lower or upper, if that barrier was touched first, before today.
    monitoring: a number of equally spaced checks, or hourly, daily, weekly or monthly. Continuous if None.
    monitoring_dates: the times of the checks, in place of `monitoring`.
    window: the years from today between which the barriers are live, as (start, end).
    barrier_steps: [(time, lower, upper), ...], the levels from each time on.
    cash_dividends: [(time, amount), ...], by which spot drops.
    model: a Heston, in place of `vol`.
    method: auto, images or residues, which are exact; or the approximations haug and shift.
    market: an FxMarket, or one for each trade, in place of `spot`, `rate`, `dividend` and `vol`. The trade is priced on
        its smile, and paid on spot dates. Each time may then be a date or a tenor, and `method` is auto, black_scholes
        (on the volatility at the money for the expiry) or vanna_volga. It allows two more keywords:
    payment_date: when all that is owed at expiry is paid, if that is not the expiry's delivery date.
    tolerance: the error allowed on the smile, as a share of the amounts paid, as in SmileEngine.

    Raises ValueError for bad input, and for a trade that cannot be priced to the stated accuracy. With
    errors="nan" such a trade is NaN instead, and one warning counts them.

    The value is in money today, for one unit of the asset. The other keywords are:

    strike, cash, power: the payoff is on spot at expiry raised to `power`, and a digital pays `cash`.
    out_after_in: whether the knock-out barrier of a kiko or koki stays live after the knock-in.
    rebate_lower, rebate_upper: each barrier's own knock-out rebate, by default `rebate`.
    lower_growth, upper_growth: the growths of the barriers.
    threads: how many price a large array, by default one a core. Results do not depend on it.
    errors: "raise" or "nan".

    Keywords broadcast as in NumPy, and a masked array gives NaN where it is masked. pandas and xarray objects are
    paired by position, so their labels must be the same. For each trade to have its own `window`, `barrier_steps` or
    `cash_dividends`, give a list or a column of them, with None for a trade that has none; windows may also be a tuple
    (starts, ends) of arrays. Words may be in any letter case, or be members of `Payoff`, `Knock`, `RebateAt`, `Side`
    and `Method`, or QuantLib's, such as ql.Option.Call. An error names the keyword, its value and the first bad index.
    """
    # One plain trade goes straight to the kernel. All else, and any refusal, takes the general route.
    numbers: tuple[Any, ...] = (
        spot,
        math.nan if strike is None else strike,
        lower,
        upper,
        expiry,
        rate,
        dividend,
        vol,
        cash,
        power,
        rebate,
        rebate if rebate_lower is None else rebate_lower,
        rebate if rebate_upper is None else rebate_upper,
        lower_growth,
        upper_growth,
    )
    if threads is not None:
        thread_count(threads)
    if knock is not _OUT:
        _warn_of_barrier_type(knock, lower, upper)
    is_plain = monitoring is window is barrier_steps is cash_dividends is model is None
    is_plain = is_plain and market is monitoring_dates is payment_date is tolerance is None
    if is_plain and errors == "raise" and _PLAIN_NUMBERS.issuperset(map(type, numbers)):
        try:
            words = _kernel_codes(payoff, knock, out_after_in, rebate_at, touched, method)
            if words is not None and (value := scalar_kernel("value")(numbers + words)[0]) == value:
                return value
        except (TypeError, OverflowError):  # an array of words, or an integer too large for a double
            pass
    if market is not None and dividend is NO_DIVIDEND:
        dividend = OMITTED
    given = locals()
    return evaluate_all(VALUES, {name: given[name] for name in _TRADE_KEYWORDS}, threads, errors)[0]


_TRADE_KEYWORDS = tuple(name for name in inspect.signature(price).parameters if name not in ("threads", "errors"))


def _with_keywords_of(model: Callable[P, Any]) -> Callable[[Callable[..., Greeks[Any]]], Callable[P, Greeks[Any]]]:
    def decorate(function: Any) -> Any:
        function.__signature__ = inspect.signature(model).replace(return_annotation=Greeks)
        return function

    return decorate


@_with_keywords_of(price)
def greeks(*, threads: int | None = None, errors: str = "raise", **keywords: Any) -> Greeks[Any]:
    """The value, its derivatives and its error, as a `Greeks`. It takes the keywords of `price`, and broadcasts alike.

    The closed forms give exact derivatives and a bound on the error. Other methods estimate the error of the value, and
    find some derivatives by differences. Raises ValueError as `price` does.
    """
    _warn_of_barrier_type(keywords.get("knock", _OUT), keywords.get("lower", OMITTED), keywords.get("upper", OMITTED))
    return Greeks(*evaluate_all(GREEKS, keywords, threads, errors))

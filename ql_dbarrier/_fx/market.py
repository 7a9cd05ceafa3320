"""The public `FxMarket`."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._contract.rules import enforce, parse_number
from .._contract.words import complaint
from .._market.curves import Floats
from .._market.heston import HESTON_RULES, Heston
from .._market.markets import checked_spot
from .conventions import Conventions, parse_conventions, parse_pair
from .dates import DAYS_A_YEAR
from .holidays import holidays_of
from .process import process_of
from .quotes import COLUMNS, parse_rows
from .state import State, holidays_needed, state_of
from .tenors import day_of, parse_moment, parse_tenor

if TYPE_CHECKING:
    import QuantLib as ql

Key = str | tuple[object, str]


class FxMarket:
    """Spot, rates and a smile for one currency pair, from brokers' quotes. It never changes, and can be pickled.

    The surface is that of a local volatility fitted to the quotes, so it gives them back and allows no arbitrage.

    pair: such as "EURUSD". Spot, strikes and values are amounts of the second currency for one of the first.
    date: a date, a ql.Date or ISO text. With a time of day, options expire at the `cut`; without, days are whole.
    quotes: a DataFrame or a mapping of columns, with a row for each tenor. 8% is 0.08.
        tenor: "ON", "3M" or an expiry date.
        rate: the second currency's zero rate, continuous on Actual/365, from the spot date to the tenor's delivery.
        dividend or points: the first currency's rate alike, or forward points in pips.
        atm, rr25, bf25, and rr10 and bf10 if quoted: volatilities on Actual/365 to expiry. rr is the call less the put.
        mixing: for stochastic local volatility, the factor on the model's sigma from the tenor before to this one.

    None is the pair's usual convention, and `conventions` says which were used.

    butterfly: "broker" (a strangle at one volatility) or "smile".
    premium_adjusted: by default, unless the second currency is USD.
    delta: "spot", "forward", or the longest tenor with spot deltas, by default "1Y".
    at_the_money: "straddle" (delta-neutral, the default) or "forward".
    settlement_days: 2, or 1 for USDCAD, USDTRY and a few others.
    calendar: a ql.Calendar, or a name such as "TARGET+Japan", in place of both currencies' and the dollar's.
    cut: "New York" (the default), "Tokyo", or a time such as "15:00 Europe/London". A `date` without a zone is in its.
    pip: the size of a forward point: 0.0001, or 0.01 for JPY and a few others.
    weekend_weight, event_weights: how much variance a weekend day, or each of a mapping of dates, has between tenors,
        where a usual day has 1. A date's weight is for the day that ends at its cut.
    mixing: one weight for every tenor, in place of the column. With neither, nor a model, it is local volatility.
    model: a `Heston`, by default fitted to the smile.

    Raises ValueError, which names the tenor, for a missing or absurd quote, and for quotes that allow arbitrage.
    """

    state: State
    """What the pricers read. It is no part of the public interface."""

    def __init__(
        self,
        pair: str,
        date: object,
        spot: float,
        quotes: object,
        *,
        butterfly: str | None = "broker",
        premium_adjusted: bool | None = None,
        settlement_days: int | None = None,
        calendar: "ql.Calendar | str | None" = None,
        delta: str | None = None,
        at_the_money: str | None = None,
        cut: str | datetime.time | None = None,
        pip: float | None = None,
        weekend_weight: float | None = None,
        event_weights: Mapping[Any, float] | None = None,
        mixing: float | None = None,
        model: Heston | None = None,
    ) -> None:
        given, currencies = dict(locals()), parse_pair(pair)
        try:
            conventions, moment = parse_conventions(currencies, given), parse_moment(date, cut is not None)
            rows, today = parse_rows(quotes, "".join(currencies)), day_of(moment)
            if mixing is not None and "mixing" in rows[0].cells:
                raise ValueError("mixing cannot be both a keyword and a column of quotes")
            if "mixing" not in rows[0].cells and (mixing is not None or model is not None):
                weight = 1.0 if mixing is None else parse_number("mixing", mixing)
                rows = [row.changed({"mixing": weight}) for row in rows]
            holidays = holidays_of(currencies, calendar, today, holidays_needed(rows, today))
            conventions, spot = conventions._replace(calendar=holidays.name), checked_spot(parse_number("spot", spot))
            vars(self)["state"] = state_of(currencies, moment, spot, rows, conventions, holidays, _checked(model))
        except ValueError as error:
            raise ValueError(f"{''.join(currencies)}: {error}") from None

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("an FxMarket never changes: bumped() and rolled() make another")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, State]:
        return {"state": self.state}

    def __repr__(self) -> str:
        tenors = " ".join(row.name for row in self.state.rows)
        model = "stochastic local" if self.mixing else "local"
        return (
            f"<FxMarket {self.pair} {self.date}, spot {self.spot:g}, {model} volatility: {tenors}. {self.conventions}>"
        )

    @property
    def pair(self) -> str:
        """The six letters, such as "EURUSD"."""
        return "".join(self.state.currencies)

    @property
    def date(self) -> datetime.date:
        """The valuation date: a datetime if it has a time of day."""
        return self.state.moment

    @property
    def spot(self) -> float:
        """The rate for delivery on `spot_date`."""
        return self.state.spot

    @property
    def conventions(self) -> Conventions:
        """The conventions that were used, by the names of their keywords. Print it for a summary."""
        return self.state.conventions

    @property
    def tenors(self) -> tuple[object, ...]:
        """As they were given, by expiry."""
        return tuple(row.given for row in self.state.rows)

    @property
    def quotes(self) -> dict[str, list[Any]]:
        """A copy of the columns, by expiry, with NaN where a tenor has no such quote."""
        rows = self.state.rows
        names = [name for name in COLUMNS if any(name in row.cells for row in rows)]
        return {"tenor": list(self.tenors)} | {name: [row.cells.get(name, math.nan) for row in rows] for name in names}

    @property
    def mixing(self) -> tuple[float, ...] | None:
        """The weight up to each tenor; None under local volatility."""
        return self.state.mixing

    @property
    def model(self) -> Heston | None:
        """Heston's parameters before mixing, as given or fitted; None under local volatility."""
        return self.state.heston.model if self.mixing else None

    @property
    def spot_date(self) -> datetime.date:
        """When a spot trade of today settles."""
        return self.state.dates.date(self.state.dates.spot_days[0])

    def expiry_date(self, expiry: object) -> datetime.date:
        """The expiry of a tenor, such as "3M". A date is its own. Raises ValueError outside the market's tenors."""
        return self.state.dates.date(self.state.day_of("expiry", parse_tenor("expiry", expiry), expiry))

    def delivery_date(self, expiry: object) -> datetime.date:
        """When an option with this expiry, a date or a tenor, is paid."""
        dates = self.state.dates
        return dates.date(dates.spot_days[(self.expiry_date(expiry) - dates.today).days])

    def years(self, expiry: object) -> Any:
        """The time to an expiry on Actual/365, which its volatility is quoted on."""
        return _each(expiry, lambda one: self.state.time_of("expiry", one) / DAYS_A_YEAR)

    def forward(self, expiry: object) -> Any:
        """The forward for the delivery of an expiry: a date, a tenor, a number of years, or an array of them.

        Raises ValueError for one that is past, or beyond the last tenor.
        """
        return _each(expiry, lambda one: self.state.forward(self.state.time_of("expiry", one)))

    def discount(self, expiry: object) -> Any:
        """Today's value of one unit of the second currency, paid on the delivery of an expiry."""
        return _each(expiry, lambda one: self.state.discount(self.state.time_of("expiry", one)))

    def vol(self, expiry: object, strike: ArrayLike) -> Any:
        """The implied volatility on Actual/365. `expiry` is as in `forward`, and broadcasts with `strike`."""
        strikes = parse_number("strike", strike, lambda given: np.asarray(given, float))
        if not ((strikes > 0) & (strikes < math.inf)).all():
            raise ValueError(complaint("strike", "must be a finite number above zero", strike))
        times, strikes = np.broadcast_arrays(_each(expiry, lambda one: self.state.time_of("expiry", one)), strikes)
        vols = np.empty(times.shape)
        for time in np.unique(times).tolist():
            at = times == time
            vols[at] = self.state.surface.vol(time, np.log(strikes[at] / self.state.forward(time)))
        return vols if vols.ndim else float(vols)

    def atm_vol(self, expiry: object) -> Any:
        """The volatility at the money, by the market's convention, for an expiry as in `forward`."""
        return _each(expiry, lambda one: self.state.atm(self.state.time_of("expiry", one))[1])

    def strike(self, expiry: object, delta: float | str = "atm") -> float:
        """The strike on the smile with this delta, such as -0.25 for a put or 0.1 for a call, or that "atm"."""
        time = self.state.time_of("expiry", expiry)
        if delta == "atm":
            return self.state.forward(time) * math.exp(self.state.atm(time)[0])
        if not isinstance(delta, Real) or not 0 < abs(float(delta)) < 1:
            raise ValueError(complaint("delta", "must be 'atm', or a number between -1 and 1 other than zero", delta))
        return self.state.forward(time) * math.exp(self.state.at_delta(time, float(delta)))

    def bumped(self, changes: Mapping[Key, float]) -> "FxMarket":
        """Another market. `changes` maps "spot", or (tenor, column), to an amount to add.

        All other quotes, and Heston's parameters, are held. Raises ValueError for a key that names no quote of this
        market, and as the constructor does for the quotes that result.
        """
        if not hasattr(changes, "items"):
            raise ValueError(complaint("changes", "must map 'spot' or (tenor, column) to an amount", changes))
        spot, rows = self.spot, list(self.state.rows)
        for key, given in changes.items():
            if not math.isfinite(amount := parse_number(f"the change of {key!r}", given)):
                raise ValueError(complaint(f"the change of {key!r}", "must be a finite number", given))
            if key == "spot":
                spot += amount
            else:
                row = rows[at := self._place_of(key)]
                rows[at] = row._replace(cells=row.cells | {key[1]: row.cells[key[1]] + amount})
        return self._made(lambda: self.state.moved(checked_spot(spot), [row.checked() for row in rows]))

    def rolled(self, days: int = 1) -> "FxMarket":
        """The market so many calendar days later, up to a year, with spot and each tenor's quotes as they are.

        Heston's parameters are held. A tenor that is a date is dropped once it expires, or another comes to its day.
        """
        if not isinstance(days, Real) or days not in range(367):
            raise ValueError(complaint("days", "must be a whole number from 0 to 366", days))
        return self._made(lambda: self.state.rolled(int(days)))

    def with_mixing(self, mixing: float | Sequence[float] | None) -> "FxMarket":
        """The same market with one mixing weight, one for each of `tenors`, or None for local volatility."""
        rows = [row._replace(cells={k: v for k, v in row.cells.items() if k != "mixing"}) for row in self.state.rows]
        if mixing is not None:
            weights = parse_number("mixing", mixing, lambda given: np.asarray(given, float))
            if weights.shape not in ((), (len(rows),)):
                raise ValueError(complaint("mixing", f"must be one weight, or {len(rows)}: one a tenor", mixing))
            weights = np.broadcast_to(weights, len(rows)).tolist()
            rows = [row.changed({"mixing": weight}) for row, weight in zip(rows, weights, strict=True)]
        return self._made(lambda: self.state.moved(self.spot, rows))

    def with_dividends(self) -> "FxMarket":
        """The same market with the first currency's rates in place of any forward points, for a bump to hold."""
        return self._made(self.state.with_dividends)

    @cached_property
    def process(self) -> "ql.GeneralizedBlackScholesProcess":
        """Spot, both curves, and the implied and local volatility, for QuantLib's own engines.

        It is fixed to the market's date, which QuantLib's evaluation date should be too. Its curves go by expiry date,
        and give the forward and the discount for that expiry's delivery.
        """
        state = self.state
        return process_of(state.spot, state.dates, state.days, state.rates, state.surface)

    def _place_of(self, key: object) -> int:
        rows = self.state.rows
        if not (isinstance(key, tuple) and len(key) == 2):
            reason = "a key is 'spot' or (tenor, column)"
        elif (at := self.state.place_of(key[0])) is None:
            reason = "its tenors are " + ", ".join(row.name for row in rows)
        elif key[1] not in rows[at].cells:
            reason = f"{rows[at].name} has " + ", ".join(rows[at].cells)
        else:
            return at
        raise ValueError(f"{self.pair} has no quote {key!r}: {reason}")

    def _made(self, state: Callable[[], State]) -> "FxMarket":
        market = object.__new__(FxMarket)
        try:
            vars(market)["state"] = state()
        except ValueError as error:
            raise ValueError(f"{self.pair}: {error}") from None
        return market


def _each(given: object, read: Callable[[object], float]) -> float | Floats:
    if isinstance(given, str) or not hasattr(given, "__len__") or not getattr(given, "ndim", 1):
        return read(given)
    items = np.asarray(given) if hasattr(given, "dtype") else np.array(given, object)
    return np.array([read(item) for item in items.flat]).reshape(items.shape)


def _checked(model: object) -> Heston | None:
    if model is None:
        return None
    if not isinstance(model, Heston):
        raise ValueError(complaint("model", "must be a ql_dbarrier.Heston", model))
    model = Heston(**{name: parse_number(name, value) for name, value in vars(model).items()})
    enforce(HESTON_RULES, model)
    if model.v0 == 0 == model.kappa * model.theta:
        raise ValueError("model must have some variance for a leverage to act on: v0 and kappa * theta are both zero")
    return model

"""A market's checked inputs and all that is fitted to them. Times are days from now, and y = ln(strike / forward)."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from scipy.optimize import brentq

from .._contract.contract import Contract
from .._contract.words import complaint
from .._market.curves import Shift
from .._market.heston import Heston
from .._market.markets import Flat
from .._smile.market import SmileMarket
from .conventions import Conventions
from .dates import DAYS_A_YEAR, Dates
from .heston_fit import HestonFit
from .holidays import Holidays
from .kernels import strike_of
from .models import pieces_on_markets
from .quotes import Row
from .rates import Rates, integrated
from .slices import fit
from .smiles import smile_of
from .surface import Surface, day_weights
from .tenors import Period, Tenor, parse_tenor, tenor_of
from .trades import parse_fx_trade

_ROOM = 480  # days of holidays beyond the last tenor: a year to roll through, and its deliveries
_LONGEST = 60 * 366


@dataclass(frozen=True, eq=False)
class State:
    currencies: tuple[str, str]
    moment: datetime.date
    spot: float
    rows: tuple[Row, ...]
    """By expiry."""
    conventions: Conventions
    dates: Dates
    days: tuple[int, ...]
    """Of each row's expiry."""
    last_spot_delta: float
    """The last day whose deltas are spot deltas."""
    rates: Rates
    surface: Surface
    heston: HestonFit

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "kept"}

    @cached_property
    def kept(self) -> dict[str | Shift, SmileMarket]:
        """What `models` has made of it."""
        return {}

    def pieces(self, keywords: Mapping[str, object]) -> list[tuple[float, Contract, SmileMarket | Flat]]:
        """The trade with these scalar keywords as a weighted sum, for the simulation, which cannot import from here."""
        return pieces_on_markets(self, parse_fx_trade(self, keywords))

    @property
    def mixing(self) -> tuple[float, ...] | None:
        return tuple(row.cells["mixing"] for row in self.rows) if "mixing" in self.rows[0].cells else None

    def place_of(self, tenor: object) -> int | None:
        """Of the row with this tenor, however it is spelt."""
        if isinstance(tenor, str) and tenor in (names := [row.name for row in self.rows]):
            return names.index(tenor)
        wanted = tenor_of(tenor)
        return next((at for at, row in enumerate(self.rows) if row.tenor == wanted), None)

    def day_of(self, keyword: str, tenor: Tenor, given: object) -> int:
        """Raises ValueError unless it is from today to the last tenor."""
        if (day := self.dates.expiry_day(tenor)) < 0:
            raise ValueError(complaint(keyword, f"must not be before the market's date, {self.dates.today}", given))
        if day > self.days[-1]:
            raise self._beyond(keyword, given)
        return day

    def time_of(self, keyword: str, given: object) -> float:
        """Of a date, a tenor or a number of years. Raises ValueError unless it is from now to the last tenor."""
        given = given[()] if isinstance(given, np.ndarray) else given
        if not isinstance(given, Real) or isinstance(given, bool | np.timedelta64):
            return self.dates.time(self.day_of(keyword, parse_tenor(keyword, given), given))
        if not (time := float(given) * DAYS_A_YEAR) >= 0:
            raise ValueError(complaint(keyword, "must be a date, a tenor, or a number of years from zero up", given))
        if time > (last := self.dates.time(self.days[-1])) + 1e-9:
            raise self._beyond(keyword, given)
        return min(time, last)

    def _beyond(self, keyword: str, given: object) -> ValueError:
        last = f"{self.rows[-1].name} ({self.dates.date(self.days[-1])})"
        return ValueError(complaint(keyword, f"is beyond the last tenor of {''.join(self.currencies)}, {last}", given))

    def forward(self, time: float) -> float:
        rate, dividend = self.rates.at(np.array(time))
        return self.spot * math.exp(rate - dividend)

    def discount(self, time: float) -> float:
        """From that time's spot date to today."""
        return self.rates.to_spot_date * math.exp(-self.rates.at(np.array(time))[0])

    def term(self, time: float) -> float:
        """The days from today's spot date to that time's."""
        return float(np.interp(time, self.dates.times, self.dates.spot_days) - self.dates.spot_days[0])

    def has_spot_deltas(self, time: float) -> bool:
        return time <= self.last_spot_delta + self.dates.to_cut + 1e-9

    def atm(self, time: float) -> tuple[float, float]:
        """The y and the volatility at the money."""
        share, y = self.conventions.money_share, 0.0
        for _ in range(100):
            vol = float(self.surface.vol(time, np.array(y)))
            y, before = share * vol**2 * time / DAYS_A_YEAR, y
            if abs(y - before) < 1e-13:
                break
        return y, vol

    def at_delta(self, time: float, delta: float) -> float:
        """The y with this delta, by the market's conventions and at its own volatility."""
        is_spot, root = self.has_spot_deltas(time), math.sqrt(time / DAYS_A_YEAR)
        forward_delta = delta * math.exp(is_spot * self.rates.at(np.array(time))[1])

        def miss(y: float) -> float:
            deviation = float(self.surface.vol(time, np.array(y))) * root
            return y - strike_of(forward_delta, deviation, self.conventions.premium_adjusted)

        y = math.sqrt(self.surface.clock(time)) * np.sinh(np.linspace(-4, 4, 33))
        misses = np.array([miss(each) for each in y.tolist()])
        if not len(crossings := np.flatnonzero((misses[:-1] < 0) & (misses[1:] >= 0))):
            raise ValueError(complaint("delta", "is that of no strike at this expiry", delta))
        return float(brentq(miss, y[crossings[0]], y[crossings[0] + 1], xtol=1e-14))

    def moved(self, spot: float, rows: Sequence[Row]) -> "State":
        """With other numbers for the same tenors."""
        return _fitted(self.currencies, self.moment, spot, rows, self.conventions, self.dates, self.days, self)

    def shifted(self, shift: Shift) -> "State":
        """Every volatility at the money and each zero rate move alike. As spot moves, forward points are held."""
        rows = []
        for row, day in zip(self.rows, self.days, strict=True):
            moves = {"atm": shift.vol, "rate": shift.rate, "dividend": shift.dividend}
            if "points" in row.cells:
                carry = (shift.rate - shift.dividend) * self.term(self.dates.time(day)) / DAYS_A_YEAR
                moves["points"] = (self.spot / self.conventions.pip + row.cells["points"]) * math.expm1(carry)
            rows.append(row._replace(cells={name: cell + moves.get(name, 0.0) for name, cell in row.cells.items()}))
        return self.moved(self.spot * math.exp(shift.spot), rows)

    def with_dividends(self) -> "State":
        rows = list(self.rows)
        for at, (row, day) in enumerate(zip(self.rows, self.days, strict=True)):
            if "points" in row.cells:
                years = self.term(self.dates.time(day)) / DAYS_A_YEAR
                total = integrated(row, years, self.spot, self.conventions.pip)[1]
                cells = {name: cell for name, cell in row.cells.items() if name != "points"}
                rows[at] = row._replace(cells=cells | {"dividend": total / years if years else 0.0})
        return self.moved(self.spot, rows)

    def rolled(self, days: int) -> "State":
        moment = self.moment + datetime.timedelta(days)
        dates = Dates(moment, self.conventions.cut, self.dates.holidays, self.conventions.settlement_days)
        by_day = {dates.expiry_day(row.tenor): row for row in sorted(self.rows, key=_is_period)}
        if not (kept := sorted(day for day in by_day if dates.time(day) > 0)):
            raise ValueError(f"every tenor has expired by {moment}")
        rows = [by_day[day] for day in kept]
        return _fitted(self.currencies, moment, self.spot, rows, self.conventions, dates, kept, self)


def _is_period(row: Row) -> bool:
    return isinstance(row.tenor, Period)


def holidays_needed(rows: Sequence[Row], today: datetime.date) -> int:
    """For how many days."""
    lengths = [
        31 * row.tenor.months + row.tenor.days if isinstance(row.tenor, Period) else (row.tenor - today).days
        for row in rows
    ]
    if max(lengths) > _LONGEST:
        raise ValueError(f"{rows[lengths.index(max(lengths))].name}: the tenor is too long")
    return max(*lengths, 366) + _ROOM


def state_of(
    currencies: tuple[str, str],
    moment: datetime.date,
    spot: float,
    rows: Sequence[Row],
    conventions: Conventions,
    holidays: Holidays,
    model: Heston | None,
) -> State:
    dates = Dates(moment, conventions.cut, holidays, conventions.settlement_days)
    by_day: dict[int, Row] = {}
    for row in rows:
        if dates.time(day := dates.expiry_day(row.tenor)) <= 0:
            raise ValueError(f"{row.name}: the tenor must expire after the market's date, {moment}")
        if day in by_day:
            raise ValueError(f"{by_day[day].name} and {row.name} both expire on {dates.date(day)}: keep one")
        by_day[day] = row
    days = sorted(by_day)
    return _fitted(currencies, moment, spot, [by_day[day] for day in days], conventions, dates, days, model)


def _fitted(
    currencies: tuple[str, str],
    moment: datetime.date,
    spot: float,
    rows: Sequence[Row],
    conventions: Conventions,
    dates: Dates,
    days: Sequence[int],
    origin: State | Heston | None,
) -> State:
    """`origin` is the state that this one is moved from, or else any model that was given."""
    if days[-1] >= dates.count - 20:
        raise ValueError(f"{rows[-1].name}: the tenor is beyond the holidays that the market holds; make a new market")
    if period := conventions.last_spot_delta:
        last_spot_delta: float = dates.expiry_day(period)
    else:
        last_spot_delta = math.inf if conventions.delta == "spot" else -math.inf
    weighted, years = day_weights(dates, conventions, days[-1]), [dates.time(day) / DAYS_A_YEAR for day in days]
    terms = ((dates.spot_days[list(days)] - dates.spot_days[0]) / DAYS_A_YEAR).tolist()
    totals = [integrated(row, term, spot, conventions.pip) for row, term in zip(rows, terms, strict=True)]
    meanings = conventions.money_share, conventions.premium_adjusted, conventions.butterfly == "broker"
    smiles, passed = [], np.diff(weighted[list(days)], prepend=0.0).tolist()
    for row, day, time, (_, dividend), weight in zip(rows, days, years, totals, passed, strict=True):
        if not weight > 0:
            raise ValueError(f"{row.name}: every day since the tenor before has a weight of zero")
        discount = math.exp(-dividend) if day <= last_spot_delta else 1.0
        smiles.append(smile_of(row.name, time, row.cells["atm"], row.spreads(), discount, *meanings))
    slices = fit(smiles, origin.surface.slices if isinstance(origin, State) else ())
    heston = origin.heston if isinstance(origin, State) else HestonFit(slices, years, origin)
    rates, surface = Rates(dates, days, totals), Surface(slices, days, dates.times[: days[-1] + 1], weighted)
    if isinstance(origin, State) and dates is origin.dates and slices[-1] is origin.surface.slices[-1]:
        surface = origin.surface
    return State(
        currencies, moment, spot, tuple(rows), conventions, dates, tuple(days), last_spot_delta, rates, surface, heston
    )

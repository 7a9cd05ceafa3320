"""The engine for Heston's model."""

from dataclasses import replace
from typing import Any

import numpy as np
import QuantLib as ql

from ..._contract.contract import Contract
from ..._contract.rules import enforce
from ..._contract.timeline import timeline_of
from ..._heston.pricer import TOLERANCE, check_tolerance
from ..._market.curves import Curves, Floats, Padding, jumps_before
from ..._market.heston import HESTON_RULES, Heston, HestonMarket
from ..._market.markets import checked_spot
from ..._results import Greeks
from ..._routes import Market, Settings
from ..reading.clock import CurveClock
from ..reading.curves import read_rates
from ..reading.dividends import DividendSchedule
from ..reading.watch import Watch
from ..term_sheet import TermSheet
from .engine import Engine
from .grids import Following

_NO_VOL = ql.BlackConstantVol(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())
_JUMPS = "must have no jumps, which would be left out of the price"


class HestonEngine(Engine):
    """Heston's model, with the rate and dividend curves followed through time, jumps included.

    model: a ql.HestonModel. Options follow its quotes, its curves and any recalibration. As in QuantLib, it runs on
        the risk-free curve's day counter.
    tolerance: the largest error, as a share of scale, from 1e-9 to 0.01.
    dividends: a ql.DividendSchedule of cash amounts.
    process: gives spot and the curves. It is needed only where QuantLib has no `HestonModel.process()`.

    Raises ValueError for Bates's model, whose jumps would be left out. A result raises it if no grid reaches the
    tolerance, and gives the error that was reached.
    """

    def __init__(
        self,
        model: ql.HestonModel,
        tolerance: float = TOLERANCE,
        dividends: Any = None,
        process: ql.HestonProcess | None = None,
    ) -> None:
        valuer = _Heston(type(self).__name__, check_model(model), process, check_tolerance(tolerance))
        valuer.dividends = DividendSchedule(dividends)
        super().__init__(valuer)


class _Heston(Following):
    kind = "heston"

    def __init__(self, name: str, model: ql.HestonModel, process: Any, tolerance: float) -> None:
        process = _process_of(model, process)
        curves = process.dividendYield(), process.riskFreeRate(), ql.BlackVolTermStructureHandle(_NO_VOL)
        super().__init__(name, ql.BlackScholesMertonProcess(process.s0(), *curves), settings=Settings(tolerance))
        self.model, self.watch = model, Watch(model, process)

    def market(self, sheet: TermSheet, today: int) -> HestonMarket:
        process, dividends = self.process, self.dividends.between(today, sheet.expiry)
        curves = read_rates(process, today, sheet.expiry)
        return HestonMarket(checked_spot(process.spot()), read_heston(self.model), curves, dividends)

    def trade(self, sheet: TermSheet, today: int) -> tuple[Contract, Market]:
        (contract, market), time = super().trade(sheet, today), _ModelTime(self.process.rates, today, sheet.expiry)
        assert isinstance(market, HestonMarket)
        return (contract, market) if time.is_calendar else (time.contract(contract), time.market(market))

    def greeks(self, sheet: TermSheet, today: int, wanted: str | None) -> Greeks[float]:
        greeks = self.pricer(sheet, today).greeks(wanted)
        time = _ModelTime(self.process.rates, today, sheet.expiry)
        rates, dividends = (years / time.own[-1] for years in self.process.rate_years(today, sheet.expiry))
        return replace(
            greeks, theta=greeks.theta * time.pace, rho=greeks.rho * rates, dividend_rho=greeks.dividend_rho * dividends
        )


class _ModelTime:
    """As in QuantLib, the model runs on the risk-free curve's day counter, for as long as that curve has to expiry."""

    def __init__(self, rates: Any, today: int, expiry: int) -> None:
        clock = CurveClock(rates, today, expiry)
        elapsed, self._calendar = clock.own - clock.own[0], clock.knots
        elapsed = elapsed * (clock.own[-1] / elapsed[-1]) if elapsed[-1] > 0 else self._calendar * clock.own[-1]
        # Days that do not count must still keep their order.
        self.own = np.maximum(elapsed, 0.0) * (1 - 1e-9) + self._calendar * 1e-9
        self.is_calendar = abs(self.own - self._calendar).max() < 1e-13
        self.pace = float(self.own[1] / self._calendar[1])

    def __call__(self, times: Any) -> Any:
        return np.interp(times, self._calendar, self.own).tolist()

    def contract(self, contract: Contract) -> Contract:
        timeline = timeline_of(contract)
        return contract._replace(
            expiry=self(contract.expiry),
            monitoring=None,
            monitoring_dates=None if timeline.period else tuple(self(timeline.checks)),
            window=tuple(self(timeline.period)) if timeline.period and contract.window else None,
            barrier_steps=tuple((self(time), low, up) for time, low, up in contract.barrier_steps or ()) or None,
        )

    def market(self, market: HestonMarket) -> HestonMarket:
        curves, smooth = market.curves, market.curves.without_jumps()
        jumps = tuple(jump._replace(time=self(jump.time)) for jump in curves.jumps)

        def read(times: Floats) -> Floats:
            return smooth.read(np.interp(times, self.own, self._calendar)) + jumps_before(jumps, times)

        def accrual(times: Floats) -> Floats:
            days = np.interp(times, self.own, self._calendar)
            return (curves.accrual(days) if curves.accrual else np.array([days, days])) * stretch

        stretch = self.own[-1] / self._calendar[-1]
        padding = Padding(curves.padding.rate / self.pace, curves.padding.dividend / self.pace)
        dividends = tuple((self(time), amount) for time, amount in market.cash_dividends)
        return market._replace(curves=Curves(self.own, read, padding, jumps, accrual), cash_dividends=dividends)


def _process_of(model: ql.HestonModel, process: Any) -> ql.HestonProcess:
    if process is None and not hasattr(model, "process"):
        raise ValueError(
            f"process must be given: QuantLib {ql.__version__} cannot read spot and the curves from a HestonModel"
        )
    process = model.process() if process is None else process
    if not isinstance(process, ql.HestonProcess):
        raise TypeError(f"process must be a ql.HestonProcess, got {type(process).__name__}")
    if isinstance(process, ql.BatesProcess):
        raise ValueError(f"process {_JUMPS}: got a BatesProcess")
    return process


def check_model(model: Any) -> ql.HestonModel:
    if not isinstance(model, ql.HestonModel):
        raise TypeError(f"model must be a ql.HestonModel, got {type(model).__name__}")
    # A handle gives a BatesModel back as a HestonModel, so its class does not tell.
    if len(model.params()) != 5:
        raise ValueError(f"model {_JUMPS}: got a BatesModel")
    return model


def read_heston(model: ql.HestonModel) -> Heston:
    """The parameters as they stand, in the time of the risk-free curve's day counter."""
    parameters = Heston(model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho())
    enforce(HESTON_RULES, parameters)
    return parameters

"""What SmileEngine and VannaVolgaEngine do with an FxMarket, which has its own dates and conventions."""

from collections.abc import Sequence
from functools import partial

import QuantLib as ql

from ..._contract.contract import Contract
from ..._contract.schedules import INSTANT
from ..._fx.market import FxMarket
from ..._fx.models import averaged, flat_pricer, fx_pricer, pieces_on_markets, smile_market
from ..._fx.process import rates_process_of
from ..._fx.trades import FxTrade
from ..._results import Pricer
from ..._routes import DEFAULTS, Market, Settings
from ..reading.dates import DAYS_A_YEAR, iso, parse_day
from ..reading.process import Process
from ..term_sheet import TermSheet
from .engine import Valuer


class OnFxMarket(Valuer):
    def __init__(self, name: str, market: FxMarket, fx_method: str, settings: Settings = DEFAULTS) -> None:
        state = market.state
        super().__init__(
            name, rates_process_of(state.spot, state.dates, state.days[-1], state.rates), settings=settings
        )
        self.kind = {"auto": "smile", "vanna_volga": "quotes", "black_scholes": "flat"}[fx_method]
        self.fx, self._fx_method = market, fx_method
        self._vol: ql.Quote | None = None

    def market(self, sheet: TermSheet, today: int) -> Market:
        return smile_market(self.fx.state)

    def fx_trade(self, sheet: TermSheet, today: int) -> FxTrade | None:
        """None once it has expired."""
        state, day = self.fx.state, sheet.expiry - today
        if today != parse_day("date", state.dates.today):
            raise ValueError(f"the market is for {state.dates.today}, but QuantLib's evaluation date is {iso(today)}")
        if day < 0 or not state.dates.time(day):
            return None
        state.time_of("expiry", iso(sheet.expiry))
        if sheet.settlement and sheet.settlement[0] != state.conventions.settlement_days:
            lags = f"{sheet.settlement[0]}, but the market's are {state.conventions.settlement_days}"
            raise ValueError(f"the option's settlement_days are {lags}")
        contract = _to_cuts(self.trade(sheet, today)[0], state.dates.to_cut / DAYS_A_YEAR)
        is_unstated = sheet.payment == sheet.expiry and not sheet.settlement
        return FxTrade(contract, None if is_unstated else sheet.payment - today)

    def dated_pricer(self, sheet: TermSheet, today: int) -> Pricer | None:
        if (trade := self.fx_trade(sheet, today)) is None:
            return None
        if self._vol is None:
            return fx_pricer(self.fx.state, trade, self._fx_method, self.settings)
        flat = averaged(self.fx.state, trade.contract.expiry * DAYS_A_YEAR, self._vol.value())
        return trade.pricer(self.fx.state, partial(flat_pricer, self.fx.state, flat))

    def dated_pieces(self, sheet: TermSheet, today: int) -> Sequence[tuple[float, Contract, Market]] | None:
        trade = self.fx_trade(sheet, today)
        return trade and pieces_on_markets(self.fx.state, trade)

    def on_flat_vol(self, process: Process, vol: ql.Quote) -> Valuer:
        if process is not self.process:
            raise ValueError(f"process must be None, since {self.name} has an FxMarket")
        flat = OnFxMarket(self.name, self.fx, "black_scholes")
        flat._vol = vol
        return flat


def _to_cuts(contract: Contract, shift: float) -> Contract:
    """With times to each day's cut in place of whole days. What starts today has started."""
    if not shift:
        return contract
    dates, window, steps = contract.monitoring_dates, contract.window, contract.barrier_steps
    return contract._replace(
        expiry=contract.expiry + shift,
        monitoring_dates=dates and tuple(time + shift for time in dates if time + shift >= 0),
        window=window and (window[0] + (shift if window[0] > INSTANT else min(shift, 0.0)), window[1] + shift),
        barrier_steps=steps and tuple((time + shift, lower, upper) for time, lower, upper in steps),
    )


def refuse_beside_a_market(name: str, **given: object) -> None:
    """Each is None if it was left as it is."""
    if named := [keyword for keyword, value in given.items() if value is not None]:
        raise ValueError(f"{name} takes no {named[0]} beside an FxMarket, which holds the whole market and the model")

"""The double-barrier instrument."""

from typing import Any

import QuantLib as ql

from ..._contract.cautions import warn_of_barrier_type
from .arguments import Positional
from .option import Option, kept


class DoubleBarrierOption(Option, ql.DoubleBarrierOption, ql.Stock):
    """Takes the arguments of ql.DoubleBarrierOption, then further terms as keywords.

    `payoff` is a QuantLib payoff, or one of the payoff words of `price` with `strike` and `cash` as it needs them.
    The keywords that `price` also has mean the same here. The others are:

    growth_start: the date on which curved barriers are at the levels given; by default, the present evaluation date.
    monitoring_dates: the dates, or the ql.Schedule, on which the barriers are checked.
    window: (start, end), the dates between which the barriers are live. None leaves that end open.
    payment_date: when everything owed at expiry is paid.
    expiry_fixing: the spot at expiry, once it is known. It is used from then until `payment_date`.
    barrier_steps: [(date, lower, upper), ...], the levels from each date on.
    settlement_days, settlement_calendar: as in FX, spot is for delivery so many business days on, and so is a payment.

    barrierType: a ql.DoubleBarrier type, or any `knock` word of `price`.
    barrier_lo, barrier_hi, rebate: the two levels and the rebate, in money for one unit of the asset.
    exercise: a European, American or Bermudan exercise.

    A date is a ql.Date, a datetime.date, a numpy.datetime64 or ISO text. Raises ValueError for bad terms, such as
    barriers out of order, or a monitoring date or an end of the window after expiry.
    """

    def __init__(
        self,
        barrierType: Any,
        barrier_lo: float,
        barrier_hi: float,
        rebate: float,
        payoff: Any,
        exercise: ql.Exercise,
        *,
        strike: float | None = None,
        cash: float | None = None,
        power: float = 1.0,
        out_after_in: bool = False,
        rebate_lower: float | None = None,
        rebate_upper: float | None = None,
        rebate_at: Any = "hit",
        lower_growth: float = 0.0,
        upper_growth: float = 0.0,
        growth_start: Any = None,
        touched: Any = None,
        monitoring: int | str | None = None,
        monitoring_dates: Any = None,
        window: tuple[Any, Any] | None = None,
        payment_date: Any = None,
        expiry_fixing: float | None = None,
        barrier_steps: Any = None,
        settlement_days: int | None = None,
        settlement_calendar: ql.Calendar | None = None,
    ) -> None:
        given = Positional(barrierType, barrier_lo, barrier_hi, rebate, payoff, exercise)
        keywords = kept({name: value for name, value in locals().items() if name in KEYWORDS})
        self._set_up(given._asdict() | keywords, given, keywords)
        if barrier_steps is None:
            warn_of_barrier_type(barrierType, barrier_lo, barrier_hi)

    def _plain(self) -> ql.Instrument:
        terms, kind = self._sheet.terms, _PlainQuanto if self._is_quanto else _Plain
        return kind(int(terms.knock), terms.lower, terms.upper, terms.rebate, self._given.payoff, self._given.exercise)


KEYWORDS = frozenset(DoubleBarrierOption.__init__.__kwdefaults__ or ())


class QuantoDoubleBarrierOption(DoubleBarrierOption, ql.QuantoDoubleBarrierOption):
    _is_quanto = True


class _Plain(ql.DoubleBarrierOption):
    """A subclass, which register() leaves as it is."""


class _PlainQuanto(ql.QuantoDoubleBarrierOption):
    pass

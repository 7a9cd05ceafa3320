"""What the instruments share: each is a barrier option to Python, and to C++ a stock that is quoted at its value."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import QuantLib as ql

from ..._results import Greeks
from ..engines.binary import BinaryEngine
from ..engines.engine import Engine, valuer_of
from ..engines.implied import implied_volatilities, only_volatility
from ..engines.series import AnalyticEngine
from ..reading.dates import date_of, evaluation_day, has_passed, iso
from ..term_sheet import TermSheet
from .arguments import Positional, read_term_sheet
from .links import GREEK_OF_METHOD, NoLink, OwnLink, QuantLibLink
from .valuation import Valuation

_Same = TypeVar("_Same", bound="Option")


def _result(name: str, doc: str) -> Callable[["Option"], float]:
    def method(self: "Option") -> float:
        return self._valuation.get(name)

    method.__name__, method.__qualname__, method.__doc__ = name, f"Option.{name}", doc
    return method


class Option:
    """Comes first among the bases of an instrument, before QuantLib's class for it and ql.Stock."""

    _is_quanto = False

    def _set_up(self, arguments: dict[str, Any], given: Positional, keywords: dict[str, Any]) -> None:
        """`arguments` would make this option again. The others say the same as for a double barrier."""
        self._arguments, self._given = arguments, given
        self._sheet = read_term_sheet(given, keywords)
        self._valuation = Valuation(self._sheet)
        self._engine: Engine | ql.PricingEngine | None = None
        self._tick = ql.SimpleQuote(0.0)
        self._market_tick = ql.RelinkableQuoteHandle(self._valuation.link.watch.signal.quote)
        quote = ql.CompositeQuote(ql.QuoteHandle(self._tick), self._market_tick, self._valuation.for_quantlib)
        # Calls from Python never reach the stock, so it would think itself uncalculated and tell no observer.
        # Whether a lazy object forwards regardless can be chosen only through the default at its construction.
        forwards_all = ql.LazyObject.forwardsAllNotifications()
        ql.LazyObject.alwaysForwardNotifications()
        try:
            ql.Stock.__init__(self, ql.QuoteHandle(quote))
        finally:
            if not forwards_all:
                ql.LazyObject.forwardFirstNotificationOnly()

    NPV = _result("NPV", "The value. No Greek is calculated for it.")
    errorEstimate = _result("errorEstimate", "The error of NPV(): a bound for closed forms, else an estimate.")
    delta = _result("delta", "Per unit of spot.")
    gamma = _result("gamma", "Per unit of spot, squared.")
    vega = _result("vega", "Per 1.00 of volatility, as the volatility curve quotes it.")
    theta = _result("theta", "Per 365 calendar days.")
    thetaPerDay = _result("thetaPerDay", "Per calendar day.")
    rho = _result("rho", "Per 1.00 of the continuous zero rate, on the risk-free curve's day counter.")
    dividendRho = _result("dividendRho", "Per 1.00 of the continuous yield, on the dividend curve's day counter.")
    vanna = _result("vanna", "The change of vega per unit of spot.")
    volga = _result("volga", "The change of vega per 1.00 of volatility.")
    deltaForward = _result("deltaForward", "Only from a QuantLib engine that provides it.")
    elasticity = _result("elasticity", "Only from a QuantLib engine that provides it.")
    strikeSensitivity = _result("strikeSensitivity", "Only from a QuantLib engine that provides it.")
    itmCashProbability = _result("itmCashProbability", "Only from a QuantLib engine that provides it.")
    qvega = _result("qvega", "Per 1.00 of the exchange rate's volatility, from a quanto engine.")
    qrho = _result("qrho", "Per 1.00 of the foreign rate, from a quanto engine.")
    qlambda = _result("qlambda", "Per 1.00 of the correlation, from a quanto engine.")

    def _plain(self) -> ql.Instrument:
        """QuantLib's own option of the positional arguments."""
        raise NotImplementedError

    def greeks(self) -> Greeks[float]:
        """The value, every Greek and the error estimate together."""
        results = {greek: self._valuation.get(method) for method, greek in GREEK_OF_METHOD.items()}
        return Greeks(value=self.NPV(), **results)

    def payoff(self) -> Any:
        """The QuantLib payoff, or the member of Payoff if a word was given."""
        return self._given.payoff if isinstance(self._given.payoff, ql.Payoff) else self._sheet.terms.payoff

    def exercise(self) -> ql.Exercise:
        """The QuantLib exercise that the option was made with."""
        return self._given.exercise

    def withTerms(self: _Same, **changes: Any) -> _Same:
        """A new option of this class on the same engine, with some arguments changed: `withTerms(touched="upper")`.

        A subclass's own attributes are carried over, and its `__init__` is not called again.
        """
        ours = next(kind for kind in type(self).__mro__ if Option in kind.__bases__)
        option = object.__new__(type(self))
        vars(option).update({name: value for name, value in vars(self).items() if name != "this"})
        settled = {"growth_start": date_of(self._sheet.growth_start)}
        vars(ours)["__init__"](option, **{**self._arguments, **settled, **changes})
        Option.setPricingEngine(option, self._engine)
        return option

    def isExpired(self) -> bool:
        """Whether the last payment is past. On its day, Settings.includeReferenceDateEvents decides."""
        return has_passed(self._sheet.payment, evaluation_day())

    def valuationDate(self) -> ql.Date:
        """QuantLib's evaluation date."""
        return ql.Date(evaluation_day())

    def pricingEngine(self) -> Engine | ql.PricingEngine | None:
        """The engine that was last set, or None."""
        return self._engine

    def setPricingEngine(self, engine: Engine | ql.PricingEngine | None) -> None:
        """Raises ValueError, and keeps the present engine, if the new one would ignore a term."""
        if isinstance(engine, Engine):
            if self._is_quanto and not valuer_of(engine).further_results:
                raise ValueError(f"{engine!r} would ignore that the option is a quanto: use QuantoEngine")
            self._valuation.link = OwnLink(valuer_of(engine), self._sheet)
        elif isinstance(engine, ql.PricingEngine):
            self._valuation.link = QuantLibLink(engine, self._sheet, self._given, self._plain)
        elif engine is None:
            self._valuation.link = NoLink(self._sheet)
        else:
            raise TypeError(f"engine must be a pricing engine, got {engine!r}")
        self._engine = engine
        self._valuation.forget()
        self._market_tick.linkTo(self._valuation.link.watch.signal.quote)

    def impliedVolatilities(
        self, targetValue: float, process: Any = None, minVol: float = 1e-7, maxVol: float = 4.0
    ) -> list[float]:
        """Every flat volatility in the range at which the option is worth `targetValue`, ascending.

        The option's engine does the pricing. BinaryEngine stands in for QuantLib's binary engine, and
        AnalyticEngine for its others or for none.
        `process` gives the spot and the rates, and is by default the engine's.
        """
        engine = self._engine
        if not isinstance(engine, Engine):
            if self._is_quanto:
                raise ValueError("a quanto option needs QuantoEngine for an implied volatility")
            if process is None:
                raise ValueError("process must be given, unless the option has one of ql_dbarrier's engines")
            is_binary = isinstance(engine, ql.AnalyticDoubleBarrierBinaryEngine)
            engine = (BinaryEngine if is_binary else AnalyticEngine)(process)
        return implied_volatilities(valuer_of(engine), self._sheet, process, targetValue, minVol, maxVol)

    def impliedVolatility(
        self,
        targetValue: float,
        process: Any = None,
        accuracy: float = 1e-4,
        maxEvaluations: int = 100,
        minVol: float = 1e-7,
        maxVol: float = 4.0,
    ) -> float:
        """The one volatility that gives `targetValue`. Raises ValueError if there is none, or if there are several.

        The arguments are QuantLib's. The search always runs to full precision, so `accuracy` and
        `maxEvaluations` only keep the places of the other two.
        """
        vols = self.impliedVolatilities(targetValue, process, minVol, maxVol)
        return only_volatility(vols, targetValue, minVol, maxVol)

    def freeze(self) -> None:
        """Keeps the value and the Greeks as they are on the present market, until unfreeze()."""
        if not self._valuation.is_frozen:
            self._valuation.freeze()
            # Without a value the stock stays unfrozen, or it would give composites its last one in place of the error.
            with contextlib.suppress(ValueError, RuntimeError, ArithmeticError):
                self.NPV()
                ql.Stock.NPV(self)
                ql.Stock.freeze(self)

    def unfreeze(self) -> None:
        """Lets the results follow the market again."""
        had_failed = self._valuation.has_frozen_error
        self._valuation.unfreeze()
        ql.Stock.unfreeze(self)
        if had_failed:
            self.deepUpdate()

    def recalculate(self) -> None:
        """Prices again now, frozen or not."""
        was_frozen = self._valuation.is_frozen
        self.unfreeze()
        self.deepUpdate()
        if was_frozen:
            self.freeze()
        self.NPV()

    def deepUpdate(self) -> None:
        """Drops the results, and any calibration that the engine keeps, and tells the observers."""
        self._valuation.link.reread()
        self._valuation.forget()
        self._tick.setValue(self._tick.value() + 1)

    def __repr__(self) -> str:
        terms = self._sheet.terms
        barriers = f"{terms.knock} {terms.lower:g}/{terms.upper:g}"
        return f"<{type(self).__name__}: {terms.payoff}, {barriers}, {iso(self._sheet.expiry)}>"


def term_sheet_of(option: Option) -> TermSheet:
    return option._sheet  # noqa: SLF001


def kept(terms: dict[str, Any]) -> dict[str, Any]:
    """With lists copied, so that they are neither used up nor changed before `withTerms` needs them."""
    return {
        name: tuple(term) if name in ("monitoring_dates", "barrier_steps") and _is_list(term) else term
        for name, term in terms.items()
    }


def _is_list(term: Any) -> bool:
    return isinstance(term, Iterable) and not isinstance(term, str)

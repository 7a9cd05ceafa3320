"""A contract: what is owed and when, and the rules that its terms must meet."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .knocks import Where, choose, knocks_in
from .monitoring import Monitoring, parse_monitoring
from .payoffs import has_no_strike, ignores_cash, is_one_of, takes_a_power
from .products import with_product
from .rules import Rule, enforce, finite, is_in_range, not_negative, parse_number
from .schedules import Steps, parse_rows, parse_steps, parse_window
from .words import SAME_SIDE, UNTOUCHED, WORD_TERMS, Knock, Payoff, RebateAt, Side, complaint


class Contract(NamedTuple):
    """The terms mean what the keywords of `price` do. Times are in years from today."""

    strike: float  # NaN if the payoff has none
    lower: float
    upper: float
    expiry: float
    cash: float
    power: float
    rebate: float  # only the no-touch rebate: knock-out rebates are in the next two
    rebate_lower: float
    rebate_upper: float
    lower_growth: float
    upper_growth: float
    payoff: Payoff
    knock: Knock
    out_after_in: bool
    rebate_at: RebateAt
    touched: int  # a Side, or UNTOUCHED
    # The timeline. Left as it is, the barriers are watched without a break from now to expiry.
    monitoring: Monitoring | None = None
    monitoring_dates: tuple[float, ...] | None = None  # ascending; none is past, after expiry or outside the window
    window: tuple[float, float] | None = None
    barrier_steps: Steps | None = None  # (time, lower, upper), ascending, by expiry; none taken yet; never with growth
    early_exercise: tuple[tuple[float, float], ...] | None = None  # when it is allowed, as (from, to); none is past


PLAIN_TERMS = tuple(name for name in Contract._fields if name not in Contract._field_defaults)
DEFAULTS: dict[str, Any] = {
    "strike": math.nan,
    "cash": 1.0,
    "power": 1.0,
    "rebate": 0.0,
    "lower_growth": 0.0,
    "upper_growth": 0.0,
    "payoff": Payoff.CALL,
    "knock": Knock.OUT,
    "out_after_in": False,
    "rebate_at": RebateAt.HIT,
    "touched": UNTOUCHED,
}
RULES = (
    Rule(
        "strike",
        "must be given as a finite number, zero or more",
        lambda t: is_in_range(t.strike) | (has_no_strike(t) & (t.strike != t.strike)),
    ),
    not_negative("lower"),
    Rule("upper", "must be a number above zero", lambda t: t.upper > 0),
    Rule("lower", "must be below upper ({t.upper})", lambda t: t.lower < t.upper),
    not_negative("expiry"),
    *map(finite, ("cash", "power", "rebate", "rebate_lower", "rebate_upper", "lower_growth", "upper_growth")),
    Rule("power", "must be 1 for a bull or a bear", lambda t: (t.power == 1) | takes_a_power(t)),
    Rule(
        "touched",
        "must name a barrier that the trade has",
        lambda t: ((t.touched != Side.LOWER) | (t.lower > 0)) & ((t.touched != Side.UPPER) | (t.upper < math.inf)),
    ),
)
SAME_SIDE_RULES = (
    Rule(
        "lower", "must be above zero for knock up_in_up_out", lambda t: (t.lower > 0) | (t.knock != Knock.UP_IN_UP_OUT)
    ),
    Rule(
        "upper",
        "must be finite for knock down_in_down_out",
        lambda t: (t.upper < math.inf) | (t.knock != Knock.DOWN_IN_DOWN_OUT),
    ),
    Rule(
        "lower_growth",
        "must not take the lower barrier past the upper when both are on one side of spot",
        lambda t: t.lower * math.e ** ((t.lower_growth - t.upper_growth) * t.expiry) <= t.upper,
    ),
)


def with_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """None means not given, for the terms whose default in `price` is None."""
    given = {**DEFAULTS, **keywords}
    fallbacks = {"strike": DEFAULTS["strike"], "rebate_lower": given["rebate"], "rebate_upper": given["rebate"]}
    return given | {name: fallback for name, fallback in fallbacks.items() if given.get(name) is None}


def parse_contract(keywords: Mapping[str, Any], number: Callable[[Any], Any] = float) -> Contract:
    """A checked contract from scalar keywords. `number` converts each numeric term, and must pass inf and NaN."""
    given = with_defaults(with_product(keywords))
    plain = [
        WORD_TERMS[name].parse(given[name]) if name in WORD_TERMS else parse_number(name, given[name], number)
        for name in PLAIN_TERMS
    ]
    contract = Contract._make([*plain, *Contract._field_defaults.values()])._replace(
        monitoring=parse_monitoring(given.get("monitoring")), window=parse_window(given.get("window"), number)
    )
    enforce([not_negative("expiry")], contract)
    steps = parse_steps(given.get("barrier_steps"), contract.expiry, number)
    ever = _with_every_barrier(contract, steps)
    contract = without_unused_nans(contract, ever=ever)
    enforce(RULES[:-1], contract)
    enforce(RULES[-1:], ever)
    if contract.knock in SAME_SIDE:
        enforce(SAME_SIDE_RULES, contract)
    if all(time for time, *_ in steps):
        return with_steps(contract, steps) if steps else contract
    dividends = parse_rows("cash_dividends", given.get("cash_dividends"), ("time", "amount"), contract.expiry, number)
    return with_steps(contract, steps, dividends)


def _with_every_barrier(contract: Contract, steps: Steps) -> Contract:
    """With each barrier that it has at any time."""
    lower, upper = max([contract.lower, *(step[1] for step in steps)]), min([contract.upper, *(s[2] for s in steps)])
    return contract._replace(lower=lower, upper=upper)


def with_steps(contract: Contract, steps: Steps, dividends: Iterable[Sequence[float]] = ()) -> Contract:
    """Steps that are past set today's levels. So does one that is due now, unless it waits for a cash dividend."""
    if steps and (contract.lower_growth or contract.upper_growth):
        raise ValueError(complaint("barrier_steps", "cannot be given together with a growth", list(steps)))
    waits = any(time == 0 and amount for time, amount in dividends)
    later = tuple(step for step in steps if step[0] > 0 or (waits and step[0] == 0))
    lower, upper = [(contract.lower, contract.upper), *(step[1:] for step in steps)][len(steps) - len(later)]
    # A barrier that has been touched may since have lapsed. Its level no longer matters, so any will do.
    if contract.touched == Side.LOWER:
        lower = lower or min(upper / 2, 1.0)
    elif contract.touched == Side.UPPER and upper == math.inf:
        upper = max(2 * lower, 1.0)
    return contract._replace(lower=lower, upper=upper, barrier_steps=later or None)


def after_todays_step(contract: Contract) -> Contract:
    return with_steps(contract, contract.barrier_steps) if contract.barrier_steps else contract


def without_unused_nans(terms: Any, where: Where = choose, ever: Any = None) -> Any:
    """NaN in a term that the trade does not use becomes zero. `ever` has the barriers that it has at any time."""
    lacks_lower, lacks_upper = (ever or terms).lower == 0, (ever or terms).upper == math.inf
    is_unused = {
        "cash": ignores_cash(terms),
        "power": is_one_of(terms.payoff, (Payoff.CASH, Payoff.NONE)),
        "rebate_lower": lacks_lower | knocks_in(terms, Side.LOWER),
        "rebate_upper": lacks_upper | knocks_in(terms, Side.UPPER),
        "lower_growth": lacks_lower,
        "upper_growth": lacks_upper,
    }
    numbers = {name: getattr(terms, name) for name in is_unused}
    terms = terms._replace(**{name: where(is_unused[name] & (x != x), 0.0, x) for name, x in numbers.items()})
    # A knock-out uses `rebate` only as the default of the other two.
    has_both = (terms.rebate_lower == terms.rebate_lower) & (terms.rebate_upper == terms.rebate_upper)
    is_spare = (terms.knock == Knock.OUT) & has_both & (terms.rebate != terms.rebate)
    return terms._replace(rebate=where(is_spare, 0.0, terms.rebate))

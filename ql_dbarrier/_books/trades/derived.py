"""Terms that follow from several cells of a row."""

from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._contract.words import Payoff
from ..._terms import DEFAULTS
from ..arrays import has_letters, kinds_of, to_numpy
from ..settings import DATED, HESTON, LEVELS, OWN_WORDS, SIZES, WINDOW, WORDS
from ..spellings import CURRENCY
from .barriers import Level
from .cells import Trades, complain
from .columns import Plan
from .products import Product, Said, product_of

_LARGEST_CARRY = 1.0
_BITS = len(Level._fields)  # One says that the cell is filled, in place of the term.
REBATES = ("rebate", "rebate_lower", "rebate_upper")


def product_reader(plan: Plan) -> Callable[[Trades], None]:
    """Gives each row its product. Rows that differ only in their numbers are of one kind, and are worked out once."""
    levels, sizes = ([term for term in terms if term in plan.given] for terms in (LEVELS, SIZES))
    sizes *= "payout" in sizes  # Only beside a payout does it matter which a row fills.

    @lru_cache(maxsize=20_000)
    def work_out(sources: tuple[tuple[str, str], ...], texts: tuple[str, ...], bits: int) -> Product:
        cells = [Said(*source, text) for source, text in zip(sources, texts, strict=True)]
        marks = [bool(bits >> at & 1) for at in range(_BITS * len(levels) + len(sizes))]
        rows = [marks[at * _BITS : (at + 1) * _BITS] for at in range(len(levels))]
        filled = [Level(term, *row[1:]) for term, row in zip(levels, rows, strict=True) if row[0]]
        try:
            return product_of(cells, filled, [term for at, term in enumerate(sizes) if marks[at - len(sizes)]], plan)
        except ValueError as error:
            return Product(problem=str(error))

    def read(trades: Trades) -> None:
        block, keywords = trades.cells, trades.keywords
        numbers = {term: np.broadcast_to(keywords.pop(term), len(block)) for term in levels}
        highest = np.fmax.reduce([np.where(np.isinf(each), 0, each) for each in numbers.values()], initial=np.nan)
        spot, strike, marks = keywords["spot"], keywords.get("strike", np.nan), []
        for term, level in numbers.items():
            is_none = (level == 0) | (np.isposinf(level) & (term != "lower"))
            marks += [
                ~np.isnan(level),
                is_none,
                level == 0,
                level == highest,
                level > spot,
                level < spot,
                level > strike,
            ]
        marks += [to_numpy(pc.match_substring_regex(block.text(plan.terms[term]), "[1-9]")) for term in sizes]
        bits = sum((mark.astype(np.int64) << at for at, mark in enumerate(marks)), np.zeros(len(block), np.int64))
        sources = _currencies_in_sizes(trades, plan)
        sources += [(term, plan.header[at], block.text(at)) for at, term in plan.read.items() if term in WORDS]
        kinds, examples = kinds_of([pa.array(bits), *(text for *_, text in sources)])
        names, columns = tuple(each[:2] for each in sources), [text.take(examples).to_pylist() for *_, text in sources]
        places: dict[Product, int] = {}  # Many kinds of row come to one product.
        found = [work_out(names, row[1:], row[0]) for row in zip(bits[examples].tolist(), *columns, strict=True)]
        trades.kinds = np.array([places.setdefault(product, len(places)) for product in found])[kinds]
        trades.products = list(places)
        for row in np.flatnonzero(trades.where(lambda product: bool(product.problem))).tolist():
            trades.problems.setdefault(row, trades.products[trades.kinds[row]].problem)
        for term in OWN_WORDS:
            if term in plan.given or any(getattr(each, term) != getattr(Product(), term) for each in trades.products):
                keywords[term] = trades.each(term)
        for side, none in (("lower", 0.0), ("upper", np.inf)):
            keywords[side] = np.full(len(block), none)
            for term, level in numbers.items():
                np.copyto(keywords[side], level, where=trades.where(lambda product: getattr(product, side) == term))  # noqa: B023

    return read


def _currencies_in_sizes(trades: Trades, plan: Plan) -> list[tuple[str, str, pa.Array]]:
    """A size may name its currency in its cell, or else in its heading."""
    found = []
    for term, at in plan.terms.items():
        if term in SIZES and (has_letters(text := trades.cells.text(at)) or plan.currency_in_heading(at)):
            headed = pc.binary_join_element_wise(text, plan.currency_in_heading(at), " ")
            codes = pc.extract_regex(
                pc.if_else(pc.equal(text, ""), "", headed), f"(?P<code>{CURRENCY}|[$€£¥])"
            ).flatten()[0]
            found.append(
                ("payout_currency" if term == "payout" else "notional_currency", plan.header[at], codes.fill_null(""))
            )
    return found


def complete(trades: Trades, plan: Plan) -> None:
    keywords = trades.keywords
    for keyword in REBATES[1:]:  # An empty cell for one barrier's rebate means the row's `rebate`.
        if isinstance(own := keywords.get(keyword), np.ndarray):
            keywords[keyword] = np.where(np.isnan(own), keywords.get("rebate", DEFAULTS["rebate"]), own)
    if plan.is_fx and not plan.settings.as_written and trades.has_rebate.any():
        row = DEFAULTS | keywords  # No unit of a currency earns a hundred, and half its own price.
        is_large = reduce(np.fmax, (row.get(name, 0) for name in REBATES)) >= np.maximum(100, row["spot"] / 2)
        is_large = is_large & (row["cash"] == 1) & (row["payoff"] != Payoff.NONE)
        complain(trades.problems, is_large, "the rebate seems to be the whole position's; give it for one unit")
    lacks_checks = trades.each("needs_checks") & ~trades.has("monitoring_dates")
    complain(trades.problems, lacks_checks, "a discrete barrier needs its checks, as monitoring or monitoring_dates")
    if "market" not in keywords:
        is_fx_method = trades.where(lambda product: isinstance(product.method, str))
        complain(trades.problems, is_fx_method, "the methods black_scholes and vanna_volga need --market")
    _join_window(trades)
    _pay_amounts(trades)
    _fill_dividend(trades, plan.settings.as_written)
    _choose_models(trades)


def _join_window(trades: Trades) -> None:
    """An empty start is now and an empty end is expiry. A window that lasts the trade's life is none."""
    keywords, count = trades.keywords, len(trades.block)
    start, end = (np.broadcast_to(keywords.pop(term, np.nan), count) for term in WINDOW)
    is_given, had_one = (start == start) | (end == end), trades.has("window")
    complain(trades.problems, is_given & had_one, "window cannot be given with its start or its end")
    lacks_one = trades.each("needs_window") & ~is_given & ~had_one
    complain(trades.problems, lacks_one, "the product has a window, but no window_start or window_end is given")
    trades.defaulted["window"] = ~is_given & ~had_one
    if is_given.any():
        windows = np.empty(count, object)
        windows[:] = own if isinstance(own := keywords.get("window"), np.ndarray) else None
        if "market" not in keywords:
            end = np.where(np.isnan(end), keywords["expiry"], end)
            start = np.where(np.isnan(start), np.minimum(0, 2 * end), start)
            is_given = is_given & ((start > 0) | (end < keywords["expiry"]))
        for row in np.flatnonzero(is_given).tolist():
            windows[row] = tuple(None if time != time else time for time in (start.item(row), end.item(row)))
        keywords["window"] = windows


def _pay_amounts(trades: Trades) -> None:
    """A one-touch paid at the hit is a rebate. One unit of the first currency is then worth the barrier's level."""
    keywords, problems = trades.keywords, trades.problems
    row, at_hit, in_base = DEFAULTS | keywords, trades.each("pays_at_hit"), trades.each("pays_base")
    complain(
        problems,
        in_base & ((row["cash"] != 1) | (row["power"] != 1)),
        "a payout in the first currency must be given as the size, and not as cash",
    )
    if not at_hit.any():
        return
    complain(problems, at_hit & trades.has_rebate, "a one-touch that is paid at the hit cannot also have a rebate")
    is_at_level = ~np.any([trades.has(term) for term in DATED], axis=0)
    is_at_level &= (row["lower_growth"] == 0) & (row["upper_growth"] == 0)
    complain(
        problems,
        at_hit & in_base & ~is_at_level,
        "a payout in the first currency at the hit needs flat barriers that are always watched",
    )
    upper = np.where(np.isinf(row["upper"]), 0, np.maximum(row["upper"], row["spot"]))
    for name, level in (("rebate_lower", np.minimum(row["lower"], row["spot"])), ("rebate_upper", upper)):
        keywords[name] = np.where(at_hit, np.where(in_base, level, row["cash"]), row.get(name, row["rebate"]))


def _fill_dividend(trades: Trades, as_written: bool) -> None:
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
    trades.defaulted["dividend"] = np.isnan(dividend) & ("market" not in keywords)
    if isinstance(dividend, np.ndarray):
        keywords["dividend"] = np.where(np.isnan(dividend), DEFAULTS["dividend"], dividend)


def _choose_models(trades: Trades) -> None:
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

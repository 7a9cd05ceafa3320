"""Decides which column holds which term."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..._results import GREEK_NAMES
from ..arrays import distinct
from ..files import Block, Book
from ..messages import BookError, Notes, listed
from ..settings import HESTON, LEVELS, NUMBERS, OF_MARKET, SCHEDULES, WORDS, Settings, flag
from ..spellings import (
    CURRENCY,
    Meaning,
    likely_meanings,
    meaning_of,
    spaced,
    split_unit,
    squeezed,
    stated_meaning,
    takes,
    unit_name,
)
from .guesses import guessed

_RESULT = re.compile(
    rf"(input_)?(position_)?({'|'.join(GREEK_NAMES)}|problem|priced_as|tv|pips|percent_base|percent_quote)(_\d+)?"
)
_HOW_TO_MAP = {
    "sigma": "heston_sigma",
    "expiry": "expiry if it holds years, tenors or dates, and otherwise with expiry_months or expiry_days as the term",
    "rate": "rate if it holds the domestic rate",
}
_SAMPLED = 200  # different cells of a column


@dataclass
class Plan:
    """How one book is read. A constant that is no number stands as a column after the book's own."""

    header: list[str]
    settings: Settings
    read: dict[int, str] = field(default_factory=dict)  # Several columns may hold words for one term.
    units: dict[str, str] = field(default_factory=dict)
    guessed: list[int] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)
    superseded: list[int] = field(default_factory=list)  # by a market
    constants: list[str] = field(default_factory=list)
    is_flags: bool = False

    @cached_property
    def terms(self) -> dict[str, int]:
        return {term: at for at, term in reversed(self.read.items())}

    @cached_property
    def given(self) -> set[str]:
        return {*self.terms, *self.settings.terms}

    @property
    def is_strict(self) -> bool:
        return self.settings.layout is not None

    def is_own(self, term: str) -> bool:
        """Whether the term stands under its keyword of `price`."""
        return term in self.terms and squeezed(self.header[self.terms[term]]) == squeezed(term)

    @cached_property
    def is_fx(self) -> bool:
        rates = " ".join(spaced(self.header[at]) for at, term in self.read.items() if term in ("rate", "dividend"))
        return bool(self.given & {"pair", "base_currency"} or re.search(r"dom|for|fgn|ccy|\br[df]$", rates))

    @cached_property
    def traits(self) -> list[str]:
        """What the book as a whole adds to the facts of each row."""
        traits = {
            "is_flags": self.is_flags,
            "is_own": self.is_own("payoff") and self.is_own("knock"),
            "names_knocks": self.given & {"product", "knock", *LEVELS[4:]},
            "has_sides": self.given & {"rebate_lower", "rebate_upper", "lower_growth", "upper_growth"},
        }
        return [trait for trait, holds in traits.items() if holds]

    def currency_in_heading(self, at: int) -> str:
        return found[0] if (found := re.search(f"(?<![A-Z]){CURRENCY}(?![A-Z])", self.header[at].upper())) else ""

    def summary(self) -> str:
        return ", ".join(
            (term if self.header[at] == term else f"{listed([self.header[at]])} as {term}")
            + (f" in {unit_name(term, unit)}" if (unit := self.units.get(term)) else "")
            for at, term in sorted(self.read.items())
            if at < len(self.header) - len(self.constants)
        )

    def describe(self, column: int) -> str:
        return f"column {column + 1} ({listed([self.header[column]])})"

    def name(self, column: int) -> str:
        """As `find_column` takes it."""
        heading, own = self.header[column], self.header[: len(self.header) - len(self.constants)]
        return (
            heading if heading.isprintable() and 0 < len(heading) < 60 and own.count(heading) == 1 else f"#{column + 1}"
        )

    def argument(self, column: int, term: str | None = None) -> str:
        """The column as it should be typed after --ignore or, with its term, after --map."""
        return shlex.quote(self.name(column) + (f"={'heston_sigma' if term == 'sigma' else term}" if term else ""))


def find_column(book: Book, name: str, named_at: str | None = None) -> int:
    """A column by its heading, or by its place as in #3."""
    found, subject = _columns_named(book.header, name), f"{named_at}: {book.name}" if named_at else book.name
    if not found:
        raise BookError(f"{subject} has no column {name!r}; it has {listed(book.header)}")
    if len(found) > 1:
        raise BookError(f"{subject} has several columns {name!r}; name one by its place, as in '#{found[0] + 1}'")
    return found[0]


def _columns_named(header: Sequence[str], name: str) -> list[int]:
    if re.fullmatch(r"#\d+", name) and 0 < int(name[1:]) <= len(header):
        return [int(name[1:]) - 1]
    found = [at for at, heading in enumerate(header) if heading == name]
    return found or [at for at, heading in enumerate(header) if squeezed(heading) == squeezed(name)]


def plan_for(
    book: Book,
    sample: Block | None,
    settings: Settings,
    notes: Notes,
    reserved: Collection[int],
    pairs: Collection[str] = (),
) -> Plan:
    """What the user has said comes first, then the headings that leave no doubt, then guesses that cells bear out."""
    plan, ignored = Plan(list(book.header), settings), {*reserved, *(find_column(book, n) for n in settings.ignored)}
    free: list[int] = []

    def claim(column: int, meaning: Meaning) -> None:
        term, others = meaning.keyword, [at for at, each in plan.read.items() if each == meaning.keyword]
        if term in OF_MARKET and settings.market is not None:
            plan.superseded.append(column)
        elif term == "payment_date" and settings.market is None:
            if plan.is_strict or column not in free:
                notes.stop(f"{plan.describe(column)} gives payment_date, which needs --market", column)
        elif term in settings.terms:
            place = settings.places.get(("constants", term))
            notes.stop(
                f"{term} is given both by {place or flag(term)} and by {plan.describe(column)}; "
                f"drop the {'constant' if place else 'flag'}, or let it win with --ignore {plan.argument(column)}",
                column,
            )
        elif others and term not in WORDS:
            notes.stop(
                f"{plan.describe(others[0])} and {plan.describe(column)} both give {term}; choose one, as in "
                f"--map {plan.argument(others[0], term)} or --ignore {plan.argument(column)}",
                column,
            )
        else:
            plan.read[column], plan.units[term] = term, meaning.unit

    named = {find_column(book, name, settings.places.get(("columns", name))): each for name, each in settings.mapped}
    for column, (term, unit) in named.items():
        unit = unit or settings.units.get(term) or split_unit(book.header[column])[1]
        if unit == "?" and term in ("expiry", "forward"):
            raise BookError(f"{plan.describe(column)} is in a unit that cannot be converted; give {term} another way")
        if column not in ignored:
            claim(column, Meaning(term, unit if unit == "%" or takes(term, unit) else ""))
    mapped = set() if plan.is_strict else set(plan.read.values())
    ignored |= {at for name in settings.headings for at in _columns_named(book.header, name)}
    free = [at for at in range(len(book.header)) if at not in {*ignored, *plan.read}]
    heston = _heston_columns(book.header, free, {*plan.read.values(), *settings.terms})
    texts: dict[int, list[str]] = {}
    for at in free:
        if meaning := heston.get(at) or (stated_meaning if plan.is_strict else meaning_of)(book.header[at]):
            if meaning.keyword not in mapped:
                claim(at, meaning)
        elif not _RESULT.fullmatch(book.header[at]):
            texts[at] = [cell[:200] for cell in distinct(sample.text(at))[0][:_SAMPLED].to_pylist()] if sample else []
    if not plan.is_strict:
        gaps = {
            term
            for at, term in plan.read.items()
            if sample and term in (*LEVELS, "dividend") and "" in distinct(sample.text(at))[0].to_pylist()
        }
        for term, columns in guessed(book.header, texts, plan.read, settings, gaps, notes).items():
            for at in (each for each in columns if each not in plan.read):
                unit = split_unit(book.header[at])[1]
                claim(at, Meaning(term, unit if takes(term, unit) else ""))
                plan.guessed += [at] * (at in plan.read)
    plan.unread = [
        at
        for at, cells in texts.items()
        if at not in {*plan.read, *plan.superseded} and "".join([book.header[at], *cells]).strip()
    ]
    if plan.is_strict and plan.unread:
        raise BookError(
            f"{settings.layout} does not say what to do with {listed([plan.name(at) for at in plan.unread])}; "
            "give each column a term under [columns], or list it under ignore"
        )
    constants = dict(settings.terms)
    if len(pairs) == 1 and not {"pair", "base_currency"} & {*constants, *plan.read.values()}:
        constants["pair"] = next(iter(pairs))
        notes.tell(f"no column gives a pair, so every row is taken as {constants['pair']}, the market's only one")
    for term, text in constants.items():
        if term not in (*NUMBERS, *SCHEDULES, "payment_date"):
            plan.read[len(plan.header)] = term
            plan.header.append(term)
            plan.constants.append(text)
    plan.units |= settings.units
    return plan


def _heston_columns(header: Sequence[str], free: list[int], given: set[str]) -> dict[int, Meaning]:
    """Only beside v0 and kappa are theta, sigma and rho Heston's, and only if no heading says so more plainly."""
    candidates: dict[str, list[int]] = {}
    for at in free:
        before = " ".join(re.sub(r"^input|\d+$", "", squeezed(name)) for name in header[max(at - 2, 0) : at + 1])
        for term, _ in (
            () if before.endswith(("vega theta", "vega theta rho")) else likely_meanings(header[at])
        ):  # Those are Greeks.
            candidates.setdefault(term, []).append(at)
    found: dict[int, Meaning] = {}
    for term in HESTON if given & {*HESTON} or {"v0", "kappa"} <= {*candidates} else ():
        columns = candidates.get(term, [])
        plainer = [at for at in columns if split_unit(header[at])[0] not in (term, "σ", "corr", "correlation")]
        found |= {at: Meaning(term, split_unit(header[at])[1]) for at in plainer or columns}
    return found


def missing_terms(plan: Plan) -> list[str]:
    """The one place that says which terms a book or a trade must give."""
    given = plan.given
    names_products = bool(given & {"product", "knock", "payoff", *LEVELS[4:]})
    has_levels = (
        "barrier" in given
        or given & {"product", *LEVELS[4:]}
        or (given & {*LEVELS} and (names_products or plan.is_flags))
    )
    needed = [
        "spot",
        *([] if has_levels else LEVELS[:2]),
        "expiry",
        "rate",
        *(HESTON if given & {*HESTON} else ["vol"]),
    ]
    if plan.settings.market is not None:
        needed = [term for term in needed if term not in OF_MARKET]
        needed += [] if {"base_currency", "currency"} <= given else ["pair"]
    return [term for term in (*needed, *["strike"] * (not names_products and not plan.is_flags)) if term not in given]


def require_terms(book: Book, plan: Plan) -> None:
    if missing := missing_terms(plan):
        raise BookError(
            f"{book.name} has no column for {', '.join(missing)} among {listed(book.header)}; name one in a "
            f"layout or with --map COLUMN={_HOW_TO_MAP.get(missing[0], missing[0])}, "
            f"or give one value for every row with {flag(missing[0])}"
        )

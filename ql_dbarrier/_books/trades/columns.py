"""Decides which column holds which term."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ..._results import GREEK_NAMES
from ..._terms import REQUIRED
from ..arrays import distinct
from ..files import Block, Book
from ..messages import BookError, Notes, listed
from ..settings import HESTON, SIZES, Settings, flag
from ..spellings import Meaning, meaning_of, split_unit, squeezed, takes
from . import likely
from .words import is_not_applicable

_RESULT = re.compile(rf"(input_)?(position_)?({'|'.join(GREEK_NAMES)}|problem)(_\d+)?")
_UNIT_NAMES = {"d": "days", "w": "weeks", "m": "months", "y": "years", "k": "thousands", "bn": "billions"}
_HOW_TO_MAP = {
    "sigma": "heston_sigma",
    "expiry": "expiry if it holds years, tenors or dates, and otherwise with expiry_months or expiry_days as the term",
    "lower": "lower if it holds the lower level",
    "upper": "upper if it holds the upper level",
    "rate": "rate if it holds the domestic rate",
}
_SAMPLED = 200  # different cells of a column


@dataclass
class Plan:
    terms: dict[str, int] = field(default_factory=dict)  # keyword -> column
    units: dict[str, str] = field(default_factory=dict)  # by keyword
    products: list[int] = field(default_factory=list)  # further columns that name a product, a payoff or a knock
    unread: list[int] = field(default_factory=list)
    has_numbered_barriers: bool = False
    is_guessed: bool = False  # a heading as short as b or F was taken for a term

    def summary(self, header: Sequence[str]) -> str:
        """What is read as what."""
        read = sorted([*((at, term) for term, at in self.terms.items()), *((at, "product") for at in self.products)])
        return ", ".join(
            (term if header[at] == term else f"{listed([header[at]])} as {term}") + self._in_unit(term)
            for at, term in read
        )

    def _in_unit(self, term: str) -> str:
        unit = self.units.get(term)
        return " in millions" if unit == "m" and term in SIZES else f" in {_UNIT_NAMES.get(unit, unit)}" if unit else ""


def find_column(book: Book, name: str) -> int:
    """A column by its heading, or by its place as in #3."""
    if re.fullmatch(r"#\d+", name) and 0 < int(name[1:]) <= len(book.header):
        return int(name[1:]) - 1
    found = [at for at, heading in enumerate(book.header) if heading == name]
    found = found or [at for at, heading in enumerate(book.header) if squeezed(heading) == squeezed(name)]
    if not found:
        raise BookError(f"{book.name} has no column {name!r}; it has {listed(book.header)}")
    if len(found) > 1:
        raise BookError(f"{book.name} has several columns {name!r}; name one by its place, as in '#{found[0] + 1}'")
    return found[0]


def plan_for(book: Book, sample: Block | None, settings: Settings, notes: Notes, reserved: Collection[int]) -> Plan:
    """--map comes first, then the headings that leave no doubt, then those that their cells bear out."""
    plan = Plan()
    for name, (keyword, unit) in settings.mapped:
        column = find_column(book, name)
        unit = unit or split_unit(book.header[column])[1]
        if unit == "?" and keyword in ("expiry", "forward"):
            raise BookError(
                f"{describe(book, column)} is in a unit that cannot be converted; give {keyword} another way"
            )
        _claim(plan, Meaning(keyword, unit if unit == "%" or takes(keyword, unit) else ""), column, book)
    mapped = set(plan.terms)
    settled = {*reserved, *plan.terms.values(), *plan.products, *(find_column(book, n) for n in settings.ignored)}
    free = [column for column in range(len(book.header)) if column not in settled]
    candidates = likely.candidates_by_heading(book.header, free)
    heston = likely.heston_columns(book.header, candidates, {*mapped, *settings.terms})
    for column in free:
        meaning = heston.get(column) or meaning_of(book.header[column])
        if meaning and meaning.keyword not in mapped:
            _claim(plan, meaning, column, book)
        if meaning:
            settled.add(column)
    for keyword, column in plan.terms.items():
        if keyword in settings.terms:
            raise BookError(
                f"{keyword} is given both by {flag(keyword)} and by {describe(book, column)}; "
                f"drop the flag, or let it win with --ignore {argument(book, column)}"
            )

    cells = {column: _sampled(sample, column) for column in free if column not in settled}
    _claim_likely(plan, likely.borne_out(candidates, book.header, cells), book, sample, settings, notes)
    used = {*plan.terms.values(), *plan.products}
    plan.unread = [at for at in cells if at not in used and not _RESULT.fullmatch(book.header[at])]
    plan.units |= dict.fromkeys(settings.percent, "%")
    return plan


def _claim_likely(
    plan: Plan, suited: likely.Candidates, book: Book, sample: Block | None, settings: Settings, notes: Notes
) -> None:
    given = {*plan.terms, *settings.terms}
    first, second = suited.pop("barrier_1", []), suited.pop("barrier_2", [])
    if first and second and not any(side in given or suited.get(side) for side in ("lower", "upper")):
        suited["lower"], suited["upper"], plan.has_numbered_barriers = first, second, True
    if "rate" in settings.terms:  # rf may then be the risk-free rate
        suited["dividend"] = [at for at in suited.get("dividend", []) if squeezed(book.header[at]) != "rf"]
    dividends = [plan.terms["dividend"]] if "dividend" in plan.terms else suited.get("dividend")
    is_full = bool(dividends and sample and "" not in distinct(sample.text(dividends[0]))[0].to_pylist())
    if rivals := likely.drop_rivals(suited, given, is_full or "dividend" in settings.terms):
        notes.tell(
            f"{describe(book, rivals[0])} and {describe(book, rivals[1])} may each be the size of a position, so none "
            "is worked out; choose with --map COLUMN=notional, and to multiply them map the other to quantity"
        )
    for keyword, columns in suited.items():
        for column in columns:
            if column not in (*plan.terms.values(), *plan.products):
                name, unit = split_unit(book.header[column])
                _claim(plan, Meaning(keyword, unit if takes(keyword, unit) else ""), column, book)
                plan.is_guessed |= 0 < len(name) < 3 and keyword != "direction"


def require_terms(book: Book, plan: Plan, settings: Settings) -> None:
    given = {*plan.terms, *settings.terms}
    names_products = plan.products or "knock" in given
    needed = list(REQUIRED) if "payoff" in given or names_products else [*REQUIRED, "strike"]
    if given & set(HESTON):
        needed = [*(keyword for keyword in needed if keyword != "vol"), *HESTON]
    if missing := [keyword for keyword in needed if keyword not in given]:
        term = _HOW_TO_MAP.get(missing[0], missing[0])
        raise BookError(
            f"{book.name} has no column for {', '.join(missing)} among {listed(book.header)}; "
            f"name one with --map COLUMN={term}, or give one value for every row with {flag(missing[0])}"
        )


def _claim(plan: Plan, meaning: Meaning, column: int, book: Book) -> None:
    keyword, terms = meaning.keyword, plan.terms
    if keyword == "product":
        plan.products.append(column)
    elif keyword in terms:
        raise BookError(
            f"{describe(book, terms[keyword])} and {describe(book, column)} both give {keyword}; choose one, as in "
            f"--map {argument(book, terms[keyword], keyword)} or --ignore {argument(book, column)}"
        )
    else:
        terms[keyword], plan.units[keyword] = column, meaning.unit


def _sampled(sample: Block | None, column: int) -> list[str]:
    cells = distinct(sample.text(column))[0][:_SAMPLED].to_pylist() if sample else []
    return [cell[:200] for cell in cells if not is_not_applicable(cell[:200])]


def describe(book: Book, column: int) -> str:
    return f"column {column + 1} ({listed([book.header[column]])})"


def argument(book: Book, column: int, keyword: str | None = None) -> str:
    """The column as it should be typed after --ignore or, with its term, after --map."""
    heading = book.header[column]
    is_typable = heading.isprintable() and 0 < len(heading) < 60 and book.header.count(heading) == 1
    name = heading if is_typable else f"#{column + 1}"
    keyword = "heston_sigma" if keyword == "sigma" else keyword
    return shlex.quote(f"{name}={keyword}" if keyword else name)

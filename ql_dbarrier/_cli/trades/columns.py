"""Decides which column holds which term, and objects to columns that would be passed over by mistake."""

import difflib
import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass, field

from ..._results import GREEK_NAMES
from ..._terms import REQUIRED
from ..arrays import distinct
from ..books import Block, Book
from ..messages import Notes, Unusable
from ..settings import KEYWORDS, Settings, flag
from ..spellings import SPELLINGS, meaning_of, says_percent, squeezed
from .words import code_of

_RESULT = re.compile(rf"(input_)?({'|'.join(GREEK_NAMES)}|problem)(_\d+)?")
_INSTRUMENT_TERMS = {"paymentdate", "growthstart", "monitoringdates"}
_TYPE_HEADINGS = {"type", "optiontype", "opttype", "kind"}
_HINTS = {
    **dict.fromkeys(("b", "carry", "dvd", "rf", "yield", "forward", "repo", "borrow"), "dividend"),
    **dict.fromkeys(("growth", "delta1", "delta2", "curvature"), "upper_growth"),
    **dict.fromkeys(("pwr", "exponent"), "power"),
    "payout": "cash",
}


@dataclass
class Layout:
    terms: dict[str, int] = field(default_factory=dict)  # keyword -> column
    in_percent: set[str] = field(default_factory=set)


def find_column(book: Book, name: str) -> int:
    """A column by its heading, or by its place as in #3."""
    if re.fullmatch(r"#\d+", name) and 0 < int(name[1:]) <= len(book.header):
        return int(name[1:]) - 1
    found = [at for at, heading in enumerate(book.header) if heading == name]
    found = found or [at for at, heading in enumerate(book.header) if squeezed(heading) == squeezed(name)]
    if not found:
        raise Unusable(f"{book.name} has no column {name!r}; it has {', '.join(map(repr, book.header))}")
    if len(found) > 1:
        raise Unusable(f"{book.name} has several columns {name!r}; name one by its place, as in '#{found[0] + 1}'")
    return found[0]


def lay_out(book: Book, sample: Block | None, settings: Settings, notes: Notes, reserved: Collection[int]) -> Layout:
    terms: dict[str, int] = {}
    for name, keyword in settings.mapped:
        _claim(terms, keyword, find_column(book, name), book)
    mapped = set(terms)
    settled = {*reserved, *terms.values(), *(find_column(book, name) for name in settings.ignored)}
    others = []
    for column, heading in enumerate(book.header):
        meaning = meaning_of(heading)
        if column in settled or (meaning and meaning.keyword in mapped):
            continue
        if meaning:
            _claim(terms, meaning.keyword, column, book)
        elif not _RESULT.fullmatch(heading):
            others.append(column)

    for keyword, column in terms.items():
        if keyword in settings.terms:
            raise Unusable(
                f"{keyword} is given both by {flag(keyword)} and by {_describe(book, column)}; "
                f"drop the flag, or let it win with --ignore {_argument(book, column)}"
            )
    for column in others:
        given = {*terms, *settings.terms}
        if sample and (recognised := _known_by_its_words(book, sample, column, given, notes)):
            terms[recognised] = column
        else:
            _question_heading(book, column, given, notes)
    given = {*terms, *settings.terms}
    needed = REQUIRED if "payoff" in given else (*REQUIRED, "strike")  # every row is then a call
    if missing := [keyword for keyword in needed if keyword not in given]:
        raise Unusable(
            f"{book.name} has no column for {', '.join(missing)} among {', '.join(map(repr, book.header))}; "
            f"name one with --map COLUMN={missing[0]}, or give one value for every row with {flag(missing[0])}"
        )
    in_percent = {keyword for keyword, column in terms.items() if says_percent(book.header[column])}
    return Layout(terms, in_percent | set(settings.percent))


def _claim(terms: dict[str, int], keyword: str, column: int, book: Book) -> None:
    if keyword in terms:
        raise Unusable(
            f"{_describe(book, terms[keyword])} and {_describe(book, column)} both give {keyword}; "
            f"choose one, as in --map {_argument(book, terms[keyword], keyword)} or --ignore {_argument(book, column)}"
        )
    terms[keyword] = column


def _known_by_its_words(book: Book, sample: Block, column: int, given: set[str], notes: Notes) -> str | None:
    """A column of calls and puts under any heading: passing it over would price every put as a call."""
    words = [word for word in distinct(sample.text(column))[0][:100].to_pylist() if word.strip()]
    is_type, place = squeezed(book.header[column]) in _TYPE_HEADINGS, _describe(book, column)
    for keyword in ("payoff", "knock"):
        known = [word for word in words if code_of(keyword, word) is not None and squeezed(word) != "none"]
        if keyword in given or not known:
            continue
        if is_type:
            return keyword
        # One grade C among others, or one note that says "cash", is no evidence.
        if len(words) == len(known) > 1 or (2 * len(known) >= len(words) and max(map(len, known)) > 1):
            raise Unusable(f"{place} holds words such as {known[0]!r}{_remedy(book, column, keyword)}")
    says_put = any("put" in re.findall("[a-z]+", word.lower()) for word in words)
    if "payoff" not in given and (is_type or says_put):
        notes.tell(f"{place} is not used, so every row is priced as a call{_remedy(book, column, 'payoff')}")
    return None


def _question_heading(book: Book, column: int, given: set[str], notes: Notes) -> None:
    heading, place = book.header[column], _describe(book, column)
    if squeezed(heading) in _INSTRUMENT_TERMS:
        notes.tell(f"{place} is a term of the QuantLib instrument alone, and is not used here")
        return
    resembled = _resembled(squeezed(heading))
    if resembled and resembled not in given:
        raise Unusable(f"{place} looks like the term {resembled}{_remedy(book, column, resembled)}")
    parts = re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*", heading)
    mentioned = [_HINTS.get(part.lower()) or (len(part) > 1 and SPELLINGS.get(part.lower())) for part in parts]
    mentioned += [keyword for keyword in KEYWORDS if len(keyword) > 4 and keyword in squeezed(heading)]  # run together
    # A book with `rebate` may yet have meant this column as one barrier's own.
    if keyword := resembled or next((each for each in mentioned if each and each not in given - {"rebate"}), None):
        notes.tell(f"{place} is not used{_remedy(book, column, keyword)}")


def _resembled(name: str) -> str | None:
    spellings = [each for each in SPELLINGS if len(each) > 2 and each.endswith("date") == name.endswith("date")]
    alike = [each for each in spellings if abs(len(each) - len(name)) <= 2]
    if len(name) < 6:  # short words resemble one another by chance, as owner does power
        alike = [each for each in alike if each[:1] == name[:1] or each[1:] == name]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=0.8)
    shuffled = [each for each in alike if sorted(each) == sorted(name)]
    cut_short = [each for each in map(squeezed, KEYWORDS) if len(name) > 3 and each.startswith(name)]
    return next((SPELLINGS[each] for each in cut_short + close + shuffled), None)


def _remedy(book: Book, column: int, keyword: str) -> str:
    return (
        f"; read it as {keyword} with --map {_argument(book, column, keyword)}, "
        f"or pass it through with --ignore {_argument(book, column)}"
    )


def _describe(book: Book, column: int) -> str:
    return f"column {column + 1} ({book.header[column]!r})"


def _argument(book: Book, column: int, keyword: str | None = None) -> str:
    """The column as it should be typed after --ignore or, with its term, after --map."""
    heading = book.header[column]
    name = heading if heading.isprintable() and heading and book.header.count(heading) == 1 else f"#{column + 1}"
    return shlex.quote(f"{name}={keyword}" if keyword else name)

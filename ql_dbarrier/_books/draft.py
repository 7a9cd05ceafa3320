"""Our best guess at a book's layout, as a file to edit."""

import json
import re
from contextlib import suppress
from dataclasses import replace

from .arrays import distinct
from .files import Source, open_book
from .layout import VERSION
from .messages import BookError, Notes
from .settings import WORDS, Settings, typed
from .spellings import folded, unit_name
from .trades import TradeReader
from .trades.columns import missing_terms, plan_for
from .trades.decimal_marks import MARK_NAMES
from .trades.words import known_facts

_MOST_WORDS = 50


class _Doubts(Notes):
    """Keeps what would stop the reading, and goes on."""

    def __init__(self, notes: Notes) -> None:
        super().__init__()
        self.by_column: dict[int | None, str] = {}
        self.checkpoint = notes.checkpoint  # type: ignore[method-assign]

    def stop(self, text: str, column: int | None = None) -> None:
        self.by_column.setdefault(column, text)


def draft_layout(source: Source, settings: Settings, notes: Notes) -> str:
    """A column that would stop the reading is commented out, so that it stops the layout too until settled."""
    doubts, settings = _Doubts(notes), replace(settings, takes_any_header=True)
    with open_book(source, settings, doubts) as book:
        plan = plan_for(book, next(book.blocks(), None), settings, doubts, ())
        options = {
            name: getattr(settings, name) for name in ("day_count", "date_order", "delimiter", "encoding", "sheet")
        }
        options["decimal"] = MARK_NAMES.get(settings.decimal or "")
        problems = dict[str, str]()
        with suppress(BookError):  # Missing terms are marked below.
            reader = TradeReader(book, settings, doubts)
            for trades in reader:
                for problem in list(reader.placed_problems(trades).values())[: 100 * (len(problems) < 10)]:
                    problems.setdefault(re.sub(r"\d+|'.*?'", "", problem), problem)
            options = {name: text or reader.evident().get(name) for name, text in options.items()}
        strange: dict[str, dict[str, None]] = {}
        for block in book.blocks():
            for at, term in plan.read.items():
                if term in (*WORDS, "direction") and at < len(book.header):
                    cells = [cell.strip() for cell in distinct(block.text(at))[0][:1000].to_pylist()]
                    strange.setdefault(term, {}).update(
                        (cell, None) for cell in cells if known_facts(term, cell) is None
                    )

    lines = [
        f"# A layout for {_quoted(book.name)}. Settle each DOUBT, keep the file, and pass it with --layout.",
        f"version = {VERSION}",
    ]
    lines += [f"{name} = {_quoted(text)}" for name, text in options.items() if text] + [
        "as_written = true"
    ] * settings.as_written
    said = [*filter(None, [doubts.by_column.get(None)]), *doubts.told, *problems.values()]
    lines += [f"# DOUBT: {_comment(text)}" for text in said]
    others = [at for at in range(len(book.header)) if at not in plan.read and at not in doubts.by_column]
    lines += ["", "ignore = [  # These pass through. DOUBT: move any that bears on the price to [columns]."]
    lines += [*(f"    {_quoted(plan.name(at))}," for at in others), "]", "", "[columns]"]
    for at in range(len(book.header)):
        if at in doubts.by_column:
            lines.append(f'# {_quoted(plan.name(at))} = ""  # DOUBT: {_comment(doubts.by_column[at])}')
        elif term := plan.read.get(at, ""):
            lines.append(
                f"{_quoted(plan.name(at))} = {_quoted(typed(term))}" + "  # DOUBT: a guess" * (at in plan.guessed)
            )
    lines += [f"# DOUBT: no column gives {term}; name one here, or give a constant." for term in missing_terms(plan)]
    lines += ["", '[units]  # For example, vol = "%" or expiry = "days".']
    lines += [f"{typed(term)} = {_quoted(unit_name(term, unit))}" for term, unit in plan.units.items() if unit]
    lines += ["", '[constants]  # For example, monitoring = "daily" or out_after_in = true.']
    lines += [f"{typed(term)} = {_quoted(text)}" for term, text in settings.terms.items()]
    for term in sorted({*settings.words, *(term for term, cells in strange.items() if cells)}):
        words = settings.words.get(term, {})
        lines += [
            "",
            f"[words.{typed(term)}]",
            *(f"{_quoted(cell)} = {_quoted(word)}" for cell, word in words.items()),
        ]
        for cell in list({folded(cell): cell for cell in strange.get(term, ()) if folded(cell) not in words}.values())[
            :_MOST_WORDS
        ]:
            guess = f'{_quoted(cell)} = "live"' if term == "status" else f'# {_quoted(cell)} = ""'
            lines.append(f'{guess}  # DOUBT: give our word for this, or "" if it says nothing.')
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return "".join(
        each if each.isprintable() else f"\\U{ord(each):08x}" for each in json.dumps(text, ensure_ascii=False)
    )


def _comment(text: str) -> str:
    return _quoted(
        re.sub(r"^read .*?; (?=did|assumed)|[.;] (say what it means in a layout|`ql-dbarrier layout).*", "", text)
    )[1:-1]

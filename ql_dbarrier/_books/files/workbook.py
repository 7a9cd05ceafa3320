"""xlsx books."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cache, partial
from itertools import islice, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from ..._extras import import_extra
from ..messages import BookError, Notes, listed
from ..settings import Settings
from ..spellings import HEADER_SEARCH_ROWS, find_header, meaning_of
from .book import Block, Book, Cell, columns_of, mention_skipped, no_header

BLOCK_ROWS = 5_000
_WIDEST_GAP = 100  # a cell further than this from the others, under no heading, is a stray
_SHOWN_UNIT = re.compile(r"(?i)[^,]*[0#?] *(%|bps?|[dwmy]|days?|weeks?|months?|years?) *(_.)?")
_DAMAGE = (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError)  # XML errors are SyntaxErrors


@contextmanager
def open_workbook(path: Path, name: str, settings: Settings, notes: Notes) -> Iterator[Book]:
    openpyxl = import_extra("openpyxl", "xlsx")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
        with _reporting_damage(name):
            values, formulas = (openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False))
            with zipfile.ZipFile(path) as archive:  # openpyxl would give this setting a default of its own.
                parts = [
                    archive.read(part) for part in archive.namelist() if re.fullmatch(r"xl/workbook\w*\.xml", part)
                ]
            is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", b"".join(parts)))
            sheets = [_Sheet(name, sheet, formulas[sheet.title], is_stale) for sheet in values.worksheets]
        sheet, above, header = _choose_sheet(sheets, name, settings)
        mention_skipped(above, f"row {len(above) + 1}", notes)
        yield Book(
            name,
            header,
            partial(sheet.blocks, len(above) + 1, len(header)),
            above=above,
            counts_from_1904=values.epoch.year == 1904,
        )


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise BookError(f"{name} is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None


class _Sheet:
    def __init__(self, book_name: str, values: Any, formulas: Any, is_stale: bool) -> None:
        # XlsxWriter saves 0 for each formula, and asks for the workbook to be calculated when it is opened.
        self._placeholders = (None, 0, datetime.time(), datetime.timedelta()) if is_stale else (None,)
        self.title, self.is_visible = values.title, values.sheet_state == "visible"
        self._book_name, self._values, self._formulas = book_name, values, formulas
        self._stated_rows = values.max_row or 0
        # Some programs state a size that is too small, and openpyxl would stop there.
        values.reset_dimensions()
        formulas.reset_dimensions()

    def rows(self) -> Iterator[list[Cell]]:
        """A formula that was never calculated comes as its text, so that it cannot pass for an empty cell."""
        formula_rows = enumerate(self._formulas.iter_rows(values_only=True))
        with _reporting_damage(self._book_name):
            for index, row in enumerate(self._values.iter_rows()):
                cells = [Cell(cell.value, cell.number_format or "General") for cell in row]
                blanks = [
                    at
                    for at, c in enumerate(row)
                    if c.value in self._placeholders and c.data_type in "ndb" and c.number_format
                ]
                if blanks:
                    written = next(found for at, found in formula_rows if at == index)
                    for at in blanks:
                        if isinstance(formula := getattr(written[at], "text", written[at]), str):
                            cells[at] = Cell(formula)
                yield cells

    def blocks(self, header_row: int, width: int) -> Iterator[Block]:
        rows = filter(itemgetter(1), islice(enumerate(self._with_merges_filled(header_row), 1), header_row, None))
        while numbered := [
            (number, row[:width], _stray(row, width, number)) for number, row in islice(rows, BLOCK_ROWS)
        ]:
            faults = {number: fault for number, _, fault in numbered if fault}
            cells = [row + [Cell()] * (width - len(row)) for _, row, _ in numbered]
            numbers = np.array([number for number, *_ in numbered])
            columns = columns_of([[_text(cell) for cell in row] for row in cells])
            share_read = numbers[-1] / max(self._stated_rows, numbers[-1])
            yield Block(numbers, columns, share_read, faults, list(zip(*cells, strict=True)))

    def _with_merges_filled(self, header_row: int) -> Iterator[list[Cell]]:
        """A cell merged down several rows holds for each, though the file stores it in the first alone."""
        merges = self._merges()
        carried: dict[int, tuple[int, Cell]] = {}
        for number, row in enumerate(self.rows(), 1):
            for column, last in merges.get(number, ()):
                if number > header_row and column < len(row):
                    carried[column] = last, row[column]
            for column, (last, cell) in carried.items():
                if number <= last:
                    row += [Cell()] * (column + 1 - len(row))
                    row[column] = cell
            yield row

    def _merges(self) -> dict[int, set[tuple[int, int]]]:
        """First row -> (column, last row). openpyxl gives merges only if it holds the whole sheet in memory."""
        from openpyxl.utils import range_boundaries

        merges: dict[int, set[tuple[int, int]]] = {}
        with _reporting_damage(self._book_name), self._values._get_source() as xml:  # noqa: SLF001
            overlap = b""
            for piece in iter(partial(xml.read, 1 << 20), b""):
                for span in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', overlap + piece):
                    column, first, _, last = range_boundaries(span.decode())
                    merges.setdefault(first, set()).add((column - 1, last))
                overlap = piece[-64:]
        return merges


def _choose_sheet(sheets: list[_Sheet], name: str, settings: Settings) -> tuple[_Sheet, list[list[str]], list[str]]:
    """The one sheet that holds a book, the rows above its header, and the header."""
    if settings.sheet is None:
        wanted = [sheet for sheet in sheets if sheet.is_visible]
    elif not (wanted := [sheet for sheet in sheets if sheet.title.casefold() == settings.sheet.casefold()]):
        raise BookError(f"{name} has no sheet {settings.sheet!r}; it has {_titles(sheets)}")
    found = []
    for sheet in wanted:
        top = [[_text(cell) for cell in row] for row in islice(sheet.rows(), HEADER_SEARCH_ROWS)]
        if (at := find_header(top, settings)) is not None:
            used = sorted({column + 1 for row in top[at:] for column, text in enumerate(row) if text})
            width = next(
                (last for last, far in pairwise(used) if far - last > _WIDEST_GAP and not any(top[at][last:])), used[-1]
            )
            found.append((sheet, top[:at], (top[at] + [""] * width)[:width]))
    if not found:
        raise no_header(name)
    # A sheet of notes may well mention a term or two.
    found = [each for each in found if sum(bool(meaning_of(heading)) for heading in each[2]) >= 3] or found
    if len(found) > 1:
        raise BookError(f"{name} has books on the sheets {_titles([each[0] for each in found])}; choose with --sheet")
    return found[0]


def _stray(row: list[Cell], width: int, number: int) -> str | None:
    from openpyxl.utils import get_column_letter

    for column, cell in enumerate(row[width:], width + 1):
        if text := _text(cell).strip():
            return f"cell {get_column_letter(column)}{number} holds {listed([text])}, beyond the book's last column"
    return None


def _titles(sheets: Sequence[_Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


@cache
def _shown_unit(number_format: str) -> str:
    """The unit that a format such as 0.00"%" writes after the number, without scaling it."""
    shown = _SHOWN_UNIT.fullmatch(re.sub(r'["\\]|,(?=[0#])', "", number_format.split(";")[0]))
    return shown[1] if shown and re.search(r'["\\]', number_format) else ""


def _text(cell: Cell) -> str:
    """The cell in full precision, keeping those parts of its format that carry meaning."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if cell.is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    if cell.is_number and (unit := _shown_unit(cell.number_format)):
        return f"{value}{unit}"
    if type(value) is int and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))
    return str(value)

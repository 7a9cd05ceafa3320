"""xlsx and Parquet."""

import datetime
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import pyarrow as pa

from ..._books.files import Cell
from ..._books.files.book import refuse_too_wide
from ..._extras import import_extra
from ..messages import Unusable
from .rows import Rows, Writer

SHEET_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class ParquetWriter(Writer):
    def begin(self) -> None:
        inputs = self.heading.input_types or [pa.string()] * len(self.heading.inputs)
        types = {"line": pa.int64(), "rows": pa.int64(), "priced_as": pa.string()}
        results = [types.get(name, pa.float64()) for name in self.heading.results]
        self._schema = pa.schema(zip(self.heading.unique_names, [*inputs, *results, pa.string()], strict=True))
        self._writer = import_extra("pyarrow.parquet", "parquet").ParquetWriter(self.file, self._schema)

    def write(self, rows: Rows) -> None:
        self._writer.write_table(pa.table([*rows.block.columns, *rows.added_columns()], schema=self._schema))

    def end(self) -> None:
        self._writer.close()

    abandon = end


class XlsxWriter(Writer):
    def begin(self) -> None:
        refuse_too_wide(len(self.heading.names), "the worksheet")
        openpyxl = import_extra("openpyxl", "xlsx")
        self._new_cell = openpyxl.cell.WriteOnlyCell
        self._workbook = openpyxl.Workbook(write_only=True)
        if self.heading.counts_from_1904:  # A bare count of days that passes through must stay the same date.
            self._workbook.epoch = datetime.datetime(1904, 1, 1)
        self._sheet = self._workbook.create_sheet("Book")
        self._sheet.freeze_panes = "A2"
        for position, name in enumerate(self.heading.names, 1):
            self._sheet.column_dimensions[openpyxl.utils.get_column_letter(position)].width = max(12, len(name) + 2)
        self._count = 1
        self._append(map(Cell, self.heading.names))

    def write(self, rows: Rows) -> None:
        self._count += len(rows.block)
        refuse_too_many_rows(self._count)
        columns = rows.cells()
        if not (rows.block.cells or self.heading.input_types):  # a text book's cells have no types of their own
            inputs = len(self.heading.inputs)
            columns[:inputs] = [[_typed(cell, rows.decimal_mark) for cell in column] for column in columns[:inputs]]
        for row in zip(*columns, strict=True):
            self._append(row)

    def end(self) -> None:
        self._workbook.save(self.file)

    def abandon(self) -> None:
        if not self._sheet.closed:
            self._sheet.close()

    def _append(self, row: Iterable[Cell]) -> None:
        self._sheet.append([None if cell.value in (None, "") else self._written(cell) for cell in row])

    def _written(self, cell: Cell) -> Any:
        value = _storable(cell.value)
        if isinstance(value, str) and len(value) > _LONGEST_TEXT:
            raise Unusable(f"a worksheet's cell holds {_LONGEST_TEXT:,} characters at most; write CSV instead")
        written = self._new_cell(self._sheet, repr(value) if isinstance(value, float) else value)
        if isinstance(value, float):
            written.data_type = "n"  # given the float itself, openpyxl would drop its 17th digit
        elif isinstance(value, str):
            written.data_type = "s"  # or =1+1 would become a formula
        if cell.number_format != "General":
            written.number_format = cell.number_format
        return written


def refuse_too_many_rows(count: int) -> None:
    if count > SHEET_ROWS:
        raise Unusable(f"a worksheet holds {SHEET_ROWS:,} rows at most; write CSV or Parquet instead")


def _typed(cell: Cell, mark: str) -> Cell:
    """A number or a date, if the text is plainly one and nothing of it is lost: 007 and 1e5 may be names."""
    text = cell.value
    if not isinstance(text, str) or len(text) > 30:
        return cell
    if re.fullmatch(r"(19|2\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", text):
        with suppress(ValueError):
            time = datetime.datetime.fromisoformat(text)
            return Cell(time.date(), "yyyy-mm-dd") if len(text) == 10 else Cell(time, "yyyy-mm-dd hh:mm:ss")
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text):
        return Cell(int(text))
    if re.fullmatch(rf"-?(0|[1-9][0-9]*)[{mark}][0-9]+(e-[0-9]+)?", text):
        number = text.replace(",", ".")
        if Decimal(repr(float(number))) == Decimal(number):
            return Cell(float(number))
    return cell


def _storable(value: Any) -> Any:
    """The value if a worksheet can hold it unchanged, and otherwise its text."""
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, int | Decimal) and len(Decimal(value).as_tuple().digits) <= 15:
        return value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta) and not getattr(value, "tzinfo", None):
        return value
    return _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))  # Excel's own escape

"""CSV, TSV and JSON."""

import codecs
import datetime
import json
import math
from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._books.arrays import as_text, matching, run_together, strings, with_mark
from ..._books.files import Dialect
from ..._books.messages import listed
from ..messages import UNPRINTABLE, printable
from .rows import Rows, Writer

_PAST_ANY_END = 1 << 31
_FORMULA_STARTS = np.isin(np.arange(256), list(b"=+-@\t\r "))
_SIGNED_NUMBER = r"^\s*[-+]\s*[$€£¥]?([\d.,' ]*(e[-+]?\d+)?\s*(%|bps?|k|mm?|bn)?|inf)\s*$"


class CsvWriter(Writer):
    """Arrow's own writer quotes every string, and so would change every cell that is passed through."""

    standard = Dialect(",")

    def begin(self) -> None:
        self._dialect = self.heading.dialect or self.standard
        self._encoder = codecs.getincrementalencoder(self._dialect.encoding)("backslashreplace")
        self._write_columns([self._as_text(strings([name])) for name in self.heading.names])

    def write(self, rows: Rows) -> None:
        *results, problems = map(as_text, rows.added_columns())
        if self.heading.dialect and rows.decimal_mark == ",":
            results = [
                each if name == "priced_as" else with_mark(each, b".", b",")
                for name, each in zip(rows.results, results, strict=True)
            ]
        self._write_columns([*map(self._as_text, rows.block.columns), *results, problems])

    def _as_text(self, column: pa.Array) -> pa.Array:
        """Cells that a spreadsheet would run as formulas are guarded, or else mentioned."""
        text = as_text(column)
        if not (characters := np.frombuffer(run_together(text), np.uint8)).size:
            return text
        starts = np.frombuffer(text.buffers()[1], np.int32)[text.offset : text.offset + len(text)]
        is_formula = _FORMULA_STARTS[characters.take(starts - starts[0], mode="clip")]
        if is_formula.any():
            some = text.filter(pa.array(is_formula))
            is_formula[is_formula] = matching(some, r"^\s*[-=+@]") & ~matching(some, _SIGNED_NUMBER)
        if not is_formula.any():
            return text
        if self.heading.guards_formulas:
            return pc.if_else(is_formula, pc.binary_replace_slice(text, 0, 0, "'"), text)
        cell = listed([text[int(is_formula.argmax())].as_py()])
        advice = "--guard-formulas writes an apostrophe before such cells"
        self.notes.tell(f"a spreadsheet that opens this output would take {cell} for a formula; {advice}", "formulas")
        return text

    def _write_columns(self, columns: list[pa.Array]) -> None:
        if self.file.isatty():
            columns = [strings(list(map(printable, column.to_pylist()))) for column in columns]
        *others, last = map(self._quoted, columns)
        lines = run_together(pc.binary_join_element_wise(*others, _ending_in(last, "\n"), self._dialect.delimiter))
        is_utf8 = self._dialect.encoding == "utf-8"
        self.file.write(lines if is_utf8 else self._encoder.encode(lines.to_pybytes().decode()))

    def _quoted(self, text: pa.Array) -> pa.Array:
        characters = run_together(text).to_pybytes()
        special = [each for each in f'"\r\n{self._dialect.delimiter}' if each.encode() in characters]
        if not special:
            return text
        needs_quotes = reduce(pc.or_, (pc.match_substring(text, each) for each in special))
        doubled = pc.replace_substring(text, '"', '""') if '"' in special else text
        quoted = _ending_in(pc.binary_replace_slice(doubled, 0, 0, '"'), '"')
        return quoted if pc.all(needs_quotes).as_py() else pc.if_else(needs_quotes, quoted, text)


def _ending_in(text: pa.Array, ending: str) -> pa.Array:
    """Three times faster than joining the two."""
    return pc.binary_replace_slice(text, _PAST_ANY_END, _PAST_ANY_END, ending)


class TsvWriter(CsvWriter):
    standard = Dialect("\t")


class JsonWriter(Writer):
    """An array of objects, one a line."""

    def begin(self) -> None:
        self._separator = "\n"
        self.file.write(b"[")

    def write(self, rows: Rows) -> None:
        names, encode = self.heading.unique_names, json.JSONEncoder(ensure_ascii=False).encode
        columns = [[_plain(cell.value) for cell in column] for column in rows.cells()]
        lines = (encode(dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True))
        text = self._separator + ",\n".join(lines)
        if self.file.isatty():  # JSON escapes only the first 32 control codes
            text = UNPRINTABLE.sub(lambda match: match[0] if match[0] == "\n" else f"\\u{ord(match[0]):04x}", text)
        self.file.write(text.encode())
        self._separator = ",\n"

    def end(self) -> None:
        self.file.write(b"\n]\n")


def _plain(value: Any) -> Any:
    """The value in types that strict JSON has."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)

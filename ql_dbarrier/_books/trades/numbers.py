"""Reads a column of numbers both ways: with a decimal point, and with a decimal comma."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import distinct, matching, run_together, to_numpy, with_mark

_PADDING = " \t\r\n\xa0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff\"'"
_CURRENCIES = "$€£¥₹"
_BASIS_POINTS = r"^([^%]*\d) *(?i:bps?)$"
# The characters that call for a rewrite, and the rewrite.
_REWRITES = (
    ("=", r'^="(.*)$', r"\1"),
    ("\xa0\u202f\u2009", "[\xa0\u202f\u2009]", " "),
    ("−–", "[−–]", "-"),
    ("∞", "∞", "inf"),
    (_CURRENCIES, rf"^([-+(]?)[{_CURRENCIES}] *| *[{_CURRENCIES}](\)?)$", r"\1\2"),
    ("(", r"^\((.*)\)( *%?)$", r"-\1\2"),
)
_GRAMMAR = (
    r"(?i)^[-+]?(inf(inity)?|(\d+({mark}\d*)?|{mark}\d+)(e[-+]?\d+)?"
    r"|[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d*)?|[1-9]\d?(,\d\d)+,\d{{3}}{indian})$"
)
_POINT = _GRAMMAR.format(mark=r"\.", group="[, '’]", indian=r"(\.\d*)?")
_COMMA = _GRAMMAR.format(mark=",", group="[. '’]", indian=r"[^\s\S]")


class Readings(NamedTuple):
    """NaN where a cell is no number under that decimal mark. Only a cell like 1,234 is two different numbers."""

    point: np.ndarray
    comma: np.ndarray
    is_percent: np.ndarray
    is_empty: np.ndarray

    def needs(self, mark: str) -> np.ndarray:
        own, other = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.isnan(other) & ~np.isnan(own)

    def is_ambiguous(self) -> np.ndarray:
        return (self.point < self.comma) | (self.point > self.comma)


def read_numbers(text: pa.Array, stored_as_number: np.ndarray, unit: str = "") -> Readings:
    """`unit` is that of the cells that state none. Basis points count as a percentage."""
    text, unusual = _tidied(text)
    is_empty = to_numpy(pc.binary_length(text)) == 0
    is_percent, in_points = np.full(len(text), unit in ("%", "bp")), np.full(len(text), unit == "bp")
    if "%" in unusual:
        has_sign = to_numpy(pc.ends_with(text, "%"))
        is_percent, in_points = is_percent | has_sign, in_points & ~has_sign
        text = pc.utf8_rtrim(text, "% ")
    if unusual & set("bB") and (has_sign := matching(text, _BASIS_POINTS)).any():
        is_percent, in_points = is_percent | has_sign, in_points | has_sign
        text = pc.replace_substring_regex(text, _BASIS_POINTS, r"\1")
    if is_empty.any():
        text = pc.if_else(is_empty, None, text)
    point, comma = _read_ungrouped(text, is_percent, unusual) or _read_any(text, is_percent)
    if in_points.any():
        point, comma = (np.where(in_points, each / 100, each) for each in (point, comma))
    return Readings(point, np.where(stored_as_number, point, comma), is_percent, is_empty)


def _tidied(text: pa.Array) -> tuple[pa.Array, set[str]]:
    """Also the characters that no plain number has, which say what work can be skipped."""
    unusual = set(run_together(text).to_pybytes().translate(None, b"0123456789.+-eE").decode())
    for wide in [character for character in unusual if "！" <= character <= "～"]:  # from East Asian keyboards
        narrow = unicodedata.normalize("NFKC", wide)
        text = pc.replace_substring(text, wide, narrow)
        unusual.add(narrow)
    if unusual & set(_PADDING):
        text = pc.utf8_trim(text, _PADDING)
    for characters, pattern, replacement in _REWRITES:
        if unusual & set(characters):
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text, unusual


def _read_ungrouped(text: pa.Array, is_percent: np.ndarray, unusual: set[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """What `_read_any` gives, several times faster, for a column with one mark at most in each cell."""
    pointed = with_mark(text, b",", b".") if "," in unusual else text
    try:
        _floats(pointed[:50], is_percent[:50])  # a cast is slow to fail, so fail on a few
        value = _floats(pointed, is_percent)
    except pa.ArrowInvalid:
        return None
    mark_at = to_numpy(pc.find_substring(pointed, ".").fill_null(-1))
    if_grouping = np.where(mark_at < 0, value, np.nan)
    rows = np.flatnonzero((mark_at > 0) & (to_numpy(pc.binary_length(pointed).fill_null(0)) - mark_at == 4))
    if rows.size:
        rows = rows[to_numpy(pc.match_substring_regex(pointed.take(rows), r"^[-+]?[1-9]\d{0,2}\.\d{3}$"))]
        rows = rows[~is_percent[rows]]
        if_grouping[rows] = np.round(1000 * value[rows])
    if "," not in unusual:
        return value, if_grouping
    if b"." not in run_together(text).to_pybytes():
        return if_grouping, value
    has_comma = to_numpy(pc.match_substring(text, ",").fill_null(False))
    return np.where(has_comma, if_grouping, value), np.where(has_comma, value, if_grouping)


def _read_any(text: pa.Array, is_percent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    different, index = distinct(text.fill_null(""))
    if pc.any(pc.ends_with(different, "-")).as_py():  # as ledgers write it
        different = pc.replace_substring_regex(different, "^(.+)-$", r"-\1")

    def under(grammar: str, grouping: str) -> np.ndarray:
        plain = pc.if_else(pc.match_substring_regex(different, grammar), different, None)
        for character in grouping + " '’":
            plain = pc.replace_substring(plain, character, "")
        value = _floats(with_mark(plain, b",", b".").take(index), is_percent)
        if is_percent.any():  # nobody writes thousands of percent
            value = np.where(is_percent & to_numpy(pc.match_substring(different, grouping))[index], np.nan, value)
        return value

    return under(_POINT, ","), under(_COMMA, ".")


def _floats(text: pa.Array, is_percent: np.ndarray) -> np.ndarray:
    if not is_percent.any():
        return to_numpy(text.cast(pa.float64()))
    # 1.1e-2 is the float that 0.011 is, and 1.1 / 100 is not.
    has_letter = to_numpy(pc.not_equal(pc.ascii_lower(text), pc.ascii_upper(text)).fill_null(False))
    shifted = pc.if_else(is_percent & ~has_letter, pc.binary_join_element_wise(text, "e-2", ""), text)
    return to_numpy(shifted.cast(pa.float64())) / np.where(is_percent & has_letter, 100, 1)

"""Finds the encoding of a text file."""

import codecs
from functools import partial
from pathlib import Path

from ..messages import BookError, Notes

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def find_encoding(path: Path, name: str, given: str | None, notes: Notes) -> str:
    """An encoding in which the whole file decodes, so that none of it is read in one that fails further down."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)
    stated = marked or given or _unmarked_utf16(start)
    encoding = stated or "utf-8"
    line = _first_undecodable_line(path, encoding)
    if line is None:
        return encoding
    if stated:
        advice = "though its first bytes say so; save it again" if marked else "so name the right one with --encoding"
        raise BookError(f"line {line} of {name} is not {encoding.removesuffix('-sig')} text, {advice}")
    # Code pages agree on digits and on the terms' names, so the choice can only affect other text.
    encoding = "latin-1" if _first_undecodable_line(path, "cp1252") else "cp1252"
    notes.tell(f"line {line} is not UTF-8, so text is read as {encoding}; if it looks wrong, pass --encoding")
    return encoding


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as file:
        try:
            for piece in iter(partial(file.read, 1 << 16), b""):
                decoder.decode(piece)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            with path.open(encoding=encoding, errors="replace") as text:
                return next((number for number, line in enumerate(text, 1) if "\ufffd" in line), 1)
        except UnicodeError:  # UTF-16 without its mark
            return 1
    return None

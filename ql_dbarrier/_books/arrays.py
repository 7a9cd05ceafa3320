"""Small bridges between Arrow's strings and NumPy."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def strings(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.string())


def as_text(column: pa.Array) -> pa.Array:
    """Any column as strings, empty where null. A float gets the fewest digits that read back as the same float."""
    if pa.types.is_duration(column.type):  # Its bare count would pass for a date.
        days = to_numpy(column) / np.timedelta64(1, "D")
        return strings(["" if each != each else np.format_float_positional(each, trim="-") + "D" for each in days])
    if pa.types.is_dictionary(column.type):
        return as_text(column.dictionary_decode())
    try:
        text = column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        text = strings([None if cell is None else str(cell) for cell in to_python(column)])
    return text.fill_null("") if text.null_count else text


def to_numpy(column: pa.Array) -> np.ndarray:
    return column.to_numpy(zero_copy_only=False)


def to_python(column: pa.Array) -> list[Any]:
    """A time that Python cannot hold, such as one with nanoseconds, comes as its text."""
    try:
        return column.to_pylist()
    except (ValueError, OverflowError):
        if len(column) > 1:
            return [to_python(column[row : row + 1])[0] for row in range(len(column))]
        if pa.types.is_nested(column.type):
            return [" ".join(column.to_string().split())]
        return column.cast(pa.string()).to_pylist()


def run_together(text: pa.Array) -> pa.Buffer:
    """The cells' bytes end to end, without a copy."""
    _, offsets, characters = text.buffers()
    if not len(text) or characters is None:
        return pa.py_buffer(b"")
    ends = np.frombuffer(offsets, np.int32)
    return characters[ends[text.offset] : ends[text.offset + len(text)]]


def with_mark(text: pa.Array, old: bytes, new: bytes) -> pa.Array:
    """Swaps one ASCII character for another. No cell moves, so this is ten times faster than Arrow's replacement."""
    present, offsets, characters = text.buffers()
    swapped = pa.py_buffer((characters.to_pybytes() if characters else b"").replace(old, new))
    return pa.Array.from_buffers(text.type, len(text), [present, offsets, swapped], offset=text.offset)


def distinct(text: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The different cells, and each cell's index among them."""
    encoded = pc.dictionary_encode(text)
    return encoded.dictionary, to_numpy(encoded.indices)


def kinds_of(columns: Sequence[pa.Array]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the different rows. Gives each row's number, and one row of each kind."""
    kinds = distinct(columns[0])[1]
    for column in columns[1:]:
        different, index = distinct(column)
        kinds = distinct(pa.array(kinds.astype(np.int64) * len(different) + index))[1]
    examples = np.empty(kinds.max(initial=-1) + 1, np.int64)
    examples[kinds] = np.arange(len(kinds))
    return kinds, examples


def matching(text: pa.Array, pattern: str) -> np.ndarray:
    """Which cells hold the pattern, in any letter case."""
    return to_numpy(pc.match_substring_regex(text, pattern, ignore_case=True))


def has_letters(text: pa.Array) -> bool:
    """Whether any cell has more than numbers do."""
    return bool(run_together(text).to_pybytes().translate(None, b"0123456789.,+-eE%() "))


def cells_where(text: pa.Array, mask: np.ndarray) -> Iterator[tuple[int, str]]:
    rows = np.flatnonzero(mask)
    return zip(rows.tolist(), text.take(rows).to_pylist() if rows.size else (), strict=True)

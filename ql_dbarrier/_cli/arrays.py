"""Small bridges between Arrow's strings and NumPy."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def strings(texts: Sequence[str | None]) -> pa.Array:
    return pa.array(texts, pa.string())


def as_text(column: pa.Array) -> pa.Array:
    """Any column as strings, empty where null. A float gets the fewest digits that read back as the same float."""
    try:
        text = column.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        text = strings([None if cell is None else str(cell) for cell in column.to_pylist()])
    return text.fill_null("") if text.null_count else text


def to_numpy(column: pa.Array) -> np.ndarray:
    return column.to_numpy(zero_copy_only=False)


def run_together(text: pa.Array) -> pa.Buffer:
    """The cells' bytes end to end, without a copy."""
    _, offsets, characters = text.buffers()
    if not len(text) or characters is None:
        return pa.py_buffer(b"")
    ends = np.frombuffer(offsets, np.int32)
    return characters[ends[text.offset] : ends[text.offset + len(text)]]


def distinct(text: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The different cells, and each cell's index among them."""
    encoded = pc.dictionary_encode(text)
    return encoded.dictionary, to_numpy(encoded.indices)


def cells_where(text: pa.Array, mask: np.ndarray) -> Iterator[tuple[int, str]]:
    rows = np.flatnonzero(mask)
    return zip(rows.tolist(), text.take(rows).to_pylist() if rows.size else (), strict=True)

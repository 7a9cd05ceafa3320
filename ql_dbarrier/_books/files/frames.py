"""Books in memory: a DataFrame, an Arrow table or a mapping of columns."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from ..._contract.words import is_missing
from ..arrays import strings
from ..messages import BookError
from .book import Block, Book
from .parquet import BLOCK_ROWS

if TYPE_CHECKING:
    import pandas

Source: TypeAlias = "str | os.PathLike[str] | pandas.DataFrame | pa.Table | Mapping[str, Iterable[object]]"


def open_frame(frame: Source) -> Book:
    """Its rows are counted from 0, as Python counts them."""
    if hasattr(frame, "items"):
        named = [(str(name), _column(cells)) for name, cells in frame.items()]
    elif hasattr(frame, "__arrow_c_stream__"):
        table = pa.table(frame)
        named = list(zip(table.column_names, table.columns, strict=True))
    else:
        raise TypeError(f"a book must be a path, a DataFrame or a mapping of columns, got {type(frame).__name__}")
    columns = [each.combine_chunks() if isinstance(each, pa.ChunkedArray) else each for _, each in named]
    if len(lengths := set(map(len, columns))) != 1:
        raise BookError("the table needs columns, and all of one length")
    (count,) = lengths

    def read() -> Iterator[Block]:
        for start in range(0, count, BLOCK_ROWS):
            end = min(start + BLOCK_ROWS, count)
            yield Block(np.arange(start, end), [column[start:end] for column in columns], end / count)

    return Book("the table", [name for name, _ in named], read, types=[column.type for column in columns])


def _column(cells: Iterable[object]) -> pa.Array:
    """pandas holds an empty cell as NaN. A column of mixed types, or of enums, is read as text."""
    if isinstance(cells, str) or not isinstance(cells, Iterable):
        raise BookError(f"each column must be a sequence of cells, got {cells!r}")
    if str(getattr(cells, "dtype", "object")) != "object" or all(type(cell) in (int, float) for cell in cells):
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(cells, from_pandas=True)
    return strings([None if is_missing(cell) or str(cell) == "NaT" else str(cell) for cell in cells])

"""Parquet books."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..._extras import import_extra
from ..messages import BookError
from .book import Block, Book

BLOCK_ROWS = 50_000


def open_parquet(path: Path, name: str) -> Book:
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        schema = parquet.read_schema(path)
    except (pa.ArrowException, OSError) as error:
        raise BookError(f"{name} is not a readable Parquet file: {error}") from None

    def read() -> Iterator[Block]:
        done = 0
        with parquet.ParquetFile(path, pre_buffer=False) as file:
            for batch in file.iter_batches(BLOCK_ROWS):
                lines = done + 1 + np.arange(len(batch))
                done += len(batch)
                yield Block(lines, batch.columns, done / file.metadata.num_rows)

    return Book(name, schema.names, read, types=schema.types)

"""Parquet."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet

from wearwise.plant.reading.files.frames import from_frame
from wearwise.plant.reading.files.sheet import BATCH_ROWS, Dialect, Sheet

_BATCH_CELLS = 20 * 10**6


def recognises(start: bytes) -> bool:
    return start.startswith(b"PAR1")


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    with pyarrow.parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
        total, done = file.metadata.num_rows, 0
        size = min(BATCH_ROWS, _BATCH_CELLS // max(1, file.metadata.num_columns))
        for batch in file.iter_batches(size, use_threads=False) if total else [file.read()]:
            # pandas restores an index that it saved, and with Arrow's types it copies nothing.
            yield from_frame(source, batch.to_pandas(types_mapper=pd.ArrowDtype), done, total)
            done += len(batch)

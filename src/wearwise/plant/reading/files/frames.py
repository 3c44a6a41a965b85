"""A pandas DataFrame as cells."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.plant.reading.files.sheet import BATCH_ROWS, Sheet

NAME = "the DataFrame"
# Columns of these types, and of those such as UUID and JSON, are read as the text of each value.
_NOT_CELLS = (
    pa.types.is_nested,
    pa.types.is_binary,
    pa.types.is_large_binary,
    pa.types.is_fixed_size_binary,
)


def read(frame: pd.DataFrame) -> Iterator[Sheet]:
    for start in range(0, max(1, len(frame)), BATCH_ROWS):
        yield from_frame(NAME, frame.iloc[start : start + BATCH_ROWS], start, len(frame))


def from_frame(source: str, frame: pd.DataFrame, before: int, total: int) -> Sheet:
    """A DataFrame as a batch that comes after `before` rows, in a table of `total` rows."""
    if levels := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(levels)
    return Sheet(
        source,
        ["/".join(filter(None, map(str, n))) if isinstance(n, tuple) else str(n) for n in frame],
        [_cells(column) for _, column in frame.items()],
        np.arange(before + 1, before + len(frame) + 1),
        progress=(before + len(frame)) / max(1, total),
    )


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) is True else str(cell)


def _cells(column: pd.Series) -> pa.ChunkedArray:
    """A column in Arrow, as text, numbers, flags or times, with null where a cell is empty."""
    kind = getattr(column.dtype, "pyarrow_dtype", pa.null())
    if isinstance(kind, pa.BaseExtensionType) or any(test(kind) for test in _NOT_CELLS):
        column = pd.Series(pa.array(column).to_pylist(), dtype=object)
    elif isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.cat.categories.dtype if column.notna().all() else object)
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.map(cell_text)
    array = pa.array(column, pa.string() if column.dtype == object else None, from_pandas=True)
    cells = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_decimal(cells.type):
        # By way of text, 1.99 stays the number that a CSV file gives, and an id stays whole.
        return cells.cast(pa.string()).cast(pa.float64() if cells.type.scale else pa.string())
    if kind in (pa.float32(), pa.float64()):
        return pc.if_else(pc.is_nan(cells), None, cells)
    return cells

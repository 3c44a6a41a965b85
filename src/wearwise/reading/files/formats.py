"""Opens a table in any supported format."""

import zipfile
import zlib
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineError, CalamineWorkbook

from wearwise.errors import WearwiseError
from wearwise.notes import Note
from wearwise.reading import names
from wearwise.reading.files.sheet import HEADER_SEARCH_ROWS, Dialect, Sheet, check_size, find_header
from wearwise.reading.files.text import read_text

_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, CalamineError, pa.ArrowException)


def open_sheet(source: Path | pd.DataFrame, dialect: Dialect) -> Sheet:
    """The cells of a DataFrame or a file. A file's content tells its format, not its name."""
    if isinstance(source, pd.DataFrame):
        return _from_frame("the DataFrame", source)
    if source.parent.is_file():
        # `plant.xlsx/Orders` names one sheet of a workbook.
        return open_sheet(source.parent, replace(dialect, sheet=source.name))
    if not source.is_file():
        raise WearwiseError(f"{source} {'is not a file' if source.exists() else 'does not exist'}.")
    check_size(str(source), size=source.stat().st_size)
    try:
        with source.open("rb") as file:
            start = file.read(4)
        if start == b"PAR1":
            return _from_parquet(source)
        if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _from_workbook(source, dialect)
        return read_text(source, dialect)
    except _DAMAGE as error:
        raise WearwiseError(f"Cannot read {source}: {error}. Export it again.") from error


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) is True else str(cell)


def _from_frame(source: str, frame: pd.DataFrame) -> Sheet:
    check_size(source, rows=len(frame), columns=frame.shape[1])
    if levels := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(levels)
    columns = []
    for _, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(object)
        cells = _from_objects(column) if column.dtype == object else column
        array = cells if isinstance(cells, pa.Array | pa.ChunkedArray) else pa.array(cells)
        columns.append(pa.chunked_array(array if isinstance(array, pa.ChunkedArray) else [array]))
    return Sheet(source, list(map(str, frame.columns)), columns, np.arange(1, len(frame) + 1))


def _from_objects(column: pd.Series) -> pa.Array:
    if pd.api.types.infer_dtype(column) != "string":
        column = column.map(_text)
    return pa.array(column, pa.string(), from_pandas=True)


def _from_parquet(path: Path) -> Sheet:
    with pyarrow.parquet.ParquetFile(path) as file:
        check_size(str(path), rows=file.metadata.num_rows, columns=file.metadata.num_columns)
        return _from_frame(str(path), file.read().to_pandas())


def _from_workbook(path: Path, dialect: Dialect) -> Sheet:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(str(path), size=sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    if dialect.sheet is not None and dialect.sheet not in book.sheet_names:
        raise WearwiseError(f"data.sheet: {path} has {book.sheet_names}, not {dialect.sheet!r}.")
    found = {}
    for name in [dialect.sheet] if dialect.sheet else book.sheet_names:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows = [[_text(cell) for cell in row] for row in cells]
        width = max((sum(map(bool, row)) for row in rows[:HEADER_SEARCH_ROWS]), default=0)
        header = find_header(rows[:HEADER_SEARCH_ROWS], width, dialect)
        if header is not None and len(rows) > header + 1:
            found[name] = (header, rows)
    if len(found) > 1:
        timed = {names.stem(dialect.cycle)} if dialect.cycle else names.ANY_CYCLE
        fleets = {n: (h, r) for n, (h, r) in found.items() if timed & set(map(names.stem, r[h]))}
        found = fleets or found
    if len(found) != 1:
        if not found:
            raise WearwiseError(f"{path} holds no table.")
        raise WearwiseError(
            f"{path} has tables in {list(found)}. Set data.sheet, or name the sheet after the "
            f"file, as in {path / next(iter(found))}.",
            key="data.sheet",
        )
    ((name, (header, rows)),) = found.items()
    columns = [pa.chunked_array([c]) for c in zip_longest(*rows[header + 1 :], fillvalue="")]
    notes = [Note(f"Read sheet {name!r}.")] if len(book.sheet_names) > 1 else []
    return Sheet(str(path), rows[header], columns, np.arange(header + 2, len(rows) + 1), "", notes)

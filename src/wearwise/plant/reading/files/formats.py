"""Opens a file in any supported format, which is recognised by content and not by name.

A format is a module with `recognises(start)`, which sees the file's first bytes, and `read(path,
source, dialect)`, which yields its rows in batches. `source` is the file's name for messages.
"""

import lzma
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError

from wearwise.errors import WearwiseError
from wearwise.plant.reading.files import archive, database, json_lines, parquet, text, workbook
from wearwise.plant.reading.files.decoding import first_bytes
from wearwise.plant.reading.files.sheet import Dialect, Sheet

_FORMATS = (parquet, database, workbook, json_lines, text)
_DAMAGED_FILE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_DAMAGED_TABLE = (CalamineError, pa.ArrowException, sqlite3.Error)
# Formats that are recognised only in order to say how to export them.
_R = ("an R data file", "In R, load it and call write.csv(table, 'table.csv', row.names = FALSE)")
_HDF5 = ("an HDF5 file", "Read its table with h5py or pandas, and save that as Parquet or CSV")
_UNSUPPORTED = {
    b"MATLAB ": ("a MATLAB file", "In MATLAB, load it and call writetable(table, 'table.csv')"),
    b"\x89HDF\r\n": _HDF5,
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"), _R),
}


def read_file(path: Path, dialect: Dialect) -> Iterator[Sheet]:
    """A file's rows in batches. `plant.xlsx/Orders` names one table of a file that has several."""
    if path.parent.is_file():
        path, dialect = path.parent, replace(dialect, sheet=path.name)
    if not path.is_file():
        raise WearwiseError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    try:
        packed = archive.is_archive(path)
        files = archive.unpacked(path, dialect.sheet) if packed else [(path, str(path), 0, 1)]
        dialect = replace(dialect, sheet=None) if packed else dialect
        for file, source, before, count in files:
            start = first_bytes(file)
            _refuse_unsupported(source, start)
            reader = next(each for each in _FORMATS if each.recognises(start))
            for sheet in reader.read(file, source, dialect):
                sheet.progress = (before + sheet.progress) / count
                yield sheet
    except (*_DAMAGED_FILE, *_DAMAGED_TABLE) as error:
        raise WearwiseError(f"Cannot read {path}: {error}. Export it again.") from error


def _refuse_unsupported(source: str, start: bytes) -> None:
    for signature, (kind, remedy) in _UNSUPPORTED.items():
        if start.startswith(signature) and b"\0" in start:
            raise WearwiseError(f"{source} is {kind}, which wearwise does not read. {remedy}.")

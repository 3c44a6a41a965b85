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
from wearwise.plant.reading.files import (
    archive,
    database,
    json_lines,
    parquet,
    text,
    unsupported,
    workbook,
)
from wearwise.plant.reading.files.decoding import first_bytes
from wearwise.plant.reading.files.sheet import Dialect, Sheet

_FORMATS = (parquet, database, workbook, unsupported, json_lines, text)
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    CalamineError,
    pa.ArrowException,
)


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
            for sheet in next(f for f in _FORMATS if f.recognises(start)).read(
                file, source, dialect
            ):
                sheet.progress = (before + sheet.progress) / count
                yield sheet
    except (*_DAMAGE, sqlite3.Error) as error:
        raise WearwiseError(f"Cannot read {path}: {error}. Export it again.") from error

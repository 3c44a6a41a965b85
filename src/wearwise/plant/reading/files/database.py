"""SQLite. The file is opened read-only, and only its tables are read, since a view is a program."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath

import pandas as pd

from wearwise.plant.reading.files.frames import from_frame
from wearwise.plant.reading.files.sheet import BATCH_ROWS, Dialect, Sheet, choose_tables

# The newest rows of a database may be in its write-ahead log, a file of its name and this ending.
LOG_ENDING = "-wal"
_TABLES = (
    "SELECT name FROM sqlite_master WHERE rootpage AND type = 'table' AND name NOT GLOB 'sqlite_*'"
)


def recognises(start: bytes) -> bool:
    return start.startswith(b"SQLite format 3\0")


def read_only_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share goes into the path."""
    uri = path.as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    return f"{uri}?mode=ro"


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """The database; or a copy of it, if it has a write-ahead log and its folder is read-only."""
    with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as base:
        if _can_be_read(base):
            yield base
            return
    with tempfile.TemporaryDirectory() as scratch:
        for ending in ("", LOG_ENDING):
            if Path(f"{path}{ending}").is_file():
                shutil.copyfile(f"{path}{ending}", Path(scratch, f"copy{ending}"))
        with closing(sqlite3.connect(read_only_uri(Path(scratch, "copy")), uri=True)) as base:
            yield base


def _can_be_read(base: sqlite3.Connection) -> bool:
    try:
        base.execute(_TABLES).fetchall()
    except sqlite3.OperationalError as error:
        # A database that is locked is being written to, and a copy of it might be torn.
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
            return False
        raise
    return True


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    with _opened(path) as base:
        quoted = {name: '"' + name.replace('"', '""') + '"' for (name,) in base.execute(_TABLES)}
        headers = {
            name: [column[1] for column in base.execute(f"PRAGMA table_info({table})")]
            for name, table in quoted.items()
        }
        chosen = choose_tables(source, headers, dialect)
        for name in chosen:
            (total,) = base.execute(f"SELECT count(*) FROM {quoted[name]}").fetchone()
            shown = f"{source}/{name}" if chosen[1:] else source
            query = f"SELECT * FROM {quoted[name]}"
            done = 0
            for frame in pd.read_sql_query(query, base, chunksize=BATCH_ROWS // 10):
                yield from_frame(shown, frame, done, total)
                done += len(frame)

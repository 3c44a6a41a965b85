"""SQLite. The file is opened read-only, and only its tables are read, since a view is a program."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pandas as pd

from wearwise.plant.reading.files.frames import from_frame
from wearwise.plant.reading.files.sheet import BATCH_ROWS, Dialect, Sheet, choose_tables

_TABLES = (
    "SELECT name FROM sqlite_master WHERE rootpage AND type = 'table' AND name NOT GLOB 'sqlite_*'"
)


def recognises(start: bytes) -> bool:
    return start.startswith(b"SQLite format 3\0")


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as base:
        quoted = {name: '"' + name.replace('"', '""') + '"' for (name,) in base.execute(_TABLES)}
        headers = {
            name: [column[1] for column in base.execute(f"PRAGMA table_info({table})")]
            for name, table in quoted.items()
        }
        for name in (chosen := choose_tables(source, headers, dialect)):
            (total,), done = base.execute(f"SELECT count(*) FROM {quoted[name]}").fetchone(), 0
            query, shown = (
                f"SELECT * FROM {quoted[name]}",
                f"{source}/{name}" if chosen[1:] else source,
            )
            for frame in pd.read_sql_query(query, base, chunksize=BATCH_ROWS // 10):
                yield from_frame(shown, frame, done, total)
                done += len(frame)

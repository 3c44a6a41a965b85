"""Opens a folder or a glob as one table."""

import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import natural_key
from wearwise.plant.reading import names
from wearwise.plant.reading.files import frames
from wearwise.plant.reading.files.archive import TABLE_ENDING, tables_among
from wearwise.plant.reading.files.formats import read_file
from wearwise.plant.reading.files.joining import join, within_limit
from wearwise.plant.reading.files.sheet import Dialect, Sheet

Source: TypeAlias = Path | pd.DataFrame

_PARTITION = re.compile(r"([^/=]+)=([^/]*)/")
_CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "hour", "date", "dt", "ds"}
_WORD = re.compile(r"[^\W_]+")
_YEAR = r"(?<![0-9A-Za-z])(?:19[7-9]|20\d)\d"
_DAY = re.compile(rf"{_YEAR}[-_./]?(?:0[1-9]|1[0-2])[-_./]?(?:[0-2]\d|3[01])(?!\d)")
_PERIOD = re.compile(rf"{_DAY.pattern}|{_YEAR}[-_./](?:0[1-9]|1[0-2]|[Qq][1-4]|[Ww]\d\d?)(?!\d)")
_FILLER = re.compile(
    r"(?<![^\W_])(readings?|data|export|log|history|telemetry|trend|part-\d+|\w+=)(?![^\W_])|\w+=",
    re.IGNORECASE,
)


def list_files(path: Path, others: Collection[Path] = ()) -> list[Path]:
    """The files that a file's name, a folder or a glob stands for, without the `others`."""
    if path.is_file() or path.parent.is_file():
        return [path]
    if path.is_dir():
        inside = (Path(top, name) for top, _, files in os.walk(path) for name in files)
        found = [path / name for name in tables_among(file.relative_to(path) for file in inside)]
    elif re.search(r"[*?\[]", str(path)):
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    else:
        raise WearwiseError(f"{path} does not exist.")
    skipped = {other.resolve() for other in others}
    found = [file for file in found if file.is_file() and file.resolve() not in skipped]
    if not found:
        formats = "CSV, text, Parquet, Excel, JSON lines or SQLite"
        raise WearwiseError(f"{path} holds no {formats} file.")
    return sorted(found, key=lambda file: natural_key(str(file)))


def read_sheets(source: Source, dialect: Dialect, others: Collection[Path] = ()) -> Iterator[Sheet]:
    """The rows of a DataFrame, a file, a folder or a glob, a batch at a time."""
    if isinstance(source, pd.DataFrame):
        yield from frames.read(source)
        return
    if (files := list_files(source, others)) == [source]:
        yield from read_file(source, dialect)
        return
    for number, file in enumerate(files):
        nothing = [Sheet(str(file), [], [], np.zeros(0, dtype=int))]
        for sheet in read_file(file, dialect) if file.stat().st_size else nothing:
            sheet.progress = (number + sheet.progress) / len(files)
            _add_partitions(sheet, file.relative_to(source) if source.is_dir() else file)
            yield sheet


def open_table(source: Source, dialect: Dialect) -> Sheet:
    """All the rows of a source as one sheet."""
    name = frames.NAME if isinstance(source, pd.DataFrame) else str(source)
    return join(name, list(within_limit(name, read_sheets(source, dialect))), dialect)


def _add_partitions(sheet: Sheet, file: Path) -> None:
    """Adds a column for each folder in the file's path that is named like `machine=P-01`."""
    for key, value in _PARTITION.findall(file.as_posix()):
        if sheet.find(key) is None and names.plain(key) not in _CALENDAR_PARTS:
            cell = "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            sheet.add_constant(unquote(key), cell)


def ids_in_names(sheet: Sheet) -> list[str]:
    """The machine's id in each file's path.

    It is what is left without the ending, any date or period, the words for the file's kind, and
    words such as `data`.
    """
    top = Path(sheet.source)
    while top != top.parent and (not top.exists() or [str(top)] == sheet.files):
        top = top.parent
    paths = [TABLE_ENDING.sub("", Path(file).relative_to(top).as_posix()) for file in sheet.files]
    one_name = len({path.rpartition("/")[2] for path in paths}) == 1 and len(paths) > 1
    # The files of a partition are named by the program that wrote them.
    paths = [p.rpartition("/")[0] if one_name or _PARTITION.search(p) else p for p in paths]
    if len(set(sheet.kinds)) > 1:
        paths = _without_kinds(paths, sheet.kinds)
    return [_FILLER.sub("", _PERIOD.sub("", path)).strip(" _-./") for path in paths]


def _without_kinds(paths: list[str], kinds: Sequence[int]) -> list[str]:
    """The paths without the words for a file's kind: `P-01` from `flow/P-01` and `temp/P-01`."""
    shared: dict[int, set[str]] = {}
    for path, kind in zip(paths, kinds, strict=True):
        words = set(_WORD.findall(path))
        shared[kind] = shared.get(kind, words) & words
    everywhere = set.intersection(*shared.values())
    ids = []
    for path, kind in zip(paths, kinds, strict=True):
        for word in shared[kind] - everywhere:
            path = re.sub(rf"(?<![^\W_]){word}(?![^\W_])[\W_]*", "", path)
        ids.append(path)
    return ids


def days_in_names(files: Sequence[str]) -> list[str] | None:
    """The date in each file's path, if all have one."""
    found = [_DAY.findall(file) for file in files]
    return [re.sub(r"\D", "", days[-1]) for days in found] if all(found) else None

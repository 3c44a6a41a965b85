"""Opens a folder or a glob as one table."""

import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.fleet import natural_key
from wearwise.notes import Note
from wearwise.reading import names
from wearwise.reading.files.formats import open_sheet
from wearwise.reading.files.sheet import Dialect, Sheet, as_text, check_size, is_number

Source: TypeAlias = Path | pd.DataFrame

_TABLE = re.compile(r"\.(csv|tsv|tab|txt|dat|parquet|pq|xlsx|xlsm|xls|ods)(\.gz)?$", re.IGNORECASE)
_PROSE = re.compile(r"(read_?me|licen[cs]e)\b", re.IGNORECASE)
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
        found = [
            file
            for file in inside
            if _TABLE.search(file.name)
            and not _PROSE.match(file.name)
            and not any(part.startswith((".", "~$", "__")) for part in file.relative_to(path).parts)
        ]
    elif re.search(r"[*?\[]", str(path)):
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    else:
        raise WearwiseError(f"{path} does not exist.")
    skipped = {other.resolve() for other in others}
    found = [file for file in found if file.is_file() and file.resolve() not in skipped]
    if not found:
        raise WearwiseError(f"{path} holds no CSV, text, Parquet or Excel file.")
    return sorted(found, key=lambda file: natural_key(str(file)))


def open_table(source: Source, dialect: Dialect, others: Collection[Path] = ()) -> Sheet:
    """The cells of a DataFrame, a file, a folder or a glob. Files are joined by column name."""
    if isinstance(source, pd.DataFrame) or (files := list_files(source, others)) == [source]:
        return open_sheet(source, dialect)
    check_size(str(source), size=sum(file.stat().st_size for file in files))
    sheets, rows, size = [], 0, 0
    for file in files:
        if file.stat().st_size and len((sheet := open_sheet(file, dialect)).rows):
            sheets.append(sheet)
            rows, size = rows + len(sheet.rows), size + sum(c.nbytes for c in sheet.columns)
            check_size(str(source), size=size, rows=rows, columns=len(sheet.headers))
    if not sheets:
        raise WearwiseError(f"{source} has files but no rows.")
    _refuse_strangers(sheets, dialect)
    whole = _join(str(source), sheets)
    empty = f", and left out {n} with no rows" if (n := len(files) - len(sheets)) else ""
    whole.notes.insert(0, Note(f"Joined {len(sheets):,} files{empty}."))
    return whole


def ids_in_names(files: Sequence[str], root: str) -> list[str]:
    """What is left of each file's path without its ending, its period and words like `data`."""
    top = Path(root)
    while top != top.parent and not top.is_dir():
        top = top.parent
    paths = [_TABLE.sub("", Path(file).relative_to(top).as_posix()) for file in files]
    if len({path.rpartition("/")[2] for path in paths}) == 1 and len(paths) > 1:
        paths = [path.rpartition("/")[0] for path in paths]
    return [_FILLER.sub("", _PERIOD.sub("", path)).strip(" _-./") for path in paths]


def days_in_names(files: Sequence[str]) -> list[str] | None:
    """The date in each file's path, if all have one."""
    found = [_DAY.findall(file) for file in files]
    return [re.sub(r"\D", "", days[-1]) for days in found] if all(found) else None


def _keyed(sheet: Sheet) -> Iterator[tuple[tuple[str, int], int]]:
    """Each column's name, with a count that keeps two columns of one name apart."""
    seen: dict[str, int] = {}
    for index, header in enumerate(sheet.headers):
        name = names.plain(header)
        seen[name] = seen.get(name, 0) + 1
        yield (name, seen[name]), index


def _refuse_strangers(sheets: list[Sheet], dialect: Dialect) -> None:
    """A log or a list of machines among the readings would pass for rows without readings."""
    stated = {names.stem(name) for name in (dialect.unit, dialect.cycle) if name}
    keys = names.ANY_UNIT | names.ANY_CYCLE | stated
    largest = max(sheets, key=lambda sheet: len(sheet.rows))
    usual = set(map(names.stem, largest.headers))
    for sheet in sheets:
        own = [names.stem(header) for header in sheet.headers]
        rest = [index for index, name in enumerate(own) if name not in keys]
        if usual & keys <= set(own) and (usual <= keys or usual & {own[i] for i in rest}):
            continue
        # A file for each sensor shares only the unit and time with the others.
        tops = (as_text(sheet.columns[index][:1])[0].as_py() for index in rest)
        if not (usual & keys <= set(own) and rest and all(map(is_number, tops))):
            raise WearwiseError(
                f"{sheet.source} has other columns than {largest.source}. Let data.path match only "
                "the readings, and name a log in data.events or a list of machines in data.assets.",
                key="data.path",
            )


def _join(source: str, sheets: list[Sheet]) -> Sheet:
    places = [dict(_keyed(sheet)) for sheet in sheets]
    headers: dict[tuple[str, int], str] = {}
    for sheet, place in zip(sheets, places, strict=True):
        headers |= {key: sheet.headers[i] for key, i in place.items() if key not in headers}
    lengths = [len(sheet.rows) for sheet in sheets]
    check_size(source, rows=sum(lengths), columns=len(headers))
    columns = []
    for key in headers:
        parts = [
            s.columns[p[key]] if key in p else None for s, p in zip(sheets, places, strict=True)
        ]
        kinds = {part.type for part in parts if part is not None}
        kind = kinds.pop() if len(kinds) == 1 else pa.string()
        chunks: list[pa.Array] = []
        for part, length in zip(parts, lengths, strict=True):
            chunks += [pa.nulls(length, kind)] if part is None else part.cast(kind).chunks
        columns.append(pa.table({"": pa.chunked_array(chunks, kind)}).combine_chunks()[0])
    return Sheet(
        source,
        list(headers.values()),
        columns,
        np.concatenate([sheet.rows for sheet in sheets]),
        sheets[0].delimiter,
        list(dict.fromkeys(note for sheet in sheets for note in sheet.notes)),
        [sheet.source for sheet in sheets],
        np.repeat(np.arange(len(sheets), dtype=np.int32), lengths),
    )

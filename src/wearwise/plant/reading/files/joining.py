"""Joins batches of rows, and the files of a folder, into one sheet by their columns' names."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.files.sheet import Dialect, Sheet, as_text, check_size, is_number


def within_limit(source: str, sheets: Iterable[Sheet]) -> Iterator[Sheet]:
    """Yields the sheets, and raises once together they pass the size limit."""
    rows = size = 0
    for sheet in sheets:
        rows += len(sheet.rows)
        size += sum(column.nbytes for column in sheet.columns)
        check_size(source, size=size, rows=rows, columns=len(sheet.headers))
        yield sheet


def join(source: str, sheets: list[Sheet], dialect: Dialect) -> Sheet:
    """The sheets as one, which records the file that each of its rows came from."""
    if not sheets:
        raise WearwiseError(f"{source} is empty.")
    sheets = [sheet for sheet in sheets if len(sheet.rows)] or sheets[:1]
    files = {sheet.source: sheet for sheet in reversed(sheets)}
    number = {file: n for n, file in enumerate(dict.fromkeys(sheet.source for sheet in sheets))}
    whole = replace(stack(source, sheets), files=list(number))
    if list(files) != [source]:
        whole.kinds = file_kinds([files[file] for file in number], dialect)
        places = np.array([number[sheet.source] for sheet in sheets], dtype=np.int32)
        whole.file_of_row = np.repeat(places, [len(sheet.rows) for sheet in sheets])
    return whole


def stack(source: str, sheets: list[Sheet]) -> Sheet:
    """The rows of one sheet after another. A column that a sheet lacks is empty in its rows."""
    places = [column_keys(sheet) for sheet in sheets]
    headers: dict[str, str] = {}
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
        column = pa.table({"": pa.chunked_array(chunks, kind)})
        # Many short chunks slow every later step.
        if len(column) < 10**4 * len(chunks):
            column = column.combine_chunks()
        columns.append(column[0])
    rows = np.concatenate([sheet.rows for sheet in sheets])
    notes = Notes(dict.fromkeys(note for sheet in sheets for note in sheet.notes))
    return Sheet(source, list(headers.values()), columns, rows, sheets[0].delimiter, notes)


def column_keys(sheet: Sheet) -> dict[str, int]:
    """Each column's index by its plain name and a count, which keeps equal names apart."""
    seen = Counter[str]()
    keys = {}
    for index, header in enumerate(sheet.headers):
        name = names.plain(header)
        seen[name] += 1
        keys[f"{name} {seen[name]}"] = index
    return keys


def file_kinds(files: list[Sheet], dialect: Dialect) -> list[int]:
    """A number for each file, shared by the files that have the same sensors.

    The list is empty if files of different kinds have a sensor in common. A log or a list of
    machines among the files is refused, since it would pass for rows without readings.
    """
    stated = {names.stem(name) for name in (dialect.unit, dialect.cycle) if name}
    keys = names.ANY_UNIT | names.ANY_CYCLE | stated
    largest = max(files, key=lambda sheet: len(sheet.rows))
    usual = set(map(names.stem, largest.headers))
    sensors = []
    for sheet in files:
        own = [names.stem(header) for header in sheet.headers]
        rest = [index for index, name in enumerate(own) if name not in keys]
        sensors.append(frozenset(own[i] for i in rest if not names.is_index(sheet.headers[i])))
        tops = (as_text(sheet.columns[index][:1]).to_pylist() for index in rest)
        akin = usual <= keys or usual & {own[index] for index in rest}
        numbers = (is_number(cell) or not cell for top in tops for cell in top)
        if not (usual & keys <= set(own) and (akin or (rest and all(numbers)))):
            raise WearwiseError(
                f"{sheet.source} has other columns than {largest.source}. Let data.path match only "
                "the readings, and name a log in data.events or a list of machines in data.assets.",
                key="data.path",
            )
    kinds = list(dict.fromkeys(sensors))
    shared = frozenset.intersection(*kinds) & (names.FAILED | names.STATUS | names.KIND)
    apart = not any(one & other - shared for one, other in combinations(kinds, 2))
    return [kinds.index(each) for each in sensors] if apart else []

"""Delimited text, in the dialects that people save."""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wearwise.datasets.cmapss import COLUMNS as CMAPSS_COLUMNS
from wearwise.errors import WearwiseError
from wearwise.notes import Notes
from wearwise.plant.reading.files.decoding import LONGEST_LINE, Decoded, open_text
from wearwise.plant.reading.files.sheet import (
    HEADER_SEARCH_ROWS,
    Dialect,
    Sheet,
    find_header,
    is_number,
)
from wearwise.plant.reading.files.vendors import without_vendor_lines

_CHUNK = 2**23
# Commas come late, since they are also decimal marks. A space stands for any run of blanks.
_DELIMITERS = "\t;|, "


def recognises(start: bytes) -> bool:
    """Always true: text has no signature, so any file of no other format is taken for text."""
    return True


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    with open_text(path, source, dialect.encoding) as text:
        for sheet in _parse(source, text, dialect):
            yield replace(sheet, notes=Notes(text.notes), progress=text.progress())


def _delimiter_and_header(
    source: str, lines: list[str], dialect: Dialect
) -> tuple[str, list[str], int]:
    """The delimiter, the headers, and the number of lines before the data."""
    start = "".join(lines)
    if not start.strip():
        raise WearwiseError(f"{source} is empty.")
    for delimiter in _likeliest_first([mark for mark in _DELIMITERS if mark in start], lines):
        rows = [_split(line, delimiter) for line in lines]
        filled = [row for row in rows if any(cell.strip() for cell in row)]
        if not filled:
            raise WearwiseError(f"{source} is empty.")
        widths = Counter(len(row) for row in reversed(filled) if len(row) >= 3)
        # Two columns are a table only if most rows have them: a title may hold any delimiter.
        pairs = sum(len(row) == 2 for row in filled)
        if pairs > len(filled) / 2:
            widths[2] = pairs
        if not widths:
            continue
        width = widths.most_common(1)[0][0]
        index = find_header(rows, width, dialect)
        if index is None:
            if width == len(CMAPSS_COLUMNS) and all(map(is_number, filled[0])):
                return delimiter, list(CMAPSS_COLUMNS), 0
            continue
        headers = rows[index]
        while len(headers) > width and not headers[-1].strip():
            headers.pop()
        if len(headers) == width - 1:
            # Either every row ends in a delimiter, or starts with a row name, as R writes them.
            trailing = not any(row[-1].strip() for row in filled if len(row) == width)
            headers = [*headers, ""] if trailing else ["", *headers]
        return delimiter, headers, index + 1
    raise WearwiseError(
        f"{source}: found no header in the first {HEADER_SEARCH_ROWS} rows. The table needs a row "
        "of names for its columns, such as unit, cycle and a sensor."
    )


def _likeliest_first(marks: list[str], lines: list[str]) -> list[str]:
    """A mark that only a line or two have is part of the headers, if another has all the rows."""
    counts = {mark: sum(mark in line for line in lines) for mark in marks if mark != " "}
    rare = [mark for mark, count in counts.items() if count <= 2 and max(counts.values()) > 5]
    return sorted(marks, key=lambda mark: (mark == " ", mark in rare))


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line.rstrip("\n")
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _chunks(file: IO[str]) -> Iterator[str]:
    """Yields the file in chunks of whole rows, and does not cut within a quoted cell."""
    while text := file.read(_CHUNK) + file.readline(LONGEST_LINE):
        if '"' in text and text.count('"') % 2:
            longest = len(text) + LONGEST_LINE
            for line in islice(iter(lambda: file.readline(LONGEST_LINE), ""), 1000):
                text += line
                if line.count('"') % 2 or len(text) > longest:
                    break
        yield text


def _parse(source: str, text: Decoded, dialect: Dialect) -> Iterator[Sheet]:
    lines = list(islice(iter(lambda: text.file.readline(LONGEST_LINE), ""), HEADER_SEARCH_ROWS))
    lines, clean = without_vendor_lines([text.checked(line) for line in lines])
    delimiter, headers, done = _delimiter_and_header(source, lines, dialect)
    above = _split(lines[done - 2], delimiter) if done > 1 else []
    keys = [str(n) for n in range(len(headers))]
    chunks = (clean(text.checked(chunk)) for chunk in _chunks(text.file))
    # An empty sheet goes first, so that a file without rows still tells its headers.
    nothing = [pa.chunked_array([], pa.string()) for _ in headers]
    yield Sheet(source, list(headers), nothing, np.zeros(0, dtype=int), delimiter, above=above)
    for chunk in chain(["".join(lines[done:]) + next(chunks, "")], chunks):
        if delimiter == " ":
            chunk = "\n".join(" ".join(line.split()) for line in chunk.split("\n"))
        if chunk.isspace() or not chunk:
            continue
        table, uneven = _parse_chunk(chunk, delimiter, keys)
        for row in uneven:
            if row.text.strip(f' \t"\x1a\0{delimiter}'):
                raise WearwiseError(
                    f"{source}, row {done + row.number}: {row.actual_columns} cells under "
                    f"{len(headers)} headers, in {row.text[:60]!r}. Mend or remove the row."
                )
        count = len(table) + len(uneven)
        rows = done + np.delete(np.arange(1, count + 1), [row.number - 1 for row in uneven])
        done += count
        # A stray quote swallows the rows that follow it.
        if '"' in chunk and count < chunk.count("\n"):
            _refuse_swallowed_rows(source, table, rows, delimiter)
        yield Sheet(source, list(headers), table.columns, rows, delimiter, above=above)


def _parse_chunk(text: str, delimiter: str, keys: list[str]) -> tuple[pa.Table, list[Any]]:
    """The rows that have a cell for each key, as text, and the rows that do not."""
    uneven = []

    def set_aside(row: Any) -> str:
        uneven.append(row)
        return "skip"

    content = text.encode()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(column_names=keys, use_threads=False, block_size=len(content) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string())),
    )
    return table, uneven


def _refuse_swallowed_rows(source: str, table: pa.Table, rows: Any, delimiter: str) -> None:
    for column in table.columns:
        for row, cell in zip(rows, column.to_pylist(), strict=True):
            if "\n" in cell and cell.count(delimiter) >= table.num_columns - 1:
                raise WearwiseError(f"{source}, row {row}: a quote is not closed. Remove it.")

"""Delimited text, in the encodings and dialects that people save."""

import codecs
import csv
import gzip
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wearwise.errors import WearwiseError
from wearwise.notes import Note
from wearwise.reading.cmapss import COLUMNS as CMAPSS_COLUMNS
from wearwise.reading.files.sheet import (
    HEADER_SEARCH_ROWS,
    Dialect,
    Sheet,
    check_size,
    find_header,
    is_number,
)

_CHUNK = 2**23
_LONGEST_LINE = 2**20
# Commas come late, since they are also decimal marks. A space stands for any run of blanks.
_DELIMITERS = "\t;|, "
# What other scripts, or damaged UTF-8, look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xc2\xc3][\xa0-\xbf]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, dialect: Dialect) -> Sheet:
    encoding = _marked_encoding(path) or dialect.encoding
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            with _open(path, "rt", candidate) as file:
                guessed = not encoding and candidate != "utf-8"
                sheet = _parse(str(path), file, dialect, guessed)
        except UnicodeError:
            continue
        except LookupError as error:
            raise WearwiseError(f"data.encoding: {candidate!r} is not an encoding.") from error
        if guessed:
            sheet.notes.append(
                Note("Not UTF-8, so read as Windows-1252; data.encoding changes that.")
            )
        return sheet
    raise WearwiseError(
        f"{path} is not text in {encoding or 'UTF-8 or Windows-1252'}. "
        "Save it as UTF-8, or name its code page, as in data.encoding=cp1251.",
        key="data.encoding",
    )


def _open(path: Path, mode: str, encoding: str | None = None) -> IO[Any]:
    opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
    return opener(path, mode, encoding=encoding)


def _marked_encoding(path: Path) -> str | None:
    with _open(path, "rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _layout(source: str, lines: list[str], dialect: Dialect) -> tuple[str, list[str], int]:
    """The delimiter, the headers, and the number of lines before the data."""
    if not (start := "".join(lines)).strip():
        raise WearwiseError(f"{source} is empty.")
    for delimiter in (mark for mark in _DELIMITERS if mark in start):
        rows = [_split(line, delimiter) for line in lines]
        filled = [row for row in rows if any(cell.strip() for cell in row)]
        if not filled:
            raise WearwiseError(f"{source} is empty.")
        widths = Counter(len(row) for row in reversed(filled) if len(row) >= 3)
        # Two columns are a table only if most rows have them: a title may hold any delimiter.
        if (pairs := sum(len(row) == 2 for row in filled)) > len(filled) / 2:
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


def _split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == " " else line.rstrip("\n")
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _chunks(file: IO[str]) -> Iterator[str]:
    """Runs of whole rows. An odd number of quotes means that a cell goes on in the next line."""
    while text := file.read(_CHUNK) + file.readline(_LONGEST_LINE):
        if text.count('"') % 2:
            for line in islice(file, 1000):
                text += line
                if line.count('"') % 2:
                    break
        yield text


def _parse(source: str, file: IO[str], dialect: Dialect, guessed: bool) -> Sheet:
    lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE), ""), HEADER_SEARCH_ROWS))
    delimiter, headers, done = _layout(source, lines, dialect)
    keys = [str(n) for n in range(len(headers))]
    chunks = _chunks(file)
    tables, numbers, size = [], [], 0
    for text in chain(["".join(lines[done:]) + next(chunks, "")], chunks):
        if guessed and _NOT_WESTERN.search(text):
            raise UnicodeError
        size += len(text)
        check_size(source, size=size, rows=done, columns=len(headers))
        if delimiter == " ":
            text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
        if not text.strip():
            continue
        table, uneven = _parse_chunk(text, delimiter, keys)
        for row in uneven:
            if row.text.strip(f' \t"\x1a\0{delimiter}'):
                raise WearwiseError(
                    f"{source}, row {done + row.number}: {row.actual_columns} cells under "
                    f"{len(headers)} headers, in {row.text[:60]!r}. Mend or remove the row."
                )
        count = len(table) + len(uneven)
        numbers.append(done + np.delete(np.arange(1, count + 1), [r.number - 1 for r in uneven]))
        tables.append(table)
        done += count
        # A stray quote swallows the rows that follow it.
        if count < text.count("\n"):
            _refuse_swallowed_rows(source, table, numbers[-1], delimiter)
    if not tables:
        nothing = [pa.chunked_array([], pa.string()) for _ in headers]
        return Sheet(source, headers, nothing, np.zeros(0, dtype=int), delimiter)
    columns = pa.concat_tables(tables).columns
    return Sheet(source, headers, columns, np.concatenate(numbers), delimiter)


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

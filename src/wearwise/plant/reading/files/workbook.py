"""Excel and OpenDocument workbooks."""

from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook

from wearwise.plant.reading.files.frames import cell_text
from wearwise.plant.reading.files.sheet import (
    HEADER_SEARCH_ROWS,
    Dialect,
    Sheet,
    check_size,
    choose_tables,
    find_header,
)


def recognises(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(path: Path, source: str, dialect: Dialect) -> Iterator[Sheet]:
    check_size(source, size=path.stat().st_size)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    found = {}
    for name in [dialect.sheet] if dialect.sheet in book.sheet_names else book.sheet_names:
        rows = _rows(book.get_sheet_by_name(str(name)))
        width = max((sum(map(bool, row)) for row in rows[:HEADER_SEARCH_ROWS]), default=0)
        header = find_header(rows[:HEADER_SEARCH_ROWS], width, dialect)
        if header is not None and (len(rows) > header + 1 or dialect.sheet):
            found[str(name)] = (header, rows)
    chosen = choose_tables(source, {name: rows[n] for name, (n, rows) in found.items()}, dialect)
    for name in chosen:
        header, rows = found[name]
        columns = [pa.chunked_array([c])[1:] for c in zip_longest(*rows[header:], fillvalue="")]
        shown = f"{source}/{name}" if chosen[1:] else source
        sheet = Sheet(shown, rows[header], columns, np.arange(header + 2, len(rows) + 1))
        sheet.above = rows[header - 1] if header else []
        if others := [other for other in book.sheet_names if other not in chosen]:
            sheet.notes.say(f"Left out sheets {others}." if chosen[1:] else f"Read sheet {name!r}.")
        yield sheet


def _rows(tab: CalamineSheet) -> list[list[str]]:
    """The cells as text. A cell that is merged over several rows holds for each of them."""
    rows = [[cell_text(cell) for cell in row] for row in tab.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in tab.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    return rows

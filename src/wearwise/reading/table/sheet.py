"""A table's cells, before they mean anything."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.reading.fleet import Ints
from wearwise.reading.table import names

MOST_BYTES = 4 * 10**9
MOST_ROWS = 20 * 10**6
MOST_CELLS = 400 * 10**6
HEADER_SEARCH_ROWS = 200


@dataclass
class Sheet:
    """Columns of text, or of typed values where the format has types.

    Attributes:
        source: the file, as messages name it.
        rows: (rows) each row's number in the file, from 1.
    """

    source: str
    headers: list[str]
    columns: list[pa.ChunkedArray]
    rows: Ints
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    def fault(self, row: int, column: int, problem: str) -> WearwiseError:
        """An error that points at one cell."""
        where = f"{self.source}, row {self.rows[row]}, column {self.headers[column]!r}"
        return WearwiseError(f"{where}: {problem}")


def check_size(source: str, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    if size > MOST_BYTES or rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise WearwiseError(
            f"{source} is past the size limit of {MOST_BYTES // 10**9} GB, {MOST_ROWS:,} rows or "
            f"{MOST_CELLS:,} cells. Export fewer units or columns, or rows further apart."
        )


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", cell.strip()))


def find_header(rows: Sequence[Sequence[str]], width: int, unit: str | None) -> int | None:
    """Index of the header among a table's first rows, past any title."""
    known = {names.stem(unit)} if unit else frozenset().union(*names.UNIT)
    candidates = []
    for index, row in enumerate(rows):
        cells = [cell for cell in row if cell.strip()]
        if len(cells) < max(3, width / 2) or len(row) < width - 1:
            continue
        if any(names.stem(cell) in known for cell in cells):
            return index
        if not any(map(is_number, cells)):
            candidates.append(index)
    return candidates[0] if candidates else None

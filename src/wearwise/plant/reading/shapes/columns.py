"""A table's settings, sensors and traits as arrays, before they are put in order."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.reading import names
from wearwise.plant.reading.files.numbers import MISSING, Numbers
from wearwise.plant.reading.files.sheet import Sheet

# For a category, `none` and `-` are values like any other.
_NO_WORD = re.compile(r"(?i)^(?!(none|--?)$)" + MISSING.removeprefix("(?i)"))
# Sensors take turns if most of them fill under this share of the rows each,
_SPARSE = 0.75
# if together they fill more than this share of the rows,
_COVERED = 0.95
# and if an average row holds under this share of them.
_AT_ONCE = 0.67


@dataclass(frozen=True)
class Column:
    """One column's values, NaN where missing.

    Attributes:
        index: its place in the sheet.
        rows: the sheet's rows that `values` belong to, if not all.
        words: for text, what the values 0, 1, 2 stand for.
    """

    name: str
    index: int
    values: Floats
    rows: Ints | None = None
    words: list[str] | None = None

    def spread(self, rows: int) -> Floats:
        """(rows) the values, in every row of the sheet."""
        if self.rows is None:
            return self.values
        values = np.full(rows, np.nan, dtype=np.float32)
        values[self.rows] = self.values
        return values


def folded(word: str) -> str:
    """A word in the form that all its spellings share. Signs stay, since A+ is not A."""
    return " ".join(unicodedata.normalize("NFKC", word).casefold().rstrip(".").split())


def read_column(
    sheet: Sheet, numbers: Numbers, name: str, index: int, text: bool = False
) -> Column:
    """A column as numbers if it holds them, and otherwise as words, whose case is ignored."""
    try:
        values = None if text else numbers.readings(index)
    except WearwiseError:
        # Types such as 200 and 200B are words, not a damaged sensor.
        if names.stem(name) not in names.KIND:
            raise
        values = None
    if values is not None:
        return Column(name, index, values.astype(np.float32), sheet.subsets.get(index))
    cells, codes = sheet.words(index)
    commonest = (cells[n] for n in np.argsort(np.bincount(codes, minlength=len(cells))))
    spelled = {folded(word): word for word in commonest if not _NO_WORD.match(word)}
    place = {word: n for n, word in enumerate(spelled)}
    coded = np.array([place.get(folded(word), np.nan) for word in cells], dtype=np.float32)
    return Column(name, index, coded[codes], sheet.subsets.get(index), list(spelled.values()))


def read_columns(
    sheet: Sheet,
    numbers: Numbers,
    measured: dict[str, int],
    text: Collection[str],
    keep: Collection[int],
) -> dict[str, Column]:
    """Reads the `measured` columns, and frees their cells in the sheet.

    The columns named in `text` are read as words, whatever they hold. Those whose index is in
    `keep` are not freed.
    """
    columns = {}
    for name, index in measured.items():
        columns[name] = read_column(sheet, numbers, name, index, name in text)
        if index not in keep:
            sheet.columns[index] = None  # The text takes several times the numbers' memory.
    pa.default_memory_pool().release_unused()
    return columns


def typical_sensor_rows(columns: Collection[Column], rows: int) -> Bools | None:
    """(rows) those of a typical sensor, if sensors take turns in the rows; otherwise None.

    A typical sensor is one that is read as often as most. Its rows show the time between readings,
    which the other sensors' rows in between would hide.
    """
    sensors = [column for column in columns if column.words is None]
    sensors = [column for column in sensors if column.rows is not None] or sensors
    counts = [np.count_nonzero(column.values == column.values) for column in sensors]
    if not any(counts):
        return None
    if sensors[0].rows is None:
        # A number on every row, such as a pump's size, hides that the sensors take turns.
        read = [column for column, n in zip(sensors, counts, strict=True) if 0 < n < _SPARSE * rows]
        filled = sum((~np.isnan(column.values) for column in read), np.zeros(rows, dtype=np.int16))
        turns = np.count_nonzero(filled) > _COVERED * rows and filled.mean() < _AT_ONCE * len(read)
        if not turns or 2 * len(read) <= np.count_nonzero(counts):
            return None
    ranked = sorted((n, i) for i, n in enumerate(counts) if n and (n < rows or len(sensors) == 1))
    return ~np.isnan(sensors[ranked[len(ranked) // 2][1]].spread(rows))

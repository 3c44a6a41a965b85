"""A table's cells, before they mean anything."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Ints
from wearwise.notes import Notes
from wearwise.plant.reading import names

MOST_BYTES = 4 * 10**9
MOST_ROWS = 20 * 10**6
MOST_CELLS = 400 * 10**6
HEADER_SEARCH_ROWS = 200
# The rows that a format hands on at a time.
BATCH_ROWS = 10**6


@dataclass(frozen=True)
class Dialect:
    """What the user has stated that helps to open a file.

    `unit` and `cycle` name columns, which helps to find the header. `sheet` names one table of a
    file that has several.
    """

    unit: str | None = None
    cycle: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class Words(NamedTuple):
    """A dictionary-encoded column: its distinct `cells`, and (rows) each row's index among them."""

    cells: list[str]
    codes: Ints

    def text(self) -> np.ndarray:
        return np.array(self.cells, dtype=object)[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """(rows) those whose cell passes the test."""
        return np.array([bool(test(cell)) for cell in self.cells], dtype=bool)[self.codes]

    def distinct(self, rows: Bools) -> list[str]:
        return [self.cells[code] for code in np.unique(self.codes[rows])]

    def counted(self, rows: Bools | slice = slice(None)) -> str:
        """The cells of these rows for a message, as in `'CLOSE' (54), blank (2)`."""
        return names.counted(self.cells, np.bincount(self.codes[rows], minlength=len(self.cells)))


@dataclass
class Sheet:
    """Columns of text, or of typed values where the format has types.

    Attributes:
        source: the file or folder, as messages name it.
        rows: (rows) each row's number in its file, from 1.
        files, file_of_row: a folder's files, and (rows) the one that each row is from.
        subsets: for a column that has cells in only some rows, as a tag of a long table has,
            those rows.
        claimed: columns that have served to reshape the table, and take no other role.
        above: the row over the header, which may be a header too.
        kinds: for each file, a number that it shares with the files of the same columns.
        progress: for a batch of rows, the share of the source that has been read with it.
        averaged_over: the seconds over which readings were averaged as they came in, or 0.
        rows_read: how many rows those means were made from.
        tag: a long table's column of tags, where several of them may be one sensor.
    """

    source: str
    headers: list[str]
    columns: list[pa.ChunkedArray]
    rows: Ints
    delimiter: str = ""
    notes: Notes = field(default_factory=Notes)
    files: Sequence[str] = ()
    file_of_row: Ints | None = None
    subsets: dict[int, Ints] = field(default_factory=dict)
    claimed: set[int] = field(default_factory=set)
    above: Sequence[str] = ()
    kinds: Sequence[int] = ()
    progress: float = 1.0
    averaged_over: float = 0.0
    rows_read: int = 0
    tag: int | None = None

    @property
    def file_numbers(self) -> Ints:
        """(rows) each row's place among `files`."""
        return np.zeros(len(self.rows), np.int32) if self.file_of_row is None else self.file_of_row

    @property
    def free(self) -> dict[int, str]:
        """The headers of the columns that are not yet claimed, by index."""
        return {i: header.strip() for i, header in enumerate(self.headers) if i not in self.claimed}

    def header(self, index: int) -> str:
        return self.headers[index].strip()

    def stem(self, index: int) -> str:
        return names.stem(self.headers[index])

    def find(self, name: str | None) -> int | None:
        """The free column of this name, however it is cased and spaced."""
        alike = (i for i, h in self.free.items() if name and names.plain(h) == names.plain(name))
        return next(alike, None)

    def find_each(self, *headers: str | None) -> list[int]:
        """As `find`, for each of these names that the sheet has."""
        return [index for index in map(self.find, headers) if index is not None]

    def find_all(self, *tiers: frozenset[str]) -> list[int]:
        """The free columns whose `names.stem` is in one of the tiers, those of the first first."""
        return [
            i for tier in tiers for i, header in self.free.items() if names.stem(header) in tier
        ]

    def ignore(self, headers: Sequence[str]) -> None:
        """Claims those of these columns that the sheet has, so that they take no role."""
        self.claimed.update(self.find_each(*headers))

    def add(self, header: str, cells: pa.Array | pa.ChunkedArray, rows: Ints | None = None) -> int:
        self.headers.append(header)
        self.columns.append(pa.chunked_array([cells]) if isinstance(cells, pa.Array) else cells)
        if rows is not None:
            self.subsets[len(self.headers) - 1] = rows
        return len(self.headers) - 1

    def add_words(self, header: str, words: Sequence[str], codes: Ints) -> int:
        """Adds a column from its distinct cells, and (rows) each cell's place among them."""
        return self.add(header, pa.array(words, pa.string()).take(codes))

    def add_constant(self, header: str, word: str) -> None:
        self.add_words(header, [word], np.zeros(len(self.rows), dtype=np.int8))

    def spread(self, index: int) -> None:
        """Gives a column a cell in every row, empty outside its subset."""
        if (rows := self.subsets.pop(index, None)) is not None:
            at = np.full(len(self.rows), -1)
            at[rows] = np.arange(len(rows))
            self.columns[index] = self.columns[index].take(pa.array(at, mask=at < 0))

    def keep(self, rows: Bools) -> None:
        """Keeps the marked rows, and drops the others."""
        for index, column in enumerate(self.columns):
            subset = self.subsets.get(index)
            self.columns[index] = column.filter(rows if subset is None else rows[subset])
            if subset is not None:
                self.subsets[index] = (rows.cumsum() - 1)[subset[rows[subset]]]
        self.rows = self.rows[rows]
        self.file_of_row = None if self.file_of_row is None else self.file_of_row[rows]

    def words(self, index: int) -> Words:
        """A column as trimmed text."""
        column = self.columns[index]
        coded = pc.dictionary_encode(column, null_encoding="encode")
        if not coded.num_chunks:
            return Words([], np.zeros(0, dtype=np.int32))
        spelled = as_text(coded.chunks[-1].dictionary).to_pylist()
        cleaned = [without_formula_guard(unicodedata.normalize("NFC", word)) for word in spelled]
        place = {word: n for n, word in enumerate(dict.fromkeys(cleaned))}
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks])
        return Words(list(place), np.array([place[w] for w in cleaned], dtype=np.int32)[codes])

    def where(self, row: int) -> str:
        """The file and number of a row, for a message."""
        file = self.source if self.file_of_row is None else self.files[self.file_of_row[row]]
        return f"{file}, row {self.rows[row]}"

    def cell_error(
        self, cell: int, column: int, problem: str, key: str | None = None
    ) -> WearwiseError:
        """An error that points at one cell."""
        row = self.subsets[column][cell] if column in self.subsets else cell
        where = f"{self.where(row)}, column {self.headers[column]!r}"
        return WearwiseError(f"{where}: {problem}", key=key)

    def refuse(self, wrong: Bools, column: int, problem: str, key: str | None = None) -> None:
        """Raises an error that points at the first of a column's `wrong` cells, if any is."""
        if wrong.any():
            raise self.cell_error(int(wrong.argmax()), column, problem, key)


def as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed text, empty where the cell is."""
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def is_filled(column: pa.ChunkedArray) -> Bools:
    return pc.not_equal(as_text(column), "").to_numpy()


def matches(text: pa.Array | pa.ChunkedArray, pattern: str) -> Bools:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def without_formula_guard(word: str) -> str:
    """A word without invisible marks, or the quote that keeps a spreadsheet from running it."""
    word = word.strip("\0\ufeff\u200b ")
    return word[1:] if word.startswith(("'=", "'+", "'-", "'@")) else word


def fits(*, size: int = 0, rows: int = 0, columns: int = 0) -> bool:
    return size <= MOST_BYTES and rows <= MOST_ROWS and rows * columns <= MOST_CELLS


def check_size(source: str, **extent: int) -> None:
    if not fits(**extent):
        raise WearwiseError(
            f"{source} is past the size limit of {MOST_BYTES // 10**9} GB, {MOST_ROWS:,} rows or "
            f"{MOST_CELLS:,} cells. Export fewer units or columns, or raise data.step."
        )


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", cell.strip()))


def choose_tables(source: str, headers: Mapping[str, list[str]], dialect: Dialect) -> list[str]:
    """The names of the tables to read from one file: one, or several that belong together."""
    if dialect.sheet is not None:
        if dialect.sheet not in headers:
            problem = f"data.sheet: {source} has tables in {list(headers)}, not {dialect.sheet!r}."
            raise WearwiseError(problem, key="data.sheet")
        return [dialect.sheet]
    if not headers:
        raise WearwiseError(f"{source} holds no table.")
    stems = {name: frozenset(map(names.stem, row)) for name, row in headers.items()}
    timed = {names.stem(dialect.cycle)} if dialect.cycle else names.ANY_CYCLE
    found = [name for name in stems if stems[name] & timed] or list(stems)
    if len({stems[name] for name in found}) == 1:
        return found
    # Where there is a sheet for each machine, none has a column of ids.
    units = {names.stem(dialect.unit)} if dialect.unit else names.ANY_UNIT
    unnamed = [name for name in found if stems[name] & timed and not stems[name] & units]
    if len(unnamed) > 1:
        return unnamed
    raise WearwiseError(
        f"{source} has tables in {found}. Set data.sheet, or name the table after the file, as in "
        f"{source}/{found[0]}.",
        key="data.sheet",
    )


def find_header(rows: Sequence[Sequence[str]], width: int, dialect: Dialect) -> int | None:
    """Index of the header among a table's first rows, past any title."""
    units = {names.stem(dialect.unit)} if dialect.unit else names.ANY_UNIT
    candidates: list[int] = []
    fewest = 3 if any(sum(bool(cell.strip()) for cell in row) > 2 for row in rows) else 2
    for index, row in enumerate(rows):
        cells = [cell for cell in row if cell.strip()]
        unnamed_index = len(row) == width == len(cells) + 1 and not row[0].strip()
        if len(cells) + unnamed_index < max(fewest, width / 2) or len(row) < width - 1:
            continue
        # `Machine:,P1` is a title, though it is as wide as a table of two columns.
        if cells[0].rstrip().endswith(":"):
            continue
        if any(names.stem(cell) in units for cell in cells):
            return index
        if any(map(is_number, cells)):
            # The rows from here on are data, unless this one was a title.
            if candidates and names.ANY_CYCLE & set(map(names.stem, rows[candidates[-1]])):
                return candidates[-1]
        else:
            candidates.append(index)
    return candidates[0] if candidates else None

"""Turns a column of cells into numbers, whichever way they are spelled."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearwise.fleet import Bools, Floats
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_number, matches

# A spreadsheet's errors, such as #DIV/0!, #NV and Err:502, are missing readings too.
MISSING = r"(?i)^(|n/?a|n\.a\.|nan|null|none|<na>|--?|\?|#+|#[^\s]+[!?]|#n[/.]?[adv]|err:\d+)$"
# A laboratory writes <1 for a reading below what it can measure.
_BOUNDS = (r"^(<=?|≤)\s*", r"^(>=?|≥)\s*")
_MARKS = {"point": (".", ","), "comma": (",", ".")}
# A column is text if this many sampled cells are filled, and none of them is a number.
_ENOUGH_WORDS = 500
# With under this share of numbers among its words, a column is comments, not a damaged sensor.
_FEWEST_NUMBERS = 0.1
_LARGEST_READING = 1e30


def _spelling(decimal: str) -> str:
    """A regular expression for a number with this decimal mark."""
    mark, group = _MARKS[decimal]
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’\x{{a0}}\x{{202f}}]\d{{3}})+)"  # noqa: RUF001
    return rf"^[-+\x{{2212}}]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def sample(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Runs of cells from all over a column, which are enough to show what it holds."""
    stride = max(100, len(column) // 20)
    runs = (column[start : start + 100] for start in range(0, len(column), stride))
    chunks = pa.chunked_array([chunk for run in runs for chunk in run.chunks], column.type)
    return pa.chunked_array([chunks.combine_chunks()])


def _fits_by_mark(text: pa.ChunkedArray) -> dict[str, Bools]:
    """Which cells are numbers under each decimal mark."""
    return {mark: matches(text, _spelling(mark)) for mark in _MARKS}


def _without_bounds(text: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring_regex(text, "|".join(_BOUNDS), "")


def _all_words(cells: pa.ChunkedArray) -> bool:
    """Whether a sample shows that its column is text, so that the rest need not be parsed."""
    present = ~matches(cells, MISSING)
    if present.sum() < _ENOUGH_WORDS:
        return False
    return not any(fits.any() for fits in _fits_by_mark(cells).values())


def _decisive_counts(fits: dict[str, Bools]) -> dict[str, int]:
    """For each decimal mark, the number of cells that only it can read."""
    point, comma = fits["point"], fits["comma"]
    return {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}


class Numbers:
    """Reads a sheet's columns as numbers.

    A cell such as `1,234` can be read two ways. The rest of its column settles which, or else the
    rest of the file does.
    """

    def __init__(
        self, sheet: Sheet, columns: list[int], decimal: str | None, missing: Sequence[str] = ()
    ) -> None:
        self._markers = [marker.strip().lower() for marker in missing]
        self._sheet = sheet
        self._decimal = decimal
        texts = (sheet.columns[c] for c in columns if is_text(sheet.columns[c]))
        self._samples = [as_text(sample(column)) for column in texts]

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the user stated or the file proves."""
        proofs = [_decisive_counts(_fits_by_mark(sample)) for sample in self._samples]
        votes = {mark: sum(proof[mark] for proof in proofs) for mark in _MARKS}
        return self._decimal or (max(votes, key=votes.__getitem__) if any(votes.values()) else None)

    def readings(self, index: int, strict: bool = True) -> Floats | None:
        """As `read`, and NaN at the user's own markers of a missing reading.

        Args:
            strict: whether a word among numbers is refused. If not, it is NaN.
        """
        column = self._sheet.columns[index]
        if self._markers and is_text(column):
            marked = pc.is_in(pc.utf8_lower(as_text(column)), pa.array(self._markers))
            self._sheet.columns[index] = pc.if_else(marked, None, column)
        values = self.read(index, ", or list the value in data.missing", strict)
        codes = pd.to_numeric([m for m in self._markers if is_number(m)], errors="coerce")
        if values is None or not len(codes):
            return values
        return np.where(np.isin(values, codes), np.nan, values)

    def read(self, index: int, remedy: str = "", strict: bool = True) -> Floats | None:
        """The column as float64, NaN where missing; None if it is a column of words or dates."""
        column = self._sheet.columns[index]
        if is_text(column):
            values = self._plain(column)
            if values is None:
                values = self._from_text(index, as_text(column), remedy, strict)
        elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
            values = column.cast(pa.float64(), safe=False).to_numpy()
        else:
            values = None
        if values is not None:
            huge = np.abs(values) > _LARGEST_READING
            if huge.any():
                self._sheet.refuse(huge, index, f"{values[huge][0]} is no reading. Empty the cell.")
        return values

    def as_cells(self, values: Floats) -> pa.ChunkedArray:
        """Numbers as a column that reads back the same beside the file's other columns."""
        cells = pa.chunked_array([pa.array(values, from_pandas=True)])
        if self.decimal_mark == "comma":
            return pc.replace_substring(as_text(cells), ".", ",")
        return cells

    def _plain(self, text: pa.ChunkedArray) -> Floats | None:
        """The numbers, if each cell is empty or a bare number with a decimal point; else None."""
        if self.decimal_mark == "comma":
            return None
        empty = pc.equal(text, "")
        if pc.any(empty).as_py():
            text = pc.if_else(empty, None, text)
        try:
            # A cast that fails is slow to say so, so a few cells go first.
            text[:50].cast(pa.float64())
            return text.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None

    def _from_text(
        self, index: int, text: pa.ChunkedArray, remedy: str, strict: bool
    ) -> Floats | None:
        plain = self._plain(text)
        if plain is not None:
            return plain
        if _all_words(_without_bounds(sample(text))):
            return None
        present = ~matches(text, MISSING)
        below, above = (matches(text, sign) for sign in _BOUNDS)
        bounded = below | above
        if bounded.any():
            text = _without_bounds(text)
        fits = _fits_by_mark(text)
        numbers = fits["point"] | fits["comma"]
        few_numbers = (numbers & ~bounded).sum() < _FEWEST_NUMBERS * present.sum()
        if few_numbers and (present & ~numbers).any():
            return None
        decimal = self._decimal or self._decimal_of(index, text, fits)
        wrong = present & ~fits[decimal]
        if strict and wrong.any():
            cell = text[int(wrong.argmax())].as_py()[:40]
            problem = f"{cell!r} is not a number with a decimal {decimal}. Mend or empty the cell"
            self._sheet.refuse(
                wrong, index, f"{problem}{remedy}.", "data.missing" if remedy else None
            )
        if bounded.any():
            self._sheet.notes.say(
                f"{self._sheet.header(index)!r} has readings beyond what can be measured. "
                "One such as <1 is read as half its limit, and one such as >100 as its limit."
            )
        text = pc.replace_substring(pc.if_else(fits[decimal], text, None), "\N{MINUS SIGN}", "-")
        text = pc.replace_substring_regex(text, f"[^-+0-9eE{_MARKS[decimal][0]}]", "")
        values = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
        return np.where(below & (values > 0), values / 2, values)

    def _decimal_of(self, index: int, text: pa.ChunkedArray, fits: dict[str, Bools]) -> str:
        proof = _decisive_counts(fits)
        if any(proof.values()):
            return max(proof, key=proof.__getitem__)
        if self.decimal_mark:
            return self.decimal_mark
        commas = pc.match_substring(text, ",").to_numpy() & fits["comma"]
        if not commas.any():
            return "point"
        if self._sheet.delimiter == ";":
            return "comma"
        row = int(commas.argmax())
        problem = f"{text[row].as_py()!r} can be read two ways. Set data.decimal=comma or point."
        raise self._sheet.cell_error(row, index, problem, "data.decimal")


def is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))

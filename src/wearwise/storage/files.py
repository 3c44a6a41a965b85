"""Writes files whole or not at all."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run as a formula, unless it is only a number.
_FORMULA = re.compile(r"^(?![-+]?\d+(?:\.\d+)?$)(?=[=+\-@\t\r\n])")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` when the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.part")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: Path, frames: Iterable["pd.DataFrame"]) -> None:
    """Tables of the same columns as one UTF-8 CSV, in which text stays text in a spreadsheet."""
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        for number, frame in enumerate(frames):
            words = frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
            safe = frame.assign(**{name: _escape_formulas(words[name]) for name in words})
            safe.to_csv(file, header=number == 0, index=False, float_format="%.10g")


def _escape_formulas(column: "pd.Series") -> "pd.Series":
    quoted = {value: _FORMULA.sub("'", str(value)) for value in column.dropna().unique()}
    return column.map(quoted)

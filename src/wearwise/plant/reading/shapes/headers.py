"""Headers of several rows: a row of machines over a row of sensors, or a row of units below."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.sheet import Sheet, as_text, is_number
from wearwise.plant.reading.shapes.aliases import Aliases, join_columns
from wearwise.plant.reading.shapes.measures import Measures
from wearwise.plant.reading.shapes.own_times import as_long, find_own_times

_MOST_ROWS = 3
# A number, a date or a time. A unit such as 1/min is none of them.
_DATA = re.compile(r"[-+<>]?[.,]?\d(?!/[^\W\d])|.*\d{4}|.*\d:\d\d")
# One row is the whole header if more than this share of its names are distinct.
_DISTINCT = 0.75


def with_whole_headers(
    sheets: Iterable[Sheet], measures: Measures, aliases: Aliases, cycle: str | None
) -> Iterator[Sheet]:
    """Yields the batches with one row of known headers, one clock, and the first file's units."""
    for _, batches in groupby(sheets, key=lambda sheet: sheet.source):
        headers, units, own_times = None, list[str](), None
        for sheet in batches:
            if len(sheet.rows):
                if headers is None:
                    headers, units = _read_header(sheet)
                sheet.headers = [*headers]
                if own_times is None:
                    own_times = find_own_times(sheet, cycle)
                if own_times:
                    measures.convert_columns(sheet, units)
                    stated = [measures.units.get(names.stem(h), "") for h in sheet.headers]
                    sheet = as_long(sheet, own_times, cycle, stated)
                else:
                    under_known_names(sheet, measures, aliases, units)
            yield sheet


def under_known_names(sheet: Sheet, measures: Measures, aliases: Aliases, units: list[str]) -> None:
    """Renames the columns, converts them from their `units`, and joins those that are now one."""
    before, sheet.headers = sheet.headers, aliases.rename(sheet.headers)
    renamed = [index for index, old in enumerate(before) if old != sheet.headers[index]]
    measures.convert_columns(sheet, units)
    for header in [sheet.headers[index] for index in renamed]:
        join_columns(sheet, header, "data.aliases")


def _read_header(sheet: Sheet) -> tuple[list[str], list[str]]:
    """The headers, and the units below them. Takes the header's further rows off the sheet."""
    below: list[list[str]] = []
    while len(below) < min(_MOST_ROWS, len(sheet.rows) - 1):
        cells = [as_text(column[len(below) :][:1])[0].as_py() for column in sheet.columns]
        if any(_DATA.match(cell) or is_number(cell) for cell in cells):
            break
        below.append(cells)
    if any(map(any, below)):
        sheet.notes.say(f"Row {sheet.rows[0]} has no numbers: read as part of the header.")
        sheet.keep(np.arange(len(sheet.rows)) >= len(below))
    below = [row for row in below if any(row)]
    headers = [h.strip() for h in sheet.headers]
    if _distinct(headers) > len(headers) * _DISTINCT:
        return list(sheet.headers), next(iter(below), [])
    for upper, lower in [(sheet.above, headers), *((headers, row) for row in below[:1])]:
        if joined := _two_rows(sheet, upper, lower, [sheet.above, headers, *below]):
            return joined, next((row for row in below if row is not lower), [])
    return list(sheet.headers), next(iter(below), [])


def _two_rows(
    sheet: Sheet, upper: Sequence[str], lower: list[str], rows: list[Sequence[str]]
) -> list[str] | None:
    """Headers such as `P-01/flow`, if the two rows together tell all the columns apart."""
    if len(upper) != len(lower):
        return None
    # A name that stands over several columns is written only in the first.
    filled = pd.Series([cell.strip() or None for cell in upper], dtype=object).ffill().fillna("")
    joined = ["/".join(filter(None, pair)) for pair in zip(filled, lower, strict=True)]
    for index in range(len(joined)):
        timed = [r[index] for r in rows if r[index:] and names.stem(r[index]) in names.ANY_CYCLE]
        if timed or holds_dates(sheet, index):
            joined[index] = next(iter(timed), "timestamp")
    return joined if _distinct(joined) == len(joined) else None


def _distinct(headers: list[str]) -> int:
    """How many columns the headers tell apart. Those of times may repeat, one for each tag."""
    times = [header for header in headers if names.stem(header) in names.ANY_CYCLE]
    return len(set(headers) - set(times)) + len(times)

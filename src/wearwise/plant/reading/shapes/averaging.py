"""Averages a large table's readings over spans of time as they stream in.

Rows are grouped by their span and by every column that is no reading, such as the machine and the
tag. The result is a sheet like any other, which the later steps read as they would the whole table.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rich.console import Console
from rich.progress import Progress

from wearwise.errors import WearwiseError
from wearwise.notes import Notes
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import holds_dates
from wearwise.plant.reading.files.joining import column_keys, file_kinds, join, within_limit
from wearwise.plant.reading.files.numbers import MISSING, Numbers, is_text
from wearwise.plant.reading.files.sheet import Dialect, Sheet, as_text, check_size
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.finder import ColumnFinder
from wearwise.plant.reading.shapes.measures import has_units_in_cells
from wearwise.plant.reading.shapes.reshaping import join_date_and_time
from wearwise.plant.reading.shapes.sums import SpanSums
from wearwise.plant.reading.shapes.times import ROUND_STEPS, duration, read_times, spelled

# A table of more rows, or of more cells, is averaged down to this size where its step allows.
KEPT_ROWS, _KEPT_CELLS = 4 * 10**6, 40 * 10**6
# Columns of these names are no readings, though they may hold numbers.
_LABELS = names.ANY_UNIT | names.TAG - names.VALUE | names.QUALITY | names.STATUS | names.KIND
_LABELS |= names.FAILED | names.FAILS | names.CENSORED | names.RENEWED | names.INSTALLED
_IDS = names.ANY_UNIT - names.TAG - {"id"}
# A row's place is its file's number times this, plus its number in the file.
_ROWS_IN_A_FILE = 2**40


def join_or_average(
    source: str, sheets: Iterator[Sheet], dialect: Dialect, options: TableOptions, average: bool
) -> Sheet:
    """A table's batches as one sheet, averaged if it is large and `average` allows that."""
    held, rows = [], 0
    for sheet in within_limit(source, sheets):
        held.append(sheet)
        rows += len(sheet.rows)
        if average and rows > _most_rows(sheet):
            averager = _Averager(source, dialect, options)
            average = averager.can_shrink(next(_batch_groups(held)))
            if average:
                return averager.means(chain((held.pop(0) for _ in range(len(held))), sheets))
    return join(source, held, dialect)


def _most_rows(sheet: Sheet) -> int:
    return min(KEPT_ROWS, _KEPT_CELLS // max(1, len(sheet.headers)))


def _batch_groups(sheets: Iterable[Sheet]) -> Iterator[list[Sheet]]:
    """Yields the batches in groups that are large enough to be worth averaging at once."""
    run, rows = [], 0
    for sheet in (sheet for sheet in sheets if len(sheet.rows)):
        run.append(sheet)
        rows += len(sheet.rows)
        if rows >= _most_rows(sheet) / 5:
            yield run
            run, rows = [], 0
    if run:
        yield run


class _Averager:
    """Turns batches into rows of sums, and their sums back into a sheet.

    A column of the table becomes `sum KEY` and `count KEY` for its numbers, and `word KEY` for
    anything else in it.
    """

    def __init__(self, source: str, dialect: Dialect, options: TableOptions) -> None:
        self._source, self._dialect, self._options = source, dialect, options
        step = duration(options.step).total_seconds() if isinstance(options.step, str) else 0
        self._sums = SpanSums([int(span) for span in ROUND_STEPS if step % span == 0])
        self._time = ""
        self._unwanted: set[str] = set()
        self._notes = Notes()
        self._headers: dict[str, str] = {}
        self._first_rows: dict[str, Sheet] = {}
        # What the batches so far have shown of the dates' order and zone, and of the decimal mark.
        self._order: str | None = None
        self._zone: str | None = None
        self._decimal: str | None = options.decimal

    def can_shrink(self, run: list[Sheet]) -> bool:
        """Whether these first batches have timestamps that are close enough to be averaged."""
        options, sheet = self._options, self._joined(run)
        dated = [index for index in sheet.free if holds_dates(sheet, index)]
        named = sheet.find_all(*names.CYCLE[2:])
        likeliest = sorted([*named, *dated], key=lambda index: index not in dated)
        time = sheet.find(options.cycle) if options.cycle else next(iter(likeliest), None)
        if time is None or options.start or ColumnFinder(sheet).spell():
            return False
        if any(has_units_in_cells(sheet, index) for index in sheet.free):
            return False  # Cells are converted once each sensor has a column of its own.
        ignored = sheet.find_each(*options.ignore)
        for key, index in column_keys(sheet).items():
            if index == time:
                self._time = key
            elif index in ignored:
                self._headers[key] = sheet.headers[index]  # It stays, empty, to be ignored later.
                self._unwanted.add(key)
            elif index in sheet.free and _is_unique_per_row(sheet, index):
                self._notes.say(f"Left out, as it cannot be averaged: {sheet.headers[index]!r}.")
                self._unwanted.add(key)
        rows = self._as_sums(run)
        return rows is not None and self._sums.can_shrink(rows)

    def means(self, sheets: Iterable[Sheet]) -> Sheet:
        read = 0
        console = Console(stderr=True)
        with Progress(console=console, disable=not console.is_terminal) as bar:
            task = bar.add_task("reading", total=1)
            for run in _batch_groups(sheets):
                if (rows := self._as_sums(run)) is None:
                    raise WearwiseError(f"{run[0].where(0)}: the timestamps stop here. Mend them.")
                read += len(rows)
                most = _most_rows(run[0])
                check_size(
                    self._source, rows=self._sums.add(rows, most), columns=len(self._headers)
                )
                bar.update(task, completed=run[-1].progress)
            return replace(self._as_sheet(self._sums.merged(most)), rows_read=read)

    def _joined(self, run: list[Sheet]) -> Sheet:
        sheet = join(self._source, run, self._dialect)
        join_date_and_time(sheet, self._options.cycle)
        return sheet

    def _as_sums(self, run: list[Sheet]) -> pa.Table | None:
        """These batches as a table of sums, with a row for each of theirs; None without dates."""
        options, sheet = self._options, self._joined(run)
        numbers = Numbers(sheet, list(sheet.free), self._decimal, options.missing)
        keys = column_keys(sheet)
        if (time := keys.get(self._time)) is None:
            return None
        dated = isinstance(options.step, str) or None
        clock = read_times(sheet, time, numbers, options.date_format, self._order, dated)
        if clock.dates is None:
            return None
        self._order, self._decimal = clock.dates.order, numbers.decimal_mark
        # A day is the plant's own, so spans go by its clocks.
        clock = replace(clock, local=options.timezone if clock.dates.zone else None)
        self._zone = clock.named_zone
        for batch in (batch for batch in run if batch.source not in self._first_rows):
            top = [column.take([0]) for column in batch.columns]
            self._first_rows[batch.source] = replace(batch, columns=top, rows=batch.rows[:1].copy())
        number = {name: n for n, name in enumerate(self._first_rows)}
        file = np.array([number[name] for name in sheet.files])[sheet.file_numbers]
        seconds = pa.array(np.floor(clock.local_time(clock.times)), from_pandas=True)
        parts = {"span": seconds.cast(pa.int64()), "first": file * _ROWS_IN_A_FILE + sheet.rows}
        ids = [options.unit] if isinstance(options.unit, str) else options.unit or ()
        if sheet.file_of_row is not None and not (ids or sheet.find_all(_IDS)):
            parts["file"] = file  # Its name may be the machine's.
        labels = sheet.find_each(
            *ids, options.tag, options.failed, options.censored, options.renewed
        )
        for key, index in keys.items():
            if index in sheet.free and key not in self._unwanted:
                self._headers.setdefault(key, sheet.headers[index])
                if index != time:
                    found = _split(sheet, index, None if index in labels else numbers)
                    parts |= {f"{part} {key}": cells for part, cells in found.items()}
        self._notes = Notes(dict.fromkeys([*self._notes, *sheet.notes]))
        return pa.table(parts)

    def _as_sheet(self, sums: pa.Table) -> Sheet:
        check_size(self._source, rows=len(sums), columns=len(self._headers))
        parts = dict(zip(sums.column_names, sums.sort_by("first").columns, strict=True))
        files, rows = np.divmod(parts["first"].to_numpy(), _ROWS_IN_A_FILE)
        sheet = Sheet(self._source, [], [], rows, notes=self._notes, files=list(self._first_rows))
        numbers = Numbers(sheet, [], self._decimal)
        times = parts["span"].cast(pa.timestamp("s"))
        if zone := self._zone:
            times = pc.assume_timezone(times, zone, ambiguous="earliest", nonexistent="latest")
        for key, header in self._headers.items():
            cells = parts.get(f"word {key}", pa.nulls(len(rows), pa.string()))
            if f"sum {key}" in parts:
                means = pc.divide(parts[f"sum {key}"], parts[f"count {key}"]).to_numpy()
                read = numbers.as_cells(means)
                words = cells.null_count < len(cells)
                cells = pc.coalesce(cells, read.cast(pa.string())) if words else read
            sheet.add(header, times if key == self._time else cells)
        sheet.averaged_over = span = self._sums.spans[0]
        sheet.notes.say(f"Readings were averaged over each {spelled(span)} as they came in.")
        if sheet.files != [self._source]:
            sheet.file_of_row = files
            sheet.kinds = file_kinds(list(self._first_rows.values()), self._dialect)
        return sheet


def _is_unique_per_row(sheet: Sheet, index: int) -> bool:
    """Whether a column is a row's number, a comment or a timestamp, which no two rows share."""
    stem, column = sheet.stem(index), sheet.columns[index]
    if holds_dates(sheet, index):
        return stem not in names.INSTALLED
    words = is_text(column) and Numbers(sheet, [index], None).read(index, strict=False) is None
    return (words or stem == "id") and 2 * len(column.unique()) > len(column)


def _split(sheet: Sheet, index: int, numbers: Numbers | None) -> dict[str, Any]:
    """A column as its parts `sum`, `count` and `word`. Without `numbers`, it is only `word`."""
    stem = sheet.stem(index)
    label = stem in _LABELS or stem.endswith(tuple(names.QUALITY))
    values = None if label or numbers is None else numbers.readings(index, strict=False)
    if values is None:
        # Ids may be numbers in one file and text in the next.
        return {"word": sheet.columns[index].cast(pa.string())}
    gaps = np.isnan(values)
    cells = sheet.columns[index]
    parts = {"sum": np.where(gaps, 0, values), "count": (~gaps).astype(np.float64)}
    if is_text(cells) and gaps.any():
        # A word among numbers is kept, to be read or refused as in any other table.
        text = as_text(pc.if_else(gaps, cells, None))
        parts["word"] = pc.if_else(pc.match_substring_regex(text, MISSING), None, text)
    return parts

"""Averages a large table's readings over spans of time as they stream in, with Arrow.

Each batch is grouped by its span and by every column that is no reading, such as the machine and
the tag. Only sums and counts are kept, so the spans can be widened whenever they grow too many.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from rich.console import Console
from rich.progress import Progress

from wearwise.errors import WearwiseError
from wearwise.notes import Notes
from wearwise.reading import names
from wearwise.reading.files.dates import holds_dates
from wearwise.reading.files.joining import column_keys, join, kinds_of, within_limit
from wearwise.reading.files.numbers import MISSING, Numbers, is_text
from wearwise.reading.files.sheet import Dialect, Sheet, as_text, check_size
from wearwise.reading.options import TableOptions
from wearwise.reading.shapes.finder import Finder
from wearwise.reading.shapes.reshaping import join_date_and_time
from wearwise.reading.shapes.times import ROUND_STEPS, duration, read_times, spelled

# A table of more rows, or of more cells, is averaged down to this size where its step allows.
KEPT_ROWS, _KEPT_CELLS = 4 * 10**6, 40 * 10**6
# Columns of these names are no readings, though they may hold numbers.
_LABELS = names.ANY_UNIT | names.TAG - names.VALUE | names.QUALITY | names.STATUS | names.KIND
_LABELS |= names.FAILED | names.FAILS | names.CENSORED | names.RENEWED | names.INSTALLED
# A row's place is its file's number times this, plus its number in the file.
_ROWS_IN_A_FILE = 2**40


def gather(
    source: str, sheets: Iterator[Sheet], dialect: Dialect, options: TableOptions, average: bool
) -> Sheet:
    """A table's batches as one sheet, averaged if it is large and `average` allows that."""
    held, rows = [], 0
    for sheet in within_limit(source, sheets):
        held.append(sheet)
        if average and (rows := rows + len(sheet.rows)) > _most_rows(sheet):
            if means := _Means.starting(source, next(_runs(held)), dialect, options):
                return means.of(chain((held.pop(0) for _ in range(len(held))), sheets))
            average = False
    return join(source, held, dialect)


def _most_rows(sheet: Sheet) -> int:
    return min(KEPT_ROWS, _KEPT_CELLS // max(1, len(sheet.headers)))


def _runs(sheets: Iterable[Sheet]) -> Iterator[list[Sheet]]:
    """Batches in groups that are worth the overhead of averaging."""
    run, rows = [], 0
    for sheet in (sheet for sheet in sheets if len(sheet.rows)):
        run.append(sheet)
        if (rows := rows + len(sheet.rows)) >= _most_rows(sheet) / 5:
            yield run
            run, rows = [], 0
    yield from filter(None, [run])


class _Means:
    """Sums and counts so far. A column is named by its part and its key, as in `sum flow 1`."""

    def __init__(self, source: str, dialect: Dialect, options: TableOptions) -> None:
        self._source, self._dialect, self._options = source, dialect, options
        step = duration(options.step).total_seconds() if isinstance(options.step, str) else 0
        self._spans = [span for span in ROUND_STEPS if step % span == 0]
        self._headers: dict[str, str] = {}
        self._files: dict[str, Sheet] = {}
        self._notes, self._unwanted = Notes(), set[str]()
        self._time = ""
        # What the batches so far have shown of the dates' order and zone, and of the decimal mark.
        self._order: str | None = None
        self._zone: str | None = None
        self._decimal: str | None = options.decimal

    @classmethod
    def starting(
        cls, source: str, run: list[Sheet], dialect: Dialect, options: TableOptions
    ) -> "_Means | None":
        """None if these first rows have no timestamps, or are too far apart to be averaged."""
        sheet, means = join(source, run, dialect), cls(source, dialect, options)
        join_date_and_time(sheet, options.cycle)
        named = [i for tier in names.CYCLE[2:] for i in sheet.usual(tier)]
        dated = [i for i in sheet.free if holds_dates(sheet, i)]
        times = (
            [sheet.find(options.cycle)]
            if options.cycle
            else sorted([*named, *dated], key=lambda i: i not in dated)
        )
        if not times or times[0] is None or options.start or Finder(sheet).spell():
            return None
        ignored = {sheet.find(name) for name in options.ignore}
        for key, index in column_keys(sheet).items():
            stem, column = names.stem(sheet.headers[index]), sheet.columns[index]
            # A row's number, a comment or a second timestamp would keep each row on its own.
            own = (is_text(column) or stem == "id") and 2 * len(column.unique()) > len(column)
            own = own and (
                stem == "id" or Numbers(sheet, [index], None).read(index, strict=False) is None
            )
            if index == times[0]:
                means._time = key
            elif index in ignored:
                means._headers[key] = sheet.headers[index]
                means._unwanted.add(key)
            elif index in sheet.free and (own or (index in dated and stem not in names.INSTALLED)):
                means._notes.say(f"Left out, as it cannot be averaged: {sheet.headers[index]!r}.")
                means._unwanted.add(key)
        if (rows := means._parts(run)) is not None:
            while means._spans and 2 * len(means._merged([rows])) > len(rows):
                means._spans.pop(0)
        return means if rows is not None and means._spans else None

    def of(self, sheets: Iterable[Sheet]) -> Sheet:
        """The means of all these batches, over the shortest spans that are few enough."""
        parts, read, kept = [], 0, 0
        with Progress(
            console=(console := Console(stderr=True)), disable=not console.is_terminal
        ) as bar:
            task = bar.add_task("reading", total=1)
            for run in _runs(sheets):
                if (rows := self._parts(run)) is None:
                    problem = "has numbers where the rows before had timestamps. Mend them."
                    raise WearwiseError(f"{run[0].where(0)}: the time {problem}")
                parts.append(self._merged([rows]))
                read, most = read + len(rows), _most_rows(run[0])
                # Merging waits until it has much to gain, which keeps the whole work linear.
                if sum(map(len, parts)) > 1.25 * max(most, kept):
                    kept = len(self._shrink(parts, most))
                bar.update(task, completed=run[-1].reached)
            return replace(self._sheet(self._shrink(parts, most)), rows_read=read)

    def _shrink(self, parts: list[pa.Table], most: int) -> pa.Table:
        parts[:] = [self._merged(parts)]
        while len(parts[0]) > most and self._spans[1:]:
            self._spans.pop(0)
            parts[:] = [self._merged(parts)]
        check_size(self._source, rows=len(parts[0]), columns=len(self._headers))
        pa.default_memory_pool().release_unused()
        return parts[0]

    def _parts(self, run: list[Sheet]) -> pa.Table | None:
        """These batches as rows that are each a sum of one reading; None if they are not dated."""
        options, sheet = self._options, join(self._source, run, self._dialect)
        join_date_and_time(sheet, options.cycle)
        keys = column_keys(sheet)
        numbers = Numbers(sheet, list(sheet.free), self._decimal, options.missing)
        time = keys.get(self._time)
        dated = isinstance(options.step, str) or None
        clock = (
            None
            if time is None
            else read_times(sheet, time, numbers, options.date_format, self._order, dated)
        )
        if clock is None or clock.dates is None:
            return None
        self._order, self._decimal = clock.dates.order, numbers.habit
        if clock.dates.zone:
            # A day is the plant's own, so spans go by its clocks.
            clock = replace(clock, local=options.timezone)
            self._zone = clock.named_zone
        for batch in run:
            self._files.setdefault(
                batch.source,
                replace(
                    batch, columns=[c.take([0]) for c in batch.columns], rows=batch.rows[:1].copy()
                ),
            )
        number = {name: n for n, name in enumerate(self._files)}
        file = np.array([number[name] for name in sheet.files])[sheet.file_numbers]
        parts = {
            "span": pa.array(np.floor(clock.on_the_wall(clock.times)), from_pandas=True).cast(
                pa.int64()
            ),
            "first": file * _ROWS_IN_A_FILE + sheet.rows,
        }
        ids = [options.unit] if isinstance(options.unit, str) else options.unit or ()
        if len(self._files) > 1 or sheet.file_of_row is not None:
            parts["file"] = file * (not (ids or sheet.usual(names.ANY_UNIT - names.TAG - {"id"})))
        stated = (*ids, options.tag, options.failed, options.censored, options.renewed)
        labels = {sheet.find(name) for name in stated}
        for key, index in keys.items():
            if index in sheet.spent or key in self._unwanted:
                continue
            self._headers.setdefault(key, sheet.headers[index])
            if key == self._time:
                continue
            stem = names.stem(sheet.headers[index])
            label = index in labels or stem in _LABELS or stem.endswith(tuple(names.QUALITY))
            if label or (values := numbers.readings(index, strict=False)) is None:
                parts[f"word {key}"] = sheet.columns[index]
                continue
            gaps = np.isnan(values)
            parts |= {
                f"sum {key}": np.where(gaps, 0, values),
                f"count {key}": (~gaps).astype(np.int64),
            }
            if is_text(cells := sheet.columns[index]) and gaps.any():
                # A word among numbers is kept, to be read or refused as in any other table.
                text = as_text(pc.if_else(gaps, cells, None))
                parts[f"word {key}"] = pc.if_else(
                    pc.match_substring_regex(text, MISSING), None, text
                )
        self._notes = Notes(dict.fromkeys([*self._notes, *sheet.notes]))
        return pa.table(parts)

    def _merged(self, parts: list[pa.Table]) -> pa.Table:
        table, span = pa.concat_tables(parts, promote_options="default"), int(self._spans[0])
        table = table.set_column(0, "span", pc.multiply(pc.divide(table["span"], span), span))
        sums = [name for name in table.column_names if name.startswith(("sum ", "count "))]
        keys = [name for name in table.column_names if name not in (*sums, "first")]
        found = table.group_by(keys, use_threads=False).aggregate(
            [("first", "min"), *((name, "sum") for name in sums)]
        )
        # Ids may be numbers in one file and text in the next.
        columns = {
            k: found[k].cast(pa.string()) if k.startswith("word ") else found[k] for k in keys
        }
        return pa.table(
            columns | {"first": found["first_min"]} | {n: found[f"{n}_sum"] for n in sums}
        )

    def _sheet(self, table: pa.Table) -> Sheet:
        table, columns = table.sort_by("first"), list[pa.ChunkedArray]()
        files, rows = np.divmod(table["first"].to_numpy(), _ROWS_IN_A_FILE)
        sheet = Sheet(self._source, list(self._headers.values()), columns, rows, notes=self._notes)
        numbers, has = Numbers(sheet, [], self._decimal), set(table.column_names)
        for key in self._headers:
            cells = (
                table[f"word {key}"]
                if f"word {key}" in has
                else pa.chunked_array([pa.nulls(len(rows), pa.string())])
            )
            if key == self._time:
                cells = table["span"].cast(pa.timestamp("s"))
                if self._zone:
                    cells = pc.assume_timezone(
                        cells, self._zone, ambiguous="earliest", nonexistent="latest"
                    )
            elif f"sum {key}" in has:
                means = pc.divide(
                    table[f"sum {key}"], table[f"count {key}"].cast(pa.float64())
                ).to_numpy()
                plain = numbers.as_cells(means)
                cells = (
                    plain
                    if cells.null_count == len(cells)
                    else pc.coalesce(cells, plain.cast(pa.string()))
                )
            columns.append(cells)
        sheet.notes.say(
            f"Readings were averaged over each {spelled(self._spans[0])} as they came in."
        )
        sheet.files, sheet.averaged_over = list(self._files), self._spans[0]
        if sheet.files != [self._source]:
            sheet.file_of_row, sheet.kinds = (
                files,
                kinds_of(list(self._files.values()), self._dialect),
            )
        return sheet

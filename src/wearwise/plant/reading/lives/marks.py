"""Reads a table's own outcomes: a label for each unit, or a mark at each failure."""

from typing import Literal

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Ints
from wearwise.notes import Note
from wearwise.plant.reading import endings, names
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.lives.cutting import Cuts
from wearwise.plant.reading.shapes.aliases import Aliases
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.timeline import Timeline

# A run of marks this long, in readings, could also be a warning of the failure to come.
_LONG_RUN = 3
_ENDS = (EventKind.FAILURE, EventKind.RENEWAL, EventKind.CENSORING)


def read_marks(records: Records, expected: bool) -> tuple[Ints, Cuts | None]:
    """(records) the `EventKind` that each ends in, and the cuts within them if there are any.

    Args:
        expected: whether the outcomes are known to be marks, wherever they stand.
    """
    roles, timeline = records.roles, records.timeline
    record_ends = np.full(timeline.record[-1] + 1, EventKind.NOTHING)
    found = []
    if roles.outcome is not None:
        codes = _read_codes(records, roles.outcome, roles.means)
        if expected or _are_marks(codes, timeline, roles.means):
            found += [_cuts(records, roles.outcome, codes, outcome) for outcome in _ENDS]
        else:
            record_ends = _labels(records, roles.outcome, codes)
    if roles.renewed is not None:
        codes = _read_codes(records, roles.renewed, "renewed")
        if _are_marks(codes, timeline, "renewed"):
            found.append(_cuts(records, roles.renewed, codes, EventKind.RENEWAL))
        at_the_end = timeline.record[(codes == EventKind.RENEWAL) & _edges(timeline)[1]]
        record_ends[at_the_end[record_ends[at_the_end] != EventKind.FAILURE]] = EventKind.RENEWAL
    if roles.outcome is None:
        record_ends[record_ends != EventKind.RENEWAL] = EventKind.FAILURE
    return record_ends, pd.concat(found, ignore_index=True) if found else None


def _read_codes(records: Records, index: int, means: str | None) -> Ints:
    """(rows) each sorted row's `EventKind`."""
    options = records.options
    name = records.header(index)
    cells, codes = records.sheet.words(index)
    component = names.plain(next(iter(options.components), ""))
    read = []
    for n, cell in enumerate(Aliases(options.aliases).rename(cells) if component else cells):
        meaning = endings.stated(cell, options) or endings.of_flag(cell, means)
        if meaning is None and component:
            # A log that was joined to the readings names the part that failed.
            own = EventKind.RENEWAL if means == "renewed" else EventKind.FAILURE
            meaning = own if names.plain(cell) == component else EventKind.NOTHING
        if meaning is None and not options.failure_words:
            remedy = (
                "Use 1/0, yes/no or failed/running, or list the words for a failure in "
                "data.failure_words"
                if means
                else f"If it holds 1/0, set data.failed={name!r} or data.censored={name!r}; "
                "otherwise list its words for a failure in data.failure_words, or the column in "
                "data.ignore"
            )
            problem = f"{cell[:40]!r} does not say whether the unit failed. {remedy}."
            records.sheet.refuse(codes == n, index, problem, "data.failed")
        read.append(meaning or EventKind.NOTHING)
    return np.array(read, dtype=np.int8)[codes[records.timeline.order]]


def _edges(timeline: Timeline) -> tuple[Bools, Bools]:
    """(rows) those at the first and at the last time of their record."""
    starts = np.flatnonzero(timeline.starts_record)
    first, last = timeline.times[starts], timeline.times[np.append(starts[1:], 0) - 1]
    slack = 0 if timeline.typical_rows is None else timeline.gap / 2
    record, times = timeline.record, timeline.times
    return times <= first[record] + slack, times >= last[record] - slack


def _are_marks(codes: Ints, timeline: Timeline, means: str | None) -> bool:
    """Whether a column marks events on their rows, and does not label whole records.

    A label is the same on all of a record's rows, or stands only on its first or last.
    """
    first, last = _edges(timeline)
    record = timeline.record
    size = record[-1] + 1

    def count(rows: Bools) -> Ints:
        return np.bincount(record[rows], minlength=size)

    failing = codes == EventKind.FAILURE
    running = (codes != EventKind.BLANK) & ~failing
    running &= ~(last & (means == "censored"))
    if ((count(failing & ~last) > 0) & (count(running) > 0)).any():
        return True
    rows = np.bincount(record) if timeline.typical_rows is None else count(timeline.typical_rows)
    for marked in (failing, codes > EventKind.FAILURE):
        if ((count(marked & ~first & ~last) > 0) & (2 * count(marked) < rows)).any():
            return True
    return False


def _labels(records: Records, index: int, codes: Ints) -> Ints:
    """(records) the `EventKind` that each record's label stands for."""
    timeline = records.timeline
    size = timeline.record[-1] + 1
    failures, renewals, censorings, filled = (
        np.bincount(timeline.record[rows], minlength=size) > 0
        for rows in (*(codes == outcome for outcome in _ENDS), codes != EventKind.BLANK)
    )
    if unmarked := int((~filled).sum()):
        header = records.sheet.headers[index]
        records.notes.say(f"{unmarked} units have an empty {header!r}: read as no.")
    if records.roles.means == "censored":
        failures = (failures | ~filled) & ~renewals & ~censorings
    kinds = [EventKind.FAILURE, EventKind.RENEWAL]
    return np.select([failures, renewals], kinds, EventKind.NOTHING)


def _cuts(records: Records, index: int, codes: Ints, outcome: EventKind) -> Cuts:
    """A cut for each run of marks. The rows of a run after its failure belong to no life."""
    timeline = records.timeline
    choice = records.options.failure_at
    times = timeline.times
    record = timeline.record
    half = timeline.gap / 2
    rows = np.flatnonzero(codes == outcome)
    spells = timeline.begins is not None
    joined = (np.diff(rows) == 1) | (np.diff(times[rows]) < 3 * half)
    joined &= (np.diff(record[rows]) == 0) & (not spells)
    opens = rows[np.append(True, ~joined)[: len(rows)]]
    closes = rows[np.append(~joined, True)[: len(rows)]]
    length = (times[closes] - times[opens]) / timeline.gap
    runs = length > 0.75
    # A run from a record's first row to its last is a label, and one within a day is that day's.
    first, last = _edges(timeline)
    runs &= ~(first[opens] & last[closes])
    if records.dated and not choice:
        runs &= times[opens] // DAY != times[closes] // DAY
    if outcome == EventKind.FAILURE and runs.any() and choice != "last_mark":
        _report_long_runs(records, index, opens[runs], closes[runs], float(np.median(length)))
    ends = np.where(runs & (choice != "last_mark"), opens, closes)

    def row_after(marks: Ints) -> Ints:
        """The first row after each mark, or after its whole turn where sensors take turns."""
        stops = np.append(np.flatnonzero(timeline.starts_record)[1:], len(times))[record[marks]]
        slack = 0 if timeline.typical_rows is None else half
        spans = zip(marks, stops, strict=True)
        after = [m + np.searchsorted(times[m:stop], times[m] + slack, "right") for m, stop in spans]
        return np.array(after, dtype=np.int64)

    places = {"unit": timeline.unit[closes], "row": row_after(closes), "last": row_after(ends) - 1}
    cuts = pd.DataFrame(places).assign(at=times[closes], after=times[closes] + half)
    failed, renewed = outcome == EventKind.FAILURE, outcome == EventKind.RENEWAL
    return cuts.assign(failed=failed, renewed=renewed, late=False, logged=False)


def _report_long_runs(
    records: Records, index: int, opens: Ints, closes: Ints, usual: float
) -> None:
    sheet, order = records.sheet, records.timeline.order
    start, end = int(order[opens[0]]), int(order[closes[0]])
    if not records.options.failure_at and records.roles.means and usual >= _LONG_RUN:
        raise sheet.cell_error(
            start,
            index,
            f"the flag changes within a unit, and is on from here to row {sheet.rows[end]}. If "
            "such rows come after a failure, set data.failure_at=first_mark; if they lead up to "
            "one, data.failure_at=last_mark. If it is a label for the whole unit, mend it.",
            "data.failure_at",
        )
    text = (
        f"{records.header(index)!r} stays on after {len(opens)} failures, as from "
        f"{sheet.where(start)} to row {sheet.rows[end]}. The rows after each first mark are left "
        "out; data.failure_at=last_mark takes the last."
    )
    kind: Literal["fact", "warning"] = "fact" if records.options.failure_at else "warning"
    sheet.notes.append(Note(text, kind, "data.failure_at", "events"))

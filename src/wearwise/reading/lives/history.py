"""A table's lives, from its own outcomes and from its logs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Ints
from wearwise.layout import Layout
from wearwise.notes import Note
from wearwise.reading.endings import Ending
from wearwise.reading.files.sheet import Sheet
from wearwise.reading.lives.cutting import Cuts, LifeSpans, cut, place_events
from wearwise.reading.lives.logs import read_logs
from wearwise.reading.lives.marks import read_marks
from wearwise.reading.lives.running import running_lives, until_now
from wearwise.reading.names import listing
from wearwise.reading.options import TableOptions
from wearwise.reading.shapes.records import Records


@dataclass(frozen=True)
class LifeHistory:
    """The lives of a table's machines, and what told of them.

    Attributes:
        cut_by: what told where lives end and begin: `events`, `renewals` or `marks`.
        repaired: whether machines run on after an event, so that a record may start in mid-life.
        doubts: for a plan, each note with the (lives) that it applies to.
    """

    lives: LifeSpans
    has_outcomes: bool
    cut_by: list[str]
    repaired: bool
    doubts: dict[str, Bools] = field(default_factory=dict)


def read_history(
    records: Records,
    logs: Mapping[str, Sheet],
    options: TableOptions,
    saved: Layout | None,
) -> LifeHistory:
    """Every life; or the running ones, for a plan by a model that was trained on `saved`."""
    timeline, roles, notes = records.timeline, records.roles, records.sheet.notes
    trained = (saved or Layout()).cut_by
    record_ends, marks = _own_outcomes(records, "marks" in trained, overruled="events" in logs)
    cut_by = [*logs]
    inner = marks is not None and (marks["row"] < timeline.bounds[marks["unit"] + 1]).any()
    cut_by += ["marks"] * bool(inner and "events" not in logs)
    cuts, dated, later = marks, bool(records.clock.dates), np.zeros(len(records.ids), dtype=bool)
    if logs:
        events, dated = read_logs(logs, records, options, planning=saved is not None)
        if saved is not None:
            events, later = until_now(records, events, dated)
        cuts = place_events(records, events, dated)
        if "events" in logs and roles.outcome is not None and saved is None:
            _compare(records, cut(timeline, record_ends, marks), cuts)
        if "events" in logs or roles.outcome is None:
            record_ends = np.where(record_ends == Ending.FAILURE, Ending.NOTHING, record_ends)
            marks = None if marks is None else marks[~marks["failed"]]
        cuts = cuts if marks is None else pd.concat([cuts, marks], ignore_index=True)
        if saved is None and len(quiet := np.setdiff1d(np.arange(len(records.ids)), cuts["unit"])):
            ids = listing((records.ids[n] for n in quiet), most=5)
            notes.append(Note(f"{len(quiet):,} machines have no event in the log: {ids}."))
    lives = cut(timeline, record_ends, cuts)
    has_outcomes = roles.outcome is not None or bool(logs)
    if saved is None:
        _account_for_restarts(records, lives, has_outcomes)
        return LifeHistory(lives, has_outcomes, cut_by, bool(cut_by))

    lives = running_lives(records, lives, cuts, dated)
    doubts = {
        "renewed since its last reading, so planned as new, without readings": lives.unread,
        "the log has a later event, which is not taken into account": later[lives.unit],
    }
    told = roles.outcome is not None or timeline.restarts is not None or bool(records.owners)
    lacking = [key for key in trained if key != "marks" and key not in logs]
    if (lacking and not records.owners) or ("marks" in trained and not told and not logs):
        remedy = " ".join(f"--data {key}=FILE" for key in lacking or ["events"])
        notes.append(
            Note.warning(
                "the model was trained on lives that were cut at failures and renewals, and "
                "these readings come without that record, so a repair in them goes unseen and ages "
                f"may be wrong. Give {remedy}{'' if lacking else ', or the column of failures'}."
            )
        )
    return LifeHistory(lives, has_outcomes, cut_by, bool(cut_by or trained), doubts)


def _own_outcomes(records: Records, expected: bool, overruled: bool) -> tuple[Ints, Cuts | None]:
    try:
        return read_marks(records, expected)
    except WearwiseError:
        # Beside a log, a column such as `status` need not be about failures at all.
        if not overruled or records.options.failed or records.options.censored:
            raise
        header = records.header(records.roles.outcome or records.roles.renewed or 0)
        records.sheet.notes.append(Note(f"Left out, as the log tells the outcomes: {header!r}."))
        return np.full(records.timeline.record[-1] + 1, Ending.NOTHING), None


def _compare(records: Records, own: LifeSpans, logged: Cuts) -> None:
    """Failures that the table marks should be in the log too."""
    times, timeline = records.timeline.times, records.timeline
    marked = pd.DataFrame({"unit": own.unit, "last": own.last})[own.failed].astype(np.int64)
    pairs = marked.merge(logged[logged["failed"]], on="unit", suffixes=("", "_logged"))
    near = np.abs(times[pairs["last"]] - times[pairs["last_logged"]]) <= 3 * timeline.gap
    if len(lone := np.setdiff1d(marked["last"], pairs["last"][near])):
        records.sheet.notes.append(
            Note.warning(
                f"{records.header(records.roles.outcome or 0)!r} marks {len(lone)} failures "
                f"that data.events lacks, first at {records.sheet.where(timeline.order[lone[0]])}. "
                "The log is followed. Mend it, or list the column in data.ignore.",
                "data.events",
            )
        )


def _account_for_restarts(records: Records, lives: LifeSpans, has_outcomes: bool) -> None:
    timeline = records.timeline
    if timeline.restarts is None:
        return
    header, sheet = records.header(records.roles.cycle), records.sheet
    restarted = np.flatnonzero(timeline.restarts[lives.first])
    sheet.notes.append(
        Note(f"{header!r} starts again {len(restarted):,} times; each begins a new life.")
    )
    if len(silent := restarted[~lives.failed[restarted - 1]] if has_outcomes else restarted):
        sheet.notes.append(
            Note.warning(
                f"no failure is marked before {len(silent)} of those restarts, first at "
                f"{sheet.where(timeline.order[lives.first[silent[0]]])}. If only the meter was "
                "changed or ran over, set data.cycle to a column of dates, or let the count run "
                "on.",
                "data.cycle",
            )
        )

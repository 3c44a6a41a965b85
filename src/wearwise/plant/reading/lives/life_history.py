"""A table's lives, from its own outcomes and from its logs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Ints
from wearwise.layout import Layout, SeenLogs
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.lives.changes import Export
from wearwise.plant.reading.lives.cutting import (
    Cuts,
    LifeSpans,
    cut,
    event_times,
    place_events,
    rows_after,
)
from wearwise.plant.reading.lives.events import merge_follow_ups, without_ancient_events
from wearwise.plant.reading.lives.logs import Log, completed_orders
from wearwise.plant.reading.lives.marks import read_marks
from wearwise.plant.reading.lives.running import in_service, running_lives, until_now
from wearwise.plant.reading.lives.traits import Assets
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.shapes.records import Records


@dataclass(frozen=True)
class LifeHistory:
    """The lives of a table's machines, and where their ends were read from.

    Attributes:
        cut_by: where the ends of lives were read from: `events`, `renewals` or `marks`.
        repaired: whether machines run on after an event, so that a record may start in mid-life.
        other_work: the timeline's rows that follow work on any component, and may jump for it.
        doubts: for a plan, each note with the (lives) that it applies to.
        earlier: for a plan, the history with every life in it, if that has more.
        current_only: whether these are only the lives that the machines are in now.
        seen: in training, what a run is to keep of the logs.
    """

    lives: LifeSpans
    has_outcomes: bool
    cut_by: list[str]
    repaired: bool
    other_work: Ints
    doubts: dict[str, Bools] = field(default_factory=dict)
    earlier: "LifeHistory | None" = None
    current_only: bool = False
    seen: SeenLogs | None = None


def read_history(
    records: Records,
    logs: Mapping[str, Log],
    saved: Layout | None,
    current_only: bool,
    assets: Assets,
) -> LifeHistory:
    """The lives of the machines, or of the component in the records' options.

    Args:
        saved: how a model's training table was read.
        current_only: whether to keep only the life that each machine is in now.
    """
    timeline, roles, notes = records.timeline, records.roles, records.notes
    trained = saved.cut_by if saved else ()
    record_ends, marks = _own_outcomes(records, "marks" in trained, overruled="events" in logs)
    inner = marks is not None and (marks["row"] < timeline.bounds[marks["unit"] + 1]).any()
    cut_by = [*logs, "marks"] if inner and "events" not in logs else list(logs)
    dated = next((log.dated for log in logs.values() if log.dated is not None), records.dated)
    cuts = marks
    later = np.zeros(len(records.ids), dtype=bool)
    work: Ints = np.zeros(0, dtype=np.int64)
    seen = saved.seen if saved else None
    if logs:
        component = next(iter(records.options.components), None)
        times = event_times(records, dated)
        events = pd.concat(
            [log.events(component, notes) for log in logs.values()], ignore_index=True
        )
        events = merge_follow_ups(without_ancient_events(events, records, times), records, dated)
        export = Export(records, logs, events, dated)
        notes.extend(export.changes(seen))
        events = export.completed(seen, assets.installed, current_only)
        if saved is None:
            seen = export.as_seen()
        elif seen is None and trained:
            notes.warn(
                "the run is from an earlier release, so the log's types, statuses and earlier "
                "events cannot be compared with those that it saw. A new run would do so."
            )
        if current_only:
            events, later = until_now(records, events, dated)
        cuts = place_events(records, events, dated)
        if component:
            orders = completed_orders(logs)
            work = rows_after(
                timeline, times, orders["unit"].to_numpy(), orders["after"].to_numpy()
            )
        if "events" in logs and roles.outcome is not None and not current_only:
            _warn_of_unlogged_failures(records, cut(timeline, record_ends, marks), cuts)
        if "events" in logs or roles.outcome is None:
            record_ends = np.where(record_ends == EventKind.FAILURE, EventKind.NOTHING, record_ends)
            marks = None if marks is None else marks[~marks["failed"]]
        cuts = cuts if marks is None else pd.concat([cuts, marks], ignore_index=True)
        quiet = np.setdiff1d(np.arange(len(records.ids)), cuts["unit"])
        if len(quiet) and not current_only:
            ids = records.listed(quiet)
            notes.say(f"{len(quiet):,} machines have no event in the log: {ids}.", topic="events")
    lives = cut(timeline, record_ends, cuts)
    has_outcomes = roles.outcome is not None or bool(logs)
    history = LifeHistory(lives, has_outcomes, cut_by, bool(cut_by or trained), work, seen=seen)
    shows_repairs = roles.outcome is not None or timeline.restarts is not None or records.owners
    lacking = [key for key in trained if key != "marks" and key not in logs]
    if (lacking and not records.owners) or ("marks" in trained and not shows_repairs and not logs):
        remedy = " ".join(f"--data {key}=FILE" for key in lacking or ["events"])
        notes.warn(
            "the model was trained on lives that were cut at failures and renewals, and these "
            "readings come without that record, so a repair in them goes unseen and ages may be "
            f"wrong. Give {remedy}{'' if lacking else ', or the column of failures'}.",
            "data.events",
        )
    if not current_only:
        _report_restarts(records, lives, has_outcomes, labelled=marks is None)
        return history
    retired = assets.retired
    if saved and saved.shape == "lives":
        retired = retired | np.isin(np.arange(len(retired)), lives.unit[lives.replaced])
    now = in_service(records, running_lives(records, lives, cuts, dated), retired)
    if not (records.columns or dated) and now.unread.all():
        notes.warn(
            "the log does not say how long each machine has run since its last event, so all are "
            "planned as new. Give data.assets a table with each machine and its running hours of "
            "today, and set data.until to the name of that column.",
            "data.until",
            topic="changed",
        )
    unread = now.unread & bool(records.columns)
    doubts = {
        "renewed since its last reading, so planned as new, without readings": unread,
        "the log has a later event, which is not taken into account": later[now.unit],
    }
    earlier = history if len(lives.unit) > len(now.unit) or now.unread.any() else None
    return replace(history, lives=now, doubts=doubts, earlier=earlier, current_only=True)


def _own_outcomes(records: Records, expected: bool, overruled: bool) -> tuple[Ints, Cuts | None]:
    try:
        return read_marks(records, expected)
    except WearwiseError:
        # Beside a log, a column such as `status` need not be about failures at all.
        if not overruled or records.options.failed or records.options.censored:
            raise
        columns = (records.roles.outcome, records.roles.renewed)
        headers = listing(records.header(column) for column in columns if column is not None)
        records.notes.say(f"Left out, as the log tells the outcomes: {headers}.")
        return np.full(records.timeline.record[-1] + 1, EventKind.NOTHING), None


def _warn_of_unlogged_failures(records: Records, own: LifeSpans, logged: Cuts) -> None:
    """Warns of failures that the table marks, and that the log lacks."""
    times, timeline = records.timeline.times, records.timeline
    marked = pd.DataFrame({"unit": own.unit, "last": own.last})[own.failed].astype(np.int64)
    pairs = marked.merge(logged[logged["failed"]], on="unit", suffixes=("", "_logged"))
    near = np.abs(times[pairs["last"]] - times[pairs["last_logged"]]) <= 3 * timeline.gap
    lone = np.setdiff1d(marked["last"], pairs["last"][near])
    if len(lone):
        records.notes.warn(
            f"{records.header(records.roles.outcome or 0)!r} marks {len(lone)} failures "
            f"that data.events lacks, first at {records.sheet.where(timeline.order[lone[0]])}. "
            "The log is followed. Mend it, or list the column in data.ignore.",
            "data.events",
            topic="events",
        )


def _report_restarts(
    records: Records, lives: LifeSpans, has_outcomes: bool, labelled: bool
) -> None:
    """Notes how often the meter restarts, and warns if a restart may not begin a new life.

    `labelled` says that the outcomes are labels of whole records, and not marks on rows.
    """
    timeline = records.timeline
    if timeline.restarts is None:
        return
    header, sheet = records.header(records.roles.cycle), records.sheet
    restarted = np.flatnonzero(timeline.restarts[lives.first])
    sheet.notes.say(f"{header!r} starts again {len(restarted):,} times; each begins a new life.")
    # One label on a unit that has dates may be meant for all of it, whatever its meter did.
    alike = (lives.failed[restarted] == lives.failed[restarted - 1]).all()
    dates = records.calendar and not records.options.cycle
    silent = restarted[~lives.failed[restarted - 1]] if has_outcomes else restarted
    if labelled and alike and dates and records.roles.other_time and lives.failed[restarted].any():
        sheet.notes.warn(
            f"{header!r} starts again {len(restarted):,} times within units that have one label, "
            f"first at {sheet.where(timeline.order[lives.first[restarted[0]]])}, and each restart "
            "is taken for a further life. If only the meter was changed, set "
            f"data.cycle={records.roles.other_time[0]}; if not, data.cycle={header}.",
            "data.cycle",
        )
    elif len(silent):
        sheet.notes.warn(
            f"no failure is marked before {len(silent)} of those restarts, first at "
            f"{sheet.where(timeline.order[lives.first[silent[0]]])}. If only the meter was "
            "changed or ran over, set data.cycle to a column of dates, or let the count run "
            "on.",
            "data.cycle",
        )

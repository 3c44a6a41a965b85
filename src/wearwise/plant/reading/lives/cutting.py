"""Cuts records into lives at failures and renewals."""

from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats, Ints
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.shapes.records import Records
from wearwise.plant.reading.shapes.timeline import Timeline

# The events that cut records into lives, one in each row. The columns are:
#   unit: the machine.
#   row, last: the timeline's first row after the event, and its last row before it.
#   at, after: when the event began and was over. For a bare date, the day's start and end.
#   failed, renewed: whether the machine failed, or was replaced as planned.
#   late: whether it came too long after the last reading to show how the life ended.
#   logged: whether it is from a log, and not a mark on a row of the readings.
#   reported, dated_at: only from a log: whether it says failed, even if late, and its own time.
Cuts: TypeAlias = pd.DataFrame


@dataclass(frozen=True)
class LifeSpans:
    """Runs of a timeline's rows. Every array is (lives); times are NaN where no event tells them.

    Attributes:
        first, last: the life's rows.
        replaced: lives that ended in a planned replacement.
        born: (lives, 2) the `at` and `after` of the event that began it.
        ended: (lives, 2) those of the logged failure that ended it.
        unread: lives that began after their machine's last row, and have none of their own.
    """

    unit: Ints
    first: Ints
    last: Ints
    failed: Bools
    replaced: Bools
    born: Floats
    ended: Floats
    unread: Bools

    def select(self, keep: Bools) -> "LifeSpans":
        return LifeSpans(*(getattr(self, field.name)[keep] for field in fields(self)))


def cut(timeline: Timeline, record_ends: Ints, cuts: Cuts | None) -> LifeSpans:
    """The lives into which the timeline's records are cut.

    `record_ends` is (records) the `EventKind` that each ends in, unless one of the `cuts` says
    otherwise.
    """
    size = len(timeline.order)
    starts = timeline.starts_record.copy()
    if cuts is not None:
        cuts = cuts.sort_values(["unit", "after"], kind="stable")
        births = cuts[cuts["row"] < timeline.bounds[cuts["unit"] + 1]]
        starts[births["row"]] = True
    first = np.flatnonzero(starts)
    last = np.append(first[1:], size) - 1
    ends_record = np.append(timeline.starts_record[first[1:]], True)
    ending = np.where(ends_record, record_ends[timeline.record[first]], EventKind.NOTHING)
    outcome = ending == EventKind.FAILURE
    # A machine that runs on without a failure, as after a restart of its meter, was renewed.
    runs_on = np.append(np.diff(timeline.unit[first]) == 0, False)
    replaced = (ending == EventKind.RENEWAL) | runs_on
    born, ended = np.full((2, len(first), 2), np.nan)
    if cuts is not None:
        births = births.drop_duplicates("row", keep="last")
        born[np.searchsorted(first, births["row"])] = births[["at", "after"]]
        if timeline.restarts is not None:
            born[timeline.restarts[first]] = np.nan  # The meter tells that life's age itself.
        ends = cuts[cuts["row"] > timeline.bounds[cuts["unit"]]]
        # Of several events before the next row, the first ends the life. One failure is often in
        # both logs, and is still a failure.
        soon = ends["at"] < ends.groupby("row")["after"].transform("first") + timeline.gap
        ends = ends[soon | ends["at"].isna()].sort_values("failed", ascending=False, kind="stable")
        ends = ends.drop_duplicates("row")
        life = np.searchsorted(first, ends["row"]) - 1
        outcome[life] |= ends["failed"].to_numpy(bool)
        replaced[life] |= ends["renewed"].to_numpy(bool)
        replaced[life] &= ~ends["late"].to_numpy(bool)
        last[life] = np.maximum(ends["last"], first[life])
        logged = (ends["failed"] & ends["logged"]).to_numpy(bool)
        ended[life[logged]] = ends[["at", "after"]].to_numpy()[logged]
    unread = np.zeros(len(first), dtype=bool)
    replaced &= ~outcome
    return LifeSpans(timeline.unit[first], first, last, outcome, replaced, born, ended, unread)


def event_times(records: Records, dated: bool) -> Floats:
    """(rows) the timeline's times as a log gives them: as dates if `dated`, else as numbers."""
    timeline = records.timeline
    if dated and not records.dated and timeline.calendar is not None:
        return timeline.calendar
    if dated != records.dated:
        kinds = ("dates", "numbers") if dated else ("numbers", "dates")
        raise WearwiseError(
            f"The log's times are {kinds[0]}, but {records.header(records.roles.cycle)!r} of "
            f"{records.sheet.source} holds {kinds[1]}. Set data.cycle and data.event_time to "
            "columns that tell the time in the same way.",
            key="data.event_time",
        )
    if timeline.restarts is not None:
        raise WearwiseError(
            f"{records.sheet.where(timeline.order[timeline.restarts.argmax()])}: "
            f"{records.header(records.roles.cycle)!r} starts again, so a time in the log could be "
            "in either life. Set data.cycle and data.event_time to columns of dates.",
            key="data.cycle",
        )
    return timeline.times


def rows_after(timeline: Timeline, times: Floats, unit: Ints, moments: Floats) -> Ints:
    """For each moment, its unit's first row at or after it; or else the next unit's first row."""
    bounds = timeline.bounds
    rows = np.zeros(len(unit), dtype=np.int64)
    for each, found in pd.Series(unit).groupby(unit).indices.items():
        own = times[bounds[each] : bounds[each + 1]]
        rows[found] = bounds[each] + np.searchsorted(own, moments[found])
    return rows


def place_events(records: Records, events: pd.DataFrame, dated: bool) -> Cuts:
    """A log's events as cuts. A failure long after the last reading only censors its life."""
    timeline = records.timeline
    times = event_times(records, dated)
    bounds = timeline.bounds
    unit = events["unit"].to_numpy(np.int64)
    at, after = events["at"].to_numpy(), events["after"].to_numpy()
    row = rows_after(timeline, times, unit, after)
    inside = row > bounds[unit]
    life = (times[bounds[1:] - 1] - times[bounds[:-1]]).sum() / (len(bounds) - 1 + inside.sum())
    gap = timeline.gap if times is timeline.times else 0
    late = inside & (at - times[row - 1] > max(3 * gap, life / 10))
    if timeline.begins is not None:
        late &= (row == bounds[unit + 1]) | (timeline.begins[row % len(times)] >= at)
    failed = (events["ending"] == EventKind.FAILURE).to_numpy()
    if unseen := int((late & failed & (at <= times.max())).sum()):
        records.notes.say(
            f"{unseen} failures come long after their machine's last reading before them. "
            "Those lives count as censored at that reading.",
            topic="events",
        )
    cuts = events.assign(row=row, last=row - 1, failed=failed & ~late, late=late, logged=True)
    cuts = cuts.assign(renewed=events["ending"] == EventKind.RENEWAL, reported=failed, dated_at=at)
    if times is not timeline.times:
        meter = np.where(inside, timeline.times[row - 1], np.nan)
        cuts = cuts.assign(at=meter, after=meter)
    return cuts

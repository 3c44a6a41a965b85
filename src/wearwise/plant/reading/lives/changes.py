"""Compares an export's logs with what a run saw of them. Plans and reviews both come here.

A missed event makes a machine seem older than it is, and its repair look like a fault of a sensor.
So each finding has the topic `changed`, is said first, and silences the checks that it would trip.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wearwise.data.folds import digest_of
from wearwise.errors import WearwiseError
from wearwise.fleet import Bools, Floats
from wearwise.layout import SeenLogs
from wearwise.notes import Note
from wearwise.plant.reading.endings import EventKind, of_order
from wearwise.plant.reading.lives.cutting import event_times
from wearwise.plant.reading.lives.logs import Log
from wearwise.plant.reading.lives.running import allowed_lag
from wearwise.plant.reading.lives.statuses import means_not_done
from wearwise.plant.reading.names import code, counted, listing, plain
from wearwise.plant.reading.shapes.records import Records

# A log has stopped if this many events were to be expected since its last row, and that time is
# also this many times the longest gap between two events.
_MISSING_EVENTS, _LONG_GAP = 6, 1.5
# A column with more values than this is free text, in which a new value is no news.
_MOST_VALUES = 50


@dataclass(frozen=True, eq=False)
class Export:
    """A plant's readings and logs, with the `events` that end the lives of one component."""

    records: Records
    logs: Mapping[str, Log]
    events: pd.DataFrame
    dated: bool

    @cached_property
    def times(self) -> Floats:
        """(rows) those of the readings, on the logs' clock."""
        return event_times(self.records, self.dated)

    @cached_property
    def digests(self) -> list[str]:
        return [digest_of(name) for name in self.records.ids]

    @property
    def name(self) -> str:
        return " and ".join(log.sheet.source for log in self.logs.values())

    def as_seen(self) -> SeenLogs:
        """What a run keeps of this export."""
        until = float(self.times.max())
        past = self.events[self.events["at"] <= until].sort_values("at")
        last: dict[str, tuple[float, float] | None] = dict.fromkeys(self.digests)
        for unit, at, after in past[["unit", "at", "after"]].itertuples(index=False):
            last[self.digests[unit]] = (at, after)
        values = {key: _values(log) for key, log in self.logs.items()}
        return SeenLogs(
            dated=self.dated,
            until=until,
            longest_gap=self._longest_gap(past["at"].to_numpy(), until),
            undated=self._undated,
            last_events=last,
            values=values,
        )

    def changes(self, seen: SeenLogs | None) -> Iterator[Note]:
        """Warnings of what has changed. A log that stops early shows without `seen`, too."""
        yield from self._stopped_logs()
        if seen is None or seen.dated != self.dated:
            return
        for key, log in self.logs.items():
            yield from _new_values(log, seen.values.get(key, {}))
        if self._undated > seen.undated:
            yield _changed(
                f"{self.name} now has {self._undated:,} events whose time cannot be read, where "
                f"the run saw {seen.undated:,}. They are left out, so ages may be wrong."
            )
        yield from self._lost_events(seen)
        yield from self._new_names(seen)
        absent = len(seen.last_events.keys() - set(self.digests))
        if absent and not self.records.columns:
            yield Note.warning(
                f"{absent:,} machines that the run saw are not in this export, so are left out."
            )

    def completed(self, seen: SeenLogs | None, installed: Floats, running: bool) -> pd.DataFrame:
        """The events, with the run's last one for each machine if the logs start after it.

        Args:
            installed: (units) a later date of installation makes that event needless.
            running: only the life that each machine is in now matters.
        """
        if seen is None or not (seen.dated and self.dated):
            return self.events
        starts, events = self.times[self.records.timeline.bounds[:-1]], self.events
        first = events.groupby("unit")["at"].min().reindex(range(len(starts))).to_numpy()
        age_known = ~np.isnan(first) if running else first <= starts
        at, after = self._last_events(seen)
        needed = (at < self._start) & ~(self._has_event_near(at) | age_known | (installed > at))
        if not needed.any():
            return events
        machines, gap = self._listed(needed), self._start - seen.until
        text = (
            f"{self.name} starts on {self._day(self._start)}, and the run saw the plant until "
            f"{self._day(seen.until)}."
        )
        readings_too = starts[needed].min() > seen.until + self._lag
        if gap > self._lag and (readings_too or gap > _LONG_GAP * seen.longest_gap):
            raise WearwiseError(
                f"{text} Work in between is unknown, and so are the ages of {machines}. Export the "
                f"log from {self._day(seen.until)} on, or all of it."
            )
        text += f" The earlier events of {machines} are taken from the run."
        if gap > self._lag:
            self.records.sheet.notes.warn(f"{text} Any work in between is missed.", "data.events")
        else:
            uncut_lives = (at > starts)[needed].any()
            self.records.sheet.notes.say(text, "changed" if uncut_lives else "events")
        earlier = pd.DataFrame({"unit": np.arange(len(at)), "at": at, "after": after})[needed]
        earlier = earlier.assign(ending=int(EventKind.RENEWAL), done=True, row=-1)
        return pd.concat([earlier, events], ignore_index=True)

    def _stopped_logs(self) -> Iterator[Note]:
        """Failures may really cease, so a log of nothing else is judged with that of renewals."""
        if not self.dated or self.records.roles.renewed is not None:
            return
        for key, log in self.logs.items():
            beside = [log] if key == "renewals" else list(self.logs.values())
            end = pd.concat([each.rows["at"] for each in beside]).max()
            at = np.sort(log.rows["at"][log.rows["ending"] > 0])
            before, since = (self.times <= end).sum(), (self.times > end).sum()
            expected = (at >= self.times.min()).sum() * since / max(before, 1)
            quiet = max(self._lag, _LONG_GAP * self._longest_gap(at, end))
            if expected >= _MISSING_EVENTS and self.times.max() - end > quiet:
                yield _changed(
                    f"{log.sheet.source} stops on {self._day(end)}, after {len(log.rows):,} rows, "
                    f"but the readings go on to {self._day(self.times.max())}. About "
                    f"{expected:,.0f} events seem to be missing, so machines are taken for older "
                    "than they are. Export the whole log, with no limit on its rows."
                )

    def _lost_events(self, seen: SeenLogs) -> Iterator[Note]:
        at = self._last_events(seen)[0]
        ends = self.times[self.records.timeline.bounds[1:] - 1]
        lost = (at <= ends) & ~self._has_event_near(at)
        if self.dated:
            lost &= at >= self._start
        if lost.any():
            left_out = " ".join(filter(None, map(uncounted_rows, self.logs.values())))
            yield _changed(
                f"{self.name} lacks the last event that the run saw of {self._listed(lost)}, so "
                f"ages may be wrong. Export it as for training, or train again. {left_out}".strip()
            )

    def _new_names(self, seen: SeenLogs) -> Iterator[Note]:
        """A machine that the run never saw, whose readings start just as another's stop."""
        bounds, ids = self.records.timeline.bounds, self.records.ids
        starts, ends = self.times[bounds[:-1]], self.times[bounds[1:] - 1]
        known = np.isin(self.digests, list(seen.last_events))
        stopped = np.flatnonzero(known & (ends < self.times.max()) & self.dated)
        aliases = [
            f"{ids[new]}: {ids[old]}"
            for old in stopped
            for new in np.flatnonzero(~known & (np.abs(starts - ends[old]) <= self._lag))
        ]
        if aliases:
            yield Note.warning(
                "some machines' readings stop just as those of a new name start. If they were "
                f"renamed, say so, as in aliases: {{{', '.join(aliases[:3])}}}.",
                "data.aliases",
            )

    def _last_events(self, seen: SeenLogs) -> Floats:
        """(2, units) when the last event that the run saw began and was over, or NaN."""
        return np.array([seen.last_events.get(d) or (np.nan, np.nan) for d in self.digests]).T

    def _has_event_near(self, times: Floats) -> Bools:
        unit = self.events["unit"]
        near = np.abs(self.events["at"] - times[unit]) <= self._lag
        return np.isin(np.arange(len(times)), unit[near])

    def _longest_gap(self, at: Floats, end: float) -> float:
        start = self.times.min()
        return float(np.diff([start, *at[(at >= start) & (at <= end)], end]).max())

    @cached_property
    def _start(self) -> float:
        """The time of the logs' first row. Logs without a row start now."""
        return float(min([self.times.max(), *(log.rows["at"].min() for log in self.logs.values())]))

    @property
    def _undated(self) -> int:
        return sum(int(log.rows["undated"].sum()) for log in self.logs.values())

    @property
    def _lag(self) -> float:
        return allowed_lag(self.records, self.dated)

    def _day(self, time: float) -> str:
        clock = self.records.calendar or self.records.clock
        return f"{clock.stamps(np.array([time]))[0]:%Y-%m-%d}"

    def _listed(self, units: Bools) -> str:
        return listing((self.records.ids[unit] for unit in np.flatnonzero(units)), most=3)


def uncounted_rows(log: Log) -> str:
    """A sentence on the rows that end no life, by what they say; empty if there are none."""
    rows = log.rows["ending"].to_numpy() <= 0
    if not rows.any():
        return ""
    said = [np.array(cells, dtype=object)[codes[rows]] for cells, codes in log.deciding.values()]
    kinds = pd.Series([" / ".join(cells) for cells in zip(*said, strict=True)]).value_counts()
    text = f"Left out of {log.sheet.source}: {rows.sum():,} of {len(rows):,} rows"
    return f"{text}, which say {counted(kinds.index, kinds)}." if said else f"{text}."


def _changed(text: str, key: str = "data.events") -> Note:
    return Note.warning(text, key, "changed")


def _values(log: Log) -> dict[str, dict[str, bool]]:
    counts = log.rows["ending"].to_numpy() > 0
    found: dict[str, dict[str, bool]] = {}
    for header, (cells, codes) in log.deciding.items():
        if len(cells) <= _MOST_VALUES:
            counting = {code(cells[place]) for place in np.unique(codes[counts])}
            found[plain(header)] = {code(cell): code(cell) in counting for cell in cells}
    return found


def _new_values(log: Log, seen: Mapping[str, Mapping[str, bool]]) -> Iterator[Note]:
    """Warns of rows that are left out only for a value that the run never met."""
    rows = ((log.rows["ending"] <= 0) & (log.rows["unit"] >= 0)).to_numpy()
    new = {}
    for header, (cells, codes) in log.deciding.items():
        if plain(header) in seen:
            known = seen[plain(header)]
            may_count = [known.get(code(cell), not _renews_nothing(cell)) for cell in cells]
            rows = rows & np.array(may_count, dtype=bool)[codes]
            new[header] = np.array([code(cell) not in known for cell in cells], dtype=bool)
    for header, is_new in new.items():
        cells, codes = log.deciding[header]
        counts = np.bincount(codes[rows], minlength=len(cells)) * is_new
        remedy = "add it to data.done_when, data.failure_words or data.renewal_words"
        if log.components and log.components.header == header:
            remedy = f"say which part it is, as in aliases: {{{cells[counts.argmax()]}: PART}}"
        if counts.any():
            yield _changed(
                f"{header!r} of {log.sheet.source} now holds {counted(cells, counts)}, which the "
                f"run never met, so those rows are left out. If they count, {remedy}. If they do "
                "not, training again ends this warning."
            )


def _renews_nothing(word: str) -> bool:
    return means_not_done(word) or of_order(word, typed=True) == EventKind.NOTHING

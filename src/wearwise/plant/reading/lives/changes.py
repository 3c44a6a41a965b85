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
from wearwise.plant.reading.endings import EventKind
from wearwise.plant.reading.lives.cutting import event_times
from wearwise.plant.reading.lives.log_values import deciding_values, new_values, uncounted_rows
from wearwise.plant.reading.lives.logs import Log
from wearwise.plant.reading.lives.running import allowed_lag
from wearwise.plant.reading.shapes.records import Records

# A log has stopped if this many events were to be expected since its last row, and that time is
# also this many times the longest gap between two events.
_MISSING_EVENTS, _LONG_GAP = 6, 1.5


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
        values = {key: deciding_values(log) for key, log in self.logs.items()}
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
        if seen is None or seen.dated != self.dated:
            yield from self._silences(None)
            return
        new = [
            t for key, log in self.logs.items() for t in new_values(log, seen.values.get(key, {}))
        ]
        # Rows that are left out for a new value would leave a silence too.
        yield from map(_changed, new) if new else self._silences(seen)
        if self._undated > seen.undated:
            yield _changed(
                f"{self.name} now has {self._undated:,} events whose time cannot be read, where "
                f"the run saw {seen.undated:,}. They are left out, so ages may be wrong."
            )
        yield from self._lost_events(seen)
        yield from self._new_names(seen)
        if self.records.columns:
            return
        # A log alone also says which machines there are, and which day it is.
        if absent := len(seen.last_events.keys() - set(self.digests)):
            text = f"{absent:,} machines that the run saw are missing from this export."
            yield Note.warning(text)
        if self.dated and self.times.max() + self._lag < seen.until:
            yield _changed(
                f"{self.name} ends on {self._day(self.times.max())}, before the end of what the "
                f"run saw, {self._day(seen.until)}. Export all of it, or set data.until."
            )

    def completed(
        self, seen: SeenLogs | None, installed: Floats, current_only: bool
    ) -> pd.DataFrame:
        """The events, with the run's last one for each machine if the logs start after it.

        Args:
            installed: (units) a later date of installation makes that event needless.
            current_only: only the life that each machine is in now matters.
        """
        if seen is None or not (seen.dated and self.dated):
            return self.events
        starts, events = self._starts, self.events
        first = events.groupby("unit")["at"].min().reindex(range(len(starts))).to_numpy()
        age_known = ~np.isnan(first) if current_only else first <= starts
        at, after = self._last_events(seen)
        needed = (at < self._log_start) & ~(self._has_event_near(at) | age_known | (installed > at))
        if not needed.any():
            return events
        machines = self._listed(needed)
        gap = self._log_start - seen.until
        text = (
            f"{self.name} starts on {self._day(self._log_start)}, and the run saw the plant until "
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
            self.records.notes.warn(f"{text} Any work in between is missed.", "data.events")
        else:
            uncut_lives = (at > starts)[needed].any()
            self.records.notes.say(text, "changed" if uncut_lives else "events")
        earlier = pd.DataFrame({"unit": np.arange(len(at)), "at": at, "after": after})[needed]
        earlier = earlier.assign(ending=int(EventKind.RENEWAL), done=True, row=-1)
        return pd.concat([earlier, events], ignore_index=True)

    def _silences(self, seen: SeenLogs | None) -> Iterator[Note]:
        """A time with no events though machines ran: at the logs' end, or since the run.

        Failures may really cease, so only planned replacements are also judged by themselves.
        """
        if not self.dated or self.records.roles.renewed is not None:
            return
        rows = pd.concat(log.rows for log in self.logs.values())
        kinds = {"event": rows["ending"] > 0}
        if seen:
            kinds["planned replacement"] = rows["ending"] == EventKind.RENEWAL
        for noun, chosen in kinds.items():
            silence = self._longest_silence(rows["at"][chosen], seen.until if seen else np.inf)
            if silence:
                start, end, expected = silence
                yield _changed(
                    f"{self.name} has no {noun} from {self._day(start)} to {self._day(end)}, "
                    f"where about {expected:,.0f} were to be expected. If they are missing, "
                    "machines are taken for older than they are. Export the whole log, with no "
                    "filter and no limit on its rows."
                )
                return

    def _longest_silence(self, at: pd.Series, since: float) -> tuple[float, float, float] | None:
        """The start, the end and the expected events of a gap that chance does not explain."""
        first, now = self._starts.min(), self.times.max()
        edges = np.append(np.sort(at[at.between(first, now)]), now)
        if len(edges) < 3:
            return None
        # Where there are readings, only the time that machines ran counts.
        clock = np.searchsorted(np.sort(self.times), edges) if self.records.columns else edges
        gaps, ran = np.diff(edges), np.diff(clock)
        longest = int(gaps.argmax())
        expected = len(gaps) * ran[longest] / max(ran.sum() - ran[longest], 1)
        is_last = longest == len(gaps) - 1
        # Of many gaps some is long by chance, so one within the log must be longer.
        least = _MISSING_EVENTS if is_last else _MISSING_EVENTS + 1 + np.log(len(gaps))
        usual = max(np.delete(gaps, longest).max(), edges[0] - first)
        unusual = expected >= least and gaps[longest] > max(self._lag, _LONG_GAP * usual)
        if unusual and (is_last or edges[longest + 1] > since):
            return edges[longest], edges[longest + 1], expected
        return None

    def _lost_events(self, seen: SeenLogs) -> Iterator[Note]:
        at = self._last_events(seen)[0]
        ends = self.times[self.records.timeline.bounds[1:] - 1]
        lost = (at <= ends) & ~self._has_event_near(at)
        if self.dated:
            lost &= at >= self._log_start
        if lost.any():
            left_out = " ".join(filter(None, map(uncounted_rows, self.logs.values())))
            yield _changed(
                f"{self.name} lacks the last event that the run saw of {self._listed(lost)}, so "
                f"ages may be wrong. Export it as for training, or train again. {left_out}".strip()
            )

    def _new_names(self, seen: SeenLogs) -> Iterator[Note]:
        """A machine that the run never saw, whose readings start just as another's stop."""
        bounds, ids = self.records.timeline.bounds, self.records.ids
        starts, ends = self._starts, self.times[bounds[1:] - 1]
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
    def _starts(self) -> Floats:
        """(units) when each machine's readings start."""
        timeline = self.records.timeline
        starts = timeline.start_times if self.times is timeline.times else self.times
        return starts[timeline.bounds[:-1]]

    @cached_property
    def _log_start(self) -> float:
        """The time of the logs' first row. Logs without a row start now."""
        return float(min([self.times.max(), *(log.rows["at"].min() for log in self.logs.values())]))

    @property
    def _undated(self) -> int:
        return sum(int(log.rows["undated"].sum()) for log in self.logs.values())

    @property
    def _lag(self) -> float:
        return allowed_lag(self.records, self.dated)

    def _day(self, time: float) -> str:
        return (self.records.calendar or self.records.clock).day(time)

    def _listed(self, units: Bools) -> str:
        return self.records.listed(np.flatnonzero(units), most=3)


def _changed(text: str) -> Note:
    return Note.warning(text, "data.events", "changed")

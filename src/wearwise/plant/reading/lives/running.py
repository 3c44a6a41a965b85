"""Keeps, for a plan, only the life that each machine is in now."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.errors import WearwiseError
from wearwise.fleet import Bools
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.lives.cutting import Cuts, LifeSpans, event_times
from wearwise.plant.reading.shapes.records import Records

# A log may have been exported this many readings, or days, later than the readings were.
_LAG = 7


def until_now(records: Records, events: pd.DataFrame, dated: bool) -> tuple[pd.DataFrame, Bools]:
    """The events that have taken place, and (units) whether each machine has later ones.

    A log that runs on well past the newest reading holds work still to come, or the readings are
    old. Either way a plan from those readings cannot start from its later rows.
    """
    ahead = events["at"] - event_times(records, dated).max()
    if not (ahead > allowed_lag(records, dated)).any():
        return events, np.zeros(len(records.ids), dtype=bool)
    later = ahead > 0
    count = later.sum()
    records.notes.warn(f"{count:,} events are later than the newest reading, and are left out.")
    return events[~later], np.isin(np.arange(len(records.ids)), events["unit"][later])


def running_lives(records: Records, lives: LifeSpans, cuts: Cuts | None, dated: bool) -> LifeSpans:
    """Each machine's last life, or the one that an event has begun since its last reading."""
    timeline = records.timeline
    keep = np.diff(lives.unit, append=-1) != 0
    numbered = (i.startswith(f"{o}#") for i, o in zip(records.ids, records.owners, strict=True))
    if records.owners and all(numbered):
        keep &= ~pd.Series(np.array(records.owners)[lives.unit]).duplicated(keep="last").to_numpy()
    lives = replace(lives, replaced=np.zeros_like(keep)).select(keep)
    if cuts is None:
        return lives
    since = cuts[cuts["row"] == timeline.bounds[cuts["unit"] + 1]]
    since = since.sort_values("after", kind="stable").drop_duplicates("unit", keep="last")
    # A failure that only a row marks, or after which no reading ever came, was not repaired.
    down = since["failed"] & ~since["logged"]
    if since["logged"].any():
        old = event_times(records, dated).max() - since["dated_at"] > allowed_lag(records, dated)
        down |= since["logged"] & since["reported"].eq(True) & old & dated
    life = np.searchsorted(lives.unit, since["unit"])
    failed, unread, born = lives.failed.copy(), lives.unread.copy(), lives.born.copy()
    failed[life], unread[life] = down, ~down
    born[life[~down]] = since[["at", "after"]].to_numpy()[~down]
    return replace(lives, failed=failed, unread=unread, born=born)


def in_service(records: Records, lives: LifeSpans, retired: Bools) -> LifeSpans:
    """The lives without those of the `retired` (units), for which no work is planned."""
    gone = retired[lives.unit]
    if not gone.any():
        return lives
    if gone.all():
        raise WearwiseError("data.assets: every machine is retired, so there is nothing to plan.")
    text = f"Retired, so not planned: {records.listed(lives.unit[gone], most=30)}."
    times = records.timeline.times
    if records.dated and (times[lives.last[gone]] > times.max() - records.timeline.gap).any():
        problem = "a machine that still gives readings is listed as retired."
        records.notes.warn(f"{problem} {text}", "data.assets")
    else:
        records.notes.say(text)
    return lives.select(~gone)


def allowed_lag(records: Records, dated: bool) -> float:
    on_clock = dated == records.dated and bool(records.columns)
    return _LAG * max(records.timeline.gap if on_clock else 0.0, DAY if dated else 0.0)

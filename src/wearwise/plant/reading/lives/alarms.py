"""Turns a log of alarms into inputs: how often each code came lately."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearwise.fleet import Floats, Ints
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY, holds_dates
from wearwise.plant.reading.files.sheet import Sheet
from wearwise.plant.reading.lives.cutting import event_times, rows_after
from wearwise.plant.reading.lives.dating import date_events
from wearwise.plant.reading.lives.grid import Grid
from wearwise.plant.reading.lives.machines import match_machines
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.records import Records

_CODE = re.compile(
    r"(alarm|error|fault|event|alert|trip)?(code|type|name)|(alarm|error|fault|alert)(id|no|number)?"
)
_MOST_CODES = 50
# "Lately" is this share of a usual life, and at least so many steps.
_SHARE_OF_A_LIFE, _FEWEST_STEPS = 1 / 20, 3


@dataclass(frozen=True)
class Alarms:
    """A log's alarms, placed among the readings. Arrays are (alarms).

    Attributes:
        row: the timeline's first row at which each was known.
        wait: how long before that row it came, in the timeline's unit.
    """

    row: Ints
    wait: Floats
    code: pd.Series


def read_alarms(log: Sheet, records: Records, options: TableOptions, strict: bool) -> Alarms:
    log.ignore(options.ignore)
    unit, unmatched = match_machines(log, records, options.unit, "alarms", strict)
    (at, after), _, dated = date_events(log, records)
    others = [i for i, h in log.free.items() if not (holds_dates(log, i) or names.is_index(h))]
    # A column that numbers the alarms has no value twice.
    repeating = [i for i in others if 2 * len(log.words(i).cells) <= len(log.rows)]
    named = [i for i in others if _CODE.fullmatch(log.stem(i))]
    column = next(iter(named or repeating), None)
    codes = np.full(len(unit), "", dtype=object) if column is None else log.words(column).text()
    timeline = records.timeline
    keep = (unit >= 0) & ~np.isnan(at)
    times = event_times(records, dated) if keep.any() else timeline.times
    # A row that has only a date stands for its whole day.
    known = times + DAY if dated and not (times % DAY).any() else times
    row = rows_after(timeline, known, unit[keep], after[keep] - 2e-3 if dated else at[keep])
    read = row < timeline.bounds[unit[keep] + 1]
    by = "" if column is None else f", by their {log.header(column)!r}"
    records.notes.say(f"Read {log.source}: {keep.sum():,} alarms{by}.")
    if not keep.all():
        shown = f": {names.listing(unmatched, most=5)}. {names.OFFER_ALIASES}" if unmatched else "."
        records.notes.warn(
            f"{(~keep).sum():,} alarms of {log.source} have no time, or match no machine that has "
            f"readings, and are left out{shown}"
        )
    wait = times[row[read]] - at[keep][read]
    if times is not timeline.times:
        wait *= timeline.gap / DAY
    return Alarms(row[read], wait, pd.Series(codes[keep][read]))


def count_alarms(
    alarms: Alarms | None, records: Records, grid: Grid, step: float, saved: Layout | None
) -> tuple[dict[str, Floats], int | None]:
    """(places) how often each code came in its life's last few steps, and how many steps."""
    if alarms is None:
        expected = saved.alarms if saved else ()
        if expected:
            text = "the model counts alarms, and these readings come without them."
            records.notes.warn(f"{text} Give --data alarms=FILE.", "data.alarms")
        return {name: np.full(len(grid.source), np.nan, np.float32) for name in expected}, None
    inputs = ("alarm " + alarms.code).str.strip()
    keys = inputs.map(names.plain)
    steps = max(_FEWEST_STEPS, round(float(np.median(grid.lengths)) * _SHARE_OF_A_LIFE))
    if saved:
        wanted, steps = list(saved.alarms), saved.alarm_steps or steps
    else:
        found = inputs.groupby(keys).agg(["min", "size"])
        found = found.sort_values("size", ascending=False, kind="stable")
        wanted = sorted(found["min"][:_MOST_CODES])
        text = f"Each alarm code is an input: how often it came in the last {steps} steps."
        if len(found) > _MOST_CODES:
            text += f" The {len(found) - _MOST_CODES} rarest codes are left out."
        records.notes.say(text)
    place = np.where(alarms.wait <= steps * step, grid.place_of(alarms.row), -1)
    ends = np.arange(len(grid.source)) + 1
    starts = np.maximum(ends - steps, np.repeat(grid.lengths.cumsum() - grid.lengths, grid.lengths))
    counts = {}
    for name in wanted:
        own = place[(place >= 0) & (keys == names.plain(name)).to_numpy()]
        total = np.bincount(own + 1, minlength=len(ends) + 1).cumsum()
        recent = total[ends] - total[starts]
        counts[name] = np.where(grid.source < 0, np.nan, recent).astype(np.float32)
    return counts, steps

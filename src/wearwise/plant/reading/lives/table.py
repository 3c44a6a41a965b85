"""A table's lives as a Fleet, with an account of what was read."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats, Ints, natural_key
from wearwise.layout import Layout
from wearwise.plant.reading import names
from wearwise.plant.reading.files.dates import DAY
from wearwise.plant.reading.lives.ages import Ages, find_ages
from wearwise.plant.reading.lives.alarms import Alarms, count_alarms
from wearwise.plant.reading.lives.contradictions import contradictions
from wearwise.plant.reading.lives.cutting import LifeSpans
from wearwise.plant.reading.lives.description import (
    choices,
    describe,
    describe_without_readings,
    layout_of,
)
from wearwise.plant.reading.lives.grid import Grid
from wearwise.plant.reading.lives.inputs import gather_inputs
from wearwise.plant.reading.lives.life_history import LifeHistory
from wearwise.plant.reading.lives.step import Step
from wearwise.plant.reading.lives.traits import Assets
from wearwise.plant.reading.shapes.opening import Tables
from wearwise.plant.reading.shapes.records import Records


@dataclass(frozen=True)
class FleetTable:
    """A fleet as its table gave it.

    Attributes:
        has_outcomes: whether a column or a log said which units failed; if not, all are taken to.
        last_cycle: (units) the age at each unit's last row, before it was moved to the grid.
        last_stamp: (units) its timestamp, where the table has them.
        worked: (rows) those that follow work on some component, which may make readings jump.
        choices: the keys of `data=table` that were worked out, for a plant file.
        machines: (units) the machine whose life each unit is.
        doubts: for a plan, each note with the (units) that it applies to.
        warnings: for a plan, the doubts about the whole table.
        cite: the file and row that a row of the fleet came from, or None if it had none.
        components: all those that the logs name.
        past: for a plan, the table with the machines' earlier lives in it too.
        changes: for a plan, the warnings that a log is not whole. They come before all others.
        left_out: for each log, a sentence on the rows that end no life.
    """

    source: str
    fleet: Fleet
    has_outcomes: bool
    last_cycle: Floats
    last_stamp: pd.Series | None
    worked: Bools
    choices: dict[str, Any]
    machines: tuple[str, ...]
    doubts: dict[str, Bools] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    cite: Callable[[int], str | None] = lambda row: None
    components: tuple[str, ...] = ()
    past: "FleetTable | None" = None
    changes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()

    @property
    def unread(self) -> Bools:
        """(units) those renewed since their last reading, which have one empty row."""
        blank = np.isnan(self.fleet.readings[self.fleet.last_rows]).all(axis=1)
        return (self.fleet.lengths == 1) & (self.last_cycle == 0) & blank

    @property
    def newest(self) -> pd.Timestamp | None:
        """The time of the newest reading. An event in the log may be later."""
        if self.last_stamp is None:
            return None
        return self.last_stamp[~self.unread | self.unread.all()].max()


def tabulate(
    records: Records,
    tables: Tables,
    history: LifeHistory,
    step: Step,
    assets: Assets,
    alarms: Alarms | None,
    saved: Layout | None,
) -> FleetTable:
    """The history's lives on an even grid. `saved` is how a model's training table was read."""
    if saved is None:
        records.notes.extend(contradictions(records, history.lives))
    installed = assets.installed
    if records.clock.zone and step.size % DAY == 0:
        installed = records.clock.local_time(installed)
        records, history = _in_local_time(records, history)
    lives = history.lives
    ages = find_ages(records, history, step.size, installed, saved)
    # A model from before readings were averaged learned from the last one in each step.
    average = saved is None or bool(saved.shape)
    grid = Grid(records, lives, step.size, ages.origin, average)
    inputs = gather_inputs(records, history, grid, assets, saved, bool(tables.shape.rows))
    counts, alarm_steps = count_alarms(alarms, records, grid, step.size, saved)
    if counts:
        sensors = inputs.sensors | counts
        in_order = sorted(sensors, key=lambda name: natural_key(names.plain(name)))
        inputs.sensors = {name: sensors.pop(name) for name in in_order}
    settings = _stacked(inputs.settings, len(grid.source))
    readings = _stacked(inputs.sensors, len(grid.source))
    # Without its settings, a row's regime is unknown, and so is the meaning of its readings.
    readings[np.isnan(settings).any(axis=1)] = np.nan

    units, machines = _name_lives(records, lives, planning=history.current_only)
    first_cycle, last_cycle = _cycles(records, lives, ages, grid, step)
    notes = describe(records, history, grid, readings, step, ages)
    if tables.shape.rows:
        notes = describe_without_readings(records, step, ages, tables.shape.rows)
    timeline = records.timeline
    # A spell's first row in the fleet is at the end of its first step.
    first_steps = timeline.times if timeline.begins is None else timeline.begins + step.size
    fleet = Fleet(
        units=units,
        lengths=grid.lengths,
        first_cycle=first_cycle,
        failed=lives.failed,
        life_left=np.zeros(len(units)),
        sensor_names=tuple(inputs.sensors),
        readings=readings,
        setting_names=tuple(inputs.settings),
        settings=settings,
        step=step.size / step.unit,
        notes=tuple(notes),
        machines=machines,
        ageless=frozenset(compress(units, ~ages.known)),
        replaced=frozenset(compress(units, lives.replaced)),
        traits=inputs.traits,
        layout=layout_of(records, tables, history, inputs, step, ages).model_copy(
            update={"alarms": tuple(counts), "alarm_steps": alarm_steps}
        ),
        first_time=_calendar_times(records, first_steps, lives.first, ages),
        last_time=_calendar_times(records, timeline.times, lives.last, ages),
    )
    sheet = records.sheet
    rows = grid.source
    worked = np.isin(np.arange(len(rows)), grid.place_of(history.other_work))
    return FleetTable(
        source=sheet.source,
        fleet=fleet,
        has_outcomes=history.has_outcomes,
        last_cycle=last_cycle,
        last_stamp=_last_stamps(records, lives),
        worked=worked,
        choices=choices(records, tables, fleet.layout),
        machines=tuple((records.owners or records.ids)[n] for n in lives.unit),
        doubts=history.doubts | inputs.doubts,
        cite=lambda row: sheet.where(rows[row]) if rows[row] >= 0 else None,
    )


def _in_local_time(records: Records, history: LifeHistory) -> tuple[Records, LifeHistory]:
    """The records and history in the plant's local time, in which all days are equally long."""
    timeline, lives = records.timeline, history.lives
    local = records.clock.local_time
    times = local(timeline.times)
    begins = None if timeline.begins is None else local(timeline.begins)
    doubled = ((np.diff(times) <= 0) & (np.diff(timeline.times) > 0)).any()
    allows_ties = timeline.allows_ties or bool(doubled)
    timeline = replace(timeline, times=times, begins=begins, allows_ties=allows_ties)
    born, ended = (local(each.ravel()).reshape(each.shape) for each in (lives.born, lives.ended))
    clock = replace(records.clock, in_local_time=True)
    records = replace(records, clock=clock, calendar=clock, timeline=timeline)
    return records, replace(history, lives=replace(lives, born=born, ended=ended))


def _calendar_times(records: Records, times: Floats, rows: Ints, ages: Ages) -> np.ndarray | None:
    """The dates of these rows of the timeline, or else their `times` by the plant's own count."""
    calendar = records.calendar
    if calendar is None:
        return times[rows] if ages.count_from == "first_row" else None
    times = times[rows] if records.dated else calendar.times[records.timeline.order[rows]]
    if not calendar.dates:
        return times
    return (calendar.local_time(times) * 1e3).round().astype("datetime64[ms]")


def _stacked(columns: dict[str, Floats], rows: int) -> Floats:
    """(rows, columns), freeing each column as it is copied."""
    table = np.empty((len(columns), rows), dtype=np.float32)
    for target, name in zip(table, columns, strict=True):
        target[:], columns[name] = columns[name], target
    return table.T


def _name_lives(
    records: Records, lives: LifeSpans, planning: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Each life's id and machine. A machine's lives are numbered, as in `P1#2`."""
    unit = lives.unit
    ids = tuple(records.ids[n] for n in unit)
    machines = tuple(records.owners[n] for n in unit) if records.owners else ids
    if planning:
        return machines if len(set(machines)) == len(machines) else ids, ()
    if len(unit) == len(records.ids):
        return ids, machines if records.owners else ()
    number = np.arange(len(unit)) - np.searchsorted(unit, unit) + 1
    return tuple(f"{name}#{n}" for name, n in zip(ids, number, strict=True)), machines


def _cycles(
    records: Records, lives: LifeSpans, ages: Ages, grid: Grid, step: Step
) -> tuple[Floats, Floats]:
    """(lives) the age at the first row, and at the last as the table has it."""
    times = records.timeline.times
    apart = step.size / step.unit
    first = ages.first
    last = first + (times[lives.last] - times[lives.first]) / step.unit
    if records.timeline.begins is not None:
        first = ((grid.offset + 1) * apart).round(9)
        last = (times[lives.last] - ages.origin) / step.unit
    return np.where(lives.unread, apart, first), np.where(lives.unread, 0, last).round(6)


def _last_stamps(records: Records, lives: LifeSpans) -> pd.Series | None:
    """(lives) the time of each life's last reading, or of its start if it has none yet."""
    if not records.dated:
        return None
    ends = records.timeline.times[lives.last]
    return records.clock.stamps(np.where(lives.unread, np.fmax(ends, lives.born[:, 0]), ends))

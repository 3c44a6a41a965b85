"""A table's cells as a Fleet, with an account of what was read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats
from wearwise.layout import Layout
from wearwise.reading.files.folder import Source
from wearwise.reading.lives.ages import Ages, find_ages
from wearwise.reading.lives.contradictions import contradictions
from wearwise.reading.lives.cutting import LifeSpans
from wearwise.reading.lives.description import describe, layout_of
from wearwise.reading.lives.grid import Grid
from wearwise.reading.lives.history import read_history
from wearwise.reading.lives.inputs import gather_inputs
from wearwise.reading.lives.step import Step, choose_step
from wearwise.reading.lives.traits import read_assets
from wearwise.reading.options import TableOptions
from wearwise.reading.shapes.opening import open_tables
from wearwise.reading.shapes.records import Records, read_records


@dataclass(frozen=True)
class FleetTable:
    """A fleet as its table gave it.

    Attributes:
        has_outcomes: whether a column or a log said which units failed; if not, all are taken to.
        last_cycle: (units) the age at each unit's last row, before it was moved to the grid.
        last_stamp: (units) its timestamp, where the table has them.
        doubts: for a plan, each note with the (units) that it applies to.
        warnings: for a plan, the doubts about the whole table.
        cite: the file and row that a row of the fleet came from, or None if it had none.
    """

    source: str
    fleet: Fleet
    has_outcomes: bool
    last_cycle: Floats
    last_stamp: pd.Series | None
    doubts: dict[str, Bools] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    cite: Callable[[int], str | None] = lambda row: None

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


def read_table(
    source: Source,
    options: TableOptions,
    saved: Layout | None = None,
    frames: Mapping[str, pd.DataFrame] | None = None,
) -> FleetTable:
    """Read a table with every life in it, or for a plan each machine's running life.

    Args:
        saved: for a plan, the layout of the model's training table.
        frames: DataFrames for `events`, `renewals` or `assets`, in place of files.
    """
    tables = open_tables(source, options, saved or Layout(), frames or {})
    records = read_records(tables.readings, tables.options, saved, list(tables.logs.values()))
    history = read_history(records, tables.logs, tables.stated, saved)
    lives = history.lives
    assets = read_assets(tables.assets, records, tables.stated, saved)
    if saved is None:
        records.sheet.notes.extend(contradictions(records, lives))

    step = choose_step(records, lives)
    ages = find_ages(records, history, step.size, assets.installed, saved)
    # A model from before readings were averaged learned from the last one in each step.
    grid = Grid(
        records, lives, step.size, ages.origin, summarise=saved is None or bool(saved.shape)
    )
    inputs = gather_inputs(records, history, grid, assets, saved)
    settings = _stacked(inputs.settings, len(grid.source))
    readings = _stacked(inputs.sensors, len(grid.source))
    # Without its settings, a row's regime is unknown, and so is the meaning of its readings.
    readings[np.isnan(settings).any(axis=1)] = np.nan

    units, machines = _name_lives(records, lives, planning=saved is not None)
    first_cycle, last_cycle = _cycles(records, lives, ages, grid, step)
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
        notes=tuple(describe(records, history, grid, readings, step, ages)),
        machines=machines,
        ageless=frozenset(compress(units, ~ages.known)),
        replaced=frozenset(compress(units, lives.replaced)),
        traits=inputs.traits,
        layout=layout_of(records, tables, history, inputs, step, ages),
    )
    sheet, rows = records.sheet, grid.source
    sheet.columns.clear()  # `cite` keeps the sheet, and needs only its row numbers.
    return FleetTable(
        source=sheet.source,
        fleet=fleet,
        has_outcomes=history.has_outcomes,
        last_cycle=last_cycle,
        last_stamp=_last_stamps(records, lives),
        doubts=history.doubts | inputs.doubts,
        cite=lambda row: sheet.where(rows[row]) if rows[row] >= 0 else None,
    )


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
    times, apart = records.timeline.times, step.size / step.unit
    first = ages.first
    last = first + (times[lives.last] - times[lives.first]) / step.unit
    if records.timeline.begins is not None:
        first = ((grid.offset + 1) * apart).round(9)
        last = (times[lives.last] - ages.origin) / step.unit
    return np.where(lives.unread, apart, first), np.where(lives.unread, 0, last).round(6)


def _last_stamps(records: Records, lives: LifeSpans) -> pd.Series | None:
    """A life that has no readings yet is as of the event that began it."""
    if not records.clock.dates:
        return None
    ends = records.timeline.times[lives.last]
    return records.clock.stamps(np.where(lives.unread, np.fmax(ends, lives.born[:, 0]), ends))

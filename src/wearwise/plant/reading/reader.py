"""Reads a table and its logs once, and gives the fleet of the machine or of each component."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wearwise.components import WHOLE_MACHINE, Components
from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.notes import Notes
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.files.sheet import fits
from wearwise.plant.reading.lives.alarms import read_alarms
from wearwise.plant.reading.lives.life_history import read_history
from wearwise.plant.reading.lives.log_values import uncounted_rows
from wearwise.plant.reading.lives.logs import choose_components, components_in, read_logs
from wearwise.plant.reading.lives.step import choose_step
from wearwise.plant.reading.lives.table import FleetTable, tabulate
from wearwise.plant.reading.lives.traits import read_assets
from wearwise.plant.reading.log_alone import open_log_alone
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.shapes.opening import open_tables
from wearwise.plant.reading.shapes.records import Records, read_records

__all__ = ["FleetTable", "Frames", "read_table", "read_tables"]

# DataFrames that stand in for the files of `events`, `renewals`, `assets` or `alarms`.
Frames: TypeAlias = Mapping[str, pd.DataFrame]


def read_table(
    source: Source | None, options: TableOptions, frames: Frames | None = None
) -> FleetTable:
    """Every life of the machines, or of the one component in `options`."""
    if options.several_components:
        problem = "data.component: name one component here, and make a run for each."
        raise WearwiseError(problem, key="data.component")
    return read_tables(source, options, frames).only


def read_tables(
    source: Source | None,
    options: TableOptions,
    frames: Frames | None = None,
    saved: Mapping[str, Layout] | None = None,
    current_only: bool = False,
    average: bool = True,
) -> Components[FleetTable]:
    """A table for each component, all with one step.

    Args:
        source: the readings; None for a log alone.
        saved: for each component, how a model's training table was read, to read this one alike.
        current_only: whether to keep only the life that each machine is in now, as a plan does.
        average: whether a large table may be averaged as it streams in.
    """
    common = _in_common(saved) if saved else None
    # A model from before readings were averaged learned from the last one in each step.
    average &= common is None or bool(common.shape)
    if source is None or (isinstance(source, Path) and str(source) == options.events):
        tables = open_log_alone(options, common, frames or {})
    else:
        tables = open_tables(source, options, common or Layout(), frames or {}, average)
    width = len(tables.readings.headers) - len(tables.readings.subsets)
    records = read_records(tables.readings, tables.options, common, list(tables.logs.values()))
    sheet, stated = records.sheet, tables.stated
    with sheet.notes.about("events"):
        logs = read_logs(tables.logs, records, stated, strict=not saved)
    assets = read_assets(tables.assets, records, stated, common)
    alarms = read_alarms(tables.alarms, records, stated, not saved) if tables.alarms else None
    layouts = saved or dict.fromkeys(choose_components(logs, stated) or [WHOLE_MACHINE])
    own = {component: _for_component(records, component) for component in layouts}
    histories = {p: read_history(own[p], logs, layouts[p], current_only, assets) for p in layouts}
    step = min((choose_step(own[p], histories[p].lives) for p in own), key=lambda each: each.size)
    if sheet.averaged_over >= step.size and fits(rows=sheet.rows_read, columns=width):
        # The averaging itself may have set the step, so a table that fits is read again whole.
        return read_tables(source, options, frames, saved, current_only, average=False)
    found = {
        p: tabulate(own[p], tables, histories[p], step, assets, alarms, layouts[p]) for p in own
    }
    first = next(iter(found))
    past = found[first]
    if earlier := histories[first].earlier:
        with suppress(WearwiseError):  # A fault in a life that is over does not stop a plan.
            fresh = _for_component(records, first)
            past = tabulate(fresh, tables, earlier, step, assets, None, layouts[first])
    sheet.columns.clear()  # `cite` keeps the sheet, and needs only its row numbers.
    named = tuple(components_in(logs))
    left_out = tuple(filter(None, map(uncounted_rows, logs.values())))
    return Components(found).map(
        lambda t: replace(
            t, components=named, past=past if current_only else None, left_out=left_out
        )
    )


def _for_component(records: Records, component: str) -> Records:
    """A copy of the records for one component, so that it gathers notes of its own."""
    return replace(
        records,
        sheet=replace(records.sheet, notes=Notes(records.sheet.notes)),
        options=records.options.model_copy(update={"component": component or None}),
    )


def _in_common(layouts: Mapping[str, Layout]) -> Layout:
    """One layout that reads every column that any of the components' layouts needs."""
    traits = {name: kind for each in layouts.values() for name, kind in each.traits.items()}
    words = {name: kind for each in layouts.values() for name, kind in each.words.items()}
    return next(iter(layouts.values())).model_copy(update={"traits": traits, "words": words})

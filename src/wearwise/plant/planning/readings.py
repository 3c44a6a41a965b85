"""Reads newer readings as a model's training table was read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from wearwise.components import WHOLE_MACHINE, Components
from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.notes import Note, warnings_in
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel
from wearwise.plant.reading.checks.dead_rows import (
    dead_heads,
    dead_tails,
    follows_a_failure,
    trimmed,
)
from wearwise.plant.reading.checks.frozen import frozen_now, repeat_limits
from wearwise.plant.reading.checks.shifts import (
    Shift,
    describe_shifts,
    find_shifts,
    of_sensors_alone,
)
from wearwise.plant.reading.options import CONDITIONS, SIDE_TABLES, TableOptions, typed
from wearwise.plant.reading.plant_file import is_plant_file, load_plant_file
from wearwise.plant.reading.reader import FleetTable, read_tables
from wearwise.registry import explain

# The model fixes these keys of `data=table`. The user of `plan` may give any other.
_FIXED = ("sensors", "settings", "step")
_READING_KEYS = tuple(key for key in TableOptions.model_fields if key not in _FIXED)
# These default to what they were in training.
_REMEMBERED = {"step", "date_format", "missing", "timezone", "age_from", "failure_at"}
_REMEMBERED |= {"failure_words", "renewal_words", "event_time", "same_event", *CONDITIONS}


def read_for(
    models: Mapping[str, SavedModel],
    readings: pd.DataFrame | Path,
    data: Mapping[str, Any],
    running: bool = True,
) -> Components[FleetTable]:
    """A table for each of a run's models, with one unit for each machine: the life it is in now.

    Args:
        readings: a table, or a plant file.
        data: keys of `data=table`. A log or a list of machines may be a DataFrame.
        running: if false, the tables have every life, as in training.
    """
    specs = Components(models).map(lambda model: model.spec)
    if specs.named:
        return _read(readings, specs, data, running)
    return Components.whole_machine(read_readings(readings, specs.only, data, running))


def read_readings(
    readings: pd.DataFrame | Path, spec: ModelSpec, data: Mapping[str, Any], running: bool = True
) -> FleetTable:
    """As `read_for`, for a run that has one model: its table."""
    stated = data.get("component", data.get("data.component"))
    one = isinstance(stated, str) and not stated.startswith("[") and stated.casefold() != "all"
    part = str(stated) if one else spec.table.component or WHOLE_MACHINE
    return _read(readings, Components({part: spec}), data, running).only


def _read(
    readings: pd.DataFrame | Path,
    specs: Components[ModelSpec],
    data: Mapping[str, Any],
    running: bool,
) -> Components[FleetTable]:
    given = typed({k: fspath(v) if isinstance(v, PathLike) else v for k, v in data.items()})
    if unknown := [key for key in given if key not in _READING_KEYS]:
        raise WearwiseError(f"data: {unknown[0]!r} is not one of {', '.join(_READING_KEYS)}.")
    if isinstance(readings, Path) and is_plant_file(readings):
        plant = load_plant_file(readings)
        readings, given = (
            plant.path,
            {k: v for k, v in plant.data.items() if k in _READING_KEYS} | given,
        )
    frames = {
        key: given.pop(key) for key in SIDE_TABLES if isinstance(given.get(key), pd.DataFrame)
    }
    first = specs.first
    layouts = specs.map(lambda spec: spec.table)
    fixed = {
        "step": first.timescale.step,
        "sensors": _columns((s.sensors, s.table) for s in specs.values()),
        "settings": _columns((s.settings, s.table) for s in specs.values()),
    }
    remembered = first.table.model_dump(include=_REMEMBERED, exclude_defaults=True)
    parts = {"component": tuple(specs) if specs.named else None}
    try:
        options = TableOptions.model_validate(fixed | remembered | given | parts)
    except ValidationError as error:
        raise explain(error, "data") from error
    try:
        tables = read_tables(readings, options, frames, layouts, running)
    except WearwiseError as error:
        raise _for_plan(error, options) from error

    whole = next(iter(tables.values()))
    whole = _as_trained(whole.past or whole, first.table)
    shifts = find_shifts(whole.fleet, whole.worked)[0]
    said = describe_shifts(whole.fleet, of_sensors_alone(shifts), whole.machines)
    notes, stepped = (
        [Note.warning(text, "data.ignore") for text in said],
        _sensor_step_notes(whole, shifts),
    )
    found = {}
    for part, table in tables.items():
        table = _as_trained(table, layouts[part])
        limits = table.fleet.layout.repeats or {}
        if options.failure_at == "stop":
            table = _without_standstills(table, limits, running)
        fleet = table.fleet
        doubts = table.doubts | dict(frozen_now(fleet, limits))
        doubts |= {note: np.isin(table.machines, list(ids)) for note, ids in stepped.items()}
        found[part] = replace(
            table,
            fleet=replace(fleet, notes=tuple(note for note in fleet.notes if not note.warns)),
            doubts={note: units for note, units in doubts.items() if units.any()},
            warnings=tuple(warnings_in([*fleet.notes, *notes])),
            past=None,
        )
    return Components(found)


def _as_trained(table: FleetTable, saved: Layout) -> FleetTable:
    """The table, with what training learned of its sensors put in its layout.

    If the model lacks the limits on repeated readings, they are worked out from this table.
    """
    habits = {"repeats": repeat_limits(table.fleet) if saved.repeats is None else saved.repeats}
    habits |= saved.model_dump(include={"levels", "stepping", "cut_by"})
    return replace(
        table, fleet=replace(table.fleet, layout=table.fleet.layout.model_copy(update=habits))
    )


def _sensor_step_notes(whole: FleetTable, shifts: list[Shift]) -> dict[str, set[str]]:
    """A note for each step in a sensor, with the machines whose running lives it affects."""
    fleet, alone = whole.fleet, of_sensors_alone(shifts)
    owner = {shift: whole.machines[fleet.unit_of_row[shift.rows[0]]] for shift in shifts}
    running_since = dict(zip(whole.machines, fleet.starts, strict=True))
    notes: dict[str, set[str]] = {}
    for shift, machine in owner.items():
        own = [s for s in alone if (s.sensor, owner[s], s.common) == (shift.sensor, machine, False)]
        # A step before the running life matters if it is a sensor's own, and was never undone.
        lasts = shift in own and 2 * abs(sum(each.size for each in own)) > abs(shift.size)
        if shift.common or lasts or shift.rows[0] > running_since[machine]:
            note = f"{shift.sensor} steps {shift.when}, which can hide wear"
            notes.setdefault(note, set()).update(whole.machines if shift.common else [machine])
    return notes


def _without_standstills(table: FleetTable, limits: Mapping[str, int], running: bool) -> FleetTable:
    """The table without the rows in which a machine stood for repair, as in training.

    A machine that is still standing keeps those rows.
    """
    fleet = table.fleet
    tails = np.zeros_like(fleet.lengths)
    if running:
        repaired = fleet.age_known & (fleet.first_cycle <= fleet.step) & bool(fleet.layout.cut_by)
    else:
        recorded = np.array([table.cite(row) is not None for row in fleet.last_rows])
        repaired, tails = follows_a_failure(fleet), dead_tails(fleet, limits, recorded)
    heads = dead_heads(fleet, limits, repaired)
    heads[heads + tails >= fleet.lengths] = 0
    last_cycle = table.last_cycle - (heads + tails) * fleet.step
    return replace(table, fleet=trimmed(fleet, heads, tails)[0], last_cycle=last_cycle)


def _columns(models: Iterable[tuple[list[str], Layout]]) -> list[str]:
    """The columns that the models' inputs come from: `mode` for `mode=idle` and `mode=full`."""
    columns = []
    for inputs, saved in models:
        text = {f"{name}={word}": name for name, words in saved.words.items() for word in words}
        columns += [text.get(name, name) for name in inputs if name not in saved.alarms]
    return list(dict.fromkeys(columns))


def _for_plan(error: WearwiseError, options: TableOptions) -> WearwiseError:
    """The reader's error, reworded for a user of `plan`.

    The reader's advice names config keys. In a plan, the model fixes some of those, and the others
    are given with `--data`.
    """
    key = (error.key or "").removeprefix("data.")
    message = str(error)
    if key == "step":
        kind = "timestamps" if isinstance(options.step, str) else "numbers"
        message = f"The model was trained with {kind} as cycles. Give the readings those too."
    elif key in _FIXED:
        message = (
            f"A column that the model needs is missing:{message.removeprefix(f'{error.key}:')}"
        )
    elif key in _READING_KEYS:
        message += f" For a plan, such a key is given as --data {key}=VALUE."
    return WearwiseError(message, key=error.key)

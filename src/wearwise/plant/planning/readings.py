"""Reads newer readings as a model's training table was read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wearwise.components import WHOLE_MACHINE, Components
from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.plant.planning.membership import in_groups
from wearwise.plant.planning.saved_model import ModelSpec, SavedModel
from wearwise.plant.reading.cleaning import clean_for_planning
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.options import CONDITIONS, TableOptions, typed
from wearwise.plant.reading.plant_file import merge_plant_file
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
    readings: Source | None,
    data: Mapping[str, Any],
    current_only: bool = True,
) -> Components[FleetTable]:
    """A table for each of a run's models, with one unit for each machine: the life it is in now.

    Args:
        readings: a table, or a plant file.
        data: keys of `data=table`. A log or a list of machines may be a DataFrame.
        current_only: if false, the tables have every life, as in training.
    """
    specs = Components(models).map(lambda model: model.spec)
    if specs.named:
        return _read(readings, specs, data, current_only)
    return Components.whole_machine(read_readings(readings, specs.only, data, current_only))


def read_readings(
    readings: Source | None, spec: ModelSpec, data: Mapping[str, Any], current_only: bool = True
) -> FleetTable:
    """As `read_for`, for a run that has one model: its table."""
    stated = data.get("component", data.get("data.component"))
    one = isinstance(stated, str) and not stated.startswith("[") and stated.casefold() != "all"
    part = str(stated) if one else spec.table.component or WHOLE_MACHINE
    return _read(readings, Components({part: spec}), data, current_only).only


def _read(
    readings: Source | None,
    specs: Components[ModelSpec],
    data: Mapping[str, Any],
    current_only: bool,
) -> Components[FleetTable]:
    given = typed(data)
    if unknown := [key for key in given if key not in _READING_KEYS]:
        raise WearwiseError(f"data: {unknown[0]!r} is not one of {', '.join(_READING_KEYS)}.")
    plant = merge_plant_file(readings, given)
    if specs.first.table.shape == "log":
        # Such a run has no readings, so a table in their place is the log.
        log = str(plant.path) if isinstance(plant.path, Path) else plant.path
        plant = replace(plant, path=None, data={"events": log} | plant.data)
    elif plant.path is None:
        raise WearwiseError("The run was trained on a table of its own. Give today's as READINGS.")
    stated = {key: value for key, value in plant.options.items() if key in _READING_KEYS}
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
        options = TableOptions.model_validate(fixed | remembered | stated | parts)
    except ValidationError as error:
        raise explain(error, "data") from error
    try:
        tables = read_tables(plant.path, options, plant.frames, layouts, current_only)
    except WearwiseError as error:
        raise _for_plan(error, options) from error
    tables = Components(
        {n: in_groups(each, specs[n].groups, layouts[n].group) for n, each in tables.items()}
    )
    return clean_for_planning(tables, options, layouts, current_only)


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
        missing = message.removeprefix(f"{error.key}:")
        message = f"A column that the model needs is missing:{missing}"
    elif key in _READING_KEYS:
        message += f" For a plan, such a key is given as --data {key}=VALUE."
    return WearwiseError(message, key=error.key)

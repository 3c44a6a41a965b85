"""Reads today's readings as the model's training table was read."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from wearwise.errors import WearwiseError
from wearwise.layout import Layout
from wearwise.notes import warnings_in
from wearwise.reading.checks.frozen import frozen_now, repeat_limits
from wearwise.reading.checks.stops import dead_heads, trimmed
from wearwise.reading.options import SIDE_TABLES, TableOptions, typed
from wearwise.reading.reader import FleetTable, read_table
from wearwise.registry import explain
from wearwise.storage.model import ModelSpec

# The model decides these, and `plan` takes every other key of a table.
_FIXED = ("sensors", "settings", "step")
_READING_KEYS = tuple(key for key in TableOptions.model_fields if key not in _FIXED)
_REMEMBERED = {"step", "date_format", "missing", "timezone", "age_from", "failure_at"}
_REMEMBERED |= {"component", "failure_words", "renewal_words", "event_time"}


def read_readings(
    readings: pd.DataFrame | Path, spec: ModelSpec, data: Mapping[str, Any]
) -> FleetTable:
    """One unit for each machine: the life that it is in now.

    Args:
        data: keys of `data=table`. A log or a list of machines may be a DataFrame.
    """
    given = typed({k: fspath(v) if isinstance(v, PathLike) else v for k, v in data.items()})
    if unknown := [key for key in given if key not in _READING_KEYS]:
        raise WearwiseError(f"data: {unknown[0]!r} is not one of {', '.join(_READING_KEYS)}.")
    frames = {
        key: given.pop(key) for key in SIDE_TABLES if isinstance(given.get(key), pd.DataFrame)
    }
    saved = spec.table
    columns = {
        "step": spec.timescale.step,
        "sensors": _columns(spec.sensors, saved),
        "settings": _columns(spec.settings, saved),
    }
    remembered = saved.model_dump(include=_REMEMBERED, exclude_defaults=True)
    try:
        options = TableOptions.model_validate(columns | remembered | given)
    except ValidationError as error:
        raise explain(error, "data") from error
    try:
        table = read_table(readings, options, saved, frames)
    except WearwiseError as error:
        raise _for_plan(error, options) from error

    limits = repeat_limits(table.fleet) if saved.repeats is None else saved.repeats
    if options.failure_at == "stop" and saved.cut_by:
        table = _since_running_again(table, limits)
    fleet = table.fleet
    doubts = table.doubts | dict(frozen_now(fleet, limits))
    return replace(
        table,
        fleet=replace(fleet, notes=tuple(note for note in fleet.notes if not note.warns)),
        doubts={note: units for note, units in doubts.items() if units.any()},
        warnings=tuple(warnings_in(fleet.notes)),
    )


def _since_running_again(table: FleetTable, limits: Mapping[str, int]) -> FleetTable:
    """Without the rows of a repair, as in training. A machine that still stands keeps them."""
    fleet = table.fleet
    heads = dead_heads(fleet, limits, fleet.age_known & (fleet.first_cycle <= fleet.step))
    heads[heads == fleet.lengths] = 0
    running, _ = trimmed(fleet, heads, np.zeros_like(heads))
    return replace(table, fleet=running, last_cycle=table.last_cycle - heads * fleet.step)


def _columns(inputs: Iterable[str], saved: Layout) -> list[str]:
    """The table's columns behind a model's inputs: `mode` for `mode=idle` and `mode=full`."""
    text = {f"{name}={word}": name for name, words in saved.words.items() for word in words}
    return list(dict.fromkeys(text.get(name, name) for name in inputs))


def _for_plan(error: WearwiseError, options: TableOptions) -> WearwiseError:
    """The reader names config keys, which here are the model's to decide or options of `plan`."""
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

"""Makes a table's fleet fit to train on."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from wearwise.components import Components
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet
from wearwise.notes import Notes
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.cross_check import cross_check
from wearwise.plant.reading.checks.hindsight import find_hindsight
from wearwise.plant.reading.checks.imperfect_repair import imperfect_repairs
from wearwise.plant.reading.checks.leaks import find_flags, find_leaks
from wearwise.plant.reading.cleaning import clean_for_training, without_columns
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.groups import with_groups
from wearwise.plant.reading.names import LOG_ALONE, listing
from wearwise.plant.reading.options import TableOptions, validated
from wearwise.plant.reading.plant_file import merge_plant_file
from wearwise.plant.reading.reader import FleetTable, Frames, read_table, read_tables

_FEWEST_UNITS = 5


def read_training_source(
    table: pd.DataFrame | str | PathLike[str], data: Mapping[str, Any] | None = None
) -> Fleet:
    """The training fleet of a DataFrame, a file or a plant file, read by the keys of `data`."""
    plant = merge_plant_file(table, data or {})
    return read_training_table(plant.path, validated(plant.data))


def read_training_table(
    source: Source | None, options: TableOptions, frames: Frames | None = None
) -> Fleet:
    """The table's fleet, without the columns that are useless or give away the answer."""
    return training_fleet(read_table(source, options, frames), options)


def read_training_fleets(
    source: Source | None, options: TableOptions, frames: Frames | None = None
) -> Components[Fleet]:
    """A training fleet for each component of `data.component`, from one reading of the files.

    A component that never failed is no error here, since it must not stop the others.
    """
    tables = read_tables(source, options, frames)
    return tables.map(lambda table: training_fleet(table, options, alone=len(tables) == 1))


def training_fleet(table: FleetTable, options: TableOptions, alone: bool = True) -> Fleet:
    """A table's fleet without its unusable inputs, and with the checks' warnings in its notes.

    `alone` says that this is the only component. It is then refused if none of its lives ended.
    """
    _refuse_unfit(table, options, alone)
    fleet, notes = table.fleet, Notes(table.fleet.notes)
    failures, count = int(fleet.failed.sum()), len(fleet.units)
    if not table.has_outcomes:
        notes.warn("no failed or censored column, so each unit is taken to fail at its last row.")
    elif fleet.machines:
        notes.say(f"{count:,} lives: {failures:,} failed; {count - failures:,} are censored.")
    else:
        notes.say(f"{failures} units failed; {count - failures} are censored.")

    if planned := int(fleet.was_replaced.sum()):
        notes.say(f"{planned:,} of the censored lives ended in a planned replacement.")
    if not failures:
        notes.warn(
            "no life failed, so the records cannot tell what comes before a failure. If "
            "some did, check data.events or data.failed.",
            "data.events",
        )

    if fleet.layout.without_sensors:
        fleet = with_groups(replace(fleet, notes=tuple(notes)), options.group)
        checked = CheckedFleet(fleet, {}, fleet.failed, table.worked, table.cite)
        found = (*cross_check(checked), *imperfect_repairs(fleet))
        return replace(fleet, notes=(*fleet.notes, *found))
    fleet = _without_unusable_inputs(table, options, notes)
    fleet = clean_for_training(replace(table, fleet=replace(fleet, notes=tuple(notes))), options)
    return with_groups(fleet, options.group)


def _refuse_unfit(table: FleetTable, options: TableOptions, alone: bool) -> None:
    fleet, path = table.fleet, table.source
    columns = next(note for note in fleet.notes if note.topic == "columns")
    if len(fleet.units) < _FEWEST_UNITS:
        raise WearwiseError(
            f"{path} has too few units to train on: {len(fleet.units)}, where {_FEWEST_UNITS} are "
            f"the least. {columns} If the unit is another column, set data.unit. If a machine has "
            "had several lives, name the log of its failures in data.events."
        )
    if np.median(fleet.lengths) == 1:
        raise WearwiseError(
            f"{path}: most units have a single row, where a history of readings is needed. "
            f"{columns} If the unit is another column, set data.unit; if the step is too long, "
            f"data.step. {LOG_ALONE}"
        )
    if alone and not (fleet.failed | fleet.was_replaced).any():
        logged = " ".join(str(note) for note in fleet.notes if note.topic == "events")
        remedy = (
            f"{logged} Check that data.events holds failures from the time of the readings."
            if fleet.layout.cut_by
            else "Add units that ran to failure, or set data.failed or data.censored to the right "
            "column."
        )
        raise WearwiseError(
            f"{path}: no unit failed, so there is no failure to learn from. {columns} {remedy}"
        )
    flags = [] if table.has_outcomes or options.sensors else find_flags(fleet)
    if flags:
        raise WearwiseError(
            f"{path}: column {flags[0]!r} may say which units failed. Set data.failed or "
            "data.censored to it; if it does not, list it in data.ignore or data.sensors."
        )


def _without_unusable_inputs(table: FleetTable, options: TableOptions, notes: Notes) -> Fleet:
    """The fleet without the inputs that are empty or constant, or give away the answer."""
    fleet = table.fleet
    high, low = np.fmax.reduce(fleet.readings, axis=0), np.fmin.reduce(fleet.readings, axis=0)
    unusable: list[str] = []
    for reason, found in (("empty", np.isnan(high)), ("constant", high == low)):
        if left_out := [name for name, so in zip(fleet.sensor_names, found, strict=True) if so]:
            notes.say(f"Left out, as they are {reason}: {listing(left_out, most=10)}.")
            unusable += left_out
    fleet = without_columns(fleet, unusable)
    # An alarm counts only from its own time on, so it cannot know the future.
    suspects = dict.fromkeys([*find_leaks(fleet), *find_hindsight(fleet)])
    leaks = [n for n in suspects if n not in fleet.layout.alarms and not options.names_groups(n)]
    asked = (*fleet.sensor_names, *options.sensors) if options.sensors else ()
    if kept := [name for name in leaks if name in asked]:
        notes.warn(
            f"in data.sensors, but seem to give away the answer: {listing(kept)}.", "data.sensors"
        )
    if leaks := [name for name in leaks if name not in kept]:
        notes.say(f"Left out, as their values give away the answer: {listing(leaks)}.")
    fleet = without_columns(fleet, leaks)
    if not fleet.sensor_names:
        account = " ".join(str(note) for note in notes if note.topic != "size")
        raise WearwiseError(f"{table.source} has no usable sensor column. {account} {LOG_ALONE}")
    notes.say(f"{len(fleet.sensor_names)} sensors: {listing(fleet.sensor_names)}.")
    if kinds := fleet.layout.traits:
        each = (
            f"{n!r} ({listing(words, most=4)})" if words else repr(n) for n, words in kinds.items()
        )
        notes.say(f"Also inputs, for a whole life: {', '.join(each)}.")
    return fleet

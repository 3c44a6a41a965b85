"""Makes a table's fleet fit to train on."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np

from wearwise.components import Components
from wearwise.errors import WearwiseError
from wearwise.fleet import Fleet, Ints
from wearwise.notes import Note, Notes
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.cross_check import cross_check
from wearwise.plant.reading.checks.dead_rows import (
    dead_heads,
    dead_tails,
    follows_a_failure,
    trimmed,
)
from wearwise.plant.reading.checks.frozen import repeat_limits
from wearwise.plant.reading.checks.hindsight import find_hindsight
from wearwise.plant.reading.checks.leaks import find_flags, find_leaks
from wearwise.plant.reading.checks.shifts import describe_shifts, find_shifts, of_sensors_alone
from wearwise.plant.reading.checks.standstill import usual_levels
from wearwise.plant.reading.files.folder import Source
from wearwise.plant.reading.names import listing
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.reader import FleetTable, Frames, read_table, read_tables

_FEWEST_UNITS = 5


def read_training_table(
    source: Source, options: TableOptions, frames: Frames | None = None
) -> Fleet:
    """The table's fleet, without the columns that are useless or give away the answer."""
    return training_fleet(read_table(source, options, frames), options)


def read_training_fleets(
    source: Source, options: TableOptions, frames: Frames | None = None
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
            "no life failed, so the readings cannot tell what comes before a failure. If "
            "some did, check data.events or data.failed.",
            "data.events",
        )

    fleet = _without_unusable_inputs(table, options, notes)
    # The reader made the counts of alarms itself, so they are not checked for a sensor's faults.
    measured = (
        without_columns(fleet, fleet.layout.alarms)
        if fleet.layout.alarms != fleet.sensor_names
        else fleet
    )
    limits, (shifts, stepping) = repeat_limits(measured), find_shifts(measured, table.worked)
    shifts = of_sensors_alone(shifts)
    notes += [
        Note.warning(text, "data.ignore") for text in describe_shifts(fleet, shifts, table.machines)
    ]
    # A sensor that has stepped down would pass for a machine that stands still.
    steady = without_columns(measured, {shift.sensor for shift in shifts})
    steady = steady if steady.sensor_names else measured
    recorded = np.array([table.cite(row) is not None for row in fleet.last_rows])
    heads = dead_heads(steady, limits, follows_a_failure(fleet))
    tails = dead_tails(steady, limits, recorded)
    if heads.any() or tails.any():
        notes.append(_note_on_dead_rows(table, heads, tails, options.failure_at == "stop"))
    alive, rows = trimmed(steady, heads, tails)
    stamps = table.last_stamp
    current = set() if stamps is None else set(compress(fleet.units, stamps == stamps.max()))
    latest = np.array([unit in current for unit in alive.units])
    notes += cross_check(
        CheckedFleet(alive, limits, latest, table.worked[rows], lambda n: table.cite(rows[n]))
    )
    norms = {"repeats": limits, "levels": dict(usual_levels(measured)), "stepping": tuple(stepping)}
    fleet = trimmed(fleet, heads, tails)[0] if options.failure_at == "stop" else fleet
    return replace(fleet, notes=tuple(notes), layout=fleet.layout.model_copy(update=norms))


def _refuse_unfit(table: FleetTable, options: TableOptions, alone: bool) -> None:
    fleet, path, columns = table.fleet, table.source, table.fleet.notes[1]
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
            "data.step."
        )
    if alone and not (fleet.failed | fleet.was_replaced).any():
        logged = " ".join(
            str(n) for n in fleet.notes[2:] if "failures" in n.text or "event" in n.text
        )
        remedy = (
            f"{logged} Check that data.events holds failures from the time of the readings."
            if fleet.layout.cut_by
            else "Add units that ran to failure, or set data.failed or data.censored to the right "
            "column."
        )
        raise WearwiseError(
            f"{path}: no unit failed, so there is no failure to learn from. {columns} {remedy}"
        )
    if not table.has_outcomes and not options.sensors and (flags := find_flags(fleet)):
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
    leaks = [
        n
        for n in dict.fromkeys([*find_leaks(fleet), *find_hindsight(fleet)])
        if n not in fleet.layout.alarms
    ]
    if kept := [
        name
        for name in leaks
        if options.sensors and name in (*fleet.sensor_names, *options.sensors)
    ]:
        notes.warn(
            f"in data.sensors, but seem to give away the answer: {listing(kept)}.", "data.sensors"
        )
    if leaks := [name for name in leaks if name not in kept]:
        notes.say(f"Left out, as their values give away the answer: {listing(leaks)}.")
    fleet = without_columns(fleet, leaks)
    if not fleet.sensor_names:
        raise WearwiseError(
            f"{table.source} has no usable sensor column. {' '.join(map(str, notes[1:]))}"
        )
    notes.say(f"{len(fleet.sensor_names)} sensors: {listing(fleet.sensor_names)}.")
    if kinds := fleet.layout.traits:
        each = (
            f"{n!r} ({listing(words, most=4)})" if words else repr(n) for n, words in kinds.items()
        )
        notes.say(f"Also inputs, for a whole life: {', '.join(each)}.")
    return fleet


def without_columns(fleet: Fleet, unwanted: Collection[str]) -> Fleet:
    """The fleet without these sensors and traits."""
    columns = {name: i for i, name in enumerate(fleet.sensor_names) if name not in unwanted}
    kinds = fleet.layout.traits
    gone = {f"{name}={word}" for name in unwanted for word in kinds.get(name) or ()}
    whole = len(columns) == len(fleet.sensor_names)
    return replace(
        fleet,
        sensor_names=tuple(columns),
        readings=fleet.readings if whole else fleet.readings.T[list(columns.values())].T,
        traits={n: values for n, values in fleet.traits.items() if n not in {*gone, *unwanted}},
        layout=fleet.layout.model_copy(
            update={
                "traits": {n: k for n, k in kinds.items() if n not in unwanted},
                "alarms": tuple(n for n in fleet.layout.alarms if n not in unwanted),
            }
        ),
    )


def _note_on_dead_rows(table: FleetTable, heads: Ints, tails: Ints, dropped: bool) -> Note:
    """A note on the rows in which failed machines stand still. It warns unless `dropped`."""
    fleet = table.fleet
    runs = [("last", n, fleet.last_rows[n] - tails[n] + 1, tails[n]) for n in np.flatnonzero(tails)]
    runs += [("first", n, fleet.starts[n], heads[n]) for n in np.flatnonzero(heads)]
    places = []
    for end, unit, start, count in runs[:3]:
        where = next(filter(None, map(table.cite, range(start, start + count))), table.source)
        places.append(f"the {end} {count} of {fleet.units[unit]!r}, from {where}")
    found = f"{len(runs)} failures are followed by rows of a machine that stands still"
    if dropped:
        return Note(f"{found}: {'; '.join(places)}. All {(heads + tails).sum():,} are left out.")
    return Note.warning(
        f"{found}: {'; '.join(places)}. Rows after the failure make a life seem longer "
        "than it was, so plans come too late. Set data.failure_at=stop to leave them out.",
        "data.failure_at",
    )

"""Runs the checks of a table's sensors, and leaves out the rows in which failed machines stand.

Training learns what is usual for each sensor, and keeps that in the fleet's layout. A plan judges
newer readings by it.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from wearwise.components import Components
from wearwise.fleet import Fleet, Ints
from wearwise.layout import Layout
from wearwise.notes import Note, warnings_in
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.cross_check import cross_check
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
from wearwise.plant.reading.checks.standstill import usual_levels
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.reader import FleetTable


def clean_for_training(table: FleetTable, options: TableOptions) -> Fleet:
    """The table's fleet, with the checks' notes, and with what is usual in its layout."""
    fleet = table.fleet
    # The reader made the counts of alarms itself, so they are not checked for a sensor's faults.
    measured = _without_unless_all(fleet, fleet.layout.alarms)
    drop = options.failure_at == "stop"
    if options.takes_predictions and not drop:
        # A score is no sensor: it may leap, rest or be blank while its machine runs.
        measured = replace(measured, readings=np.zeros_like(measured.readings))
    limits = repeat_limits(measured)
    shifts, stepping = find_shifts(measured, table.worked)
    shifts = [] if _log_changes(fleet) else of_sensors_alone(shifts)
    notes = [*fleet.notes, *describe_shifts(fleet, shifts, table.machines)]

    # A sensor that has stepped down would pass for a machine that stands still.
    steady = _without_unless_all(measured, {shift.sensor for shift in shifts})
    heads, tails = _standstills(replace(table, fleet=steady), limits, current_only=False)
    if heads.any() or tails.any():
        notes.append(_note_on_dead_rows(table, heads, tails, drop))

    alive, rows = trimmed(steady, heads, tails)
    stamps = table.last_stamp
    current = set() if stamps is None else set(compress(fleet.units, stamps == stamps.max()))
    latest = np.array([unit in current for unit in alive.units])
    notes += cross_check(
        CheckedFleet(alive, limits, latest, table.worked[rows], lambda n: table.cite(rows[n]))
    )
    norms = {"repeats": limits, "levels": dict(usual_levels(measured)), "stepping": tuple(stepping)}
    fleet = trimmed(fleet, heads, tails)[0] if drop else fleet
    return replace(fleet, notes=tuple(notes), layout=fleet.layout.model_copy(update=norms))


def clean_for_planning(
    tables: Components[FleetTable],
    options: TableOptions,
    saved: Components[Layout],
    current_only: bool,
) -> Components[FleetTable]:
    """The tables, cleaned as in training, with the checks' findings as doubts and warnings.

    Args:
        saved: the layout of each component's training fleet.
        current_only: whether the tables hold only the life that each machine is in now.
    """
    whole = _as_trained(tables.first.past or tables.first, saved.first)
    intact = not any(_log_changes(table.fleet) for table in tables.values())
    has_sensors = not whole.fleet.layout.without_sensors
    shifts = find_shifts(whole.fleet, whole.worked)[0] if intact and has_sensors else []
    notes = list(describe_shifts(whole.fleet, of_sensors_alone(shifts), whole.machines))
    stepped = _sensor_step_notes(whole, shifts)
    found = {}
    for part, table in tables.items():
        table = _as_trained(table, saved[part])
        limits = table.fleet.layout.repeats or {}
        if options.failure_at == "stop":
            table = _without_standstills(table, limits, current_only)
        fleet = table.fleet
        doubts = table.doubts | dict(frozen_now(fleet, limits))
        doubts |= {note: np.isin(table.machines, list(ids)) for note, ids in stepped.items()}
        found[part] = replace(
            table,
            fleet=replace(fleet, notes=tuple(note for note in fleet.notes if not note.warns)),
            doubts={note: units for note, units in doubts.items() if units.any()},
            warnings=tuple(warnings_in(n for n in (*fleet.notes, *notes) if n.topic != "changed")),
            changes=tuple(warnings_in(_log_changes(fleet))),
            past=None,
        )
    return Components(found)


def without_columns(fleet: Fleet, unwanted: Collection[str]) -> Fleet:
    """The fleet without these sensors and traits."""
    columns = {name: i for i, name in enumerate(fleet.sensor_names) if name not in unwanted}
    kinds = fleet.layout.traits
    gone = {f"{name}={word}" for name in unwanted for word in kinds.get(name) or ()}
    readings = fleet.readings
    if len(columns) < len(fleet.sensor_names):
        readings = readings.T[list(columns.values())].T
    layout = {
        "traits": {name: words for name, words in kinds.items() if name not in unwanted},
        "alarms": tuple(name for name in fleet.layout.alarms if name not in unwanted),
    }
    return replace(
        fleet,
        sensor_names=tuple(columns),
        readings=readings,
        traits={n: values for n, values in fleet.traits.items() if n not in {*gone, *unwanted}},
        layout=fleet.layout.model_copy(update=layout),
    )


def _log_changes(fleet: Fleet) -> list[Note]:
    """The notes that events are missing. Each such repair would pass for a step in a sensor."""
    return [note for note in fleet.notes if note.topic == "changed"]


def _without_unless_all(fleet: Fleet, sensors: Collection[str]) -> Fleet:
    """The fleet without these sensors, or with all of them if it has no other."""
    rest = without_columns(fleet, sensors)
    return rest if rest.sensor_names else fleet


def _standstills(
    table: FleetTable, limits: Mapping[str, int], current_only: bool
) -> tuple[Ints, Ints]:
    """(units) how many of each life's first rows, and of its last, are of a stand for repair."""
    fleet = table.fleet
    if current_only:
        repaired = fleet.age_known & (fleet.first_cycle <= fleet.step) & bool(fleet.layout.cut_by)
        return dead_heads(fleet, limits, repaired), np.zeros_like(fleet.lengths)
    recorded = np.array([table.cite(row) is not None for row in fleet.last_rows])
    return dead_heads(fleet, limits, follows_a_failure(fleet)), dead_tails(fleet, limits, recorded)


def _without_standstills(
    table: FleetTable, limits: Mapping[str, int], current_only: bool
) -> FleetTable:
    """The table without the rows in which a machine stood for repair, as in training.

    A machine that is still standing keeps those rows.
    """
    fleet = table.fleet
    heads, tails = _standstills(table, limits, current_only)
    heads[heads + tails >= fleet.lengths] = 0
    last_cycle = table.last_cycle - (heads + tails) * fleet.step
    return replace(table, fleet=trimmed(fleet, heads, tails)[0], last_cycle=last_cycle)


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


def _as_trained(table: FleetTable, saved: Layout) -> FleetTable:
    """The table, with what training learned of its sensors put in its layout.

    If the model lacks the limits on repeated readings, they are worked out from this table.
    """
    habits = {"repeats": repeat_limits(table.fleet) if saved.repeats is None else saved.repeats}
    habits |= saved.model_dump(include={"levels", "stepping", "cut_by"})
    layout = table.fleet.layout.model_copy(update=habits)
    return replace(table, fleet=replace(table.fleet, layout=layout))


def _sensor_step_notes(whole: FleetTable, shifts: list[Shift]) -> dict[str, set[str]]:
    """A note for each step in a sensor, with the machines whose running lives it affects."""
    fleet = whole.fleet
    alone = of_sensors_alone(shifts)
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

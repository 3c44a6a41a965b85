"""Finds readings that have stopped changing, as when a logger repeats its last value."""

from collections.abc import Iterator, Mapping

import numpy as np

from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.names import listing

# A run of one value counts as frozen once it is this long, and once the odds that chance made it
# are this low in any one row. A large table has a few million rows.
_SHORTEST_RUN, _ODDS = 6, 1e-9
# Only units with this many readings help to set a sensor's limit.
_FEWEST_ROWS = 30
# The unit at this quantile counts as typical. A limit is at least this many times its longest run.
_TYPICAL, _MARGIN = 0.6, 3
# A sensor that repeats its last value this often does not normally move, and gets no limit.
_REPEATS_BY_NATURE = 0.5


def repeat_limits(fleet: Fleet) -> dict[str, int]:
    """For each sensor that normally moves, how many equal readings in a row mean it is frozen.

    A sensor that mostly repeats, such as a counter at zero, gets no limit. The limits are set by
    typical units, so that a frozen unit cannot raise its own.
    """
    limits = {}
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        runs = run_lengths(fleet, column)
        rows = np.add.reduceat(runs > 0, fleet.starts, dtype=np.int64)
        judged = rows >= _FEWEST_ROWS
        if not judged.any():
            continue
        repeats = np.add.reduceat(runs > 1, fleet.starts, dtype=np.int64)[judged]
        chance = np.quantile((repeats + 1) / rows[judged], _TYPICAL, method="lower")
        longest_runs = np.maximum.reduceat(runs, fleet.starts)[judged]
        longest = np.quantile(longest_runs, _TYPICAL, method="lower")
        if chance < _REPEATS_BY_NATURE:
            by_chance = np.log(_ODDS) / np.log(chance) + 1
            limits[name] = int(max(_SHORTEST_RUN, by_chance, _MARGIN * longest))
    return limits


def run_lengths(fleet: Fleet, column: Floats) -> Ints:
    """(rows) how many successive readings up to this one are equal; 0 where it is missing."""
    read = np.flatnonzero(~np.isnan(column))
    values, unit = column[read], fleet.unit_of_row[read]
    new = np.ones(len(read), dtype=bool)
    new[1:] = (values[1:] != values[:-1]) | (unit[1:] != unit[:-1])
    count = np.arange(len(read))
    runs = np.zeros(len(column), dtype=np.int64)
    runs[read] = count - np.maximum.accumulate(np.where(new, count, 0)) + 1
    return runs


def frozen_now(fleet: Fleet, limits: Mapping[str, int]) -> Iterator[tuple[str, Bools]]:
    """Notes for a plan, each with a (units) mask of those whose latest readings are frozen."""
    stuck = {}
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if name in limits:
            back = fleet.last_rows[:, None] - np.arange(2 * limits[name])
            recent = np.where(back >= fleet.starts[:, None], column[back.clip(0)], np.nan)
            latest = recent[np.arange(len(recent)), np.isnan(recent).argmin(axis=1), None]
            unbroken = ~np.maximum.accumulate(np.abs(recent - latest) > 0, axis=1)
            stuck[name] = (unbroken & (recent == latest)).sum(axis=1) >= limits[name]
    if not stuck:
        return
    every = np.all(list(stuck.values()), axis=0)
    yield "its readings have stopped changing, which can hide wear", every
    for name, units in stuck.items():
        yield f"{name} has stopped changing, which can hide wear", units & ~every


def frozen_stretches(checked: CheckedFleet) -> Iterator[Note]:
    """Warns of sensors that repeat one value for twice their limit, anywhere in a life."""
    fleet, limits = checked.fleet, checked.repeat_limits
    sensors = []
    hit = np.zeros(len(fleet.units), dtype=bool)
    first = len(fleet.readings)
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if name not in limits:
            continue
        runs = run_lengths(fleet, column)
        # A reading may rest at the end of its scale, as a pressure does at 0.
        resting = (column == 0) | (column == np.nanmin(column)) | (column == np.nanmax(column))
        rows = np.flatnonzero((runs == 2 * limits[name]) & ~resting)
        if len(rows):
            sensors.append(name)
            hit[fleet.unit_of_row[rows]] = True
            first = min(first, rows[0] - runs[rows[0]] + 1)
    if sensors:
        yield Note.warning(
            f"readings of {listing(sensors, most=5)} stop changing in {hit.sum()} units "
            f"({checked.ids(hit)}), as from {checked.cite(first)}. If a logger repeated its last "
            "value, empty those cells, or list the sensor in data.ignore.",
            "data.ignore",
        )

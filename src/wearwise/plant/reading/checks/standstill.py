"""Finds the rows in which a machine stands still, wherever in its life they are."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet
from wearwise.plant.reading.checks.wear import noise_of

# At a standstill, this many sensors fall at once, by this many spreads, from their usual reading.
_AGREEING_SENSORS, _LOW = 2, 4
# One of them falls to under this share of its usual reading, and suddenly, which wear does not.
_NEARLY_NOTHING = 0.3
# The middle 60% of a normal distribution is this many standard deviations wide.
_MIDDLE_WIDTH = 1.68
_SAMPLE_ROWS = 100_000


def usual_levels(fleet: Fleet) -> Mapping[str, tuple[float, float]]:
    """For each sensor that moves, its median and spread over the first halves of the records.

    Wear has not yet set in there. A fleet whose layout already holds levels gives those.
    """
    if fleet.layout.levels:
        return fleet.layout.levels
    young = np.flatnonzero(2 * fleet.position <= fleet.lengths[fleet.unit_of_row])
    young = young[:: 1 + len(young) // _SAMPLE_ROWS]
    levels = {}
    sensors = zip(fleet.sensor_names, fleet.readings.T, noise_of(fleet), strict=True)
    for name, column, noise in sensors:
        if noise > 0 and not np.isnan(column[young]).all() and name not in fleet.layout.alarms:
            low, usual, high = np.nanquantile(column[young], [0.2, 0.5, 0.8])
            levels[name] = (float(usual), float(max(noise, (high - low) / _MIDDLE_WIDTH)))
    return levels


def standing_rows(fleet: Fleet) -> Bools:
    """(rows) whether the machine stands still: from a sudden fall until it runs again."""
    levels = {n: level for n, level in usual_levels(fleet).items() if n in fleet.sensor_names}
    usual, spread = np.array(list(levels.values()), dtype=np.float32).reshape(-1, 2).T
    gone = np.minimum(_NEARLY_NOTHING * usual, usual - _LOW * spread)
    columns = [fleet.sensor_names.index(name) for name in levels]
    # Few units have a reading of nearly nothing, and only they can stand still.
    suspect = np.zeros(len(fleet.units), dtype=bool)
    for column, limit in zip(columns, gone, strict=True):
        suspect[fleet.unit_of_row[np.abs(fleet.readings[:, column]) < limit]] = True
    standing = suspect[fleet.unit_of_row]
    rows = np.flatnonzero(standing)
    if not len(rows):
        return standing
    readings = fleet.readings[rows[:, None], columns]
    first = fleet.position[rows] == 0
    values = pd.DataFrame(readings).groupby(fleet.unit_of_row[rows]).ffill().to_numpy()
    nothing = np.abs(values) < gone
    quorum = min(_AGREEING_SENSORS, len(levels))
    low = nothing.any(axis=1) & ((values < usual - _LOW * spread).sum(axis=1) >= quorum)
    falls = -np.diff(values, axis=0, prepend=0)
    fell = (nothing & (falls > _NEARLY_NOTHING * usual)).any(axis=1)
    fell &= (falls > _LOW * spread).sum(axis=1) >= quorum
    run = (np.diff(low, prepend=False) | first).cumsum()
    standing[rows] = low & (np.bincount(run, fell | first) > 0)[run]
    return standing

"""Finds the rows after a failure, in which the machine already stands still."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats, Ints
from wearwise.plant.reading.checks.frozen import run_lengths
from wearwise.plant.reading.checks.standstill import usual_levels

# A single row at a standstill is that of the failure itself, so it takes this many to count.
_FEWEST_ROWS = 2
# A row is silent if no sensor changes in it. Fewer of them than this are only a gap.
_FEWEST_SILENT_ROWS = 5
# A machine at rest reads this many spreads below the usual, or under this share of the usual.
_FAR_BELOW, _NOTHING = 8, 1 / 20
# A usual reading is clearly not zero if it is this many spreads above it.
_CLEAR = 4
# Where sensors are seldom read, a silence counts once the odds that chance made it are this low.
_ODDS = 1e-6
# An index rests at a value, such as 100, that it reads in this share of the rows in mid-life.
_OFTEN = 0.05


def dead_tails(fleet: Fleet, limits: Mapping[str, int], recorded: Bools) -> Ints:
    """(units) how many of each failed unit's last rows were read after the machine stopped.

    Args:
        limits: for each sensor that moves, how many equal readings mean it is frozen.
        recorded: (units) whether the table has a row at the unit's last step.
    """
    rows = np.flatnonzero(fleet.failed[fleet.unit_of_row])[::-1]
    unit = fleet.unit_of_row[rows]
    votes = np.zeros(len(rows))
    for column, usual, spread in _levels(fleet):
        values = pd.Series(column[rows], dtype=np.float64)
        since = values.fillna(-np.inf).groupby(unit).cummax().replace(-np.inf, np.nan).to_numpy()
        # Wear may take a reading as low, but not from one row to the next.
        drop = values.groupby(unit).shift(-1).to_numpy() - since
        sudden = (drop > _FAR_BELOW * spread) | ((usual > _CLEAR * spread) & (drop > usual / 2))
        votes += sudden * _votes(fleet, since, usual, spread)
    stopped = rows[votes >= _quorum(fleet)]
    tails = np.zeros(len(fleet.units), dtype=np.int64)
    units = fleet.unit_of_row[stopped]
    np.maximum.at(tails, units, fleet.last_rows[units] - stopped + 1)

    alive, enough = _signs_of_life(fleet, limits)
    silent = fleet.lengths - 1 - np.maximum.reduceat(alive * fleet.position, fleet.starts)
    tails = np.maximum(tails, silent * (silent >= enough) * recorded)
    return tails * (fleet.failed & (tails >= _FEWEST_ROWS) & (tails < fleet.lengths))


def dead_heads(fleet: Fleet, limits: Mapping[str, int], repaired: Bools) -> Ints:
    """(units) how many of each `repaired` unit's first rows were read before it ran again."""
    if not repaired.any():
        return np.zeros(len(fleet.units), dtype=np.int64)

    def rows_before(found: Bools) -> Ints:
        places = np.where(found, fleet.position, fleet.lengths[fleet.unit_of_row])
        return np.minimum.reduceat(places, fleet.starts)

    votes = sum(_votes(fleet, *level) for level in _levels(fleet)) + np.zeros(len(fleet.readings))
    heads = rows_before(votes < _quorum(fleet))
    alive, enough = _signs_of_life(fleet, limits)
    silent = rows_before(alive & (fleet.position > 0))
    return np.maximum(heads * (heads >= _FEWEST_ROWS), silent * (silent >= enough)) * repaired


def follows_a_failure(fleet: Fleet) -> Bools:
    """(units) whether each is the life after a failure of the same machine."""
    return np.append(False, (np.diff(fleet.machine_of_unit) == 0) & fleet.failed[:-1])


def trimmed(fleet: Fleet, heads: Ints, tails: Ints) -> tuple[Fleet, Ints]:
    """The fleet without each unit's first `heads` and last `tails` rows, and the rows kept.

    The age at a unit's first row stays, so that its age counts from when the machine ran again.
    """
    unit = fleet.unit_of_row
    keep = (fleet.position >= heads[unit]) & (fleet.position < (fleet.lengths - tails)[unit])
    if keep.all():
        return fleet, np.flatnonzero(keep)
    lengths = np.add.reduceat(keep, fleet.starts, dtype=np.int64)
    rest = replace(
        fleet, lengths=lengths, readings=fleet.readings[keep], settings=fleet.settings[keep]
    )
    return rest.select(np.flatnonzero(lengths)), np.flatnonzero(keep)


def _levels(fleet: Fleet) -> Iterator[tuple[Floats, float, float]]:
    levels = usual_levels(fleet)
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if name in levels:
            yield column, *levels[name]


def _votes(fleet: Fleet, values: Floats, usual: float, spread: float) -> Ints:
    """(rows) one sensor's votes that the machine stands still.

    A reading far below the usual is one vote. A reading of nearly zero is a quorum by itself.
    """
    off = (usual > _CLEAR * spread) & (np.abs(values) < usual * _NOTHING)
    return np.maximum(values < usual - _FAR_BELOW * spread, off * _quorum(fleet))


def _quorum(fleet: Fleet) -> int:
    sensors = len(fleet.sensor_names)
    return min(sensors, max(2, (sensors + 1) // 2))


def _rests(fleet: Fleet, column: Floats) -> Bools:
    """(rows) whether a reading is at an end of its scale that running machines often read."""
    midlife = np.abs(fleet.position / fleet.lengths[fleet.unit_of_row] - 0.5) < 0.25
    ends = (np.fmin.reduce(column), np.fmax.reduce(column))
    usual = [end for end in ends if (column[midlife] == end).sum() > _OFTEN * midlife.sum()]
    return np.isin(column, usual)


def _signs_of_life(fleet: Fleet, limits: Mapping[str, int]) -> tuple[Bools, float]:
    """(rows) whether a sensor that should move did, and how many rows without one mean a stop."""
    alive = np.zeros(len(fleet.readings), dtype=bool)
    resting = np.full(len(fleet.readings), bool(limits))
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if name in limits:
            alive |= run_lengths(fleet, column) == 1
            if resting.any():
                resting &= _rests(fleet, column)
    alive |= resting
    # Where sensors are read seldom, a few silent rows are usual.
    follows = alive[1:][alive[:-1]]
    chance = np.clip(1 - follows.mean() if len(follows) else 1, 1e-9, 1 - 1e-9)
    return alive, max(_FEWEST_SILENT_ROWS, np.log(_ODDS) / np.log(chance))

"""Finds the rows at the end of a failed unit in which the machine already stands still."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wearwise.reading.checks.frozen import run_lengths
from wearwise.reading.checks.wear import noise_of
from wearwise.reading.fleet import Bools, Fleet, Ints

_FEWEST_SILENT_ROWS = 5


def rows_after_failure(fleet: Fleet, limits: Mapping[str, int], recorded: Bools) -> Ints:
    """(units) how many of each one's last rows are those of a dead machine.

    Args:
        limits: for the sensors that normally move, the rows of one value that are too many.
        recorded: (units) whether the table has a row at the unit's last step.
    """
    tails = np.maximum(_after_a_drop(fleet), _silent(fleet, limits) * recorded)
    return np.where(fleet.failed & (tails >= 2) & (tails < fleet.lengths), tails, 0)


def without_last_rows(fleet: Fleet, counts: Ints) -> tuple[Fleet, Ints]:
    """The fleet without (units) so many last rows, and the rows that it keeps."""
    lengths = fleet.lengths - counts
    rows = np.flatnonzero(fleet.position < lengths[fleet.unit_of_row])
    if not counts.any():
        return fleet, rows
    readings, settings = fleet.readings[rows], fleet.settings[rows]
    return replace(fleet, lengths=lengths, readings=readings, settings=settings), rows


def _after_a_drop(fleet: Fleet) -> Ints:
    """Rows since readings fell at once below all that is usual, in most sensors or to nothing."""
    rows = np.flatnonzero(fleet.failed[fleet.unit_of_row])[::-1]
    unit, votes = fleet.unit_of_row[rows], np.zeros(len(rows))
    young = np.flatnonzero(fleet.position < np.maximum(2, fleet.lengths // 3)[fleet.unit_of_row])
    young = young[:: 1 + len(young) // 100_000]
    for column, noise in zip(fleet.readings.T, noise_of(fleet), strict=True):
        if not noise > 0 or np.isnan(column[young]).all():
            continue
        low, usual, high = np.nanquantile(column[young], [0.02, 0.5, 0.98])
        values = pd.Series(column[rows], dtype=np.float64)
        since = values.fillna(-np.inf).groupby(unit).cummax().replace(-np.inf, np.nan).to_numpy()
        before = values.groupby(unit).shift(-1).to_numpy()
        sudden = before - since > 8 * noise
        off = (low > usual / 4 > 0) & (np.abs(since) < usual / 20) & (before > usual / 3)
        votes += sudden * np.maximum(
            (since < low - (high - low)) & (before - since > high - low),
            off * len(fleet.sensor_names),
        )
    stopped = rows[votes >= max(2, len(fleet.sensor_names) / 2)]
    stopped = rows[votes > 0] if len(fleet.sensor_names) == 1 else stopped
    tails = np.zeros(len(fleet.units), dtype=np.int64)
    units = fleet.unit_of_row[stopped]
    np.maximum.at(tails, units, fleet.last_rows[units] - stopped + 1)
    return tails


def _silent(fleet: Fleet, limits: Mapping[str, int]) -> Ints:
    """Last rows in which every sensor that normally moves is blank, or repeats itself."""
    alive = fleet.position == 0
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if name in limits:
            alive |= run_lengths(fleet, column) == 1
    latest = np.maximum.reduceat(np.where(alive, fleet.position, 0), fleet.starts)
    tails = fleet.lengths - 1 - latest
    # Where sensors are read seldom, a few silent rows are usual.
    enough = max(_FEWEST_SILENT_ROWS, np.log(1e-6) / np.log(np.clip(1 - alive.mean(), 1e-9, 0.999)))
    return np.where((tails >= enough) & bool(limits), tails, 0)

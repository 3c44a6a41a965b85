"""Finds columns whose values give away the time of failure, whatever their name."""

import numpy as np
import pandas as pd

from wearwise.fleet import Fleet, Floats

# The sample is the first failed units that hold this many rows, and at least this many units.
_SAMPLE_ROWS, _FEWEST_SAMPLED = 200_000, 10
# The check needs lives of at least this many different lengths.
_FEWEST_LENGTHS = 3
# No real sensor follows the remaining life so closely; a rounded copy of it does.
_CORRELATION = 0.9995


def find_leaks(fleet: Fleet) -> list[str]:
    """The names of the sensors that give away the time of failure.

    Such a sensor copies the length of life, the remaining life or the share of life used, or is a
    function of the remaining life, or varies only on the row of the failure.
    """
    failed = np.flatnonzero(fleet.failed)
    if not len(failed):
        return []
    enough = int(np.searchsorted(fleet.lengths[failed].cumsum(), _SAMPLE_ROWS))
    fleet = fleet.select(failed[: max(_FEWEST_SAMPLED, enough)])
    if len(np.unique(fleet.lives)) < _FEWEST_LENGTHS:
        return []
    life = fleet.lives[fleet.unit_of_row]
    rul = life - fleet.cycles
    rows_left = (rul / fleet.step).round()
    leaks = []
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        known = ~np.isnan(column)
        values = pd.Series(column[known].astype(np.float64))
        before = column[known & (rows_left > 0)]
        if len(np.unique(before)) < 2:
            # A column such as a repair's cost varies only on the rows of the failures.
            if values.nunique() > len(np.unique(before)):
                leaks.append(name)
            continue
        by_rul = values.groupby(rows_left[known])
        determined = len(values) > 2 * by_rul.ngroups and (by_rul.max() == by_rul.min()).all()
        truths = (life, rul, rul / np.maximum(life, 1e-9))
        if determined or any(_is_copy(values, truth[known]) for truth in truths):
            leaks.append(name)
    return leaks


def find_flags(fleet: Fleet) -> list[str]:
    """The names of the sensors that look like outcomes: 0 or 1, changing only on a last row."""
    inner = fleet.position > 0
    inner[fleet.last_rows] = False
    flags = []
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        if set(np.unique(column[fleet.last_rows])) == {0, 1}:
            changes = np.abs(np.diff(column, prepend=0)) > 0
            if not changes[inner].any():
                flags.append(name)
    return flags


def _is_copy(values: pd.Series, truth: Floats) -> bool:
    return bool(np.ptp(truth) > 0 and abs(np.corrcoef(values, truth)[0, 1]) > _CORRELATION)

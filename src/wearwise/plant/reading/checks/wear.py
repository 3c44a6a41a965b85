"""Measures a sensor's noise and a unit's wear, for the checks that need them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wearwise.fleet import Bools, Fleet, Floats

# A sensor's level is its mean over this many rows.
LEVEL_ROWS = 5
# It takes this many lives to show a pattern.
FEWEST_LIVES = 5
# A sensor shows wear if it moves the same way in this share of lives, by this many times its noise.
_AGREEING, _MOVED = 0.8, 2
# The median size of the difference between two normal readings, in standard deviations.
MEDIAN_CHANGE = 0.954
# A sensor's weight is 1 / (its relative variance + this), which caps that of a precise one.
_NOISE_FLOOR = 0.01
_SAMPLE_ROWS = 200_000


class Wear(NamedTuple):
    at_start: Floats
    at_end: Floats


def noise_of(fleet: Fleet) -> Floats:
    """(sensors) the usual scatter of a reading from one row to the next."""
    start = fleet.readings[:_SAMPLE_ROWS]
    changes = pd.DataFrame(np.abs(np.diff(start, axis=0))[fleet.position[1 : len(start)] > 0])
    return changes.median().to_numpy(np.float64) / MEDIAN_CHANGE


def wear_at_ends(fleet: Fleet, worn: Bools) -> Wear | None:
    """(units) the wear at each unit's start and at its end, or None if no sensor shows wear.

    The `worn` units set the scale: they go from about 0 to about 1.
    """
    worn = worn & (fleet.lengths >= 3 * LEVEL_ROWS)
    if worn.sum() < FEWEST_LIVES:
        return None
    left = fleet.lengths[fleet.unit_of_row] - fleet.position
    first, last = (
        pd.DataFrame(fleet.readings[rows], dtype=np.float64).groupby(fleet.unit_of_row[rows]).mean()
        for rows in (fleet.position < LEVEL_ROWS, left <= LEVEL_ROWS)
    )
    change = (last - first)[worn]
    usual, noise = change.median(), noise_of(fleet)
    shows_wear = ((change * usual > 0).mean() >= _AGREEING) & (usual.abs() > _MOVED * noise)
    if not shows_wear.any():
        return None
    weight = (1 / ((noise / usual) ** 2 + _NOISE_FLOOR)).where(shows_wear, 0)

    def wear(levels: pd.DataFrame) -> Floats:
        shares = ((levels - first[worn].median()) / usual).loc[:, shows_wear]
        return ((shares * weight).sum(axis=1) / (shares.notna() * weight).sum(axis=1)).to_numpy()

    return Wear(wear(first), wear(last))

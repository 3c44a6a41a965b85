"""Finds readings that drift away and then jump back to new, which shows a repair."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet
from wearwise.plant.reading.checks.wear import LEVEL_ROWS, noise_of

_SAMPLE_ROWS = 10**6
# A change of level is a jump if it is this many times the sensor's noise.
_JUMP = 4.5
# The drift before a repair is at least this share of the jump.
_DRIFTED = 0.4
# The jump undoes at least this share of that drift.
_UNDONE = 0.7
# This many sensors must jump together, in at least this share of the lives.
_AGREEING_SENSORS, _SHARE_OF_LIVES = 2, 0.01


def unlogged_repairs(checked: CheckedFleet) -> Iterator[Note]:
    """Warns of lives in which the readings jump back to new, though no event is logged."""
    fleet = checked.fleet
    span = LEVEL_ROWS
    rows = np.arange(min(len(fleet.readings), _SAMPLE_ROWS))
    unit, position = fleet.unit_of_row[rows], fleet.position[rows]
    whole = (position >= span) & (position <= fleet.lengths[unit] - span)
    whole &= np.convolve(checked.worked[rows], np.ones(2 * span + 1))[span:-span] == 0
    starts = fleet.starts[: unit[-1] + 1]
    votes = np.zeros(len(rows), dtype=int)
    for column, noise in zip(fleet.readings[rows].T, noise_of(fleet), strict=True):
        values = pd.Series(column, dtype=np.float64).ffill()
        level = values.rolling(span).mean()
        before, after = level.shift(1).to_numpy(), level.shift(1 - span).to_numpy()
        anywhere = np.nan_to_num(after - before) * whole
        jump = anywhere * (position >= 3 * span)
        if not (noise > 0 and (np.abs(jump) > _JUMP * noise).any()):
            continue
        usual = values.groupby(unit).median().to_numpy()[unit]
        for sign in (1, -1):
            drop, worn = sign * jump, sign * (usual - before)
            # Wear comes gradually, whereas a change of load or a wild reading jumps both ways.
            gradual = np.maximum.reduceat(-sign * anywhere, starts)[unit] < drop / 2
            # A battery recovers a little after a rest, but stays far from its best level.
            best = np.fmax.reduceat(np.where(position >= span, sign * before, np.nan), starts)
            as_new = (best[unit] - sign * after < drop / 2) & (drop > _UNDONE * worn)
            votes += (drop > _JUMP * noise) & gradual & as_new & (worn > _DRIFTED * drop)
    found = np.flatnonzero(votes >= min(_AGREEING_SENSORS, len(fleet.sensor_names)))
    hit = np.isin(np.arange(len(fleet.units)), unit[found])
    if hit.sum() >= max(1, len(starts) * _SHARE_OF_LIVES):
        near = checked.cite(int(np.median(found[unit[found] == hit.argmax()]))) or "a gap"
        yield Note.warning(
            f"in {hit.sum()} lives ({checked.ids(hit)}) the readings drift and then jump back to "
            f"new, as near {near}. That looks like a repair that no event records, or whose event "
            "is misdated. Give it in data.events or data.renewals.",
            "data.events",
        )

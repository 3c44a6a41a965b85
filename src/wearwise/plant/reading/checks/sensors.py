"""Finds sensors that are mostly missing, or that hold a logger's marker such as -9999."""

import re
from collections.abc import Iterator

import numpy as np

from wearwise.notes import Note
from wearwise.plant.reading.checks.checked_fleet import CheckedFleet

_MARKER = re.compile(r"-?9{3,}(\.9+)?")
# A reading is wild if it lies this many times the usual range away from the middle of that range.
_WILD = 20
# The usual range of a sensor lies between these quantiles of its readings.
_LOW_QUANTILE, _HIGH_QUANTILE = 0.01, 0.99
# A sensor that changes in more than this share of its rows is no counter of rare faults.
_MOVING = 0.5


def faulty_sensors(checked: CheckedFleet) -> Iterator[Note]:
    """Warns of each sensor that is missing in most rows, or holds a wild reading."""
    fleet = checked.fleet
    read = np.count_nonzero(~np.isnan(fleet.readings).all(axis=1))
    for name, column in zip(fleet.sensor_names, fleet.readings.T, strict=True):
        values = column[~np.isnan(column)]
        if len(values) < read / 2:
            missing = 1 - len(values) / len(column)
            yield Note.warning(f"{name!r} is missing in {missing:.0%} of rows.")
        if len(values) < 2:
            continue
        low, high = np.quantile(values, [_LOW_QUANTILE, _HIGH_QUANTILE])
        middle = (low + high) / 2
        wildest = values[np.abs(values - middle).argmax()]
        far = high > low and abs(wildest - middle) > _WILD * (high - low)
        # A counter of faults rightly leaps from 0 to thousands, and a flow may dip towards 0.
        odd = abs(wildest - middle) >= abs(middle) and (np.diff(values) != 0).mean() > _MOVING
        if far and (odd or _MARKER.fullmatch(f"{wildest:g}")):
            yield Note.warning(
                f"{name!r} holds {wildest:g}, far from its other readings, which spoils its "
                f"scaling. If that is no reading, set data.missing={wildest:g}.",
                "data.missing",
            )

"""How far a run has seen each machine's record, so that a review can start after it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearwise.data.folds import machine_digests
from wearwise.fleet import Fleet, Floats
from wearwise.plant.reading.shapes.times import step_of


def on_clock(fleet: Fleet, times: NDArray[Any]) -> Floats:
    """Timestamps, or a plant's own count, as numbers in the fleet's unit of time."""
    if not np.issubdtype(times.dtype, np.datetime64):
        return times.astype(float)
    return np.asarray((pd.DatetimeIndex(times) - pd.Timestamp(0)) / step_of(fleet.layout))


def seen_until(fleet: Fleet) -> dict[str, float]:
    """For each machine's hash, the time of its last row; with no clock, its age then."""
    ends = fleet.lives if fleet.last_time is None else on_clock(fleet, fleet.last_time)
    return dict(zip(machine_digests(fleet), ends.tolist(), strict=True))

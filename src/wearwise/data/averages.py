"""Exponential averages of each unit's readings."""

import numpy as np
from scipy.signal import lfilter

from wearwise.fleet import Floats, Ints


def average(values: Floats, position: Ints, half_life: float, rows: Ints) -> Floats:
    """(rows, columns) each unit's exponential average so far, in one pass over all units."""
    decay = 0.5 ** (1 / half_life)
    running = lfilter([1 - decay], [1, -decay], values.T.astype(np.float64, order="C")).T
    start, faded = rows - position[rows], (decay ** (position[rows] + 1.0))[:, None]
    # What is left of the units before is known exactly, and is taken out again.
    return (running[rows] - running[start - 1] * faded * (start > 0)[:, None]) / (1 - faded)

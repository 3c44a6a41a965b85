"""Exponential averages of each unit's readings."""

import numpy as np
import pandas as pd

from wearwise.fleet import Floats, Ints


def average(values: Floats, position: Ints, half_life: float, rows: Ints) -> Floats:
    """(rows, columns) each unit's exponential average so far, in one pass over all units."""
    decay = 0.5 ** (1 / half_life)
    # From a first row of zeros. scipy.signal has this filter too, but takes a second to import.
    padded = pd.DataFrame(np.pad(values, ((1, 0), (0, 0))), dtype=np.float64, copy=False)
    running = padded.ewm(alpha=1 - decay, adjust=False).mean().to_numpy()
    start, faded = rows - position[rows], (decay ** (position[rows] + 1.0))[:, None]
    # What is left of the units before is known exactly, and is taken out again.
    return (running[rows + 1] - running[start] * faded) / (1 - faded)

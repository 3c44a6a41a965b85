"""The jump in a moving mean, within stretches of rows that run from one of `edges` to the next."""

import numpy as np

from wearwise.fleet import Floats, Ints


def sides(edges: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """How many rows of its stretch come before each of `rows`, and how many from it on."""
    end = np.searchsorted(edges, rows, side="right")
    return rows - edges[end - 1], edges[end] - rows


def jumps(values: Floats, edges: Ints, window: int) -> Floats:
    """(rows) the mean of the window from each row on, less that of the window before it.

    Windows end at an edge. The first two rows of a stretch have no jump.
    """
    sums, jump = np.zeros(len(values) + 1), np.zeros(len(values))
    values.cumsum(out=sums[1:])
    means = (sums[window:] - sums[:-window]) / window
    jump[window : 1 - window] = means[window:] - means[:-window]
    near_edge = np.zeros(len(values), dtype=bool)
    near_edge.put(edges[:, None] + np.arange(-window, window), True, mode="clip")
    rows = np.flatnonzero(near_edge)
    before, after = np.minimum(sides(edges, rows), window)
    earlier = (sums[rows] - sums[rows - before]) / before.clip(1)
    jump[rows] = ((sums[rows + after] - sums[rows]) / after - earlier) * (before >= 2)
    return jump

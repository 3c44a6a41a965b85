"""Summaries of a unit's past, all of which are linear in its readings."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from wearwise.data.averages import average
from wearwise.fleet import Fleet, Floats, Ints

_ROWS_AT_ONCE = 50_000


def summarise(
    fleet: Fleet, values: Floats, rows: Ints, half_lives: Sequence[float], window: int
) -> Iterator[tuple[Ints, list[Floats]]]:
    """Yields `rows` in pieces of whole units, each with a list of its (rows, columns) summaries.

    The list holds a moving average for each half-life, and last the baseline.
    """
    firsts = np.unique(fleet.starts // _ROWS_AT_ONCE, return_index=True)[1]
    for start, end in pairwise([*fleet.starts[firsts], len(values)]):
        wanted = rows[np.searchsorted(rows, start) : np.searchsorted(rows, end)]
        part = values[start:end]
        position = fleet.position[start:end]
        at = wanted - start
        averages = [average(part, position, half_life, at) for half_life in half_lives]
        yield wanted, [*averages, _baseline(part, position, window, at)]


def with_each_sensor_constant(summaries: Floats, levels: Floats) -> Iterator[Floats]:
    """(rows, kinds, sensors) summaries with each sensor in turn constant at its level.

    The first kind must be a level, and the others differences.
    """
    for sensor, level in enumerate(levels):
        steady = summaries.copy()
        steady[:, 0, sensor] = level
        steady[:, 1:, sensor] = 0
        yield steady


def _baseline(values: Floats, position: Ints, window: int, rows: Ints) -> Floats:
    """(rows, columns) the mean of each unit's first `window` rows, or of its rows so far."""
    sums = values.astype(np.float64)
    sums.cumsum(axis=0, out=sums)
    start = rows - position[rows]
    early = np.minimum(position[rows], window - 1)
    return (sums[start + early] - sums[start] + values[start]) / (early + 1)[:, None]


def slow_directions(fleet: Fleet, scaled: Floats, least_ratio: float) -> tuple[Floats, Floats]:
    """Slow feature analysis: the combinations of sensors that drift most against their noise.

    Wear moves many sensors together, so a few combinations hold it. The others are noise, by
    which a network would recognise each training unit and learn its life by heart.

    Returns:
        (sensors, signals) weights, the slowest first, and (signals) their signal-to-noise ratios.
    """
    from scipy.linalg import eigh  # A plan fits nothing, and starts sooner without SciPy.

    changes = np.diff(scaled, axis=0)
    # A row that was filled in repeats the one before, and would make the noise look smaller.
    changes = changes[(fleet.position[1:] > 0) & changes.any(axis=1)].astype(np.float64)
    spread = np.atleast_2d(np.cov(scaled, rowvar=False, dtype=np.float64))
    noise = changes.T @ changes / (2 * max(1, len(changes)))
    # The floor keeps a counter, which has no noise, from drowning out every real sensor.
    ratios, directions = eigh(spread, noise + np.diag(1e-3 * spread.diagonal() + 1e-12))
    kept = ratios >= min(least_ratio, ratios[-1])
    directions = directions[:, kept][:, ::-1]
    # An eigenvector's sign is arbitrary, so each one's largest weight is made positive.
    largest = directions[np.abs(directions).argmax(axis=0), range(directions.shape[1])]
    return directions * np.sign(largest), ratios[kept][::-1]

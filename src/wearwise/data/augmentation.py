"""Data augmentation: copies of each life, stretched in time and with fresh noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wearwise.fleet import Fleet, Floats

# The most rows that augmentation adds. A larger fleet needs none, and would run out of memory.
_ROW_BUDGET = 1_000_000


@dataclass(frozen=True)
class Augmentation:
    """How to augment a fleet.

    Attributes:
        copies: the number of augmented copies.
        stretch: the copies' lives are from 1 / `stretch` to `stretch` times the original's.
        jitter: the noise that is added to a copy, as a share of each sensor's own.
        robust: measure that noise by a median, so that a counter which rarely moves gets none.
    """

    copies: int = 0
    stretch: float = 1.0
    jitter: float = 0.0
    robust: bool = False

    def __call__(self, fleet: Fleet, scaled: Floats) -> Iterator[tuple[Fleet, Floats]]:
        """The fleet and its scaled readings, then those of each copy; the same for every seed."""
        yield fleet, scaled
        count = min(self.copies, _ROW_BUDGET // len(scaled))
        if not count:
            return
        rng = np.random.default_rng(0)
        noise = self.jitter * _noise_level(fleet, scaled, self.robust)
        for power in np.linspace(-1, 1, count) if count > 1 else [0]:
            copy, rows = _stretched(fleet, self.stretch**power)
            yield copy, scaled[rows] + noise * rng.standard_normal((len(rows), len(noise)), "f")


def _noise_level(fleet: Fleet, scaled: Floats, robust: bool) -> Floats:
    """(sensors) the standard deviation of the noise, from second differences, which ignore drift.

    A second difference has 6 times the noise's variance. 1.4826 turns a median absolute deviation
    into a standard deviation.
    """
    differences = np.diff(scaled, 2, axis=0)[fleet.position[2:] >= 2]
    if robust and len(differences):
        return np.median(np.abs(differences), axis=0) * (1.4826 / 6**0.5)
    return np.sqrt(np.square(differences).sum(axis=0) / (6 * max(1, len(differences))))


def _stretched(fleet: Fleet, factor: float) -> tuple[Fleet, np.ndarray]:
    """The fleet with every life `factor` times as long, and the row that each of its rows copies.

    Rows are repeated or skipped, not interpolated, which would smooth the sensors' noise away.
    """
    lengths = np.maximum(1, (fleet.lengths * factor).round()).astype(np.int64)
    unit = np.repeat(np.arange(len(lengths)), lengths)
    position = np.arange(lengths.sum()) - (lengths.cumsum() - lengths)[unit]
    speed = (fleet.lengths - 1) / np.maximum(lengths - 1, 1)
    rows = fleet.starts[unit] + (position * speed[unit]).round().astype(np.int64)
    copy = replace(
        fleet,
        lengths=lengths,
        first_cycle=fleet.first_cycle + (fleet.first_cycle - fleet.step) * (factor - 1),
        readings=fleet.readings[rows],
        settings=fleet.settings[rows],
        snapshots=fleet.snapshots and fleet.snapshots.select(rows),
    )
    return copy, rows

"""More training units from the same ones: each life played faster or slower, with fresh noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wearwise.fleet import Fleet, Floats

# A fleet with more rows than this needs no copies, and could ill afford them.
_ROW_BUDGET = 1_000_000


@dataclass(frozen=True)
class Augmentation:
    """How to copy a fleet.

    Attributes:
        stretch: the copies' lives are from 1 / `stretch` to `stretch` times the original's.
        jitter: the noise that is added to a copy, as a share of each sensor's own.
        robust: measure that noise by a median, so that a counter at rest gets none.
    """

    copies: int = 0
    stretch: float = 1.0
    jitter: float = 0.0
    robust: bool = False

    def __call__(self, fleet: Fleet, scaled: Floats) -> Iterator[tuple[Fleet, Floats]]:
        """The fleet and its scaled readings, then those of each copy; the same for every seed."""
        yield fleet, scaled
        if not (count := min(self.copies, _ROW_BUDGET // len(scaled))):
            return
        rng, noise = (
            np.random.default_rng(0),
            self.jitter * _noise_level(fleet, scaled, self.robust),
        )
        for power in np.linspace(-1, 1, count) if count > 1 else [0]:
            copy, rows = _stretched(fleet, self.stretch**power)
            yield copy, scaled[rows] + noise * rng.standard_normal((len(rows), len(noise)), "f")


def _noise_level(fleet: Fleet, scaled: Floats, robust: bool) -> Floats:
    """(sensors) standard deviations, from second differences, which a steady drift leaves alone."""
    bends = np.diff(scaled, 2, axis=0)[fleet.position[2:] >= 2]
    if robust and len(bends):
        return np.median(np.abs(bends), axis=0) * (1.4826 / 6**0.5)
    return np.sqrt(np.square(bends).sum(axis=0) / (6 * max(1, len(bends))))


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

"""More training units from the same ones: each life played faster or slower."""

from dataclasses import replace

import numpy as np

from wearwise.data.fleet import Fleet


def stretch(fleet: Fleet, factor: float) -> Fleet:
    """The fleet with every life `factor` times as long.

    Rows are repeated or skipped, not interpolated, which would smooth the sensors' noise away.
    """
    if factor == 1:
        return fleet
    lengths = np.maximum(1, (fleet.lengths * factor).round()).astype(np.int64)
    unit = np.repeat(np.arange(len(lengths)), lengths)
    position = np.arange(lengths.sum()) - (lengths.cumsum() - lengths)[unit]
    speed = (fleet.lengths - 1) / np.maximum(lengths - 1, 1)
    rows = fleet.starts[unit] + (position * speed[unit]).round().astype(np.int64)
    return replace(
        fleet,
        lengths=lengths,
        first_cycle=fleet.first_cycle + (fleet.first_cycle - fleet.step) * (factor - 1),
        readings=fleet.readings[rows],
        settings=fleet.settings[rows],
    )

"""Whole lives as the items of a batch."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from wearwise.data.features import Inputs
from wearwise.fleet import Fleet, Ints

# A long life is subsampled: its last 16 inspections, and 16 more spread evenly over the rest.
_LAST = 16


@dataclass(eq=False)
class LifeLabels:
    """What the cost of whole lives needs to know of each life in a batch.

    Attributes:
        served: (..., inspections) time on record at each inspection; 0 where there is none.
        unit, weight: (...) each life's index in the fleet, and its weight in the batch.
    """

    served: Tensor
    unit: Tensor
    weight: Tensor

    def to(self, device: torch.device) -> "LifeLabels":
        return LifeLabels(*(part.to(device) for part in vars(self).values()))


class LifeBatches:
    """Makes batches of whole lives, from the `rows` at which a fleet is inspected and their inputs.

    Attributes:
        index, served: (units, inspections) each one's input, and its time on record.
    """

    def __init__(self, fleet: Fleet, rows: Ints, inputs: Inputs) -> None:
        counts = np.bincount(fleet.unit_of_row[rows], minlength=len(fleet.units))[:, None]
        early = np.maximum(counts - _LAST, _LAST)
        order = np.hstack([np.arange(_LAST) * early // _LAST, early + np.arange(_LAST)])
        index = (counts.cumsum()[:, None] - counts + order).clip(max=len(rows) - 1)
        served = (fleet.position[rows][index] + 1) * fleet.step * (order < counts)
        device = inputs.index.device
        self.inputs = inputs
        self.index = torch.from_numpy(index).to(device)
        self.served = torch.tensor(served, dtype=torch.float32, device=device)

    def gather(self, units: Tensor, weights: Tensor | None) -> tuple[Tensor, LifeLabels]:
        """A batch of (models, lives x inspections, window, sensors), for (models, lives) units."""
        assert weights is not None
        labels = LifeLabels(self.served[units], units, weights)
        return self.inputs.windows(self.index[units].flatten(1)), labels

"""The paper's input: the last readings of every sensor."""

import numpy as np
import torch

from wearwise.data.features import FEATURES, Features, Inputs
from wearwise.fleet import Fleet, Floats, Ints
from wearwise.timescale import Timescale


@FEATURES.register("window")
class Window(Features):
    """One reading a tick, over a window. A short history repeats its first reading."""

    def __init__(self, timescale: Timescale) -> None:
        super().__init__(timescale)
        self.first_row = timescale.window_rows - 1

    def encode(self, fleet: Fleet, scaled: Floats, rows: Ints) -> Inputs:
        copies = np.where(fleet.position == 0, self.timescale.window_rows, 1)
        starts = rows + fleet.unit_of_row[rows] * self.first_row
        padded = torch.from_numpy(np.repeat(scaled, copies, axis=0))
        return Inputs(
            padded, torch.from_numpy(starts), self.timescale.window, self.timescale.stride
        )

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
        window, stride = self.timescale.window, self.timescale.stride
        repeats = np.where(fleet.position == 0, self.timescale.window_rows, 1)
        padded = np.repeat(scaled, repeats, axis=0)
        # Each earlier unit's padding moves a window's start by `first_row`.
        starts = rows + fleet.unit_of_row[rows] * self.first_row
        return Inputs(torch.from_numpy(padded), torch.from_numpy(starts), window, stride)
